"""What one column predicts of another on held-out rows, whatever the kinds of the two.

A number predicts by the mean of its nearest rows, and a label by the mean of its own.
"""

import numpy as np

from .._columns.prepared import Columns, mid_ranks
from .._columns.splits import N_FOLDS, Split, own_splits
from .._input.sampling import Sampling
from .._typing import Floats, Ints

_MOST_CLASSES = 32  # the commonest of a label, which stand for all
_LEAST_ROWS = 2 * N_FOLDS  # on fewer, nothing is taken to be predicted
_WIDER = 3  # each window is so many times as wide as the one before


def shares_below(levels: Ints) -> Floats:
    """Return each row's mid-rank as a share, from 0 to 1. The column must have no gaps."""
    return mid_ranks(np.bincount(levels))[levels] / len(levels)


def predicted_share(x: Columns, y: Columns, sampling: Sampling, seed: int) -> float:
    """Return the held-out R2 of y's ranks, or of its classes' indicators, from 0 to 1.

    Each is one column without gaps. Whole groups, or stretches of a series, are held out.
    """
    if y.n_rows < _LEAST_ROWS:
        return 0.0
    targets = shares_below(y.levels[0])[None]
    if y.discrete[0]:
        commonest = np.argsort(-y.level_counts(0), kind="stable")[:_MOST_CLASSES]
        targets = 1.0 * (y.levels == commonest[:, None])
    splits = own_splits(N_FOLDS, y, sampling, seed)
    return share_explained(targets, held_out_means(x, targets, splits))


def share_explained(targets: Floats, predictions: Floats) -> float:
    """Both have shape (n_targets, n_rows)."""
    whole = np.sum((targets - targets.mean(axis=1, keepdims=True)) ** 2)
    return float(max(1 - np.sum((targets - predictions) ** 2) / whole, 0)) if whole > 1e-12 else 0.0


def held_out_means(x: Columns, targets: Floats, splits: list[Split]) -> Floats:
    """Predict targets of shape (n_targets, n_rows) out of fold, with the window that errs least.

    A window holds the training rows on a row's own level, and so many more on either side. A
    label's levels have no order, so its window takes in so many rows at the overall mean instead.
    """
    levels, n_rows = x.levels[0], x.n_rows
    widths = [0, *_WIDER ** np.arange(int(np.log(n_rows / 2) / np.log(_WIDER)) + 1)]
    best, least_error = np.zeros_like(targets), np.inf
    folds = [_Fold(levels, targets, split) for split in splits if len(split.train)]
    for width in widths:
        found = np.repeat(targets.mean(axis=1, keepdims=True), n_rows, axis=1)
        for fold in folds:
            found[:, fold.test] = fold.of_labels(width) if x.discrete[0] else fold.of_numbers(width)
        if (error := np.sum((targets - found) ** 2)) < least_error:
            best, least_error = found, error
    return best


class _Fold:
    """Running sums of the targets over the training rows, in the order of x."""

    def __init__(self, levels: Ints, targets: Floats, split: Split) -> None:
        train, self.test = split.train[np.argsort(levels[split.train], kind="stable")], split.test
        self._sums = np.pad(np.cumsum(targets[:, train], axis=1), [(0, 0), (1, 0)])
        self._n_trained = len(train)
        self._starts = np.searchsorted(levels[train], levels[self.test], side="left")
        self._ends = np.searchsorted(levels[train], levels[self.test], side="right")

    def of_numbers(self, width: int) -> Floats:
        reach = np.maximum(width, self._starts == self._ends)  # a new value needs some neighbours
        starts = np.maximum(self._starts - reach, 0)
        ends = np.minimum(self._ends + reach, self._n_trained)
        return (self._sums[:, ends] - self._sums[:, starts]) / (ends - starts)

    def of_labels(self, width: int) -> Floats:
        n_at_the_mean, mean = max(width, 1e-9), self._sums[:, -1:] / self._n_trained
        own = self._sums[:, self._ends] - self._sums[:, self._starts]
        return (own + n_at_the_mean * mean) / (self._ends - self._starts + n_at_the_mean)
