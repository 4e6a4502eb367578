"""One piece of the data after its shear: its density, and where to cut it if that is not enough."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import permutations

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns
from .._formulas.density import line_densities
from .._formulas.ksg import rank_terms
from .._typing import Floats, Ints, Mask
from . import evidence
from .shear import shear

SMALLEST_PIECE = 6
_MAX_SHEARS = 5
_SMOOTH = 0.7  # steps between adjacent rows are half of those between unrelated rows


class Piece:
    """``points`` has one column to a row. Only its first ``n_fitted`` rows shape the result.

    The shear may replace the columns listed in ``candidates``.
    """

    def __init__(
        self,
        points: Floats,
        n_fitted: int,
        noise: Floats,
        candidates: Sequence[int],
        line_ks: list[int],
        n_jobs: int | None,
    ) -> None:
        self._m, self._line_ks, self._n_jobs = n_fitted, line_ks, n_jobs
        self._shear = first = shear(points, n_fitted, noise, candidates)
        self.widths, self.responses = first.widths, first.responses
        self.is_outlier = first.is_outlier
        self._n_terms = sum(first.degrees)
        self._measure(first.points)
        # Residuals can be thin among themselves, unless they still trace a curve that needs a cut.
        if len(points) > 2 and first.responses and not self._is_traced():
            self._shear_again(noise)
        self._leftover = self._dependence(len(points) + 2)
        self.log_density = self._marginals + self._leftover

    def _is_traced(self) -> bool:
        """Tell whether residuals run smoothly along a predictor that is no residual itself."""
        degrees, responses = self._shear.degrees, self._shear.responses
        predictors = (j for j, degree in enumerate(degrees) if degree and j not in responses)
        return any(self._smoothness[j] > _SMOOTH for j in predictors)

    def _shear_again(self, noise: Floats) -> None:
        first = last = self._shear
        inflation = first.inflation
        for _ in range(_MAX_SHEARS - 1):
            again = shear(last.points / last.inflation, self._m, noise[::-1], first.responses)
            if again.log_shrinkage > -0.1:
                break
            last, inflation = again, np.maximum(inflation, again.inflation)
            self.is_outlier = first.is_outlier | last.is_outlier
            self._n_terms += sum(last.degrees)
        if last is not first:
            self._measure(last.points / last.inflation * inflation)

    def _measure(self, points: Floats) -> None:
        densities, ranks = line_densities(points, self._m, self._line_ks)
        blank = np.zeros(len(points), dtype=bool)
        self._marginals = densities.sum(axis=0)
        self._columns = Columns(points, ranks, blank, blank, points.shape[1] - self._m)
        # For each column: how smoothly the smoothest other one runs along it.
        levels = self._columns.levels[:, : self._m]
        levels = np.where(self.is_outlier[: self._m], np.int32(-1), levels)
        smoothness = _kernels.pair_smoothness(levels, levels, _ordered_pairs(len(points)))
        self._smoothness = list(map(max, smoothness.reshape(len(points), -1).tolist()))

    def _dependence(self, bound: int) -> Floats:
        return rank_terms(self._columns, bound, extra=0, n_jobs=self._n_jobs)

    def luck(self, n_rows: int) -> float:
        """Return the gain that chance may bring: from the rows, and from a choice of columns."""
        n_pairs = math.comb(len(self._columns), 2)
        return math.sqrt(max(n_rows, SMALLEST_PIECE)) + 1.5 * self._n_terms * math.log(n_pairs)

    def is_resolved(self) -> bool:
        """Tell whether KSG sees all that is left among the rows that the fits follow."""
        is_inlier = ~self.is_outlier[: self._m]
        leftover = self._leftover[: self._m][is_inlier]
        if (n := len(leftover)) < 2 * SMALLEST_PIECE:
            # Fits of several columns may each follow other rows, and so leave none to judge by.
            return self._m < 10 * SMALLEST_PIECE
        fine = float(leftover.sum()) / n
        if evidence.is_smoother_than_it_scores(max(self._smoothness), fine, n):
            return False
        if not evidence.exceeds_chance(fine, n):
            return not evidence.has_a_dense_minority(leftover)
        coarse = self._dependence(4 * (len(self._columns) + 2))[: self._m][is_inlier].mean()
        return not evidence.grows_with_resolution(fine, coarse, n)

    def cut(self, full_widths: Floats) -> Mask:
        """Cut through a clear gap, as between branches, or else halve what the rest depends on."""
        m, points = self._m, self._columns.values
        trim = max(m // 20, SMALLEST_PIECE - 1)
        bulk = np.sort(points[:, :m], axis=1)[:, trim : m - trim]
        gaps = np.diff(bulk, axis=1) / (bulk[:, -1:] - bulk[:, :1] + 1e-300)
        column, place = np.unravel_index(np.argmax(gaps), gaps.shape)
        is_clear = gaps[column, place] >= 0.03 + 3 * np.log(m) / gaps.shape[1]
        # Peeling rows off a wavy residual costs pieces, and only pairs have those to spare.
        if not is_clear or (len(points) > 2 and self._is_traced()):
            # What is left of a surface follows no single column, so there the fit has to tell.
            curviness = self.widths * self._shear.degrees / full_widths
            follows_one = max(self._smoothness) > _SMOOTH or not curviness.any()
            column = np.argmax(self._smoothness if follows_one else curviness)
            place = np.intp(gaps.shape[1] // 2)
        return points[column] <= bulk[column, place] / 2 + bulk[column, place + 1] / 2


@cache
def _ordered_pairs(n_columns: int) -> Ints:
    return np.array(list(permutations(range(n_columns), 2)), dtype=np.intp)
