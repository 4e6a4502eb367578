"""Tell rows that were copied, by a join or a resample, from rows that repeat by nature."""

from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np

from .. import _kernels
from .._input.table import Table
from .._kernels.grid import grid_steps
from .._messages import warn
from .._typing import Hashes, Ints
from ..exceptions import DataWarning
from .equal_rows import find_equal_rows
from .prepared import Columns, number_cells

_MIN_DISTINCT_ROWS = 20  # fewer are the levels of a design,
_MANY_WITNESSES = 12  # unless so many numeric columns each have another value in every one
_MIN_SHARE = 1 / 400  # fewer repeats do not move an estimate
_POINT_MASS = 10  # a row so many times as common as the third commonest is data, such as (0, 0)
_MAX_COLUMNS_EXAMINED = 24
_SLAB_ROWS, _LONG_TABLE = 5000, 40_000  # in a shorter table, judging a slab first saves little
_WITNESS = 0.8  # of the repeated rows have a value in such a column that no other row has
_FUNCTION = 1.5  # a column so smooth along another repeats because that one does
_SPLITS = 1.02  # a column that adds fewer distinct rows is nearly a function of those before


class Repeats(Enum):
    NATURAL, UNCLEAR, COPIES = range(3)


def rows_to_keep(tables: Sequence[Table], repeated_rows: str, quiet: bool = False) -> Ints | None:
    """Apply ``repeated_rows`` to tables that share their rows. None stands for all rows."""
    n_rows = tables[0].n_rows
    if repeated_rows == "once":
        rows, keys = find_equal_rows(tables)
        return _without(np.delete(rows, np.unique(keys, return_index=True)[1]), n_rows)
    is_sparse = any(t.is_sparse and 2 * t.data.nnz < np.prod(t.data.shape) for t in tables)
    is_counted = is_sparse or all(t.discrete.all() for t in tables)
    if repeated_rows == "keep" or is_counted or _are_natural_in_a_slab(tables):
        return None
    verdict, extra = _judge(tables, *find_equal_rows(tables))
    if verdict is Repeats.COPIES and not quiet:
        warn(
            f"{len(extra)} of {n_rows} rows are repeated copies of other rows, and each was "
            "counted once. Pass repeated_rows='once' to confirm this, or 'keep' if the repeats "
            "are the data.",
            DataWarning,
        )
    if verdict is Repeats.UNCLEAR and not quiet:
        warn(
            f"{len(extra)} of {n_rows} rows repeat other rows, and so few columns cannot show "
            "whether they are copies. They are used as given, and copies would raise the score. "
            "Pass repeated_rows='once' if they are copies, or 'keep' if they are not.",
            DataWarning,
        )
    return _without(extra, n_rows) if verdict is Repeats.COPIES else None


def drop_copies(table: Table, repeated_rows: str) -> Table:
    kept = rows_to_keep([table], repeated_rows)
    return table if kept is None else table.take_rows(kept)


def _without(rows: Ints, n_rows: int) -> Ints | None:
    return np.delete(np.arange(n_rows), rows) if len(rows) else None


