"""What must hold for any table."""

import numpy as np
import pytest
from cases.messy import TIED_KINDS
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import sklearn_lnc
from sklearn_lnc import LNCMutualInfo, mutual_info_regression

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

KINDS = {"continuous": lambda v, rng: v, "skewed": lambda v, rng: np.exp(v), **TIED_KINDS}
# Ties are spread at random, and a piece of a curve may be cut at another row.
TOLERANCE = 0.1


@st.composite
def pairs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    x, noise = rng.normal(size=(2, 1000))
    y = draw(st.sampled_from([np.positive, np.abs, np.sin]))(x)
    y = y + draw(st.sampled_from([1e-5, 1e-2, 1])) * noise
    return [KINDS[draw(st.sampled_from(sorted(KINDS)))](v, rng) for v in (x, y)]


def both(x, y):
    return [mutual_info_regression(x[:, None], y)[0], LNCMutualInfo().fit(x[:, None], y).mi_]


@given(pairs())
def test_symmetry(pair):
    assert_allclose(both(*pair), both(*pair[::-1]), rtol=0, atol=0.01)


@given(pairs(), st.integers(0, 100))
def test_row_order(pair, seed):
    x, y = pair
    order = np.random.default_rng(seed).permutation(len(x))
    assert_allclose(both(x, y), both(x[order], y[order]), rtol=0, atol=0.01)


@given(pairs(), st.floats(-20, 20), st.sampled_from([-1, 1]), st.floats(-100, 100))
def test_scale_and_offset(pair, power, sign, offset):
    x, y = pair
    assert_allclose(both(x, y), both(sign * 10**power * (x + offset), y), rtol=0, atol=TOLERANCE)


@settings(max_examples=15)
@given(pairs(), st.permutations(range(3)))
def test_column_order(pair, order):
    X = np.c_[*pair, np.random.default_rng(0).normal(size=1000)]
    y = X.sum(axis=1)
    assert_array_equal(mutual_info_regression(X[:, order], y), mutual_info_regression(X, y)[order])
    assert LNCMutualInfo().fit(X[:, order]).mi_ == pytest.approx(
        LNCMutualInfo().fit(X).mi_, abs=0.01
    )


def fit_and_score(estimator):
    return lambda X: [estimator.fit(X[::2]).mi_, estimator.score(X[1::2])]


CALLS = {
    "regression": lambda X: mutual_info_regression(X[:, 1:], X[:, 0]),
    "classif": lambda X: sklearn_lnc.mutual_info_classif(X[:, 1:], X[:, 0] > 0),
    "lnc": fit_and_score(LNCMutualInfo()),
    "lnc as given": fit_and_score(LNCMutualInfo(preprocess="none")),
    "pca": fit_and_score(LNCMutualInfo(correction="pca")),
    "pca as given": fit_and_score(LNCMutualInfo(correction="pca", preprocess="none")),
    "naive": fit_and_score(sklearn_lnc.KNNMutualInfo(alpha=0.2, discrete_features=[0])),
    "entropy": sklearn_lnc.entropy,
    "conditional": lambda X: sklearn_lnc.conditional_mutual_info(*X.T),
    "selector": lambda X: sklearn_lnc.MutualInfoSelector(criterion="cmim").fit(X, X[:, 0]).scores_,
    "interval": lambda X: sklearn_lnc.mutual_info_interval(X[:, 1:], X[:, 0]),
}
any_float = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize("call", CALLS)
@given(
    arrays(float, st.tuples(st.integers(1, 70), st.just(3)), elements=any_float),
    st.sampled_from([0, 1e-300, 1]),
    st.booleans(),
)
def test_a_finite_result_or_a_clear_error_and_no_change_to_the_input(call, X, trend, repeat):
    X = X + trend * np.arange(len(X))[:, None] ** np.array([1, 1.5, 0.5])
    X[:, 1] = X[:, 0] if repeat else X[:, 1]
    before = X.copy()
    try:
        assert np.isfinite(CALLS[call](X)).all()
    except ValueError as error:
        assert "n_neighbors" in str(error) or "0 sample" in str(error)
    assert_array_equal(X, before)


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
def test_a_huge_new_value_does_not_make_a_fitted_column_constant():
    estimator = LNCMutualInfo().fit([[1.0, 1.0], [0.0, 0.0]])
    assert np.isfinite(estimator.score([[1e12, 0.0]]))
