"""Data frames and their columns, of any library that narwhals knows."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals import dependencies as libraries

from .._typing import Floats, Ints, Raw
from . import lazy
from .column import EXACT_INTEGERS, Column, read_vector

_MOST_COPIED_CELLS = 2**18  # 2 MB; the columns of a larger frame are left where they lie


def as_native(data: Any, title: str = "X") -> Any:
    """Return ``data``, or the frame or series that it is the bare contents of."""
    if type(data) is np.ndarray:
        return data
    data = nw.to_native(data, pass_through=True)
    if is_frame(data) or is_series(data):
        return data
    if lazy.is_lazy(data):
        return lazy.collect(data, title)
    pandas, arrow = libraries.get_pandas(), libraries.get_pyarrow()
    if pandas and isinstance(data, pandas.api.extensions.ExtensionArray | pandas.Index):
        return pandas.Series(data)
    if arrow and isinstance(data, arrow.Array):
        return arrow.chunked_array([data])
    if arrow and isinstance(data, arrow.RecordBatch):
        return arrow.Table.from_batches([data])
    if hasattr(type(data), "collect"):
        raise ValueError(f"{title} is a lazy frame. Pass {title}.collect().")
    if isinstance(nw.from_native(data, pass_through=True), nw.LazyFrame):
        raise ValueError(
            f"{title} is a query, whose rows have no order. Fetch them first, as with "
            f"{title}.df() for a DuckDB relation."
        )
    return data


def is_frame(data: Any) -> bool:
    return type(data) is not np.ndarray and (
        libraries.is_pandas_like_dataframe(data)
        or libraries.is_polars_dataframe(data)
        or libraries.is_pyarrow_table(data)
    )


def is_structured(data: Any) -> bool:
    return isinstance(data, np.ndarray) and bool(data.dtype.names) and data.ndim == 1


def is_series(data: Any) -> bool:
    return type(data) is not np.ndarray and (
        libraries.is_pandas_like_series(data)
        or libraries.is_polars_series(data)
        or libraries.is_pyarrow_chunked_array(data)
    )


def names_of(frame: Any) -> list[Any]:
    return list(frame.column_names if libraries.is_pyarrow_table(frame) else frame.columns)


def series_of(frame: Any) -> list[Any]:
    if libraries.is_pandas_like_dataframe(frame):  # narwhals refuses names that repeat
        return [series for _, series in frame.items()]
    return [series.to_native() for series in nw.from_native(frame).iter_columns()]


def dtypes_of(frame: Any) -> list[Any]:
    """Return the library's own type of each column. An Arrow table gives none."""
    return list(getattr(frame, "dtypes", ()))


def as_block(frame: Any, dtypes: list[Any]) -> Any:
    """Return a frame of one float type as an array, and one of sparse numbers as a matrix.

    That saves reading column by column. For any other frame, return None.
    """
    if len(set(dtypes)) != 1:
        return None
    if str(dtypes[0]) in ("float64", "float32", "Float64"):
        block = frame.to_numpy()
        return block if block.dtype.kind == "f" else None
    is_sparse = getattr(dtypes[0], "fill_value", None) == 0 and dtypes[0].kind in "iuf"
    if is_sparse and libraries.is_pandas_dataframe(frame) and frame.size:
        return frame.sparse.to_coo().tocsc()
    return None


def as_vectors(frame: Any, dtypes: list[Any]) -> list[Raw] | None:
    """Return the columns of a small pandas frame of plain numbers, and None for any other.

    pandas takes longer to hand out a short column than we take to score it. So the frame is taken
    as one array of floats, and each column gets its own type back.
    """
    if not libraries.is_pandas_dataframe(frame) or not 0 < frame.size <= _MOST_COPIED_CELLS:
        return None
    if not all(isinstance(each, np.dtype) and np.can_cast(each, float) for each in set(dtypes)):
        return None
    block = frame.to_numpy(dtype=float).T
    if (np.abs(block) >= EXACT_INTEGERS).any():  # as a float, an integer may have lost digits
        return None
    return [vector.astype(dtype, copy=False) for vector, dtype in zip(block, dtypes)]


