"""Two columns as a few terms each, and what their products would be under the null."""

import numpy as np
from scipy.special import ndtri

from .._columns.prepared import Columns
from .._summaries.terms import indicators, rank_shares, standardised
from .._typing import Floats, Ints
from .residuals import MOST_LEVERAGE, Projection

_MOST_LABELS = 12
_WAVES = np.array([2, 3])[:, None]  # half-periods over the ranks: a bend and a wiggle


def bounded_terms(column: Columns) -> Floats:
    """Return terms that no outlier can steer, the plainest first."""
    levels, n = column.levels[0], column.n_rows
    if column.discrete[0]:
        return indicators(levels, n)[:_MOST_LABELS]
    shares = rank_shares(levels, n)
    return standardised(np.array([ndtri(shares), *np.cos(np.pi * _WAVES * shares)]), n)[
        : max(levels.max(), 1)
    ]


class View:
    """The terms of both sides, less what a projection takes out.

    It has two statistics: the product of the first terms, and the products of all.
    """

    def __init__(self, x: Floats, y: Floats, fit: Projection) -> None:
        self._fit, self._cells, self._design = fit, fit.cells, fit.design
        self._x, self._y = fit.left_of(x), fit.left_of(y)

    def observed(self, clusters: Ints | None) -> Floats:
        if clusters is None:
            return self.reordered(np.arange(len(self._cells))[None])[:, 0]
        sums, errors = self._by_cluster(clusters)
        return _statistics((sums.sum(axis=1) ** 2 / (np.sum(errors**2, axis=1) + 1e-12))[None])[
            :, 0
        ]

    def flipped(self, clusters: Ints, signs: Floats) -> Floats:
        """Flip the sign of each cluster's products. That holds however their spread varies."""
        errors = self._by_cluster(clusters)[1]
        return _statistics((signs @ errors.T) ** 2 / (np.sum(errors**2, axis=1) + 1e-12))

    def reordered(self, orders: Ints) -> Floats:
        y = self._fit.left_of(self._y[:, orders].reshape(-1, orders.shape[1]))
        squares = (y @ self._x.T) ** 2 / (y**2 @ self._x.T**2 + 1e-12)
        return _statistics(
            squares.reshape(len(self._y), len(orders), -1).swapaxes(0, 1).reshape(len(orders), -1)
        )

    def _by_cluster(self, clusters: Ints) -> tuple[Floats, Floats]:
        """Return the clusters' sums of products, and the same as they were before the fit."""

        def sums(rows: Floats) -> Floats:
            found = np.array([np.bincount(clusters, row) for row in rows], dtype=float)
            return found.reshape(len(rows), clusters.max() + 1)

        products = sums((self._x[:, None] * self._y).reshape(-1, len(clusters)))
        sizes, shares = np.bincount(clusters), 1 / np.bincount(self._cells)[self._cells]
        by_row = sums(np.sum(self._design**2, axis=0)[None])[0] / sizes
        leverage = np.maximum(np.sum(sums(self._design) ** 2, axis=0) / sizes, by_row)
        of_means = np.bincount(clusters, shares)
        leverage += np.where(of_means < 1 - 1e-9, of_means, 0)  # a whole cell loses nothing
        return products, products / np.sqrt(1 - np.minimum(leverage, MOST_LEVERAGE))


def _statistics(squares: Floats) -> Floats:
    """Take cube roots, which make chi-squared laws of any freedom look alike."""
    return np.cbrt([squares[:, 0], squares.sum(axis=1)])
