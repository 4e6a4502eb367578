"""Fit: replace columns by what a polynomial of the other columns leaves of them.

Such a shear keeps volumes, and so the joint density, but it lays a thin curve or surface flat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._typing import Floats, Mask
from .regression import Fit, Regression
from .rules import RULES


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
    has_enough = np.count_nonzero(is_usable) >= RULES.smallest_piece - 1
    fits = _Choice(predictors, scaled, is_usable, candidates).fits() if has_enough else {}
    log_shrinkage, is_outlier = 0.0, np.zeros(len(is_usable), dtype=bool)
    degrees, responses = [0] * len(points), []
    inflation = np.ones(flat.shape)
    for j, fit in fits.items():
        # Noise hides the rounding error of an exact fit, which would look like more structure.
        sizes = np.abs(scaled[j])
        floor = RULES.rounding_error * (1 + sizes)
        is_outlier |= np.abs(fit.residuals) > RULES.outlier_scales * fit.scale + floor
        if any(fit.degrees) and sizes[:n_fitted].max() < 1e59:
            flat[j] = widths[j] * (fit.residuals + floor * noise[j])
            inflation[j] = fit.inflation
            log_shrinkage += fit.log_shrinkage
            degrees = [a + b for a, b in zip(degrees, fit.degrees)]
            responses.append(j)
    return Shear(flat, inflation, log_shrinkage, is_outlier, degrees, widths, responses)


class _Choice:
    """Which candidates to replace: the best explained, then the best of the rest without it."""

    def __init__(
        self, predictors: Floats, responses: Floats, is_usable: Mask, candidates: Sequence[int]
    ) -> None:
        self._predictors, self._candidates = predictors, candidates
        self._regressions = {j: Regression(responses[j], is_usable) for j in candidates}
        self._remaining = list(range(len(predictors)))
        self._curves: dict[tuple[int, int], Fit] = {}
        self._plain = {
            (i, j): self._regressions[i].fit(predictors[j, None])
            for i in candidates
            for j in self._remaining
            if i != j
        }

    def fits(self) -> dict[int, Fit]:
        chosen: dict[int, Fit] = {}
        offers: dict[int, Fit] = {}
        while len(self._remaining) > 1:
            if not (waiting := [j for j in self._candidates if j in self._remaining]):
                break
            offers |= {j: self._quick_fit(j) for j in waiting if j not in offers}
            best = min(waiting, key=lambda j: _merit(offers[j]))
            if not any(offers[best].degrees):
                return chosen or offers  # they flatten nothing, but they do point out outliers
            self._remaining.remove(best)
            chosen[best] = self._finished(best, offers[best])
            offers = {j: fit for j, fit in offers.items() if not fit.degrees[best]}
        return chosen

    def _quick_fit(self, response: int) -> Fit:
        """Return the best curve, or the sketch of a surface where that needs several columns."""
        others = [j for j in self._remaining if j != response]
        fit = min((self._curve(response, j) for j in others), key=_merit)
        if len(others) == 1 or fit.scale < RULES.thin_curve:
            return fit
        sketch = self._placed(self._regressions[response].sketch(self._predictors[others]), others)
        return sketch if np.count_nonzero(sketch.degrees) > 1 else fit

    def _finished(self, response: int, fit: Fit) -> Fit:
        if np.count_nonzero(fit.degrees) == 1:
            return fit
        regression, others = self._regressions[response], self._remaining
        surface = regression.refine(
            self._predictors[others], regression.fit(self._predictors[others])
        )
        curves = (self._curve(response, j) for j in others)
        return min(self._placed(surface, others), fit, *curves, key=_merit)

    def _curve(self, i: int, j: int) -> Fit:
        if (i, j) not in self._curves:
            fit, reverse = self._plain[i, j], self._plain.get((j, i))
            # Where the reverse fit is thin and far better, refining this one is wasted work.
            if reverse is None or reverse.scale > min(
                fit.scale / RULES.far_better, RULES.thin_curve
            ):
                fit = self._regressions[i].refine(self._predictors[j, None], fit)
            self._curves[i, j] = self._placed(fit, [j])
        return self._curves[i, j]

    def _placed(self, fit: Fit, columns: list[int]) -> Fit:
        degrees = dict(zip(columns, fit.degrees))
        return fit._replace(degrees=[degrees.get(j, 0) for j in range(len(self._predictors))])


def _merit(fit: Fit) -> tuple[bool, float]:
    return not any(fit.degrees), fit.log_shrinkage
