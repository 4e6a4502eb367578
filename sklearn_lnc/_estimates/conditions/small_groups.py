"""Information given groups too small to hold a row's neighbours."""

from dataclasses import replace

import numpy as np

from ..._columns.prepared import Columns, number_cells
from ..._columns.spreading import spread_widely
from ..._correction.screen import exceeds_chance
from ..._regression.basis import MAX_LABELS, as_columns, expand, standardised
from ..._regression.crossfit import MIN_ROWS
from ..._regression.design import Design
from ..._regression.predictors import Predictors
from ..._regression.residualizer import Residualizer, group_means
from ..._typing import Ints
from ..blocks.joint import joint_estimate
from ..blocks.neighbours import NeighbourEstimator

LARGE_GROUP = 100  # rows; from here on, neighbours within a group lose under 0.05 nats
_TELLING_GROUP = {True: 4, False: 10}  # rows, by whether all columns are numeric


def typical_size(groups: Ints) -> float:
    """Return the size of the median row's group."""
    return float(np.median(np.bincount(groups)[groups]))


def small_groups(z: Columns) -> tuple[Ints | None, Columns]:
    """Split off the labels that make groups too small for neighbours and too many for a model."""
    is_group = z.discrete & (z.levels.max(axis=1) >= MAX_LABELS // 2)
    if len(z) == 1 or (z.discrete.all() and z.n_rows < MIN_ROWS):
        is_group = z.discrete
    groups = number_cells(z.levels[is_group])
    if is_group.any() and typical_size(groups) < LARGE_GROUP:
        return groups, z[~is_group]
    return None, z


def beside_groups(both: Columns, predictors: Predictors | None, groups: Ints, seed: int) -> Columns:
    """Take out of the numeric columns what the rest of Z explains within the groups."""
    numeric = _varying_numbers(both)
    if predictors is None or not len(numeric):
        return both
    both = _with_densities(both, seed)
    values = np.concatenate([expand(both[j], 1).terms for j in numeric])
    within = standardised(values - group_means(values, groups))
    # A term without evidence would only add the error of its slope, and blur a close relationship.
    fit = Residualizer.fit(Design(within, predictors, most_spare=0), groups)
    found = [both[j] for j in range(len(both))]
    for j, left in zip(numeric, fit.less_the_terms(values).round(12)):
        found[j] = as_columns(left[None])
    return Columns.join(found)


def _varying_numbers(both: Columns) -> Ints:
    return np.flatnonzero(~both.discrete & both.levels.any(axis=1))


def _with_densities(both: Columns, seed: int) -> Columns:
    """Untie the numbers, before anything is subtracted from them.

    Rows that are tied on both sides would otherwise be left with multiples of the same amounts,
    and so lie on an exact line.
    """
    numeric = _varying_numbers(both)
    if not len(numeric):
        return both
    values = both.values.copy()
    values[numeric] = spread_widely(both[numeric], seed)
    return Columns.sort(values, both.discrete, np.zeros(len(values)))


def are_too_small(groups: Ints, is_numeric: bool) -> bool:
    n_shared = int(np.sum(np.bincount(groups)[groups] > 1))
    return typical_size(groups) < _TELLING_GROUP[is_numeric] or n_shared < MIN_ROWS / 2


def within_groups(x: Columns, y: Columns, groups: Ints, estimator: NeighbourEstimator) -> float:
    """Return the best of three estimates, none of which sees what the groups alone explain.

    The rows must be in a random order. A row that is alone in its group tells nothing.
    """
    rows = np.argsort(groups, kind="stable")
    rows = rows[np.bincount(groups)[groups[rows]] > 1]
    if len(rows) <= 2 * estimator.method.k + 2:
        return 0.0
    x, y, groups = x.take_rows(rows), y.take_rows(rows), groups[rows]
    labels = replace(as_columns(groups[None] * 1.0), discrete=np.ones(1, dtype=bool))
    plain = estimator.plain
    found = [plain.estimate(x, y, labels).value, _by_contrasts(x, y, groups, estimator)]
    # Where the groups bring no dependence of their own, all rows can be pooled. That risks
    # a false positive, so half of what chance gives already rules it out.
    shared = joint_estimate(x, y.take_rows(next_in_group(groups)), plain).value
    if not exceeds_chance(2 * shared, len(rows)):
        found.append(joint_estimate(x, y, estimator).value - max(shared, 0))
    return max(found)


def _by_contrasts(x: Columns, y: Columns, groups: Ints, estimator: NeighbourEstimator) -> float:
    """Take the groups' means out, and subtract what mismatched rows of a group still share."""
    both = _with_densities(Columns.join([x, y]), estimator.method.seed)
    x, y = both[: len(x)], both[len(x) :]
    if x.discrete.any() or y.discrete.any():
        x, y = _centred(x, groups), _centred(y, groups)
        shared = joint_estimate(x, y.take_rows(next_in_group(groups)), estimator).value
        return joint_estimate(x, y, estimator).value - max(shared, 0)
    places = np.arange(len(groups)) - np.searchsorted(groups, groups)
    x, y, groups = _helmert(x, places), _helmert(y, places), groups[places > 0]
    others = next_in_group(groups)
    rows = np.flatnonzero(others != np.arange(len(others)))
    shared = 0.0
    if len(rows) >= MIN_ROWS:
        shared = joint_estimate(x.take_rows(rows), y.take_rows(others[rows]), estimator).value
    return joint_estimate(x, y, estimator).value - shared * bool(
        exceeds_chance(2 * shared, len(others))
    )


def next_in_group(groups: Ints) -> Ints:
    """For sorted groups, give each row the next of its group, and the last row the first."""
    is_last = np.r_[groups[1:] != groups[:-1], True]
    return np.where(is_last, np.searchsorted(groups, groups), np.arange(len(groups)) + 1)


def _centred(columns: Columns, groups: Ints) -> Columns:
    values = columns.values.copy()
    if columns.n_numeric:
        numbers = standardised(values[~columns.discrete])
        values[~columns.discrete] = (numbers - group_means(numbers, groups)).round(12)
    return Columns.sort(values, columns.discrete, np.zeros(len(values)))


def _helmert(columns: Columns, places: Ints) -> Columns:
    """Set each row against the mean of those before it. Normal rows stay independent."""
    values, rows = standardised(columns.values), np.flatnonzero(places)
    sums, n_before = np.cumsum(values, axis=1) - values, places[rows]
    means = (sums[:, rows] - sums[:, rows - n_before]) / n_before
    contrasts = (values[:, rows] - means) * np.sqrt(n_before / (n_before + 1))
    return as_columns(contrasts)
