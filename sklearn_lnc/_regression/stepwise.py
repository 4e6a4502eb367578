"""Forward regression: the steps that could come next, each with its p-value."""

from collections.abc import Iterator
from copy import copy
from math import comb, log
from typing import NamedTuple, Self

import numpy as np

from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._typing import Floats, Ints, Mask
from . import scans
from .basis import N_ORDERS, splines, standardised
from .candidates import Candidates
from .evidence import Evidence, log_tail
from .model import SPREAD_VIEW, Model, Part, Target
from .screen import FEW_DIRECTIONS, SHARES, Lead, Screen

SLACK = 3  # in the log of a p-value; the quick bound is up to twenty times too high
_REFINING = log(1e-3)  # a needless refinement only costs a few degrees of freedom
_STALE = 0.6  # a scan is repeated once the residual's variance falls below this share
N_BEST, _N_AT_LAST = 3, 50  # of a screen or a scan, that get the careful test; and before stopping
_WORTH_A_TEST = 1.5  # times its cost; the best squared z of pure noise is about twice that cost
_CURVED_FACTORS = 512  # up to so many, products of bends and wiggles are scanned too
_TWIN, _TWIN_KNOTS = 0.8, 24  # a squared correlation, and the curves that a twin must go beyond
_MOST_KNOTS, _MOST_ROUNDS = 150, 6  # of refinement; each round takes all that is significant


class Step(NamedTuple):
    owners: tuple[int, ...]  # all the candidates that the terms depend on
    terms: Floats
    gain: float = 0.0
    log_p: float = 0.0  # allowing for the number of such steps
    view: int = 0


