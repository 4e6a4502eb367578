"""Polynomial fits that follow the bulk of the rows, or one branch of them."""

import math
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._typing import Floats, Ints, Mask
from .surface import fit_surface

ROUNDING_ERROR = 1e-13  # of a fit, relative to the values fitted
_MAX_DEGREE = 16
_FEW_ROWS = 30
_MAX_ROUNDS = 12
_SEED_PAIRS = np.triu_indices(14, 1)


class Fit(NamedTuple):
    residuals: Floats
    inflation: Floats  # what the residuals were multiplied by
    scale: float  # the median absolute residual of the rows that it follows
    degrees: list[int]  # in each predictor
    share: float = 1.0  # of the rows that it follows

    @property
    def log_shrinkage(self) -> float:
        """The mean log width over all rows, where those not followed keep their width of 1."""
        return self.share * math.log(self.scale + ROUNDING_ERROR)


class Regression:
    """Fits of ``y``, whose median size is 1, to predictors that lie mostly within [-1, 1]."""

    def __init__(self, y: Floats, is_usable: Mask) -> None:
        self._y, self._is_usable = y, is_usable
        self._rows, self._weights = is_usable.nonzero()[0], is_usable.astype(float)
        self._sample = self._rows[:: max(len(self._rows) // 1000, 1)].copy()
        used = y[self._rows]
        lowest, highest = used.item(used.argmin()), used.item(used.argmax())
        # Away from its rows a polynomial soars. Clipped, it is still a function of the predictors.
        self._limits = 2 * lowest - highest, 2 * highest - lowest

    def fit(self, predictors: Floats) -> Fit:
        return self._solve(predictors, self._weights, self._sample)

    def refine(self, predictors: Floats, fit: Fit) -> Fit:
        """Close in on the bulk if a plain fit leaves long tails, or on a branch if there is one."""
        used = fit.residuals[self._rows]
        if len(used) >= 12 and np.square(used).sum() > len(used) * (2 * fit.scale) ** 2:
            for _ in range(_MAX_ROUNDS if len(predictors) == 1 else 4):
                last_scale = fit.scale
                far = np.minimum(np.abs(fit.residuals) / (3 * fit.scale + ROUNDING_ERROR), 1e30)
                fit = self._solve(predictors, self._weights / (1 + far * far) ** 2, self._sample)
                if fit.scale > (0.8 if len(predictors) == 1 else 0.5) * last_scale:
                    break
        branch = self._fit_branch(predictors, fit.scale) if len(predictors) == 1 else None
        return branch if branch is not None and branch.scale < fit.scale / 10 else fit

    def sketch(self, predictors: Floats) -> Fit:
        """Fit a rough surface at once, to see whether a good one is worth its cost."""
        sizes = np.abs(self._y)
        median = np.sort(sizes[self._sample])[len(self._sample) // 2]
        weights = self._is_usable & (sizes <= 20 * median)
        return self._solve(predictors, weights.astype(float), self._sample, sketch=True)

    def _fit_branch(self, predictors: Floats, scale: float) -> Fit | None:
        """Look for a line through two rows that many others hug, and grow a curve from it."""
        probes = self._rows[:: max(len(self._rows) // 48, 1)]
        n_core = max(len(probes) // 4, 6)
        if len(probes) < n_core + 2 or scale < 1e-3:
            return None
        x, y = predictors[0], self._y
        ends = probes[np.arange(14) * (len(probes) - 1) // 13]
        a, b = (ends[each] for each in _SEED_PAIRS)
        runs = x[b] - x[a]
        slopes = (y[b] - y[a]) / np.where(np.abs(runs) > 1e-30, runs, np.inf)
        misses = np.abs(y[probes] - y[a, None] - slopes[:, None] * (x[probes] - x[a, None]))
        reaches = np.partition(misses, n_core - 1, axis=1)[:, n_core - 1]
        best = np.argmin(reaches)
        if reaches[best] > scale / 15:
            return None
        residuals, reach = y - y[a[best]] - slopes[best] * (x - x[a[best]]), 1.5 * reaches[best]
        fit, core = None, np.zeros_like(self._is_usable)
        for _ in range(_MAX_ROUNDS):
            last_core, core = core, self._is_usable & (np.abs(residuals) <= reach + ROUNDING_ERROR)
            if core.sum() < 6 or np.sum(core != last_core) <= core.sum() // 50:
                break
            fit = self._solve(predictors, core.astype(float), np.flatnonzero(core))
            fit = fit._replace(share=core.sum() / len(self._rows))
            residuals, reach = fit.residuals, 6 * fit.scale
        return fit

    def _solve(
        self, predictors: Floats, weights: Floats, followed: Ints, sketch: bool = False
    ) -> Fit:
        n_rows = int(np.count_nonzero(weights))
        if len(predictors) > 1:
            residuals, leverages, degrees = fit_surface(
                predictors, self._y, weights, _max_degree(n_rows), sketch
            )
        else:
            residuals, leverages, degree = _fit_curve(predictors[0], self._y, weights, n_rows)
            degrees = [degree]
        inflation, scale = _kernels.studentise(
            residuals, leverages, self._y, *self._limits, followed
        )
        return Fit(residuals, inflation, scale, degrees)


def _max_degree(n_rows: int) -> int:
    return min(_MAX_DEGREE, (n_rows + 2) // 4)


def _fit_curve(x: Floats, y: Floats, weights: Floats, n_rows: int) -> tuple[Floats, Floats, int]:
    penalty = math.log(n_rows) + 2
    fit = _kernels.fit_curve(x, y, weights, _max_degree(n_rows), penalty)
    if n_rows >= _FEW_ROWS or fit[2] <= 2:
        return fit
    # On few rows a high degree wins too easily, so it must predict left-out rows far better.
    parabola = _kernels.fit_curve(x, y, weights, 2, penalty)
    high, low = (
        np.sum(weights * np.square(residuals / np.maximum(1 - leverages, 1e-12)))
        for residuals, leverages, _ in (fit, parabola)
    )
    return fit if high < low / 10 else parabola
