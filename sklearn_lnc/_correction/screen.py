"""Screen: signs that KSG has left structure unresolved, so that flattening is worth its cost."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns, complete_pair
from .._formulas.ksg import EXTRA_FOR_TIES, rank_terms
from .._parallel import run_in_threads
from .._typing import Floats, Ints, Mask
from .rules import RULES

COARSE_BOUND = 4 * RULES.fine_bound
_COARSE_ENOUGH = 10  # from this bound on, the caller's own boxes serve as the large ones
# Smooth data near the ceiling only in their tails: at most so many rows, and this times exp(2 I).
_STRAY_ROWS, _TAIL_ROWS = 20, 4


def exceeds_chance(estimate: Floats | float, n_rows: Ints | int) -> Mask:
    return np.asarray(estimate > RULES.score_floor + RULES.score_error / n_rows**0.5)


def grows_with_resolution(fine: Floats | float, coarse: Floats | float, n_rows: Ints | int) -> Mask:
    """Tell whether smaller boxes find more dependence. A short sample has no large boxes."""
    chance = RULES.growth_floor + RULES.growth_error / n_rows**0.5 + RULES.growth_edge / n_rows
    return np.asarray((fine - coarse > chance) | (n_rows < 4 * COARSE_BOUND))


def crowds_the_ceiling(n_near_ceiling: Ints, estimate: Floats) -> Mask:
    """Spot a thin stretch too short to move the mean."""
    return n_near_ceiling > _STRAY_ROWS + _TAIL_ROWS * np.exp(2 * estimate)


def has_a_dense_minority(terms: Floats) -> bool:
    """Spot structure in too few rows to move the mean."""
    return bool(
        np.sum(terms > RULES.dense_term) > RULES.dense_rows + RULES.dense_share * len(terms)
    )


def is_smoother_than_it_scores(
    smoothness: Floats | float, estimate: Floats | float, n_rows: Ints | int
) -> Mask:
    """Spot a curve folded too tightly for square boxes. Elsewhere the two figures about agree."""
    chance = RULES.smoothness_floor + RULES.smoothness_error / n_rows**0.5
    return np.asarray(smoothness > np.maximum(estimate, 0) + chance)


def ksg_means(
    first: Columns,
    second: Columns,
    pairs: Ints,
    bound: int,
    n_threads: int = 1,
    extra: int = EXTRA_FOR_TIES,
) -> tuple[Floats, Ints]:
    """Return the estimate and the number of complete rows for each pair."""
    if bound + extra <= _kernels.MAX_VECTOR_K:
        return _scan(first, second, pairs, bound, extra, n_threads, pairs[:0])[:2]
    means, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    for i, indices in enumerate(pairs):
        pair = complete_pair(first, second, indices)
        sizes[i] = pair.n_rows
        means[i] = rank_terms(pair, bound, n_jobs=n_threads).mean() if pair.n_rows > 1 else 0
    return means, sizes


class Screening(NamedTuple):
    means: Floats  # KSG's
    sizes: Ints
    fine: Floats  # KSG's with small boxes
    is_thin: Mask


def screen_pairs(
    first: Columns, second: Columns, pairs: Ints, bound: int, n_threads: int, skips_growth: Mask
) -> Screening:
    """Find the pairs that show signs of structure that KSG has not resolved.

    For those that ``skips_growth`` marks, the caller compares sizes of box in its own way.
    """
    is_fine = bound < _COARSE_ENOUGH
    fine, sizes, n_near_ceiling, smoothness = _scan(
        first,
        second,
        pairs,
        bound if is_fine else RULES.fine_bound,
        EXTRA_FOR_TIES,
        n_threads,
        pairs,
    )
    means = fine if is_fine else ksg_means(first, second, pairs, bound, n_threads)[0]
    n = np.maximum(sizes, 1)
    is_thin = is_smoother_than_it_scores(smoothness, fine, n) | crowds_the_ceiling(
        n_near_ceiling, fine
    )
    unsure = exceeds_chance(fine, n) & ~is_thin & ~skips_growth
    if unsure.any():
        coarse = means[unsure]
        if is_fine:
            coarse = ksg_means(first, second, pairs[unsure], COARSE_BOUND, n_threads)[0]
        is_thin[unsure] = grows_with_resolution(fine[unsure], coarse, n[unsure])
    return Screening(means.copy(), sizes, fine, is_thin)


def _scan(
    first: Columns, second: Columns, pairs: Ints, bound: int, extra: int, n_parts: int, traced: Ints
) -> tuple[Floats, Ints, Ints, Floats]:
    """Return the means, sizes and rows near the ceiling, and the smoothness of ``traced``."""
    x, y = first.levels, second.levels

    def one_part(part: int) -> tuple[Ints, Floats]:
        smoothness = np.zeros((2, len(traced)))
        if part == 0:
            smoothness[0] = _kernels.pair_smoothness(x, y, traced)
        if part == 1 % n_parts:
            smoothness[1] = _kernels.pair_smoothness(y, x, traced[:, ::-1].copy())
        return _kernels.pair_sums(x, y, pairs, bound, extra, part, n_parts), smoothness

    totals, smoothness = zip(*run_in_threads(one_part, range(n_parts), n_parts))
    sums, sizes, n_near_ceiling = np.sum(totals, axis=0)
    means = sums * _kernels.SUM_UNIT / np.maximum(sizes, 1)
    return means, sizes, n_near_ceiling, np.sum(smoothness, axis=0).max(axis=0)
