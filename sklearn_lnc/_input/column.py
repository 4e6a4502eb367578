"""One typed column, read from a plain NumPy vector."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._parallel import cut
from .._typing import Floats, Ints, Mask, Raw
from .text import parse_text

_MISSING_TYPES = frozenset({"NoneType", "NAType", "NaTType", "MaskedConstant"})
_IN_CACHE = 2**13  # cells
EXACT_INTEGERS = 2**53  # beyond this, floats lose the last digits


class Column(NamedTuple):
    values: Raw  # numbers or times; with ``labels``, indices into them
    gaps: Mask | None = None  # NaN and NaT are gaps as well
    labels: Raw | None = None

    def take(self, rows: Ints | None) -> "Column":
        if rows is None:
            return self
        return Column(
            self.values[rows], None if self.gaps is None else self.gaps[rows], self.labels
        )

    def with_gaps(self, gaps: Mask) -> "Column":
        if not gaps.any():
            return self
        return self._replace(gaps=gaps if self.gaps is None else gaps | self.gaps)

    def numbers(self) -> Floats:
        """Return float64, with NaN for gaps."""
        if self.gaps is None:
            return as_numbers(self.values)
        numbers = np.full(len(self.values), np.nan)
        numbers[~self.gaps] = as_numbers(self.values[~self.gaps])
        return numbers

    def plain(self) -> Raw:
        """Return one vector from which ``read_vector`` gives this column again."""
        vector = self.values if self.labels is None else self.labels[self.values]
        if self.gaps is None or not self.gaps.any():
            return vector
        if vector.dtype.kind in "fmM":
            blank = np.array("NaN" if vector.dtype.kind == "f" else "NaT").astype(vector.dtype)
            return np.where(self.gaps, blank, vector)
        return np.where(self.gaps, np.array(None), vector.astype(object))


def read_vector(vector: Raw, label: str, discrete: bool) -> tuple[Column, bool]:
    """Work out what a vector holds. Returns the column, and whether it is discrete."""
    if np.ma.isMaskedArray(vector):
        gaps, data = np.ma.getmaskarray(vector), np.ma.getdata(vector)
        if data.dtype.kind in "OUST":
            data = np.where(gaps, np.array(None), data.astype(object))
        column, discrete = read_vector(data, label, discrete)
        return column.with_gaps(gaps), discrete
    if vector.dtype.kind in "biufmM":
        return Column(vector), discrete or vector.dtype.kind == "b"
    if vector.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in {label}. Pass the two parts apart.")
    distinct, codes = _number_items(vector.tolist(), label)
    gaps, codes = codes < 0, np.maximum(codes, 0)
    values = None if discrete else _as_values(distinct, label)
    if values is not None:
        return Column(values[codes]).with_gaps(gaps), False
    labels = np.fromiter(distinct or [None], dtype=object)
    return Column(codes, None, labels).with_gaps(gaps), True


def _number_items(items: list[Any], label: str) -> tuple[list[Any], Ints]:
    """Return the distinct items in the order met, and each row's index among them, or -1."""
    try:
        indices = dict.fromkeys(items, -1)
    except TypeError:
        raise TypeError(
            f"Each cell of the argument must be a string or a number, but {label} holds "
            "containers. Expand them into columns."
        ) from None
    distinct = [
        item for item in indices if type(item).__name__ not in _MISSING_TYPES and item == item
    ]
    indices.update(zip(distinct, range(len(distinct))))
    return distinct, np.fromiter(map(indices.__getitem__, items), np.intp, len(items))


def _as_values(items: list[Any], label: str) -> Raw | None:
    """Return Python objects as numbers or times, or None if they are labels."""
    kinds = set(map(type, items))

    def all_are(*allowed: type) -> bool:
        return all(issubclass(kind, allowed) for kind in kinds)

    if not items:
        return np.array([np.nan])
    if all_are(bool, np.bool_):
        return None
    if all_are(Integral) and (whole := np.array(items)).dtype.kind in "iu":
        return whole
    if all_are(Real, Decimal):
        return np.array(items, dtype=float)
    if all_are(timedelta, np.timedelta64):
        return np.array(items, dtype="timedelta64[us]")
    if all_are(date, time, np.datetime64):
        return _as_times(items)
    parsed = parse_text(items, label)
    return _as_times(parsed) if isinstance(parsed, list) else parsed


def _as_times(items: list[Any]) -> Raw:
    def in_utc(item: Any) -> Any:
        if isinstance(item, time):
            item = datetime.combine(date(2000, 1, 1), item)
        if getattr(item, "tzinfo", None):
            return item.replace(tzinfo=None) - item.utcoffset()
        return item

    return np.array(list(map(in_utc, items)), dtype="datetime64[us]")


def as_numbers(raw: Raw) -> Floats:
    """Return a vector or a block of vectors as contiguous float64, with NaN for gaps."""
    if raw.dtype.kind in "mM" and raw.size:
        ticks, gaps = raw.astype(np.int64), np.isnat(raw)
        return np.where(gaps, np.nan, as_numbers(np.where(gaps, ticks.max(), ticks)))
    is_wide = raw.dtype.kind in "iu" and raw.dtype.itemsize > 4 and raw.size
    if is_wide and max(int(raw.max()), -int(raw.min())) > EXACT_INTEGERS:
        # Their differences may still be exact.
        raw = (raw - raw.min(axis=-1, keepdims=True)).astype(np.uint64)
    if raw.ndim == 2 and raw.size > _IN_CACHE and raw.strides[0] < raw.strides[1]:
        return _turned(raw)
    return np.ascontiguousarray(raw, dtype=float)


def _turned(raw: Raw) -> Floats:
    """Copy the columns of a table that is stored by rows, in tiles that stay in the cache."""
    found = np.empty(raw.shape)
    for rows in cut(raw.shape[1], max(_IN_CACHE // len(raw), 64)):
        found[:, rows] = raw[:, rows]
    return found


@cache
def precision_of(dtype: np.dtype) -> float:
    """Return the relative rounding error of values of this type, once they are float64."""
    return float(np.finfo(dtype if dtype == np.float32 else float).eps) if dtype.kind == "f" else 0
