"""The user's table, left where it lies until a few of its columns are needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from .._parallel import cut_for_workers
from .._typing import Floats, Index, Ints, Mask, Raw
from .raw import as_numbers, precision_of

_KINDS = {"O": "labels", "M": "dates", "m": "durations"}
BATCH_CELLS = 2**18  # a batch of this size stays in the processor's cache


@dataclass(frozen=True)
class Table:
    """``data`` is a 2-D array, a CSC matrix, or a list with one vector for each column."""

    data: Any
    discrete: Mask
    title: str = "X"
    names: Sequence[Any] | None = None
    rows: Ints | None = None  # the rows in use, if not all

    @classmethod
    def join(cls, tables: Sequence["Table"]) -> "Table":
        vectors = [table.vector(j) for table in tables for j in range(len(table))]
        return cls(vectors, np.concatenate([table.discrete for table in tables]))

    @property
    def is_sparse(self) -> bool:
        return sparse.issparse(self.data)

    @property
    def is_sparse_classes(self) -> bool:
        return self.is_sparse and bool(self.discrete.all()) and not np.isnan(self.data.data).any()

    @property
    def n_rows(self) -> int:
        if self.rows is not None:
            return len(self.rows)
        return len(self.data[0]) if isinstance(self.data, list) else self.data.shape[0]

    def __len__(self) -> int:
        return len(self.discrete)

    def __getitem__(self, which: Any) -> "Table":
        """Return some of the columns; of an array, a slice makes no copy."""
        if isinstance(self.data, list):
            data = [self.data[j] for j in np.arange(len(self))[which]]
        else:
            data = self.data[:, which]
        return Table(data, self.discrete[which], self.title, None, self.rows)

    def __sizeof__(self) -> int:
        """Tell Dask the size, so that it sends a batch straight to a worker."""
        return 8 * (self.data.nnz if self.is_sparse else self.n_rows * len(self))

    def label(self, column: Index) -> str:
        """Name a column in a message."""
        if self.names is not None:
            return f"column {self.names[int(column)]!r}"
        return "y" if self.title == "y" and len(self) == 1 else f"column {column} of {self.title}"

    def take_rows(self, rows: Ints) -> "Table":
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def append(self, tables: Sequence["Table"]) -> "Table":
        """Return this table with more rows below it, given as tables that stand side by side."""
        others = [(table, j) for table in tables for j in range(len(table))]
        vectors = []
        for column, (table, j) in enumerate(others):
            top, bottom = self.vector(column), table.vector(j)
            if len({_KINDS.get(part.dtype.kind) for part in (top, bottom)}) > 1:
                if not self.discrete[column]:
                    raise ValueError(
                        f"The type of {table.label(j)} is {bottom.dtype}, but it was fitted as "
                        f"{top.dtype}. Convert it."
                    )
                top, bottom = top.astype(object), bottom.astype(object)
            vectors.append(np.concatenate([top, bottom]))
        return Table(vectors, self.discrete)

    def batches(self, n_workers: int, cells: int = BATCH_CELLS) -> list[slice]:
        height = self.data.nnz // len(self) if self.is_sparse_classes else self.n_rows
        return cut_for_workers(len(self), cells // max(height, 1), n_workers)

    def vector(self, column: Index) -> Raw:
        if isinstance(self.data, list):
            vector = self.data[column]
        elif self.is_sparse:
            vector = self.data[:, [column]].toarray().ravel()
        else:
            vector = self.data[:, column]
        return vector if self.rows is None else vector[self.rows]

    def numbers(self) -> Floats:
        """Return the values as float64, one column to a row."""
        if isinstance(self.data, list):
            return np.array([as_numbers(self.vector(j)) for j in range(len(self))])
        data = self.data if self.rows is None else self.data[self.rows]
        return as_numbers((data.toarray() if self.is_sparse else data).T)

    def precision(self) -> Floats:
        if isinstance(self.data, list):
            return np.array([precision_of(vector.dtype) for vector in self.data], dtype=float)
        return np.full(len(self), precision_of(self.data.dtype), dtype=float)
