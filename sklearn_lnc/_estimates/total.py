"""A total correlation by the chain rule, for columns that are derived from others.

T(X) = I(rest; x_j) + T(rest) holds for any column j. A regression follows a ratio or a sum of
rounded, tied or skewed columns down to its last digit. The correction cannot, because it first
spreads tied values over their cells.
"""

from itertools import combinations

import numpy as np

from .._columns.prepared import Columns
from .._correction.grower import MAX_FLATTENED_DIMENSIONS
from .._regression import exact
from .._regression.basis import expand, normal_scores
from .._regression.crossfit import MIN_ROWS
from .._regression.predictors import Predictors, fitting_order
from .._regression.recipes import Terms
from .._regression.ridge import least_squares
from .._threads import fitting
from .._typing import Floats, Ints
from .estimate import Estimate
from .joint_routes import best_estimate
from .joint_sample import JointSample
from .neighbours import NeighbourEstimator
from .summaries import Summary

CHAIN = "chain"
_SCREENED_ROWS = 2000
_MOST_FACTORS = 5  # columns, of which the screen also takes the products
_DETERMINED = 0.35  # of a column's spread is left: about one nat, from where KSG falls short
_NEEDS_BOTH = 0.7  # a derived column: two others leave under this share of what the better one does
_MOST_TRIED = 3  # a ratio determines each of its three columns, but ties blur some more than others


def fit_chain(columns: Columns, estimator: NeighbourEstimator) -> tuple[Estimate, Summary] | None:
    """Return the estimate and what scores new rows, or None if no column is well determined."""
    if not (2 < len(columns) <= MAX_FLATTENED_DIMENSIONS and columns.n_rows >= MIN_ROWS):
        return None
    order = fitting_order(columns, estimator.method.seed)
    table, left = columns.take_rows(order), np.arange(len(columns))
    total = Estimate.constant(0, table.n_rows)
    with fitting(estimator.method.n_threads):
        while len(left) > 1:
            shares = shares_left(table[left])
            if len(left) == len(table) and shares.min() > _DETERMINED:
                return None
            n_tried = np.clip(np.sum(shares <= _DETERMINED), 1, _MOST_TRIED if len(left) > 2 else 1)
            tried = left[np.argsort(shares, kind="stable")[:n_tried]]
            links = [_link(table, left, j, estimator) for j in tried]
            best = int(np.argmax([link.value for link in links]))
            total, left = total.plus(links[best]), left[left != tried[best]]
    back = np.argsort(order)
    in_own_order = Estimate(total.pointwise[back], total.corrections[back], route=CHAIN)
    return in_own_order, Summary(order, total.parts)


def _link(table: Columns, left: Ints, j: int, estimator: NeighbourEstimator) -> Estimate:
    return best_estimate(
        JointSample(table, left[left != j], np.array([j]), estimator, is_quick=True)
    )


def shares_left(columns: Columns) -> Floats:
    """Return the share of each column's spread that a cubic of the others leaves, by ranks.

    A label gets 1. The rows must be in random order.
    """
    columns = columns.take_rows(np.arange(min(columns.n_rows, _SCREENED_ROWS)))
    scores, found = normal_scores(columns.values), np.ones(len(columns))
    powers = [
        expand(columns[j]).terms if columns.discrete[j] else scores[j] ** np.arange(1, 4)[:, None]
        for j in range(len(columns))
    ]
    for j in np.flatnonzero(~columns.discrete & columns.levels.any(axis=1)):
        others = np.flatnonzero(~columns.discrete & (np.arange(len(columns)) != j))
        pairs = combinations(others if len(others) <= _MOST_FACTORS else (), 2)
        products = [scores[a] * scores[b] for a, b in pairs]
        terms = np.vstack([np.ones(columns.n_rows), *powers[:j], *powers[j + 1 :], *products])
        if 4 * len(terms) <= columns.n_rows:
            errors = scores[j] - least_squares(terms, scores[j]) @ terms
            found[j] = np.median(np.abs(errors)) / np.quantile(np.abs(scores[j]), 0.5).clip(1e-9)
    return found


def quick_link(three: Columns, pairwise: Floats, estimator: NeighbourEstimator) -> float:
    """Return a quick lower bound on the total correlation of three columns, by a sum of curves.

    ``pairwise`` has the information of the other two columns, for each of the three.
    """
    if three.n_rows < MIN_ROWS:
        return 0.0
    three = three.take_rows(fitting_order(three, estimator.method.seed)[:_SCREENED_ROWS])
    shares = shares_left(three)
    best_pairs = np.array([np.delete(pairwise, j).max() for j in range(3)])
    is_derived = (shares <= _DETERMINED) & (shares < _NEEDS_BOTH * np.exp(-best_pairs))
    if not is_derived.any():
        return 0.0
    j = int(np.argmax(is_derived * three.levels.max(axis=1)))  # the least tied can tell the most
    x, y = Predictors(three[np.arange(3) != j]), three[j]
    fit = exact.sum_of_curves(x, [0, 1], y, Terms.join([], y.n_rows))
    spread = np.median(np.abs(fit.predictions + fit.errors))
    return float(np.log(spread / (np.median(np.abs(fit.errors)) + 1e-12)) + pairwise[j])
