"""Many pairs of columns in one call, each on its complete rows, by the formula that suits it."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .._columns.identifiers import MIN_IDENTIFIED_ROWS
from .._columns.prepared import Columns
from .._columns.sparse import SparseClasses
from .._parallel import run_tasks
from .._typing import Floats, Ints
from .correction import correct_thin_pair, default_flattening, pairs_may_be_thin
from .counting import counted_mean, sparse_counted_means
from .ksg import EXTRA_FOR_TIES, bound_for, rank_terms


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


def _pair(first: Columns, second: Columns, pair: Ints) -> Columns:
    return Columns.join([first[pair[0]], second[pair[1]]]).without_gaps()


def _numeric_scores(
    first: Columns, second: Columns, pairs: Ints, method: PairMethod, min_rows: int
) -> tuple[Floats, Ints]:
    bound = bound_for(method.k)
    scores, sizes, smoothness = _ksg_means(first, second, pairs, bound, method)
    if not method.corrected:
        return scores, sizes
    plain = PairMethod(method.k, corrected=False, n_threads=method.n_threads)
    is_thin = pairs_may_be_thin(
        scores,
        sizes,
        smoothness,
        bound,
        lambda chosen, other: _ksg_means(first, second, pairs[chosen], other, plain)[0],
    )
    for i in np.flatnonzero(is_thin & (sizes >= min_rows)):
        pair = _pair(first, second, pairs[i])
        settings = default_flattening(method.k, 2, method.seed)
        scores[i] = correct_thin_pair(pair, rank_terms(pair, bound), settings).mean()
    return scores, sizes


def _ksg_means(
    first: Columns, second: Columns, pairs: Ints, bound: int, method: PairMethod
) -> tuple[Floats, Ints, Floats]:
    """Return KSG's estimates, the numbers of complete rows and, if it is needed, the smoothness."""
    n_parts, in_lanes = method.n_threads, bound + EXTRA_FOR_TIES <= _kernels.MAX_VECTOR_K
    levels = first.levels, second.levels

    def one_part(part: int) -> tuple[Ints, Ints, Floats]:
        sums = sizes = np.zeros(len(pairs), dtype=int)
        if in_lanes:
            sums, sizes = _kernels.pair_sums(*levels, pairs, bound, EXTRA_FOR_TIES, part, n_parts)
        smoothness = np.zeros((len(pairs), 2))
        if method.corrected and part == 0:
            smoothness[:, 0] = _kernels.pair_smoothness(*levels, pairs)
        if method.corrected and part == 1 % n_parts:
            smoothness[:, 1] = _kernels.pair_smoothness(*levels[::-1], pairs[:, ::-1].copy())
        return sums, sizes, smoothness

    tasks = [(part,) for part in range(n_parts)]
    sums, sizes, smoothness = zip(*run_tasks(one_part, tasks, n_parts, shared_memory=True))
    means, n_rows = sum(sums) * _kernels.SUM_UNIT / np.maximum(sizes[0], 1), sizes[0]
    for i in range(0 if in_lanes else len(pairs)):
        pair = _pair(first, second, pairs[i])
        n_rows[i] = pair.n_rows
        means[i] = rank_terms(pair, bound, n_jobs=n_parts).mean() if pair.n_rows > 1 else 0
    return means, n_rows, np.sum(smoothness, axis=0)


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
        pair = _pair(numeric, classes, pairs[i])
        sizes[i] = pair.n_rows
        if pair.n_rows:
            scores[i] = means(pair, pair, np.array([[0, 1]], dtype=np.intp))[0]
    return scores, sizes


def _counted_scores(first: Columns, second: Columns, pairs: Ints) -> tuple[Floats, Ints]:
    scores, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    for i, (a, b) in enumerate(pairs):
        x, y = first.levels[a], second.levels[b]
        if min(x.min(), y.min()) < 0:
            x, y = _pair(first, second, pairs[i]).levels
        sizes[i] = n = len(x)
        if n and not (n >= MIN_IDENTIFIED_ROWS and max(x.max(), y.max()) == n - 1):
            scores[i] = counted_mean(x, y)
    return scores, sizes
