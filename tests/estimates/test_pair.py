"""The one default estimate of a pair, and how it follows k."""

import numpy as np
import pytest
from cases import noisy_curves
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.datasets import load_iris
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union

from sklearn_lnc import (
    AlphaCalibrator,
    KSGMutualInfo,
    LNCMutualInfo,
    mutual_info_classif,
    mutual_info_regression,
)
from sklearn_lnc._estimates.pairs import curves
from sklearn_lnc.datasets import make_relationship
from sklearn_lnc.exceptions import AccuracyWarning, DataWarning


@pytest.mark.parametrize("name", ["eight periods", "chirp", "four periods"])
@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_noisy_wave_on_few_rows(rng, name, is_swapped):
    errors = []
    for _ in range(8):
        *pair, truth = noisy_curves.draw(rng, 200, noisy_curves.CURVES[name], 0.8)
        x, y = pair[::-1] if is_swapped else pair
        errors.append(mutual_info_regression(x[:, None], y)[0] - truth)
    assert abs(np.mean(errors)) < 0.12


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(), stats.expon()])
def test_the_entropy_from_spacings(rng, law):
    found = curves.spacing_entropy(law.rvs(5000, random_state=rng), 3)
    assert found == pytest.approx(law.entropy(), abs=0.04)


@pytest.mark.parametrize("n_rows", [curves._FEWEST_VALUES - 1, 60, 20_001])
def test_no_curve_is_found_in_noise(rng, n_rows):
    scores = mutual_info_regression(rng.normal(size=(n_rows, 20)), rng.normal(size=n_rows))
    assert scores.max() < 10 / n_rows + 0.005


@settings(max_examples=30)
@given(st.integers(0, 9999), st.integers(1, 20), st.floats(-6, 1), st.booleans())
def test_the_class_gives_the_scorers_value(seed, k, log_noise, has_classes):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(300, 1))
    y = np.sin(rng.uniform(0, 6) * x[:, 0]) + 10**log_noise * rng.normal(size=300)
    y, scorer = (y > 0, mutual_info_classif) if has_classes else (y, mutual_info_regression)
    fitted = LNCMutualInfo(k).fit(x, y)
    assert max(fitted.mi_, 0) == pytest.approx(scorer(x, y, n_neighbors=k)[0], abs=1e-6)
    assert fitted.score(x, y) == pytest.approx(fitted.mi_)


def test_few_rows_rank_trends_above_thousands_of_noise_columns(rng):
    X, y = rng.normal(size=(60, 3000)), np.arange(60) % 2
    X[:, :20] += 1.3 * y[:, None]
    assert np.sum(np.argsort(-mutual_info_classif(X, y))[:20] < 20) >= 15


@pytest.mark.parametrize("width", [1, 2])
def test_k_reaches_the_correction(rng, width):
    X = rng.random((2000, width))
    y = np.sum(X**2, axis=1) + 1e-4 * rng.normal(size=2000)
    fits = [LNCMutualInfo(k).fit(np.c_[X, y]) for k in (4, 14, 16, 60)]
    assert len({each.mi_ for each in fits}) == 4
    assert np.ptp([each.mi_ for each in fits]) < 0.2
    assert all(each.uses_neighbors_ for each in fits)


def test_k_reaches_tied_columns(rng):
    x = rng.integers(60, size=(400, 1))
    y = np.sin(x[:, 0] / 4) + 0.3 * rng.normal(size=400)
    fits = [LNCMutualInfo(k).fit(x, y).mi_ for k in (3, 12, 20, 50)]
    assert len(set(fits)) == 4


def test_an_estimator_shows_where_k_cannot_matter(rng):
    labels = rng.integers(3, size=(500, 1))
    for estimator in (LNCMutualInfo, KSGMutualInfo):
        assert (
            not estimator(discrete_features=True, discrete_target=True)
            .fit(labels, labels[:, 0])
            .uses_neighbors_
        )
    X = rng.normal(size=(2000, 30))
    fitted = LNCMutualInfo().fit(X, X.sum(axis=1) + rng.normal(size=2000) > 0)
    assert fitted.uses_neighbors_ == (fitted.summary_ != "class probabilities")


def test_unshuffled_folds_of_a_sorted_table_warn():
    X, y = load_iris(return_X_y=True)
    with pytest.warns(AccuracyWarning, match="shuffle"):
        LNCMutualInfo().fit(X[30:], y[30:]).score(X[:30], y[:30])
    scores = cross_val_score(LNCMutualInfo(), X, y, cv=KFold(shuffle=True, random_state=0))
    assert 0.8 < scores.mean() < np.log(3) + 0.05


@pytest.mark.parametrize(("noise", "with_y"), [(1e-3, False), (1e-3, True), (1, True)])
def test_the_calibrator_as_a_step_names_alpha(noise, with_y):
    X, y, truth = make_relationship("parabola", 500, noise, random_state=0)
    calibrator, table = AlphaCalibrator(n_trials=5000), np.c_[X, y] if with_y else X
    with pytest.warns(DataWarning, match="alpha="):
        make_pipeline(calibrator, LNCMutualInfo(repeated_rows="keep")).fit(table, y)
    assert LNCMutualInfo(alpha=calibrator).fit(X, y).mi_ == pytest.approx(truth, abs=0.2)
    assert make_union("passthrough", calibrator).fit_transform(np.c_[X, y]).shape == (500, 4)
