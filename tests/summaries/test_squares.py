import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sklearn_lnc._summaries.folds import out_of_fold, ridge
from sklearn_lnc._summaries.squares import Squares, log_tail
from sklearn_lnc._summaries.terms import indicators, standardised


def left_over(target, terms, weights):
    design = np.c_[np.ones(len(target)), terms.T]
    roots = np.sqrt(weights)
    return target - design @ np.linalg.lstsq(design * roots[:, None], target * roots, rcond=None)[0]


@given(st.integers(0, 999), st.integers(1, 5), st.booleans())
def test_the_residual_is_that_of_least_squares(seed, n_terms, is_weighted):
    rng = np.random.default_rng(seed)
    target, *terms = standardised(rng.normal(size=(n_terms + 1, 60)), 60)
    weights = rng.uniform(0.1, 1, 60) if is_weighted else None
    fit = Squares(target[None], weights)
    for term in [*terms, terms[0]]:
        fit.add(term[None])
    expected = left_over(target, np.array(terms), weights if is_weighted else np.ones(60))
    assert fit.residual[0] == pytest.approx(expected, abs=1e-9)


def test_the_gain_is_the_gaussian_conditional_information(rng):
    z, u, v = rng.normal(size=(3, 20_000))
    fit = Squares(standardised((z + u + v)[None], 20_000))
    fit.add(z[None])
    assert fit.weigh((z + u)[None]).gain == pytest.approx(np.log(2) / 2, abs=0.02)
    assert fit.weigh(z[None]) == (0, 0)


@pytest.mark.parametrize("n_classes", [2, 6])
def test_p_values_against_classes_are_even(rng, n_classes):
    found = []
    for _ in range(400):
        target = indicators(rng.integers(n_classes, size=300), 300)
        evidence = Squares(target, is_label=True).weigh(rng.normal(size=(2, 300)), is_strict=False)
        found.append(np.exp(evidence.log_p))
    assert np.mean(np.array(found) < 0.1) == pytest.approx(0.1, abs=0.05)


def test_the_tail_goes_on_past_underflow():
    assert log_tail(30.0, 3) == pytest.approx(stats.chi2.logsf(30, 3))
    assert log_tail(5000.0, 2) == pytest.approx(-2500)


def test_no_row_predicts_itself(rng):
    terms, target = rng.normal(size=(80, 200)), rng.normal(size=(1, 200))
    assert np.corrcoef(ridge(terms, target)[0], target[0])[0, 1] < 0.15


@pytest.mark.parametrize(("most_rows", "expected"), [(None, 80), (81, 80), (79, 79)])
def test_a_fold_is_fitted_on_at_most_so_many_other_rows(most_rows, expected):
    def learner(X, y):
        return lambda new: np.where(np.isin(new, X), -1, len(X))

    rows = np.arange(100.0)[None]
    assert np.all(out_of_fold(learner, rows, rows, most_rows) == expected)
