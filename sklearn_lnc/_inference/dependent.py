"""A test of independence given a condition, or among rows that are not independent.

Several statistics look at the pair. Each is put on the scale of its own null, and the largest is
compared with the largest under the null, so that looking in many ways costs little.
"""

from functools import partial
from typing import Any

import numpy as np

from .._columns.memory import changes, lag_one, tracks
from .._columns.prepared import Columns, number_cells
from .._estimates.adjustment import Adjusted, is_heaped
from .._estimates.given import Given, as_bits
from .._estimates.groups import typical_size
from .._estimates.pairs import Method, against_one
from .._estimates.predictions import MIN_ROWS
from .._input.sampling import Sampling
from .._input.table import Table
from .._summaries.folds import fitting
from .._summaries.terms import as_columns, plain_terms
from .._typing import Floats, Ints
from .permutation import ENOUGH_EXCEEDANCES, reordered
from .reordering import FEW_GROUPS, reorderings
from .residuals import Projection, generous_terms, residual_of, steadying_weights
from .views import View, bounded_terms

_FIRST_ROUND, _MOST_CELLS = 24, 2**21
_HANDICAP = 1.0  # standard errors; neighbours are for what the terms miss, which they see plainly
_WANDERING = 25  # a series of fewer memory spans than this is compared by its changes alone
_ROWS_TO_A_CELL = 4  # with fewer, the means of the combinations of labels would take too much


def dependent_batch(
    features: Table, method: Method, n_permutations: int, given: Given, sampling: Sampling, *_: Any
) -> Floats:
    """Return the estimates, their rows, the p-values, and a bit for each doubt."""
    found = np.zeros((4, len(features)))
    for j in range(len(features)):
        column = Columns.of(features[j : j + 1])
        x, own = given.on_rows_of(column)
        found[1:3, j] = x.n_rows, 1
        if own is not None:
            with fitting(1):
                test = PairTest(x, own, sampling.take(np.flatnonzero(column.levels[0] >= 0)))
                score, doubts = own.score(x, test.adjusted)
                found[:, j] = score, x.n_rows, test.pvalue(n_permutations), as_bits(doubts)
    return found


