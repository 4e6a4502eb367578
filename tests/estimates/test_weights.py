import numpy as np
import pytest
from cases import blocks as cases
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from sklearn_lnc import (
    MutualInfoSelector,
    mutual_info_classif,
    mutual_info_matrix,
    mutual_info_regression,
)
from sklearn_lnc.exceptions import AccuracyWarning


@pytest.mark.parametrize("truth", [0.35, 2, 9])
def test_the_score_is_the_populations(rng, truth):
    x, y, _ = cases.paired_normals(rng, 15_000, 1, 1, truth)
    chances = np.where(np.abs(x[:, 0]) > 1, 1, 0.2)
    kept = rng.random(len(x)) < chances
    X, y, weights = x[kept], y[kept, 0], 1 / chances[kept]
    assert mutual_info_regression(X, y, sample_weight=weights)[0] == pytest.approx(truth, abs=0.06)
    assert mutual_info_regression(X, y)[0] > truth + 0.08


def test_weights_that_balance_classes(rng):
    y = rng.random(4000) < 0.1
    X, weights = y[:, None] + rng.random((4000, 1)) / 2, np.where(y, 1 / y.mean(), 1 / (~y).mean())
    assert mutual_info_classif(X, y, sample_weight=weights)[0] == pytest.approx(np.log(2), abs=0.02)
    assert mutual_info_classif(X, y, sample_weight=weights, scale="share")[0] > 0.97


@given(st.integers(0, 99), st.floats(1e-200, 1e200))
def test_only_ratios_matter_and_zero_leaves_out(seed, factor):
    rng = np.random.default_rng(seed)
    X, weights = rng.normal(size=(300, 2)), rng.integers(4, size=300)
    y, kept = X[:, 0] + rng.normal(size=300), weights > 0
    expected = mutual_info_regression(X[kept], y[kept], sample_weight=weights[kept])
    assert_array_equal(mutual_info_regression(X, y, sample_weight=weights * factor), expected)
    assert_array_equal(
        mutual_info_regression(X, y, sample_weight=kept * factor),
        mutual_info_regression(X[kept], y[kept]),
    )


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[-1, np.ones(59)], "negative in row 0"),
        (np.r_[np.ones(59), np.nan], "missing .* row 59"),
        (np.r_[np.inf, np.ones(59)], "infinity"),
        (np.ones(59), "one value for each row"),
        (np.ones((60, 2)), "one value for each row"),
        (np.zeros(60), "zero"),
        (["a"] * 60, "numbers"),
    ],
)
def test_bad_weights(rng, weights, message):
    with pytest.raises(ValueError, match=message):
        mutual_info_regression(rng.normal(size=(60, 2)), rng.normal(size=60), sample_weight=weights)


@pytest.mark.parametrize("n_rows", [40, 400])
def test_one_row_with_most_of_the_weight_warns(rng, n_rows):
    X, weights = rng.normal(size=(n_rows, 1)), np.r_[1e6, np.ones(n_rows - 1)]
    y = X[:, 0] + rng.normal(size=n_rows)
    with pytest.warns(AccuracyWarning, match="too uneven"):
        found = mutual_info_regression(X, y, sample_weight=weights)
    assert found == pytest.approx(mutual_info_regression(X, y), abs=0.3 if n_rows > 50 else 1e-12)


@pytest.mark.parametrize("criterion", ["relevance", "cmi", "jmi"])
def test_weights_and_groups_are_routed_to_the_selector(rng, criterion):
    X, is_heavy = rng.normal(size=(900, 4)), rng.random(900) < 0.3
    y = np.where(is_heavy, X[:, 1], X[:, 0]) + rng.normal(size=900) / 3
    assert MutualInfoSelector(1, criterion=criterion).fit(X, y).order_ == [0]
    with config_context(enable_metadata_routing=True):
        selector = MutualInfoSelector(1, criterion=criterion).set_fit_request(
            sample_weight=True, groups=True
        )
        model = Ridge().set_fit_request(sample_weight=True)
        scoring = make_scorer(r2_score).set_score_request(sample_weight=True)
        search = GridSearchCV(
            make_pipeline(selector, model), {"ridge__alpha": [1]}, scoring=scoring, cv=GroupKFold(2)
        )
        search.fit(X, y, sample_weight=1 + 19 * is_heavy, groups=np.arange(900) // 10)
    assert search.best_estimator_[0].order_ == [1]


@pytest.mark.parametrize("method", ["lnc", "sklearn"])
def test_scales(rng, method):
    x, noise = rng.normal(size=(2, 4000))
    X, y, options = x[:, None], 0.8 * x + 0.6 * noise, {"method": method, "random_state": 0}
    assert mutual_info_regression(X, y, scale="correlation", **options) == pytest.approx(
        0.8, abs=0.02
    )
    assert mutual_info_classif(X, x > 0, scale="bits", **options) == pytest.approx(1, abs=0.01)
    assert mutual_info_classif(X, x > 1, scale="share", **options) == pytest.approx(1, abs=0.01)


def test_scales_of_the_matrix(rng):
    X = rng.normal(size=(200, 3))
    assert_allclose(mutual_info_matrix(X, scale="bits") * np.log(2), mutual_info_matrix(X))
    with pytest.raises(ValueError, match="target of classes"):
        mutual_info_matrix(X, scale="share")


@pytest.mark.parametrize("n_positives", [4, 24, 26, 60])
def test_balanced_weights_on_few_positives(rng, n_positives):
    y = rng.permutation(3000) < n_positives
    X, weights = rng.random((3000, 1)) + 5 * y[:, None], 1 / np.bincount(y)[y * 1]
    assert mutual_info_classif(X, y, sample_weight=weights) == pytest.approx(np.log(2), abs=0.05)


def test_weights_on_a_short_table_of_labels():
    x, y, weights = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1], [4, 1, 1, 4]], 12, axis=1)
    truth = 0.8 * np.log(1.6) + 0.2 * np.log(0.4)
    found = mutual_info_classif(x[:, None], y, discrete_features=True, sample_weight=weights)
    assert found == pytest.approx(truth, abs=0.04)


def test_weights_that_cannot_be_used_are_said_to_be_ignored(rng):
    with pytest.warns(AccuracyWarning, match="it was ignored"):
        mutual_info_regression(rng.random((7, 1)), rng.random(7), sample_weight=range(1, 8))
