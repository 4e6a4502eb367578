"""Rows as steps in time."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from .._messages import warn
from .._typing import Ints
from ..exceptions import DataWarning
from .frames import time_index
from .parameters import is_flag, reject

_LEEWAY = 0.12  # of a step; months differ by so much, and so do days when the clocks change
_MOST_STEPS_TO_A_ROW = 20  # a grid that is emptier than this is no grid


def check_time_order(X: Any, y: Any) -> tuple[Ints, bool] | None:
    """Return the index of times, if there is one, as ``time_index`` does."""
    found = {title: index for title, data in (("X", X), ("y", y)) if (index := time_index(data))}
    for title, (ticks, _) in found.items():
        if (is_back := (ticks[1:] <= ticks[:-1]) | (ticks[:-1] == np.iinfo(np.int64).min)).any():
            raise ValueError(
                f"The time index of {title} is not sorted, or repeats or lacks a time, at row "
                f"{is_back.argmax() + 1}. Call sort_index(), and keep one row for each time."
            )
    if len(found) == 2 and len(X) == len(y) and not _are_equal(X.index, y.index):
        raise ValueError(
            "X and y have different time indexes. Align them, as with X.align(y, axis=0)."
        )
    return next(iter(found.values()), None)


def _are_equal(first: Any, second: Any) -> bool:
    return type(first) is type(second) and bool((first == second).all())


def read_steps(X: Any, y: Any, n_rows: int) -> Ints:
    """Return the step of each row. A time that the index skips is a step without a row."""
    index = check_time_order(X, y)
    if index is None or index[1] or n_rows < 3:
        return np.arange(n_rows)
    intervals = np.diff(index[0]).astype(float)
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
        return np.arange(n_rows)
    return np.r_[0, np.cumsum(steps)].astype(np.intp)


def read_lags(lags: Any) -> Ints:
    items = list(lags) if isinstance(lags, Iterable) else [lags]
    if not items or not all(isinstance(lag, Integral) and not is_flag(lag) for lag in items):
        raise reject("lags", lags, "whole numbers of steps, such as range(10)")
    return np.array([np.clip(lag, -(2**40), 2**40) for lag in items], dtype=np.int64)


def check_reach(name: str, reach: int, n_steps: int, k: int) -> None:
    if n_steps - reach <= k:
        raise ValueError(
            f"A {name} of {reach} is too long for a series of {n_steps} steps: it must leave more "
            f"than n_neighbors={k} rows. Shorten the {name}, or supply more rows."
        )
