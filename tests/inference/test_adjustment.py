"""The parts that take a condition out of a test, and that look for what they have missed."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_lnc import mutual_info_test
from sklearn_lnc._inference.misfit import PLAIN_MISFIT, NeighbourCheck, unseen_bias
from sklearn_lnc._regression.residualizer import Residualizer
from sklearn_lnc._regression.ridge import Ridge
from sklearn_lnc._regression.soft_step import soft_step
from sklearn_lnc.exceptions import AccuracyWarning


@pytest.mark.parametrize("n_strata", [1, 12])
def test_a_residualizer_is_least_squares_on_the_strata_and_the_terms(rng, n_strata):
    strata, known = np.arange(90) % n_strata, rng.normal(3, 1, size=(5, 90))
    known[4] = strata  # the strata span it already
    terms, design = rng.normal(size=(3, 90)), np.c_[np.eye(n_strata)[strata], known.T]
    expected = terms.T - design @ np.linalg.lstsq(design, terms.T, rcond=None)[0]
    fit = Residualizer(strata, known)
    assert_allclose(fit.left_of(terms), expected.T, atol=1e-9)
    assert fit.n_terms == 4


def test_a_soft_step_turns_to_a_step_across_a_sum(rng):
    Z, weights = rng.normal(size=(5, 1000)), np.array([2, -1, 0.5, 0, 1])
    step = 1.0 * (weights @ Z > 0.7)
    fit = Ridge((step + rng.normal(size=1000) / 5)[None])
    terms = soft_step(fit, Z, start=weights + rng.normal(size=5) / 2)
    assert np.corrcoef(terms[0], step)[0, 1] ** 2 > 0.97
    assert not len(soft_step(Ridge(rng.normal(size=(1, 1000))), Z, weights))


@pytest.mark.parametrize("n_rows", [2000, 25_000])
def test_neighbours_tell_a_missed_curve_from_a_true_effect(rng, n_rows):
    z, a, b, shared = rng.normal(size=(4, n_rows))
    check = NeighbourCheck(z[None], np.ones((1, n_rows)), groups=None)
    curve, noise = np.sin(20 * z), rng.normal(size=n_rows)
    assert check.misfit(np.array([a + curve]), np.array([b + curve])) > 2 * PLAIN_MISFIT
    assert check.misfit(np.array([noise, a + curve]), np.array([b + curve])) > 2 * PLAIN_MISFIT
    assert abs(check.misfit(np.array([a + shared]), np.array([b + shared]))) < PLAIN_MISFIT


@pytest.mark.parametrize("is_of_the_group", [True, False])
def test_an_effect_between_groups_is_no_misfit(rng, is_of_the_group):
    groups = np.arange(1500) // 10
    z, shared = rng.normal(size=(2, 150))[:, groups]
    z = z if is_of_the_group else z + 0.1 * rng.normal(size=1500)
    x, y = z + shared + rng.normal(size=(2, 1500))
    assert mutual_info_test(x[:, None], y, Z=z, groups=groups).pvalues < 0.001


def test_a_misfit_that_could_hide_an_effect_warns(rng):
    Z = rng.random((3000, 3))
    x, y = 3 * np.sign(np.sin(15 * Z).prod(axis=1)) + rng.normal(size=(2, 3000))
    with pytest.warns(AccuracyWarning, match="hide an effect"):
        mutual_info_test(x[:, None], y, Z=Z)


@pytest.mark.parametrize(("n_columns", "n_simple", "is_biased"), [(4, 1, 1), (3, 1, 0), (4, 2, 0)])
def test_only_curves_of_a_wide_condition_leave_an_unseen_bias(rng, n_columns, n_simple, is_biased):
    flag = np.arange(500) % 2 * 2.0 - 1
    shared = Residualizer(np.zeros(500, dtype=int), np.array([np.ones(500), flag]), n_simple)
    x, y = flag + rng.normal(size=(2, 1, 500))
    assert (unseen_bias(x, y, shared, n_columns) > 0) == is_biased


def test_integer_groups_that_are_also_z_are_labels(rng):
    groups = rng.permutation(np.arange(1200) // 6) * 7
    x, y = rng.normal(size=(2, 1400))[:, groups] + rng.normal(size=(2, 1200))
    X, y = x[:, None], y + x / 2
    declared = mutual_info_test(X, y, Z=groups, groups=groups, discrete_condition=True)
    assert_allclose(mutual_info_test(X, y, Z=groups, groups=groups), declared)
    assert declared.pvalues < 1e-4


@pytest.mark.parametrize(("n_groups", "warns"), [(31, True), (32, False)])
def test_too_few_groups_for_a_condition_that_describes_them(rng, n_groups, warns):
    groups = np.arange(20 * n_groups) % n_groups
    Z, (x, noise) = rng.normal(size=(n_groups, 2))[groups], rng.normal(size=(2, len(groups)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert mutual_info_test(x[:, None], x + noise, Z=Z, groups=groups).pvalues < 0.01
    assert any("more groups" in str(each.message) for each in caught) == warns


@pytest.mark.parametrize("n_columns", [1, 5])
def test_names_that_never_recur_tell_nothing_given_z(rng, n_columns):
    names = np.array([[f"row {i}"] for i in range(100)])
    y, Z = rng.normal(size=100), rng.normal(size=(100, n_columns))
    assert mutual_info_test(names, y, Z=Z, discrete_features=True).pvalues[0] > 0.5
