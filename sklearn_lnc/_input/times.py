"""What a pandas index tells of time."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from narwhals import dependencies as libraries

from .._messages import warn
from .._typing import Ints
from ..exceptions import DataWarning
from .lazy import index_of
from .text import looks_like_dates, parse_times

_FORTNIGHT = 10  # working days; fewer may miss the weekends by chance
_NO_TIME = np.iinfo(np.int64).min


class Times(NamedTuple):
    ticks: Ints
    is_regular: bool = False  # whether the index has a frequency, however uneven its ticks
    units: Ints | None = None  # of a panel, from the other levels of the index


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
    return type(first) is not type(second) or not (first == second).all()


def _ambiguity(index: Any, has_groups: bool) -> str:
    if index.nlevels > 1:
        return "" if has_groups else "has several levels, and none is plainly the time"
    if index.dtype.kind in "iu" and not has_groups and np.any(np.diff(index.astype(np.int64)) != 1):
        return "holds integers that skip, repeat or run backwards"
    return "seems to hold dates that cannot be read" * (
        index.dtype.kind == "O" and looks_like_dates(list(index))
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
    pandas = libraries.get_pandas()
    if isinstance(index, pandas.PeriodIndex):
        return Times(index.asi8)
    if index.dtype.kind == "O":
        codes, distinct = index.factorize(use_na_sentinel=False)
        items: Any = list(distinct)
        if isinstance(items[0], str):
            items = parse_times(items)
        if items is None or not all(
            pandas.isna(v) is True or isinstance(v, date | timedelta) for v in items
        ):
            return None
        is_zoned = any(getattr(each, "tzinfo", None) for each in items)
        spans = isinstance(items[0], timedelta)
        index = (pandas.to_timedelta(items) if spans else pandas.to_datetime(items, utc=is_zoned))[
            codes
        ]
    elif index.dtype.kind not in "mM":
        return None
    index = (pandas.DatetimeIndex if index.dtype.kind == "M" else pandas.TimedeltaIndex)(index)
    is_daily = index.dtype.kind == "M" and (index == index.normalize()).all()
    if is_daily and index.nunique() > _FORTNIGHT and (index.day_of_week < 5).all():
        days = np.asarray(index.tz_localize(None), dtype="datetime64[D]")
        return Times(
            np.busday_count("1970-01-01", days), index.freq is not None
        )  # weekends are no gaps
    return Times(index.asi8, index.freq is not None)
