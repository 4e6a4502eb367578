"""The criteria that weigh a candidate against one pick at a time.

The textbook forms subtract redundancy in nats, which has no bound here. These multiply by the
*novelty*: the share of a candidate that the pick most like it leaves unexplained.
"""

from abc import abstractmethod
from math import log
from typing import NamedTuple

import numpy as np

from .._regression.candidates import Candidates
from .._regression.evidence import SLACK
from .._regression.forward import Rule
from .._regression.screen import product_gains
from .._regression.stepwise import Step
from .._typing import Floats, Groups, Mask
from .criteria import THIN, Conditional
from .design_effects import allowing_for, design_effects
from .targets import Sample

_SHORTLIST = 20  # the significant candidates that a pairwise criterion chooses among
_COPY = 1e-5  # a novelty so small is the rounding error of a copy


class GivenOnePick(NamedTuple):
    """Each array has shape (n_candidates,), or once stacked, (n_picks, n_candidates)."""

    novelties: Floats
    gains: Floats
    log_p: Floats


class Pairwise(Conditional):
    looks_beside_picks = True  # whether a feature may matter only together with one

    def __init__(
        self, sample: Sample, candidates: Candidates, members: Groups, level: float, must_test: bool
    ) -> None:
        super().__init__(sample, candidates, members, level, must_test)
        self._given: dict[int, GivenOnePick] = {}

    @abstractmethod
    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        """``gains`` has a row for each pick, and ``novelty`` is the least over the picks."""

    def propose(self, most_new: int) -> Step | None:
        merits = self._merits()

        def by_merit() -> list[Step]:
            steps = self.significant_steps(most_new=1, shortlist=_SHORTLIST)
            return sorted(steps, key=lambda step: -merits[self.search.new_in(step)[0]])

        if self.must_test:
            return self._first_confirmed(by_merit)
        # An informative candidate comes before any that may be noise.
        is_open = self.search.is_open
        order = np.lexsort([-merits, ~self._is_informative(), ~is_open])
        return self.step_of(int(order[0])) if is_open.any() else None

    def drop_useless(self) -> bool:
        return self.must_test and super().drop_useless()

    def look_ahead(self, limit: int) -> None:
        return

    def sequel(self) -> Rule:
        return self

    def _given_each_pick(self) -> GivenOnePick:
        for j in self.picks:
            if j not in self._given:
                self._given[j] = self._given_pick(j)
        return GivenOnePick(*np.stack([self._given[j] for j in self.picks], axis=1))

    def _given_pick(self, j: int) -> GivenOnePick:
        """Screen all candidates beside one pick, by themselves and in a product with it."""
        search = self.search.without(self.picks)
        search.take(search.plain_step(j))
        if self._awaits_neighbours[j] or self.marginal.scores[j] > THIN:
            search.refine()
        found = allowing_for(search.screen.of_all(), design_effects(search), search.n_rows)
        gains = found.gains + product_gains(found, search.n_rows)
        log_p = np.minimum(found.log_p, SLACK - found.product_scores / 2)
        return GivenOnePick(search.screen.novelties(), gains, log_p)

    def _merits(self) -> Floats:
        own = self.marginal.steady_scores
        if not self.picks:
            return own
        given = self._given_each_pick()
        # What only neighbours see of a candidate counts as far as the candidate is new.
        unmodelled = np.maximum(own - self.marginal.screening.gains, 0)
        return self._merit(given.gains + unmodelled * given.novelties, given.novelties.min(axis=0))

    def _is_informative(self) -> Mask:
        marginal, log_level = self.marginal, log(self.level / len(self.members))
        found = (marginal.screening.log_p < log_level) | (marginal.scores > 2 * marginal.noise)
        if not self.picks:
            return found
        given = self._given_each_pick()
        if self.looks_beside_picks:
            found |= given.log_p.min(axis=0) < log_level - log(len(self.picks))
        return found & (given.novelties.min(axis=0) > _COPY)


class Mrmr(Pairwise):
    """After Peng, Long and Ding (2005)."""

    looks_beside_picks = False

    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        return self.marginal.steady_scores * novelty


class Jmi(Pairwise):
    """After Yang and Moody (1999)."""

    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        return gains.mean(axis=0) * novelty


class Cmim(Pairwise):
    """After Fleuret (2004)."""

    def _merit(self, gains: Floats, novelty: Floats) -> Floats:
        return gains.min(axis=0) * np.sqrt(novelty)
