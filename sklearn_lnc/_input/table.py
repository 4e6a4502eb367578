"""The user's table, left where it lies until a few of its columns are needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._parallel import cut_for_workers
from .._typing import Floats, Index, Ints, Mask, Raw
from .column import EXACT_INTEGERS, Column, as_numbers, precision_of, read_vector

_KINDS = {"O": "labels", "M": "dates", "m": "durations"}
BATCH_CELLS = 2**18  # a batch of this size stays in the processor's cache


@dataclass(frozen=True)
class Table:
    """``data`` is a 2-D array, a CSC matrix, or a list of ``Column``."""

    data: Any
    discrete: Mask
    title: str = "X"
    names: Sequence[Any] | None = None
    rows: Ints | None = None  # the rows in use, if not all
    gaps_are_levels: bool = False

    @classmethod
    def of_vectors(cls, vectors: Sequence[Raw], discrete: Mask) -> "Table":
        """Read stored vectors. Any gap among them is a level, or its row would have been left."""
        data = [read_vector(v, "a column", bool(d))[0] for v, d in zip(vectors, discrete)]
        return cls(data, discrete, gaps_are_levels=True)

    @classmethod
    def join(cls, tables: Sequence["Table"]) -> "Table":
        """Put tables side by side. Their remaining gaps are levels."""
        data = [table.column(j) for table in tables for j in range(len(table))]
        return cls(data, np.concatenate([table.discrete for table in tables]), gaps_are_levels=True)

    @property
    def is_sparse(self) -> bool:
        return not isinstance(self.data, (list, np.ndarray))

    @property
    def is_lazy(self) -> bool:
        return False

    def loaded(self) -> "Table":
        """Return the same columns in memory."""
        return self

    @property
    def is_compressed(self) -> bool:
        """Tell whether the columns can be scored from their non-zero entries alone."""
        if not self.is_sparse or 0 < np.count_nonzero(self.discrete) < len(self):
            return False
        return not np.isnan(self.data.data).any()

    @property
    def n_rows(self) -> int:
        if self.rows is not None:
            return len(self.rows)
        return len(self.data[0].values) if isinstance(self.data, list) else self.data.shape[0]

    def __len__(self) -> int:
        return len(self.discrete)

    def __getitem__(self, which: Any) -> "Table":
        """Return some of the columns; of an array, a slice makes no copy."""
        if isinstance(self.data, list) and not isinstance(which, slice):
            data = [self.data[j] for j in np.arange(len(self))[which]]
        elif isinstance(self.data, list):
            data = self.data[which]
        else:
            data = self.data[:, which]
        return Table(data, self.discrete[which], self.title, None, self.rows, self.gaps_are_levels)

    def __sizeof__(self) -> int:
        """Tell Dask the size, so that it sends a batch straight to a worker."""
        return 8 * (self.data.nnz if self.is_sparse else self.n_rows * len(self))

    def label(self, column: Index) -> str:
        """Name a column in a message."""
        if self.names is not None:
            return f"column {self.names[int(column)]!r}"
        return "y" if self.title == "y" and len(self) == 1 else f"column {column} of {self.title}"

    def take_rows(self, rows: Ints) -> "Table":
        rows = rows if self.rows is None else self.rows[rows]
        return type(self)(
            self.data, self.discrete, self.title, self.names, rows, self.gaps_are_levels
        )

    def append(self, tables: Sequence["Table"]) -> "Table":
        """Return this table with more rows below it, given as tables that stand side by side."""
        others = [(table, j) for table in tables for j in range(len(table))]
        vectors = []
        for place, (table, j) in enumerate(others):
            above, below = self.column(place), table.column(j)
            top, bottom = above.plain(), below.plain()
            kinds = {_KINDS.get(column.values.dtype.kind) for column in (above, below)}
            if len(kinds) > 1 and not self.discrete[place] and not np.isnan(below.numbers()).all():
                raise ValueError(
                    f"The type of {table.label(j)} is {bottom.dtype}, but it was fitted as "
                    f"{top.dtype}. Convert it."
                )
            if len(kinds) > 1:
                top, bottom = top.astype(object), bottom.astype(object)
            vectors.append(np.concatenate([top, bottom]))
        return Table.of_vectors(vectors, self.discrete)

    def batches(self, n_workers: int, cells: int = BATCH_CELLS, least: int = 1) -> list[slice]:
        """Cut the columns into batches. Each column counts for at least ``least`` cells."""
        height = self.data.nnz // len(self) if self.is_compressed else self.n_rows
        return cut_for_workers(len(self), cells // max(height, least), n_workers)

    def column(self, j: Index) -> Column:
        if isinstance(self.data, list):
            return self.data[j].take(self.rows)
        vector = self.data[:, [j]].toarray().ravel() if self.is_sparse else self.data[:, j]
        return Column(vector).take(self.rows)

    def numbers(self) -> Floats:
        """Return the values as float64, one column to a row."""
        if isinstance(self.data, list):
            numbers = np.array([self.column(j).numbers() for j in range(len(self))])
        elif self.is_sparse:
            numbers = as_numbers(
                (self.data if self.rows is None else self.data[self.rows]).toarray().T
            )
        else:
            data = self.data.T
            numbers = as_numbers(data if self.rows is None else data[:, self.rows])
        labels = self.discrete.nonzero()[0]
        for j in labels if len(labels) and self._may_have_wide_codes() else ():
            if np.fmax.reduce(np.abs(numbers[j]), initial=0) >= EXACT_INTEGERS:
                numbers = numbers if numbers.flags.owndata else numbers.copy()
                codes = np.unique(self.column(j).values, return_inverse=True)[1]
                numbers[j] = np.where(np.isnan(numbers[j]), np.nan, codes)
        return _with_gaps_filled(numbers) if self.gaps_are_levels else numbers

    def _may_have_wide_codes(self) -> bool:
        """As floats, 64-bit labels could run together."""
        vectors = (
            [each.values for each in self.data] if isinstance(self.data, list) else [self.data]
        )
        return any(each.dtype.kind in "iu" and each.dtype.itemsize > 4 for each in vectors)

    def precision(self) -> Floats:
        if isinstance(self.data, list):
            return np.array([precision_of(each.values.dtype) for each in self.data], dtype=float)
        return np.zeros(len(self)) + precision_of(self.data.dtype)


def _with_gaps_filled(numbers: Floats) -> Floats:
    """Give each column's gaps one value, as far below the others as they are wide."""
    gaps = np.isnan(numbers)
    if not gaps.any():
        return numbers
    lowest = np.nan_to_num(np.fmin.reduce(numbers, axis=1, keepdims=True))
    highest = np.nan_to_num(np.fmax.reduce(numbers, axis=1, keepdims=True))
    with np.errstate(over="ignore"):
        below = lowest - np.where(highest > lowest, highest - lowest, 1 + np.abs(lowest))
    return np.where(gaps, np.nan_to_num(below), numbers)
