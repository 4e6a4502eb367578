"""Discrete against discrete: probabilities are counted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .._columns.prepared import Columns, number_cells
from .._columns.sparse import SparseClasses
from .._typing import Floats, Groups, Ints

_DENSE_CELLS_TO_A_ROW = 4  # up to here, counting into every cell is cheaper than sorting


class Cells(NamedTuple):
    """The cells that hold rows, of any number of contingency tables."""

    table: Ints
    first: Ints  # labels are numbered on from one table to the next
    second: Ints
    counts: Ints

    @classmethod
    def of_pairs(cls, pairs: Sequence[tuple[Ints, Ints]]) -> "Cells":
        """Tabulate pairs of level vectors without gaps."""
        parts, n_first, n_second = [], 0, 0
        for table, (x, y) in enumerate(pairs):
            height, width = int(x.max(initial=0)) + 1, int(y.max(initial=0)) + 1
            keys, counts = _tally(x.astype(np.intp) * width + y, height * width)
            first, second = np.divmod(keys, width)
            parts.append([np.full(len(keys), table), first + n_first, second + n_second, counts])
            n_first, n_second = n_first + height, n_second + width
        return cls(*map(np.concatenate, zip(*parts)))

    @classmethod
    def of_sparse(cls, columns: SparseClasses, y: Ints) -> "Cells":
        """Tabulate compressed columns against y. The unlisted rows form one more label."""
        n_tables, totals = len(columns.starts) - 1, np.bincount(y)
        width, owners = len(totals), columns.owners
        heights = np.ones(n_tables, dtype=np.intp)
        np.maximum.at(heights, owners, columns.classes.astype(np.intp) + 2)
        offsets, y = np.cumsum(heights) - heights, y[columns.rows]
        keys, counts = _tally(
            (offsets[owners] + columns.classes + 1) * width + y, heights.sum() * width
        )
        unlisted = np.tile(totals, n_tables)
        unlisted -= np.bincount(owners * width + y, minlength=len(unlisted))
        rest = np.flatnonzero(unlisted)
        first, second = np.r_[keys // width, offsets[rest // width]], np.r_[keys, rest] % width
        table = np.repeat(np.arange(n_tables), heights)[first]
        return cls(table, first, table * width + second, np.r_[counts, unlisted[rest]])

    def total(self, values: Floats | Ints, n_tables: int) -> Floats:
        return np.bincount(self.table, values, n_tables).astype(float, copy=False)

    def entropies(self, labels: Ints, n_tables: int) -> Floats:
        """Return for each table the entropy of one of its sides."""
        sizes = np.maximum(self.total(self.counts, n_tables), 1)
        logs = np.log(np.maximum(np.bincount(labels, self.counts), 1))
        return np.log(sizes) - self.total(self.counts * logs[labels], n_tables) / sizes


def _tally(keys: Ints, n_keys: int) -> tuple[Ints, Ints]:
    if n_keys > _DENSE_CELLS_TO_A_ROW * len(keys):
        return np.unique(keys, return_counts=True)
    counts = np.bincount(keys)
    return np.flatnonzero(counts), counts[counts > 0]


def counted_means(cells: Cells, n_tables: int) -> Floats:
    """Return H(x) + H(y) - H(x, y) for each table."""
    x, y, both = (
        cells.entropies(labels, n_tables)
        for labels in (cells.first, cells.second, np.arange(len(cells.counts)))
    )
    return x + y - both


def cell_sizes(columns: Columns, which: Sequence[int] | Ints) -> Ints:
    """For each row, count the fitted rows that agree with it in the given columns."""
    cells = number_cells(columns.levels[list(which)])
    return np.bincount(cells[: columns.n_fitted], minlength=cells.max() + 1)[cells]


def counted_terms(columns: Columns, groups: Groups, condition: Sequence[int] = ()) -> Floats:
    """Return the log of each row's count over the count that independence would give."""
    given = np.log(np.maximum(cell_sizes(columns, condition), 1))
    observed = cell_sizes(columns, range(len(columns)))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (np.log(cell_sizes(columns, [*group, *condition])) - given for group in groups)
        log_expected = given + sum(shares)
        # An unseen cell is surprising only so far as rows were expected there.
        unseen = -np.logaddexp(0, log_expected)
        return np.where(observed > 0, np.log(observed) - log_expected, unseen)


def entropy_of_levels(levels: Ints) -> float:
    counts = np.bincount(levels + 1, minlength=1)[1:]
    total = max(counts.sum(), 1)
    return float(np.log(total) - xlogy(counts, counts).sum() / total)


def entropy_with_unseen_labels(levels: Ints) -> float:
    """Return the estimate of Chao and Shen (2003). It is the counted one if every label recurs.

    The labels that occur once tell what share of the population was not seen (Good, 1953). Each
    label's part is then divided by its chance to be seen at all.
    """
    counts = np.bincount(levels + 1, minlength=1)[1:]
    counts, n = counts[counts > 0], int(counts.sum())
    n_once = min(int(np.count_nonzero(counts == 1)), n - 1)
    if n_once <= 0:
        return entropy_of_levels(levels)
    shares = (1 - n_once / n) * counts / n
    return float(np.sum(-shares * np.log(shares) / -np.expm1(n * np.log1p(-shares))))
