"""The rules of the forward loop: what they share, "relevance" and "cmi"."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from math import log

import numpy as np

from .._regression.candidates import Candidates, owners_of
from .._regression.evidence import SLACK
from .._regression.forward import Rule, forward_steps
from .._regression.model import Aspect
from .._regression.scans import N_BEST
from .._regression.stepwise import Step, Stepwise
from .._threads import cached
from .._typing import Groups
from . import label_means
from .marginal import Marginal
from .neighbours import neighbour_step, predicts_as_much
from .shrinkage import Shrinkage
from .stand_ins import MOST_COLUMNS, confirmed, is_a_copy
from .targets import Sample

THIN = 1.0  # nats; a curve so thin needs finer terms than the basis has
_PLAINLY_NEEDED = 8  # standard errors of Wald's statistic; a pick above it is not tested again
_PROXY = 0.5  # of its variance; a pick of which the others leave more is no proxy of them
_LOOK_AHEAD = 3  # picks; as many as one step can take
_STILL_NEEDED = log(0.002)  # a pick faces several tests, and a useless one should pass none


class Criterion(ABC):
    """A rule of the forward loop, with the search that it drives.

    With ``must_test`` it proposes only steps that are significant at ``level``.

    Attributes
    ----------
    steps : dict
        For each pick that was tested, the step by which it came in.
    forced : list of int
        The picks that the user asked for, which are never dropped.
    """

    def __init__(
        self, sample: Sample, candidates: Candidates, members: Groups, level: float, must_test: bool
    ) -> None:
        self.sample, self.members, self.level, self.must_test = sample, members, level, must_test
        effects = sample.design_effects[[group[0] for group in members]]
        effects[owners_of(members)[list(candidates.labels)]] *= label_means.DESIGN_EFFECT
        self.search = Stepwise(candidates, sample.target, effects)
        self.marginal = Marginal.of(sample, members, self.search)
        self.search.close(np.flatnonzero(~self.marginal.is_usable).tolist())
        self.steps: dict[int, Step] = {}
        self.forced: list[int] = []
        self._awaits_neighbours = self.marginal.is_unexplained.copy()

    @property
    def picks(self) -> list[int]:
        return self.search.picks

    @abstractmethod
    def propose(self, most_new: int) -> Step | None:
        """Return the next step, of at most ``most_new`` new picks, or None if there is none."""

    def take(self, step: Step) -> None:
        self.steps |= dict.fromkeys(self.search.new_in(step), step)
        self.search.take(step)

    def force(self, j: int) -> None:
        self.forced.append(j)
        self.take(self.step_of(j, n_tried=1))

    def keep_only(self, picks: list[int]) -> None:
        """Change over to other picks. Those that stay keep their order, and new ones follow."""
        dropped = [j for j in self.picks if j not in picks]
        self.search = self.search.without(dropped, may_return=True)
        for j in [j for j in picks if j not in self.picks]:
            self.take(self.step_of(j))

    def drop_useless(self) -> bool:
        return False

    def look_ahead(self, limit: int) -> None:
        """Take up to ``limit`` picks that would still stand beside a few more."""
        return  # only a rule that drops picks can gain by it

    def sequel(self) -> Rule:
        """Return the rule that goes on when this one has stopped, and more picks are wanted."""
        return self

    def why_it_stopped(self) -> str:
        """Say why no further step is significant."""
        if not self.search.model.has_room(1):
            return "There are too few rows to judge another feature."
        return f"No feature that is left adds anything significant at {self.level:g}."

    def step_of(self, j: int, n_tried: int | None = None) -> Step:
        """Return the better of what the model and neighbours see in a candidate."""
        step = self.search.best_step_of(j, n_tried or len(self.members))
        is_mostly_unseen = self.marginal.scores[j] > 2 * self.marginal.plain.gains[j]
        if step.log_p < log(self.level) or not (self._awaits_neighbours[j] and is_mostly_unseen):
            return step
        return min(step, self._by_neighbours(j, self.picks), key=lambda each: each.log_p)

    def _by_neighbours(self, j: int, given: list[int]) -> Step:
        return neighbour_step(self.search, self.sample, self.members, j, given)


class Relevance(Criterion):
    """I(x; y). Under a test, the candidates that are significant alone."""

    def propose(self, most_new: int) -> Step | None:
        j = next((j for j in self._queue if j not in self.picks), None)
        return None if j is None else self.step_of(j)

    def why_it_stopped(self) -> str:
        return f"The next feature's score is not significant at {self.level:g}."

    @cached
    def _queue(self) -> list[int]:
        if not self.must_test:
            return self.marginal.by_score
        # Holm's (1979) procedure: each test allows only for the candidates not yet kept.
        search, bounds = self.search.without(self.picks), self.marginal.plain.log_p
        is_kept, log_level = np.zeros(len(self.members), dtype=bool), log(self.level)
        for j in np.argsort(bounds, kind="stable").tolist():
            n_left = len(self.members) - int(is_kept.sum())
            if bounds[j] + log(n_left) < log_level + SLACK and search.is_open[j]:
                is_kept[j] = search.best_step_of(j, n_left).log_p < log_level
        for j in np.flatnonzero(self._awaits_neighbours & ~is_kept).tolist():
            is_kept[j] = self._by_neighbours(j, []).log_p < log_level
        return [j for j in self.marginal.by_score if is_kept[j]]


class Conditional(Criterion):
    """I(x; y | all picks), for as long as a step is significant."""

    def propose(self, most_new: int) -> Step | None:
        return self._first_confirmed(lambda: self.significant_steps(most_new))

    def _first_confirmed(self, ranked_steps: Callable[[], list[Step]]) -> Step | None:
        """Return the best step, and close any candidate that is only a stand-in.

        Only under a test is it worth the cost to look for those that stand in for a curve.
        """
        if self.must_test and self.picks and is_a_copy(self.sample, self.members[self.picks[-1]]):
            return None
        while steps := ranked_steps():
            step = confirmed(steps[0], self.search, self.sample, self.members, self.must_test)
            if step.log_p < log(self.level):
                return step
            self.search.close(self.search.new_in(step))
        return None

    def look_ahead(self, limit: int) -> None:
        """A noisy sum of two drivers is picked first, and dropped only once both are in."""
        for _ in forward_steps(self, limit + _LOOK_AHEAD):
            pass
        if len(self.picks) > limit:
            self.keep_only(self.picks[:limit])

    def sequel(self) -> Rule:
        return Shrinkage(self.search, self.marginal.screening.log_p)

    def significant_steps(self, most_new: int, shortlist: int | None = None) -> list[Step]:
        """Neighbours compete for the first pick, and look again when the model has no more."""
        steps = self.search.significant_steps(self.level, most_new, shortlist)
        if steps and self.picks:
            return steps
        to_beat = max(steps[0].gain + self.marginal.noise, THIN) if steps else 0
        is_eligible = self._awaits_neighbours & self.search.is_open
        is_eligible &= self.marginal.scores_per_row > to_beat
        for j in [j for j in self.marginal.by_score if is_eligible[j]][:N_BEST]:
            if steps and not predicts_as_much(self.sample, self.members[j], to_beat):
                continue
            self._awaits_neighbours[j] = False
            step = self._by_neighbours(j, self.picks)
            if step.log_p < log(self.level):
                return [step, *steps]
        return steps

    def drop_useless(self) -> bool:
        """Test the weakest picks again, each beside all the others."""
        if len(self.picks) < 2 or not self.search.model.parts:
            return False
        judged = [
            j
            for j in self.picks[:-1]
            if j not in self.forced and self.steps[j].aspect is not Aspect.NEIGHBOURS
        ]
        losses = self.search.model.losses(judged)
        for place in np.argsort(losses, kind="stable")[: np.sum(losses < _PLAINLY_NEEDED)]:
            j = judged[place]
            rest = self.search.without([j])
            log_p = rest.best_step_of(j, 1, with_curves=True).log_p
            if log_p < _STILL_NEEDED and rest.has_few_targets:
                rest.refine()  # it may have held a curve that another pick can take over
                log_p = rest.best_step_of(j, 1, with_curves=True).log_p
            if log_p > _STILL_NEEDED:
                self.search = rest
                return True
        return self.must_test and self._drop_a_stand_in(judged)

    def _drop_a_stand_in(self, judged: list[int]) -> bool:
        """A noisy sum of the drivers is picked first, and then stays for the link that it fits."""
        if len(self.picks) > MOST_COLUMNS + 1:
            return False
        for j in judged:
            rest = self.search.without([j])
            terms = rest.candidates.terms([j], 0).values
            left = rest.model.fit.left_of(rest.model.fit.weighted(terms))
            if np.sum(left**2) > _PROXY * np.sum(terms**2):
                continue
            step = rest.best_step_of(j, 1, with_curves=True)
            if confirmed(step, rest, self.sample, self.members).log_p > log(self.level):
                self.search = rest
                return True
        return False
