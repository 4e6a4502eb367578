"""The five criteria. Each proposes a step, and the model judges and takes it."""

from abc import ABC, abstractmethod
from functools import cached_property
from math import log

import numpy as np

from .._estimates.pairs import Method
from .._estimates.scoring import NOISE
from .._regression.candidates import Candidates
from .._regression.stepwise import N_BEST, SLACK, Step, Stepwise
from .._typing import Floats, Groups, Mask
from .design_effects import allowing_for, design_effects
from .neighbours import NEIGHBOUR_VIEW, neighbour_step
from .shrinkage import Shrinkage
from .targets import Sample

_N_NOMINEES = 3  # the candidates that neighbours look at again when the model has no more
_SHORTLIST = 20  # the significant candidates that a pairwise criterion chooses among
_SUSPECT = 8  # standard errors of fit; a pick that holds more is plainly still needed
_STILL_NEEDED = log(0.002)  # a pick faces several tests, and a useless one should pass none
_THIN = 1.0  # nats; a curve so thin needs finer terms than the basis has
_COPY = 1e-5  # a novelty so small is the rounding error of a copy


class Criterion(ABC):
    """With ``must_test``, only significant steps are proposed."""

    def __init__(
        self,
        sample: Sample,
        members: Groups,
        scores: Floats,
        is_void: Mask,
        method: Method,
        level: float,
        must_test: bool,
    ) -> None:
        self.sample, self.members, self.method = sample, members, method
        self.level, self.must_test, self.forced = level, must_test, list[int]()
        candidates = Candidates.of_table(sample.features, members, sample.n_jobs, sample.verbose)
        self.search = Stepwise(candidates, sample.target)
        if sample.design_effects is not None:
            self.search.known_effects = sample.design_effects[[group[0] for group in members]]
        self.steps: dict[int, Step] = {}  # by which each pick came in
        self.noise = NOISE / np.sqrt(len(sample.population))
        self.alone = self.search.screen.of_all()
        self.design_effects = design_effects(self.search)
        self.alone_in_new_units = allowing_for(self.alone, self.design_effects, self.search.n)
        firsts = [group[0] for group in members]
        self.relevance, is_scored = scores[firsts], ~is_void[firsts]
        for j, group in enumerate(members):
            if len(group) > 1:
                self.relevance[j] = max(scores[group].max(), self.alone_in_new_units.gains[j])
                is_scored[j] = not is_void[group].all()
        self.search.is_open &= is_scored
        self.by_score = np.lexsort([-self.relevance, ~self.search.is_open]).tolist()

    @abstractmethod
    def best(self, room: int) -> Step | None:
        """Return the next step, of at most ``room`` picks."""

    def update(self, step: Step) -> None:
        self.steps |= dict.fromkeys(self.search.new_in(step), step)
        self.search.take(step)

    def drop_useless(self) -> bool:
        """Drop a pick that later ones have made useless, and tell whether there was one."""
        return False

    def step_of(self, j: int, n_tried: int | None = None) -> Step:
        """Return the better of what the model and neighbours see in a candidate."""
        step = self.search.best_step_of(j, n_tried or self.search.n_tried)
        is_unseen = self._is_unexplained[j] and self.relevance[j] > 2 * self.alone.gains[j]
        if step.log_p < log(self.level) or not is_unseen:
            return step
        return min(step, self._by_neighbours(j, self.search.picks), key=lambda each: each.log_p)

    @cached_property
    def _is_unexplained(self) -> Mask:
        """Mark the candidates whose score is clearly more than their basis functions explain."""
        is_single = len(self.sample.y) == 1
        return (self.relevance > self.alone.gains + 2 * self.noise) & is_single

    def _by_neighbours(self, j: int, given: list[int]) -> Step:
        return neighbour_step(self.search, self.sample, self.members, j, self.method, given)


class Relevance(Criterion):
    """I(x; y). Under a test, the candidates that are significant alone (Holm, 1979)."""

    def best(self, room: int) -> Step | None:
        j = next((j for j in self._queue if j not in self.search.picks), None)
        return None if j is None else self.step_of(j)

    @cached_property
    def _queue(self) -> list[int]:
        if not self.must_test:
            return self.by_score
        search = self.search.without(self.search.picks)
        is_kept = np.zeros(len(self.members), dtype=bool)
        log_level = log(self.level)
        for j in np.argsort(self.alone.log_p, kind="stable").tolist():
            n_left = len(self.members) - int(is_kept.sum())
            if self.alone.log_p[j] + log(n_left) < log_level + SLACK and search.is_open[j]:
                is_kept[j] = search.best_step_of(j, n_left).log_p < log_level
        for j in np.flatnonzero(self._is_unexplained & ~is_kept).tolist():
            is_kept[j] = self._by_neighbours(j, []).log_p < log_level
        return [j for j in self.by_score if is_kept[j]]


