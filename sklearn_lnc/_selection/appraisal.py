"""What a candidate adds to all the picks at once."""

from functools import partial
from math import log

import numpy as np

from .._inference.reordering import reorderings
from .._summaries.candidates import Candidates
from .._summaries.squares import Reorder, Squares, orthonormal
from .._summaries.stepwise import Offer, Stepwise
from .._summaries.terms import splines
from .._typing import Mask
from .neighbours import Neighbours
from .pool import Sample

_REFINED_PICKS = 40  # past them, refining every pick anew would cost more than it tells
_N_REORDERINGS = 100  # enough for the mean and the variance of a null
_CROSSING = 0.01  # the chance of taking a needless product of two picks, which does little harm
_STILL_NEEDED = log(0.002)  # a pick faces several tests, and a useless one should pass none
_RELATED, _TWIN = 0.05, 0.8  # likenesses: too high for chance, and that of a near-copy
_SHORTLIST_PARTS = 2  # the bounds over all candidates leave over half of the level unspent
_TWIN_KNOTS = 24
_EXACT, _CROOKED = 0.05, 0.5  # shares of a column's variance that curves, and lines, leave


def start_search(candidates: Candidates, sample: Sample, n_units: int) -> Stepwise:
    reorder, sampling = None, sample.sampling
    if not sampling.is_independent:
        orders = reorderings(sampling, np.random.default_rng(sample.method.seed), _N_REORDERINGS)
        reorder = Reorder(orders, sampling.is_ordered and sampling.groups is None)
    search = Stepwise.of(candidates, sample.target, sample.sampling.weights, reorder)
    search.n_tried = n_units
    return search


def smooth_offers(search: Stepwise, is_open: Mask, n_best: int, with_pairs: bool) -> list[Offer]:
    """List the best offers for the mean, the spread, products with a pick, and hidden pairs."""
    offers = search.single_offers(is_open, n_best)
    if len(search.picks) > _REFINED_PICKS:
        return offers
    if search.has_spread:
        offers += search.single_offers(is_open, n_best, is_spread=True)
    if kinds := [1] * bool(search.picks) + [0] * with_pairs:
        unseen = log(max((search.n_tried - len(search.picks)) / is_open.sum(), 1))
        for offer in search.product_offers(is_open, min(n_best, 3), kinds):
            has_pick = any(j in search.picks for j in offer.columns)
            offers.append(offer._replace(log_p=offer.log_p + unseen * has_pick))
    return [_beyond_its_twin(search, offer) for offer in offers]


def shortlist_offers(search: Stepwise, is_listed: Mask, n_best: int) -> list[Offer]:
    """Test again the few candidates that are known to matter alone, as the best of only those.

    Each may add too little to show, while all together plainly add something.
    """
    listed, n_tried = np.flatnonzero(is_listed).tolist(), search.n_tried
    search.n_tried = len(listed) * _SHORTLIST_PARTS
    offers = smooth_offers(search, is_listed, n_best, False)
    search.n_tried = n_tried
    best, lines = min(offers, key=lambda offer: offer.log_p), search.candidates.stacked(listed, 0)
    if len(listed) > 1 and best.log_p < 0 and search.fit.has_room(len(lines)):
        together = search.fit.weigh(lines, is_strict=False, reorder=search.reorder).log_p
        offers.append(best._replace(log_p=together + log(2 * _SHORTLIST_PARTS)))
    return offers