def _are_natural_in_a_slab(tables: Sequence[Table]) -> bool:
    """Equal rows fall in the same narrow range of a column, which is cheaper to judge."""
    if tables[0].n_rows <= _LONG_TABLE:
        return False
    table = next(table for table in tables if not table.discrete.all())
    values = table.column(int(np.argmin(table.discrete))).numbers()
    sample = np.sort(values[:: len(values) // _SLAB_ROWS])
    start, size = 2 * len(sample) // 3, len(sample) * _SLAB_ROWS // len(values) + 1
    lowest, highest = sample[start : start + size + 1][[0, -1]]
    slab = np.flatnonzero((values >= lowest) & (values <= highest))
    if not _MIN_DISTINCT_ROWS <= len(slab) < len(values) / 2:
        return False
    slabs = [table.take_rows(slab) for table in tables]
    rows, keys = find_equal_rows(slabs)
    return len(rows) > _MIN_SHARE * len(slab) and _judge(slabs, rows, keys)[0] is Repeats.NATURAL


def _judge(tables: Sequence[Table], rows: Ints, keys: Hashes) -> tuple[Repeats, Ints]:
    """Judge the ``rows`` that have an equal, and list those that would go if they are copies."""
    n_rows = tables[0].n_rows
    if len(rows) <= _MIN_SHARE * n_rows:
        return Repeats.NATURAL, rows
    _, firsts, groups, sizes = np.unique(keys, True, True, True)
    is_suspect = sizes <= _POINT_MASS * np.sort(sizes)[-3:][0]
    is_few = n_rows - len(rows) + len(sizes) < _MIN_DISTINCT_ROWS
    if is_suspect.sum() < 3 or (is_few and sum(map(len, tables)) < _MANY_WITNESSES):
        return Repeats.NATURAL, rows
    leaders = rows[firsts]
    distinct = np.r_[leaders[is_suspect], leaders[~is_suspect], np.delete(np.arange(n_rows), rows)]
    examined = (np.argsort(t.discrete, kind="stable")[:_MAX_COLUMNS_EXAMINED] for t in tables)
    parts = [Columns.of(t[which].take_rows(distinct)) for t, which in zip(tables, examined)]
    extra = rows[is_suspect[groups] & (rows != leaders[groups])]
    columns = Columns.join(parts)
    if is_few:
        n_witnesses = np.sum((columns.levels.max(axis=1) == len(distinct) - 1) & ~columns.discrete)
        return Repeats.COPIES if n_witnesses >= _MANY_WITNESSES else Repeats.NATURAL, extra
    return _weigh_evidence(columns, sizes[is_suspect]), extra


def _weigh_evidence(distinct: Columns, sizes: Ints) -> Repeats:
    """Judge from the distinct rows, of which the first few occur ``sizes`` times."""
    n_repeated, n_levels = len(sizes), distinct.levels.max(axis=1) + 1
    coarse_to_fine = np.argsort(n_levels, kind="stable")
    columns = distinct[coarse_to_fine[n_levels[coarse_to_fine] > 1]]
    witnesses = [
        j
        for j, levels in enumerate(columns.levels + 1)
        if np.sum(np.bincount(levels)[levels[:n_repeated]] == 1) >= _WITNESS * n_repeated
    ]
    has_two_witnesses = len(_unrelated(columns, witnesses, enough=2)) == 2
    if len(columns) > 2 and (has_two_witnesses or _stand_alone(columns, n_repeated)):
        return Repeats.COPIES
    if all(_repeats_by_chance(columns[j], n_repeated) for j in witnesses):
        return Repeats.NATURAL
    unrelated = _unrelated(columns, range(len(columns)), enough=4)
    if len(unrelated) < 2 or not set(witnesses) & set(_unrelated(columns, range(witnesses[0] + 1))):
        return Repeats.NATURAL
    # Resampling repeats rows about equally often, where a few heaped values take most repeats.
    is_even = sizes.var() <= 1.5 * sizes.mean()
    return Repeats.COPIES if len(unrelated) == 4 and is_even else Repeats.UNCLEAR


def _unrelated(columns: Columns, candidates: Iterable[int], enough: float = np.inf) -> list[int]:
    """List the candidates that are no function of an earlier one, until there are enough."""
    kept: list[int] = []
    for j in candidates:
        if len(kept) < enough and not _is_a_function(columns, j, kept):
            kept.append(j)
    return kept


def _is_a_function(columns: Columns, j: int, others: list[int]) -> bool:
    """Tell whether a numeric column runs smoothly along one of the others, or the reverse."""
    others = [i for i in others if not (columns.discrete[i] or columns.discrete[j])]
    pairs = np.array([[i, j, j, i] for i in others], dtype=np.intp).reshape(-1, 2)
    return bool(np.any(_kernels.pair_smoothness(columns.levels, columns.levels, pairs) > _FUNCTION))


def _stand_alone(columns: Columns, n_repeated: int) -> bool:
    """Rows that agree by chance have many more near misses about them. Copies have few.

    A near miss is close in the last column that tells rows apart, and equal in those before it.
    """
    cells = before = np.zeros(columns.n_rows, dtype=np.int64)
    used: list[int] = []
    for j, levels in enumerate(columns.levels):
        if (needed := _SPLITS * (cells.max() + 1)) > columns.n_rows:
            break
        finer = number_cells(levels[None], cells)
        if finer.max() + 1 >= needed and not _is_a_function(columns, j, used):
            before, cells, used = cells, finer, [*used, j]
    if len(used) < 2:
        return False
    last = used[-1]
    levels, n = columns.levels[last] + 1, columns.n_rows
    counts = np.bincount(levels)
    middles = (np.cumsum(counts) - counts / 2)[levels]
    # Beside a heap lie rare values, so the window spans two levels of the heap's own size.
    reach = np.minimum(2.5 * counts[levels[:n_repeated]], n)
    places = 3.0 * n * before + middles * ~columns.discrete[last]
    ordered, own = np.sort(np.bincount(cells, places) / np.bincount(cells)), places[:n_repeated]
    n_near = np.searchsorted(ordered, own + reach, "right") - np.searchsorted(ordered, own - reach)
    share = (np.sum(n_near > 1) + 1) / (n_repeated + 1)
    return bool(share < min(0.5, 1.5 * n_repeated / n))


def _repeats_by_chance(column: Columns, n_repeated: int) -> bool:
    """On a grid, chance puts rows in the same cell about as often as in adjacent cells."""
    column = column.without_gaps()
    if column.discrete[0] or not column.n_rows:
        return True
    values = np.empty(column.levels.max() + 1)
    values[column.levels[0]] = column.values[0] / 4  # no gap overflows
    n_adjacent = np.sum(np.diff(values) < 1.5 * grid_steps(values, column.precision[0])[1:])
    return bool(4 * n_adjacent >= n_repeated)
