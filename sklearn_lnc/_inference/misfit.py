"""Signs that both regressions of a test have missed the same function of Z.

All is in standard errors of the test's statistic. The rows must be in a random order.
"""

import numpy as np

from .._regression.predictors import nearest_rows
from .._typing import Floats
from .nuisance import SharedTerms

_N_NEIGHBOURS, _MOST_CHECKED_ROWS = 6, 20_000
_N_LEVERAGE_ROWS = 300  # they tell the mean leverage closely enough for a small correction
# The misfit from which a bias is allowed for, and the bias for each further standard error of it.
_SOME_MISFIT, _BIAS_TO_MISFIT = 0.5, 0.7
PLAIN_MISFIT = 3  # from here on it is too large to be allowed for
_MOST_CHECKED_COLUMNS = 3  # in more, the nearest rows are too far to show a misfit
# The covariance that curves and products take out: from where it is beyond chance, and up to where
# they may leave as much again. One that is far larger is also well fitted.
_SOME_CURVES, _MOST_LEFT = 1, 4


def shared_misfit(residuals: Floats, coordinates: Floats, shared: SharedTerms) -> float:
    """Return how far x's residual on one row goes with y's on the rows that are near it in Z.

    A missed function of Z has that effect, and a true effect of x has not. The sign is positive if
    they go together in the same direction as on the rows themselves. ``residuals`` has shape
    (2, n_rows), and ``coordinates`` has the numeric columns of Z.
    """
    n_terms, n_rows = shared.values.shape
    nearest = nearest_rows(coordinates[:, :_MOST_CHECKED_ROWS], min(_N_NEIGHBOURS, n_rows - 1))
    x, y = residuals[:, : len(nearest)]
    between_neighbours = np.mean(x[:, None] * y[nearest] + y[:, None] * x[nearest]) / 2
    on_own_rows = np.mean(x * y)

    # A fit makes the residuals of neighbours differ, by what it took of each one's own noise.
    sampled = nearest[:_N_LEVERAGE_ROWS]
    of_neighbours = shared.values[:, sampled].mean(axis=2)
    leverage = np.sum(shared.values[:, : len(sampled)] * of_neighbours) / n_rows / len(sampled)
    share_left = max(1 - n_terms / n_rows, 0.1)
    excess = between_neighbours + on_own_rows * leverage / share_left

    n_distinct = 1.2 * nearest.size  # products; there are twice n k, but most neighbours are mutual
    return float(np.sign(on_own_rows) * excess * np.sqrt(n_distinct))


def bias_of(misfit: float) -> float:
    """Return what a misfit that neighbours show may add to a statistic."""
    return _BIAS_TO_MISFIT * max(misfit - _SOME_MISFIT, 0)


def unseen_bias(sides: Floats, shared: SharedTerms, n_columns: int) -> float:
    """Return what may be left of a condition of more numeric columns than neighbours can check.

    Curves and products only approximate a function of many columns. So if they took some of the
    two sides' covariance out, as much again may be left. ``sides`` has shape (2, n_rows).
    """
    if n_columns <= _MOST_CHECKED_COLUMNS:
        return 0.0
    n_terms, n_rows = shared.values.shape
    slopes = sides @ shared.values.T / n_rows
    x, y = sides - slopes @ shared.values
    n_free = n_rows - n_terms
    x_slopes, y_slopes = slopes[:, shared.n_simple :]
    by_chance = len(x_slopes) * (x @ y) / n_free  # every term takes a share of a true effect
    standard_error = np.sqrt((x @ x) * (y @ y) / n_free)
    taken = abs(n_rows * x_slopes @ y_slopes - by_chance) / (standard_error + 1e-300)
    return float(min(taken, _MOST_LEFT)) if taken > _SOME_CURVES else 0.0
