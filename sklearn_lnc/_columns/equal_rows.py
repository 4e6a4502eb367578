"""Find the rows that are equal in every column."""

from collections.abc import Sequence

import numpy as np

from .._input.table import BATCH_CELLS, Table
from .._kernels import keep_equal
from .._typing import Floats, Ints, Mask

_FEW_CELLS = 2**13  # to read fewer takes no less time
_FEW_COLUMNS = 4  # to group the rows takes about as long as to read so many


def find_equal_rows(tables: Sequence[Table], within: Ints | None = None) -> tuple[Ints, Ints]:
    """Return the rows that have an exact twin, and their groups, numbered as they are met.

    With ``within``, a twin must also have the same number there.
    One continuous column usually shows that there are none, so columns are read a few at a time.
    """
    rows = np.arange(tables[0].n_rows, dtype=np.int32)
    groups = np.zeros(len(rows), dtype=np.int32) if within is None else within.astype(np.int32)
    waiting: list[Floats] = []
    for place, table in enumerate(tables, start=1):
        # A lazy table gives whole columns, however few rows are left.
        start, most = 0, table.batches(1)[0].stop if table.is_lazy else len(table)
        while start < len(table) and len(rows):
            wanted = min(max(3 * start, _FEW_CELLS // table.n_rows), BATCH_CELLS // len(rows), most)
            part = table[start : start + max(wanted, 1)]
            part = part if len(rows) == table.n_rows else part.take_rows(rows)
            waiting.append(part.numbers())
            start += len(part)
            is_last = place == len(tables) and start == len(table)
            if is_last or sum(map(len, waiting)) >= min(_FEW_COLUMNS, BATCH_CELLS // len(rows)):
                n_kept = keep_equal(np.concatenate(waiting), rows, groups)
                rows, groups, waiting = rows[:n_kept], groups[:n_kept], []
    return rows.astype(np.intp), groups.astype(np.intp)


def are_first(groups: Ints) -> Mask:
    """Mark the first row of each of those groups."""
    return groups > np.maximum.accumulate(np.concatenate([[-1], groups]))[:-1]
