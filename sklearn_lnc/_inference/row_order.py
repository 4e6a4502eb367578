"""Signs in the order of the rows that a p-value does not hold."""

import numpy as np
from scipy import fft, ndimage

from .._columns.autocorrelation import lag_one, tracks, unit_length
from .._columns.prepared import Columns
from .._estimates.problem import Problem
from .._input.sampling import Sampling
from .._messages import join_names, warn
from .._regression.basis import expand, orthonormal
from .._regression.recipes import splines
from .._typing import Floats, Ints
from ..exceptions import AccuracyWarning
from .nulls import FEW_GROUPS

_MOST_CHECKED = 30  # features
_N_KNOTS = 8  # of a curve of y
_PLAIN = 4  # standard errors
_SHARED_MEMORY = 0.1  # the product of two autocorrelations; it makes 5% of false alarms 8%
_BACKGROUND, _PEAK = 31, 14  # frequencies about a peak, and its height over their mean


def warn_of_row_order(problem: Problem, which: Ints, takes_condition: bool = True) -> None:
    """Look at the first of some features. ``takes_condition`` says whether the caller has a Z."""
    features, check = (
        problem.features,
        OrderCheck(problem.target[0], problem.condition, problem.sampling),
    )
    checked = np.sort(which[: _MOST_CHECKED * check.has_cause])
    failed = [features.label(j) for j in checked if check.fails(Columns.of(features[j : j + 1]))]
    if message := check.message(failed, takes_condition):
        warn(message, AccuracyWarning)


class OrderCheck:
    """Judges the target once, so that features are only looked at where it gives cause."""

    def __init__(self, y: Columns, z: Columns | None, sampling: Sampling) -> None:
        self._y, self._sampling, self._n = y, sampling, y.n_rows
        self._known: Floats = np.zeros((0, self._n))
        # A table that is sorted by its classes is no time series.
        is_sorted = y.discrete[0] and np.count_nonzero(np.diff(y.levels[0])) == y.levels.max()
        is_checked = sampling.groups is None and (sampling.is_ordered or not is_sorted)
        is_checked &= self._n > _PLAIN**2  # on fewer rows, no correlation could be plain
        self._signs = self._signs_of(tracks(y)) if is_checked else set()
        if self._signs and z is not None and len(z):
            self._known = orthonormal(expand(z).terms, 1e-9)
            self._signs = self._signs_of(self._left_of(tracks(y), self._known))

    @property
    def has_cause(self) -> bool:
        return bool(self._signs)

    def fails(self, x: Columns) -> bool:
        if self._sampling.is_ordered:
            return bool(self._signs & self._signs_of(self._left_of(tracks(x), self._known)))
        # Rows sorted by y give a feature memory too, which is no fault.
        y = self._y
        curve = expand(y).terms if y.discrete[0] else splines(tracks(y)[0], _N_KNOTS)
        known = orthonormal(np.concatenate([self._known, curve]), 1e-9)
        own, of_y = (
            lag_one(self._left_of(tracks(a), b)) for a, b in ((x, known), (self._y, self._known))
        )
        return abs(own) > _PLAIN / np.sqrt(self._n) and own * of_y > _SHARED_MEMORY

    def message(self, names: list[str], takes_condition: bool) -> str:
        """Return a warning about the features that fail, or an empty string."""
        groups = self._sampling.groups
        if groups is not None and 0 < groups.max() < FEW_GROUPS - 1:
            return (
                f"With only {groups.max() + 1} groups, rows are compared within their group, and a "
                f"relationship between the groups cannot be found. That needs {FEW_GROUPS} or more."
            )
        if not names:
            return ""
        if self._sampling.is_ordered:
            return (
                f"y and {join_names(names)} share a trend or a season, which alone can make them "
                "significant. Take it out of both first, as by differences, or "
                + ("pass it as Z." if takes_condition else "force it in as a feature with include.")
            )
        return (
            f"y and {join_names(names)} are autocorrelated in row order, so the p-values are too "
            "small. Pass ordered=True for a time series, or groups for rows that belong together."
        )

    @staticmethod
    def _left_of(series: Floats, known: Floats) -> Floats:
        return unit_length(series - series @ known.T @ known)

    def _signs_of(self, series: Floats) -> set[int]:
        """Return {0} for memory. In a time series, 0 is a trend, and a frequency a season."""
        if not self._sampling.is_ordered:
            return (
                {0}
                if abs(lag_one(series)) > max(_SHARED_MEMORY, _PLAIN / np.sqrt(self._n))
                else set()
            )
        time = unit_length(np.arange(self._n) - (self._n - 1) / 2)
        slopes = series @ time
        left = series - slopes[:, None] * time
        memory = np.clip(lag_one(left), 0, 1)
        is_trend = self._n * (slopes @ slopes) * (1 - memory) > _PLAIN**2 * np.sum(left**2) * (
            1 + memory
        )
        power = np.sum(np.abs(fft.rfft(left[:, 1:] - memory * left[:, :-1])) ** 2, axis=0)
        background = ndimage.median_filter(power, _BACKGROUND, mode="reflect") / np.log(2)
        peaks = np.flatnonzero(power[1:] > _PEAK * background[1:] + 1e-18) + 1
        return {*peaks.tolist(), *[0] * bool(is_trend)}
