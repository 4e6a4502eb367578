"""One column of a frame or array as a plain NumPy vector, and that vector as numbers."""

import re
from datetime import date, datetime, time
from numbers import Real
from typing import Any

import numpy as np

from .._messages import warn
from .._typing import Floats, Raw

_BLANKS = frozenset({"", "na", "n/a", "null", "none", "?", "-"})
_DRESSED_NUMBER = re.compile(r"\W*\d[\d.,]*\W*")  # such as $1,200 or 3,5 %
_MISSING_TYPES = frozenset({"NoneType", "NAType", "NaTType"})


def is_frame(data: Any) -> bool:
    return _library(data) in ("pandas", "polars") and len(getattr(data, "shape", ())) == 2


def is_series(data: Any) -> bool:
    return _library(data) in ("pandas", "polars") and hasattr(data, "dtype")


def series_of(frame: Any) -> list[Any]:
    if _library(frame) == "polars":
        return frame.get_columns()
    return [series for _, series in frame.items()]


def _library(data: Any) -> str:
    libraries = (kind.__module__.partition(".")[0] for kind in type(data).__mro__)
    return next((name for name in libraries if name in ("pandas", "polars")), "")


def read_series(series: Any, label: str, discrete: bool) -> tuple[Raw, bool]:
    """Return the values of a pandas or polars column, and whether it is discrete."""
    dtype = str(series.dtype).lower()
    discrete = discrete or dtype.startswith(("categor", "enum", "dictionary", "bool"))
    if dtype.startswith("period"):
        series = series.dt.to_timestamp()
    if _library(series) == "pandas" and getattr(series.dtype, "tz", None) is not None:
        series = series.dt.tz_convert(None)
    return read_vector(_as_array(series), label, discrete)


def _as_array(series: Any) -> Raw:
    if hasattr(series, "isna") and series.dtype.kind in "iuf" and series.hasnans:
        dtype = "float32" if str(series.dtype).lower() == "float32" else "float64"
        return series.to_numpy(dtype=dtype, na_value=np.nan)
    return np.asarray(series.to_numpy())


def read_vector(vector: Raw, label: str, discrete: bool) -> tuple[Raw, bool]:
    """Work out what a vector holds. Text stays in an object array, with None for gaps."""
    if vector.dtype.kind in "biufmM":
        return vector, discrete or vector.dtype.kind == "b"
    if vector.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in {label}. Pass the two parts apart.")
    vector = _with_none_for_gaps(vector.astype(object))
    kinds = set(map(type, vector)) - {type(None)}
    if any(kind.__hash__ is None for kind in kinds):
        raise TypeError(
            f"Each cell of the argument must be a string or a number, but {label} holds "
            "containers. Expand them into columns."
        )
    if discrete or (kinds and kinds <= {bool, np.bool_}):
        return vector, True
    if all(issubclass(kind, Real) or kind.__name__ == "Decimal" for kind in kinds):
        return vector.astype(float), False
    if kinds == {time}:
        dated = [item and datetime.combine(date(2000, 1, 1), item) for item in vector]
        return _as_times(np.array(dated), "datetime64[us]"), False
    if all(hasattr(kind, "toordinal") or kind is np.datetime64 for kind in kinds):
        return _as_times(vector, "datetime64[us]"), False
    if all(hasattr(kind, "total_seconds") for kind in kinds):
        return _as_times(vector, "timedelta64[us]"), False
    numbers = _parse_numbers(vector)
    if numbers is None:
        sample = [str(item) for item in vector[:: len(vector) // 200 + 1] if item is not None]
        if sum(bool(_DRESSED_NUMBER.fullmatch(item)) for item in sample) > 0.9 * len(sample):
            warn(
                f"Numbers seem to be stored as text in {label}, but not all can be read, so they "
                "count as labels. Clean the column and convert it to a numeric type."
            )
        return vector, True
    warn(
        f"Numbers are stored as text in {label}, and are read as numbers. Convert the column "
        "to a numeric type, or to a categorical one if they are labels."
    )
    return numbers, False


def _with_none_for_gaps(vector: Raw) -> Raw:
    gaps = [
        type(item).__name__ in _MISSING_TYPES or (isinstance(item, float) and item != item)
        for item in vector
    ]
    return np.where(gaps, np.array(None), vector)


def _as_times(vector: Raw, dtype: str) -> Raw:
    naive = [
        item.replace(tzinfo=None) - item.utcoffset() if getattr(item, "tzinfo", None) else item
        for item in vector
    ]
    return np.array(naive, dtype=dtype)


def _parse_numbers(vector: Raw) -> Floats | None:
    numbers = np.full(len(vector), np.nan)
    for row, item in enumerate(vector):
        if item is not None and str(item).strip().lower() not in _BLANKS:
            try:
                numbers[row] = float(item)
            except (TypeError, ValueError):
                return None
    return None if np.isnan(numbers).all() else numbers


def as_numbers(raw: Raw) -> Floats:
    """Return a vector or a block of vectors as contiguous float64, with NaN for gaps."""
    if raw.dtype == object:
        codes: dict[Any, float] = {None: np.nan}
        numbers = [codes.setdefault(item, len(codes)) for item in raw.ravel().tolist()]
        return np.array(numbers, dtype=float).reshape(raw.shape)
    if raw.dtype.kind in "mM":
        ticks, gaps = raw.astype(np.int64), np.isnat(raw)
        return np.where(gaps, np.nan, as_numbers(np.where(gaps, ticks.max(), ticks)))
    if raw.dtype.kind in "iu" and raw.size and max(int(raw.max()), -int(raw.min())) > 2**53:
        # Such integers lose their last digits as floats; their differences need not.
        raw = (raw - raw.min(axis=-1, keepdims=True)).astype(np.uint64)
    return np.ascontiguousarray(raw, dtype=float)


def precision_of(dtype: np.dtype) -> float:
    """Return the relative rounding error of values of this type, once they are float64."""
    return float(np.finfo(dtype if dtype == np.float32 else float).eps) if dtype.kind == "f" else 0
