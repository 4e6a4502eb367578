"""Columns as the formulas take them: float values, and the level of each value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.table import Table
from .._kernels import sort_into_levels, split_cells
from .._typing import Floats, Hashes, Index, Ints, Mask

ONE_PAIR = np.array([[0, 1]], dtype=np.intp)


@dataclass(frozen=True)
class Columns:
    """A few columns, each stored as one row of ``values`` and of ``levels``.

    The last ``n_held_out`` rows of the table are scored, but are nobody's neighbours.
    """

    values: Floats  # NaN marks a gap
    levels: Ints  # the distinct values, numbered from 0 upwards; -1 marks a gap
    discrete: Mask
    precision: Floats
    n_held_out: int = 0
    # One for each held-out row, which seeds the breaking of its ties. None means its values' hash.
    held_out_keys: Hashes | None = None

    @classmethod
    def sort(cls, values: Floats, discrete: Mask, precision: Floats) -> "Columns":
        levels = sort_into_levels(values, precision * ~discrete)
        return cls(values, levels, discrete, precision)

    @classmethod
    def of(cls, table: Table) -> "Columns":
        return cls.sort(table.numbers(), table.discrete, table.precision())

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        fields = zip(*(part.arrays for part in parts))
        values, levels, discrete, precision = (np.concatenate(field) for field in fields)
        return cls(values, levels, discrete, precision, parts[0].n_held_out, parts[0].held_out_keys)

    @property
    def arrays(self) -> tuple[Floats, Ints, Mask, Floats]:
        """The fields one by one, in which form joblib sends each to a cluster only once."""
        return self.values, self.levels, self.discrete, self.precision

    @property
    def n_rows(self) -> int:
        return self.levels.shape[1]

    @property
    def n_fitted(self) -> int:
        return self.n_rows - self.n_held_out

    @property
    def n_numeric(self) -> int:
        return self.discrete.tolist().count(False)

    def __len__(self) -> int:
        return len(self.levels)

    def __getitem__(self, which: Any) -> "Columns":
        if isinstance(which, int | np.integer):
            which = slice(which, which + 1)
        fields = self.values[which], self.levels[which], self.discrete[which], self.precision[which]
        return Columns(*fields, self.n_held_out, self.held_out_keys)

    def held_out_like(self, other: "Columns") -> "Columns":
        """Hold out the same rows as some other columns of the table do."""
        return Columns(*self.arrays, other.n_held_out, other.held_out_keys)

    def shared(self, which: Sequence[int] | Ints) -> "Columns":
        """Index by rising places. If they are adjacent, the result is a view and no copy."""
        is_a_run = len(which) > 0 and which[-1] - which[0] == len(which) - 1
        return self[which[0] : which[-1] + 1] if is_a_run else self[which]

    def take_rows(self, rows: Ints) -> "Columns":
        """Keep the given rows, and renumber the levels so that none is skipped.

        Any held-out rows must all be kept, last and in their order.
        """
        levels = self.levels.take(rows, axis=1)
        for column in levels:
            in_use = np.bincount(column + 1, minlength=1) > 0
            in_use[0] = False
            column[:] = (np.cumsum(in_use) - 1)[column + 1]
        return replace(self, values=self.values.take(rows, axis=1), levels=levels)

    def fitted(self) -> "Columns":
        if not self.n_held_out:
            return self
        return Columns(*self.arrays).take_rows(np.arange(self.n_fitted))

    def has_ties(self) -> bool:
        """Tell whether any column, which must have no gaps, repeats a level in its fitted rows."""
        return min(self.fitted().levels.max(axis=1).tolist()) < self.n_fitted - 1

    def count_present(self) -> Ints:
        if self.levels.min() >= 0:
            return np.full(len(self), self.n_rows)
        return np.count_nonzero(self.levels >= 0, axis=1)

    def without_gaps(self) -> "Columns":
        if self.levels.min() >= 0:
            return self
        return self.take_rows(np.flatnonzero(self.levels.min(axis=0) >= 0))

    def level_counts(self, column: Index) -> Ints:
        """Count the fitted rows on each level of a column without gaps."""
        levels = self.levels[column]
        return np.bincount(levels[: self.n_fitted], minlength=levels.max() + 1)


def complete_pair(first: Columns, second: Columns, indices: Ints) -> Columns:
    i, j = indices.tolist()
    values, levels, discrete, precision = (
        np.array([a[i], b[j]]) for a, b in zip(first.arrays, second.arrays)
    )
    return Columns(values, levels, discrete, precision).held_out_like(first).without_gaps()


def distinct_columns(columns: Columns) -> list[int]:
    """List the columns that are not a copy, or a monotone map, of an earlier one."""
    firsts: dict[tuple[bool, bytes], int] = {}
    for j, levels in enumerate(columns.levels):
        key = min(levels.tobytes(), (levels.max() - levels).tobytes())
        firsts.setdefault((bool(columns.discrete[j]), key), j)
    return list(firsts.values())


def mid_ranks(counts: Ints) -> Floats:
    """Return the middle of each level's rows in sorted order, from 0 to the number of rows."""
    return np.cumsum(counts) - counts / 2


def number_cells(levels: Ints, within: Ints | None = None) -> Ints:
    """Give rows the same number where they agree in all the columns, in lexical order.

    ``within`` holds such numbers for earlier columns. Memory grows with the highest level.
    """
    cells = np.zeros(levels.shape[1], np.int32) if within is None else within.astype(np.int32)
    split_cells(np.ascontiguousarray(levels, dtype=np.int32), cells)
    return cells.astype(np.intp)
