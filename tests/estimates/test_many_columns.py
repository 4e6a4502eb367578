"""Total correlation, entropy and two blocks of many columns, against closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import many_columns as cases
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sklearn_lnc import LNCMutualInfo, entropy, mutual_info_interval
from sklearn_lnc._estimates.chain import routes as chain_routes

N = 2000


def information(*blocks, **options):
    return LNCMutualInfo(repeated_rows="keep", **options).fit(*blocks).mi_


def of_correlation(r):
    return -np.log1p(-(r**2)) / 2


@pytest.mark.parametrize(
    "name", ["normal, chain, 50", "Student, equal correlation, 20", "log-gamma, 12", "folds, 20"]
)
def test_a_total_correlation_on_fitted_and_new_rows(rng, name):
    X, truth = cases.TOTAL_CORRELATIONS[name](rng, N + 1000)
    fitted = LNCMutualInfo().fit(X[:N])
    assert [fitted.mi_, fitted.score(X[N:])] == pytest.approx([truth] * 2, rel=0.1)
    assert fitted.score(rng.permuted(X[N:], axis=0)) < 0


@pytest.mark.parametrize(
    "name",
    [
        "Student, 8",
        "uniform noise, turned, 8",
        "folds, 8",
        "two latent, tanh, 16",
        "three latent, ReLU, 16",
    ],
)
def test_two_blocks_on_fitted_and_new_rows(rng, name):
    X, Y, truth = cases.TWO_BLOCKS[name](rng, N + 1000)
    fitted = LNCMutualInfo().fit(X[:N], Y[:N])
    assert fitted.mi_ == pytest.approx(truth, rel=0.1)
    assert fitted.score(X[N:], Y[N:]) == pytest.approx(truth, rel=0.15)
    assert fitted.score(X[N:], rng.permutation(Y[N:])) < 0


@pytest.mark.parametrize("truth", [2, 10])
def test_the_units_of_a_layer_do_not_count_twice(rng, truth):
    X, Y, _ = cases.case(cases.normal_pairs, cases.tanh(30), width=2, truth=truth)(rng, N)
    assert 0.6 * truth < information(X, Y) < 1.1 * truth


def test_rows_that_are_tied_on_both_sides_share_no_more_than_their_flags(rng):
    flags = rng.random((N, 1)) < 0.2
    others = flags ^ (rng.random((N, 1)) < 0.1)
    X, Y = (each * rng.lognormal(size=(N, 2)) for each in (flags, others))
    truth = stats.entropy([0.26, 0.74]) - stats.entropy([0.1, 0.9])
    assert information(X, Y) == pytest.approx(truth, abs=0.08)


def test_constant_columns_and_dead_units_change_little(rng):
    X, Y, truth = cases.normal_pairs(rng, N, 4, 3)
    rare = np.maximum(rng.normal(size=(N, 3)) - 3, 0)
    assert information(np.c_[X, np.ones(N)], np.c_[np.zeros(N), Y]) == pytest.approx(
        truth, rel=0.05
    )
    assert information(np.c_[X, rare], np.c_[Y, np.zeros(N)]) == pytest.approx(truth, rel=0.05)


def test_a_chain_of_labels(rng):
    """Each flag is the one before, flipped with probability 0.1."""
    flips = rng.random((N, 15)) < np.r_[0.5, [0.1] * 14]
    truth = 14 * (np.log(2) - stats.entropy([0.1, 0.9]))
    assert information(flips.cumsum(axis=1) % 2, discrete_features=True) == pytest.approx(
        truth, rel=0.05
    )


@pytest.mark.filterwarnings("ignore:.* are too many")
@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(200, 500), st.integers(3, 20))
def test_independent_columns_share_next_to_nothing(seed, n_rows, width):
    X = np.random.default_rng(seed).standard_t(3, size=(n_rows, width))
    assert information(X) < 0.15


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(3, 12))
def test_a_total_correlation_reaches_its_best_pair_in_any_order_of_columns(seed, width):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(400, width))
    X[:, 1] = np.sin(2 * X[:, 0]) + 0.2 * X[:, 1]
    found = information(X)
    assert found > information(X[:, :2], n_neighbors=3) - 0.15
    assert information(rng.permutation(X, axis=1)) == pytest.approx(found, abs=0.01)


@pytest.mark.parametrize("n_rows", [100, 1000])
@pytest.mark.parametrize("correlation", [0, 0.95])
def test_labels_that_occur_once_add_nothing(rng, n_rows, correlation):
    """A plane passes through each such row, and their residuals of 0 are no thin surface."""
    labels = np.r_[rng.integers(2, size=n_rows - 12), np.arange(2, 14)]
    x, noise, other = rng.normal(size=(3, n_rows))
    y = correlation * x + np.sqrt(1 - correlation**2) * noise
    X = pd.DataFrame({name: pd.Categorical(rng.permutation(labels)) for name in "ab"}).assign(x=x)
    truth = pytest.approx(of_correlation(correlation), abs=4 / np.sqrt(n_rows))
    assert information(X, np.column_stack([y, other])) == truth
    assert information(X.assign(y=y, other=other)) == truth


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
def test_a_few_rows_of_independent_ratings_share_little(rng):
    """Rare ratings leave several rows with one residual, which is no thin surface either."""
    tables = rng.normal(size=(40, 12, 6)).round()
    assert np.mean([information(X) for X in tables]) < 0.2
    assert np.mean([information(X[:, :3], X[:, 3:]) for X in tables]) < 0.2


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
def test_no_jump_with_one_more_of_very_few_rows(rng):
    noise, width = 0.3, 5
    tables = rng.normal(size=(20, 12, 1)) + noise * rng.normal(size=(20, 12, width))
    correlations = (1 + noise**2 * np.eye(width)) / (1 + noise**2)
    truth = -np.linalg.slogdet(correlations)[1] / 2
    means = [np.mean([information(X[:n_rows]) for X in tables]) for n_rows in range(6, 13)]
    assert np.abs(np.diff(means)).max() < truth / 5
    assert means[-1] == pytest.approx(truth, rel=0.25)


def test_no_jump_where_a_long_table_is_first_cut_into_parts(rng):
    n_rows = 2 * chain_routes._ROWS_IN_A_PART
    X, truth = cases.normal_columns(rng, n_rows, 10, cases.CHAIN)
    whole, in_parts = information(X[:-1]), information(X)
    assert in_parts == pytest.approx(whole, abs=0.03)
    assert in_parts == pytest.approx(truth, rel=0.04)


def test_the_entropy_of_many_columns(rng):
    X, truth = cases.normal_entropy(rng, N, 30, cases.CHAIN)
    assert entropy(X) == pytest.approx(truth, abs=0.4)


def test_the_entropy_of_labels_allows_for_unseen_ones(rng):
    labels = rng.integers(500, size=300)
    counted = stats.entropy(np.bincount(labels))
    assert entropy(labels, discrete_features=True) == pytest.approx(np.log(500), abs=0.25)
    assert entropy(labels, discrete_features=True, method="ksg") == pytest.approx(counted)


def test_an_unreadable_summary_is_replaced_by_a_new_fit(rng):
    X, Y, _ = cases.normal_pairs(rng, 600, 3, 2)
    fitted = LNCMutualInfo().fit(X[:500], Y[:500])
    stored = pickle.loads(pickle.dumps(fitted).replace(b"RerunPart", b"OlderPart"))
    assert b"OlderPart" in pickle.dumps(stored)
    assert stored.score(X[500:], Y[500:]) == pytest.approx(fitted.score(X[500:], Y[500:]))


@pytest.mark.parametrize("kind", ["pair", "two blocks", "total correlation"])
def test_an_interval_holds_the_truth_and_is_narrow(rng, kind):
    X, Y, truth = cases.normal_pairs(rng, 600, 1 if kind == "pair" else 3, 1.5)
    fitted = LNCMutualInfo().fit(*([np.c_[X, Y]] if kind == "total correlation" else [X, Y]))
    (low, high), (inner_low, inner_high) = fitted.interval(0.99), fitted.interval(0.5)
    assert low < truth < high < low + 1
    assert low < inner_low <= fitted.mi_ <= inner_high < high


def test_an_interval_refuses_bad_input(rng):
    fitted = LNCMutualInfo().fit(rng.normal(size=(12, 2)))
    with pytest.raises(ValueError, match="confidence"):
        fitted.interval(95)
    with pytest.raises(ValueError, match="needs at least"):
        fitted.interval()


def test_intervals_for_groups_of_features_and_several_targets(rng):
    X, Y, truth = cases.normal_pairs(rng, 500, 2, 1.0)
    X = np.c_[X, rng.normal(size=500)]
    low, high = mutual_info_interval(X, Y, feature_groups=["signal", "signal", "noise"])[:2]
    assert low[0] < truth < high[0] < low[0] + 0.7
    assert low[-1] == 0
    assert high[-1] < 0.2


def test_an_interval_given_a_condition(rng):
    z, u, v, w = rng.normal(size=(4, 600))
    low, high = mutual_info_interval(np.c_[z + u, z + w], z + u + v, Z=z)[:2]
    assert low[0] < of_correlation(np.sqrt(0.5)) < high[0] < low[0] + 0.4
    assert low[1] == 0
