"""The compiled loop for pairs against the general correction, and the batch of conditions."""

import numpy as np
import pytest
from cases import truths
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_lnc import LNCMutualInfo, _kernels, mutual_info_regression
from sklearn_lnc._correction.rules import RULES
from sklearn_lnc._kernels import twins
from sklearn_lnc.datasets import RELATIONSHIPS, make_relationship

compiled = pytest.importorskip("sklearn_lnc._kernels._compiled")


def both_ways(monkeypatch, estimate):
    ours = estimate()
    monkeypatch.setattr(_kernels, "flatten_pairs", None)
    monkeypatch.setattr(_kernels, "score_pairs", None)
    return ours, estimate()


@pytest.mark.parametrize("name", RELATIONSHIPS)
@pytest.mark.parametrize(("n_rows", "decimals"), [(25, 15), (99, 15), (700, 15), (700, 4)])
def test_each_relationship(monkeypatch, name, n_rows, decimals):
    X, y, _ = make_relationship(name, n_rows, 1e-4, 0)
    X = np.c_[X, X**2].round(decimals)
    assert_allclose(*both_ways(monkeypatch, lambda: mutual_info_regression(X, y)), atol=1e-3)


@pytest.mark.parametrize("name", ["parabola", "periodic_high"])
@pytest.mark.parametrize("swap", [False, True])
def test_slabs_of_a_long_pair(monkeypatch, name, swap):
    X, y, true = make_relationship(name, RULES.largest_piece + 1, 1e-6, 0)
    X, y = (y[:, None], X[:, 0]) if swap else (X, y)
    ours, theirs = both_ways(monkeypatch, lambda: mutual_info_regression(X, y))
    assert_allclose(ours, theirs, atol=1e-3)
    assert_allclose(ours, true, atol=0.05)


@pytest.mark.parametrize("preprocess", ["auto", "none"])
def test_branches_and_outliers_row_by_row(monkeypatch, rng, preprocess):
    x, y, _ = truths.curves(rng, 1500, [np.sin, np.cos, np.square], 1e-5)
    y[:20] = 1e9 * rng.normal(size=20)
    estimator = LNCMutualInfo(preprocess=preprocess)
    ours, theirs = both_ways(monkeypatch, lambda: estimator.fit(x[:, None], y).local_mi_)
    assert ours.mean() > 8
    assert np.mean(np.abs(ours - theirs) < 1e-3) > 0.99


@given(
    st.integers(0, 2**32 - 1), st.integers(2, 150), st.integers(1, 12), st.booleans(), st.booleans()
)
def test_conditional_means(seed, n_rows, k, y_is_label, z_is_label):
    rng = np.random.default_rng(seed)
    n_values = rng.choice([2, 9, 10**6], (rng.integers(3, 22), 1))
    values = rng.integers(n_values, size=(len(n_values), n_rows)) * 1.0
    y, z, *columns = twins.sort_into_levels(values, np.zeros(len(values)))
    arguments = np.array(columns), y, z, y_is_label, z_is_label, k, 5
    assert_allclose(
        compiled.conditional_means(*arguments), twins.conditional_means(*arguments), atol=1e-9
    )


@pytest.mark.parametrize("k", [48, 49, 300, 1000])
def test_many_neighbours_in_the_tree(rng, k):
    points = rng.normal(size=(1000, 3)).round(1)
    distances, rows = compiled.Tree(points).nearest(points[:50], k, False)
    assert_allclose(distances, twins.Tree(points).nearest(points[:50], k, False)[0])
    assert_allclose(np.abs(points[rows] - points[:50, None]).max(axis=2), distances)
    assert all(len(set(each)) == k for each in rows.tolist())
