"""A smooth model of a target's mean and spread that grows a column at a time."""

from collections.abc import Iterator, Sequence
from math import log
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._typing import Floats, Mask
from .candidates import Candidates
from .squares import Reorder, Squares
from .terms import (
    MAX_INDICATORS,
    N_FACTORS,
    as_columns,
    leading,
    normal_scores,
    plain_terms,
    products,
    splines,
    standardised,
)

# Each kind of offer gets one part in so many of the significance level; the parts sum to 1.
_PARTS_BY_RICHNESS, PARTS, NEIGHBOUR_PARTS = (2.5, 8, 8), 12, 60
_REFINING = log(1e-3)  # a needless refinement only costs a few degrees of freedom
_KNOTS = (4, 10, 24, 60)  # each lets a spline follow a curve some forty times as closely
LINK_KNOTS, _ROWS_TO_A_KNOT = 4, 150  # the fewest, and what each further one needs
_MOST_DIRECTIONS = 3  # of a target of many columns, that products are sought for
_WORTH_A_RETRY = 0.85  # a refinement that failed is tried again once so little variance is left
_MOST_ROUNDS = 8  # each takes all that is significant, so few are ever needed


class Offer(NamedTuple):
    """Terms that could be added. Its p-values allow for the number of such offers."""

    columns: tuple[int, ...]  # all the candidates that the terms depend on
    terms: Floats
    merit: float  # minus the log of the plain p-value, which ranks strong offers by their gain
    log_p: float  # from the careful test
    gain: float
    is_spread: bool = False
    is_unseen: bool = False  # by the smooth model; neighbours found it


