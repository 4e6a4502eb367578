"""Signs that both regressions of a test have missed the same function of Z.

All is in standard errors of the test's statistic. The rows must be in a random order. ``x`` and
``y`` have a row for each column of that side. The thresholds were set on the random designs of the
benchmarks.
"""

import numpy as np

from .._regression.basis import principal_axes
from .._regression.predictors import nearest_rows
from .._regression.residualizer import Residualizer
from .._typing import Floats, Ints

_N_NEIGHBOURS, _MOST_CHECKED_ROWS = 6, 20_000
_N_LEVERAGE_PAIRS = 2000  # they tell the mean leverage closely enough for a small correction
# Each pair of a row and a neighbour gives two products. But four in five neighbours are mutual,
# and then both products are counted twice.
_PRODUCTS_TO_A_PAIR = 1.2
# The misfit from which a bias is allowed for, and the bias for each further standard error of it.
_SOME_MISFIT, _BIAS_TO_MISFIT = 0.5, 0.7
PLAIN_MISFIT = 3  # from here on it is too large to be allowed for
_MOST_CHECKED_COLUMNS = 3  # in more, the nearest rows are too far to show a misfit
# The covariance that curves and products take out: from where it is beyond chance, and up to where
# they may leave as much again. One that is far larger is also well fitted.
_SOME_CURVES, _MOST_LEFT = 1, 4


class NeighbourCheck:
    """Sets x's residual on each row beside y's on the rows that are nearest in Z.

    A function of Z that both fits have missed makes the two go together, and a true effect of x
    does not. Rows of one group share more than Z, so they are not compared.
    """

    def __init__(self, coordinates: Floats, terms: Floats, groups: Ints | None) -> None:
        """``coordinates`` has the numeric columns of Z, and ``terms`` those of the fits."""
        n_terms, n_rows = terms.shape
        rows, others = _pairs_among(np.arange(min(n_rows, _MOST_CHECKED_ROWS)), coordinates)
        if groups is not None:
            is_apart = groups[rows] != groups[others]
            if is_apart.mean() > 0.5:
                rows, others = rows[is_apart], others[is_apart]
            else:  # Z describes the groups, so one row stands for each
                rows, others = _pairs_among(np.unique(groups, return_index=True)[1], coordinates)
        self._rows, self._others = rows, others

        # A fit makes the residuals of neighbours differ, by what it took of each one's own noise.
        first, second = (terms[:, each[:_N_LEVERAGE_PAIRS]] for each in (rows, others))
        leverage = np.vdot(first, second) / first.shape[1] / n_rows
        self._share_taken = leverage / max(1 - n_terms / n_rows, 0.1)

    def misfit(self, x: Floats, y: Floats) -> float:
        """Return how far neighbours go together, in the direction that the rows themselves do."""
        rows, others = self._rows, self._others
        x, y = _whitening(x) @ x, _whitening(y) @ y
        on_own_rows = x @ y.T / x.shape[1]
        sums = x[:, rows] @ y[:, others].T + x[:, others] @ y[:, rows].T
        excess = sums / (2 * len(rows)) + self._share_taken * on_own_rows
        return _along(on_own_rows, excess) * np.sqrt(_PRODUCTS_TO_A_PAIR * len(rows))


def bias_of(misfit: float) -> float:
    """Return what a misfit that neighbours show may add to a statistic."""
    return _BIAS_TO_MISFIT * max(misfit - _SOME_MISFIT, 0)


def unseen_bias(x: Floats, y: Floats, fit: Residualizer, n_columns: int) -> float:
    """Return what may be left of a condition of more numeric columns than neighbours can check.

    Curves and products only approximate a function of many columns. So if they took some of the
    two sides' covariance out, as much again may be left. Here the sides are not yet residuals.
    """
    if n_columns <= _MOST_CHECKED_COLUMNS:
        return 0.0
    n_terms, n_rows = fit.terms.shape

    def slopes_and_residuals(side: Floats) -> tuple[Floats, Floats]:
        slopes = side @ fit.terms.T / n_rows
        residuals = side - slopes @ fit.terms
        whitening = _whitening(residuals)
        return whitening @ slopes[:, fit.n_simple :], whitening @ residuals

    (x_slopes, x), (y_slopes, y) = slopes_and_residuals(x), slopes_and_residuals(y)
    left, n_free = x @ y.T / n_rows, n_rows - n_terms
    by_chance = left * x_slopes.shape[1] / n_free  # every term takes a share of a true effect
    taken = abs(_along(left, x_slopes @ y_slopes.T - by_chance)) * np.sqrt(n_free)
    return float(min(taken, _MOST_LEFT)) if taken > _SOME_CURVES else 0.0


def _pairs_among(rows: Ints, coordinates: Floats) -> tuple[Ints, Ints]:
    """Pair each of some rows with each of its nearest among them."""
    nearest = nearest_rows(coordinates[:, rows], min(_N_NEIGHBOURS, len(rows) - 1))
    return rows.repeat(nearest.shape[1]), rows[nearest.ravel()]


def _whitening(residuals: Floats) -> Floats:
    """Return the matrix that makes residuals uncorrelated, with a variance of 1."""
    variances, axes = principal_axes(residuals @ residuals.T / residuals.shape[1])
    is_real = variances > 1e-12 * variances.max()
    return (axes[:, is_real] / np.sqrt(variances[is_real])).T


def _along(direction: Floats, covariances: Floats) -> float:
    """Project one matrix of covariances on another. Of single columns, only the sign counts."""
    return float(np.vdot(direction, covariances) / (np.linalg.norm(direction) + 1e-300))
