"""Rows are matched by their place. These checks catch inputs whose places do not correspond."""

from typing import Any

import numpy as np
from narwhals import dependencies as libraries

from .._messages import silenced, warn
from ..exceptions import DataWarning
from . import lazy
from .reading import read_table

UNSTEADY = (
    "The lazy table {} gave other rows, or another order of them, on a second read, so its rows "
    "cannot be matched. Sort it by a unique key, or collect it first."
)
_WITNESSES = 4  # columns of a lazy table that are read twice


def check_rows_correspond(X: Any, is_read_in_parts: bool = False, **others: Any) -> None:
    """Check X against the other inputs, by their titles. A table read in parts checks itself."""
    others = {title: data for title, data in others.items() if data is not None}
    for title, data in others.items():
        _warn_if_reordered(X, data, title)
    for title, data in (others if is_read_in_parts or not others else {"X": X, **others}).items():
        if lazy.is_lazy(data):
            _refuse_if_unsteady(data, title)


def _warn_if_reordered(X: Any, other: Any, title: str) -> None:
    if type(X) is np.ndarray or (pandas := libraries.get_pandas()) is None:
        return
    first, second = getattr(X, "index", None), getattr(other, "index", None)
    # Dask sorts a pandas table by its index. That matters only beside one that is not sorted.
    if isinstance(second, pandas.Index) and not second.is_monotonic_increasing:
        first = lazy.index_of(X, "X") if _is_sorted_by_dask(X) else first
    if isinstance(first, pandas.Index) and not first.is_monotonic_increasing:
        second = lazy.index_of(other, title) if _is_sorted_by_dask(other) else second
    if not (isinstance(first, pandas.Index) and isinstance(second, pandas.Index)):
        return
    if len(first) != len(second) or first.nlevels != second.nlevels or first.equals(second):
        return
    if second.isin(first).all() and first.isin(second).all():
        warn(
            f"{title} has the index of X in another order, but rows are matched by their place. "
            f"Align them, as with {title}.loc[X.index]; or pass an array if the places are right.",
            DataWarning,
        )


def _is_sorted_by_dask(data: Any) -> bool:
    return lazy.is_lazy(data) and getattr(data, "known_divisions", False)


def _refuse_if_unsteady(source: Any, title: str) -> None:
    """A query that groups or joins may order its rows anew on each read."""
    if getattr(source, "ndim", 2) == 2:
        source = lazy.select(source, range(min(lazy.width_of(source), _WITNESSES)))
    with silenced():
        reads = [lazy.collect(source, title) for _ in range(2)]
        first, second = (
            read_table(each, title, nan_policy="omit", accept_vector=True) for each in reads
        )
    is_steady = first.n_rows == second.n_rows
    # Sums in another order differ in their last digits.
    is_steady = is_steady and np.allclose(first.numbers(), second.numbers(), 1e-9, 0, True)
    labels = ((first.column(j).labels, second.column(j).labels) for j in range(len(first)))
    if not (is_steady and all(np.array_equal(*pair) for pair in labels)):  # type: ignore[arg-type]
        raise ValueError(UNSTEADY.format(title))
