"""Single features against a target of several columns."""

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._columns.splits import N_FOLDS
from .._correction.screen import exceeds_chance
from .._formulas.chance import BEST_OF_SEVERAL
from .._regression.basis import MAX_LABELS, as_columns, expand, leading
from .._regression.folds import FoldFits
from .._threads import fitting
from .._typing import Floats
from .blocks.neighbours import NeighbourEstimator
from .blocks.sample import FEW
from .pairs.scores import Method, against_one, pair_scores

_FEW_CELLS, _ROWS_TO_A_CELL = 16, 10  # combinations of labels that are as well one label


def as_one_label(columns: Columns) -> Columns:
    """Return the combinations of some columns as one label, with a gap where any has one."""
    cells = np.where(columns.levels.min(axis=0) < 0, np.nan, number_cells(columns.levels))
    return Columns.sort(cells[None], np.ones(1, dtype=bool), np.zeros(1))


def fused_if_few(labels: Columns) -> Columns:
    fused = as_one_label(labels)
    return fused if fused.levels.max() < _FEW_CELLS else labels


def joint_target_scores(x: Columns, y: Columns, method: Method) -> Floats:
    """Return two rows: the best of some lower bounds for each feature, and its complete rows."""
    sizes, found = x.count_present(), np.zeros(len(x))
    if len(whole := np.flatnonzero(sizes == x.n_rows)):
        found[whole] = _best_bound(x[whole], y, method)
    for j in np.flatnonzero((sizes < x.n_rows) & (sizes > method.k + 1)):
        rows = np.flatnonzero(x.levels[j] >= 0)
        found[j] = _best_bound(x[j].take_rows(rows), y.take_rows(rows), method)[0]
    return np.array([found, sizes])


def _best_bound(x: Columns, y: Columns, method: Method) -> Floats:
    """The bounds: each column of y, all of them together, and what they predict of x."""
    n, found = x.n_rows, [against_one(x, y[j], method) for j in range(len(y))]
    if y.discrete.all() and y.levels.min() >= 0:
        if (fused := as_one_label(y)).levels.max() < n / _ROWS_TO_A_CELL:
            found.append(against_one(x, fused, method))
    elif len(y) <= FEW and n > method.k + 1 and y.levels.min() >= 0:
        estimator, together = NeighbourEstimator(method, False), np.zeros(len(x))
        for j in np.flatnonzero(x.levels.any(axis=1)):
            together[j] = estimator.estimate(x[j], y).value
        found.append(together)
    if n >= _ROWS_TO_A_CELL * N_FOLDS:
        found.append(_by_prediction(x, y, method))
    best = np.max(found, axis=0)
    # Among scores that chance explains, the best would be biased upwards.
    return np.where(exceeds_chance(best / BEST_OF_SEVERAL, n), best, np.mean(found, axis=0))


def _by_prediction(x: Columns, y: Columns, method: Method) -> Floats:
    """Score each feature against its own out-of-fold prediction by a ridge regression on y."""
    order = np.random.default_rng(method.seed).permutation(x.n_rows)
    x, y = x.take_rows(order), y.take_rows(order)
    basis, linear = expand(x, 1), np.zeros((len(x), x.n_rows))
    linear[basis.owners[::-1]] = basis.terms[::-1]  # of a label, the commonest's indicator
    with fitting(1):
        terms = leading(expand(y, 1).terms, 4 * MAX_LABELS)
        # One at a time, so that a score does not depend on the other features, even by rounding.
        predictions = [
            FoldFits.fit(terms, each[None], len(terms)).out_of_fold[0] for each in linear
        ]
    pairs = np.arange(len(x)).repeat(2).reshape(-1, 2)
    return pair_scores(as_columns(np.round(predictions, 9)), x, pairs, method)[0]
