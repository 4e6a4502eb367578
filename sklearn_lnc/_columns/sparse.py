"""Sparse columns of counts, as classes listed for their non-zero rows only."""

from typing import NamedTuple

import numpy as np

from .._input.table import Table
from .._typing import Ints
from .prepared import number_cells


class SparseClasses(NamedTuple):
    starts: Ints  # column j owns the entries from starts[j] to starts[j + 1]
    rows: Ints
    classes: Ints  # numbered from 0 within each column

    @classmethod
    def read(cls, table: Table) -> "SparseClasses":
        matrix = table.data if table.rows is None else table.data[table.rows].tocsc()
        is_listed = matrix.data != 0
        starts = np.r_[0, np.cumsum(is_listed)][matrix.indptr].astype(np.intp)
        rows = matrix.indices[is_listed].astype(np.int32)
        if not len(rows):
            return cls(starts, rows, rows)
        owners = np.repeat(np.arange(len(table)), np.diff(starts))
        values = np.unique(matrix.data[is_listed], return_inverse=True)[1]
        cells = number_cells(np.array([owners, values]))
        firsts = np.full(len(table), len(cells))
        np.minimum.at(firsts, owners, cells)
        return cls(starts, rows, (cells - firsts[owners]).astype(np.int32))
