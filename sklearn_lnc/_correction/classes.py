"""Ross's estimate for classes against numbers, made safe for small classes."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._columns.prepared import ONE_PAIR, Columns, complete_pair
from .._columns.spreading import untied
from .._formulas.ksg import EXTRA_FOR_TIES
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._typing import Floats, Ints, Mask
from .labels import coverage

# Counting ties as they stand is biased upwards in classes of fewer rows than this. Where such
# classes hold more than the share below, ties are broken at random, which is noisier but fair.
_SMALL_CLASS, _SHARE_IN_SMALL_CLASSES = 30, 0.05

# The same numbers, as the compiled pass takes them.
CLASS_RULES = {
    "extra_for_ties": EXTRA_FOR_TIES + 1,
    "small_class": _SMALL_CLASS,
    "share_in_small_classes": _SHARE_IN_SMALL_CLASSES,
}


class ClassSizes(NamedTuple):
    """What the sizes of their classes say of some label columns."""

    n_rows: Floats
    n_recurring: Floats  # the rows that have a classmate
    n_in_small: Floats
    sum_of_logs: Floats  # of the size of each row's class

    @classmethod
    def of_classes(cls, owners: Ints, sizes: Ints, n_columns: int) -> "ClassSizes":
        """``owners`` tells the column of each class."""
        weights = 1.0, sizes > 1, sizes < _SMALL_CLASS, np.log(np.maximum(sizes, 1))
        return cls(*np.array([np.bincount(owners, sizes * each, n_columns) for each in weights]))

    @classmethod
    def of(cls, levels: Ints, which: Ints) -> "ClassSizes":
        places = {j: i for i, j in enumerate(set(which.tolist()))}
        sizes = [np.bincount(levels[j]) for j in places]
        owners = np.arange(len(sizes)).repeat(list(map(len, sizes)))
        found = np.array(cls.of_classes(owners, np.concatenate(sizes), len(sizes)))
        return cls(*found.take([places[j] for j in which.tolist()], axis=1))

    @property
    def are_small(self) -> Mask:
        # On fewer rows, the noise of broken ties would be all there is.
        is_long = self.n_rows >= _SMALL_CLASS
        return is_long & (self.n_in_small > _SHARE_IN_SMALL_CLASSES * self.n_rows)

    def limit(self, scores: Floats) -> Floats:
        n = np.maximum(self.n_rows, 1)
        return np.minimum(scores, np.log(n) - self.sum_of_logs / n) * coverage(self.n_recurring, n)


def class_scores(
    numeric: Columns,
    classes: Columns,
    pairs: Ints,
    k: int,
    seed: int | None,
    known: Floats | None = None,
) -> tuple[Floats, Ints]:
    """Return each pair's score and complete rows. Without a ``seed`` it is Ross's, unchanged.

    A caller who has those unchanged scores passes them as ``known``, which saves their search.
    """
    n = numeric.n_rows
    scores, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int) + n
    # The kernel lays a numeric column out once for all the pairs in a row that share it.
    whole = pairs[:, 0].argsort(kind="stable")
    if min(numeric.levels.min(), classes.levels.min()) < 0:
        n_present = numeric.count_present()[pairs[:, 0]], classes.count_present()[pairs[:, 1]]
        is_whole = np.minimum(*n_present) == n
        whole = whole[is_whole[whole]]
        for i in np.flatnonzero(~is_whole):
            pair = complete_pair(numeric, classes, pairs[i])
            sizes[i] = pair.n_rows
            scores[i] = _ross(pair, pair, ONE_PAIR, k, seed)[0] if pair.n_rows else 0
    if len(whole):
        known = None if known is None else known[whole]
        scores[whole] = _ross(numeric, classes, pairs.take(whole, axis=0), k, seed, known)
    return scores, sizes


def _ross(
    numeric: Columns,
    classes: Columns,
    pairs: Ints,
    k: int,
    seed: int | None,
    known: Floats | None = None,
) -> Floats:
    """Score pairs of a numeric column and classes, both without gaps."""

    def means(values: Floats, levels: Ints, pairs: Ints) -> Floats:
        return _kernels.class_means(values, levels, classes.levels, pairs, k, EXTRA_FOR_TIES + 1)

    if seed is None:
        return means(numeric.values, numeric.levels, pairs)
    n, sizes = numeric.n_rows, ClassSizes.of(classes.levels, pairs[:, 1])
    if not np.count_nonzero(are_small := sizes.are_small):
        return sizes.limit(means(numeric.values, numeric.levels, pairs) if known is None else known)
    n_levels = _kernels.describe_levels(numeric.levels, pairs[:, 0], 0)[1]
    is_tied, scores = are_small & (n_levels > 1) & (n_levels < n), np.empty(len(pairs))
    if known is None:
        scores[~is_tied] = means(numeric.values, numeric.levels, pairs[~is_tied])
    else:
        scores[~is_tied] = known[~is_tied]
    tied = is_tied.nonzero()[0]
    for part in cut(len(tied), BATCH_CELLS // n):
        own = pairs[tied[part]]
        ranks = untied(numeric.levels[own[:, 0]], classes.levels[own[:, 1]], seed)
        own[:, 0] = range(len(own))
        scores[tied[part]] = means(ranks.astype(float), ranks, own)
    return sizes.limit(scores)