class PairTest:
    def __init__(self, x: Columns, given: Given, sampling: Sampling) -> None:
        self.adjusted: Adjusted | None = None
        self._sampling, self._method, self._n = sampling, given.method, x.n_rows
        self._x, self._y = self._originals = x, given.y
        self._known: Floats = np.zeros((0, self._n))
        self._cells: Ints = np.zeros(self._n, dtype=np.intp)
        self._uses_neighbours = True
        if len(given.z):
            self._take_out(given)
        self._clusters = self._find_clusters()
        self._views = self._make_views()

    def pvalue(self, n_permutations: int) -> float:
        rng = np.random.default_rng(self._method.seed)
        found = [view.observed(self._clusters) for view in self._views]
        found += [self._neighbours(np.arange(self._n)[None])] * self._uses_neighbours
        table = np.concatenate(found)[:, None]
        while True:
            n_done = table.shape[1] - 1
            count = min(
                max(n_done, _FIRST_ROUND), n_permutations - n_done, _MOST_CELLS // self._n + 1
            )
            table = np.hstack([table, self._null(rng, count)])
            errors = (table - table.mean(axis=1, keepdims=True)) / (
                table.std(axis=1, keepdims=True) + 1e-9
            )
            errors[-1] -= _HANDICAP * self._uses_neighbours
            largest = errors.max(axis=0)
            n_beaten = np.sum(largest[1:] >= largest[0] - 1e-9)
            if n_beaten >= ENOUGH_EXCEEDANCES or n_done + count == n_permutations:
                return float((n_beaten + 1) / len(largest))

    def _null(self, rng: np.random.Generator, count: int) -> Floats:
        needs_orders = self._clusters is None or self._uses_neighbours
        orders = reorderings(self._sampling, rng, count if needs_orders else 1, margin=0)
        if self._clusters is None:
            found = [view.reordered(orders) for view in self._views]
        else:
            signs = rng.choice([-1.0, 1.0], (count, self._clusters.max() + 1))
            found = [view.flipped(self._clusters, signs) for view in self._views]
        if self._uses_neighbours:
            found.append(self._neighbours(orders)[None])
        return np.concatenate(found)

    def _neighbours(self, orders: Ints) -> Floats:
        method = Method(self._method.k, False, self._method.debiased, self._method.seed)
        return against_one(reordered(self._y, orders), self._x, method)

    def _take_out(self, given: Given) -> None:
        """Test residuals, given both models: an error then counts only as far as both make it."""
        condition, back, z = given.condition, np.argsort(given.order), given.z
        cells = number_cells(z.levels[z.discrete])
        if z.discrete.all() or typical_size(cells) >= _ROWS_TO_A_CELL:
            self._cells = cells
        elif condition.groups is not None:
            self._cells = condition.groups[back]
        self._uses_neighbours = False
        if z.discrete.all() or not len(condition.rest):
            return
        candidates = condition.candidates
        self._known = candidates.stacked(range(len(candidates)), 0)[:, back]
        if self._n < MIN_ROWS:
            return
        sides = [each.take_rows(given.order) for each in (self._x, self._y)]
        self.adjusted = condition.adjust(sides[0])[0]
        models = [self.adjusted, condition.target[0]]
        weights: Floats = np.ones(self._n)
        self._known = generous_terms(sides, models, candidates)[:, back]
        self._uses_neighbours = not any(map(is_heaped, sides)) and not z.discrete.any()
        if self._uses_neighbours and not self._sampling.is_ordered:
            weights = steadying_weights(models, self._n)[back]
            self._known = np.concatenate([self._known * weights, weights[None]])
        fit = Projection(self._known, self._cells)
        self._x, self._y = (
            each if is_heaped(each) else residual_of(each, fit, weights)
            for each in (self._x, self._y)
        )

    def _find_clusters(self) -> Ints | None:
        """Return the sets of rows that are independent, unless there are too few to flip."""
        groups = self._sampling.groups
        if groups is not None:
            return groups if groups.max() + 1 >= FEW_GROUPS else None
        if self._sampling.is_ordered:
            return None
        are_small = self._cells.max() >= MIN_ROWS
        return self._cells if are_small else np.arange(self._n)

    def _make_views(self) -> list[View]:
        terms, groups = (bounded_terms(self._x), bounded_terms(self._y)), self._sampling.groups
        cells = [self._cells]
        if groups is not None:
            cells = [*cells * (self._clusters is not None), number_cells(groups[None], self._cells)]
        views = [View(*terms, Projection(self._known, each)) for each in cells]
        if self._sampling.is_ordered:
            memory = min(lag_one(tracks(each)) for each in self._originals)
            if groups is None and self._n * (1 - memory) < _WANDERING:
                self._uses_neighbours = False
                return [self._view_of_changes(cells[-1], self._originals)]
            views.append(self._view_of_changes(cells[-1], (self._x, self._y)))
        return views

    def _view_of_changes(self, cells: Ints, sides: tuple[Columns, Columns]) -> View:
        """Compare what is new in each row, by the memory of these sides."""
        groups = self._sampling.groups
        rows = np.arange(self._n) if groups is None else np.argsort(groups, kind="stable")
        memory = np.mean([lag_one(tracks(each)[:, rows]) for each in sides])
        new_in = partial(changes, memory=float(memory), groups=groups)
        fit = Projection(new_in(self._known), cells)

        def terms(column: Columns) -> Floats:
            if is_heaped(column):
                return new_in(bounded_terms(column))
            news = as_columns(new_in(plain_terms(column)), self._n)
            return bounded_terms(residual_of(news, fit, np.ones(1)))

        x, y = map(terms, self._originals)
        return View(x, y, fit)
