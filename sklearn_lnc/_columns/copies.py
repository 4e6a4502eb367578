"""Tell rows that were copied, by a join or a resample, from rows that repeat by nature."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from .._input.table import BATCH_CELLS, Table
from .._kernels.grid import grid_steps
from .._messages import warn
from .._typing import Ints
from .hashing import hash_rows
from .prepared import Columns

_MIN_DISTINCT_ROWS = 20
_MAX_COLUMNS_EXAMINED = 32
_SLAB_ROWS = 5000


def drop_copies(tables: Sequence[Table], quiet: bool = False) -> list[Table]:
    """Return tables that share their rows, with each copied row kept once."""
    kept = _rows_without_copies(tables)
    if kept is None:
        return list(tables)
    if not quiet:
        warn(
            f"{tables[0].n_rows - len(kept)} of {tables[0].n_rows} rows are repeated copies of "
            "other rows, and each was counted once. Drop the duplicates to silence this, or "
            "declare the columns in discrete_features if the repeats are the data."
        )
    return [table.take_rows(kept) for table in tables]


def _rows_without_copies(tables: Sequence[Table]) -> Ints | None:
    if any(t.is_sparse for t in tables) or all(t.discrete.all() for t in tables):
        return None
    if tables[0].n_rows > 2 * _SLAB_ROWS and (slab := _slab(tables)) is not None:
        # Twins fall in the same slab, so a thin one can show cheaply that repeats are natural.
        slabs = [table.take_rows(slab) for table in tables]
        rows, keys = _repeated_rows(slabs)
        if len(rows) >= 10 and _keep_once(slabs, rows, keys) is None:
            return None
    return _keep_once(tables, *_repeated_rows(tables))


def _slab(tables: Sequence[Table]) -> Ints | None:
    """List the rows within a narrow range of the first numeric column, if that is not most."""
    table = next(table for table in tables if not table.discrete.all())
    j = int(np.argmin(table.discrete))
    values = table[j : j + 1].numbers()[0]
    sample = np.sort(values[:: len(values) // _SLAB_ROWS])
    start, size = 2 * len(sample) // 3, len(sample) * _SLAB_ROWS // len(values) + 1
    ends = sample[start : start + size + 1][[0, -1]]
    rows = np.flatnonzero((values >= ends[0]) & (values <= ends[1]))
    return rows if _MIN_DISTINCT_ROWS <= len(rows) < len(values) / 2 else None


def _keep_once(tables: Sequence[Table], rows: Ints, keys: Ints) -> Ints | None:
    """Return the rows to keep if the repeated ``rows`` are copies, and None if they are data."""
    if len(rows) <= tables[0].n_rows / 400:  # too few to move an estimate
        return None
    distinct_keys, sizes = np.unique(keys, return_counts=True)
    n_singles = tables[0].n_rows - len(rows)
    # One or two rows far more common than the other repeats are point masses, such as (0, 0).
    is_copy = sizes <= 10 * np.sort(sizes)[-3:][0]
    if is_copy.sum() < 3 or n_singles + len(sizes) < _MIN_DISTINCT_ROWS:
        return None
    groups = np.searchsorted(distinct_keys, keys)
    leaders = np.empty(len(sizes), dtype=np.intp)
    leaders[groups[::-1]] = rows[::-1]
    kept = np.ones(tables[0].n_rows, dtype=bool)
    kept[rows] = False
    distinct = np.r_[leaders[is_copy], leaders[~is_copy], np.flatnonzero(kept)]
    parts = [Columns.of(table[_columns_to_examine(table)].take_rows(distinct)) for table in tables]
    if not _are_copies(Columns.join(parts), int(is_copy.sum()), n_singles):
        return None
    kept[leaders] = kept[rows[~is_copy[groups]]] = True
    return np.flatnonzero(kept)


def _repeated_rows(tables: Sequence[Table]) -> tuple[Ints, Ints]:
    """Return the rows that have an exact twin, and their hashes.

    One continuous column usually shows that there are none, so columns are read a few at a time.
    """
    rows = np.arange(tables[0].n_rows)
    keys = np.zeros(len(rows), dtype=np.uint64)
    n_read = 0
    for table in tables:
        start = 0
        while start < len(table) and len(rows):
            stop = min(start + max(min(start, BATCH_CELLS // len(rows)), 1), len(table))
            part = table[start:stop]
            part = part if len(rows) == table.n_rows else part.take_rows(rows)
            keys += hash_rows(part.numbers(), n_read + start)
            ordered, start = np.sort(keys), stop
            twins = ordered[1:][ordered[1:] == ordered[:-1]]
            if 4 * len(twins) < len(rows) or (table is tables[-1] and stop == len(table)):
                repeats = _find(keys, twins)
                rows, keys = rows[repeats], keys[repeats]
        n_read += len(table)
    return rows, keys


def _find(keys: Ints, wanted: Ints) -> Ints:
    """List where ``keys`` holds one of the sorted ``wanted``. Their top bits rule most out."""
    shift = np.uint64(64 - 20)
    may_be_wanted = np.zeros(2**20, dtype=bool)
    may_be_wanted[wanted >> shift] = True
    places = np.flatnonzero(may_be_wanted[keys >> shift] if len(wanted) else [])
    nearest = np.minimum(np.searchsorted(wanted, keys[places]), len(wanted) - 1)
    return places[wanted[nearest] == keys[places]]


def _columns_to_examine(table: Table) -> Ints:
    return np.sort(np.argsort(table.discrete, kind="stable")[:_MAX_COLUMNS_EXAMINED])


def _are_copies(distinct: Columns, n_repeated: int, n_singles: int) -> bool:
    """Judge from the distinct rows, of which the first ``n_repeated`` have twins."""
    continuous, keys_on_a_grid = [], 0
    for j, levels in enumerate(distinct.levels):
        sharers = np.bincount(levels + 1)[levels[:n_repeated] + 1]
        if np.mean(sharers == 1) < 0.8:
            continue
        if distinct.discrete[j] or _repeats_by_chance(distinct[j].without_gaps(), n_repeated):
            keys_on_a_grid += 1
        else:
            continuous.append(levels)
    if len({levels.tobytes() for levels in continuous}) > 1:
        return True
    if continuous:
        # It may be a function of a discrete column, or a few uneven levels that are all common.
        return not keys_on_a_grid and (4 * n_singles >= distinct.n_rows or distinct.n_rows >= 200)
    if distinct.n_numeric < 2 or (distinct.n_numeric == 2 and keys_on_a_grid):
        return False
    # Rounded rows that agree by chance have many more near misses about them. Copies stand alone.
    points = (distinct.levels * np.where(distinct.discrete, 3, 1)[:, None]).T
    probes = points[: n_repeated : max(n_repeated // 100, 1)]
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False, leafsize=64)
    gaps = tree.query(probes, [2], p=np.inf, distance_upper_bound=2.5)[0]
    near_misses = (np.sum(gaps <= 2) + 1) / (len(probes) + 1)
    return bool(near_misses < min(0.5, 1.5 * n_repeated / distinct.n_rows))


def _repeats_by_chance(column: Columns, n_repeated: int) -> bool:
    """On a grid, chance puts rows in the same cell about as often as in adjacent cells."""
    if not column.n_rows:
        return True
    values = np.empty(column.levels.max() + 1)
    values[column.levels[0]] = column.values[0] / 4  # no gap overflows
    n_adjacent = np.sum(np.diff(values) < 1.5 * grid_steps(values, column.precision[0])[1:])
    return bool(4 * n_adjacent >= n_repeated)
