"""How nearly one column is a function of another, by Chatterjee's (2021) rank coefficient.

Sort the rows by x. If y is a function of x, its ranks then change little from one row to the next.
This costs one pass over the rows, and sees any function, be it folded or a recoding of labels.
"""

import numpy as np
from numpy.typing import NDArray

from .._typing import Floats, Ints

MOST_ROWS = 2**15 - 1  # so that ranks and their differences fit 16 bits


class RankBlock:
    """The ranks of a few columns. Their rows must be in random order, which breaks ties.

    Parameters
    ----------
    levels : ndarray of shape (n_columns, n_rows)
        -1 marks a gap.
    """

    def __init__(self, levels: Ints) -> None:
        self.n_levels = levels.max(axis=1) + 1
        # A table of counts, with a row for each column. Its first place takes the gaps.
        width = self.n_levels.max() + 1
        places = levels + 1 + width * np.arange(len(levels))[:, None]
        counts = np.bincount(places.ravel(), minlength=len(levels) * width).reshape(-1, width)
        n_gaps = counts[:, 0].tolist()
        counts[:, 0] = 0

        n_up_to = np.cumsum(counts, axis=1)
        self._ranks = n_up_to.astype(np.int16).take(places.T)
        self._steps_by_chance = _mean_distances(counts, n_up_to)
        orders = levels.astype(np.int16).argsort(axis=1, kind="stable").astype(np.int16)
        # The rows of each column in rising order, without its gaps.
        self.sorted_rows = [order[first:] for order, first in zip(orders, n_gaps)]
        self._has_gaps = bool(levels.min() < 0)

    def __len__(self) -> int:
        return len(self.sorted_rows)

    def roughness(self, sorted_rows: NDArray[np.int16]) -> Floats:
        """Return 1 less the coefficient, for each column along the sorted rows of another.

        It is near 0 for a function, and near 1 for an independent column or a constant.
        """
        ranks = self._ranks.take(sorted_rows, axis=0)
        steps = np.abs(ranks[1:] - ranks[:-1])
        n_steps = np.full(len(self), len(steps))
        if self._has_gaps:
            are_present = (ranks[1:] > 0) & (ranks[:-1] > 0)
            steps *= are_present
            n_steps = are_present.sum(axis=0, dtype=np.int16)
        # One more step, of the size that chance gives, keeps a few lucky rows from looking smooth.
        total = steps.sum(axis=0, dtype=np.int32) + self._steps_by_chance
        by_chance = (n_steps + 1) * self._steps_by_chance
        return np.divide(total, by_chance, out=np.ones(len(self)), where=by_chance > 0)


def _mean_distances(counts: Ints, n_up_to: Ints) -> Floats:
    """Return the mean difference in rank of two random rows, for each column.

    Both arrays have shape (n_columns, n_levels): the rows on each level, and those up to it.
    """
    n_present, n_below = n_up_to[:, -1:], n_up_to - counts
    totals = np.sum(n_below * (n_present - n_below) * counts, axis=1)
    return 2 * totals / np.maximum(n_present[:, 0], 1) ** 2


def of_normal_pair(correlation: float) -> float:
    """Return the coefficient of a normal pair with this correlation."""
    return float(3 / np.pi * np.arcsin((1 + correlation**2) / 2) - 1 / 2)
