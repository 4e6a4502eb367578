"""How many picks to keep: the fewest whose held-out score is about the highest."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints

_LOSS_IN_ERRORS = 0.25  # standard errors that a smaller count may lose against the best one


class HeldOutCurve(NamedTuple):
    """The scores are held-out information in nats, or those of the user's own model."""

    counts: Ints  # the numbers of picks that were tried
    by_split: Floats  # shape (n_splits, n_counts)
    mean: Floats  # shape (n_counts,), as is the next
    errors: Floats  # the standard error of each count's loss against the best
    negligible_loss: float  # so small a loss is taken however sure it is
    orders: list[list[int]]  # the picks of each fold

    def fewest_within(self, tolerance: float | None) -> int:
        """Return the fewest picks that lose at most so much. None asks for next to no loss."""
        by_default = np.maximum(_LOSS_IN_ERRORS * self.errors, self.negligible_loss)
        losses = self.mean.max() - self.mean
        return int(
            self.counts[np.argmax(losses <= (by_default if tolerance is None else tolerance))]
        )

    def frequencies(self, count: int, n_candidates: int) -> Floats:
        """Return, for each candidate, the share of folds that had it among so many picks."""
        picked = np.concatenate([order[:count] for order in self.orders])
        return np.bincount(picked, minlength=n_candidates) / len(self.orders)
