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


def split_cells(levels: Ints, cells: Ints) -> None:
    """Number the combinations of ``cells`` and all ``levels`` in lexical order, in place."""
    for column in levels:
        combined = cells.astype(np.int64) * (int(column.max()) + 2) + column
        cells[:] = np.unique(combined, return_inverse=True)[1]


def split_groups(values: Floats, groups: Ints) -> None:
    """Do the same for values, but number the combinations in the order in which they are met."""
    split_cells(np.array([np.unique(each, return_inverse=True)[1] for each in values]), groups)
    groups[:] = np.argsort(np.argsort(np.unique(groups, return_index=True)[1]))[groups]


def break_ties(levels: Ints, classes: Ints, turns: Ints) -> Ints:
    """Rank each row of ``levels``.

    Tied rows are taken as ``turns`` lists them, by their places in the order of level and class.
    """
    ranks = np.empty(levels.shape, dtype=np.int32)
    for column, labels, found in zip(levels, classes, ranks):
        rows = np.lexsort([labels, column])[turns]
        found[rows[np.argsort(column[rows], kind="stable")]] = np.arange(len(rows))
    return ranks
