"""A curve of a weighted sum of many terms: the single-index model (Ichimura, 1993)."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .basis import Scaling, principal_axes
from .recipes import Recipe, Rows, Splines, Terms, combined, evaluate_all, functions_in
from .ridge import least_squares

_N_STEPS = 4  # of Gauss and Newton, which converge quadratically
_SETTLED = 0.01  # of the error; the derivatives among the terms make up for so small a step
_ROWS_TO_A_KNOT, _MOST_KNOTS = 40, 16
_CHANCE = 4  # squared z for each term, that the best direction reaches in pure noise


class IndexCurve(NamedTuple):
    """The splines of an index, and then the derivatives of the fitted curve by each weight.

    With the derivatives, a linear fit on other rows finds the weights afresh.
    """

    inner: tuple[Recipe, ...]  # of the terms that are summed
    weights: Floats
    splines: Splines
    grid: Floats  # of the index
    slopes: Floats  # of the curve, on that grid
    scaling: Scaling  # of the derivatives

    @property
    def functions(self) -> Ints:
        return functions_in(self.inner)

    def evaluate(self, rows: Rows) -> Floats:
        inner = evaluate_all(self.inner, rows)
        index = combined(self.weights, inner)
        derivatives = self.scaling.apply(np.interp(index, self.grid, self.slopes) * inner)
        return np.concatenate([self.splines.at(index), derivatives])


def curve_of(index: Floats) -> tuple[Splines, Floats]:
    return Splines.fit(index, min(len(index) // _ROWS_TO_A_KNOT + 2, _MOST_KNOTS))


def single_index(
    inner: Terms, target: Floats, is_lenient: bool = False
) -> tuple[Terms, Floats] | None:
    """Return the model's terms and the index's weights, or None unless it clearly beats a plane.

    ``target`` has shape (n_rows,). With ``is_lenient``, it need only beat what noise often gives.
    """
    weights = _start(inner.values, target, is_lenient)
    if weights is None:
        return None
    for _ in range(_N_STEPS):
        terms, scales = _linearised(inner, weights, target)
        slopes = least_squares(terms.values, target)
        step, errors = slopes[-len(weights) :] / scales, target - slopes @ terms.values
        # A step along the weights only stretches the index, which the curve takes up.
        turn = step - weights * (step @ weights) / (weights @ weights)
        weights = weights + turn
        if np.sum((turn * scales) ** 2) < _SETTLED * np.mean(errors**2):
            break
    return terms, weights


def _start(inner: Floats, target: Floats, is_lenient: bool) -> Floats | None:
    """Try the plane's direction, and the principal Hessian one (Li, 1992) for an even curve."""
    slopes = least_squares(inner, target)
    residual = target - slopes @ inner
    variances, axes = principal_axes(inner @ inner.T / len(target))
    whitening = axes.T / np.sqrt(np.maximum(variances, 1e-6))[:, None]
    hessian = whitening @ (inner * residual @ inner.T) @ whitening.T
    curvatures, directions = principal_axes(hessian)
    starts = [slopes, directions[:, np.abs(curvatures).argmax()] @ whitening]

    curves = [curve_of(weights @ inner)[1] for weights in starts]
    explained = [np.sum((least_squares(curve, residual) @ curve) ** 2) for curve in curves]
    gains = np.array(explained) / np.mean(residual**2 + 1e-30)  # as squared z
    usual_in_noise = len(curves[0]) + _CHANCE / 2 * len(inner)
    to_beat = usual_in_noise if is_lenient else _CHANCE * len(inner) + 2 * _MOST_KNOTS
    return starts[int(np.argmax(gains))] if max(gains) >= to_beat else None


def _linearised(inner: Terms, weights: Floats, target: Floats) -> tuple[Terms, Floats]:
    """Return the terms at some weights, and by what each derivative was divided."""
    index = weights @ inner.values
    splines, curve = curve_of(index)
    fitted = least_squares(curve, target) @ curve
    order, grid = np.argsort(index), np.linspace(index.min(), index.max(), 20 * _MOST_KNOTS)
    slopes = np.gradient(np.interp(grid, index[order], fitted[order]), grid)
    scaling, derivatives = Scaling.fit(np.interp(index, grid, slopes) * inner.values)
    recipe = IndexCurve(inner.recipes, weights, splines, grid, slopes, scaling)
    scales = (scaling.units * scaling.deviations)[:, 0]
    return Terms(np.concatenate([curve, derivatives]), (recipe,)), scales
