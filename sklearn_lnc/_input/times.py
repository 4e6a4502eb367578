"""What a pandas index tells of time."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from narwhals import dependencies as libraries

from .._messages import warn
from .._typing import Ints, Raw
from ..exceptions import DataWarning
from .lazy import index_of
from .text import looks_like_dates, parse_times

_TEXT_OR_OBJECTS = "OU"  # kinds of dtype; categories are of the first, and Arrow text of the second
_NO_TIME = np.iinfo(np.int64).min


class Times(NamedTuple):
    ticks: Ints
    is_regular: bool = False  # whether the index has a frequency, however uneven its ticks
    units: Ints | None = None  # of a panel, from the other levels of the index
    clock: Raw | None = None  # of dates: the local time, as datetime64 in the ticks' resolution


def read_times(X: Any, y: Any, has_groups: bool) -> Times | None:
    """Return the times in the index of X, or else of y. Warn of an index that may hold some."""
    pandas = libraries.get_pandas()
    indexes = {title: index_of(data, title) for title, data in (("X", X), ("y", y))}
    indexes = {k: v for k, v in indexes.items() if pandas and isinstance(v, pandas.Index)}
    found = {k: times for k, v in indexes.items() if (times := _times_of(v)) is not None}
    if len(found) == 2 and _differ(indexes["X"], indexes["y"]):
        raise ValueError(
            "X and y have different time indexes. Align them, as with X.align(y, axis=0)."
        )
    for title, times in found.items():
        if (is_missing := times.ticks == _NO_TIME).any():
            raise ValueError(
                f"The time index of {title} lacks a time at row {is_missing.argmax()}. Drop it."
            )
        return times
    for title, index in indexes.items():
        if cause := _ambiguity(index, has_groups):
            warn(
                f"The index of {title} {cause}, so the rows are taken for steps, in their order. "
                "If it tells time, convert it to dates; if not, call reset_index(drop=True). For "
                "a panel, pass groups.",
                DataWarning,
            )
            break
    return None


def _differ(first: Any, second: Any) -> bool:
    """Unequal lengths get their own error elsewhere."""
    if len(first) != len(second):
        return False
    # As objects, the same times are equal whatever their dtypes, zones or categories.
    return not (first.equals(second) or first.astype(object).equals(second.astype(object)))


def _ambiguity(index: Any, has_groups: bool) -> str:
    if index.nlevels > 1:
        return "" if has_groups else "has several levels, and none is plainly the time"
    if index.dtype.kind in "iu" and not has_groups and np.any(np.diff(index.astype(np.int64)) != 1):
        return "holds integers that skip, repeat or run backwards"
    return "seems to hold dates that cannot be read" * (
        index.dtype.kind in _TEXT_OR_OBJECTS and looks_like_dates(list(index))
    )


def _times_of(index: Any) -> Times | None:
    if index.nlevels == 1:
        return _calendar(index)
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    found = {i: times for i, level in enumerate(levels) if (times := _calendar(level))}
    if not found:  # years, say, beside the names of the units
        found = {
            i: Times(np.asarray(v, np.int64)) for i, v in enumerate(levels) if v.dtype.kind in "iu"
        }
    if len(found) != 1:
        return None
    ((place, times),) = found.items()
    return times._replace(
        units=index.droplevel(place).factorize(sort=True, use_na_sentinel=False)[0]
    )


def _calendar(index: Any) -> Times | None:
    """Return the times of an index of one level, or None if it holds something else."""
    pandas = libraries.get_pandas()
    if isinstance(index, pandas.PeriodIndex):
        return _read_periods(index)
    if index.dtype.kind == "M":
        dates = pandas.DatetimeIndex(index)
        clock = dates.tz_localize(None).to_numpy()
        return Times(dates.asi8, dates.freq is not None, clock=clock)
    if index.dtype.kind == "m":
        durations = pandas.TimedeltaIndex(index)
        return Times(durations.asi8, durations.freq is not None)
    if index.dtype.kind not in _TEXT_OR_OBJECTS:
        return None

    codes, distinct = index.factorize()
    times = _read_items(list(distinct))
    if times is None:
        return None
    ticks = np.where(codes < 0, _NO_TIME, times.ticks[codes])
    return Times(ticks, clock=None if times.clock is None else times.clock[codes])


def _read_periods(index: Any) -> Times:
    """Periods of up to a day may skip closed times, so they are read as the dates they start at."""
    pandas = libraries.get_pandas()
    offsets = pandas.offsets
    if isinstance(index.freq, offsets.Tick | offsets.Day | offsets.BusinessDay):
        with suppress(pandas.errors.OutOfBoundsDatetime):  # periods reach further than dates
            starts = index.to_timestamp().to_numpy()
            return Times(starts.astype(np.int64), clock=starts)
    return Times(index.asi8)


def _read_items(items: list[Any]) -> Times | None:
    """Return the times of distinct objects or texts, or None unless all are times of one kind."""
    pandas = libraries.get_pandas()
    if all(isinstance(item, str) for item in items):
        items = parse_times(items) or []
    present = [item for item in items if item is not None]
    if not present:
        return None
    if all(isinstance(item, pandas.Period) for item in present):
        periods = pandas.Index(items)  # of objects, if their lengths differ
        return _read_periods(periods) if isinstance(periods, pandas.PeriodIndex) else None
    if all(isinstance(item, timedelta | np.timedelta64) for item in present):
        return Times(pandas.to_timedelta(items).asi8)
    if not all(isinstance(item, date | np.datetime64) for item in present):
        return None
    # Each item may have its own offset from UTC, which no single zone of an index could hold.
    instants = pandas.to_datetime(items, utc=True)
    naive = [item.replace(tzinfo=None) if isinstance(item, datetime) else item for item in items]
    return Times(instants.asi8, clock=pandas.to_datetime(naive).as_unit(instants.unit).to_numpy())
