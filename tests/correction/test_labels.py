"""Labels are scored for what they predict."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse, special, stats

import sklearn_lnc
from sklearn_lnc import (
    LNCMutualInfo,
    conditional_mutual_info,
    mutual_info_classif,
    mutual_info_regression,
)

LABELS = {"discrete_features": True}


@pytest.mark.parametrize("concentration", [0.2, 1, 1e6])
@pytest.mark.parametrize(("n_labels", "n_classes"), [(500, 2), (200, 5)])
def test_against_the_law_that_made_the_table(rng, n_labels, n_classes, concentration):
    errors = []
    for laws in rng.dirichlet(np.full(n_classes, concentration), (20, n_labels)):
        x = rng.integers(n_labels, size=(2000, 1))
        y = np.sum(rng.random((2000, 1)) > laws.cumsum(axis=1)[x[:, 0]], axis=1)
        score = mutual_info_classif(x, y, **LABELS)[0]
        errors.append(score - special.rel_entr(laws, laws.mean(axis=0)).sum() / n_labels)
    assert abs(np.mean(errors)) < 0.02
    assert LNCMutualInfo(**LABELS, discrete_target=True).fit(x, y).mi_ == pytest.approx(score)


def test_many_labels_alone_earn_nothing(rng):
    y, numbers = rng.integers(2, size=2000), rng.normal(size=(2000, 1))
    assert mutual_info_classif(np.c_[[1, *range(1, 2000)]], y, **LABELS) < 0.002
    flags = rng.random((2000, 9)) < 0.5
    assert LNCMutualInfo().fit(flags, y > 0).mi_ < 0.01
    assert LNCMutualInfo().fit(flags).mi_ < 0.02
    assert LNCMutualInfo(discrete_features=range(9)).fit(np.c_[flags, numbers], y > 0).mi_ < 0.04
    x, y, z = rng.integers([[4], [4], [100]], size=(3, 2000))
    assert conditional_mutual_info(x, y, z, **LABELS, discrete_condition=True) < 0.01


@pytest.mark.parametrize("n_levels", [3, 30])
def test_small_classes_against_a_tied_target(rng, n_levels):
    X, y = rng.integers(700, size=(2000, 20)), rng.integers(n_levels, size=2000)
    assert mutual_info_regression(X, y, **LABELS).mean() < 0.03


def test_one_copy_among_many_columns_of_noise(rng):
    X = rng.integers(10, size=(1000, 30))
    assert LNCMutualInfo(**LABELS).fit(np.c_[X, X[:, 7]]).mi_ == pytest.approx(np.log(10), abs=0.1)
    assert np.isfinite(sklearn_lnc.KSGMutualInfo(**LABELS).fit(np.tile(X, 14)).mi_)


@given(
    arrays(int, st.tuples(st.integers(8, 60), st.just(2)), elements=st.integers(0, 5)),
    st.booleans(),
)
def test_no_score_or_bound_passes_the_entropy(table, discrete):
    X, y = table[:, :1], table[:, 1]
    options = {"discrete_features": discrete, "repeated_rows": "keep"}
    high = sklearn_lnc.mutual_info_interval(X, y, discrete_target=True, **options)[1]
    assert mutual_info_classif(X, y, **options) <= high <= stats.entropy(np.bincount(y)) + 1e-9


def test_the_entropy_of_a_few_values(rng):
    x = rng.choice([-10.0, 10], 2000)
    assert sklearn_lnc.entropy(x) == pytest.approx(np.log(2), abs=0.005)
    assert sklearn_lnc.entropy(x, discrete_features=False) == pytest.approx(np.log(40), abs=0.05)


def test_weak_scores_keep_their_order():
    X = np.array([[0, 0, 0], [1, 1, 0], [2, 0, 1], [2, 0, 1], [2, 0, 1]])
    y = [0, 1, 2, 2, 1]
    assert list(np.argsort(-mutual_info_classif(X, y, **LABELS))) == [0, 2, 1]


def test_sparse_fractions_are_numbers_with_a_mass_at_zero(rng):
    y, is_listed = rng.random(4000), rng.random((4000, 3)) < [0.4, 0.4, 0.001]
    X = sparse.csr_array(np.c_[rng.random(4000), y + 1e-3 * rng.random(4000), y] * is_listed)
    truth = [0, 0.4 * np.log(1e3), 0]
    assert mutual_info_regression(X, y) == pytest.approx(truth, abs=0.1)
    assert mutual_info_classif(X, y > 0.5) == pytest.approx([0, 0.4 * np.log(2), 0], abs=0.02)
