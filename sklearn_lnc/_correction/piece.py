"""One piece of the data after its shear, and the density of its rows."""

from collections.abc import Sequence
from functools import cache
from itertools import permutations

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns
from .._formulas.density import line_densities
from .._formulas.ksg import rank_terms
from .._typing import Floats, Ints
from .fit import shear
from .rules import RULES

_MAX_SHEARS, _LEAST_SHRINKAGE = 5, 0.1  # in nats: what a further shear must gain


class Piece:
    """``points`` has one column to a row. Only its first ``n_fitted`` rows shape the result.

    The shear may replace the columns listed in ``candidates``. Each column's density is averaged
    over windows of ``line_ks`` neighbours, and KSG's boxes reach neighbour number ``bound``.
    """

    def __init__(
        self,
        points: Floats,
        n_fitted: int,
        noise: Floats,
        candidates: Sequence[int],
        line_ks: list[int],
        bound: int,
        n_jobs: int | None,
    ) -> None:
        self.n_fitted, self._line_ks, self._n_jobs = n_fitted, line_ks, n_jobs
        self._shear = first = shear(points, n_fitted, noise, candidates)
        self.widths, self.responses = first.widths, first.responses
        self.is_outlier, self.degrees = first.is_outlier, first.degrees
        self.n_terms = sum(first.degrees)
        self._measure(first.points)
        # Residuals can be thin among themselves, unless they still trace a curve that needs a cut.
        if len(points) > 2 and first.responses and not self.is_traced():
            self._shear_again(noise)
        self.bound = bound
        self.leftover = self.dependence(self.bound)
        self.log_density = self._marginals + self.leftover

    def is_traced(self) -> bool:
        """Tell whether residuals run smoothly along a predictor that is no residual itself."""
        degrees, responses = self._shear.degrees, self._shear.responses
        predictors = (j for j, degree in enumerate(degrees) if degree and j not in responses)
        return any(self.smoothness[j] > RULES.smooth for j in predictors)

    def _shear_again(self, noise: Floats) -> None:
        first = last = self._shear
        inflation = first.inflation
        for _ in range(_MAX_SHEARS - 1):
            again = shear(last.points / last.inflation, self.n_fitted, noise[::-1], first.responses)
            if again.log_shrinkage > -_LEAST_SHRINKAGE:
                break
            last, inflation = again, np.maximum(inflation, again.inflation)
            self.is_outlier = first.is_outlier | last.is_outlier
            self.n_terms += sum(last.degrees)
        if last is not first:
            self._measure(last.points / last.inflation * inflation)

    def _measure(self, points: Floats) -> None:
        densities, ranks = line_densities(points, self.n_fitted, self._line_ks)
        blank = np.zeros(len(points), dtype=bool)
        self._marginals = densities.sum(axis=0)
        self.columns = Columns(points, ranks, blank, blank, points.shape[1] - self.n_fitted)
        # For each column: how smoothly the smoothest other one runs along it.
        levels = self.columns.levels[:, : self.n_fitted]
        levels = np.where(self.is_outlier[: self.n_fitted], np.int32(-1), levels)
        smoothness = _kernels.pair_smoothness(levels, levels, _ordered_pairs(len(points)))
        self.smoothness = list(map(max, smoothness.reshape(len(points), -1).tolist()))

    def dependence(self, bound: int) -> Floats:
        return rank_terms(self.columns, bound, extra=0, n_jobs=self._n_jobs)


@cache
def _ordered_pairs(n_columns: int) -> Ints:
    return np.array(list(permutations(range(n_columns), 2)), dtype=np.intp)
