import numpy as np
import pytest
from cases import baselines
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist


@pytest.mark.parametrize("estimate", [baselines.gnn, baselines.mst, baselines.exponential_family])
@pytest.mark.parametrize("rho", [0, 0.9])
def test_a_normal_pair(rng, estimate, rho):
    X = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 3000)
    assert estimate(X) == pytest.approx(-0.5 * np.log(1 - rho**2), abs=0.08)


def test_the_spanning_tree_is_minimal(rng):
    X = rng.normal(size=(100, 3))
    expected = minimum_spanning_tree(cdist(X, X)).sum()
    assert baselines.spanning_tree_edges(X).sum() == pytest.approx(expected)
