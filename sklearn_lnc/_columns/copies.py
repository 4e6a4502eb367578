"""Tell rows that were copied, by a join or a resample, from rows that repeat by nature."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import Enum

import numpy as np

from .. import _kernels
from .._input.sampling import Sampling
from .._input.table import Table
from .._kernels import ROWS_TO_A_STEP
from .._kernels.grid import grid_steps
from .._messages import warn
from .._typing import Ints
from ..exceptions import DataWarning
from .equal_rows import are_first, find_equal_rows
from .prepared import Columns, mid_ranks

_MIN_DISTINCT_ROWS = 20  # fewer are the levels of a design,
_MANY_WITNESSES = 12  # unless so many numeric columns each have another value in every one
_MIN_SHARE = 1 / 400  # fewer repeats do not move an estimate
_POINT_MASS = 10  # a row so many times as common as the third commonest is data, such as (0, 0)
_MAX_COLUMNS_EXAMINED = 24
_SLAB_ROWS, _LONG_TABLE = 5000, 40_000  # in a shorter table, judging a slab first saves little
_WITNESS = 0.8  # of the repeated rows have a value in such a column that no other row has
SMOOTH_FUNCTION = 1.5  # a column so smooth along another repeats because that one does
_COMMON_VALUE = 0.1  # of the distinct rows; with a commoner value, near would span half a column
_MOST_DISPERSION = 1.6  # of the rows past the second; resampling gives 1 to 1.4
_MANY_COLUMNS = 6  # so many seldom agree unless the whole row does
_SPLITS = 1.02  # a column that adds fewer distinct rows is nearly a function of those before


class Verdict(Enum):
    NATURAL, UNCLEAR, COPIES = range(3)


def rows_to_keep(
    tables: Sequence[Table],
    repeated_rows: str,
    quiet: bool = False,
    sampling: Sampling | None = None,
    prepared: Sequence[Columns] | None = None,
) -> Ints | None:
    """Apply ``repeated_rows`` to tables that share their rows. None stands for all rows.

    Under "auto", rows of different groups are no copies of each other. A caller that has each
    table's columns ``prepared`` passes them, which saves reading and sorting them.
    """
    n_rows = tables[0].n_rows
    if repeated_rows == "once":
        rows, groups = find_equal_rows(tables)
        return _without(rows[~are_first(groups)], n_rows)
    is_sparse = any(t.is_sparse and 2 * t.data.nnz < np.prod(t.data.shape) for t in tables)
    is_counted = is_sparse or all(np.count_nonzero(t.discrete) == len(t) for t in tables)
    sampling = sampling or Sampling(n_rows)
    if repeated_rows == "keep" or is_counted or sampling.has_own_groups:
        return None
    if _are_natural_in_a_slab(tables):
        return None
    if prepared is not None:  # so that the columns of a frame are not converted again
        tables = [Table(columns.values.T, columns.discrete) for columns in prepared]
    verdict, extra = _judge(tables, *find_equal_rows(tables, sampling.groups), prepared)
    if verdict is Verdict.COPIES and not quiet:
        warn(
            f"{len(extra)} of {n_rows} rows are repeated copies of other rows, and each was "
            "counted once. Pass repeated_rows='once' to confirm this, or 'keep' if the repeats "
            "are the data.",
            DataWarning,
        )
    if verdict is Verdict.UNCLEAR and not quiet:
        warn(
            f"{len(extra)} of {n_rows} rows repeat other rows, and so few columns cannot show "
            "whether they are copies. They are used as given, and copies would raise the score. "
            "Pass repeated_rows='once' if they are copies, or 'keep' if they are not.",
            DataWarning,
        )
    return _without(extra, n_rows) if verdict is Verdict.COPIES else None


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
    rows, groups = find_equal_rows(slabs)
    is_common = len(rows) > _MIN_SHARE * len(slab)
    return is_common and _judge(slabs, rows, groups)[0] is Verdict.NATURAL


def _judge(
    tables: Sequence[Table], rows: Ints, groups: Ints, prepared: Sequence[Columns] | None = None
) -> tuple[Verdict, Ints]:
    """Judge the ``rows`` that have an equal, and list those that would go if they are copies."""
    n_rows = tables[0].n_rows
    if len(rows) <= _MIN_SHARE * n_rows:
        return Verdict.NATURAL, rows
    sizes, is_first = np.bincount(groups), are_first(groups)
    is_suspect = sizes <= _POINT_MASS * np.sort(sizes)[-3:][0]
    is_few = n_rows - len(rows) + len(sizes) < _MIN_DISTINCT_ROWS
    if np.count_nonzero(is_suspect) < 3 or (is_few and sum(map(len, tables)) < _MANY_WITNESSES):
        return Verdict.NATURAL, rows
    leaders, is_single = rows[is_first], np.ones(n_rows, dtype=bool)
    is_single[rows] = False
    distinct = np.concatenate([leaders[is_suspect], leaders[~is_suspect], is_single.nonzero()[0]])
    extra = rows[is_suspect[groups] & ~is_first]
    if prepared is None:
        examined = (table[_examined(table)] for table in tables)
        parts = (Columns.of(table[batch]) for table in examined for batch in table.batches(1))
    else:
        parts = (columns[_examined(columns)] for columns in prepared)
    columns = Columns.join([_on_distinct_rows(part, distinct) for part in parts])
    if is_few:
        n_witnesses = np.sum((columns.levels.max(axis=1) == len(distinct) - 1) & ~columns.discrete)
        return Verdict.COPIES if n_witnesses >= _MANY_WITNESSES else Verdict.NATURAL, extra
    return SignsOfCopies(columns, sizes[is_suspect]).verdict(), extra


def _examined(table: Table | Columns) -> slice | Ints:
    """Put numeric columns first, and leave out those past the limit."""
    if not np.count_nonzero(table.discrete):
        return slice(_MAX_COLUMNS_EXAMINED)
    return np.argsort(table.discrete, kind="stable")[:_MAX_COLUMNS_EXAMINED]


def _on_distinct_rows(columns: Columns, distinct: Ints) -> Columns:
    """Every level is still in use on those rows, so none needs a new number."""
    values, levels = columns.values.take(distinct, axis=1), columns.levels.take(distinct, axis=1)
    return replace(columns, values=values, levels=levels)


class SignsOfCopies:
    """The distinct rows, of which the first few occur ``sizes`` times."""

    def __init__(self, distinct: Columns, sizes: Ints) -> None:
        n_levels = (distinct.levels.max(axis=1) + 1).tolist()
        used = sorted((j for j, n in enumerate(n_levels) if n > 1), key=n_levels.__getitem__)
        self._columns = distinct[np.array(used, dtype=np.intp)]
        self._sizes, self._n_repeated = sizes, len(sizes)
        self._is_label = self._columns.discrete.tolist()
        # Nothing runs smoothly along a coarser column, unless gaps leave few of its rows.
        fewest = distinct.n_rows / ROWS_TO_A_STEP if distinct.levels.min() >= 0 else 0
        self._is_fine = [n_levels[j] >= fewest for j in used]

    def verdict(self) -> Verdict:
        columns, sizes = self._columns, self._sizes
        n_alone = _kernels.count_alone(columns.levels, self._n_repeated)
        witnesses = [j for j, n in enumerate(n_alone) if n >= _WITNESS * self._n_repeated]
        if len(columns) > 2 and len(self._unrelated(witnesses, 2)) == 2:
            return Verdict.COPIES
        # Resampling repeats rows about equally often, as Poisson's law does past its first two.
        # Among few columns, uneven repeats are more likely rows that differ in some other column.
        is_even = sizes.var() <= _MOST_DISPERSION * (sizes.mean() - 2) + 1e-9
        is_plausible = is_even or len(columns) >= _MANY_COLUMNS
        if len(columns) > 2 and is_plausible and self._stand_alone():
            return Verdict.COPIES
        if all(_repeats_by_chance(columns[j], self._n_repeated) for j in witnesses):
            return Verdict.NATURAL
        unrelated = self._unrelated(range(len(columns)), enough=4)
        if len(unrelated) < 2 or witnesses[0] not in self._unrelated(range(witnesses[0] + 1)):
            return Verdict.NATURAL
        return Verdict.COPIES if len(unrelated) == 4 and is_even else Verdict.UNCLEAR

    def _unrelated(self, candidates: Iterable[int], enough: float = np.inf) -> list[int]:
        """List the candidates that are no function of an earlier one, until there are enough."""
        kept: list[int] = []
        for j in candidates:
            if len(kept) < enough and not self._is_a_function(j, kept):
                kept.append(j)
        return kept

    def _is_a_function(self, j: int, others: list[int]) -> bool:
        """Tell whether a numeric column runs smoothly along one of the others, or the reverse."""
        levels, is_label = self._columns.levels, self._is_label
        numeric = [i for i in others if not (is_label[i] or is_label[j])]
        pairs = [pair for i in numeric for pair in ((i, j), (j, i)) if self._is_fine[pair[0]]]
        if not pairs:
            return False
        return (
            max(_kernels.pair_smoothness(levels, levels, np.array(pairs, np.intp)))
            > SMOOTH_FUNCTION
        )

    def _stand_alone(self) -> bool:
        """Rows that agree by chance have many more near misses about them. Copies have few.

        A near miss is close in the last column that tells rows apart, and equal in those before it.
        """
        columns, n, n_repeated = self._columns, self._columns.n_rows, self._n_repeated
        cells = before = np.zeros(n, dtype=np.int32)
        n_cells, used = 1, list[int]()
        for j in range(len(columns)):
            if _SPLITS * n_cells > n:
                break
            n_finer = _kernels.split_cells(columns.levels[j : j + 1], finer := cells.copy())
            if n_finer >= _SPLITS * n_cells and not self._is_a_function(j, used):
                before, cells, n_cells, used = cells, finer, n_finer, [*used, j]
        if len(used) < 2:
            return False
        levels = columns.levels[used[-1]] + np.intp(1)
        counts = np.bincount(levels)
        # Flags and small counts have too few values for any miss to be near, so their lack of
        # near misses is no evidence. They repeat as labels do.
        if np.median(counts[levels[:n_repeated]]) > _COMMON_VALUE * n:
            return False
        middles = mid_ranks(counts)[levels]
        # Beside a heap lie rare values, so the window spans two levels of the heap's own size.
        reach = np.minimum(2.5 * counts[levels[:n_repeated]], n)
        places = 3.0 * n * before + middles * (not self._is_label[used[-1]])
        # Cells are in the order of their places, so a cell's nearest lie on either side of it.
        ordered = np.full(n_cells + 2, np.inf)
        ordered[0], ordered[1:-1][cells] = -np.inf, places
        gaps = ordered[1:] - ordered[:-1]
        nearest = np.minimum(gaps[:-1], gaps[1:])[cells[:n_repeated]]
        share = (np.count_nonzero(nearest <= reach) + 1) / (n_repeated + 1)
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
