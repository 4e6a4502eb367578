"""A test of independence given a condition, or among rows that are not independent.

Several statistics look at the pair. Each is put on the scale of its own null, and the largest is
compared with the largest under the null, so that looking in many ways costs little.
"""

from typing import Any

import numpy as np

from .._columns.memory import lag_one, tracks
from .._columns.prepared import Columns, number_cells
from .._estimates.adjustment import Adjusted, is_heaped
from .._estimates.given import Given, as_bits
from .._estimates.groups import typical_size
from .._estimates.pairs import Method, against_one
from .._estimates.predictions import MIN_ROWS
from .._input.sampling import Sampling
from .._input.table import Table
from .._summaries.folds import fitting
from .._summaries.terms import as_columns
from .._typing import Floats, Ints
from .permutation import ENOUGH_EXCEEDANCES, reordered
from .reordering import FEW_GROUPS, reorderings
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
        self._x, self._y = x, given.y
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
        known = [candidates.stacked(range(len(candidates)), 0)]
        if self._n >= MIN_ROWS:
            self.adjusted = x = condition.adjust(self._x.take_rows(given.order))[0]
            y = condition.target[0]
            picks = sorted({*(x.picks or ()), *(y.picks or ())})
            known += [x.model, y.model, candidates.stacked(picks, 1)]
            self._uses_neighbours = not (
                is_heaped(self._x) or is_heaped(self._y) or z.discrete.any()
            )
            self._x, self._y = x.column.take_rows(back), y.column.take_rows(back)
        self._known = np.concatenate(known)[:, back]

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
        views = [View(*terms, self._known, self._cells)]
        if groups is not None:
            within = View(*terms, self._known, number_cells(groups[None], self._cells))
            views = [within] if self._clusters is None else [*views, within]
        elif self._sampling.is_ordered:
            memories = [lag_one(tracks(each)) for each in (self._x, self._y)]
            x, y = map(_changes, (self._x, self._y), memories)
            changes = View(x, y, self._known_before(), self._cells)
            if self._n * (1 - min(memories)) < _WANDERING:
                views, self._uses_neighbours = [], False
            views.append(changes)
        return views

    def _known_before(self) -> Floats:
        return np.concatenate([self._known, np.roll(self._known, 1, axis=1)])


def _changes(column: Columns, memory: float) -> Floats:
    """Return the terms of what is new in each row, given the one before."""
    series = bounded_terms(column) if is_heaped(column) else bounded_terms(column)[:1]
    news = series - memory * np.roll(series, 1, axis=1)
    news[:, 0] = 0
    return news if is_heaped(column) else bounded_terms(as_columns(news, column.n_rows))
