"""Rows as steps in time."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._messages import warn
from .._typing import Floats, Ints
from ..exceptions import DataWarning
from .opening_hours import count_open_steps
from .parameters import is_flag, reject
from .sampling import Sampling
from .table import Table
from .times import Times, read_times

_LEEWAY = 0.12  # of a step; months differ by so much, and so do days when the clocks change
_MOST_STEPS_TO_A_ROW = 20  # a grid that is emptier than this is no grid


class Timeline(NamedTuple):
    """One grid of steps, on which the series of all groups stand end to end."""

    steps: Ints  # of each row; an open time that the index skips is a step without a row
    units: Ints  # the group of each step


def in_time_order(
    X: Any, y: Any, groups: Ints | None, n_rows: int
) -> tuple[Ints, Ints, Times | None]:
    """Return the rows by group and then by time, each row's group, and any times."""
    times, units = read_times(X, y, groups is not None), groups
    if times is not None and times.units is not None:
        units = times.units if groups is None else groups * (times.units.max() + 1) + times.units
    units = (
        np.zeros(n_rows, dtype=np.intp)
        if units is None
        else np.unique(units, return_inverse=True)[1]
    )
    return np.lexsort([units] if times is None else [times.ticks, units]), units, times


def put_in_time_order(
    X: Any, y: Any, tables: list[Table], sampling: Sampling
) -> tuple[list[Table], Sampling]:
    """Sort ordered rows by the time index of X or y, if there is one. It may also name units."""
    if not sampling.is_ordered:
        return tables, sampling
    order, units, times = in_time_order(X, y, sampling.groups, sampling.n_rows)
    if sampling.groups is None:
        refuse_repeated_times(order, units, times)
    if times is None:
        return tables, sampling
    sampling = sampling._replace(groups=units if units.any() else None)
    return [table.take_rows(order) for table in tables], sampling.take(order)


def refuse_repeated_times(order: Ints, units: Ints, times: Times | None) -> None:
    if (
        times is not None
        and (repeats := ~np.diff([times.ticks[order], units[order]]).any(axis=0)).any()
    ):
        raise ValueError(
            f"The time index repeats a time at row {order[repeats.argmax() + 1]}. Keep one row for "
            "each time, or pass groups if the table holds several series."
        )


def read_timeline(X: Any, y: Any, groups: Ints | None, n_rows: int) -> Timeline:
    order, units, times = in_time_order(X, y, groups, n_rows)
    refuse_repeated_times(order, units, times)
    strides, follows = np.ones(n_rows - 1, dtype=np.intp), np.diff(units[order]) == 0
    if times is not None and not times.is_regular and follows.sum() > 1:
        open_steps = None if times.clock is None else count_open_steps(times.ticks, times.clock)
        ticks = times.ticks if open_steps is None else open_steps
        strides[follows] = _in_steps(np.diff(ticks[order])[follows].astype(float))
    steps = np.empty(n_rows, dtype=np.intp)
    steps[order] = np.r_[0, np.cumsum(strides)]
    return Timeline(steps, units[order].repeat(np.r_[strides, 1]))


def _in_steps(intervals: Floats) -> Floats | int:
    shortest = intervals[intervals < 1.5 * np.quantile(intervals, 0.1)]
    ratios = intervals / shortest.mean()
    steps = np.maximum(np.round(ratios), 1)
    is_off = np.abs(ratios - steps) > _LEEWAY * np.sqrt(steps)
    if is_off.any() or steps.mean() > _MOST_STEPS_TO_A_ROW:
        warn(
            "The time index is not evenly spaced, so a lag counts rows, not time. Resample the "
            "series to count time.",
            DataWarning,
        )
        return 1
    return steps


def read_lags(lags: Any) -> Ints:
    items = list(lags) if isinstance(lags, Iterable) else [lags]
    if not items or not all(isinstance(lag, Integral) and not is_flag(lag) for lag in items):
        raise reject("lags", lags, "whole numbers of steps, such as range(10)")
    return np.array([np.clip(lag, -(2**40), 2**40) for lag in items], dtype=np.int64)


def check_reach(name: str, reach: int, timeline: Timeline, k: int) -> int:
    """Return the number of steps that have so many before them in their group."""
    lengths = np.bincount(timeline.units)
    if (n_left := int(np.maximum(lengths - reach, 0).sum())) <= k:
        raise ValueError(
            f"A {name} of {reach} is too long for a series of {lengths.max()} steps: it must leave "
            f"more than n_neighbors={k} rows. Shorten the {name}, or supply more rows."
        )
    return n_left