class Stepwise:
    def __init__(self, candidates: Candidates, target: Target) -> None:
        self.candidates, self.n, self.n_tried = candidates, candidates.n, len(candidates)
        self.is_open: Mask = np.bincount(candidates.owners, minlength=len(candidates)) > 0
        self.norms: Floats = candidates.variances * self.n
        if target.weights is not None:
            self.norms = candidates.squares(target.weights / target.weights.mean())
        # The design effects of candidates whose related rows the target's null does not know of.
        self.known_effects: Floats = np.ones(len(candidates))
        self._start(Model(target), [])

    def _start(self, model: Model, picks: list[int]) -> None:
        self.model, self.picks, self._leads = model, picks, list[tuple[Lead, float]]()
        self.screen = Screen(self.candidates, model, self.norms)
        self.screen.set_partners(picks)
        self._refined_at, self._is_refined = model.variance, not picks
        self._scanned_at = model.variance if picks else np.inf

    def without(self, owners: list[int]) -> Self:
        """Return the search as it would be without some picks. They do not open again."""
        rest = copy(self)
        parts = [part for part in self.model.parts if set(owners).isdisjoint(part.owners)]
        rest.is_open = self.is_open.copy()
        rest._start(Model(self.model.target, parts), [j for j in self.picks if j not in owners])
        return rest

    @property
    def _has_few_directions(self) -> bool:
        return len(self.model.fit.residual) <= FEW_DIRECTIONS

    def new_in(self, step: Step | Lead) -> list[int]:
        return [j for j in step.owners if j not in self.picks]

    def significant_steps(self, level: float, n_best: int = N_BEST, room: int = 3) -> list[Step]:
        """List the steps of up to ``room`` new picks, by their evidence for each of those.

        The costly scans run at the start, and when nothing else is left.
        """
        if self._scanned_at == np.inf:
            self._scan()
        steps = self._tested(level, n_best, room)
        if not steps and not self._is_refined:
            before = self.model.fit.size, self._scanned_at
            if self._has_few_directions:
                self.refine()
            if self.model.variance < _STALE * self._scanned_at:
                self._scan()
            if (self.model.fit.size, self._scanned_at) != before:
                steps = self._tested(level, n_best, room)
        # Chance meetings of rare values may have filled the shortlist.
        return steps or self._tested(level, n_best, room, _N_AT_LAST)

    def best_step_of(self, j: int, n_tried: int, is_thorough: bool = False) -> Step:
        """Return the best step of a candidate that was chosen by other means."""
        found = self.screen.of_one(j)
        leads = self.screen.leads(j, found.by_kind[:, 0], n_tried)
        leads += self.screen.product_leads(j, found.partners[0], found.crossed[0], n_tried)
        if is_thorough:
            leads += self._folds(self.candidates.owners == j, n_tried)
        return min(map(self.test, leads), key=lambda step: step.log_p)

    def take(self, step: Step) -> None:
        for j in self.new_in(step):
            self.picks.append(j)
            self.is_open[j] = False
            self.model.add((j,), self.candidates.terms([j]))
        if len(step.owners) > 1 or len(step.terms) > len(self.candidates.functions_of(step.owners)):
            self.model.add(step.owners, step.terms)
        self.screen.set_partners(self.picks)
        self._is_refined = False
        is_stale = self.model.variance < _STALE * self._refined_at and self._has_few_directions
        if step.log_p < 0 and (step.view > SPREAD_VIEW or is_stale):
            self.refine()

    def append(self, step: Step) -> None:
        """List one more pick without fitting it. No test may follow."""
        self.picks += step.owners
        self.is_open[list(step.owners)] = False
        self.model.parts.append(Part(step.owners, step.terms))

    def refine(self) -> None:
        """Let the picks explain all that they can, so that no other column stands in for them."""
        is_pick = np.isin(self.candidates.owners, self.picks)
        for _ in range(_MOST_ROUNDS):
            size = self.model.fit.size
            for find in (self._folds, self._products):
                for lead in find(is_pick):
                    if self.model.has_room(len(lead.terms)) and self.test(lead).log_p < _REFINING:
                        self.model.add(lead.owners, lead.terms)
            if self.model.fit.size == size:
                break
        self._is_refined, self._refined_at = True, self.model.variance

    def test(self, lead: Lead, to_beat: float = 0) -> Step:
        """Judge a product beyond its factors, and a pick's twin beyond that pick's curves."""
        new = self.new_in(lead)
        beyond = self.candidates.terms(new) if new and len(lead.owners) > 1 else None
        gain, log_p = self.model.test(lead.terms, lead.view, beyond, beyond is not None)
        for j in new if log_p + lead.cost < to_beat else ():
            if (curves := self._twin_curves(j)) is not None and beyond is not None:
                log_p = 0  # the pick can stand in the product itself
            elif curves is not None:
                # Only as many of them as the lead has terms: those that are most like it.
                like = self.model.fit.weighted(lead.terms) @ curves.T @ curves
                log_p = max(
                    log_p,
                    self.model.test(lead.terms, lead.view, self.model.fit.unweighted(like)).log_p,
                )
        effect = min(self.known_effects[j] for j in lead.owners)
        if effect > 1:
            gain, log_p = self._with_design_effect(gain, log_p, len(lead.terms), effect)
        return Step(lead.owners, lead.terms, gain, log_p + lead.cost, lead.view)

    def _with_design_effect(self, gain: float, log_p: float, size: int, effect: float) -> Evidence:
        """Divide the statistic by the design effect (Rao and Scott, 1981)."""
        freedom = max(size * self.model.views[0].freedom, 1)
        statistic = 2 * self.n * gain + freedom
        gain = max(statistic - effect * freedom, 0) / (2 * self.n)
        return Evidence(gain, max(log_p, log_tail(statistic / effect, freedom)))

    def _tested(self, level: float, n_best: int, room: int, n_leads: int = 0) -> list[Step]:
        """Test the leads from the most promising on, as long as one could still win."""
        if not (self.is_open.any() and self.model.has_room(1)):
            return []
        queue, variance = self._screened(level, max(n_best, n_leads)), self.model.variance + 1e-300
        for place, (lead, evidence) in enumerate(self._leads):
            if 0 < len(new := self.new_in(lead)) <= room and self.is_open[new].all():
                queue.append((evidence / variance / len(new) - SLACK, lead, place))
        steps, to_beat = [], log(level)
        for bound, lead, place in sorted(queue, key=lambda each: each[0]):
            if bound >= to_beat:
                break
            step = self.test(lead, to_beat)
            if place >= 0:
                self._leads[place] = lead, step.log_p * variance
            if step.log_p < log(level):
                steps.append(step)
                to_beat = to_beat if n_best > N_BEST else min(to_beat, self._rank(step))
        return sorted(steps, key=self._rank)

    def _screened(self, level: float, n_best: int) -> list[tuple[float, Lead, int]]:
        found, n_tried = self.screen.of_all(), self.n_tried
        queue = []
        for view, by_order in enumerate(found.by_kind.reshape(-1, N_ORDERS, n_tried)):
            bounds = by_order.min(axis=0) + log(n_tried) - SLACK
            for j in least(np.where(self.is_open & (bounds < log(level)), bounds, np.inf), n_best):
                kind = view * N_ORDERS + int(by_order[:, j].argmin())
                queue.append((bounds[j], self.screen.lead(j, kind, n_tried), -1))
        crossed = found.crossed * self.is_open
        j = int(crossed.argmax())
        leads = self.screen.product_leads(j, found.partners[j], crossed[j], n_tried)
        return queue + [(lead.cost - crossed[j] / 2 - SLACK, lead, -1) for lead in leads]

    def _rank(self, step: Step) -> float:
        return min(step.log_p, -step.gain * self.n) / len(self.new_in(step))

    def _twin_curves(self, j: int) -> Floats | None:
        line = self.candidates.terms([j], 0)[:, : self.n]
        others = np.array(
            [part.terms[0, : self.n] for part in self.model.parts if len(part.owners) == 1]
        )
        likeness = (
            (others @ line[0] / self.n) ** 2 if len(line) == 1 and len(others) else np.zeros(1)
        )
        if likeness.max() < _TWIN:
            return None
        twin, n_knots = others[likeness.argmax()], min(_TWIN_KNOTS, self.n // 20 + 2)
        return self.model.fit.new_directions(splines(twin, self.n, n_knots))

    def _scan(self) -> None:
        self._scanned_at, is_open = self.model.variance, self.is_open[self.candidates.owners]
        is_any = is_open | np.isin(self.candidates.owners, self.picks)
        leads = [
            *self._folds(is_open, self.n_tried / SHARES["fold"]),
            *self._products(is_any, SHARES["product"]),
        ]
        tested = ((lead, self.test(lead).log_p) for lead in leads if self.new_in(lead))
        # Times the variance, since the evidence grows as the residual shrinks.
        self._leads = [(lead, log_p * self._scanned_at) for lead, log_p in tested if log_p < 0]

    def _residual(self) -> Floats:
        return self.model.fit.weighted(self.model.views[0].white[:FEW_DIRECTIONS])

    def _in_batches(self, functions: Ints) -> Iterator[Floats]:
        for part in cut(len(functions), BATCH_CELLS // self.candidates.n_rows):
            yield self.candidates.take(functions[part], np.float32)

    def _folds(self, is_eligible: Mask, n_tried: float = 1) -> Iterator[Lead]:
        """Yield splines of the columns along which the residual still bends."""
        candidates, residual = self.candidates, self._residual()
        curved = candidates.columns[is_eligible & (candidates.orders == N_ORDERS - 1)]
        which = np.flatnonzero(is_eligible & candidates.is_dense & (candidates.orders == 0))
        which = which[np.isin(candidates.columns[which], curved)]
        if not (len(which) and len(residual)):
            return
        log_p, orders = scans.folds(self._in_batches(which), residual)
        for i in least(np.where(log_p + log(n_tried) < -SLACK, log_p, np.inf), N_BEST):
            n_knots = min(orders[i] * 3 // 2, self.n // 8 + 2, _MOST_KNOTS)
            terms = splines(candidates.take(which[[i]])[0], self.n, n_knots)
            yield Lead((int(candidates.owners[which[i]]),), terms, log(n_tried))

    def _products(self, is_eligible: Mask, share: float = 1) -> Iterator[Lead]:
        """Yield the best products of two functions, and of three lines."""
        candidates, residual = self.candidates, self._residual()
        eligible = np.flatnonzero(is_eligible)
        eligible = eligible[np.argsort(candidates.orders[eligible], kind="stable")]
        n_lines = int(np.sum(candidates.orders[eligible] == 0))
        factors = {
            2: eligible[: min(max(n_lines, _CURVED_FACTORS), scans.MOST_IN_PAIRS)],
            3: eligible[: n_lines * (n_lines <= scans.MOST_IN_TRIPLES)],
        }
        for degree, which in factors.items():
            cost = log(max(comb(len(which), degree), 1) / share)
            # A squared z is at most the number of rows.
            if (
                len(set(owners := candidates.owners[which])) < degree
                or self.n < 4 * cost
                or not len(residual)
            ):
                continue
            batches = self._in_batches(which)
            for score, some in scans.best_products(batches, owners, residual, degree, N_BEST):
                if score > _WORTH_A_TEST * cost + SLACK:
                    product = standardised(candidates.take(which[some]).prod(axis=0)[None], self.n)
                    yield Lead(tuple(owners[some].tolist()), product, cost)


def least(values: Floats, count: int) -> list[int]:
    """List the places of the least finite values, in order."""
    places = np.flatnonzero(np.isfinite(values))
    return places[np.argsort(values[places], kind="stable")][:count].tolist()
