"""What a test looks at. Each statistic gives about a standard normal deviate under independence."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from .._estimates.weak import NEIGHBOUR_ERROR
from .._regression.basis import orthonormal
from .._regression.evidence import bennett_factor
from .._typing import Floats, Ints

# Standard errors by which each statistic must beat the trend, so that looking costs little power.
HANDICAPS = {"trend": 0.0, "curves": 0.6, "modulated": 0.6, "neighbours": 1.0}
_ROWS_TO_A_SLIGHT_TERM = 40  # with more, projecting a draw changes its statistic by about 1%
_SKEW = 4  # standard errors, from where a neighbour score's tail is longer than normal


class Statistic(Protocol):
    @property
    def name(self) -> str: ...

    def __call__(self, orders: Ints, which: Ints) -> Floats:
        """Return a row for each order of y, and a column for each of some features."""


class Projection:
    """Takes out the means of strata, and then what some terms explain."""

    def __init__(self, strata: Ints, known: Floats | None = None) -> None:
        n, self._strata, self._sizes = len(strata), strata, np.bincount(strata)
        self._members = sparse.csr_array((np.ones(n), (strata, np.arange(n))))
        self.design: Floats = np.zeros((0, n))
        if known is not None and len(known):
            self.design = orthonormal(self.left_of(known), 1e-9 * n)

    def left_of(self, terms: Floats) -> Floats:
        left = self._centred(terms)
        if len(self.design):
            left -= (left @ self.design.T) @ self.design
        return left

    def left_of_draws(self, permuted: Floats) -> Floats:
        """Do the same for permuted residuals, of which a design of few terms takes nothing."""
        if len(self.design) * _ROWS_TO_A_SLIGHT_TERM < len(self._strata):
            return self._centred(permuted)
        return self.left_of(permuted)

    def _centred(self, terms: Floats) -> Floats:
        means = self._sums(terms) / self._sizes
        return terms - (means if len(self._sizes) == 1 else means.take(self._strata, axis=1))

    def whitened(self, terms: Floats) -> Floats:
        """Return uncorrelated terms of variance 1 that span what is left."""
        n = len(self._strata)
        return orthonormal(self.left_of(terms), 1e-9 * n) * np.sqrt(n) if len(terms) else terms

    def variances(self, x_squares: Floats, y_squares: Floats) -> Floats:
        """Return those of the sums of products, over all orders within the strata."""
        return self._sums(x_squares) / np.maximum(self._sizes - 1, 1) @ self._sums(y_squares).T

    def _sums(self, terms: Floats) -> Floats:
        if len(self._sizes) == 1:
            return terms.sum(axis=1, keepdims=True)
        return (self._members @ terms.T).T


class Covariances:
    """The generalised covariance measure (Shah and Peters, 2020), summed over pairs of terms.

    ``x`` has the terms of all features, with their ``owners``, less the projection. Their variances
    sum to their degrees of freedom, and so do those of ``y``. Each order of y is projected afresh
    (Freedman and Lane, 1983).

    With ``is_robust``, each sum is divided by its own rows' variance, which holds even if x and y
    share a scale (White, 1980). That would cost rare events most of their power.
    """

    def __init__(
        self,
        name: str,
        x: Floats,
        owners: Ints,
        y: Floats,
        projection: Projection,
        is_robust: bool = False,
    ) -> None:
        self._is_robust = is_robust
        self.name, self._x, self._owners, self._y, self._projection = name, x, owners, y, projection
        self._x_squares = x**2
        self._x_shares, self._y_shares = self._x_squares.mean(axis=1), np.mean(y**2, axis=1)

    def __call__(self, orders: Ints, which: Ints) -> Floats:
        own: Ints | slice = np.flatnonzero(np.isin(self._owners, which))
        places, shares = np.searchsorted(which, self._owners[own]), self._x_shares[own]
        own = slice(None) if len(places) == len(self._x) else own
        x, x_squares = self._x[own], self._x_squares[own]
        y = self._projection.left_of_draws(
            self._y.take(orders, axis=1).reshape(-1, orders.shape[1])
        )
        variances = self._projection.variances(x_squares, y_squares := y**2) + 1e-9
        ratios = x_squares @ y_squares.T / variances
        inflation = np.maximum(ratios, 1) if self._is_robust else bennett_factor(ratios)
        deviances = (x @ y.T) ** 2 / variances / inflation
        by_term = self._y_shares @ deviances.reshape(len(x), len(self._y), len(orders))
        members = sparse.csr_array((shares, (places, np.arange(len(x)))), (len(which), len(x)))
        freedom = members.sum(axis=1) * self._y_shares.sum()
        # Wilson and Hilferty (1931): the cube root of chi-squared is nearly normal.
        variance = 2 / (9 * np.maximum(freedom, 0.5))
        return (np.cbrt((members @ by_term).T / (freedom + 1e-9)) - 1 + variance) / np.sqrt(
            variance
        )


class Neighbours(NamedTuple):
    """The plain KSG score, for dependence that no few terms show."""

    scores: Callable[[Ints, Ints], Floats]
    k: int
    n_rows: Ints  # of each feature
    name: str = "neighbours"

    def __call__(self, orders: Ints, which: Ints) -> Floats:
        return neighbour_deviates(self.scores(orders, which), self.k, self.n_rows[which])


def neighbour_deviates(scores: Floats, k: int, n_rows: Ints | Floats) -> Floats:
    """Return KSG scores as normal deviates, by their law among independent columns."""
    errors = NEIGHBOUR_ERROR / np.sqrt(k * n_rows)
    return _SKEW * np.arcsinh(scores / errors / _SKEW)
