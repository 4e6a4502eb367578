"""Rows that were copied, and rows that repeat by nature."""

import warnings

import numpy as np
import pytest
from scipy import sparse, stats
from sklearn.datasets import load_breast_cancer, load_digits, load_iris

from sklearn_lnc import LNCMutualInfo, entropy, mutual_info_classif, mutual_info_regression
from sklearn_lnc.exceptions import DataWarning


def test_copies_count_once_with_one_warning(rng):
    X = rng.normal(size=(500, 4))
    y, rows = X[:, 0] + rng.normal(size=500), np.r_[np.arange(500), rng.integers(500, size=700)]
    with pytest.warns(UserWarning, match="700 of 1200 rows are repeated") as caught:
        scores = mutual_info_regression(X[rows], y[rows])
    assert len(caught) == 1
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(scores, mutual_info_regression(X, y))


@pytest.mark.parametrize("columns", [slice(None), slice(0, 3)])
def test_oversampling_a_rounded_table_is_found(rng, columns):
    X, y = load_breast_cancer(return_X_y=True)
    rows = np.r_[np.arange(len(y)), rng.choice(np.flatnonzero(y == 0), 145)]
    with pytest.warns(UserWarning, match="145 of 714 rows"):
        mutual_info_classif(X[rows, columns], y[rows])


def test_copies_are_found_in_a_long_table(rng):
    X = rng.normal(size=(50_000, 3))[rng.integers(50_000, size=50_000)]
    with pytest.warns(UserWarning, match="repeated copies"):
        assert mutual_info_regression(X[:, 1:], X[:, 0]).max() < 0.02


@pytest.mark.parametrize("n_rows", [200, 3000, 60_000])
@pytest.mark.parametrize("decimals", [0, 1, 2, 3])
@pytest.mark.parametrize("noise", [0.01, 10])
def test_repeats_among_rounded_rows_are_the_data(rng, n_rows, decimals, noise):
    x, other = rng.normal(size=(2, n_rows))
    X = np.c_[x, (x + noise * other) / max(noise, 1)].round(decimals)
    assert len(LNCMutualInfo(alpha=0).fit(X).rows_used_) == n_rows


def test_bundled_tables_have_no_copies():
    for load in (load_iris, load_digits):
        X, y = load(return_X_y=True)
        assert len(LNCMutualInfo(alpha=0).fit(X[:, 1:4], y).rows_used_) == len(y)


def test_a_join_that_copies_a_few_rows_very_often(rng):
    rows = np.r_[np.arange(2000), np.repeat(np.arange(5), 100), np.arange(100)]
    X = rng.normal(size=(2000, 3))[rows]
    with pytest.warns(DataWarning, match="600 of 2600 rows"):
        assert mutual_info_regression(X[:, 1:], X[:, 0]).max() < 0.05


@pytest.mark.parametrize("decimals", [(9, 9, 9), (9, 0, 0, 0), (1, 1, 1, 1, 1), (2, 2, 2)])
def test_a_bootstrap_of_several_columns_scores_nothing_on_noise(rng, decimals):
    X = np.column_stack([rng.normal(size=1500).round(d) for d in decimals])
    X = X[rng.integers(1500, size=1500)]
    with pytest.warns(DataWarning, match="counted once"):
        assert mutual_info_regression(X[:, 1:], X[:, 0]).max() < 0.06


@pytest.mark.filterwarnings("ignore:The rows seem to come in units")
def test_one_feature_cannot_tell_copies_from_levels(rng):
    X, y = np.tile(rng.normal(size=(2, 400, 1)), (1, 5, 1))
    with pytest.warns(DataWarning, match="used as given"):
        given = mutual_info_regression(X, y[:, 0])
    assert given == mutual_info_regression(X, y[:, 0], repeated_rows="keep")
    assert given < 0.08  # each value is taken for a unit, so the copies earn nothing
    assert mutual_info_regression(X, y[:, 0], repeated_rows="once") < 0.08
    # Without the guard, copies that are kept are each other's neighbours, and earn much.
    kept, once = (
        mutual_info_regression(X, y[:, 0], groups=np.arange(2000), repeated_rows=policy)
        for policy in ("keep", "once")
    )
    assert kept > 1
    assert once < 0.08


@pytest.mark.filterwarnings("ignore:.*used as given")
def test_heaped_columns_are_data(rng):
    amounts = np.where(rng.random(2000) < 0.15, 0, rng.choice(rng.lognormal(9, 1, 1000), 2000))
    truth = stats.entropy(np.bincount(amounts > 0))
    assert mutual_info_classif(amounts[:, None], amounts > 0) == pytest.approx(truth, abs=0.02)
    x = rng.choice(rng.lognormal(size=300), 2000)
    scores = mutual_info_regression(np.c_[np.log(x), x**2, 1 / x], x)
    assert scores == pytest.approx([np.log(300)] * 3, abs=0.15)


def test_once_counts_each_row_once_in_any_table():
    X, y = np.array([[0]] * 90 + [[1]] * 10), [0] * 90 + [1] * 10
    assert entropy(X, repeated_rows="once", discrete_features=True) == pytest.approx(np.log(2))
    once = mutual_info_classif(sparse.csr_array(X), y, repeated_rows="once", method="ksg")
    assert once == pytest.approx(np.log(2))


@pytest.mark.parametrize("width", [10, 11, 12])
def test_a_few_distinct_rows_are_copies_only_on_many_witnesses(rng, width):
    rows = rng.normal(size=(12, width + 1))
    table = rows.repeat(4, axis=0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        mutual_info_regression(table[:, 1:], table[:, 0])
    assert any("repeated copies" in str(each.message) for each in caught) == (width + 1 >= 12)


@pytest.mark.parametrize("n_columns", [4, 10, 40])
@pytest.mark.parametrize("largest", [1, 6])
@pytest.mark.parametrize("shared_rate", [0, 1.5])
def test_flags_and_small_counts_repeat_by_chance(rng, n_columns, largest, shared_rate):
    rates = 0.05 * np.exp(shared_rate * rng.normal(size=(2000, 1)))
    X = rng.poisson(rates, size=(2000, n_columns)).clip(max=largest)
    y = rng.random(2000) < 0.05
    as_given = mutual_info_classif(X, y, repeated_rows="keep")
    np.testing.assert_array_equal(mutual_info_classif(X, y), as_given)


def test_one_hot_columns_are_no_copies(rng):
    labels = rng.integers(4, size=(800, 3))
    X = np.eye(4)[labels].reshape(800, -1)
    assert len(LNCMutualInfo(alpha=0).fit(X[:, :6], labels[:, 2] > 1).rows_used_) == 800