def read_series(native: Any, label: str, discrete: bool) -> tuple[Column, bool]:
    """Return the column, and whether it is discrete."""
    if isinstance(getattr(native, "dtype", None), np.dtype):
        return read_vector(native.to_numpy(), label, discrete)
    if libraries.is_pandas_series(native):
        if str(native.dtype).startswith("period"):
            return read_series(native.dt.to_timestamp(), label, discrete)
        if str(native.dtype).startswith("Sparse"):
            return read_series(native.sparse.to_dense(), label, discrete)
    series = nw.from_native(native, series_only=True)
    dtype, gaps = series.dtype, np.asarray(series.is_null().to_numpy(), dtype=bool)
    if dtype.is_nested():
        raise TypeError(f"The cells of {label} hold containers. Expand them into columns.")
    if dtype.is_integer() or dtype == nw.Boolean:  # a gap would turn them into floats or objects
        series = series.fill_null(0 if dtype.is_integer() else False)
    elif getattr(dtype, "time_zone", None):
        series = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    is_plain = dtype.is_numeric() and dtype not in (nw.Int128, nw.UInt128)
    if is_plain or dtype in (nw.Boolean, nw.Datetime, nw.Duration, nw.String):
        vector = np.asarray(series.to_numpy())
    else:
        vector = np.fromiter(series.to_list(), dtype=object, count=len(gaps))
    column, discrete = read_vector(vector, label, discrete or dtype in (nw.Categorical, nw.Enum))
    return column.with_gaps(gaps), discrete


def take_columns(frame: Any, which: Ints, library: str) -> Any:
    """Return some columns with their dtypes, as a frame of ``library`` or "default" array."""
    if libraries.is_pandas_like_dataframe(frame):
        chosen = frame.iloc[:, which]
    else:
        chosen = nw.from_native(frame)[:, which.tolist()].to_native()
    if library == "default":
        return _stacked(series_of(chosen))
    if library == "pandas" and libraries.is_pandas_like_dataframe(chosen):
        return chosen
    if library == "polars" and libraries.is_polars_dataframe(chosen):
        return chosen
    try:
        whole = nw.from_native(chosen)
        return whole.to_pandas() if library == "pandas" else whole.to_polars()
    except (ImportError, TypeError, ValueError):  # without pyarrow, or with types that it lacks
        columns = {str(j): _convert(each, library) for j, each in enumerate(series_of(chosen))}
        return import_module(library).DataFrame(columns)


def _convert(native: Any, library: str) -> Any:
    is_category = nw.from_native(native, series_only=True).dtype in (nw.Categorical, nw.Enum)
    items = read_series(native, "a column", True)[0].plain()
    if library == "pandas":
        return import_module(library).Series(items, dtype="category" if is_category else None)
    polars = import_module(library)
    if is_category:
        names = [None if item is None else str(item) for item in items]
        return polars.Series(names, dtype=polars.Categorical)
    return polars.Series(items.tolist() if items.dtype == object else items, strict=False)


def _stacked(columns: Sequence[Any]) -> Raw:
    """Stack columns as numbers if all are, and otherwise as objects with NaN for gaps."""
    vectors = []
    for native in columns:
        column = read_series(native, "a column", True)[0]
        vector = column.plain()
        if column.gaps is not None and vector.dtype == object:
            vector[column.gaps] = np.nan
            if column.labels is None:
                vector = vector.astype(float)
        vectors.append(vector)
    kinds = {vector.dtype.kind for vector in vectors}
    if len(kinds) > 1 and not kinds <= set("biuf"):
        units = {"M": "datetime64[us]", "m": "timedelta64[us]"}  # finer ones become integers
        vectors = [v.astype(units.get(v.dtype.kind, object)).astype(object) for v in vectors]
    return np.column_stack(vectors)


def frame_like(frame: Any, values: Floats, lags: Ints | None = None) -> Any:
    """Return ``values`` under the column names of ``frame``, in a frame of its kind."""
    if libraries.is_pandas_like_dataframe(frame):
        pandas = import_module("pandas")
        index = frame.columns if lags is None else pandas.Index(lags, name="lag")
        return pandas.DataFrame(values, index=index, columns=frame.columns)
    backend = nw.get_native_namespace(nw.from_native(frame))
    return nw.from_dict(dict(zip(names_of(frame), values.T)), backend=backend).to_native()
