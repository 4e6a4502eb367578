"""Boosted trees (Friedman, 2001), for the steps and interactions that no basis follows."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns, mid_ranks
from .._columns.splits import N_FOLDS, fold_of_each, rows_of_fold
from .._parallel import stop_if_interrupted
from .._typing import Floats, Ints, Mask, Raw
from .fitted import Lookup
from .folds import is_better
from .recipes import Rows

_RATE, _DEPTH = 0.25, 5  # a high rate needs few trees, and blending smooths what it roughens
_MOST_TREES, _PATIENCE = 120, 6
_PROGRESS = 0.002  # of the error; it stands for 0.001 nats
_ROWS_TO_A_BIN, _MOST_BINS = 12, 256
_LEAST_LEAF, _ROWS_TO_A_LEAF = 4, 400  # the least leaf grows with the table


class Trees(NamedTuple):
    """The trees of all folds. They predict the mean of what each fold's trees add."""

    binning: tuple[Lookup, ...]  # from each column's value to its bin
    splits: Ints  # shape (n_trees, n_nodes, 2), as from the kernel
    leaves: Floats  # shape (n_trees, n_nodes, n_targets)

    @property
    def functions(self) -> Ints:
        return np.zeros(0, dtype=int)

    def predict(self, rows: Rows) -> Floats:
        bins = np.column_stack([each.at(rows.values[each.column]) for each in self.binning])
        total = _kernels.sum_of_leaves(bins.round().astype(np.uint8), self.splits, self.leaves)
        return total.T * _RATE / N_FOLDS


class Boosted(NamedTuple):
    trees: Trees
    by_fold: Floats  # each fold's predictions, its start included; (N_FOLDS, n_targets, n_rows)
    is_on_top: bool  # whether the trees went on from the given predictions, or from nothing


class _Run(NamedTuple):
    """The trees of one fold."""

    predictions: Floats  # shape (n_targets, n_rows)
    splits: list[Ints]
    leaves: list[Floats]


def boosted(columns: Columns, which: list[int], target: Floats, by_fold: Floats) -> Boosted | None:
    """Grow trees on some columns, or return None if they add nothing to the predictions so far.

    The first fold chooses the number of trees, and whether they go on from those predictions.
    """
    binning = tuple(_binning(columns, j) for j in which)
    bins = np.column_stack([each.table[columns.levels[each.column]] for each in binning])
    bins = bins.astype(np.uint8)
    starts = [by_fold, np.zeros_like(by_fold)]
    trials = [_grow(bins, target, start[0], 0, None) for start in starts]

    truth, before = target[:, rows_of_fold(0)], by_fold[0][:, rows_of_fold(0)]
    blends = [(before + trial.predictions[:, rows_of_fold(0)]) / 2 for trial in trials]
    losses = [(truth - blend) ** 2 for blend in blends]
    best = int(np.argmin([each.sum() for each in losses]))
    if not is_better((truth - before) ** 2, losses[best]):
        return None

    runs, n_trees = [trials[best]], len(trials[best].splits)
    runs += [_grow(bins, target, starts[best][fold], fold, n_trees) for fold in range(1, N_FOLDS)]
    splits = np.concatenate([run.splits for run in runs])
    leaves = np.concatenate([run.leaves for run in runs])
    predictions = np.array([run.predictions for run in runs])
    return Boosted(Trees(binning, splits, leaves), predictions, is_on_top=best == 0)


def bins_of(counts: Ints, most_bins: int = _MOST_BINS) -> Ints:
    """Give each level a bin of its own, or if they are too many, that of its quantile."""
    n_rows = counts.sum()
    n_bins = int(np.clip(n_rows // _ROWS_TO_A_BIN, 16, most_bins))
    if len(counts) <= n_bins:
        return np.arange(len(counts))
    return (mid_ranks(counts) / n_rows * n_bins).astype(int)


def _binning(columns: Columns, j: int) -> Lookup:
    bins = bins_of(columns.level_counts(j))
    return Lookup.of(columns, j, bins[columns.levels[j]] * 1.0, degree=1)


def _shape_of_a_tree(bins: Raw) -> tuple[int, int, int]:
    """Return the number of bins, the depth, and the fewest rows in a leaf."""
    return int(bins.max()) + 1, _DEPTH, _LEAST_LEAF + len(bins) // _ROWS_TO_A_LEAF


class FewTrees(NamedTuple):
    """A fixed number of trees. They are quick enough to be grown for many sets of columns."""

    splits: Ints
    leaves: Floats
    residual: Floats  # on all rows, with shape (n_rows, n_targets)

    @classmethod
    def grow(cls, bins: Raw, target: Floats, is_seen: Mask, n_trees: int) -> "FewTrees":
        """``bins`` has shape (n_rows, n_columns), and ``target`` (n_rows, n_targets)."""
        shape = _shape_of_a_tree(bins)
        bins, residual, trees = np.ascontiguousarray(bins), target.copy(), []
        for _ in range(n_trees):
            stop_if_interrupted()
            predictions, *tree = _kernels.fit_tree(bins, residual, is_seen.view(np.uint8), *shape)
            residual -= _RATE * predictions
            trees.append(tree)
        splits, leaves = map(np.array, zip(*trees))
        return cls(splits, leaves, residual)

    def predict(self, bins: Raw) -> Floats:
        return _RATE * _kernels.sum_of_leaves(np.ascontiguousarray(bins), self.splits, self.leaves)


def _grow(bins: Raw, target: Floats, start: Floats, fold: int, n_trees: int | None) -> _Run:
    """Boost without a fold. Without ``n_trees``, stop once the fold's error has stopped falling."""
    n_rows = len(bins)
    is_seen = (fold_of_each(n_rows) != fold).view(np.uint8)
    shape = _shape_of_a_tree(bins)
    residual = best_residual = (target - start).T.copy()
    splits, leaves = [], []
    least_error, n_best = np.inf, 0
    for count in range(1, (n_trees or _MOST_TREES) + 1):
        stop_if_interrupted()
        predictions, tree_splits, tree_leaves = _kernels.fit_tree(bins, residual, is_seen, *shape)
        splits.append(tree_splits)
        leaves.append(tree_leaves)
        residual = residual - _RATE * predictions
        error = np.sum(residual[rows_of_fold(fold)] ** 2)
        if n_trees or error <= least_error * (1 - _PROGRESS):
            least_error, n_best, best_residual = error, count, residual
        elif count >= n_best + _PATIENCE:
            break
    return _Run(target - best_residual.T, splits[:n_best], leaves[:n_best])
