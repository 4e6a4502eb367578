"""Turn whatever the user passed into checked tables."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array, column_or_1d

from .._messages import join_names
from .._typing import Ints, Mask
from . import frames
from .column import Column, read_vector
from .parameters import MAX_ROWS, check_dimension, check_reading, is_auto, is_flag, reject
from .survival import refuse_survival
from .table import Table

_MAX_CLASSES = 20  # numbers with more distinct values are taken for measurements
_ROWS_TO_A_CLASS = 3  # and so are those whose typical value has fewer rows
_ROWS_TO_AN_AMOUNT = 10  # as labels, values with fewer rows would lose much of what they tell
_GLANCE = 1000  # rows that show most numeric columns to have too many values


def read_table(
    data: Any,
    title: str = "X",
    *,
    discrete: Any = "auto",
    nan_policy: str = "raise",
    accept_vector: bool = False,
    names: list[Any] | None = None,
) -> Table:
    """Check an array or a frame. Its numbers are not copied.

    ``discrete`` takes each form of ``discrete_features``. Text, categories and booleans are
    discrete whatever it says. ``names`` stand for the places of the columns in messages.
    """
    check_reading(nan_policy)
    data = frames.as_native(data, title)
    if frames.is_frame(data):
        table = _read_frame(data, title, discrete)
    elif accept_vector and frames.is_series(data):
        table = _read_each(frames.read_series, [data], len(data), title, None, discrete)
    else:
        table = _read_array(data, title, discrete, accept_vector)
    if table.n_rows > MAX_ROWS:
        raise ValueError(
            f"{title} has {table.n_rows:,} rows, and the limit is {MAX_ROWS:,}. Pass a sample."
        )
    table = table if names is None else replace(table, names=names)
    _check_finite(table, nan_policy)
    return replace(table, gaps_are_levels=True) if nan_policy == "level" and title != "y" else table


def read_target(
    y: Any, n_rows: int, *, discrete: Any, nan_policy: str, accept_many: bool = False
) -> Table:
    """Check a target. ``discrete`` is True, False or "auto"."""
    if y is None:
        raise reject("y", y, "an array: this requires y to be passed, but the target y is None")
    y = frames.as_native(y, "y")
    if sparse.issparse(y) and accept_many:
        check_dimension(y.shape[-1])
        y = y.toarray()
    if frames.is_frame(y) and y.shape[1] == 1:
        y = frames.series_of(y)[0]
    elif not (frames.is_series(y) or frames.is_frame(y) or sparse.issparse(y)):
        y = as_array(y)
    is_block = accept_many and len(getattr(y, "shape", ())) == 2 and y.shape[1] > 1
    if not (frames.is_series(y) or is_block or len(y.shape) == 1):
        column_or_1d(np.broadcast_to(0.0, y.shape), warn=True)  # for scikit-learn's own messages
    target = read_classes(y, "y", discrete, nan_policy)
    check_same_length(n_rows, target)
    check_dimension(len(target))
    if is_auto(discrete):
        return target
    columns = [_checked_target(target, j, discrete) for j in range(len(target))]
    data = target.data if isinstance(target.data, np.ndarray) else columns
    return Table(data, np.array([discrete] * len(columns)), "y", target.names)


def read_classes(data: Any, title: str, discrete: Any, nan_policy: str) -> Table:
    """Read a table in which "auto" also takes a column of few values for classes."""
    data = frames.as_native(data, title)
    table = read_table(data, title, discrete=discrete, nan_policy=nan_policy, accept_vector=True)
    if not is_auto(discrete):
        return table
    found = with_classes_found(table)
    if isinstance(table.data, list) and (found.discrete != table.discrete).any():
        # Text is read again as it stands, so that "1.1" and "1.10" stay apart.
        return read_table(
            data, title, discrete=found.discrete, nan_policy=nan_policy, accept_vector=True
        )
    return found


def read_condition(Z: Any, discrete: Any, nan_policy: str) -> Table | None:
    if Z is None:
        if not is_auto(discrete):
            raise ValueError(
                "discrete_condition describes Z, and there is no Z. Pass both, or neither."
            )
        return None
    if getattr(Z, "ndim", 0) == 2 and Z.shape[1] == 0:
        return None  # as causal discovery passes it for an empty conditioning set
    condition = read_table(Z, "Z", discrete=discrete, nan_policy=nan_policy, accept_vector=True)
    check_dimension(len(condition))
    return condition


def _checked_target(target: Table, j: int, discrete: bool) -> Column:
    column = target.column(j)
    if discrete and np.any((numbers := column.numbers()) > np.floor(numbers)):
        raise ValueError(
            "Unknown label type: continuous. y must hold classes; for a numeric target use "
            "mutual_info_regression."
        )
    if discrete or column.labels is None:
        return column
    try:
        return Column(column.labels.astype(float)[column.values], column.gaps)
    except (TypeError, ValueError):
        raise ValueError(
            "y holds labels, but a regression target must be numeric. Use mutual_info_classif."
        ) from None


def with_classes_found(table: Table, max_classes: int = _MAX_CLASSES) -> Table:
    """Mark as discrete the columns that have a few values, most of them many times."""
    discrete = table.discrete.copy()
    for j in np.flatnonzero(~discrete):
        column = table.column(j)
        if column.values.dtype.kind not in "mM":
            numbers = column.values[~np.isnan(column.numbers())]
            if 0 < len(np.unique(numbers[:_GLANCE])) <= max_classes:
                counts = np.unique(numbers, return_counts=True)[1]
                discrete[j] = len(counts) <= max_classes and np.median(counts) >= _ROWS_TO_A_CLASS
    return replace(table, discrete=discrete)


def check_same_length(n_rows: int, other: Table) -> None:
    if other.n_rows != n_rows:
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has {n_rows} rows "
            f"and {other.title} has {other.n_rows}. Pass one row of each for every sample."
        )


def _read_frame(frame: Any, title: str, discrete: Any) -> Table:
    names, dtypes = frames.names_of(frame), frames.dtypes_of(frame)
    block = frames.as_block(frame, dtypes)
    if block is not None and min(block.shape):
        return Table(block, column_mask(discrete, len(names), names), title, names)
    if (vectors := frames.as_vectors(frame, dtypes)) is not None:
        return _read_each(read_vector, vectors, frame.shape[0], title, names, discrete)
    series = frames.series_of(frame)
    return _read_each(frames.read_series, series, frame.shape[0], title, names, discrete)


def as_array(data: Any) -> Any:
    array = np.asanyarray(data)
    if array.dtype.kind in "US" and isinstance(data, list | tuple):
        return np.array(data, dtype=object)  # or NaN beside text would become "nan"
    return array


def _read_array(data: Any, title: str, discrete: Any, accept_vector: bool) -> Table:
    if data is None or np.isscalar(data):
        raise reject(title, data, "an array or a data frame")
    if sparse.issparse(data):
        return _read_sparse(data, title, discrete)
    data = as_array(data)
    if frames.is_structured(data):
        refuse_survival(data, title)
        names = list(data.dtype.names)
        fields = [data[name] for name in names]
        return _read_each(read_vector, fields, len(data), title, names, discrete)
    if accept_vector and data.ndim == 1:
        data = data[:, None]
    plain, is_masked = np.asarray(data), np.ma.is_masked(data)
    if plain.ndim != 2 or not plain.size or plain.dtype.kind == "c":
        check_array(plain, dtype=None, ensure_all_finite=False, input_name=title)  # it raises
    declared = column_mask(discrete, data.shape[1], None)
    if plain.dtype.kind not in "OUST" and not is_masked:
        return Table(plain, declared | (plain.dtype == bool), title)
    vectors = (data if is_masked else plain).T
    table = _read_each(read_vector, vectors, len(data), title, None, declared)
    # An array has no column types, so text among features is more likely a slip than a category.
    for j in np.flatnonzero(table.discrete & ~declared & (title == "X")):
        labels = table.column(j).labels
        if labels is not None and any(isinstance(item, str | bytes) for item in labels):
            raise ValueError(
                f"Could not convert the text in {table.label(j)} to numbers. List the column "
                "in discrete_features, or pass a data frame."
            )
    return table


def _read_sparse(data: Any, title: str, discrete: Any) -> Table:
    data = check_array(data, "csc", dtype=None, ensure_all_finite=False, input_name=title)
    if not data.has_canonical_format:
        data = data.copy()
        data.sum_duplicates()
    if is_auto(discrete):
        are_whole = data.dtype.kind != "f" or not np.any(data.data > np.floor(data.data))
        discrete = are_whole and not _holds_amounts(data)
    return Table(data, column_mask(discrete, data.shape[1], None) | (data.dtype == bool), title)


def _holds_amounts(matrix: Any) -> bool:
    """Tell whether some column of a CSC matrix has too many distinct values for labels."""
    large = np.flatnonzero((matrix.data > _MAX_CLASSES) | (matrix.data < 0))
    n_large = np.diff(large.searchsorted(matrix.indptr))
    for j in np.flatnonzero(n_large > _MAX_CLASSES):
        values = matrix.data[matrix.indptr[j] : matrix.indptr[j + 1]]
        if len(np.unique(values)) > max(_MAX_CLASSES, len(values) / _ROWS_TO_AN_AMOUNT):
            return True
    return False


def _read_each(
    read: Callable[..., tuple[Column, bool]],
    columns: Iterable[Any],
    n_rows: int,
    title: str,
    names: list[Any] | None,
    discrete: Any,
) -> Table:
    columns = list(columns)
    if not (n_rows and columns):
        raise ValueError(
            f"{title} has {n_rows} sample(s) and {len(columns)} feature(s). Pass at least one row "
            "and one column."
        )
    table = Table(None, column_mask(discrete, len(columns), names), title, names)
    data, found = zip(
        *(read(column, table.label(j), table.discrete[j]) for j, column in enumerate(columns))
    )
    return replace(table, data=list(data), discrete=np.array(found))


def column_mask(chosen: Any, n_columns: int, names: list[Any] | None) -> Mask:
    """Read a value of ``discrete_features``."""
    if is_auto(chosen) or is_flag(chosen):
        return np.zeros(n_columns, dtype=bool) | (not is_auto(chosen) and chosen)
    if isinstance(chosen, str) or not isinstance(chosen, Iterable):
        expected = "'auto', a boolean, a mask, or a list of column indices or names"
        raise reject("discrete_features", chosen, expected)
    items = list(chosen)
    is_named = any(isinstance(item, str) or (isinstance(item, tuple) and item) for item in items)
    if names is not None and is_named:
        if unknown := [repr(name) for name in items if name not in names]:
            raise ValueError(f"discrete_features names no column with {join_names(unknown)}.")
        return np.array([name in items for name in names])
    mask, given = np.zeros(n_columns, dtype=bool), np.ravel(items)
    try:
        mask[given if given.size else []] = True
    except IndexError as error:
        raise IndexError(
            f"discrete_features does not fit the {n_columns} columns of the table: {error}. "
            "Pass a mask of that length, or integer indices below it."
        ) from None
    return mask


def refuse_gaps(frame: Any, which: Ints) -> None:
    """Raise the error for gaps if the given columns of a frame have any."""
    series, names = frames.series_of(frame), frames.names_of(frame)
    chosen, names = [series[j] for j in which], [names[j] for j in which]
    _check_finite(_read_each(frames.read_series, chosen, frame.shape[0], "X", names, True), "raise")


def _check_finite(table: Table, nan_policy: str) -> None:
    for j in _suspect_columns(table):
        numbers = table.column(j).numbers()
        if np.isinf(numbers).any():
            raise ValueError(
                f"Input {table.title} contains infinity, in {table.label(j)}. Replace it by a "
                "finite value, or by NaN together with nan_policy='omit'."
            )
        if nan_policy == "raise" and np.isnan(numbers).any():
            raise ValueError(
                f"Input {table.title} contains NaN, in {table.label(j)}. Impute the gaps, or pass "
                "nan_policy='omit' to use the complete rows, or 'level' to count a gap as a value."
            )


def _is_finite(column: Column) -> bool:
    """NaT is not, and neither is a gap."""
    if column.gaps is not None:
        return False
    return column.values.dtype.kind in "biu" or bool(np.isfinite(column.values).all())


def _suspect_columns(table: Table) -> list[int]:
    if isinstance(table.data, list):
        return [j for j, column in enumerate(table.data) if not _is_finite(column)]
    if table.data.dtype.kind != "f":
        return list(range(len(table))) if table.data.dtype.kind in "mM" else []
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(table.data.sum()):
            return []
        return np.flatnonzero(~np.isfinite(table.data.sum(axis=0))).tolist()
