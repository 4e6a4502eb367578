"""Ties, units, outliers and copied rows, each against its true value."""

import numpy as np
import pytest
from cases.messy import TIED_KINDS, hard_inputs
from sklearn import feature_selection
from sklearn.datasets import load_iris

from sklearn_lnc import (
    KNNMutualInfo,
    KSGMutualInfo,
    LNCMutualInfo,
    mutual_info_regression,
)

HARD = hard_inputs(np.random.default_rng(0))


def score(x, y):
    return mutual_info_regression(x[:, None], y)[0]


@pytest.mark.parametrize("name", HARD)
def test_inputs_that_break_other_libraries(name):
    x, y, truth = HARD[name]
    assert score(x, y) == pytest.approx(truth, abs=0.12)
    assert LNCMutualInfo().fit(x[:, None], y).mi_ == pytest.approx(truth, abs=0.12)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: np.where(np.arange(len(x)) < 5, -999999, x),
        lambda x: np.where(np.arange(len(x)) < 1, 1e12, x),
        lambda x: np.exp(5 * x),
        np.cbrt,
        np.tanh,
        lambda x: x * 1e-300,
        lambda x: x * 1e300,
        lambda x: x + 1e6,
        np.float32,
    ],
)
def test_a_thin_line_keeps_its_thinness(rng, change):
    x, noise = rng.normal(size=(2, 3000))
    assert score(change(x), x + 1e-5 * noise) == pytest.approx(np.log(1e5), abs=0.2)


@pytest.mark.parametrize("kind", TIED_KINDS)
@pytest.mark.parametrize("n_rows", [300, 3000])
def test_ties_do_not_look_like_dependence(rng, kind, n_rows):
    y, *X = (TIED_KINDS[kind](rng.normal(size=n_rows), rng) for _ in range(41))
    theirs = feature_selection.mutual_info_regression(np.transpose(X), y, random_state=0)
    assert mutual_info_regression(np.transpose(X), y).max() <= theirs.max()


@pytest.mark.parametrize("n_levels", [2, 10, 100, 1000])
@pytest.mark.parametrize("partner", [np.negative, np.sqrt, lambda x: x * 0.1 + 0.7])
def test_an_exact_function_of_levels_scores_their_entropy(rng, n_levels, partner):
    x = rng.integers(n_levels, size=3000) * 1.0
    assert score(x, partner(x)) == pytest.approx(np.log(n_levels), abs=0.15)


@pytest.mark.parametrize("kind", sorted(set(TIED_KINDS) - {"point mass"}))
def test_a_rounded_column_cannot_tell_more_than_its_levels(rng, kind):
    v = rng.normal(size=2000)
    x = TIED_KINDS[kind](v, rng)
    n_levels = len(np.unique(x.round(12)))
    assert max(score(x, v), score(x, x), score(x, x + 1e-9 * v)) < np.log(n_levels) + 0.15


def test_a_shared_point_mass_beside_a_thin_line(rng):
    x, noise = rng.uniform(1, 2, (2, 4000))
    is_zero = rng.random(4000) < 0.5
    found = score(np.where(is_zero, 0, x), np.where(is_zero, 0, x + 1e-5 * noise))
    assert found == pytest.approx(np.log(2) + (1 - is_zero.mean()) * np.log(1e5), abs=0.12)


def test_an_exact_function_ranks_above_its_noisy_versions(rng):
    x, noise = rng.uniform(size=(2, 1000))
    for exact in (x, 100 - x, sin := np.sin(5 * x)):
        scores = mutual_info_regression(exact[:, None] + np.outer(noise, [1e-6, 1e-11, 0]), x)
        assert scores[0] < scores[1] < scores[2] < 37
    assert 14 < score(np.float32(sin), x) < 20


def test_the_who_table(who, rng):
    shares = who.filter(regex="^(General government|Private) exp.*total expenditure on health")
    assert 3 < score(*shares.dropna().to_numpy().T) < 8
    X = who.select_dtypes("number").dropna(axis=1, thresh=100)
    y = rng.permutation(who["Continent"])
    assert mutual_info_regression(X, y, nan_policy="omit").max() < 0.2


@pytest.mark.parametrize("blur", [lambda v: v.astype("f4").astype(float), lambda v: v + 1e5 - 1e5])
def test_a_grid_with_more_error_than_its_type_admits(rng, blur):
    x = rng.integers(200, size=2000) / 100
    assert score(blur(x), blur(100 - x)) == pytest.approx(np.log(200), abs=0.12)


@pytest.mark.parametrize(
    "estimator", [KSGMutualInfo(), KNNMutualInfo(), LNCMutualInfo(correction="pca")]
)
def test_every_estimator_is_safe_from_tails_and_ties(rng, estimator):
    x, noise = rng.normal(size=(2, 2000))
    found = estimator.fit(np.exp(20 * x[:, None]), x + 0.1 * noise).mi_
    assert found == pytest.approx(0.5 * np.log(101), abs=0.12)
    for make in TIED_KINDS.values():
        assert abs(estimator.fit(np.c_[make(x, rng), make(noise, rng)]).mi_) < 0.06


def test_integer_classes_are_found_in_the_estimators():
    X, y = load_iris(return_X_y=True)
    assert LNCMutualInfo().fit(X, y).mi_ == LNCMutualInfo().fit(X, np.array(list("abc"))[y]).mi_
