"""Find the rows that are equal in every column."""

from collections.abc import Sequence

import numpy as np

from .._input.table import BATCH_CELLS, Table
from .._kernels import split_groups
from .._typing import Ints, Mask

_FEW_CELLS = 2**13  # to read fewer takes no less time


def find_equal_rows(tables: Sequence[Table]) -> tuple[Ints, Ints]:
    """Return the rows that have an exact twin, and their groups, numbered as they are met.

    One continuous column usually shows that there are none, so columns are read a few at a time.
    """
    rows = np.arange(tables[0].n_rows)
    groups = np.zeros(len(rows), dtype=np.int32)
    for table in tables:
        # A lazy table gives whole columns, however few rows are left.
        start, most = 0, table.batches(1)[0].stop if table.is_lazy else len(table)
        while start < len(table) and len(rows):
            wanted = min(max(3 * start, _FEW_CELLS // table.n_rows), BATCH_CELLS // len(rows), most)
            part = table[start : start + max(wanted, 1)]
            part = part if len(rows) == table.n_rows else part.take_rows(rows)
            split_groups(part.numbers(), groups)
            repeats = (np.bincount(groups) > 1).take(groups).nonzero()[0]
            rows, groups, start = rows[repeats], groups[repeats], start + len(part)
    return rows, (np.bincount(groups) > 0).cumsum().take(groups) - 1


def are_first(groups: Ints) -> Mask:
    """Mark the first row of each of those groups."""
    return groups > np.maximum.accumulate(np.concatenate([[-1], groups]))[:-1]
