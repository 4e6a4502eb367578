"""What a test looks at. Each statistic gives about a standard normal deviate under independence."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from .._estimates.pairs.weak import NEIGHBOUR_ERROR
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._regression.basis import orthonormal, principal_axes
from .._regression.evidence import bennett_factor
from .._typing import Floats, Ints

# Standard errors by which each statistic must beat the trend, so that looking costs little power.
HANDICAPS = {"trend": 0.0, "curves": 0.6, "modulated": 0.6, "neighbours": 1.0}
_ROWS_TO_A_SLIGHT_TERM = 40  # with more, projecting a draw changes its statistic by about 1%
_SPANNED = 1e-9  # of a term's variance; if the strata leave less, that is rounding error
_SKEW = 4  # standard errors, from where a neighbour score's tail is longer than normal


class Statistic(Protocol):
    @property
    def name(self) -> str: ...

    def __call__(self, orders: Ints, which: Ints) -> Floats:
        """Return a row for each order of y, and a column for each of some features."""


class Projection:
    """Takes out the means of strata, and then what some ``known`` terms explain.

    The terms may fill much of the memory, so they are never copied. They are centred and made
    orthonormal through their inner products.
    """

    def __init__(self, strata: Ints, known: Floats | None = None) -> None:
        n_rows, self._strata, self._sizes = len(strata), strata, np.bincount(strata)
        self._members = sparse.csr_array((np.ones(n_rows), (strata, np.arange(n_rows))))
        self._known = np.zeros((0, n_rows)) if known is None else known
        self._known_means = np.empty((len(self._known), len(self._sizes)))
        for part in cut(len(self._known), BATCH_CELLS // n_rows):
            self._known_means[part] = self._sums(self._known[part]) / self._sizes
        between = (self._known_means * self._sizes) @ self._known_means.T
        squares, axes = principal_axes(self._known @ self._known.T - between)
        kept = squares > _SPANNED * n_rows
        self._whitening = axes[:, kept] / np.sqrt(squares[kept])
        self.n_terms = int(kept.sum())

    def left_of(self, terms: Floats) -> Floats:
        if not self.n_terms:
            return self._centred(terms)
        sums = self._sums(terms)
        within = terms @ self._known.T - sums @ self._known_means.T
        slopes = within @ self._whitening @ self._whitening.T
        left = slopes @ self._known
        np.subtract(terms, left, out=left)
        left -= self._on_rows(sums / self._sizes - slopes @ self._known_means)
        return left

    def left_of_draws(self, permuted: Floats) -> Floats:
        """Do the same for permuted residuals, of which a design of few terms takes nothing."""
        if self.n_terms * _ROWS_TO_A_SLIGHT_TERM < len(self._strata):
            return self._centred(permuted)
        return self.left_of(permuted)

    def _centred(self, terms: Floats) -> Floats:
        return terms - self._on_rows(self._sums(terms) / self._sizes)

    def _on_rows(self, by_stratum: Floats) -> Floats:
        return by_stratum if len(self._sizes) == 1 else by_stratum.take(self._strata, axis=1)

    def whitened(self, terms: Floats) -> Floats:
        """Return uncorrelated terms of variance 1 that span what is left."""
        n = len(self._strata)
        return orthonormal(self.left_of(terms), _SPANNED * n) * np.sqrt(n) if len(terms) else terms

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

    With ``shares_left``, the test is robust: each sum is divided by its own rows' variance, which
    holds even if x and y share a scale (White, 1980). The rows at the edge of Z often have the most
    noise, and the fit hides the most of it. So each row's variance is divided by the share of it
    that the fit left (MacKinnon and White, 1985).
    """

    def __init__(
        self,
        name: str,
        x: Floats,
        owners: Ints,
        y: Floats,
        projection: Projection,
        shares_left: Floats | None = None,
    ) -> None:
        self.name, self._x, self._owners, self._y, self._projection = name, x, owners, y, projection
        self._x_squares, self._shares_left = x**2, shares_left
        self._x_freedom, self._y_freedom = self._x_squares.mean(axis=1), np.mean(y**2, axis=1)

    def __call__(self, orders: Ints, which: Ints) -> Floats:
        own: Ints | slice = np.flatnonzero(np.isin(self._owners, which, kind="table"))
        places, x_freedom = np.searchsorted(which, self._owners[own]), self._x_freedom[own]
        own = slice(None) if len(places) == len(self._x) else own
        x, x_squares = self._x[own], self._x_squares[own]
        permuted = self._y.take(orders, axis=1).reshape(-1, orders.shape[1])
        y = self._projection.left_of_draws(permuted)
        y_squares = np.square(y, out=permuted)

        variances = self._projection.variances(x_squares, y_squares) + 1e-9
        if self._shares_left is None:
            inflation = bennett_factor(x_squares @ y_squares.T / variances)
        else:
            inflation = np.maximum(x_squares / self._shares_left @ y_squares.T / variances, 1)
        squared_z = (x @ y.T) ** 2 / variances / inflation

        by_term = self._y_freedom @ squared_z.reshape(len(x), len(self._y), len(orders))
        by_feature = np.zeros((len(which), len(orders)))
        np.add.at(by_feature, places, by_term * x_freedom[:, None])
        freedom = np.bincount(places, x_freedom, len(which)) * self._y_freedom.sum()
        # Wilson and Hilferty (1931): the cube root of chi-squared is nearly normal.
        variance = 2 / (9 * np.maximum(freedom, 0.5))
        roots = np.cbrt(by_feature.T / (freedom + 1e-9))
        return (roots - 1 + variance) / np.sqrt(variance)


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
