"""Forward regression: which candidate should come next, and how sure that is.

A *candidate* is a column, or a group of columns. A *step* adds some terms to the model, and with
them the candidates that they depend on, which become *picks*. One round goes like this:

1. Propose. The *screen* scores the basis functions of every open candidate against the residual, in
   one matrix product. The costlier *scans* look for fine curves and for products. They run at the
   start, and again once the residual has shrunk so much that their findings are stale.
2. Test. The proposals get an exact test, the most promising first, until none that is left could
   win. Each p-value is multiplied by the number of such terms that were tried (Bonferroni).
3. Take. The caller chooses among the significant steps; see forward.py.
4. Refine. Finer curves and products of the picks join the model. Otherwise another column that
   goes with a pick would be significant only for what the model has missed of that pick.

Only ``Stepwise`` writes its own state. A caller steers it with take, append, close and without.
"""

from copy import copy
from math import log
from typing import NamedTuple, Self

import numpy as np

from .._typing import Floats, Mask
from .candidates import Candidates
from .evidence import SLACK, Evidence, log_tail
from .model import Aspect, Model, OwnedTerms, Target
from .recipes import Terms, splines
from .scans import N_BEST, Scanner, least
from .screen import FEW_TARGETS, SHARES, Proposal, Screen

_REFINING = log(1e-3)  # a needless refinement only costs a few degrees of freedom
_MOST_ROUNDS = 6  # of refinement; each round takes all that is significant
_STALE = 0.6  # a scan is repeated once the residual's variance falls below this share
_N_AT_LAST = 50  # so many of the screen's best get the exact test before the search gives up
TWIN = 0.8  # a squared correlation with a pick, from which a candidate is its near-copy
_TWIN_KNOTS = 24  # of the pick's curve, beyond which its near-copy must still be significant


class Step(NamedTuple):
    owners: tuple[int, ...]  # all the candidates that the terms depend on
    terms: Terms
    gain: float = 0.0  # in nats
    log_p: float = 0.0
    aspect: Aspect = Aspect.MEAN
    log_bonferroni: float = 0.0  # the log of the number of such terms tried; ``log_p`` includes it


class _Scanned(NamedTuple):
    """A scan's proposal, kept for later steps."""

    proposal: Proposal
    # Its log p-value times the residual's variance. That is about minus half the sum of squares
    # that it explains, so it stays the same when unrelated picks shrink the residual.
    evidence: float


