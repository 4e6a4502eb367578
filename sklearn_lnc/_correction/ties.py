"""Tied columns, whose levels may each tell something that a box across several of them blurs.

Two views are finer than KSG's: the nearest neighbour alone, and the levels of the coarser column
as classes. Each is about zero on independent columns. Neither depends on k, so one is taken only if
it beats small boxes too. Otherwise it would overrule every large k.
"""

from dataclasses import replace

import numpy as np

from .. import _kernels
from .._columns.prepared import Columns
from .._formulas.chance import chance_score
from .._formulas.ksg import rank_terms
from .._typing import Floats, Ints, Mask
from .classes import class_scores
from .screen import COARSE_BOUND, screen_pairs

_NEAREST = 2  # the bound of a box that holds one neighbour
_CLASSMATES = 3  # the neighbours that a row seeks within its level
_BIAS = 0.03  # nats, that a finer view may gain on independent columns
_VIEW_ERRORS = 3  # and so many standard errors more; together they are the chance level
_FIRST_CREDIT, _WHOLE_CREDIT = 0.75, 1.25  # of that level, between which a gain comes to count
_THIN_GAIN = 0.3  # half of what the nearest neighbour adds on a curve that is too thin for it
_COMMON = 1.2  # rows to a level, at which a third of the rows have a tie
# Ties count as classes gradually: from the first to the second number of rows to a level, and of
# the share of rows that stand alone. Past the second they are heavy. The levels then show all that
# there is, and flattening would gain nothing.
_HEAVY, _LONE_SHARE = (1.5, 3), (0.3, 0.1)
# A level of so many times the root of the rows is wider than a box, so KSG sees it as a class.
_RESOLVED, _FEW_ROWS = 3, 0.03  # and a smaller share of the rows cannot move a score

