"""Forward selection by the information that a unit adds to all the picks."""

from math import log

import numpy as np

from .._summaries.stepwise import Offer
from .._typing import Floats, Mask
from .appraisal import (
    likeness_of,
    offer_of,
    shortlist_offers,
    smooth_offers,
    start_search,
    take,
    without_if_useless,
)
from .merits import by_merit
from .neighbours import Neighbours
from .pool import Pool
from .units import Units

_N_BEST = 3  # of each kind, that get the careful test
_N_BEST_FOR_CLASSES = 12  # the quick test ranks them poorly
_MOST_PROMISE = 6  # odds of 400 to 1
_SUCCESSOR = 0.25  # a likeness
_SETTLED = 0.7  # a scan is repeated once the residual's variance falls below this share


class Forward:
    """It speaks of units; within, the search speaks of their slots in the pool."""

    def __init__(self, units: Units, level: float, forced: list[int]) -> None:
        self.log_p: dict[int, float] = {}  # of each pick, as it entered
        self.dropped: list[int] = []
        self._units, self._log_level, self._forced = units, log(level), forced
        self._pool = Pool(units, forced)
        self._search = start_search(self._pool.candidates, self._pool.sample, len(units))
        self._nominees = np.argsort(-units.relevance, kind="stable")[:_N_BEST].tolist()
        self._variance_at_scan, self._has_news = self._variance(), False
        self._picks_at_refill, self._may_have_pairs = -1, True
        self.own_log_p = np.zeros(len(units))  # by the smooth model, for the first pool
        self.own_log_p[self._pool.units] = self._pool.candidates.screen(self._search.fit).min(
            axis=0
        )

    @property
    def picks(self) -> list[int]:
        return self._pool.units[self._search.picks].tolist()

    @property
    def has_room(self) -> bool:
        return self._search.fit.has_room(1)

    def units_of(self, offer: Offer) -> list[int]:
        return [int(self._pool.units[j]) for j in offer.columns if j not in self._search.picks]

    def is_significant(self, offer: Offer) -> bool:
        return offer.log_p < self._log_level

    def own_gains(self) -> tuple[Floats, Mask]:
        """Return what a smooth model gains by each unit alone, and whether it surely does."""
        return -self.own_log_p / self._search.fit.n, self._promise() > -self._log_level

    def offers(self, n_best: int = _N_BEST, with_pairs: bool = True) -> list[Offer]:
        """List the significant offers by their merit or, if there is none, the likeliest others.

        A unit that matters alone is far likelier to add something than one that may be noise.
        """
        n_picks = len(self._search.picks)
        if n_picks >= 2 * self._picks_at_refill or not self._is_open().any():
            self._refill()
        offers = self._ranked(n_best, with_pairs)
        if self._has_news and not (offers and self.is_significant(offers[0])):
            self._refill()
            self._scan()
            offers = self._ranked(n_best, with_pairs)
        return offers

    def force(self, unit: int) -> None:
        """Pick a unit that was not the best of many."""
        slot, self._search.n_tried = int(np.argmax(self._pool.units == unit)), 1
        offer = offer_of(self._search, self._pool.sample, slot)
        self._search.n_tried = len(self._units)
        self.accept(offer)
        self._has_news = True

    def accept(self, offer: Offer) -> None:
        earlier = list(self._search.picks)
        self.log_p |= dict.fromkeys(self.units_of(offer), offer.log_p)
        take(self._search, offer)
        if not self.is_significant(offer):
            return
        self._has_news, new = True, self._search.picks[len(earlier) :]
        for slot in earlier:
            unit = int(self._pool.units[slot])
            if unit not in self._forced and self.log_p[unit] < self._log_level:
                rest = without_if_useless(self._search, self._pool.sample, slot, new)
                if rest is not None:
                    # Its like takes its place, so that the first picks stay a good set.
                    place = self._search.picks.index(slot)
                    likeness = [likeness_of(rest, slot, [j]) for j in rest.picks[place:]]
                    if max(likeness, default=0) > _SUCCESSOR:
                        rest.picks.insert(place, rest.picks.pop(place + int(np.argmax(likeness))))
                    self._search = rest
                    self.dropped.append(unit)

    def _ranked(self, n_best: int, with_pairs: bool) -> list[Offer]:
        if not (is_open := self._is_open()).any():
            return []
        n_best = max(n_best, _N_BEST_FOR_CLASSES * self._search.fit.is_pooled)
        if self._variance() < _SETTLED * self._variance_at_scan:
            self._scan()
        offers = smooth_offers(self._search, is_open, n_best, with_pairs and self._may_have_pairs)
        self._may_have_pairs = any(
            len(self.units_of(each)) > 1 and each.log_p < 0 for each in offers
        )
        slots = np.flatnonzero(is_open & np.isin(self._pool.units, self._nominees)).tolist()
        neighbours = Neighbours(self._search, self._pool.sample)
        merits = [offer.merit for offer in offers if self.is_significant(offer)]
        for slot in slots:
            offer = neighbours.offer(slot, max(merits, default=-np.inf))
            if offer is not None and self.is_significant(offer):
                offers.append(offer)
            elif offer is not None or not merits:
                self._nominees.remove(self._pool.units[slot])
        promise = self._promise()[self._pool.units]
        is_sure = is_open & (promise > -self._log_level)
        if self._search.picks and is_sure.any() and not any(map(self.is_significant, offers)):
            offers = shortlist_offers(self._search, is_sure, n_best)
        if significant := list(filter(self.is_significant, offers)):
            return by_merit(self._search, significant)
        singles = self._search.single_offers(is_open, n_best)
        singles += self._search.single_offers(is_open & (promise > 1), n_best)
        promise = np.clip(promise, 0, _MOST_PROMISE)
        # An exact copy of a pick has no new terms, and so no evidence at all.
        return sorted(
            (offer._replace(log_p=max(offer.log_p, self._log_level)) for offer in singles),
            key=lambda o: (
                o.log_p
                - promise[o.columns[0]] * (self._search.fit.unexplained(o.terms).std() > 1e-6)
            ),
        )

    def _promise(self) -> Floats:
        """Return the log-odds that a unit matters, by what it tells alone."""
        return -self.own_log_p - log(3 * len(self._units))

    def _is_open(self) -> Mask:
        units = self._pool.units
        return ~(np.isin(units, [*self.picks, *self.dropped]) | self._units.is_void[units])

    def _variance(self) -> float:
        return float(np.mean(self._search.fit.residual**2))

    def _refill(self) -> None:
        n_picks = len(self._search.picks)
        if not self._pool.is_whole and n_picks != self._picks_at_refill:
            self._pool.refill(self._search, self.dropped)
            self._search.candidates, self._may_have_pairs = self._pool.candidates, True
        self._picks_at_refill = n_picks

    def _scan(self) -> None:
        """Look at all candidates in the costly ways: by neighbours now, and next for pairs."""
        self._variance_at_scan, self._has_news = self._variance(), False
        self._may_have_pairs = True
        if len(slots := np.flatnonzero(self._is_open())):
            scores = Neighbours(self._search, self._pool.sample).scan(slots)
            best = np.argsort(-scores, kind="stable")[: min(2 * _N_BEST, np.count_nonzero(scores))]
            self._nominees = self._pool.units[slots[best]].tolist()