def _beyond_its_twin(search: Stepwise, offer: Offer) -> Offer:
    """A near-copy of a pick must not pass by lending the model one more curve of that pick."""
    new = [j for j in offer.columns if j not in search.picks]
    if offer.log_p >= 0 or len(new) > 1 or not search.picks:
        return offer
    likeness = [likeness_of(search, pick, new) for pick in search.picks]
    twin = search.candidates.members[search.picks[int(np.argmax(likeness))]]
    columns, n = search.candidates.columns, search.fit.n
    if max(likeness) < _TWIN or len(twin) > 1 or columns.discrete[twin[0]]:
        return offer
    curves = orthonormal(splines(columns.values[twin[0]], n, min(_TWIN_KNOTS, n // 20 + 2)), 1e-9)
    fit = search.spread_fit() if offer.is_spread else search.fit
    weigh = partial(
        fit.weigh, offer.terms, is_strict=len(offer.columns) > 1, reorder=search.reorder
    )
    before, after = weigh(), weigh(beyond=offer.terms @ curves.T @ curves)
    return offer._replace(log_p=offer.log_p + max(after.log_p - before.log_p, 0))


def likeness_of(search: Stepwise, slot: int, others: list[int]) -> float:
    """Return the sum of the squared correlations between some terms, less what chance gives."""
    shared = (
        search.candidates.terms(slot, 1) @ search.candidates.stacked(others, 1).T / search.fit.n
    )
    return float(np.sum(shared**2) - 2 * shared.size / search.fit.n)


def offer_of(search: Stepwise, sample: Sample, slot: int) -> Offer:
    """Return the most significant offer of a candidate that was chosen by other means."""
    offers = smooth_offers(search, np.arange(len(search.candidates)) == slot, 1, False)
    best = min(offers, key=lambda offer: offer.log_p)
    if len(search.picks) <= _REFINED_PICKS:
        to_beat = best.merit if best.log_p < _STILL_NEEDED else -np.inf
        seen = Neighbours(search, sample).offer(slot, to_beat)
        if seen is not None and (seen.log_p < _STILL_NEEDED or seen.log_p < best.log_p):
            return seen._replace(log_p=min(seen.log_p, best.log_p))
    return best


def take(search: Stepwise, offer: Offer) -> None:
    """Accept an offer, and let the model use all that the picks now tell."""
    new = [j for j in offer.columns if j not in search.picks]
    if not search.fit.has_room(len(search.candidates.stacked(new, 0))):
        search.picks += new
        return
    search.accept(
        offer if search.fit.has_room(len(offer.terms) + 2) else offer._replace(is_spread=True)
    )
    if len(search.picks) <= _REFINED_PICKS and offer.log_p < 0:
        if offer.is_unseen:
            search.follow(new[0])
        search.refine()
        search.cross_picks(_CROSSING)


def without_if_useless(
    search: Stepwise, sample: Sample, slot: int, new: list[int]
) -> Stepwise | None:
    """Return the search without an earlier pick, if the new ones have made it useless."""
    candidates = search.candidates
    if likeness_of(search, slot, new) < _RELATED or len(search.picks) > _REFINED_PICKS:
        return None
    rest = search.without(slot)
    if np.mean(rest.fit.unexplained(candidates.terms(slot, 0)) ** 2) < 0.5:
        rest.refine()  # the pick may have held a curve that another can take over
        rest.cross_picks(_CROSSING)
        if _is_a_ready_made_curve(rest, slot):
            return None
    own = [terms for owners, terms in search.accepted if slot in owners]
    blocks = [candidates.terms(slot, 0), candidates.terms(slot)]
    tests = [(rest.fit, terms) for terms in [*blocks, *([np.concatenate(own)] if own else [])]]
    if rest.has_spread:
        spread = rest.spread_fit()
        tests += [(spread, terms) for terms in blocks]
    for fit, terms in tests:
        if fit.weigh(terms, is_strict=False, reorder=search.reorder).log_p < _STILL_NEEDED:
            return None
    seen = Neighbours(rest, sample).offer(slot)
    return rest if seen is None or seen.log_p > 0 else None


def _is_a_ready_made_curve(rest: Stepwise, slot: int) -> bool:
    """An exact curve of other picks, such as a seasonal mean, spares a model that curve."""
    straight, line = Squares(rest.target, rest.weights), rest.candidates.terms(slot, 0)
    straight.add(rest.candidates.stacked(rest.picks, 0))
    by_lines, by_curves = (np.mean(fit.unexplained(line) ** 2) for fit in (straight, rest.fit))
    return bool(by_curves < _EXACT and by_lines > _CROOKED)
