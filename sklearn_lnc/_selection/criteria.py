"""Greedy feature selection: what a candidate adds to the features picked so far."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._columns.prepared import Columns
from .._estimates.pairs import Method, pair_scores
from .._estimates.problem import Problem
from .._estimates.triples import conditional_scores
from .._formulas.counting import entropy_of_levels
from .._inference.permutation import shuffled
from .._input.table import BATCH_CELLS, Table
from .._parallel import count_workers, cut, cut_for_workers, run_tasks
from .._typing import Floats, Ints, Mask

_N_SHUFFLES = 30
_THIN = 2.0  # nats; given a feature this strong, KSG alone cannot see what another one adds


class GreedySearch:
    """Each candidate meets each pick at most once, and only while it could still be the next."""

    def __init__(
        self, problem: Problem, criterion: str, relevance: Floats, is_void: Mask, level: float
    ) -> None:
        self.picks: list[int] = []
        self._problem, self._criterion, self._level = problem, criterion, level
        self._relevance, self._is_void = relevance, is_void
        self._target = problem.target
        n = len(relevance)
        self._is_open = np.ones(n, dtype=bool)
        self._n_met = np.zeros(n, dtype=int)
        self._novelty = np.ones(n)  # the share of a feature that no single pick explains
        self._least, self._most, self._total = np.full(n, np.inf), np.zeros(n), np.zeros(n)

    def propose(self, must_test: bool) -> tuple[int, bool]:
        """Return the best candidate, and whether it is significant, if that had to be tested."""
        best = self._best()
        if self._criterion == "cmim" and self.picks:
            if self._is_significant(best, self.merits()[best]):
                return best, True
            return self._partner() or (best, False)
        if not must_test:
            return best, True
        is_joint = self._criterion == "jmi" and self.picks
        gain = self._most[best] * self._novelty[best] if is_joint else self.merits()[best]
        return best, self._is_significant(best, gain)

    def pick(self, feature: int) -> None:
        self.picks.append(feature)
        self._is_open[feature] = False

    def merits(self) -> Floats:
        """Return the criterion: an upper bound for a candidate that has not met every pick."""
        if self._criterion == "relevance" or not self.picks:
            merits = self._relevance
        elif self._criterion == "mrmr":
            merits = self._relevance * self._novelty
        elif self._criterion == "jmi":
            merits = self._total / np.maximum(self._n_met, 1) * self._novelty
        else:
            merits = self._least * np.sqrt(self._novelty)
        return np.where(self._is_open, np.where(self._is_void, -1, merits), -np.inf)

    def _best(self) -> int:
        if self._criterion == "jmi":
            self._catch_up(np.flatnonzero(self._is_open))
        n_at_once = 16
        while True:
            order = np.argsort(-self.merits(), kind="stable")[: self._is_open.sum()]
            if self._criterion == "relevance" or self._n_met[order[0]] == len(self.picks):
                return int(order[0])
            self._catch_up(order[:n_at_once])
            n_at_once *= 2

    def _partner(self) -> tuple[int, bool] | None:
        """Find a feature that matters only beside one of the picks, which a minimum would hide."""
        self._catch_up(np.flatnonzero(self._is_open))
        gains = np.where(self._is_open & ~self._is_void, self._most * self._novelty, -1)
        gains[self._relevance > gains / 4] = -1
        best = int(np.argmax(gains))
        return (best, True) if self._is_significant(best, gains[best], len(self.picks)) else None

    def _catch_up(self, candidates: Ints) -> None:
        features, n_jobs = self._problem.features, self._problem.n_jobs
        for turn, pick in enumerate(self.picks):
            behind = candidates[self._n_met[candidates] == turn]
            if not len(behind):
                continue
            method = replace(self._problem.method, corrected=self._relevance[pick] > _THIN)
            given = Columns.join([self._column(pick), self._target]).arrays
            size = BATCH_CELLS // features.n_rows
            batches = cut_for_workers(len(behind), size, count_workers(n_jobs))
            is_conditional = self._criterion != "mrmr"
            tasks = ((features[behind[part]], method, is_conditional, *given) for part in batches)
            novelty, gains = np.hstack(
                list(run_tasks(_meet, tasks, n_jobs if len(batches) > 1 else 1))
            )
            self._novelty[behind] = np.minimum(self._novelty[behind], novelty)
            self._least[behind] = np.minimum(self._least[behind], gains)
            self._most[behind] = np.maximum(self._most[behind], gains)
            self._total[behind] += gains
            self._n_met[behind] += 1

    def _column(self, feature: int) -> Columns:
        return Columns.of(self._problem.features[feature : feature + 1])

    def _is_significant(self, feature: int, gain: float, n_tries: int = 1) -> bool:
        """Compare with shuffles of the feature, allowing for its being the best of many."""
        if gain <= 0:
            return False
        method, column = replace(self._problem.method, corrected=False), self._column(feature)
        copies = shuffled(column, np.random.default_rng([method.seed, feature]), _N_SHUFFLES)
        if self._criterion in ("jmi", "cmim") and self.picks:
            picks = self.picks[:_N_SHUFFLES]
            parts, wider = (
                cut(_N_SHUFFLES, -(-_N_SHUFFLES // len(picks))),
                replace(method, k=method.k + 1),
            )
            null = np.concatenate(
                [
                    conditional_scores(copies[part], self._column(pick), self._target, wider)
                    for part, pick in zip(parts, picks)
                ]
            )
        else:
            pairs = np.column_stack([np.arange(_N_SHUFFLES), np.zeros(_N_SHUFFLES, dtype=int)])
            null = pair_scores(copies, self._target, pairs, method)[0]
        if null.min() >= 0:
            # Counted scores are skewed like chi-squared, whose cube root is close to normal.
            null, gain = np.cbrt(null), np.cbrt(gain)
        quantile = -stdtrit(_N_SHUFFLES - 1, self._level / (n_tries * self._is_open.sum()))
        return bool(gain > null.mean() + quantile * null.std(ddof=1))


def _meet(candidates: Table, method: Method, is_conditional: bool, *arrays: Any) -> Floats:
    """Return each candidate's novelty beside a pick, and its information on y given that pick."""
    columns, given = Columns.of(candidates), Columns(*arrays)
    pairs = np.column_stack([np.arange(len(columns)), np.zeros(len(columns), dtype=int)])
    shared = np.maximum(pair_scores(columns, given, pairs, replace(method, corrected=False))[0], 0)
    # 1 - r^2 is bounded where nats are not. A column of few levels is used up sooner than that.
    entropies = np.array([entropy_of_levels(levels) for levels in columns.levels])
    novelty = np.minimum(np.exp(-2 * shared), 1 - shared / np.maximum(entropies, 1e-9))
    gains: Floats = np.zeros(len(columns))
    if is_conditional:
        gains = conditional_scores(columns, given[0], given[1], replace(method, k=method.k + 1))
    return np.array([np.maximum(novelty, 1e-9), np.maximum(gains, 0)])
