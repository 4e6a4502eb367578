"""Find the rows that are equal in every column."""

from collections.abc import Sequence

import numpy as np

from .._input.table import BATCH_CELLS, Table
from .._kernels import keep_equal
from .._typing import Ints, Mask

_FEW_CELLS = 2**13  # to read fewer takes no less time


def find_equal_rows(tables: Sequence[Table], within: Ints | None = None) -> tuple[Ints, Ints]:
    """Return the rows that have an exact twin, and their groups, numbered as they are met.

    With ``within``, a twin must also have the same number there.
    One continuous column usually shows that there are none, so columns are read a few at a time.
    """
    rows = np.arange(tables[0].n_rows, dtype=np.int32)
    groups = np.zeros(len(rows), dtype=np.int32) if within is None else within.astype(np.int32)
    for table in tables:
        # A lazy table gives whole columns, however few rows are left.
        start, most = 0, table.batches(1)[0].stop if table.is_lazy else len(table)
        while start < len(table) and len(rows):
            wanted = min(max(3 * start, _FEW_CELLS // table.n_rows), BATCH_CELLS // len(rows), most)
            part = table[start : start + max(wanted, 1)]
            part = part if len(rows) == table.n_rows else part.take_rows(rows)
            n_kept = keep_equal(part.numbers(), rows, groups)
            rows, groups, start = rows[:n_kept], groups[:n_kept], start + len(part)
    return rows.astype(np.intp), groups.astype(np.intp)


def are_first(groups: Ints) -> Mask:
    """Mark the first row of each of those groups."""
    return groups > np.maximum.accumulate(np.concatenate([[-1], groups]))[:-1]
