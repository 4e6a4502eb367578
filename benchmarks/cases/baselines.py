"""The paper's three other baselines, each an estimate of the total correlation of X's columns.

The two graph methods estimate Rényi entropy, which tends to Shannon's as its order nears 1.
"""

from functools import cache

import numpy as np
from scipy.spatial import cKDTree
from scipy.stats import rankdata

ORDER = 0.99


def neighbour_edges(points, k=5):
    return cKDTree(points).query(points, k + 1)[0][:, 1:].ravel()


def spanning_tree_edges(points):
    """Prim's algorithm, which needs no matrix of distances."""
    if points.shape[1] == 1:
        return np.diff(np.sort(points[:, 0]))
    newest, outside = points[0], points[1:].T.copy()
    squares, edges = np.full(len(points) - 1, np.inf), []
    while len(squares):
        np.minimum(squares, np.sum((outside - newest[:, None]) ** 2, axis=0), out=squares)
        nearest = np.argmin(squares)
        edges.append(squares[nearest])
        newest = outside[:, nearest].copy()
        outside[:, nearest], squares[nearest] = outside[:, -1], squares[-1]
        outside, squares = outside[:, :-1], squares[:-1]
    return np.sqrt(edges)


def _length(edges_of, points):
    return np.sum(edges_of(points) ** (points.shape[1] * (1 - ORDER)))


@cache
def _uniform_length(edges_of, shape):
    rng = np.random.default_rng(0)
    return np.mean([_length(edges_of, rng.uniform(size=shape)) for _ in range(8)])


def graph_entropy(edges_of, points):
    """Compare the graph's length with that on the unit cube, whose entropy is 0."""
    return np.log(_length(edges_of, points) / _uniform_length(edges_of, points.shape)) / (1 - ORDER)


def gnn(X):
    """Minus the entropy of the empirical copula, by its neighbour graph (Pál et al., 2010)."""
    return -graph_entropy(neighbour_edges, rankdata(X, axis=0) / len(X))


def mst(X):
    """The columns' entropies less the joint one, each by a minimum spanning tree."""
    X = X / X.std(axis=0)
    parts = sum(graph_entropy(spanning_tree_edges, column[:, None]) for column in X.T)
    return parts - graph_entropy(spanning_tree_edges, X)


def exponential_family(X):
    """The same difference for the normal family, fitted by maximum likelihood."""
    centred = X - X.mean(axis=0)
    unit_columns = centred / np.linalg.norm(centred, axis=0)
    return -np.log(np.linalg.svd(unit_columns, compute_uv=False)).sum()
