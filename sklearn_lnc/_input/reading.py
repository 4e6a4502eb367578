"""Turn whatever the user passed into checked tables."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array, column_or_1d

from .._messages import join_names
from .._typing import Mask, Raw
from .parameters import MAX_ROWS, check_option, is_auto, is_flag, reject
from .raw import as_numbers, is_frame, is_series, read_series, read_vector, series_of
from .table import Table

_MAX_CLASSES = 20


def read_table(
    data: Any,
    title: str = "X",
    *,
    discrete: Any = "auto",
    nan_policy: str = "raise",
    accept_sparse: bool = False,
    accept_vector: bool = False,
) -> Table:
    """Check an array or a frame. Its numbers are not copied.

    ``discrete`` takes each form of ``discrete_features``. Text, categories and booleans are
    discrete whatever it says.
    """
    check_option("nan_policy", nan_policy, "raise", "omit")
    if is_frame(data) or (accept_vector and is_series(data)):
        table = _read_frame(data, title, discrete)
    else:
        table = _read_array(data, title, discrete, accept_sparse, accept_vector)
    if table.n_rows > MAX_ROWS:
        raise ValueError(
            f"{title} has {table.n_rows:,} rows, and the limit is {MAX_ROWS:,}. Pass a sample."
        )
    _check_finite(table, nan_policy)
    return table


def read_target(y: Any, n_rows: int, *, discrete: Any, nan_policy: str) -> Table:
    """Check a target of one column. ``discrete`` is True, False or "auto"."""
    if y is None:
        raise reject("y", y, "an array: this requires y to be passed, but the target y is None")
    if is_frame(y) and y.shape[1] == 1:
        y = series_of(y)[0]
    if not is_series(y):
        y = column_or_1d(y, warn=True)
    target = read_table(y, "y", discrete=discrete, nan_policy=nan_policy, accept_vector=True)
    check_same_length(n_rows, target)
    vector = target.vector(0)
    if is_auto(discrete):
        return with_classes_found(target)
    if discrete and vector.dtype.kind == "f" and np.any(vector > np.floor(vector)):
        raise ValueError(
            "Unknown label type: continuous. y must hold classes; for a numeric target use "
            "mutual_info_regression."
        )
    if not discrete and target.discrete[0]:
        try:
            return replace(target, data=[vector.astype(float)], discrete=np.array([False]))
        except (TypeError, ValueError):
            raise ValueError(
                "y holds labels, but a regression target must be numeric. Use mutual_info_classif."
            ) from None
    return target


def with_classes_found(target: Table) -> Table:
    """Mark as discrete the columns of a target that have a few values, most of them many times."""
    discrete = target.discrete.copy()
    for j in np.flatnonzero(~discrete):
        vector = target.vector(j)
        if vector.dtype.kind not in "mM":
            vector = vector[~np.isnan(vector)]
            if 0 < len(np.unique(vector[:1000])) <= _MAX_CLASSES:
                counts = np.unique(vector, return_counts=True)[1]
                discrete[j] = len(counts) <= _MAX_CLASSES and np.median(counts) >= 3
    return replace(target, discrete=discrete)


def check_same_length(n_rows: int, other: Table) -> None:
    if other.n_rows != n_rows:
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has {n_rows} rows "
            f"and {other.title} has {other.n_rows}. Pass one row of each for every sample."
        )


def _read_frame(frame: Any, title: str, discrete: Any) -> Table:
    if 0 in frame.shape:
        raise ValueError(f"{title} has shape {frame.shape}. Pass at least one row and one column.")
    names = list(frame.columns) if is_frame(frame) else None
    table = Table(None, np.zeros(len(names or [0]), dtype=bool), title, names)
    table = replace(table, discrete=_discrete_mask(discrete, table))
    if names and set(map(str, set(frame.dtypes))) in ({"float64"}, {"float32"}):
        return replace(table, data=frame.to_numpy())
    return _read_each_column(table, read_series, series_of(frame) if names else [frame])


def _read_array(
    data: Any, title: str, discrete: Any, accept_sparse: bool, accept_vector: bool
) -> Table:
    if data is None or np.isscalar(data):
        raise reject(title, data, "an array or a data frame")
    if hasattr(type(data), "collect"):
        raise ValueError(f"{title} is a lazy frame. Pass {title}.collect().")
    if np.ma.isMaskedArray(data):
        data = np.ma.asarray(data, dtype=float).filled(np.nan)
    if accept_vector and not sparse.issparse(data) and np.asarray(data).ndim == 1:
        data = np.asarray(data)[:, None]
    data = check_array(
        data,
        accept_sparse="csc" if accept_sparse else False,
        dtype=None,
        ensure_all_finite=False,
        input_name=title,
    )
    if sparse.issparse(data) and not data.has_canonical_format:
        data = data.copy()
        data.sum_duplicates()
    table = Table(data, np.zeros(data.shape[1], dtype=bool), title)
    declared = _discrete_mask(discrete, table)
    table = replace(table, discrete=declared | (data.dtype == bool))
    if data.dtype.kind not in "OUST":
        return table
    table = _read_each_column(table, read_vector, data.T)
    # An array has no column types, so text among features is more likely a slip than a category.
    for j in np.flatnonzero(table.discrete & ~declared):
        if title == "X" and any(isinstance(item, str | bytes) for item in table.data[j]):
            raise ValueError(
                f"Could not convert the text in {table.label(j)} to numbers. List the column "
                "in discrete_features, or pass a data frame."
            )
    return table


def _read_each_column(table: Table, read: Callable[..., tuple[Raw, bool]], columns: Any) -> Table:
    data, discrete = zip(
        *(read(column, table.label(j), table.discrete[j]) for j, column in enumerate(columns))
    )
    return replace(table, data=list(data), discrete=np.array(discrete))


def _discrete_mask(discrete: Any, table: Table) -> Mask:
    if is_auto(discrete) or is_flag(discrete):
        return np.full(len(table), table.is_sparse if is_auto(discrete) else discrete)
    given = np.asarray(discrete)
    if given.ndim != 1:
        expected = "'auto', a boolean, a mask, or a list of column indices or names"
        raise reject("discrete_features", discrete, expected)
    if given.dtype.kind in "OU" and table.names is not None:
        if unknown := [repr(name) for name in given.tolist() if name not in table.names]:
            raise ValueError(f"discrete_features names no column with {join_names(unknown)}.")
        return np.array([name in given.tolist() for name in table.names])
    mask = np.zeros(len(table), dtype=bool)
    try:
        mask[given if given.size else []] = True
    except IndexError as error:
        raise IndexError(
            f"discrete_features does not fit the {len(table)} columns of {table.title}: {error}. "
            "Pass a mask of that length, or integer indices below it."
        ) from None
    return mask


def _check_finite(table: Table, nan_policy: str) -> None:
    for j in _suspect_columns(table):
        vector = table.vector(j)
        numbers = vector if vector.dtype.kind == "f" else as_numbers(vector)
        if np.isinf(numbers).any():
            raise ValueError(
                f"Input {table.title} contains infinity, in {table.label(j)}. Replace it by a "
                "finite value, or by NaN together with nan_policy='omit'."
            )
        if nan_policy == "raise" and np.isnan(numbers).any():
            raise ValueError(
                f"Input {table.title} contains NaN, in {table.label(j)}. Impute the gaps, or pass "
                "nan_policy='omit' to use the complete rows."
            )


def _suspect_columns(table: Table) -> list[int]:
    if isinstance(table.data, list):
        return [j for j, vector in enumerate(table.data) if vector.dtype.kind not in "biu"]
    if table.data.dtype.kind != "f":
        return list(range(len(table))) if table.data.dtype.kind in "mM" else []
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(table.data.sum()):
            return []
        return np.flatnonzero(~np.isfinite(table.data.sum(axis=0))).tolist()
