"""Weak scores with the noise of a smooth estimate, which falls as 1 / N rather than as its root."""

from functools import cache

import numpy as np

from .._columns.units import normal_quantiles
from .._regression.basis import as_columns, expand
from .._typing import Floats, Ints

NEIGHBOUR_ERROR = 1.4  # of an independent pair's score, times the root of k and of the rows
# Standard errors, past which the two estimates differ by more than noise, even in a wide table.
_CLEAR = 3.5
_USUAL_CURVE = 0.01  # nats, that curves add to a weak trend in real tables
_MOST_EXPLAINED = 0.9
_ROUGH = 0.3  # nats, at which a few functions may be wrong by as much as they find
_ROUGH_TREND = 1.0  # the same, if all that they find is a trend
_HIDDEN = 0.1  # of the neighbours' variance: fine structure too weak to stand out of their noise
_USUAL_K = 3  # more neighbours earn no more weight, so a score follows k only as their own does


@cache
def smooth_basis() -> Floats:
    """Return the basis functions of a normal column, at evenly spaced shares."""
    return expand(as_columns(normal_quantiles()[None])).terms


def steadied(
    scores: Floats, sizes: Ints | int, smooth: Floats, k: int, n_samples: int = 1
) -> Floats:
    """Weigh each neighbour score and its smooth estimate by the other's mean squared error.

    The result is ``(error * score + noise * estimate) / (error + noise)``. Here ``noise`` is the
    neighbours' variance, and ``error`` the smooth estimate's variance plus its squared bias. That
    bias is judged from the estimate's own size, and from what it differs by beyond the noise.

    Parameters
    ----------
    scores, sizes : ndarray of shape (n_pairs,)
        The neighbour estimates, and the complete rows of each pair.
    smooth : ndarray of shape (5, n_pairs)
        The summed squared correlations of the two sides' basis functions, and their degrees of
        freedom; the chance that two rows differ on both sides, which scales the neighbours' noise;
        and the parts of the first two that belong to the linear functions.
    n_samples : int
        The number of samples of the rows whose scores the caller averages.
    """
    n = np.maximum(sizes, 2)
    squares, freedom, chance_to_differ, of_trend, trend_freedom = smooth

    # Both are chi-squared less its mean in noise. In those units a nat is 2 n.
    trend = of_trend * (n - 1) - trend_freedom
    curves = squares * (n - 1) - freedom - trend

    # On few rows, the noise of so many functions would drown a trend. So their sum is shrunk,
    # unless it is clear.
    curve_freedom = freedom - trend_freedom
    beyond_chance = np.maximum(curves**2 - _clear_excess(curve_freedom) ** 2, 0)
    signal = (2 * n * n_samples * _USUAL_CURVE) ** 2 + beyond_chance
    curves *= signal / (signal + 2 * curve_freedom)

    explained = (trend + curves) / np.maximum(n - 1 - freedom, 1)
    estimates = -0.5 * np.log1p(-np.minimum(np.maximum(explained, -1), _MOST_EXPLAINED))

    variance = NEIGHBOUR_ERROR**2 * chance_to_differ / n  # of a score with one neighbour
    noise = variance / min(k, _USUAL_K)
    differences = scores - estimates
    unexplained = np.maximum(differences**2 - _CLEAR**2 * variance / k, 0)

    # Where curves show, finer ones may follow. A plain trend hides much less.
    of_curves = np.minimum(np.maximum(curves / (2 * n), 0), np.abs(estimates))
    share_missed = of_curves / _ROUGH + estimates / _ROUGH_TREND
    squared_bias = unexplained + (share_missed * estimates) ** 2 + _HIDDEN * noise
    error = squared_bias + trend_freedom / 2 / n**2
    return scores - differences * (freedom > 0) * noise / (noise + error + 1e-300)


def _clear_excess(freedom: Floats) -> Floats:
    """Return by how much chi-squared passes its mean at ``_CLEAR`` (Wilson and Hilferty, 1931)."""
    variance = 2 / (9 * np.maximum(freedom, 1))
    return freedom * ((1 - variance + _CLEAR * np.sqrt(variance)) ** 3 - 1)
