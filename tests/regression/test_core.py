"""Each part of the core against the formula, worked out by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats

from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._input.reading import read_table
from sklearn_lnc._regression import basis, folds
from sklearn_lnc._regression.candidates import Candidates
from sklearn_lnc._regression.cox import Cox
from sklearn_lnc._regression.model import Model, Target
from sklearn_lnc._regression.nested import prefix_predictions
from sklearn_lnc._regression.recipes import Terms
from sklearn_lnc._regression.ridge import Ridge


@given(st.integers(0, 999), st.sampled_from([0, 1, 9]))
def test_the_basis_is_gram_schmidt_of_a_line_and_two_cosines(seed, decimals):
    x = np.random.default_rng(seed).uniform(0, 9, 60).round(decimals)
    angles = np.pi * (stats.rankdata(x) - 0.5) / 60
    q, r = np.linalg.qr(np.c_[np.ones(60), x, np.cos(2 * angles), np.cos(3 * angles)])
    expected = (q * np.sign(np.diag(r))).T[1:] * np.sqrt(60)
    assert_allclose(basis.expand(basis.as_columns(x[None])).terms, expected, atol=1e-8)


def test_an_outlier_makes_the_line_a_normal_score(rng):
    x = np.r_[rng.normal(size=99), 1e9]
    scores = stats.norm.ppf((stats.rankdata(x) - 0.5) / 100)
    assert_allclose(basis.expand(basis.as_columns(x[None])).linear[0], stats.zscore(scores))


@pytest.mark.parametrize("n_labels", [3, basis.MAX_LABELS, basis.MAX_LABELS + 1])
def test_indicators_give_the_analysis_of_variance(rng, n_labels):
    labels, y = rng.permutation(2000) % n_labels, stats.zscore(rng.normal(size=2000))
    terms = basis.expand(Columns.sort(labels[None] * 1.0, np.ones(1, bool), np.zeros(1))).terms
    assert len(terms) == min(n_labels, basis.MAX_LABELS)
    if n_labels <= basis.MAX_LABELS:
        between = np.sum(np.bincount(labels, y) ** 2 / np.bincount(labels))
        assert np.sum((terms @ y) ** 2) / 2000 == pytest.approx(between)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("density", [0.05, 0.5])
def test_every_storage_holds_the_same_functions(rng, store, density):
    X = rng.normal(size=(400, 7)).round(1) * (rng.random((400, 7)) < density)
    found = Candidates.of_table(read_table(store(X)), [[j] for j in range(7)])
    terms, probes = found.take(np.arange(len(found.owners))), rng.normal(size=(2, 400))
    for j in range(7):
        assert_allclose(
            found.terms([j]).values, basis.expand(basis.as_columns(X.T[[j]])).terms, atol=1e-5
        )
    assert_allclose(found.dot(probes), terms @ probes.T, atol=1e-3)
    assert_allclose(found.squares(probes[0] ** 2), terms**2 @ probes[0] ** 2, rtol=1e-4)


@given(st.integers(0, 999), st.booleans(), st.booleans())
def test_the_ridge_solves_the_normal_equations(seed, is_penalised, is_weighted):
    rng = np.random.default_rng(seed)
    terms, target, weights = rng.normal(size=(20, 50)), rng.normal(size=(2, 50)), np.ones(50)
    penalties = rng.uniform(1, 50, 20) * is_penalised
    weights = rng.uniform(0.1, 1, 50) if is_weighted else weights
    fit = Ridge(target, weights if is_weighted else None)
    for part in np.split(np.arange(20), [1, 4]):
        fit.add(terms[part], penalties[part] if is_penalised else None)
    design, weights = np.r_[np.ones((1, 50)), terms], weights / weights.mean()
    slopes = np.linalg.solve(
        design * weights @ design.T + np.diag([0, *penalties]), design * weights @ target.T
    )
    assert_allclose(fit.unweighted(fit.residual), target - slopes.T @ design, atol=1e-9)


def test_the_evidence_is_a_ratio_of_marginal_likelihoods(rng):
    (known, term, y), n = stats.zscore(rng.normal(size=(3, 40)), axis=1), 40
    fit = Ridge(y[None])
    fit.add(known[None], np.array([3.0]))
    noise, before = y @ fit.residual[0] / n, np.eye(n) + np.outer(known, known) / 3
    laws = (
        stats.multivariate_normal(cov=noise * c)
        for c in (before, before + np.outer(term, term) / 7)
    )
    shared, left = fit.residual @ term, fit.left_of(term[None]) @ term
    assert fit.evidence(shared[None], left, np.array([7.0])) == pytest.approx(
        np.diff([each.logpdf(y) for each in laws])
    )


def test_the_test_is_about_the_f_test(rng):
    known, terms = rng.normal(size=(2, 3, 2000))
    y = known.sum(axis=0) + 0.08 * terms[0] + rng.normal(size=2000)
    model = Model(Target(stats.zscore(y)[None]))
    model.add((0,), Terms(known, ()))
    small, large = (
        np.linalg.lstsq(np.r_[np.ones((1, 2000)), each].T, y, rcond=None)[1][0]
        for each in (known, np.r_[known, terms])
    )
    expected = stats.f.logsf((small - large) / 3 / (large / 1993), 3, 1993)
    assert model.test(terms).log_p == pytest.approx(expected, rel=0.05)
    assert model.test(known + 1e-9 * terms).log_p == 0


def test_cox_maximises_the_partial_likelihood(rng):
    x = stats.zscore(rng.normal(size=(2, 400)), axis=1)
    times, events = (rng.exponential(np.exp(x[0])) * 9).astype(int), rng.random(400) < 0.7

    def loss(slopes):
        eta = slopes @ x
        return -sum(
            eta[i] - np.log(np.exp(eta[times >= times[i]]).sum()) for i in np.flatnonzero(events)
        )

    fit = Cox(events, np.unique(times, return_inverse=True)[1])
    fit.add(x)
    assert fit.log_likelihood == pytest.approx(-optimize.minimize(loss, [0, 0]).fun, abs=0.05)


def test_no_fold_sees_its_own_rows(rng):
    terms, target = rng.normal(size=(6, 53)), rng.normal(size=(2, 53))
    nested = prefix_predictions(terms, np.tile(target, (2, 1)), np.repeat([2, 6], 2), 53)
    nested = nested.reshape(2, 2, 53)
    assert_allclose(nested[1], folds.FoldFits.fit(terms, target).out_of_fold, atol=1e-8)
    for prediction, size in zip(nested, (2, 6)):
        design = np.r_[np.ones((1, 53)), terms[:size]].T
        for fold in range(folds.N_FOLDS):
            own = np.arange(53) % folds.N_FOLDS == fold
            slopes = np.linalg.lstsq(design[~own], target.T[~own], rcond=None)[0]
            assert_allclose(prediction.T[own], design[own] @ slopes, atol=1e-8)


@pytest.mark.parametrize("n_rows", [53, 2304])
def test_the_normal_equations_give_the_held_out_error_of_the_last_terms(rng, n_rows):
    terms, target = rng.normal(size=(6, n_rows)), rng.normal(size=(2, n_rows))
    equations = folds.FoldEquations.of(terms, target).of_last(4)
    design, expected = np.r_[np.ones((1, n_rows)), terms[2:]].T, 0
    for fold in range(folds.N_FOLDS):
        own = np.arange(n_rows) % folds.N_FOLDS == fold
        slopes = np.linalg.lstsq(design[~own], target.T[~own], rcond=None)[0]
        expected += np.sum((target.T[own] - design[own] @ slopes) ** 2)
    assert equations.held_out_error(equations.solve()) == pytest.approx(expected)
