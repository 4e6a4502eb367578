"""Screen: signs that KSG has left structure unresolved, so that flattening is worth its cost."""

from functools import reduce
from math import log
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

# The same numbers, as the compiled pass takes them.
SCREEN_RULES = {
    "extra_for_ties": EXTRA_FOR_TIES,
    "coarse_bound": COARSE_BOUND,
    "coarse_enough": _COARSE_ENOUGH,
    "stray_rows": _STRAY_ROWS,
    "tail_rows": _TAIL_ROWS,
}


def exceeds_chance(estimate: Floats | float, n_rows: Ints | int) -> Mask:
    return np.asarray(
        estimate > RULES.score_floor + RULES.score_error / np.maximum(n_rows, 1) ** 0.5
    )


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
    first: Columns, second: Columns, pairs: Ints, bound: int, n_threads: int = 1
) -> tuple[Floats, Ints]:
    """Return the estimate and the number of complete rows for each pair."""
    if bound + EXTRA_FOR_TIES <= _kernels.MAX_VECTOR_K:
        sums, sizes = _scan(first, second, pairs, bound, n_threads, False)[:2]
        return sums * _kernels.SUM_UNIT / np.maximum(sizes, 1), sizes
    means, sizes = np.zeros(len(pairs)), np.zeros(len(pairs), dtype=int)
    for i, indices in enumerate(pairs):
        pair = complete_pair(first, second, indices)
        sizes[i] = pair.n_rows
        means[i] = rank_terms(pair, bound, n_jobs=n_threads).mean() if pair.n_rows > 1 else 0
    return means, sizes


class PairScreening(NamedTuple):
    means: Floats  # KSG's, or 0 for a pair that was not searched
    sizes: Ints
    fine: Floats  # KSG's with small boxes
    nearest: Floats  # and with boxes that hold one neighbour, if asked for
    is_dependent: Mask
    is_thin: Mask
    smoothness: Floats  # of the second column along the first, and the reverse; shape (2, n_pairs)


def screen_pairs(
    first: Columns,
    second: Columns,
    pairs: Ints,
    bound: int,
    n_threads: int,
    skips_growth: Mask,
    with_nearest: bool = False,
    needs_no_mean: Mask | bool = False,
) -> PairScreening:
    """Find the pairs that show signs of structure that KSG has not resolved.

    For those that ``skips_growth`` marks, the caller compares sizes of box in its own way. Those
    that ``needs_no_mean`` marks have no gaps, and are not searched if they are plainly thin.
    """
    both_ways = smoothness_both_ways(first, second, pairs, n_threads)
    smoothness = np.maximum(*both_ways)
    # Adjacent rows then lie closer than a box is wide.
    is_traced = needs_no_mean & (smoothness > log(first.n_rows) / 2)
    is_fine = bound < _COARSE_ENOUGH
    small = bound if is_fine else RULES.fine_bound
    totals = np.zeros((4, len(pairs)), dtype=np.int64)
    totals[1], rest = first.n_rows, (~is_traced).nonzero()[0]
    totals[:, rest] = _scan(first, second, pairs[rest], small, n_threads, with_nearest)
    sizes, n = totals[1], np.maximum(totals[1], 1.0)
    fine, nearest = totals[::3] * _kernels.SUM_UNIT / n
    means = fine.copy() if is_fine else ksg_means(first, second, pairs, bound, n_threads)[0]
    is_dependent = exceeds_chance(fine, n)
    is_thin = is_traced | is_smoother_than_it_scores(smoothness, fine, n)
    is_thin |= crowds_the_ceiling(totals[2], fine)
    if len(unsure := (is_dependent & ~(is_thin | skips_growth)).nonzero()[0]):
        coarse = means[unsure]
        if is_fine:
            coarse = ksg_means(first, second, pairs[unsure], COARSE_BOUND, n_threads)[0]
        is_thin[unsure] = grows_with_resolution(fine[unsure], coarse, n[unsure])
    return PairScreening(means, sizes, fine, nearest, is_dependent, is_thin, both_ways)


def smoothness_both_ways(
    first: Columns, second: Columns, pairs: Ints, n_threads: int = 1
) -> Floats:
    """Return how smoothly one column of each pair runs along the other, in both ways."""
    ways = (first.levels, second.levels, pairs), (second.levels, first.levels, pairs[:, ::-1])
    return np.array(run_in_threads(lambda way: _kernels.pair_smoothness(*way), ways, n_threads))


def _scan(
    first: Columns, second: Columns, pairs: Ints, bound: int, n_parts: int, with_nearest: bool
) -> Ints:
    def one_part(part: int) -> Ints:
        arguments = bound, EXTRA_FOR_TIES, part, n_parts, with_nearest
        return _kernels.pair_sums(first.levels, second.levels, pairs, *arguments)

    return reduce(np.add, run_in_threads(one_part, range(n_parts), n_parts))
