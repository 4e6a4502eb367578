"""Many pairs of columns in one call, each on its complete rows, by the formula that suits it."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .._columns.identifiers import MIN_IDENTIFIED_ROWS
from .._columns.prepared import Columns, complete_pair
from .._columns.sparse import SparseClasses
from .._correction.blocks import correct_thin_pair, default_flattening
from .._correction.screen import ksg_means, screen_pairs
from .._formulas.counting import counted_mean, sparse_counted_means
from .._formulas.ksg import EXTRA_FOR_TIES, bound_for, rank_terms
from .._typing import Floats, Ints


@dataclass(frozen=True)
class PairMethod:
    k: int
    corrected: bool = True
    seed: int = 0
    n_threads: int = 1  # for each single pair


def pair_scores(
    first: Columns, second: Columns, pairs: Ints, method: PairMethod, min_rows: int = 0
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
            found = _class_scores(second, first, pairs[chosen, ::-1], method.k)
        elif kind == 2:
            found = _class_scores(first, second, pairs[chosen], method.k)
        else:
            found = _counted_scores(first, second, pairs[chosen])
        scores[chosen], sizes[chosen] = found
    # What is left of a sum that cancels, as for a constant column, is rounding error.
    return np.where(np.abs(scores) < 1e-9, 0, scores), sizes


def sparse_scores(features: SparseClasses, target: Columns, k: int) -> Floats:
    """Score sparse classes against one column without gaps."""
    if target.discrete[0]:
        return sparse_counted_means(*features, target.levels[0])
    values, levels = target.values[0], target.levels[0]
    return _kernels.sparse_class_means(values, levels, *features, k, EXTRA_FOR_TIES + 1)


def _numeric_scores(
    first: Columns, second: Columns, pairs: Ints, method: PairMethod, min_rows: int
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


def _class_scores(numeric: Columns, classes: Columns, pairs: Ints, k: int) -> tuple[Floats, Ints]:
    def means(line: Columns, labels: Columns, pairs: Ints) -> Floats:
        extra = EXTRA_FOR_TIES + 1
        return _kernels.class_means(line.values, line.levels, labels.levels, pairs, k, extra)

    scores, sizes = np.zeros(len(pairs)), numeric.count_present()[pairs[:, 0]]
    has_gaps = (classes.count_present() < classes.n_rows)[pairs[:, 1]]
    # The kernel lays a numeric column out once for all the pairs in a row that share it.
    whole = np.flatnonzero(~has_gaps)[np.argsort(pairs[~has_gaps, 0], kind="stable")]
    scores[whole] = means(numeric, classes, np.ascontiguousarray(pairs[whole]))
    for i in np.flatnonzero(has_gaps):
        pair = complete_pair(numeric, classes, pairs[i])
        sizes[i] = pair.n_rows
        if pair.n_rows:
            scores[i] = means(pair, pair, np.array([[0, 1]], dtype=np.intp))[0]
    return scores, sizes


def _counted_scores(first: Columns, second: Columns, pairs: Ints) -> tuple[Floats, Ints]:
    scores, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    for i, (a, b) in enumerate(pairs):
        x, y = first.levels[a], second.levels[b]
        if min(x.min(), y.min()) < 0:
            x, y = complete_pair(first, second, pairs[i]).levels
        sizes[i] = n = len(x)
        if n and not (n >= MIN_IDENTIFIED_ROWS and max(x.max(), y.max()) == n - 1):
            scores[i] = counted_mean(x, y)
    return scores, sizes
