"""Work on levels that needs only counting, and on rows that needs only telling them apart."""

import numpy as np

from ..._typing import Floats, Ints


def describe_levels(levels: Ints, which: Ints, width: float) -> Ints:
    """Count the rows present, the levels, the rows alone on a level, and those on narrow levels.

    A narrow level has fewer rows than ``width`` times the root of those present. The result has
    a column for each index in ``which``.
    """
    found = {}
    for j in set(which.tolist()):
        sizes = np.bincount(levels[j] + 1)[1:]
        n_narrow = sizes @ (sizes < width * np.sqrt(sizes.sum()))
        found[j] = sizes.sum(), len(sizes), np.sum(sizes == 1), n_narrow
    return np.array([found[j] for j in which.tolist()], dtype=np.int64).reshape(-1, 4).T


def count_alone(levels: Ints, n_first: int) -> list[int]:
    """Count in each row of ``levels`` those of the first few that no other place repeats."""
    return [int(np.sum(np.bincount(each)[each[:n_first]] == 1)) for each in levels + 1]


def split_cells(levels: Ints, cells: Ints) -> int:
    """Number the combinations of ``cells`` and all ``levels`` in lexical order, in place.

    Returns how many there are, or 0 if there are no ``levels``.
    """
    distinct = cells[:0]
    for column in levels:
        combined = cells.astype(np.int64) * (int(column.max(initial=0)) + 2) + column
        distinct, cells[:] = np.unique(combined, return_inverse=True)
    return len(distinct)


def keep_equal(values: Floats, rows: Ints, groups: Ints) -> int:
    """Split the ``groups`` by ``values``, and move to the front the rows that still have an equal.

    Returns their number. Their groups are numbered in the order in which they are met.
    """
    split_cells(np.array([np.unique(each, return_inverse=True)[1] for each in values]), groups)
    kept = np.flatnonzero(np.bincount(groups)[groups] > 1)
    _, firsts, found = np.unique(groups[kept], return_index=True, return_inverse=True)
    rows[: len(kept)], groups[: len(kept)] = rows[kept], np.argsort(np.argsort(firsts))[found]
    return len(kept)


def break_ties(levels: Ints, classes: Ints, turns: Ints) -> Ints:
    """Rank each row of ``levels``.

    Tied rows are taken as ``turns`` lists them, by their places in the order of level and class.
    """
    ranks = np.empty(levels.shape, dtype=np.int32)
    for column, labels, found in zip(levels, classes, ranks):
        rows = np.lexsort([labels, column])[turns]
        found[rows[np.argsort(column[rows], kind="stable")]] = np.arange(len(rows))
    return ranks
