"""Replace columns by what a polynomial of the other columns leaves of them.

Such a shear keeps volumes, and so the joint density, but it lays a thin curve or surface flat.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints, Mask
from .robust_fit import ROUNDING_ERROR, Fit, Regression

_THIN_CURVE = 0.05  # a second shear takes up whatever else such a column depends on
_OUTLIER_SCALES = 8  # in median absolute residuals: 5.4 standard deviations of normal noise


class Shear(NamedTuple):
    points: Floats
    inflation: Floats  # for each cell, what its residual was multiplied by
    log_shrinkage: float  # of the volume that holds the bulk of the rows
    is_outlier: Mask
    degrees: Ints  # how much the fits lean on each column
    widths: Floats  # of the columns before the shear
    responses: list[int]  # the columns that were replaced


def shear(points: Floats, n_fitted: int, noise: Floats, candidates: Sequence[int]) -> Shear:
    """Flatten some of the ``candidates`` among the columns, by fits to the first rows."""
    n = n_fitted
    sample = np.sort(points[:, : n : max(n // 500, 1)], axis=1)
    size = sample.shape[1]
    middle = sample[:, size // 2, None]
    widths = np.sort(np.abs(sample - middle), axis=1)[:, size // 2] + 1e-200
    flat = points - middle
    # A sentinel far from the rest must not set the scale of a polynomial.
    reach = 10 * (sample[:, size - 1 - size // 10, None] - sample[:, size // 10, None])
    predictors = np.minimum(np.maximum(flat, -reach), reach)
    is_usable = (predictors == flat).all(axis=0)
    is_usable[n:] = False
    lowest, highest = predictors[:, :n].min(axis=1), predictors[:, :n].max(axis=1)
    predictors -= (lowest + highest)[:, None] / 2
    predictors /= (highest - lowest)[:, None] / 2 + 1e-200

    scaled = flat / np.maximum(widths, 1e-60 * np.abs(flat[:, :n]).max(axis=1))[:, None]
    scaled = np.minimum(np.maximum(scaled, -1e60), 1e60)
    fits = _fit_in_turn(predictors, scaled, is_usable, candidates) if is_usable.sum() >= 5 else {}
    log_shrinkage, is_outlier = 0.0, np.zeros_like(is_usable)
    degrees, responses = np.zeros(len(points), dtype=int), []
    inflation = np.ones_like(flat)
    for j, fit in fits.items():
        # Noise hides the rounding error of an exact fit, which would look like more structure.
        floor = ROUNDING_ERROR * (1 + np.abs(scaled[j]))
        is_outlier |= np.abs(fit.residuals) > _OUTLIER_SCALES * fit.scale + floor
        if fit.degrees.any() and np.abs(scaled[j, :n]).max() < 1e59:
            flat[j] = widths[j] * (fit.residuals + floor * noise[j])
            inflation[j] = fit.inflation
            log_shrinkage += fit.log_shrinkage
            degrees += fit.degrees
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
        degrees = np.zeros(n_dims, dtype=int)
        degrees[columns] = fit.degrees
        return fit._replace(degrees=degrees)

    plain = {
        (i, j): regressions[i].fit(predictors[j, None])
        for i in candidates
        for j in remaining
        if i != j
    }

    @cache
    def curve(i: int, j: int) -> Fit:
        fit, reverse = plain[i, j], plain.get((j, i))
        # Where the reverse fit is thin and far better, refining this one is wasted work.
        if reverse is None or reverse.scale > min(fit.scale / 10, _THIN_CURVE):
            fit = regressions[i].refine(predictors[j, None], fit)
        return placed(fit, [j])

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
        if not fit.degrees.any():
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
    return not fit.degrees.any(), fit.log_shrinkage
