"""A column of many labels as a few terms: the shrunken mean of the target in each label.

This is target encoding (Micci-Barreca, 2001). Each row gets the means of the other folds, so a
label that never recurs, or that recurs only within one unit, tells nothing.
"""

import numpy as np
from scipy import sparse

from .._columns.splits import N_FOLDS, own_splits
from .._regression.basis import orthonormal
from .._regression.candidates import BasisBlock, Candidates
from .._regression.ridge import Ridge
from .._typing import Floats, Ints
from .targets import Sample

# Each pair of rows with one label enters a score test twice, once in the mean of either row.
DESIGN_EFFECT = 2
_MOST_TARGETS = 6  # directions of a target of several classes or columns; the work grows with them
_N_PLAIN_PICKS = 8  # the other columns that are fitted first; they hold most of the signal
_PRIOR_ROWS = 0.1, 100  # the least and the most shrinkage; with more, only the scale would change


def with_label_means(candidates: Candidates, part: Sample, train: Ints) -> Candidates:
    """Give the columns of many labels their terms, on all the rows of ``candidates``.

    Only the target of the rows in ``train`` is seen, and ``part`` is the sample of those rows. The
    first terms of a column are the means of the target. Its second ones, which stand where a
    number has its curves, are the means of what the other columns leave of the target.
    """
    if not candidates.labels:
        return candidates
    targets = _target_and_residual(candidates, part, train)
    weights = np.ones(len(train)) if part.target.weights is None else part.target.weights
    folds = own_splits(min(N_FOLDS, len(train)), part.y, part.sampling, part.method.seed)
    # The places in ``train`` that are fitted, with the rows that get their means. A row outside it
    # gets those of all.
    passes = [(fold.train, train[fold.test]) for fold in folds]
    passes.append((np.arange(len(train)), np.setdiff1d(np.arange(candidates.n_rows), train)))

    terms, columns, degrees = [], [], []
    for column, levels in candidates.labels.items():
        means = np.zeros((len(targets), candidates.n_rows))
        for fitted, rows in passes:
            own = levels[train[fitted]], targets[:, fitted], weights[fitted]
            means[:, rows] = shrunken_means(*own, levels.max() + 1)[:, levels[rows]]
        means -= means[:, train].mean(axis=1, keepdims=True)
        of_target, of_residual = np.split(means, 2)
        first = orthonormal(of_target, 1e-9)
        second = orthonormal(of_residual - of_residual @ first.T @ first, 1e-9)
        terms += [first, second]
        columns += [column] * (len(first) + len(second))
        degrees += [0] * len(first) + [1] * len(second)
    matrix = (np.concatenate(terms) * np.sqrt(candidates.n_rows)).astype(np.float32)
    block = BasisBlock(matrix, None, np.array(columns, dtype=int), np.array(degrees, dtype=int))
    return candidates.with_block(block)


def shrunken_means(levels: Ints, targets: Floats, weights: Floats, n_levels: int) -> Floats:
    """Return each label's mean less the overall one, with shape (n_targets, n_levels + 1).

    The last place is for the gaps, and is 0. The shrinkage is that of empirical Bayes, with the
    variance between labels from the method of moments.
    """
    rows = np.flatnonzero(levels >= 0)
    found = np.zeros((len(targets), n_levels + 1))
    if not len(rows):
        return found
    weights = weights[rows] / weights[rows].mean()
    centred = targets[:, rows] - np.average(targets[:, rows], 1, weights)[:, None]
    members = sparse.csr_array(
        (weights, (levels[rows], np.arange(len(rows)))), (n_levels, len(rows))
    )
    sums, sizes = (members @ centred.T).T, np.bincount(levels[rows], weights, n_levels)

    variances = centred**2 @ weights / len(rows)
    n_seen = np.count_nonzero(sizes)
    squares_between = np.sum(sums**2 / np.maximum(sizes, 1e-300), axis=1)
    between = (squares_between - (n_seen - 1) * variances) / max(len(rows) - n_seen, 1)
    prior_rows = np.clip(variances / np.maximum(between, 1e-30) - 1, *_PRIOR_ROWS)
    found[:, :-1] = sums / (sizes + prior_rows[:, None])
    return found


def _target_and_residual(candidates: Candidates, part: Sample, train: Ints) -> Floats:
    """Return the target's first terms, and below them their residuals after a quick greedy fit."""
    null = part.target.new_fit()
    target = null.unweighted(null.residual)[:_MOST_TARGETS]
    fit, others = Ridge(target), candidates.take_rows(train)
    for _ in range(min(_N_PLAIN_PICKS, len(others.owners), len(train) // 10)):
        scores = np.sum(others.dot(fit.residual) ** 2, axis=1)
        fit.add(others.take(scores.argmax(keepdims=True)))
    return np.concatenate([target, fit.residual])