def link_knots(n: int) -> int:
    return min(max(n // _ROWS_TO_A_KNOT, LINK_KNOTS), _KNOTS[1])


def link_terms(prediction: Floats, target: Floats, lines: Floats) -> Floats:
    """Return a curve of the prediction, and the terms that would turn its direction.

    With them a fit takes one Gauss-Newton step towards target = g(a weighted sum of the lines).
    """
    n, index = target.shape[1], leading(prediction, target.shape[1], 1)[0]
    curve = splines(index, n, link_knots(n))
    if len(target) > 1 or len(lines) < 2:
        return curve
    values = np.linalg.lstsq(curve[:, :n].T, target[0], rcond=1e-9)[0] @ curve
    places, firsts = np.unique(index[:n].round(6), return_index=True)
    if len(places) < 2:
        return curve
    slopes = np.interp(index, places, np.gradient(values[firsts], places))
    return np.concatenate([curve, products(slopes[None], lines, n)])


class Stepwise:
    def __init__(
        self,
        candidates: Candidates,
        target: Floats,
        has_spread: bool,
        weights: Floats | None = None,
        reorder: Reorder | None = None,
        is_label: bool = False,
    ) -> None:
        self.candidates, self.target, self.has_spread = candidates, target, has_spread
        self.weights, self.reorder = weights, reorder
        self.picks: list[int] = []
        self.accepted: list[tuple[tuple[int, ...], Floats]] = []  # the terms of the mean
        self.fit = Squares(target, weights, is_label)
        self.n_tried = len(candidates)  # that an offer is the best of
        self._knots_reached: dict[int, int] = {}
        self._tried_at: dict[int, float] = {}  # the variance left when a refinement last failed
        self._crossed: set[tuple[int, ...]] = set()

    @classmethod
    def of(
        cls,
        candidates: Candidates,
        target: Columns,
        weights: Floats | None = None,
        reorder: Reorder | None = None,
    ) -> "Stepwise":
        n = target.n_fitted
        terms = leading(plain_terms(target), n, MAX_INDICATORS)[:, :n]
        has_spread, is_label = len(target) == target.n_numeric == 1, not target.n_numeric
        return cls(candidates, terms, has_spread, weights, reorder, is_label)

    @property
    def is_linear(self) -> bool:
        return all(len(columns) == len(terms) == 1 for columns, terms in self.accepted)

    def terms(self) -> Floats:
        return np.concatenate([self.candidates.stacked([]), *(t for _, t in self.accepted)])

    def without(self, pick: int | None) -> "Stepwise":
        """Return the model without all that depends on a pick. Its link is fitted afresh."""
        rest = Stepwise(
            self.candidates,
            self.target,
            self.has_spread,
            self.weights,
            self.reorder,
            self.fit.is_label,
        )
        rest.picks, rest.n_tried = [j for j in self.picks if j != pick], self.n_tried
        rest.accepted = [each for each in self.accepted if pick not in each[0]]
        rest._knots_reached = {j: k for j, k in self._knots_reached.items() if j != pick}
        rest._crossed = {pair for pair in self._crossed if pick not in pair}
        rest.fit.add(rest.terms())
        rest._add_link()
        return rest

    def spread_fit(self) -> Squares:
        """Return a fit of the sizes of the residuals, given the picks."""
        n = self.fit.n
        sizes = np.abs(leading(self.fit.residual, n, 1)).round(11)  # an exact fit has no spread
        fit = Squares(normal_scores(as_columns(sizes, n)), self.weights)
        if self.picks:
            curve = splines(leading(self.fit.prediction, n, 1)[0], n, LINK_KNOTS)
            for richness in (2, 0):
                if fit.has_room(len(terms := self.candidates.stacked(self.picks, richness))):
                    fit.add(np.concatenate([terms[:, :n], curve]))
                    break
        return fit

    def single_offers(self, is_open: Mask, n_best: int, is_spread: bool = False) -> list[Offer]:
        """Return the best offers of one column each, for the mean or for the spread."""
        fit = self.spread_fit() if is_spread else self.fit
        costs = np.log(
            self.n_tried * np.array([3 * PARTS] * 3 if is_spread else _PARTS_BY_RICHNESS)
        )
        merits = -self.candidates.screen(fit) - costs[:, None]
        offers = []
        order = np.argsort(-merits.max(axis=0), kind="stable")
        for j in order[is_open[order]][:n_best].tolist():
            richness = int(merits[:, j].argmax())
            terms = self.candidates.terms(j, richness)
            gain, log_p = fit.weigh(terms, is_strict=False, reorder=self.reorder)
            merit, log_p = merits[richness, j], log_p + costs[richness]
            offers.append(Offer((j,), terms, merit, log_p, gain, is_spread))
        return offers

    def product_offers(
        self, is_open: Mask, n_best: int, kinds: Sequence[int] = (2, 1, 0)
    ) -> Iterator[Offer]:
        """Yield the best products of two columns. Their kind is how many of the two are picks."""
        is_picked = np.isin(np.arange(len(is_open)), self.picks)
        residuals = leading(self.fit.residual, self.fit.n, _MOST_DIRECTIONS)
        for kind in kinds:
            sides = (is_picked if kind else is_open), (is_picked if kind == 2 else is_open)
            first, second, among = self.candidates.screen_products(residuals, *sides)
            cost = log(PARTS * max(int(np.count_nonzero(among)), 1))
            for _ in range(n_best if among.size else 0):
                a, b = divmod(int(among.argmax()), among.shape[1])
                # A pair must stand out among pairs, or its careful test could not pass.
                if among[a, b] <= (cost if kind != 1 else 0):
                    break
                owners = int(first.owners[a]), int(second.owners[b])
                among[np.ix_(first.owners == owners[0], second.owners == owners[1])] = 0
                product = products(first.terms[[a]], second.terms[[b]], self.fit.n)
                yield self._product_offer((min(owners), max(owners)), product, cost)

    def _product_offer(self, pair: tuple[int, int], product: Floats, cost: float) -> Offer:
        """Judge a product beyond what its columns tell apart, and share that between them."""
        apart = self.candidates.stacked(pair)
        gain, log_p = self.fit.weigh(product, beyond=apart, reorder=self.reorder)
        new = [j for j in pair if j not in self.picks]
        if len(new) == 1:
            gain += self.fit.weigh(self.candidates.terms(new[0], 0)).gain
        merit = (gain * self.fit.n - cost) / max(len(new), 1)
        return Offer(pair, product, merit, log_p + cost, gain)

    def accept(self, offer: Offer) -> None:
        new = [j for j in offer.columns if j not in self.picks]
        self.picks += new
        for j in new:
            self._add((j,), self.candidates.terms(j, 0))
        if not offer.is_spread:
            self._add(offer.columns, offer.terms)
            if len(offer.terms) > 1 and len(offer.terms) == len(
                self.candidates.terms(offer.columns[0])
            ):
                self._knots_reached.setdefault(offer.columns[0], 0)

    def refine(self) -> None:
        """Let the picks explain all that they can, so that no other column stands in for them."""
        for _ in _KNOTS:
            n_terms = len(self.fit.design)
            self._add_link()
            for j in self.picks:
                variance = float(np.mean(self.fit.residual**2))
                if variance < _WORTH_A_RETRY * self._tried_at.get(j, np.inf):
                    n_before = len(self.fit.design)
                    self._refine_curve(j)
                    self._tried_at[j] = variance if len(self.fit.design) == n_before else np.inf
            for pair in {each for each, _ in self.accepted if len(each) == 2} - self._crossed:
                self._cross(pair)
            if len(self.fit.design) == n_terms:
                break

    def follow(self, j: int) -> None:
        """Try fine splines of a pick, whose curve may fold too often for its own terms."""
        first, *others = self.candidates.members[j]
        if not others and not self.candidates.columns.discrete[first]:
            for step, n_knots in enumerate(_KNOTS, 1):
                terms = splines(self.candidates.columns.values[first], self.fit.n, n_knots)
                if self._helps(terms):
                    self._add((j,), terms)
                    self._knots_reached[j] = step

    def cross_picks(self, level: float) -> None:
        """Take the products among the picks that are significant, until none is left."""
        closed = np.zeros(len(self.candidates), dtype=bool)
        for _ in range(_MOST_ROUNDS if len(self.picks) > 1 else 0):
            if not self._accept_all(list(self.product_offers(closed, N_FACTORS)), level):
                break
            self.refine()

    def grow(self, level: float, hints: Sequence[int] = ()) -> None:
        """Pick all that matters. ``hints`` are known to, though a smooth model may not see it."""
        for _ in range(_MOST_ROUNDS):
            is_open = ~np.isin(np.arange(len(self.candidates)), self.picks)
            n_open = int(is_open.sum())
            has_grown = self._accept_all(self.single_offers(is_open, n_open), level)
            if has_grown:
                self.refine()
            if not self._accept_all(list(self.product_offers(is_open, 2 * N_FACTORS)), level):
                if has_grown:
                    continue
                offers = self.single_offers(is_open, N_FACTORS, True) if self.has_spread else []
                offers = [each for each in offers if each.log_p < log(level)][:1]
                offers += [
                    Offer((j,), self.candidates.terms(j), 0, 0, 0) for j in hints if is_open[j]
                ]
                if not offers:
                    break
                for offer in offers:
                    self.accept(offer)
            self.refine()

    def _accept_all(self, offers: list[Offer], level: float) -> bool:
        """Accept each significant offer, unless those before it have taken half its gain."""
        n_accepted = 0
        for offer in offers:
            if offer.log_p < log(level) and self.fit.has_room(len(offer.terms)):
                now = self.fit.weigh(offer.terms, is_strict=False) if n_accepted else offer
                if not n_accepted or (now.gain > offer.gain / 2 and now.log_p < _REFINING):
                    self.accept(offer)
                    n_accepted += 1
        return n_accepted > 0

    def _add(self, columns: tuple[int, ...], terms: Floats) -> None:
        self.accepted.append((columns, terms.copy()))  # a view would hold all the candidates
        self.fit.add(terms)

    def _helps(self, terms: Floats) -> bool:
        return (
            self.fit.has_room(len(terms))
            and self.fit.weigh(terms, is_strict=False).log_p < _REFINING
        )

    def _refine_curve(self, j: int) -> None:
        """Try a pick's own curve, and then splines with more and more knots."""
        columns, reached = self.candidates.columns, self._knots_reached.get(j, -1)
        if reached < 0 and self._helps(terms := self.candidates.terms(j)):
            self._add((j,), terms)
            self._knots_reached[j] = reached = 0
        (first, *others), sizes = self.candidates.members[j], self.candidates.expansions[j].sizes
        if reached < 0 or others or len(sizes) == 1:
            return
        for step, n_knots in list(enumerate(_KNOTS, 1))[reached : reached + 2]:
            if self._helps(terms := splines(columns.values[first], self.fit.n, n_knots)):
                self._add((j,), terms)
                self._knots_reached[j] = step

    def _cross(self, pair: tuple[int, ...]) -> None:
        """Let a pair that interacts do so through more of its terms."""
        self._crossed.add(pair)
        factors = [self.candidates.expansions[j].factors for j in pair]
        curves = [self.candidates.terms(j)[: 2 * N_FACTORS] for j in pair]
        for first, second in (factors, curves):
            if self._helps(terms := products(first, second, self.fit.n)):
                self._add(pair, terms)

    def _add_link(self) -> None:
        """The link depends on the target itself, so it is kept out of ``accepted``."""
        if len(self.picks) > 1:
            n = self.fit.n
            lines = self.candidates.stacked(self.picks, 0)[:, :n]
            prediction = standardised(self.fit.prediction, n)
            for some in (lines[:0], lines):
                if not self._helps(terms := link_terms(prediction, self.target, some)):
                    break
                self.fit.add(terms)
