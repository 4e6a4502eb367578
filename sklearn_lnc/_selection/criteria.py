"""The criteria that weigh a candidate against one pick at a time."""

from dataclasses import replace
from math import log
from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._estimates.pairs import Method, against_one
from .._estimates.predictions import fitting_order
from .._estimates.scoring import NOISE
from .._estimates.triples import conditional_scores
from .._formulas.counting import entropy_of_levels
from .._inference.permutation import log_p_against, reordered
from .._inference.reordering import reorderings
from .._input.table import BATCH_CELLS, Table
from .._parallel import count_workers, cut_for_workers, run_tasks
from .._typing import Floats, Ints, Mask
from .units import Units

_N_REORDERINGS = 30
_THIN = 2.0  # nats; given a feature this strong, KSG alone cannot see what another one adds
_COPY = 1e-9  # the novelty of a column that a pick determines


def stands_out(units: Units, unit: int, level: float) -> bool:
    """Tell whether a unit's own score is significant at this level."""
    if units.relevance[unit] <= 0:
        return False
    problem, rows = units.problem, units.problem.population_rows(1)[0]
    method, target = replace(problem.method, corrected=False), problem.target.take_rows(rows)
    column = Columns.of(units.proxies(np.array([unit])).take_rows(rows))
    if problem.sampling.is_independent:  # so that the order of the rows does not matter
        order = fitting_order(Columns.join([column, target]), method.seed)
        column, target = column.take_rows(order), target.take_rows(order)
    rng = np.random.default_rng([method.seed, unit])
    copies = reordered(column, reorderings(problem.sampling.take(rows), rng, _N_REORDERINGS))
    null = np.max([against_one(copies, target[j], method) for j in range(len(target))], axis=0)
    return log_p_against(units.relevance[unit], null, problem.sampling.is_independent) < log(level)


class PairwiseSearch:
    """Each candidate meets each pick at most once, and only while it could still be the next."""

    def __init__(self, units: Units, criterion: str, smooth: tuple[Floats, Mask]) -> None:
        """``smooth`` is what a smooth model gains by each unit, and whether surely."""
        self.picks: list[int] = []
        self._units, self._criterion, n = units, criterion, len(units)
        self._rows = units.problem.population_rows(1)[0]
        self._target = units.problem.target.take_rows(self._rows)
        self._noise = NOISE / np.sqrt(len(self._rows))
        # Where neighbours cannot tell it from their own score, the steadier gain stands in.
        gains, self._is_informative = smooth[0], smooth[1] | (units.relevance > 2 * self._noise)
        self._relevance = np.clip(
            gains, units.relevance - self._noise, units.relevance + self._noise
        )
        self._is_open = ~units.is_void
        self._n_met = np.zeros(n, dtype=int)
        self._novelty = np.ones(n)  # the share of a feature that no single pick explains
        self._least, self._most, self._total = np.full(n, np.inf), np.zeros(n), np.zeros(n)

    def best(self, among: list[int] | None = None) -> int | None:
        """Return the best candidate. One that tells anything comes before any that does not."""
        if among is not None:
            return self._best_of(np.array(among))
        if (partner := self._partner()) is not None:
            return partner
        while (is_ahead := self._is_open & self._is_informative).any():
            best = self._best_of(np.flatnonzero(is_ahead))
            if self._novelty[best] > _COPY:
                return best
            self._is_informative[best] = False
        return self._best_of(np.flatnonzero(self._is_open)) if self._is_open.any() else None

    def pick(self, unit: int) -> None:
        self.picks.append(unit)
        self._is_open[unit] = False

    def merits(self) -> Floats:
        """Return the criterion: an upper bound for a candidate that has not met every pick."""
        if not self.picks:
            return self._relevance
        if self._criterion == "mrmr":
            return self._relevance * self._novelty
        if self._criterion == "jmi":
            return self._total / np.maximum(self._n_met, 1) * self._novelty
        return self._least * np.sqrt(self._novelty)

    def _best_of(self, candidates: Ints) -> int:
        if self._criterion == "jmi":
            self._catch_up(candidates)
        n_at_once = 16
        while True:
            order = candidates[np.argsort(-self.merits()[candidates], kind="stable")]
            if self._n_met[order[0]] == len(self.picks):
                return int(order[0])
            self._catch_up(order[:n_at_once])
            n_at_once *= 2

    def _partner(self) -> int | None:
        """Find a feature that tells nothing alone, but more beside a pick than the others add."""
        if self._criterion == "mrmr" or not self.picks:
            return None
        ahead = np.flatnonzero(self._is_open & self._is_informative)
        to_beat = self.merits()[self._best_of(ahead)] if len(ahead) else 0
        if self._criterion == "cmim" and to_beat > self._noise:
            return None
        self._catch_up(others := np.flatnonzero(self._is_open & ~self._is_informative))
        gains = self._most[others] * self._novelty[others]
        is_found = gains.max(initial=0) > max(2 * self._noise, to_beat)
        return int(others[gains.argmax()]) if is_found else None

    def _catch_up(self, candidates: Ints) -> None:
        problem = self._units.problem
        for turn, pick in enumerate(self.picks):
            behind = candidates[self._n_met[candidates] == turn]
            if not len(behind):
                continue
            method = replace(problem.method, corrected=self._relevance[pick] > _THIN)
            given = Columns.join([Columns.of(self._table(np.array([pick]))), self._target]).arrays
            size = BATCH_CELLS // len(self._rows)
            batches = cut_for_workers(len(behind), size, count_workers(problem.n_jobs))
            is_conditional = self._criterion != "mrmr"
            tasks = (
                (self._table(behind[part]), method, is_conditional, *given) for part in batches
            )
            results = run_tasks(_meet, tasks, problem.n_jobs if len(batches) > 1 else 1)
            novelty, gains = np.hstack(list(results))
            self._novelty[behind] = np.minimum(self._novelty[behind], novelty)
            self._least[behind] = np.minimum(self._least[behind], gains)
            self._most[behind] = np.maximum(self._most[behind], gains)
            self._total[behind] += gains
            self._n_met[behind] += 1

    def _table(self, units: Ints) -> Table:
        table = self._units.proxies(units)
        return table if len(self._rows) == table.n_rows else table.take_rows(self._rows)


def _meet(candidates: Table, method: Method, is_conditional: bool, *arrays: Any) -> Floats:
    """Return each candidate's novelty beside a pick, and its information on y given that pick."""
    columns, given = Columns.of(candidates), Columns(*arrays)
    shared = np.maximum(against_one(columns, given, replace(method, corrected=False)), 0)
    # 1 - r^2 is bounded where nats are not. A column of few levels is used up sooner than that.
    entropies = np.array([entropy_of_levels(levels) for levels in columns.levels])
    novelty = np.minimum(np.exp(-2 * shared), 1 - shared / np.maximum(entropies, 1e-9))
    gains: Floats = np.zeros(len(columns))
    if is_conditional:
        gains = conditional_scores(columns, given[0], given[1:], replace(method, k=method.k + 1))
    levels, of_pick = columns.levels, given.levels[0]
    novelty[(levels == of_pick).all(axis=1) | (levels == of_pick.max() - of_pick).all(axis=1)] = 0
    return np.array([np.maximum(novelty, _COPY), np.maximum(gains, 0)])
