"""What a test looks at. Each statistic gives about a standard normal deviate under independence."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .._formulas.chance import chance_score
from .._regression.evidence import bennett_factor
from .._regression.residualizer import Residualizer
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


class Covariances:
    """The generalised covariance measure (Shah and Peters, 2020), summed over pairs of terms.

    ``x`` has the terms of all features, with their ``owners``, as residuals. Their variances
    sum to their degrees of freedom, and so do those of ``y``. Each order of y is regressed afresh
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
        fit: Residualizer,
        shares_left: Floats | None = None,
    ) -> None:
        self.name, self._x, self._owners, self._y, self._fit = name, x, owners, y, fit
        self._x_squares, self._shares_left = x**2, shares_left
        self._x_degrees_of_freedom = self._x_squares.mean(axis=1)
        self._y_degrees_of_freedom = np.mean(y**2, axis=1)

    def __call__(self, orders: Ints, which: Ints) -> Floats:
        own: Ints | slice = np.flatnonzero(np.isin(self._owners, which, kind="table"))
        places = np.searchsorted(which, self._owners[own])
        x_degrees_of_freedom = self._x_degrees_of_freedom[own]
        own = slice(None) if len(places) == len(self._x) else own
        x, x_squares = self._x[own], self._x_squares[own]
        permuted = self._y.take(orders, axis=1).reshape(-1, orders.shape[1])
        fit = self._fit
        are_terms_slight = fit.n_terms * _ROWS_TO_A_SLIGHT_TERM < len(fit.cells)
        y = fit.centred(permuted) if are_terms_slight else fit.left_of(permuted)
        y_squares = np.square(y, out=permuted)

        # The variance of each sum of products, over all the orders within the cells.
        x_variances = fit.cell_sums(x_squares) / np.maximum(fit.cell_sizes - 1, 1)
        variances = x_variances @ fit.cell_sums(y_squares).T + 1e-9
        if self._shares_left is None:
            inflation = bennett_factor(x_squares @ y_squares.T / variances)
        else:
            inflation = np.maximum(x_squares / self._shares_left @ y_squares.T / variances, 1)
        squared_z = (x @ y.T) ** 2 / variances / inflation

        by_term = self._y_degrees_of_freedom @ squared_z.reshape(len(x), len(self._y), len(orders))
        by_feature = np.zeros((len(which), len(orders)))
        np.add.at(by_feature, places, by_term * x_degrees_of_freedom[:, None])
        degrees_of_freedom = (
            np.bincount(places, x_degrees_of_freedom, len(which)) * self._y_degrees_of_freedom.sum()
        )
        # Wilson and Hilferty (1931): the cube root of chi-squared is nearly normal.
        variance = 2 / (9 * np.maximum(degrees_of_freedom, 0.5))
        roots = np.cbrt(by_feature.T / (degrees_of_freedom + 1e-9))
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
    errors = chance_score(n_rows, n_errors=1, k=k)
    return _SKEW * np.arcsinh(scores / errors / _SKEW)
