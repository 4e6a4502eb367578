"""Many pairs of columns in one call, each on its complete rows, by the formula that suits it."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns, complete_pair
from .._columns.sparse import SparseColumns
from .._columns.spreading import untied
from .._correction.blocks import correct_thin_pair, default_flattening
from .._correction.labels import coverage, debiased_means
from .._correction.screen import ksg_means, screen_pairs
from .._formulas.counting import Cells, counted_means
from .._formulas.ksg import EXTRA_FOR_TIES, bound_for, rank_terms
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._typing import Floats, Ints

ONE_PAIR = np.array([[0, 1]], dtype=np.intp)
# Counting ties as they stand is biased upwards in classes of fewer rows than this. Where such
# classes hold more than the share below, ties are broken at random, which is noisier but fair.
_SMALL_CLASS, _SHARE_IN_SMALL_CLASSES = 30, 0.05
_ROUNDING_ERROR = 1e-9  # what is left of a sum that cancels, as for a constant column


@dataclass(frozen=True)
class Method:
    k: int
    corrected: bool = True  # whether thin structure is flattened
    debiased: bool = True  # whether labels are scored for what they predict
    seed: int = 0
    n_threads: int = 1  # for each single estimate


def pair_scores(
    first: Columns, second: Columns, pairs: Ints, method: Method, min_rows: int = 0
) -> tuple[Floats, Ints]:
    """Return the estimate and the number of complete rows for each (first, second) index pair.

    A pair with fewer than ``min_rows`` is not worth correcting.
    """
    pairs = np.ascontiguousarray(pairs, dtype=np.intp)
    scores, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    kinds = first.discrete[pairs[:, 0]] + 2 * second.discrete[pairs[:, 1]]
    for kind in np.flatnonzero(np.bincount(kinds)):
        chosen = kinds == kind
        if kind == 0:
            found = _numeric_scores(first, second, pairs[chosen], method, min_rows)
        elif kind == 1:
            found = _class_scores(second, first, pairs[chosen, ::-1], method)
        elif kind == 2:
            found = _class_scores(first, second, pairs[chosen], method)
        else:
            found = _counted_scores(first, second, pairs[chosen], method)
        scores[chosen], sizes[chosen] = found
    return np.where(np.abs(scores) < _ROUNDING_ERROR, 0, scores), sizes


def against_one(columns: Columns, other: Columns, method: Method) -> Floats:
    """Score each of the columns against the first of ``other``."""
    pairs = np.column_stack([np.arange(len(columns)), np.zeros(len(columns), dtype=np.intp)])
    return pair_scores(columns, other, pairs, method)[0]


def sparse_scores(features: SparseColumns, target: Columns, method: Method) -> Floats:
    """Score sparse columns against one column without gaps.

    For numbers, I(x; y) = I(x is 0; y) + P(x is not 0) I(x; y given that it is not).
    """
    if target.discrete[0]:
        count = debiased_means if method.debiased else counted_means
        scores = count(Cells.of_sparse(features.listed, target.levels[0]), len(features))
    else:
        scores = _sparse_class_scores(features, target, method)
    if not features.discrete:
        for which, x, y in features.beside(target, method.k + 2):
            within, sizes = pair_scores(x, y, np.arange(len(x)).repeat(2).reshape(-1, 2), method)
            scores[which] += within * sizes / target.n_rows
    return np.where(np.abs(scores) < _ROUNDING_ERROR, 0, scores)


def _numeric_scores(
    first: Columns, second: Columns, pairs: Ints, method: Method, min_rows: int
) -> tuple[Floats, Ints]:
    bound = bound_for(method.k)
    if not method.corrected:
        return ksg_means(first, second, pairs, bound, method.n_threads)
    scores, sizes, is_thin = screen_pairs(first, second, pairs, bound, method.n_threads)
    for i in np.flatnonzero(is_thin & (sizes >= max(min_rows, 2))):
        pair = complete_pair(first, second, pairs[i])
        settings = default_flattening(method.k, 2, method.seed)
        scores[i] = correct_thin_pair(pair, rank_terms(pair, bound), settings).mean()
    return scores, sizes


class _ClassSizes:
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
    def of(cls, levels: Ints) -> "_ClassSizes":
        sizes = [np.bincount(column) for column in levels]
        owners = np.repeat(np.arange(len(sizes)), list(map(len, sizes)))
        return cls(owners, np.concatenate(sizes), len(sizes))

    def limit(self, scores: Floats, which: Ints | slice = slice(None)) -> Floats:
        return np.minimum(scores, self._entropies[which]) * self._coverage[which]


def _class_scores(
    numeric: Columns, classes: Columns, pairs: Ints, method: Method
) -> tuple[Floats, Ints]:
    scores, sizes = np.zeros(len(pairs)), numeric.count_present()[pairs[:, 0]]
    is_whole = (classes.count_present()[pairs[:, 1]] == classes.n_rows) & (sizes == classes.n_rows)
    # The kernel lays a numeric column out once for all the pairs in a row that share it.
    whole = np.flatnonzero(is_whole)[np.argsort(pairs[is_whole, 0], kind="stable")]
    if len(whole):
        scores[whole] = _ross(numeric, classes, pairs[whole], method)
    for i in np.flatnonzero(~is_whole):
        pair = complete_pair(numeric, classes, pairs[i])
        sizes[i] = pair.n_rows
        scores[i] = _ross(pair, pair, ONE_PAIR, method)[0] if pair.n_rows else 0
    return scores, sizes


def _ross(numeric: Columns, classes: Columns, pairs: Ints, method: Method) -> Floats:
    """Score pairs of a numeric column and classes, both without gaps."""

    def means(line: Columns, labels: Columns, pairs: Ints) -> Floats:
        arrays = line.values, line.levels, labels.levels, np.ascontiguousarray(pairs)
        return _kernels.class_means(*arrays, method.k, EXTRA_FOR_TIES + 1)

    scores = means(numeric, classes, pairs)
    if not method.debiased:
        return scores
    used, which = np.unique(pairs[:, 1], return_inverse=True)
    sizes = _ClassSizes.of(classes.levels[used])
    for i in np.flatnonzero(sizes.are_small[which]):
        if 0 < numeric.levels[pairs[i, 0]].max() < numeric.n_rows - 1:
            pair = untied(complete_pair(numeric, classes, pairs[i]), method.seed)
            scores[i] = means(pair, pair, ONE_PAIR)[0]
    return sizes.limit(scores, which)


def _sparse_class_scores(features: SparseColumns, target: Columns, method: Method) -> Floats:
    line, listed, n = (target.values[0], target.levels[0]), features.listed, target.n_rows
    scores = _kernels.sparse_class_means(*line, *listed, method.k, EXTRA_FOR_TIES + 1)
    if not method.debiased:
        return scores
    cells = Cells.of_sparse(listed, np.zeros(n, dtype=np.intp))
    sizes = _ClassSizes(cells.table, cells.counts, len(features))
    scores = sizes.limit(scores)
    for j in np.flatnonzero(sizes.are_small & (target.levels.max() < n - 1)):
        labels = features.dense_classes(j, n)[None].astype(float)
        scores[j] = against_one(
            Columns.sort(labels, np.ones(1, bool), np.zeros(1)), target, method
        )[0]
    return scores


def _counted_scores(
    first: Columns, second: Columns, pairs: Ints, method: Method
) -> tuple[Floats, Ints]:
    def complete(x: Ints, y: Ints) -> tuple[Ints, Ints]:
        if min(x.min(), y.min()) >= 0:
            return x, y
        is_complete = (x | y) >= 0
        return x[is_complete], y[is_complete]

    scores, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    for part in cut(len(pairs), 4 * BATCH_CELLS // first.n_rows):
        levels = [complete(first.levels[a], second.levels[b]) for a, b in pairs[part]]
        count = debiased_means if method.debiased else counted_means
        scores[part] = count(Cells.of_pairs(levels), len(levels))
        sizes[part] = [len(x) for x, _ in levels]
    return scores, sizes