# The same numbers, as the compiled pass takes them.
TIE_RULES = {
    "classmates": _CLASSMATES,
    "bias": _BIAS,
    "view_error": chance_score(1, _VIEW_ERRORS),
    "first_credit": _FIRST_CREDIT,
    "whole_credit": _WHOLE_CREDIT,
    "thin_gain": _THIN_GAIN,
    "common": _COMMON,
    "least_heavy": _HEAVY[0],
    "whole_heavy": _HEAVY[1],
    "most_lone_share": _LONE_SHARE[0],
    "least_lone_share": _LONE_SHARE[1],
    "resolved": _RESOLVED,
    "few_rows": _FEW_ROWS,
}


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
        n_present, n_levels, n_alone, n_narrow = np.array(
            [
                _kernels.describe_levels(side.levels, pairs[:, i], _RESOLVED)
                for i, side in enumerate(self._sides)
            ]
        ).swapaxes(0, 1)
        rows_to_a_level = heeds_ties * n_present / np.maximum(n_levels, 1)
        lone_shares = n_alone / np.maximum(n_present, 1)
        heaviness = _ramp(rows_to_a_level, *_HEAVY) * _ramp(lone_shares, *_LONE_SHARE)
        is_heavy = heaviness == 1
        self._coarser = (rows_to_a_level * heaviness).argmax(axis=0)
        narrow_shares = n_narrow / np.maximum(n_present, 1)
        self._weight_of_levels = self._coarser.choose(heaviness * (narrow_shares > _FEW_ROWS))
        self._is_blurred = self._weight_of_levels > 0
        most = np.maximum(*rows_to_a_level)

        is_common, is_tied = most >= _COMMON, most > 1
        is_plain = np.minimum(*n_levels) == first.n_rows  # so that flattening alone corrects it
        found = screen_pairs(
            first, second, pairs, bound, n_threads, is_common, any(is_tied.tolist()), is_plain
        )
        self.means, self.sizes, self.smoothness = found.means, found.sizes, found.smoothness
        self._fine = found.fine
        is_judged = is_common & found.is_dependent
        self._has_nearest = is_judged | (found.is_thin & is_tied)
        self._nearest = np.where(self._has_nearest, found.nearest, -np.inf)
        # Beside a point mass, only the other rows can gain.
        least_gain = _THIN_GAIN * np.maximum(np.minimum(*narrow_shares), _FEW_ROWS)
        is_judged &= (self.sizes < 4 * COARSE_BOUND) | (found.nearest - found.fine > least_gain)
        self.is_thin = (found.is_thin | is_judged) & ~(is_heavy[0] | is_heavy[1])

    def raised_means(self, means: Floats, seed: int) -> Floats:
        if not np.count_nonzero(self._is_blurred | self._has_nearest):
            return means
        to_beat = np.maximum(means, self._fine)
        finer, credit, _ = self._best_view(to_beat, seed)
        return means + credit * (finer - means)

    def raised_terms(self, pair: Columns, terms: Floats, seed: int) -> Floats:
        """Do the same row by row, for the one pair that was screened."""
        n = pair.n_fitted
        mean = terms[:n].mean(keepdims=True)
        to_beat = np.maximum(mean, self._fine)
        (score,), (credit,), (is_by_level,) = self._best_view(to_beat, seed)
        if not credit:
            return terms
        if is_by_level:
            finer = rank_terms(
                replace(pair, discrete=np.arange(2) == self._coarser[0]), _CLASSMATES + 1
            )
            shift = score - finer[:n].mean()
            finer[:n] += shift
            finer[n:] += min(shift, 0)  # new rows must earn any gain themselves
        else:
            finer = rank_terms(pair, _NEAREST, extra=0)
        return terms + credit * (finer - terms)

    def _best_view(self, means: Floats, seed: int) -> tuple[Floats, Floats, Mask]:
        """Return the view that adds most, the share of its gain to take, and if it is by level."""
        chance_level = _BIAS + chance_score(self.sizes, _VIEW_ERRORS)
        nearest = np.maximum(self._nearest, means)
        by_level = np.maximum(self._by_level(means, chance_level, seed), means)
        credits = _credit(
            np.array([nearest - means, _evidence_by_level(by_level, means)]), chance_level
        )
        credits[1] *= self._weight_of_levels
        best = credits[1] * (by_level - means) > credits[0] * (nearest - means)
        return np.where(best, by_level, nearest), np.where(best, credits[1], credits[0]), best

    def _by_level(self, means: Floats, chance_level: Floats, seed: int) -> Floats:
        """Return the estimates with levels as classes, where they may gain."""
        scores = np.full(len(means), -np.inf)
        for side in (0, 1):
            if len(chosen := (self._is_blurred & (self._coarser == side)).nonzero()[0]):
                columns = self._sides[1 - side], self._sides[side]
                pairs = self._pairs[chosen, :: 2 * side - 1]
                quick = class_scores(*columns, pairs, _CLASSMATES, None)[0]
                # That may be too high, so a gain is estimated again with care.
                evidence = _evidence_by_level(quick, means[chosen])
                gains = evidence > _FIRST_CREDIT * chance_level[chosen]
                if np.count_nonzero(gains):
                    known = quick[gains]
                    careful, _ = class_scores(*columns, pairs[gains], _CLASSMATES, seed, known)
                    scores[chosen[gains]] = careful
        return scores


def _ramp(values: Floats, at_zero: float, at_one: float) -> Floats:
    return np.minimum(np.maximum((values - at_zero) / (at_one - at_zero), 0), 1)


def _evidence_by_level(scores: Floats, means: Floats) -> Floats:
    """Once this view is clear of chance, taking it risks only noise, so half the gain will do."""
    return np.minimum(scores - np.minimum(means, 0), 2 * (scores - means))


def _credit(gains: Floats, chance_level: Floats) -> Floats:
    """Return the share of a gain to take. It rises from 0 without a jump, so a score is steady."""
    return _ramp(gains / chance_level, _FIRST_CREDIT, _WHOLE_CREDIT)
