"""Rank space: where a level lies, and which neighbour bounds a row's box."""

import numpy as np

from .._typing import Ints

STEP = 16  # the distance between neighbouring ranks


def level_positions(counts: Ints) -> Ints:
    """Place each level at the middle of its ranks, given the number of rows on each.

    A small fixed nudge keeps levels at equal distances from entering a box together, which
    would bias the counts. It is odd about the centre, so negating a column only mirrors it.
    """
    centred = 2 * np.cumsum(counts) - counts - counts.sum()
    mixed = np.abs(centred).astype(np.uint32) * np.uint32(2654435761)
    mixed = (mixed ^ (mixed >> 15)) * np.uint32(2246822519)
    nudge = ((mixed >> 16) * 7 >> 16).astype(np.int64) - 3
    return STEP // 2 * centred + np.sign(centred) * nudge


def rank_of_bound(k: int, extra: int, n_rows: int) -> int:
    """Return ``k + extra``, less of the extra in a short column, and never past the last row."""
    return min(max(k, min(k + extra, n_rows // 5)), n_rows - 1)
