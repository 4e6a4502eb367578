"""Signs in the order of the rows that a p-value does not hold."""

import numpy as np
from scipy import fft, ndimage

from .._columns.autocorrelation import lag_one, tracks, unit_length
from .._columns.prepared import Columns
from .._estimates.problem import Problem
from .._estimates.related.temporal import on_steps, sampling_of
from .._input.sampling import Sampling
from .._input.series import Timeline
from .._input.table import Table
from .._messages import join_names, warn
from .._regression.basis import expand, orthonormal
from .._regression.recipes import splines
from .._regression.residualizer import Residualizer, group_means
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


def warn_of_common_course(features: Table, series: Columns, timeline: Timeline) -> None:
    """Do the same for a transfer entropy in many trials. ``series`` has y, and then any Z."""
    steps = np.flatnonzero(series.levels.min(axis=0) >= 0)
    sampling, known = sampling_of(timeline, steps), series.take_rows(steps)
    if sampling.groups is None or sampling.groups.max() + 1 < FEW_GROUPS:
        return
    check = OrderCheck(known[0], known[1:], sampling)
    failed = [
        features.label(j)
        for j in range(min(len(features), _MOST_CHECKED * check.has_cause))
        if check.fails(on_steps(features[j : j + 1], timeline).take_rows(steps))
    ]
    if failed:
        warn(check.message(failed, takes_condition=True), AccuracyWarning)


class OrderCheck:
    """Judges the target once, so that features are only looked at where it gives cause."""

    def __init__(self, y: Columns, z: Columns | None, sampling: Sampling) -> None:
        self._y, self._sampling, self._n = y, sampling, y.n_rows
        self._residualizer = Residualizer.rough(None, y)
        # A table that is sorted by its classes is no time series.
        is_sorted = y.discrete[0] and np.count_nonzero(np.diff(y.levels[0])) == y.levels.max()
        is_checked = sampling.is_ordered or (sampling.groups is None and not is_sorted)
        is_checked &= self._n > _PLAIN**2  # on fewer rows, no correlation could be plain
        self._signs = self._signs_of(tracks(y)) if is_checked else set()
        if self._signs and z is not None and len(z):
            self._residualizer = Residualizer.rough(z, y)
            self._signs = self._signs_of(self._left_of(y))

    @property
    def has_cause(self) -> bool:
        return bool(self._signs)

    def fails(self, x: Columns) -> bool:
        if self._sampling.is_ordered:
            return bool(self._signs & self._signs_of(self._left_of(x)))
        # Rows sorted by y give a feature memory too, which is no fault.
        y = self._y
        curve = expand(y).terms if y.discrete[0] else splines(tracks(y)[0], _N_KNOTS)
        curve = orthonormal(self._residualizer.left_of(curve), 1e-9)
        of_x = self._left_of(x)
        own, of_y = lag_one(of_x - of_x @ curve.T @ curve), lag_one(self._left_of(y))
        return abs(own) > _PLAIN / np.sqrt(self._n) and own * of_y > _SHARED_MEMORY

    def message(self, names: list[str], takes_condition: bool) -> str:
        """Return a warning about the features that fail, or an empty string."""
        groups = self._sampling.groups
        if names and groups is not None and groups.any():
            return (
                f"y and {join_names(names)} follow the time within a group, as trials that share a "
                "stimulus do. Such a shared trend or season alone can make them significant. Take "
                "the mean at each time out of both first, or "
                + ("pass that time as Z." if takes_condition else "force it in with include.")
            )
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

    def _left_of(self, column: Columns) -> Floats:
        return unit_length(self._residualizer.left_of(tracks(column)))

    def _signs_of(self, series: Floats) -> set[int]:
        """Return {0} for memory. In a time series, 0 is a trend, and a frequency a season."""
        groups = self._sampling.groups
        if groups is not None and groups.any():
            return {0} if _has_common_course(series, groups) else set()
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


def _has_common_course(series: Floats, groups: Ints) -> bool:
    """Tell whether series move alike in all groups, as a function of the time since their start.

    Each group's course is set against the sum of the others'. Unrelated groups make that product as
    likely negative as positive, however each one wanders, so a t test of the products holds.
    """
    sizes, order = np.bincount(groups), np.argsort(groups, kind="stable")
    times = np.empty(len(groups), dtype=np.intp)
    times[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    courses = series - group_means(series, groups)
    of_others = group_means(courses, times) * np.bincount(times)[times] - courses
    products = np.bincount(groups, np.sum(courses * of_others, axis=0))
    # Each pair of groups enters two of the products, which doubles the variance of their mean.
    error = products.std() * np.sqrt(2 / len(products)) + 1e-12
    return len(products) >= FEW_GROUPS and products.mean() > _PLAIN * error
