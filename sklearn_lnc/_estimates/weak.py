"""Weak scores with the noise of a smooth estimate, which falls as 1 / N rather than as its root."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from .._regression.basis import as_columns, expand
from .._typing import Floats, Ints

NEIGHBOUR_ERROR = 1.4  # of an independent pair's score, times the root of k and of the rows
_CLEAR = 2  # standard errors, past which the two estimates differ by more than noise
_ROUGH = 0.3  # nats, at which a few functions may be wrong by as much as they find
_HIDDEN = 0.1  # of the neighbours' variance: fine structure too weak to stand out of their noise
_USUAL_K = 3  # more neighbours earn no more weight, so a score follows k only as their own does
_N_SHARES = 1024


@cache
def smooth_basis() -> Floats:
    """Return the basis functions of a normal column, at evenly spaced shares."""
    scores = ndtri((np.arange(_N_SHARES) + 0.5) / _N_SHARES)
    return expand(as_columns(scores[None])).terms


def steadied(scores: Floats, sizes: Ints | int, smooth: Floats, k: int) -> Floats:
    """Weigh each neighbour score and its smooth estimate by the other's mean squared error.

    ``smooth`` is as from the kernel. Its bias is judged from its own size, and from what it differs
    by beyond the neighbours' noise.
    """
    squares, freedom, differ = smooth
    n = np.maximum(sizes, 2)
    explained = np.minimum((squares * (n - 1) - freedom) / np.maximum(n - 1 - freedom, 1), 0.9)
    estimates = -0.5 * np.log1p(-np.maximum(explained, -1))
    variance, gaps = NEIGHBOUR_ERROR**2 * differ / n, scores - estimates
    noise = variance / min(k, _USUAL_K)
    clear = np.where(gaps > 0, _CLEAR, 2 * _CLEAR)  # a few functions seldom see more than is there
    error = np.maximum(gaps**2 - clear**2 * variance / k, 0) + (estimates**2 / _ROUGH) ** 2
    error += freedom / 2 / n**2 + _HIDDEN * noise
    return scores - gaps * (freedom > 0) * noise / (noise + error + 1e-300)
