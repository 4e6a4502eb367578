"""Many columns against one target, given one other column."""

import numpy as np

from ... import _kernels
from ..._columns.prepared import Columns
from ..._formulas.ksg import EXTRA_FOR_TIES, bound_for
from ..._typing import Floats
from ..measures import information
from ..pairs.scores import Method

# The batch kernel walks along the given column, through all the rows of a level. Past so many
# rows on one level, or in all, a tree for each column is quicker.
_LONGEST_LEVEL, _LONGEST_BATCHED = 20_000, 500_000


def conditional_scores(columns: Columns, given: Columns, target: Columns, method: Method) -> Floats:
    """Return I(x; target given one column) for each of the columns, on its complete rows."""
    if given.levels.min() < 0:
        rows = np.flatnonzero(given.levels[0] >= 0)
        columns, given, target = (each.take_rows(rows) for each in (columns, given, target))
    scores, bound, n = np.zeros(len(columns)), bound_for(method.k), columns.n_rows
    if n <= bound:
        return scores
    is_batched = ~columns.discrete & (columns.count_present() == n) & (not method.corrected)
    is_batched &= bound + EXTRA_FOR_TIES <= _kernels.MAX_VECTOR_K and len(target) == 1
    is_batched &= n <= _LONGEST_BATCHED and given.level_counts(0).max() <= _LONGEST_LEVEL
    if is_batched.any():
        shared = (
            target.levels[0],
            given.levels[0],
            bool(target.discrete[0]),
            bool(given.discrete[0]),
        )
        found = _kernels.conditional_means(
            columns.levels[is_batched], *shared, bound, EXTRA_FOR_TIES
        )
        scores[is_batched] = found
    for j in np.flatnonzero(~is_batched):
        joint = Columns.join([columns[j], given, target]).without_gaps()
        if joint.n_rows > bound:
            scores[j] = information(joint, method, [[0], range(2, len(joint))], [1])
    return scores
