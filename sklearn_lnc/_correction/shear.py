"""Replace columns by what a polynomial of the other columns leaves of them.

Such a shear keeps volumes, and so the joint density, but it lays a thin curve or surface flat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._typing import Floats, Mask
from .robust_fit import ROUNDING_ERROR, Fit, Regression

_THIN_CURVE = 0.05  # a second shear takes up whatever else such a column depends on
_OUTLIER_SCALES = 8  # in median absolute residuals: 5.4 standard deviations of normal noise


class Shear(NamedTuple):
    points: Floats
    inflation: Floats  # for each cell, what its residual was multiplied by
    log_shrinkage: float  # of the volume that holds the bulk of the rows
    is_outlier: Mask
    degrees: list[int]  # how much the fits lean on each column
    widths: Floats  # of the columns before the shear
    responses: list[int]  # the columns that were replaced


def shear(points: Floats, n_fitted: int, noise: Floats, candidates: Sequence[int]) -> Shear:
    """Flatten some of the ``candidates`` among the columns, by fits to the first rows."""
    flat, predictors, scaled, widths, is_usable = _kernels.scale_for_fits(points, n_fitted)
    has_enough = np.count_nonzero(is_usable) >= 5
    fits = _fit_in_turn(predictors, scaled, is_usable, candidates) if has_enough else {}
    log_shrinkage, is_outlier = 0.0, np.zeros(len(is_usable), dtype=bool)
    degrees, responses = [0] * len(points), []
    inflation = np.ones(flat.shape)
    for j, fit in fits.items():
        # Noise hides the rounding error of an exact fit, which would look like more structure.
        sizes = np.abs(scaled[j])
        floor = ROUNDING_ERROR * (1 + sizes)
        is_outlier |= np.abs(fit.residuals) > _OUTLIER_SCALES * fit.scale + floor
        if any(fit.degrees) and sizes[:n_fitted].max() < 1e59:
            flat[j] = widths[j] * (fit.residuals + floor * noise[j])
            inflation[j] = fit.inflation
            log_shrinkage += fit.log_shrinkage
            degrees = [a + b for a, b in zip(degrees, fit.degrees)]
            responses.append(j)
    return Shear(flat, inflation, log_shrinkage, is_outlier, degrees, widths, responses)


def _fit_in_turn(
    predictors: Floats, responses: Floats, is_usable: Mask, candidates: Sequence[int]
) -> dict[int, Fit]:
    """Take the best explained candidate, then the best of the rest without it, and so on."""
    n_dims = len(predictors)
    regressions = {j: Regression(responses[j], is_usable) for j in candidates}
    remaining = list(range(n_dims))

    def placed(fit: Fit, columns: list[int]) -> Fit:
        degrees = dict(zip(columns, fit.degrees))
        return fit._replace(degrees=[degrees.get(j, 0) for j in range(n_dims)])

    plain = {
        (i, j): regressions[i].fit(predictors[j, None])
        for i in candidates
        for j in remaining
        if i != j
    }

    curves: dict[tuple[int, int], Fit] = {}

    def curve(i: int, j: int) -> Fit:
        if (i, j) not in curves:
            fit, reverse = plain[i, j], plain.get((j, i))
            # Where the reverse fit is thin and far better, refining this one is wasted work.
            if reverse is None or reverse.scale > min(fit.scale / 10, _THIN_CURVE):
                fit = regressions[i].refine(predictors[j, None], fit)
            curves[i, j] = placed(fit, [j])
        return curves[i, j]

    def offer(response: int) -> tuple[Fit, bool]:
        """Return the best quick fit, and whether it is the sketch of a surface."""
        others = [j for j in remaining if j != response]
        fit = min((curve(response, j) for j in others), key=_merit)
        if len(others) == 1 or fit.scale < _THIN_CURVE:
            return fit, False
        sketch = placed(regressions[response].sketch(predictors[others]), others)
        return (sketch, True) if np.count_nonzero(sketch.degrees) > 1 else (fit, False)

    chosen: dict[int, Fit] = {}
    offers: dict[int, tuple[Fit, bool]] = {}
    while len(remaining) > 1 and (waiting := [j for j in candidates if j in remaining]):
        offers |= {j: offer(j) for j in waiting if j not in offers}
        best = min(waiting, key=lambda j: _merit(offers[j][0]))
        fit, is_sketch = offers[best]
        if not any(fit.degrees):
            # They flatten nothing, but they do point out outliers.
            return chosen or {j: fit for j, (fit, _) in offers.items()}
        remaining.remove(best)
        if is_sketch:
            surface = regressions[best].fit(predictors[remaining])
            surface = regressions[best].refine(predictors[remaining], surface)
            fit = min(
                placed(surface, remaining), fit, *(curve(best, j) for j in remaining), key=_merit
            )
        chosen[best] = fit
        offers = {j: each for j, each in offers.items() if not each[0].degrees[best]}
    return chosen


def _merit(fit: Fit) -> tuple[bool, float]:
    return not any(fit.degrees), fit.log_shrinkage
