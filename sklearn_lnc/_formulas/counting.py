"""Discrete against discrete: probabilities are counted."""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from .._columns.prepared import Columns, number_cells
from .._typing import Floats, Groups, Ints


def cell_sizes(columns: Columns, which: Sequence[int] | Ints) -> Ints:
    """For each row, count the fitted rows that agree with it in the given columns."""
    cells = number_cells(columns.levels[list(which)])
    return np.bincount(cells[: columns.n_fitted], minlength=cells.max() + 1)[cells]


def counted_terms(columns: Columns, groups: Groups, condition: Sequence[int] = ()) -> Floats:
    """Return the log of each row's count over the count that independence would give."""
    given = np.maximum(cell_sizes(columns, condition), 1)
    expected = given.astype(float)
    for group in groups:
        expected *= cell_sizes(columns, [*group, *condition]) / given
    observed = cell_sizes(columns, range(len(columns)))
    with np.errstate(divide="ignore", invalid="ignore"):
        # An unseen cell is surprising only so far as rows were expected there.
        return np.where(observed > 0, np.log(observed / expected), -np.log1p(expected))


def counted_mean(x: Ints, y: Ints) -> float:
    """Return the mean of ``counted_terms`` for two columns of levels without gaps."""
    cells = x.astype(np.intp) * (int(y.max()) + 1) + y
    if cells.max() > 4 * len(cells):
        cells = np.unique(cells, return_inverse=True)[1]
    joint, of_x, of_y = (_n_log_n(np.bincount(each)).sum() for each in (cells, x, y))
    return float((joint - of_x - of_y + _n_log_n(len(x))) / len(x))


def entropy_of_levels(levels: Ints) -> float:
    counts = np.bincount(levels[levels >= 0])
    return float((_n_log_n(counts.sum()) - _n_log_n(counts).sum()) / max(counts.sum(), 1))


def sparse_counted_means(starts: Ints, rows: Ints, classes: Ints, y: Ints) -> Floats:
    """Do the same for compressed columns, whose unlisted rows form one more class."""
    n_listed, n_y = np.diff(starts), np.bincount(y)
    owners = np.repeat(np.arange(len(n_listed)), n_listed)

    def tally(*keys: Ints) -> tuple[Ints, Ints]:
        """Return one entry of each cell, and the size of the cell."""
        cells = number_cells(np.array([owners, *keys]))
        entries = np.empty(cells.max() + 1, dtype=np.intp)
        entries[cells] = np.arange(len(cells))
        return entries, np.bincount(cells)

    def by_column(entries: Ints, terms: Floats) -> Floats:
        return np.bincount(owners[entries], terms, minlength=len(n_listed))

    total = _n_log_n(len(y)) - _n_log_n(len(y) - n_listed)
    if len(rows):
        entries, sizes = tally(classes, y[rows])
        total += by_column(entries, _n_log_n(sizes))
        entries, sizes = tally(classes)
        total -= by_column(entries, _n_log_n(sizes))
        # A class of y that the column never lists adds as much as it takes away.
        entries, sizes = tally(y[rows])
        whole = n_y[y[rows[entries]]]
        total += by_column(entries, _n_log_n(whole - sizes) - _n_log_n(whole))
    return total / len(y)


def _n_log_n(counts: Ints | int) -> Floats:
    return xlogy(counts, counts)
