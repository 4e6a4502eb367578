"""The default estimate of a total correlation, and of an entropy."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from ..._columns.prepared import Columns
from ..._columns.splits import fitting_order
from ..._columns.spreading import spread
from ..._formulas.chance import chance_score
from ..._formulas.counting import entropy_of_levels, entropy_with_unseen_labels
from ..._formulas.density import line_densities
from ..._formulas.ksg import each_alone
from ..._threads import fitting
from ..._typing import Floats, Mask
from ..chain.routes import best_formula, count_parts
from ..estimate import Estimate
from ..measures import information, pointwise_information
from ..pairs.scores import Method, against_one
from .neighbours import NeighbourEstimator
from .routes import ALL_COLUMNS, MOST_DIMENSIONS
from .summaries import NewSample, Summary

_NEIGHBOURS_ON_A_LINE = 4


class AllColumnsPart(NamedTuple):
    """The corrected neighbour estimate of the total correlation of the whole table."""

    k: int
    sign: int = 1
    offset: float = 0.0

    def of_new_rows(self, sample: NewSample, method: Method) -> Floats:
        found = _by_neighbours(sample.stacked, replace(method, k=self.k))
        return self.sign * (found.pointwise[sample.stacked.n_fitted :] + self.offset)


def fit_total(columns: Columns, estimator: NeighbourEstimator) -> tuple[Estimate, Summary]:
    """Return the total correlation of three columns or more, and what scores new rows."""
    order, method = fitting_order(columns, estimator.method.seed), estimator.method
    table = columns.take_rows(order)
    with fitting(method.n_threads):
        by_chain = _by_chain(table, estimator.pair_method).on_rows(np.argsort(order))
        found = _or_neighbours(by_chain, columns, method)
    return found, Summary(order, found.parts)


def _by_chain(table: Columns, method: Method) -> Estimate:
    places, n_parts = np.arange(len(table)), count_parts(table)
    found = best_formula({"chain": method}, table, places, places[:0], n_parts)
    if n_parts == 1:
        return found
    # Pairs can take all the rows at once, and then resolve more than they do in a part.
    by_tree = best_formula({"tree": method}, table, places, places[:0], n_parts=1)
    return by_tree if by_tree.beats(found) else found


def _or_neighbours(by_chain: Estimate, table: Columns, method: Method) -> Estimate:
    """In a few columns, neighbours see what no column's prediction does, such as a sphere."""
    if table.n_numeric > MOST_DIMENSIONS:
        return by_chain
    plain = _by_neighbours(table, replace(method, corrected=False))
    if plain.value < by_chain.value - chance_score(table.n_rows):
        # The correction is dear, and seldom lifts neighbours past a chain that is so far ahead.
        return by_chain
    found = _by_neighbours(table, method)
    return found if found.beats(by_chain) else by_chain


def _by_neighbours(table: Columns, method: Method) -> Estimate:
    corrected, plain = pointwise_information(table, method, each_alone(len(table)), (), True)
    return Estimate(corrected, corrected - plain, (AllColumnsPart(method.k),), ALL_COLUMNS)


def joint_entropy(
    columns: Columns, gaps: Mask, estimator: NeighbourEstimator, is_a_sample: bool = True
) -> float:
    """Return the sum of the columns' entropies, less their total correlation.

    ``gaps`` marks the cells whose value stands for a gap, which is counted as a label is. Rows that
    are no sample, such as the distinct rows of a table, say nothing of unseen labels.
    """
    method = estimator.method
    # Each column's own entropy has one dimension, however many columns there are.
    k = min(method.k, _NEIGHBOURS_ON_A_LINE) if estimator.picks_k and method.corrected else method.k
    of_labels = entropy_with_unseen_labels if method.debiased and is_a_sample else entropy_of_levels
    total = sum(map(of_labels, columns.levels[columns.discrete]))
    for j in np.flatnonzero(~columns.discrete):
        present, share = columns[j].take_rows(np.flatnonzero(~gaps[j])), 1 - gaps[j].mean()
        total += entr(share) + entr(1 - share)
        if present.levels.max() > 0:
            points, log_units, _ = spread(present, method.seed)
            densities = line_densities(points, present.n_rows, [k])[0]
            total += share * (log_units[0] - densities.mean())
    if not method.corrected or len(columns) < 2:
        return float(total - information(columns, method, each_alone(len(columns))))
    if len(columns) == 2:
        return float(total - against_one(columns[0], columns[1], method)[0])
    return float(total - fit_total(columns, estimator)[0].value)