class Stepwise:
    """The state of a search: the picks, their model, and the candidates that are still open.

    Parameters
    ----------
    known_effects : ndarray of shape (n_candidates,), optional
        The design effects of units that the user has not declared, and of terms that were fitted
        to the target. Declared units are in ``target.permutations``.

    Attributes
    ----------
    picks : list of int
        In the order in which they were taken.
    is_open : ndarray of shape (n_candidates,)
        Whether a candidate may still be proposed.
    norms : ndarray of shape (n_functions,)
        The weighted sum of squares of each basis function.
    """

    def __init__(
        self, candidates: Candidates, target: Target, known_effects: Floats | None = None
    ) -> None:
        self.candidates, self.n_rows = candidates, candidates.n_rows
        self.is_open: Mask = np.bincount(candidates.owners, minlength=len(candidates)) > 0
        self.norms: Floats = candidates.variances * self.n_rows
        if target.weights is not None:
            self.norms = candidates.squares(target.weights / target.weights.mean())
        self.known_effects = np.ones(len(candidates)) if known_effects is None else known_effects
        self._start(Model(target), [])

    def _start(self, model: Model, picks: list[int]) -> None:
        self.model, self.picks, self.has_unfitted_picks = model, picks, False
        self.screen = Screen(self.candidates, model, self.norms)
        self.screen.set_partners(picks)
        self._scanner = Scanner(self.candidates, model)
        self._scanned: list[_Scanned] = []
        # A search that starts with picks only retests one of them, which needs no costly scan.
        self._has_scanned = self._needs_refining = bool(picks)
        self._variance_at_scan = self._variance_at_refining = model.variance

    def close(self, candidates: list[int]) -> None:
        """Keep some candidates from being proposed again."""
        self.is_open[candidates] = False

    def without(self, owners: list[int], may_return: bool = False) -> Self:
        """Return a search without some picks. They are open again only if they ``may_return``."""
        rest = copy(self)
        parts = [part for part in self.model.parts if set(owners).isdisjoint(part.owners)]
        rest.is_open = self.is_open.copy()
        rest.is_open[owners] |= may_return
        rest._start(Model(self.model.target, parts), [j for j in self.picks if j not in owners])
        return rest

    def terms_of_each_pick(self, most_terms: float) -> list[Terms]:
        """A term belongs to the last of the picks that it depends on. Later terms are left out."""
        places = {j: i for i, j in enumerate(self.picks)}
        found: list[list[Terms]] = [[] for _ in places]
        n_terms = 0
        for owners, terms in self.model.parts:
            n_terms += len(terms.values)
            if n_terms < most_terms:
                found[max(places[j] for j in owners)].append(terms)
        return [Terms.join(each, self.n_rows) for each in found]

    def new_in(self, step: Step | Proposal) -> list[int]:
        return [j for j in step.owners if j not in self.picks]

    def plain_step(self, j: int) -> Step:
        """Return the step that adds a candidate's basis functions, without a test."""
        return Step((j,), self.candidates.terms([j]))

    def significant_steps(
        self, level: float, most_new: int = 3, shortlist: int | None = None
    ) -> list[Step]:
        """List the steps of up to ``most_new`` new picks, by their evidence for each of those.

        Only the winner is listed, unless ``shortlist`` says how many of the screen's best are to be
        tested. The costly scans run at the start, and when nothing else is left.
        """
        if not self._has_scanned:
            self._scan()
        steps = self._tested(level, most_new, shortlist)
        if not steps and self._needs_refining and self._refresh():
            steps = self._tested(level, most_new, shortlist)
        # Rare values give large screening statistics by chance, so test further down the list
        # before stopping.
        return steps or self._tested(level, most_new, shortlist, n_screened=_N_AT_LAST)

    def best_step_of(self, j: int, n_tried: int, with_curves: bool = False) -> Step:
        """Return the best step of a candidate that was chosen by other means."""
        found = self.screen.of_one(j)
        proposals = self.screen.proposals(j, found.log_p_by_test[..., 0], n_tried)
        partner, score = found.partners[0], found.product_scores[0]
        proposals += self.screen.product_proposals(j, partner, score, n_tried)
        if with_curves:
            proposals += self._scanner.curves(self.candidates.owners == j, n_tried)
        return min(map(self.test, proposals), key=lambda step: step.log_p)

    def take(self, step: Step) -> None:
        """Add a step's new candidates with their basis functions, and then its own terms."""
        for j in self.new_in(step):
            self.picks.append(j)
            self.is_open[j] = False
            self.model.add((j,), self.candidates.terms([j]))
        is_product = len(step.owners) > 1
        is_spline = len(step.terms.values) > len(self.candidates.functions_of(step.owners))
        if is_product or is_spline:  # any other step's terms are among the basis functions
            self.model.add(step.owners, step.terms)
        self.screen.set_partners(self.picks)

        # Refining is dear, so it waits until the search runs dry, unless much is at stake: the
        # residual has shrunk greatly, or a nearest-neighbour test found what no term follows yet.
        self._needs_refining = True
        was_tested = step.log_p < 0
        has_shrunk = self.model.variance < _STALE * self._variance_at_refining
        is_unmodelled = step.aspect is Aspect.NEIGHBOURS
        if was_tested and (is_unmodelled or (has_shrunk and self.has_few_targets)):
            self.refine()

    def append(self, step: Step) -> None:
        """List one more pick without fitting it. Later tests do not allow for it."""
        self.picks += step.owners
        self.has_unfitted_picks = True
        self.is_open[list(step.owners)] = False
        self.model.parts.append(OwnedTerms(step.owners, step.terms))

    def refine(self) -> None:
        """Let the picks explain all that they can, so that no other column stands in for them."""
        is_pick = np.isin(self.candidates.owners, self.picks)
        for _ in range(_MOST_ROUNDS):
            size_before = self.model.fit.size
            for scan in (self._scanner.curves, self._scanner.products):
                for proposal in scan(is_pick):
                    has_room = self.model.has_room(len(proposal.terms.values))
                    if has_room and self.test(proposal).log_p < _REFINING:
                        self.model.add(proposal.owners, proposal.terms)
            if self.model.fit.size == size_before:
                break
        self._needs_refining, self._variance_at_refining = False, self.model.variance

    def test(self, proposal: Proposal, to_beat: float = 0) -> Step:
        """Judge a product beyond its factors, and a pick's near-copy beyond that pick's curves.

        The second is costly, and is left out if the step cannot beat the rank ``to_beat`` anyway.
        """
        owners, terms, log_bonferroni, aspect = proposal
        new = self.new_in(proposal)
        is_new_product = bool(new) and len(owners) > 1
        factors = self.candidates.terms(new).values if is_new_product else None
        gain, log_p = self.model.test(terms.values, aspect, factors, is_robust=is_new_product)
        may_win = min(log_p + log_bonferroni, -gain * self.n_rows) < to_beat
        if may_win:
            for j in new:
                log_p = max(log_p, self._log_p_beyond_twin(j, proposal))
        effect = min(self.known_effects[j] for j in owners)
        if effect > 1:
            gain, log_p = self._with_design_effect(gain, log_p, len(terms.values), effect)
        return Step(owners, terms, gain, log_p + log_bonferroni, aspect, log_bonferroni)

    @property
    def has_few_targets(self) -> bool:
        return len(self.model.fit.residual) <= FEW_TARGETS

    def _refresh(self) -> bool:
        """Refine the picks, and scan again if much is explained. Tell whether anything changed."""
        size_before = self.model.fit.size
        if self.has_few_targets:
            self.refine()
        is_stale = self.model.variance < _STALE * self._variance_at_scan
        if is_stale:
            self._scan()
        return is_stale or self.model.fit.size > size_before

    def _scan(self) -> None:
        self._has_scanned, self._variance_at_scan = True, self.model.variance
        is_open = self.is_open[self.candidates.owners]
        is_pick = np.isin(self.candidates.owners, self.picks)
        proposals = [
            *self._scanner.curves(is_open, len(self.candidates) / SHARES["curve"]),
            *self._scanner.products(is_open | is_pick, 1 / SHARES["product"]),
        ]
        self._scanned = []
        for proposal in filter(self.new_in, proposals):
            if (log_p := self.test(proposal).log_p) < 0:
                self._scanned.append(_Scanned(proposal, log_p * self.model.variance))

    def _tested(
        self, level: float, most_new: int, shortlist: int | None, n_screened: int = N_BEST
    ) -> list[Step]:
        """Test the proposals from the most promising on, as long as one could clearly win.

        The screen gives its ``n_screened`` best, or the ``shortlist`` if that is longer. With a
        shortlist, all significant steps are returned, and not only the winner.
        """
        if not (self.is_open.any() and self.model.has_room(1)):
            return []
        variance = self.model.variance + 1e-300
        # Each entry has a lower bound on the log p-value, and the place of a scan's proposal.
        queue: list[tuple[float, Proposal, int | None]] = []
        for bound, proposal in self._screened(level, max(shortlist or 0, n_screened)):
            queue.append((bound, proposal, None))
        for i, (proposal, evidence) in enumerate(self._scanned):
            new = self.new_in(proposal)
            if 0 < len(new) <= most_new and self.is_open[new].all():
                queue.append((evidence / variance / len(new) - SLACK, proposal, i))

        steps, to_beat, wants_all = [], log(level), shortlist is not None
        for bound, proposal, place in sorted(queue, key=lambda entry: entry[0]):
            if bound >= to_beat:
                break
            step = self.test(proposal, to_beat)
            if place is not None:
                self._scanned[place] = _Scanned(proposal, step.log_p * variance)
            if step.log_p < log(level):
                steps.append(step)
                to_beat = to_beat if wants_all else min(to_beat, self._rank(step))
        # A step that could not win has not been tested beyond a pick that it copies.
        return sorted(steps, key=self._rank)[: None if wants_all else 1]

    def _screened(self, level: float, n_best: int) -> list[tuple[float, Proposal]]:
        """Return the screen's best proposals, each with a lower bound on its log p-value."""
        screening, n_tried = self.screen.of_all(), len(self.candidates)
        found = []
        for aspect, by_degree in enumerate(screening.log_p_by_test):
            bounds = by_degree.min(axis=0) + log(n_tried) - SLACK
            for j in least(np.where(self.is_open & (bounds < log(level)), bounds, np.inf), n_best):
                degree = int(by_degree[:, j].argmin())
                found.append((bounds[j], self.screen.proposal(j, aspect, degree, n_tried)))
        scores = screening.product_scores * self.is_open
        j = int(scores.argmax())
        for proposal in self.screen.product_proposals(j, screening.partners[j], scores[j], n_tried):
            found.append((proposal.log_bonferroni - scores[j] / 2 - SLACK, proposal))
        return found

    def _rank(self, step: Step) -> float:
        """Return the log p-value for each new pick, so the lowest is the best.

        Minus the log-likelihood ratio is about the log of a plain p-value. It decides among clear
        steps, whose robust p-values level off.
        """
        return min(step.log_p, -step.gain * self.n_rows) / len(self.new_in(step))

    def _log_p_beyond_twin(self, j: int, proposal: Proposal) -> float:
        """Test a near-copy of a pick beyond that pick's curves. Any other candidate passes."""
        own = self.candidates.terms([j], 0).values
        singles = [part.terms.values[0] for part in self.model.parts if len(part.owners) == 1]
        if len(own) != 1 or not singles:
            return -np.inf
        likeness = (np.array(singles) @ own[0] / self.n_rows) ** 2
        if likeness.max() < TWIN:
            return -np.inf
        if len(proposal.owners) > 1:
            return 0  # the pick can stand in the product itself
        fit, terms = self.model.fit, proposal.terms.values
        n_knots = min(_TWIN_KNOTS, self.n_rows // 20 + 2)
        curves = fit.new_directions(splines(singles[likeness.argmax()], n_knots))
        # Of all the pick's curves, only the one most like the terms can make them significant. So
        # only that is taken out, which costs fewer degrees of freedom.
        most_alike = fit.weighted(terms) @ curves.T @ curves
        return self.model.test(terms, proposal.aspect, fit.unweighted(most_alike)).log_p

    def _with_design_effect(self, gain: float, log_p: float, size: int, effect: float) -> Evidence:
        """Divide the statistic by the design effect (Rao and Scott, 1981)."""
        degrees_of_freedom = max(size * self.model.residuals[Aspect.MEAN].degrees_of_freedom, 1)
        statistic = 2 * self.n_rows * gain + degrees_of_freedom
        gain = max(statistic - effect * degrees_of_freedom, 0) / (2 * self.n_rows)
        return Evidence(gain, max(log_p, log_tail(statistic / effect, degrees_of_freedom)))
