"""Signs that KSG has left structure unresolved, so that flattening is worth its cost."""

import numpy as np

from .._typing import Floats, Ints, Mask

FINE_BOUND, COARSE_BOUND = 4, 16


def exceeds_chance(estimate: Floats | float, n_rows: Ints | int) -> Mask:
    return np.asarray(estimate > 0.04 + 1.5 / n_rows**0.5)


def grows_with_resolution(fine: Floats | float, coarse: Floats | float, n_rows: Ints | int) -> Mask:
    """Tell whether smaller boxes find more dependence. A short sample has no large boxes."""
    chance = 0.002 + 0.9 / n_rows**0.5 + 12 / n_rows
    return np.asarray((fine - coarse > chance) | (n_rows < 4 * COARSE_BOUND))


def crowds_the_ceiling(n_near_ceiling: Ints, estimate: Floats) -> Mask:
    """Spot a thin stretch too short to move the mean. Smooth data get there in their tails only."""
    return n_near_ceiling > 20 + 4 * np.exp(2 * estimate)


def has_a_dense_minority(terms: Floats) -> bool:
    """Spot structure in too few rows to move the mean. By chance, 0.15% of terms exceed 2."""
    return bool(np.count_nonzero(terms > 2) > 6 + 0.004 * len(terms))


def is_smoother_than_it_scores(
    smoothness: Floats | float, estimate: Floats | float, n_rows: Ints | int
) -> Mask:
    """Spot a curve folded too tightly for square boxes. Elsewhere the two figures about agree."""
    return np.asarray(smoothness > np.maximum(estimate, 0) + 0.3 + 3 / n_rows**0.5)