class Conditional(Criterion):
    """I(x; y | all picks) while a step is significant, and then the evidence under shrinkage."""

    _shrinkage: Shrinkage | None = None

    def best(self, room: int) -> Step | None:
        if self._shrinkage is None:
            if steps := self.significant_steps(N_BEST, room):
                return steps[0]
            if self.must_test:
                return None
            if self.drop_useless():
                return self.best(room + 1)
            self._shrinkage = Shrinkage(self.search, self.alone_in_new_units.log_p)
        j = self._shrinkage.best()
        return None if j is None else Step((j,), self.search.candidates.terms([j]), log_p=np.nan)

    def update(self, step: Step) -> None:
        if not np.isnan(step.log_p):
            return super().update(step)
        self.steps[step.owners[0]] = step
        return self.search.append(step)

    def significant_steps(self, n_best: int, room: int) -> list[Step]:
        """Neighbours compete for the first pick, and look again when the model has no more."""
        search = self.search
        steps = search.significant_steps(self.level, n_best, room)
        if steps and search.picks:
            return steps
        to_beat = max(steps[0].gain + self.noise, _THIN) if steps else 0
        is_eligible = self._is_unexplained & search.is_open & (self.relevance > to_beat)
        for j in [j for j in self.by_score if is_eligible[j]][:_N_NOMINEES]:
            self._is_unexplained[j] = False
            if (step := self._by_neighbours(j, search.picks)).log_p < log(self.level):
                return [step, *steps]
        return steps

    def drop_useless(self) -> bool:
        search = self.search
        if self._shrinkage is not None or len(search.picks) < 2 or not search.model.parts:
            return False
        judged = [
            j
            for j in search.picks[:-1]
            if j not in self.forced and self.steps[j].view != NEIGHBOUR_VIEW
        ]
        losses = search.model.losses(judged)
        for place in np.argsort(losses, kind="stable")[: np.sum(losses < _SUSPECT)]:
            rest = search.without([judged[place]])
            if rest.best_step_of(judged[place], 1, is_thorough=True).log_p < _STILL_NEEDED:
                rest.refine()  # it may have held a curve that another pick can take over
            if rest.best_step_of(judged[place], 1, is_thorough=True).log_p > _STILL_NEEDED:
                self.search = rest
                return True
        return False


class Pairwise(Conditional):
    """Criteria that weigh a candidate against one pick at a time."""

    looks_beside_picks = True  # whether a feature may matter only together with one

    @abstractmethod
    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        """``gains`` has a row for each pick, and ``novelty`` is the least over the picks."""

    def best(self, room: int) -> Step | None:
        merits = self._merits()
        if self.must_test:
            steps = self.significant_steps(_SHORTLIST, 1)
            return max(steps, key=lambda step: merits[self.search.new_in(step)[0]], default=None)
        # One that tells anything comes before any that may be noise.
        is_open = self.search.is_open
        order = np.lexsort([-merits, ~self._tells(), ~is_open])
        return self.step_of(int(order[0])) if is_open.any() else None

    def drop_useless(self) -> bool:
        return self.must_test and super().drop_useless()

    @cached_property
    def _meetings(self) -> dict[int, Floats]:
        return {}

    def _given_each_pick(self) -> Floats:
        """Return the novelties, the gains and the log p-values, with a row for each pick."""
        for j in self.search.picks:
            if j not in self._meetings:
                self._meetings[j] = self._meet(j)
        return np.stack([self._meetings[j] for j in self.search.picks], axis=1)

    def _meet(self, j: int) -> Floats:
        search = self.search.without(self.search.picks)
        search.take(Step((j,), search.candidates.terms([j])))
        if self._is_unexplained[j] or self.relevance[j] > _THIN:
            search.refine()
        given = allowing_for(search.screen.of_all(), design_effects(search), search.n)
        gains = given.gains + np.maximum(given.crossed - 2 * SLACK, 0) / (2 * search.n)
        log_p = np.minimum(given.log_p, SLACK - given.crossed / 2)
        return np.array([search.screen.novelties(), gains, log_p])

    def _own(self) -> Floats:
        """Where neighbours cannot tell it from their own score, the steadier gain stands in."""
        leeway = self.noise / self.design_effects  # a clustered candidate's gain is no steadier
        gains = self.alone_in_new_units.gains
        return np.clip(gains, self.relevance - leeway, self.relevance + leeway)

    def _merits(self) -> Floats:
        if not self.search.picks:
            return self._own()
        novelties, gains, _ = self._given_each_pick()
        gains = gains + np.maximum(self._own() - self.alone_in_new_units.gains, 0) * novelties
        return self._merit(gains, novelties.min(axis=0))

    def _tells(self) -> Mask:
        level = log(self.level / len(self.members))
        tells = (self.alone_in_new_units.log_p < level) | (self.relevance > 2 * self.noise)
        if not self.search.picks:
            return tells
        novelties, _, log_p = self._given_each_pick()
        if self.looks_beside_picks:
            tells |= log_p.min(axis=0) < level - log(len(log_p))
        return tells & (novelties.min(axis=0) > _COPY)


class Mrmr(Pairwise):
    """After Peng, Long and Ding (2005)."""

    looks_beside_picks = False

    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        return self._own() * novelty


class Jmi(Pairwise):
    """After Yang and Moody (1999)."""

    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        return gains.mean(axis=0) * novelty


class Cmim(Pairwise):
    """After Fleuret (2004)."""

    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        return gains.min(axis=0) * np.sqrt(novelty)


CRITERIA: dict[str, type[Criterion]] = {
    "relevance": Relevance,
    "cmi": Conditional,
    "mrmr": Mrmr,
    "jmi": Jmi,
    "cmim": Cmim,
}
