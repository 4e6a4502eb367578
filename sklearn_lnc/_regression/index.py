"""A curve of a weighted sum of many columns: the single-index model (Ichimura, 1993)."""

import numpy as np

from .._typing import Floats
from .basis import principal_axes, splines, standardised

_N_STEPS = 4  # of Gauss and Newton, which converge quadratically
_ROWS_TO_A_KNOT, _MOST_KNOTS = 40, 16
_CHANCE = 4  # squared z for each line, that the best direction reaches in pure noise


def curve_of(index: Floats, n: int) -> Floats:
    return splines(index, n, min(n // _ROWS_TO_A_KNOT + 2, _MOST_KNOTS))


def least_squares(terms: Floats, target: Floats) -> Floats:
    """Return the slopes on centred terms, which may be collinear, from the rows of the target."""
    fitted = terms[:, : target.shape[-1]]
    gram = fitted @ fitted.T
    gram[np.diag_indices_from(gram)] += 1e-12 * gram.trace() + 1e-300
    return np.linalg.solve(gram, fitted @ target.T).T


def index_terms(lines: Floats, target: Floats) -> tuple[Floats, Floats] | None:
    """Return such a curve with its derivatives, and the weights, if it clearly beats a plane.

    With the derivatives, a fit on other rows finds the weights afresh. The search starts from
    the plane's direction, or from the principal Hessian one (Li, 1992), which sees an even curve.
    """
    n = len(target)
    slopes = least_squares(lines, target)
    left = target - slopes @ lines[:, :n]
    variances, axes = principal_axes(lines[:, :n] @ lines[:, :n].T / n)
    whitening = axes.T / np.sqrt(np.maximum(variances, 1e-6))[:, None]
    bends, turns = principal_axes(whitening @ (lines[:, :n] * left @ lines[:, :n].T) @ whitening.T)

    def gain(direction: Floats) -> float:
        curve = curve_of(direction @ lines[:, :n], n)
        return float(np.sum((least_squares(curve, left) @ curve) ** 2) / np.mean(left**2 + 1e-30))

    starts = [slopes, turns[:, np.abs(bends).argmax()] @ whitening]
    gains = list(map(gain, starts))
    if max(gains) < _CHANCE * len(lines) + 2 * _MOST_KNOTS:
        return None
    direction = starts[int(np.argmax(gains))]
    for _ in range(_N_STEPS):
        index = direction @ lines
        curve = curve_of(index, n)
        grid = np.linspace(index[:n].min(), index[:n].max(), 20 * _MOST_KNOTS)
        order = np.argsort(index[:n])
        values = np.interp(grid, index[order], (least_squares(curve, target) @ curve)[order])
        turning = np.interp(index, grid, np.gradient(values, grid)) * lines
        turning -= turning[:, :n].mean(axis=1, keepdims=True)
        terms = np.concatenate([curve, turning])
        step = least_squares(terms, target)[len(curve) :]
        # A step along the direction only stretches the index, which the curve takes up.
        direction = direction + step - direction * (step @ direction) / (direction @ direction)
    return standardised(terms, n), direction
