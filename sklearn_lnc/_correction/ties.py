"""Tied columns, whose levels may each tell something that a box across several of them blurs.

Two views are finer than KSG's: the nearest neighbour alone, and the levels of the coarser column
as classes. Neither depends on k, and each is about zero on independent columns.
"""

from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._formulas.ksg import rank_terms
from .._typing import Floats, Ints, Mask
from .classes import class_scores
from .screen import COARSE_BOUND, exceeds_chance, ksg_means, screen_pairs

_NEAREST = 2  # the bound of a box that holds one neighbour
_CLASSMATES = 3  # the neighbours that a row seeks within its level
# What a finer view may gain by its bias, and, over the root of the rows, by its noise.
_BIAS, _NOISE = 0.03, 2.5
_THIN_GAIN = 0.3  # half of what the nearest neighbour adds on a curve that is too thin for it
_COMMON = 1.2  # rows to a level, at which a third of the rows have a tie
# Ties are heavy if a column has so many rows to a level, and so few of its rows stand alone.
# Its levels then show all that there is, and flattening would gain nothing.
_HEAVY, _LONE_SHARE = 3, 0.1
# A level of so many times the root of the rows is wider than a box, so KSG sees it as a class.
_RESOLVED, _FEW_ROWS = 3, 0.03  # and a smaller share of the rows cannot move a score


class TiedScreening:
    """The screen of some numeric pairs, with the finer views of those that are tied."""

    def __init__(
        self,
        first: Columns,
        second: Columns,
        pairs: Ints,
        bound: int,
        n_threads: int,
        heeds_ties: bool = True,
    ) -> None:
        self._sides, self._pairs = (first, second), pairs
        found = [_describe(side, pairs[:, i]) for i, side in enumerate(self._sides)]
        rows_to_a_level, is_heavy, is_blurred = (
            np.array(each) * heeds_ties for each in zip(*found)
        )
        self._coarser = np.argmax(rows_to_a_level * is_heavy, axis=0)
        self._is_blurred = is_blurred[self._coarser, np.arange(len(pairs))]
        is_heavy, most = is_heavy[0] | is_heavy[1], rows_to_a_level.max(axis=0)

        is_common = most >= _COMMON
        self.means, self.sizes, fine, is_thin = screen_pairs(
            first, second, pairs, bound, n_threads, is_common
        )
        self._nearest = np.full(len(pairs), -np.inf)
        is_dependent = exceeds_chance(fine, np.maximum(self.sizes, 1))
        if (chosen := (is_common & is_dependent) | (is_thin & (most > 1))).any():
            nearest = ksg_means(first, second, pairs[chosen], _NEAREST, n_threads, 0)[0]
            self._nearest[chosen] = nearest
        is_thin |= is_common & is_dependent & (self.sizes < 4 * COARSE_BOUND)
        self.is_thin = (is_thin | (self._nearest - fine > _THIN_GAIN)) & ~is_heavy

    def raised_means(self, means: Floats, seed: int) -> Floats:
        if not self._is_blurred.any() and self._nearest.max() == -np.inf:
            return means
        finer, credit, _ = self._best_view(means, seed)
        return means + credit * (finer - means)

    def raised_terms(self, pair: Columns, terms: Floats, seed: int) -> Floats:
        """Do the same row by row, for the one pair that was screened."""
        n = pair.n_fitted
        (score,), (credit,), (is_by_level,) = self._best_view(terms[:n].mean(keepdims=True), seed)
        if not credit:
            return terms
        if is_by_level:
            finer = rank_terms(
                replace(pair, discrete=np.arange(2) == self._coarser[0]), _CLASSMATES + 1
            )
            finer += score - finer[:n].mean()
        else:
            finer = rank_terms(pair, _NEAREST, extra=0)
        return terms + credit * (finer - terms)

    def _best_view(self, means: Floats, seed: int) -> tuple[Floats, Floats, Mask]:
        """Return the view that adds most, the share of its gain to take, and if it is by level."""
        views = np.maximum([self._nearest, self._by_level(means, seed)], means)
        evidence = np.array([views[0] - means, _evidence_by_level(views[1], means)])
        credits = _credit(evidence, self.sizes)
        best = np.argmax(credits * (views - means), axis=0), np.arange(len(means))
        return views[best], credits[best], best[0] == 1

    def _by_level(self, means: Floats, seed: int) -> Floats:
        """Return the estimates with levels as classes, where they may gain."""
        scores = np.full(len(means), -np.inf)
        for side in (0, 1):
            if len(chosen := np.flatnonzero(self._is_blurred & (self._coarser == side))):
                columns = self._sides[1 - side], self._sides[side]
                pairs = self._pairs[chosen][:, [1 - side, side]]
                quick = class_scores(*columns, pairs, _CLASSMATES, None)[0]
                # That may be too high, so a gain is estimated again with care.
                gains = _credit(_evidence_by_level(quick, means[chosen]), self.sizes[chosen]) > 0
                if gains.any():
                    careful = class_scores(*columns, pairs[gains], _CLASSMATES, seed)[0]
                    scores[chosen[gains]] = careful
        return scores


def _describe(columns: Columns, which: Ints) -> tuple[Floats, Mask, Mask]:
    """Return the rows to a level, whether ties are heavy, and whether boxes then blur them."""
    n_present = columns.count_present()
    rows_to_a_level = n_present / np.maximum(columns.levels.max(axis=1) + 1, 1)
    is_heavy = (rows_to_a_level >= _HEAVY) & (np.bincount(which, minlength=len(columns)) > 0)
    is_blurred = is_heavy.copy()
    for j in np.flatnonzero(is_heavy):
        counts, n = np.bincount(columns.levels[j] + 1)[1:], n_present[j]
        is_heavy[j] = np.count_nonzero(counts == 1) <= _LONE_SHARE * n
        is_blurred[j] = is_heavy[j] and counts @ (counts < _RESOLVED * n**0.5) > _FEW_ROWS * n
    return rows_to_a_level[which], is_heavy[which], is_blurred[which]


def _evidence_by_level(scores: Floats, means: Floats) -> Floats:
    """Once this view is clear of luck, taking it risks only noise, so half the gain will do."""
    return np.minimum(scores - np.minimum(means, 0), 2 * (scores - means))


def _credit(gains: Floats, sizes: Ints) -> Floats:
    """Return the share of a gain to take. It rises from 0 without a jump, so a score is steady."""
    luck = _BIAS + _NOISE / np.sqrt(np.maximum(sizes, 1))
    return np.clip(2 * (gains / luck - 0.75), 0, 1)
