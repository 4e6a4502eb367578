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
        self._ranks = np.zeros(levels.shape[::-1], dtype=np.int16)
        self._steps_by_chance = np.zeros(len(levels))
        self.sorted_rows: list[NDArray[np.int16]] = []  # of each column, without its gaps
        for j, column in enumerate(levels):
            present = np.flatnonzero(column >= 0)
            counts = np.bincount(column[present])
            n_up_to = np.cumsum(counts)
            self._ranks[present, j] = n_up_to[column[present]]
            self._steps_by_chance[j] = _mean_distance(counts)
            self.sorted_rows.append(
                present[column[present].argsort(kind="stable")].astype(np.int16)
            )
        self.n_levels = levels.max(axis=1) + 1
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


def _mean_distance(counts: Ints) -> float:
    """Return the mean difference in rank of two random rows, from the rows on each level."""
    shares_below = np.cumsum(counts)[:-1] / max(counts.sum(), 1)
    return float(2 * np.sum(shares_below * (1 - shares_below) * counts[1:]))


def of_normal_pair(correlation: float) -> float:
    """Return the coefficient of a normal pair with this correlation."""
    return float(3 / np.pi * np.arcsin((1 + correlation**2) / 2) - 1 / 2)
