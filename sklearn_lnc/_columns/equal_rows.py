"""Find the rows that are equal in every column."""

from collections.abc import Sequence

import numpy as np

from .._input.table import BATCH_CELLS, Table
from .._typing import Hashes, Ints
from .hashing import fingerprint_rows


def find_equal_rows(tables: Sequence[Table]) -> tuple[Ints, Hashes]:
    """Return the rows that have an exact twin, and their hashes.

    One continuous column usually shows that there are none, so columns are read a few at a time.
    """
    rows = np.arange(tables[0].n_rows)
    keys = np.zeros(len(rows), dtype=np.uint64)
    n_read = 0
    for table in tables:
        start = 0
        while start < len(table) and len(rows):
            stop = min(start + max(min(3 * start, BATCH_CELLS // len(rows)), 1), len(table))
            part = table[start:stop]
            part = part if len(rows) == table.n_rows else part.take_rows(rows)
            keys += fingerprint_rows(part.numbers(), n_read + start)
            ordered, start = np.sort(keys), stop
            twins = ordered[1:][ordered[1:] == ordered[:-1]]
            if 4 * len(twins) < len(rows) or (table is tables[-1] and stop == len(table)):
                repeats = _find(keys, twins)
                rows, keys = rows[repeats], keys[repeats]
        n_read += len(table)
    return rows, keys


def _find(keys: Hashes, wanted: Hashes) -> Ints:
    """List where ``keys`` holds one of the sorted ``wanted``. Their top bits rule most out."""
    n_bits = min(len(keys).bit_length() + 4, 20)
    shift, may_be_wanted = np.uint64(64 - n_bits), np.zeros(2**n_bits, dtype=bool)
    may_be_wanted[(wanted >> shift).view(np.int64)] = True
    places = np.flatnonzero(may_be_wanted[(keys >> shift).view(np.int64)])
    nearest = np.minimum(np.searchsorted(wanted, keys[places]), len(wanted) - 1)
    return places[wanted[nearest] == keys[places]]
