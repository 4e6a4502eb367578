"""Boosted trees (Friedman, 2001), for the steps and interactions that no basis follows."""

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns
from .._parallel import stop_if_interrupted
from .._typing import Floats, Raw
from .folds import N_FOLDS, fold_of_rows, is_better

_RATE, _DEPTH = 0.25, 5  # a high rate needs few trees, and blending smooths what it roughens
_MOST_TREES, _PATIENCE = 120, 6
_PROGRESS = 0.002  # of the error; it stands for 0.001 nats
_ROWS_TO_A_BIN, _MOST_BINS = 12, 256
_LEAST_LEAF, _ROWS_TO_A_LEAF = 4, 400  # the least leaf grows with the table


def binned(columns: Columns) -> Raw:
    """Return the quantile of each cell, with shape (n_rows, n_columns)."""
    n = columns.n_fitted
    n_bins = int(np.clip(n // _ROWS_TO_A_BIN, 16, _MOST_BINS))
    found = np.empty((columns.n_rows, len(columns)), dtype=np.uint8)
    for j, levels in enumerate(columns.levels):
        counts = columns.level_counts(j)
        shares = (np.cumsum(counts) - counts / 2) / n
        places = (
            np.cumsum(counts > 0) - 1 if np.count_nonzero(counts) <= n_bins else shares * n_bins
        )
        found[:, j] = np.clip(places, 0, n_bins - 1)[levels]
    return found


def boosted(bins: Raw, target: Floats, starts: list[Floats]) -> Floats | None:
    """Go on from the best of some predictions by fold, or return None if trees add nothing.

    The first fold chooses the start and the number of trees. The first start is the one to beat.
    """
    n = target.shape[1]
    trials = [_grown(bins, target, start[0], 0, None) for start in starts]
    truth, before = target[:, ::N_FOLDS], starts[0][0][:, :n:N_FOLDS]
    blends = [(truth - (before + each[:, :n:N_FOLDS]) / 2) ** 2 for each, _ in trials]
    best = int(np.argmin([each.sum() for each in blends]))
    if not is_better((truth - before) ** 2, blends[best]):
        return None
    first, n_trees = trials[best]
    others = (_grown(bins, target, starts[best][i], i, n_trees)[0] for i in range(1, N_FOLDS))
    return np.array([first, *others])


def _grown(
    bins: Raw, target: Floats, start: Floats, fold: int, n_trees: int | None
) -> tuple[Floats, int]:
    """Without ``n_trees``, stop once the fold's own error has stopped falling."""
    n, n_bins = target.shape[1], int(bins.max()) + 1
    is_seen = (fold_of_rows(n, len(bins)) != fold) & (np.arange(len(bins)) < n)
    padded = np.pad(target, [(0, 0), (0, len(bins) - n)])
    residual, shape = (
        (padded - start).T.copy(),
        (n_bins, _DEPTH, _LEAST_LEAF + n // _ROWS_TO_A_LEAF),
    )
    least, n_best, best = np.inf, 0, residual
    for count in range(1, (n_trees or _MOST_TREES) + 1):
        stop_if_interrupted()
        tree = _kernels.fit_tree(bins, residual, is_seen.view(np.uint8), *shape)[0]
        residual = residual - _RATE * tree
        own = residual[fold:n:N_FOLDS]
        if (error := 0 if n_trees else np.vdot(own, own)) <= least * (1 - _PROGRESS):
            least, n_best, best = error, count, residual
        elif count >= n_best + _PATIENCE:
            break
    return padded - best.T, n_best
