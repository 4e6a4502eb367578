"""The parts that take a condition out of a test, and that look for what they have missed."""

import numpy as np
import pytest
from cases import oblique_designs
from inference.random_designs import run_test
from numpy.testing import assert_allclose

from sklearn_lnc._inference.misfit import PLAIN_MISFIT, shared_misfit, unseen_bias
from sklearn_lnc._inference.nuisance import SharedTerms
from sklearn_lnc._inference.statistics import Projection
from sklearn_lnc._regression.ridge import Ridge
from sklearn_lnc._regression.soft_step import soft_step


@pytest.mark.parametrize("n_strata", [1, 12])
def test_a_projection_is_least_squares_on_the_strata_and_the_terms(rng, n_strata):
    strata, known = np.arange(90) % n_strata, rng.normal(3, 1, size=(5, 90))
    known[4] = strata  # the strata span it already
    terms, design = rng.normal(size=(3, 90)), np.c_[np.eye(n_strata)[strata], known.T]
    expected = terms.T - design @ np.linalg.lstsq(design, terms.T, rcond=None)[0]
    fit = Projection(strata, known)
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
    intercept = SharedTerms(np.ones((1, n_rows)), 1)
    missed = (np.array([a, b]) + np.sqrt(2) * np.sin(20 * z) / 2) / np.sqrt(1.25)
    effect = (np.array([a, b]) + shared / 2) / np.sqrt(1.25)
    assert shared_misfit(missed, z[None], intercept) > 2 * PLAIN_MISFIT
    assert abs(shared_misfit(effect, z[None], intercept)) < PLAIN_MISFIT


@pytest.mark.parametrize(("n_columns", "n_simple", "is_biased"), [(4, 1, 1), (3, 1, 0), (4, 2, 0)])
def test_only_curves_of_a_wide_condition_leave_an_unseen_bias(rng, n_columns, n_simple, is_biased):
    flag = np.arange(500) % 2 * 2.0 - 1
    shared = SharedTerms(np.array([np.ones(500), flag]), n_simple)
    assert (unseen_bias(flag + rng.normal(size=(2, 500)), shared, n_columns) > 0) == is_biased


def test_nulls_that_follow_a_sum_of_many_columns_hold_their_level():
    """Of 120 tests, a rate of 0.05 passes 99% of the time, and one of 0.15 fails 93%."""
    results = [run_test([1, i], draw=oblique_designs.draw_test) for i in range(120)]
    assert sum(each["rejects"] and not each["warns"] for each in results) <= 12
