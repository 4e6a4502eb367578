"""Ross's estimate for classes against numbers, made safe for small classes."""

import numpy as np

from .. import _kernels
from .._columns.prepared import ONE_PAIR, Columns, complete_pair
from .._columns.spreading import untied
from .._formulas.ksg import EXTRA_FOR_TIES
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._typing import Floats, Ints
from .labels import coverage

# Counting ties as they stand is biased upwards in classes of fewer rows than this. Where such
# classes hold more than the share below, ties are broken at random, which is noisier but fair.
_SMALL_CLASS, _SHARE_IN_SMALL_CLASSES = 30, 0.05


class ClassSizes:
    """What the sizes of their classes say of some label columns."""

    def __init__(self, owners: Ints, sizes: Ints, n_columns: int) -> None:
        def rows_in(weights: Floats) -> Floats:
            return np.bincount(owners, sizes * weights, n_columns).astype(float)

        n_rows = np.maximum(np.bincount(owners, sizes, n_columns), 1)
        self._entropies = np.log(n_rows) - rows_in(np.log(np.maximum(sizes, 1))) / n_rows
        self._coverage = coverage(rows_in(1.0 * (sizes > 1)), n_rows)
        self.are_small = rows_in(1.0 * (sizes < _SMALL_CLASS)) > _SHARE_IN_SMALL_CLASSES * n_rows
        self.are_small &= n_rows >= _SMALL_CLASS  # on fewer, that noise would be all there is

    @classmethod
    def of(cls, levels: Ints) -> "ClassSizes":
        sizes = [np.bincount(column) for column in levels]
        owners = np.repeat(np.arange(len(sizes)), list(map(len, sizes)))
        return cls(owners, np.concatenate(sizes), len(sizes))

    def limit(self, scores: Floats, which: Ints | slice = slice(None)) -> Floats:
        return np.minimum(scores, self._entropies[which]) * self._coverage[which]


def class_scores(
    numeric: Columns, classes: Columns, pairs: Ints, k: int, seed: int | None
) -> tuple[Floats, Ints]:
    """Return each pair's score and complete rows. Without a ``seed`` it is Ross's, unchanged."""
    scores, sizes = np.zeros(len(pairs)), numeric.count_present()[pairs[:, 0]]
    is_whole = (classes.count_present()[pairs[:, 1]] == classes.n_rows) & (sizes == classes.n_rows)
    # The kernel lays a numeric column out once for all the pairs in a row that share it.
    whole = np.flatnonzero(is_whole)[np.argsort(pairs[is_whole, 0], kind="stable")]
    if len(whole):
        scores[whole] = _ross(numeric, classes, pairs[whole], k, seed)
    for i in np.flatnonzero(~is_whole):
        pair = complete_pair(numeric, classes, pairs[i])
        sizes[i] = pair.n_rows
        scores[i] = _ross(pair, pair, ONE_PAIR, k, seed)[0] if pair.n_rows else 0
    return scores, sizes


def _ross(numeric: Columns, classes: Columns, pairs: Ints, k: int, seed: int | None) -> Floats:
    """Score pairs of a numeric column and classes, both without gaps."""

    def means(values: Floats, levels: Ints, pairs: Ints) -> Floats:
        arrays = values, levels, classes.levels, np.ascontiguousarray(pairs)
        return _kernels.class_means(*arrays, k, EXTRA_FOR_TIES + 1)

    if seed is None:
        return means(numeric.values, numeric.levels, pairs)
    used, which = np.unique(pairs[:, 1], return_inverse=True)
    sizes, scores = ClassSizes.of(classes.levels[used]), np.empty(len(pairs))
    is_tied = sizes.are_small[which]
    if is_tied.any():
        highest = numeric.levels.max(axis=1)[pairs[:, 0]]
        is_tied &= (highest > 0) & (highest < numeric.n_rows - 1)
    scores[~is_tied] = means(numeric.values, numeric.levels, pairs[~is_tied])
    tied = np.flatnonzero(is_tied)
    for part in cut(len(tied), BATCH_CELLS // numeric.n_rows):
        lines, labels = pairs[tied[part]].T
        ranks = untied(numeric.levels[lines], classes.levels[labels], seed)
        own_pairs = np.column_stack([np.arange(len(ranks)), labels])
        scores[tied[part]] = means(ranks.astype(float), ranks, own_pairs)
    return sizes.limit(scores, which)
