"""A quick look at three columns, of which one may be derived from the other two."""

from itertools import combinations

import numpy as np

from .._columns.prepared import Columns
from .._columns.splits import fitting_order
from .._formulas.counting import entropy_of_levels
from .._regression import exact
from .._regression.basis import expand, normal_scores, standardised
from .._regression.crossfit import MIN_ROWS
from .._regression.predictors import Predictors
from .._regression.recipes import Terms
from .._regression.ridge import least_squares
from .._typing import Floats

_SCREENED_ROWS = 2000
_DETERMINED = 0.35  # of a column's spread is left: about one nat, from where KSG falls short
_NEARLY_ALL = 0.9  # of the rows, on which a formula must hold
_NEEDS_BOTH = 0.7  # a derived column: two others leave under this share of what the better one does


def _shares_left(columns: Columns) -> Floats:
    """Return the share of each column's spread that a cubic of the others leaves, by ranks.

    A label gets 1. The rows must be in random order.
    """
    scores, found = normal_scores(columns.values), np.ones(len(columns))
    powers = [
        expand(columns[j]).terms if columns.discrete[j] else scores[j] ** np.arange(1, 4)[:, None]
        for j in range(len(columns))
    ]
    for j in np.flatnonzero(~columns.discrete & columns.levels.any(axis=1)):
        others = np.flatnonzero(~columns.discrete & (np.arange(len(columns)) != j))
        pairs = combinations(others, 2)
        products = [scores[a] * scores[b] for a, b in pairs]
        terms = np.vstack([np.ones(columns.n_rows), *powers[:j], *powers[j + 1 :], *products])
        if 4 * len(terms) <= columns.n_rows:
            errors = scores[j] - least_squares(terms, scores[j]) @ terms
            found[j] = np.median(np.abs(errors)) / np.quantile(np.abs(scores[j]), 0.5).clip(1e-9)
    return found


def quick_link(three: Columns, pairwise: Floats, seed: int) -> float:
    """Return a quick lower bound on the total correlation of three columns, by a plane or curves.

    ``pairwise`` has the information of the other two columns, for each of the three.
    """
    if three.n_rows < MIN_ROWS:
        return 0.0
    three = three.take_rows(fitting_order(three, seed)[:_SCREENED_ROWS])
    return max(_by_a_plane(three, pairwise), _by_curves(three, pairwise))


def _by_a_plane(three: Columns, pairwise: Floats) -> float:
    """A total or a difference holds in the values, which ranks would bend."""
    if three.discrete.any():
        return 0.0
    j = int(three.levels.max(axis=1).argmax())  # the least tied can tell the most
    values = standardised(three.values)
    design, target = np.vstack([np.delete(values, j, axis=0), np.ones(three.n_rows)]), values[[j]]
    weights = exact.robust_weights(design, target)
    errors = target - least_squares(design * weights, target * weights) @ design
    spread = np.median(np.abs(target - np.median(target)))
    # A point mass has no spread, and a tied column tells no more than its entropy.
    link = np.log((spread + 1e-12) / (np.quantile(np.abs(errors), _NEARLY_ALL) + 1e-12))
    return float(min(link, entropy_of_levels(three.levels[j])) + pairwise[j])


def _by_curves(three: Columns, pairwise: Floats) -> float:
    shares = _shares_left(three)
    best_pairs = np.array([np.delete(pairwise, j).max() for j in range(3)])
    is_derived = (shares <= _DETERMINED) & (shares < _NEEDS_BOTH * np.exp(-best_pairs))
    if not is_derived.any():
        return 0.0
    j = int(np.argmax(is_derived * three.levels.max(axis=1)))  # the least tied can tell the most
    x, y = Predictors(three[np.arange(3) != j]), three[j]
    fit = exact.sum_of_curves(x, [0, 1], y, Terms.join([], y.n_rows))
    spread = np.median(np.abs(fit.predictions + fit.errors))
    return float(np.log(spread / (np.median(np.abs(fit.errors)) + 1e-12)) + pairwise[j])
