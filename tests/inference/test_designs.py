"""P-values and "auto" on random designs, and on the kinds of design that mislead most."""

import warnings

import numpy as np
import pytest
from inference.random_designs import run_selector
from numpy.testing import assert_array_equal
from scipy.special import expit

from sklearn_lnc import MutualInfoSelector, mutual_info_test
from sklearn_lnc._regression.ridge import Ridge
from sklearn_lnc._regression.stump import best_stump
from sklearn_lnc.exceptions import AccuracyWarning


def test_auto_keeps_no_useless_column_on_random_designs():
    """Of 60 fits, a rate of 0.05 passes 99% of the time, and one of 0.25 fails 99%."""
    assert sum(run_selector([1, i])["keeps a useless column"] for i in range(60)) <= 7


@pytest.mark.parametrize(("n_rows", "warns"), [(79, True), (80, False)])
def test_a_small_pvalue_on_too_few_rows_for_z_warns(rng, n_rows, warns):
    x, Z = rng.normal(size=n_rows), rng.normal(size=(n_rows, 5))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert mutual_info_test(x[:, None], x + 0.5 * rng.normal(size=n_rows), Z=Z).pvalues < 0.01
    assert any("too few rows to take" in str(each.message) for each in caught) == warns


def test_a_confounder_that_no_model_follows_warns_or_is_not_significant(rng):
    Z = rng.random((1500, 3))
    x, y = np.sign(np.sin(9 * Z).prod(axis=1)) + 0.3 * rng.normal(size=(2, 1500))
    with warnings.catch_warnings(record=True, action="always") as caught:
        pvalue = mutual_info_test(x[:, None], y, Z=Z).pvalues[0]
    assert pvalue > 0.05 or any(each.category is AccuracyWarning for each in caught)


@pytest.mark.parametrize("seed", range(20))
def test_tied_flags_are_not_significant_together(seed):
    rng = np.random.default_rng(0)
    X = rng.permuted(np.tile(np.arange(200) < 4, (60, 1)), axis=1).T
    pvalues = mutual_info_test(X, rng.permutation(200) < 8, random_state=seed).pvalues
    assert np.mean(pvalues <= 0.05) <= 0.11


def test_a_condition_of_no_columns_or_with_a_huge_offset(rng):
    X, y, z = rng.normal(size=(200, 2)), rng.normal(size=200), np.arange(200) % 5.0
    assert_array_equal(mutual_info_test(X, y, Z=np.empty((200, 0))), mutual_info_test(X, y))
    X, y = X + z[:, None], y + z
    assert mutual_info_test(X, y, Z=1e15 + z).pvalues.min() > 0.01


def test_the_best_stump_is_that_of_a_search_by_least_squares(rng):
    x, other = rng.normal(size=(2, 60))
    y = other + (x > 0.4) + rng.normal(size=60) / 2
    fit = Ridge(y[None])
    fit.add(other[None])
    cuts = np.convolve(np.sort(x), [0.5, 0.5], "valid")[2:-2]
    errors = [np.linalg.lstsq(np.c_[np.ones(60), other, x > c], y, rcond=None)[1][0] for c in cuts]
    assert best_stump(fit, x)[0] == pytest.approx(cuts[np.argmin(errors)])


def picks(X, y, **options):
    return sorted(MutualInfoSelector(criterion="cmi", **options).fit(X, y).order_)


def test_a_proxy_is_not_kept_for_a_link(rng):
    Z = rng.normal(size=(5000, 3))
    X = np.c_[Z, Z.sum(axis=1) + 0.5 * rng.normal(size=5000)]
    assert picks(X, rng.random(5000) < expit(Z.sum(axis=1))) == [0, 1, 2]


def test_omitted_gaps_tell_nothing(rng):
    x, error, noise = rng.normal(size=(3, 2000))
    y = x + error > 1
    X = np.c_[x, np.where(rng.random(2000) < 0.2 + 0.5 * y, noise, np.nan)]
    assert picks(X, y, nan_policy="omit") == [0]


def test_three_genes_that_act_through_their_middle_values(rng):
    X = rng.binomial(2, 0.5, size=(1600, 20))
    assert picks(X, (X[:, [3, 7, 11]] == 1).sum(axis=1) % 2 == 1) == [3, 7, 11]


@pytest.mark.parametrize("seed", range(10))
def test_nothing_follows_a_copy_of_the_target(seed):
    X = np.random.default_rng(seed).normal(size=(500, 10))
    X[:, 9] = np.exp(X[:, 0])
    assert picks(X, X[:, 9]) in ([0], [9])


def test_a_block_past_the_limit_is_refused(rng):
    with pytest.raises(ValueError, match="at most 1,000 columns"):
        mutual_info_test(
            rng.normal(size=(50, 1001)), rng.normal(size=50), feature_groups=[0] * 1001
        )


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
@pytest.mark.parametrize("n_rows", [1, 2, 16, 17])
def test_a_series_of_labels_with_few_complete_rows(rng, n_rows):
    X, y = rng.integers(2, size=(n_rows, 1)), np.arange(n_rows) % 2
    assert 0 < mutual_info_test(X, y, discrete_features=True, ordered=True).pvalues[0] <= 1
