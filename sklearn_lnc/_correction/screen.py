"""KSG for many numeric pairs at once, and which of them are worth flattening."""

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns, complete_pair
from .._formulas.ksg import EXTRA_FOR_TIES, rank_terms
from .._parallel import run_in_threads
from .._typing import Floats, Ints, Mask
from . import evidence


def ksg_means(
    first: Columns, second: Columns, pairs: Ints, bound: int, n_threads: int = 1
) -> tuple[Floats, Ints]:
    """Return the estimate and the number of complete rows for each pair."""
    if bound + EXTRA_FOR_TIES <= _kernels.MAX_VECTOR_K:
        return _scan(first, second, pairs, bound, n_threads, with_smoothness=False)[:2]
    means, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    for i, indices in enumerate(pairs):
        pair = complete_pair(first, second, indices)
        sizes[i] = pair.n_rows
        means[i] = rank_terms(pair, bound, n_jobs=n_threads).mean() if pair.n_rows > 1 else 0
    return means, sizes


def screen_pairs(
    first: Columns, second: Columns, pairs: Ints, bound: int, n_threads: int = 1
) -> tuple[Floats, Ints, Mask]:
    """Return ``ksg_means``, and which pairs show signs of structure that it has not resolved."""
    is_fine = bound < 10
    fine, sizes, n_near_ceiling, smoothness = _scan(
        first, second, pairs, bound if is_fine else evidence.FINE_BOUND, n_threads, True
    )
    means = fine if is_fine else ksg_means(first, second, pairs, bound, n_threads)[0]
    n = np.maximum(sizes, 1)
    is_thin = evidence.is_smoother_than_it_scores(smoothness, fine, n)
    is_thin |= evidence.crowds_the_ceiling(n_near_ceiling, fine)
    unsure = evidence.exceeds_chance(fine, n) & ~is_thin
    if unsure.any():
        coarse = means[unsure]
        if is_fine:
            coarse = ksg_means(first, second, pairs[unsure], evidence.COARSE_BOUND, n_threads)[0]
        is_thin[unsure] = evidence.grows_with_resolution(fine[unsure], coarse, n[unsure])
    return means, sizes, is_thin


def _scan(
    first: Columns, second: Columns, pairs: Ints, bound: int, n_parts: int, with_smoothness: bool
) -> tuple[Floats, Ints, Ints, Floats]:
    x, y = first.levels, second.levels

    def one_part(part: int) -> tuple[Ints, Floats]:
        smoothness = np.zeros((2, len(pairs)))
        if with_smoothness and part == 0:
            smoothness[0] = _kernels.pair_smoothness(x, y, pairs)
        if with_smoothness and part == 1 % n_parts:
            smoothness[1] = _kernels.pair_smoothness(y, x, pairs[:, ::-1].copy())
        return _kernels.pair_sums(x, y, pairs, bound, EXTRA_FOR_TIES, part, n_parts), smoothness

    totals, smoothness = zip(*run_in_threads(one_part, range(n_parts), n_parts))
    sums, sizes, n_near_ceiling = np.sum(totals, axis=0)
    means = sums * _kernels.SUM_UNIT / np.maximum(sizes, 1)
    return means, sizes, n_near_ceiling, np.sum(smoothness, axis=0).max(axis=0)
