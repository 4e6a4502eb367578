"""Sparse columns, by their non-zero rows only."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.table import Table
from .._typing import Floats, Index, Ints
from .prepared import Columns, number_cells


class SparseClasses(NamedTuple):
    starts: Ints  # column j owns the entries from starts[j] to starts[j + 1]
    rows: Ints
    classes: Ints  # numbered from 0 within each column

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))


class SparseColumns:
    """Labels as classes; numbers as one class, "not zero", and the values within it."""

    def __init__(self, table: Table) -> None:
        matrix = table.data if table.rows is None else table.data[table.rows].tocsc()
        is_listed = matrix.data != 0
        starts = np.r_[0, np.cumsum(is_listed)][matrix.indptr].astype(np.intp)
        rows = matrix.indices[is_listed].astype(np.int32)
        self.values, self.discrete = matrix.data[is_listed], bool(table.discrete[0])
        self.listed = SparseClasses(starts, rows, np.zeros_like(rows))
        self._precision = table.precision()[0]
        if self.discrete and len(rows):
            owners = self.listed.owners
            cells = number_cells(np.array([owners, np.unique(self.values, return_inverse=True)[1]]))
            firsts = np.full(len(table), len(cells))
            np.minimum.at(firsts, owners, cells)
            self.listed.classes[:] = cells - firsts[owners]

    def __len__(self) -> int:
        return len(self.listed.starts) - 1

    def dense_classes(self, j: Index, n_rows: int) -> Ints:
        entries, classes = slice(*self.listed.starts[j : j + 2]), np.zeros(n_rows, dtype=np.int32)
        classes[self.listed.rows[entries]] = self.listed.classes[entries] + 1
        return classes

    def beside(self, target: Columns, least: int) -> Iterator[tuple[Ints, Columns, Columns]]:
        """Yield columns of at least so many entries: their indices, values, and target values.

        Those of about one length go together, padded with gaps.
        """
        starts, sizes = self.listed.starts, np.diff(self.listed.starts)
        lengths = np.where(sizes >= least, np.frexp(sizes)[1], 0)
        for length in np.unique(lengths[lengths > 0]):
            which = np.flatnonzero(lengths == length)
            places = np.arange(sizes[which].max())
            is_entry = places < sizes[which, None]
            entries = np.where(is_entry, starts[which, None] + places, 0)

            def padded(values: Floats, discrete: bool, precision: float) -> Columns:
                flags, errors = (np.full(len(values), each) for each in (discrete, precision))
                return Columns.sort(values, flags, errors)

            x = np.where(is_entry, self.values[entries].astype(float), np.nan)
            y = np.where(is_entry, target.values[0][self.listed.rows[entries]], np.nan)
            yield (
                which,
                padded(x, False, self._precision),
                padded(y, target.discrete[0], target.precision[0]),
            )
