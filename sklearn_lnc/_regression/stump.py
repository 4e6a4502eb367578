"""The regression stump, a jump at one value of one variable, that adds most to a fit."""

import numpy as np

from .._typing import Floats
from .ridge import Ridge

_LEAST_SIDE = 3  # rows on either side of the jump; with fewer it would only fit outliers


def best_stump(fit: Ridge, values: Floats) -> tuple[float, float]:
    """Return a threshold on ``values``, and the squared z of the indicator of lying above it.

    Sums over the rows below each threshold are running sums, so all thresholds cost one pass.
    """
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    roots = fit.weighted(np.ones((1, fit.n_rows)))[0, order]
    with_residual = np.cumsum(fit.residual[:, order] * roots, axis=1)
    with_design = np.cumsum(fit.directions[:, order] * roots, axis=1)
    lengths_left = np.cumsum(roots**2) - np.einsum("ij,ij->j", with_design, with_design)
    variances = np.mean(fit.residual**2, axis=1, keepdims=True) + 1e-300
    scores = np.sum(with_residual**2 / variances, axis=0) / np.maximum(lengths_left, 0.5)

    is_allowed = np.r_[ordered[1:] > ordered[:-1], False]
    is_allowed[: _LEAST_SIDE - 1] = is_allowed[-_LEAST_SIDE:] = False
    best = int(np.argmax(scores * is_allowed))
    next_value = ordered[min(best + 1, len(ordered) - 1)]
    return float((ordered[best] + next_value) / 2), float(scores[best] * is_allowed[best])
