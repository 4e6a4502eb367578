"""Polynomial fits that follow the bulk of the rows, or one branch of them."""

import math
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._typing import Floats, Ints, Mask
from .rules import RULES
from .surface import fit_surface

_SURFACE_ROUNDS, _SURFACE_STALLED = 4, 0.5  # a surface is dearer to refit than a curve
_SKETCHED_SIZES = 20  # a sketch leaves out values of more than so many times the median size
_SEED_PAIRS = np.triu_indices(RULES.n_seeds, 1)


class Fit(NamedTuple):
    residuals: Floats
    inflation: Floats  # what the residuals were multiplied by
    scale: float  # the median absolute residual of the rows that it follows
    degrees: list[int]  # in each predictor
    share: float = 1.0  # of the rows that it follows

    @property
    def log_shrinkage(self) -> float:
        """The mean log width over all rows, where those not followed keep their width of 1."""
        return self.share * math.log(self.scale + RULES.rounding_error)


class Regression:
    """Fits of ``y``, whose median size is 1, to predictors that lie mostly within [-1, 1]."""

    def __init__(self, y: Floats, is_usable: Mask) -> None:
        self._y, self._is_usable = y, is_usable
        self._rows, self._weights = is_usable.nonzero()[0], is_usable.astype(float)
        self._sample = self._rows[:: max(len(self._rows) // RULES.sampled_rows, 1)].copy()
        used = y[self._rows]
        lowest, highest = used.item(used.argmin()), used.item(used.argmax())
        # Away from its rows a polynomial soars. Clipped, it is still a function of the predictors.
        self._limits = 2 * lowest - highest, 2 * highest - lowest

    def fit(self, predictors: Floats) -> Fit:
        return self._solve(predictors, self._weights, self._sample)

    def refine(self, predictors: Floats, fit: Fit) -> Fit:
        """Close in on the bulk if a plain fit leaves long tails, or on a branch if there is one."""
        used, is_curve = fit.residuals[self._rows], len(predictors) == 1
        has_tails = np.square(used).sum() > len(used) * (RULES.long_tails * fit.scale) ** 2
        if has_tails and len(used) >= 2 * RULES.smallest_piece:
            for _ in range(RULES.max_rounds if is_curve else _SURFACE_ROUNDS):
                last_scale = fit.scale
                unit = RULES.half_weight * fit.scale + RULES.rounding_error
                far = np.minimum(np.abs(fit.residuals) / unit, 1e30)
                fit = self._solve(predictors, self._weights / (1 + far * far) ** 2, self._sample)
                if fit.scale > (RULES.stalled if is_curve else _SURFACE_STALLED) * last_scale:
                    break
        branch = self._fit_branch(predictors, fit.scale) if is_curve else None
        return branch if branch is not None and branch.scale < fit.scale / RULES.far_better else fit

    def sketch(self, predictors: Floats) -> Fit:
        """Fit a rough surface at once, to see whether a good one is worth its cost."""
        sizes = np.abs(self._y)
        median = np.sort(sizes[self._sample])[len(self._sample) // 2]
        weights = self._is_usable & (sizes <= _SKETCHED_SIZES * median)
        return self._solve(predictors, weights.astype(float), self._sample, sketch=True)

    def _fit_branch(self, predictors: Floats, scale: float) -> Fit | None:
        """Look for a line through two rows that many others hug, and grow a curve from it."""
        probes = self._rows[:: max(len(self._rows) // RULES.n_probes, 1)]
        n_core = max(len(probes) // 4, RULES.smallest_piece)
        if len(probes) < n_core + 2 or scale < RULES.branch_scale:
            return None
        x, y = predictors[0], self._y
        ends = probes[np.arange(RULES.n_seeds) * (len(probes) - 1) // (RULES.n_seeds - 1)]
        a, b = (ends[each] for each in _SEED_PAIRS)
        runs = x[b] - x[a]
        slopes = (y[b] - y[a]) / np.where(np.abs(runs) > 1e-30, runs, np.inf)
        misses = np.abs(y[probes] - y[a, None] - slopes[:, None] * (x[probes] - x[a, None]))
        reaches = np.partition(misses, n_core - 1, axis=1)[:, n_core - 1]
        best = np.argmin(reaches)
        if reaches[best] > scale / RULES.branch_gain:
            return None
        residuals, reach = y - y[a[best]] - slopes[best] * (x - x[a[best]]), 1.5 * reaches[best]
        fit, core = None, np.zeros_like(self._is_usable)
        for _ in range(RULES.max_rounds):
            last_core, core = (
                core,
                self._is_usable & (np.abs(residuals) <= reach + RULES.rounding_error),
            )
            if (
                core.sum() < RULES.smallest_piece
                or np.sum(core != last_core) <= core.sum() // RULES.settled
            ):
                break
            fit = self._solve(predictors, core.astype(float), np.flatnonzero(core))
            fit = fit._replace(share=core.sum() / len(self._rows))
            residuals, reach = fit.residuals, RULES.branch_reach * fit.scale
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
    return min(RULES.max_degree, (n_rows + 2) // 4)


def _fit_curve(x: Floats, y: Floats, weights: Floats, n_rows: int) -> tuple[Floats, Floats, int]:
    penalty = math.log(n_rows) + 2
    fit = _kernels.fit_curve(x, y, weights, _max_degree(n_rows), penalty)
    if n_rows >= RULES.few_rows or fit[2] <= 2:
        return fit
    # On few rows a high degree wins too easily, so it must predict left-out rows far better.
    parabola = _kernels.fit_curve(x, y, weights, 2, penalty)
    high, low = (
        np.sum(weights * np.square(residuals / np.maximum(1 - leverages, 1e-12)))
        for residuals, leverages, _ in (fit, parabola)
    )
    return fit if high < low / RULES.far_better else parabola
