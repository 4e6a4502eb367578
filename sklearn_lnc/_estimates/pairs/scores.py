"""Many pairs of columns in one call, each on its complete rows, by the formula that suits it."""

from dataclasses import dataclass, replace

import numpy as np

from ... import _kernels
from ..._columns.prepared import Columns
from ..._columns.sparse import SparseColumns
from ..._correction.blocks import default_flattening
from ..._correction.classes import ClassSizes, class_scores
from ..._correction.grower import Flattening
from ..._correction.labels import debiased_means
from ..._correction.pair import corrected_means
from ..._correction.screen import ksg_means
from ..._formulas.counting import Cells, counted_means
from ..._formulas.ksg import EXTRA_FOR_TIES, bound_for
from ..._input.table import BATCH_CELLS
from ..._parallel import cut, stop_if_interrupted
from ..._typing import Floats, Ints
from .curves import with_curves
from .one_pass import has_one_pass, scores_in_one_pass
from .weak import smooth_basis, steadied

LONG_COLUMN = 100_000  # rows; long enough for threads to share
_ROUNDING_ERROR = 1e-9  # what is left of a sum that cancels, as for a constant column


@dataclass(frozen=True)
class Method:
    k: int
    corrected: bool = True  # whether thin structure is flattened, and weak scores steadied
    debiased: bool = True  # whether labels are scored for what they predict
    seed: int = 0
    n_threads: int = 1  # for each single estimate
    n_samples: int = 1  # of the rows, over which the caller averages the scores
    most_cuts: float = np.inf  # of the correction, in three columns or more
    flattening: type[Flattening] = Flattening  # the rules of the correction


def pair_scores(
    first: Columns, second: Columns, pairs: Ints, method: Method, min_rows: int = 0
) -> tuple[Floats, Ints]:
    """Return the estimate and the number of complete rows for each (first, second) index pair.

    A pair with fewer than ``min_rows`` is not worth correcting, and its score is undefined.
    """
    stop_if_interrupted()
    pairs = np.ascontiguousarray(pairs, dtype=np.intp)
    k, seed = method.k, method.seed
    # Threads can share only the stages. A long pair takes them on one thread too, so that not even
    # its last digit depends on the number of threads.
    is_default = method.corrected and method.debiased
    if is_default and first.n_rows < LONG_COLUMN and has_one_pass(k):
        found = scores_in_one_pass(first, second, pairs, k, seed, method.n_samples, min_rows)
    else:
        found = _scores_in_stages(first, second, pairs, method, min_rows)
    scores, sizes, smoothness = found

    are_labels = first.discrete.take(pairs[:, 0]) & second.discrete.take(pairs[:, 1])
    if len(counted := are_labels.nonzero()[0]):
        scores[counted], sizes[counted] = _counted_scores(first, second, pairs[counted], method)
    if method.corrected:
        scores = with_curves(scores, smoothness, first, second, pairs, k, seed)
    scores[np.abs(scores) < _ROUNDING_ERROR] = 0
    return scores, sizes


def _scores_in_stages(
    first: Columns, second: Columns, pairs: Ints, method: Method, min_rows: int
) -> tuple[Floats, Ints, Floats]:
    """Return each pair's score, complete rows, and smoothness of shape (2, n_pairs).

    Pairs of two labels need no neighbours, and are left at 0.
    """
    scores, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    smoothness = np.zeros((2, len(pairs)))
    is_first_label, is_second_label = first.discrete[pairs[:, 0]], second.discrete[pairs[:, 1]]
    k, seed = method.k, method.seed if method.debiased else None

    if len(chosen := np.flatnonzero(~is_first_label & ~is_second_label)):
        found = _numeric_scores(first, second, pairs[chosen], method, min_rows)
        scores[chosen], sizes[chosen], smoothness[:, chosen] = found
    if len(chosen := np.flatnonzero(is_first_label & ~is_second_label)):
        scores[chosen], sizes[chosen] = class_scores(second, first, pairs[chosen, ::-1], k, seed)
    if len(chosen := np.flatnonzero(~is_first_label & is_second_label)):
        scores[chosen], sizes[chosen] = class_scores(first, second, pairs[chosen], k, seed)
    if not method.corrected:
        return scores, sizes, smoothness
    smooth = _kernels.smooth_pairs(first, second, pairs, smooth_basis())
    return steadied(scores, sizes, smooth, k, method.n_samples), sizes, smoothness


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
) -> tuple[Floats, Ints, Floats]:
    bound = bound_for(method.k)
    if not method.corrected:
        return *ksg_means(first, second, pairs, bound, method.n_threads), np.zeros((2, len(pairs)))
    settings = default_flattening(method.k, 2, method.seed, method.n_threads)
    return corrected_means(first, second, pairs, bound, settings, min_rows)


def _sparse_class_scores(features: SparseColumns, target: Columns, method: Method) -> Floats:
    line, listed, n = (target.values[0], target.levels[0]), features.listed, target.n_rows
    scores = _kernels.sparse_class_means(*line, *listed, method.k, EXTRA_FOR_TIES + 1)
    if not method.debiased:
        return scores
    cells = Cells.of_sparse(listed, np.zeros(n, dtype=np.intp))
    sizes = ClassSizes.of_classes(cells.table, cells.counts, len(features))
    scores = sizes.limit(scores)
    for j in np.flatnonzero(sizes.are_small & (target.levels.max() < n - 1)):
        labels = features.dense_classes(j, n)[None].astype(float)
        column = Columns.sort(labels, np.ones(1, bool), np.zeros(1))
        scores[j] = against_one(column, target, replace(method, corrected=False))[0]
    if not method.corrected:
        return scores
    return steadied(scores, n, _kernels.smooth_sparse(line[1], *listed, smooth_basis()), method.k)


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
