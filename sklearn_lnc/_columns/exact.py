"""Whether one column is an exact function of another. An estimate is never sure of that."""

import numpy as np

from .._typing import Ints
from .prepared import Columns, distinct_columns, number_cells
from .repeats import Repeats

_SHORTEST_STRETCH = 3  # moves between two turns of a smooth function; noise turns after one
_TAIL = 50  # one move in so many at either end, where the rows are too sparse to follow a curve


def is_a_recoding(pair: Columns) -> bool:
    """Tell whether two columns without gaps order the rows alike, or name the same classes."""
    n_cells = number_cells(pair.levels).max(initial=0)
    if not pair.n_rows or np.any(pair.levels.max(axis=1) != n_cells):
        return False
    return is_monotone(pair) or are_classes(pair)


def is_monotone(pair: Columns) -> bool:
    return not pair.discrete.any() and len(distinct_columns(pair)) == 1


def are_classes(pair: Columns) -> bool:
    """Tell whether two columns that part the rows alike do so because they name the same classes.

    Any two measurements get the same ties from a copied row, from a common 0, or from a join that
    repeats each customer's row. So most rows must have a classmate, and the two must not both be
    repeated measurements.
    """
    sizes = np.sort(pair.level_counts(0))[:-1]  # the commonest value may be a point mass
    return bool(2 * np.sum(sizes == 1) <= sizes.sum() and not Repeats.of(pair).weights.all())


def is_a_function_of_levels(x: Columns, y: Columns) -> bool:
    """Tell whether x has classes, and each fixes y."""
    pair = Columns.join([x, y]).without_gaps()
    n_classes = pair.levels[0].max(initial=0) + 1
    return bool(2 * n_classes <= pair.n_rows and number_cells(pair.levels).max() < n_classes)


def is_a_smooth_function(x: Ints, y: Ints) -> bool:
    """Tell whether the levels of x fix those of y, which rise or fall over long stretches.

    That holds for a logarithm, a fold, a wave, and bins of x or of its distance from a value.
    """
    is_complete = (x >= 0) & (y >= 0)
    x, y = x[is_complete], y[is_complete]
    by_level = np.full(x.max(initial=0) + 1, -1)
    by_level[x] = y
    if np.any(by_level[x] != y):
        return False
    heights = by_level[by_level >= 0]
    moves = np.sign(np.diff(heights))
    moves, sizes = moves[moves != 0], np.bincount(heights)

    # Bins have one edge between each two levels, and bins of a distance have two. A shuffled column
    # has many more, unless most of its values are distinct.
    n_by_chance = len(heights) - sizes @ sizes / max(len(heights), 1)
    if 0 < len(moves) <= min(2 * (np.count_nonzero(sizes) - 1), n_by_chance / 2):
        return True
    inner = moves[len(moves) // _TAIL : len(moves) - len(moves) // _TAIL]
    turns = np.flatnonzero(np.diff(inner, prepend=0, append=0))
    return len(turns) > 1 and bool(np.diff(turns).min() >= _SHORTEST_STRETCH)
