"""The classes as scikit-learn estimators."""

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_lnc import (
    AlphaCalibrator,
    KNNMutualInfo,
    KSGMutualInfo,
    LNCMutualInfo,
    MutualInfoSelector,
    MutualInfoSelectorCV,
    RedundancyThreshold,
)
from sklearn_lnc._formulas.alpha import calibrate, read_table

ESTIMATORS = [LNCMutualInfo(), LNCMutualInfo(correction="pca"), KSGMutualInfo(), KNNMutualInfo()]


@parametrize_with_checks(
    [
        *ESTIMATORS,
        AlphaCalibrator(n_trials=2000),
        MutualInfoSelector(),
        MutualInfoSelector(2, criterion="cmim", nan_policy="omit"),
        MutualInfoSelectorCV(cv=3),
        RedundancyThreshold(),
    ]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("kind", ["smooth", "rounded", "copies", "gaps", "labels"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_score_of_the_fitted_rows_is_the_estimate(rng, estimator, kind):
    X = rng.normal(size=(400, 2))
    y = X[:, 0] + 1e-3 * rng.normal(size=400)
    rows = rng.integers(400, size=400) if kind == "copies" else np.arange(400)
    X, y = (
        X[rows].round(0 if kind == "rounded" else 15),
        y[rows].round(1 if kind == "rounded" else 15),
    )
    X[: 9 * (kind == "gaps"), 1] = np.nan
    y = np.where(y > 0, "up", "down") if kind == "labels" else y
    fitted = clone(estimator).set_params(nan_policy="omit").fit(X, y)
    assert fitted.score(X, y) == pytest.approx(fitted.mi_, abs=1e-12)
    assert fitted.mi_ == fitted.local_mi_.mean()
    assert_array_equal(np.isnan(fitted.score_samples(X, y)), np.isnan(X[:, 1]))


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("preprocess", ["auto", "none"])
def test_closed_forms(rng, estimator, preprocess):
    estimator = clone(estimator).set_params(preprocess=preprocess)
    a, b, noise, other = rng.normal(size=(4, 4000))
    X, y = np.c_[a, b], a + b + noise
    assert estimator.fit(X, y).mi_ == pytest.approx(0.5 * np.log(3), abs=0.06)
    assert estimator.fit(X, np.c_[y, other]).mi_ == pytest.approx(0.5 * np.log(3), abs=0.1)
    assert estimator.fit(np.c_[X, y]).mi_ == pytest.approx(0.5 * np.log(3), abs=0.06)
    assert estimator.fit(X[:, :1], a > 0).mi_ == pytest.approx(np.log(2), abs=0.03)
    assert estimator.fit(X > 0, a > 0).mi_ == pytest.approx(np.log(2), abs=0.01)
    assert estimator.fit(np.ones((4000, 1)), y).mi_ == 0


def test_the_callers_later_changes_do_not_reach_a_fitted_estimator(rng):
    X, new = rng.normal(size=(2, 100, 2))
    fitted = LNCMutualInfo().fit(X)
    before = fitted.score(new)
    X[:] = 0
    assert fitted.score(new) == before


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_search_is_not_rewarded_for_inventing_dependence(rng, estimator):
    X = rng.normal(size=(3000, 2))
    assert GridSearchCV(estimator, {"n_neighbors": [2, 3, 5, 10, 20]}).fit(X).best_score_ < 0.05


def test_cross_validation_of_a_pipeline(rng):
    x, noise = rng.normal(size=(2, 2000))
    pipeline = make_pipeline(StandardScaler(), LNCMutualInfo())
    scores = cross_val_score(pipeline, x[:, None], x + 1e-5 * noise)
    assert scores.mean() == pytest.approx(np.log(1e5), abs=0.1)


def test_each_form_of_alpha(rng):
    X = rng.uniform(size=(200, 2))

    def used(alpha, k=5):
        return LNCMutualInfo(k, alpha=alpha, correction="pca").fit(X).alpha_

    calibrator = AlphaCalibrator(n_trials=3000, random_state=1)
    assert used("paper") == pytest.approx(0.372, abs=1e-3)
    assert used("auto") == pytest.approx(0.32, abs=0.01)
    assert used("auto", 20) < used("auto", 22) < used("auto", 25)
    assert used(0.1) == 0.1
    assert used(calibrator) == used(clone(calibrator).fit(X)) == clone(calibrator).fit(X).alpha_
    assert not hasattr(calibrator, "alpha_")
    for alpha, k, message in [
        ("paper", 30, "no entry"),
        ("auto", 1, "too small for 2 dimensions"),
        (1.5, 5, "'alpha'"),
        (AlphaCalibrator(7), 5, "Make them equal"),
    ]:
        with pytest.raises(ValueError, match=message):
            used(alpha, k)


def test_the_shipped_table_is_what_the_calibration_gives():
    assert read_table("calibrated")[4, 2] == pytest.approx(calibrate(4, 2), rel=1e-4)


@pytest.mark.parametrize("n_dims", [2, 3])
def test_the_correction_fires_on_a_share_epsilon_of_uniform_rows(rng, n_dims):
    X = rng.uniform(size=(40_000, n_dims))
    calibrator = AlphaCalibrator(epsilon=0.02, n_trials=50_000).fit(X)
    corrections = calibrator.transform(X[np.abs(X - 0.5).max(axis=1) < 0.42])[:, 1]
    assert np.mean(corrections > 0) == pytest.approx(0.02, abs=0.004)


def test_the_calibrators_transform(rng):
    X = rng.normal(size=(200, 3))
    calibrator = AlphaCalibrator(epsilon=0.3, n_trials=30_000).fit(X)
    ratios = oracles.log_volume_ratios(X, 6)
    expected = np.c_[ratios, np.where(ratios < np.log(calibrator.alpha_), -ratios, 0)]
    assert_allclose(calibrator.transform(X), expected, atol=1e-9)
    assert list(calibrator.get_feature_names_out()) == ["log_volume_ratio", "correction"]
    assert clone(calibrator).set_params(n_jobs=2).fit(X).alpha_ == calibrator.alpha_
