"""Conditional information, given as much of the condition as neighbours can afford.

A summary of the condition is no bound: what it leaves out passes for dependence. So the models
of both sides are taken out, and an error counts only as far as both make it.
"""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._correction.screen import exceeds_chance
from .._formulas.search import Search
from .._summaries.candidates import Candidates
from .._summaries.folds import fitting
from .._summaries.stepwise import Stepwise
from .._summaries.terms import MAX_INDICATORS, as_columns, leading, normal_scores, standardised
from .._typing import Floats, Ints
from .adjustment import Adjusted, adjust, beside_groups
from .blocks import block_information
from .groups import LARGE_GROUP, are_too_small, typical_size, within_small_groups
from .predictions import MIN_ROWS, Predictor, distinct_columns, fitting_order
from .scoring import Scorer

SMALL_GROUPS = (
    "The groups in Z are too small to tell what holds within them, so dependence will be missed. "
    "Merge groups, or supply more rows of each."
)
UNEXPLAINED = (
    "Z drives both sides in a way that no model here follows, so the value may be too high. "
    "Supply more rows, or fewer columns of Z."
)
_NARROW = 2  # columns of a condition that neighbours handle as they are
_MOST_BLUR = 1.4  # the factor by which they then fall short, at worst
_FEW = 4  # columns of a block that are all worth a full model
_STRONG = 1.0  # nats; past them the errors of two models hide more than a difference does
_ALIKE = 0.98  # a correlation of normal scores at which a second summary adds nothing
_SHARED_ERROR = 0.2  # a correlation between neighbours' residuals; it stands for 0.02 nats
_CHECKED_ROWS = 5000


def conditional_information(
    x: Columns, y: Columns, z: Columns, scorer: Scorer
) -> tuple[float, set[str]]:
    """Return the default estimate of I(x; y given z), and any doubts about it."""
    if not len(x) or not len(y) or not len(z):
        return block_information(x, y, scorer), set()
    order = fitting_order(Columns.join([x, y, z]), scorer.method.seed)
    x, y, z = (each[distinct_columns(each)].take_rows(order) for each in (x, y, z))
    x, y = (x, y) if len(x) >= len(y) else (y, x)
    with fitting(scorer.method.n_threads):
        condition = Condition(y, z, scorer)
        return condition.information(x), condition.doubts


class Condition:
    """A target and a condition in ``fitting_order``, with the work that all features share."""

    def __init__(self, y: Columns, z: Columns, scorer: Scorer) -> None:
        self.y, self.z, self.doubts = y, z, set[str]()
        self._scorer, self._method, self._n = scorer, scorer.method, y.n_rows
        self.groups, self.rest = _small_groups(z)

    @property
    def is_narrow(self) -> bool:
        return self._is_narrow(self.z) or self._n < MIN_ROWS

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self.rest)

    @cached_property
    def target(self) -> list[Adjusted]:
        return self.adjust(self.y)

    @cached_property
    def target_beside_groups(self) -> Columns:
        return self._beside_groups(self.y)

    def prepare(self) -> None:
        """Do the shared work now, before the features are handed out."""
        if self.groups is not None:
            _ = self.target_beside_groups
        elif not self.is_narrow or (self.z.n_numeric and self._n >= MIN_ROWS):
            _ = self.target

    def afresh(self) -> "Condition":
        """Return a copy that shares the work done so far, and collects doubts of its own."""
        other = copy(self)
        other.doubts = set()
        return other

    def information(self, x: Columns, adjusted: Adjusted | None = None) -> float:
        """``adjusted`` is what ``adjust`` gave for a single column, if it has been called."""
        is_pair = len(x) == len(self.y) == 1
        if self.groups is not None:
            return self._in_groups(x, self.groups)
        if self._n < MIN_ROWS or (is_pair and self.is_narrow and not self.z.n_numeric):
            return self._scorer.mean(x, self.y, self.z)
        if is_pair and self.is_narrow:
            return self._given_few(x, self.z, lambda: adjusted or self.adjust(x)[0])
        if is_pair:
            found = self._of_pair(x, adjusted or self.adjust(x)[0], self.target[0])
        else:
            found = self._of_blocks(x)
        if found > _STRONG and not (is_pair and self.doubts):
            whole = block_information(Columns.join([x, self.z]), self.y, self._scorer)
            found = max(found, whole - self._told_by_condition)
        return found

    @cached_property
    def _told_by_condition(self) -> float:
        return block_information(self.z, self.y, self._scorer)

    def _is_narrow(self, z: Columns) -> bool:
        cells = number_cells(z.levels[z.discrete])
        has_room = not z.discrete.any() or typical_size(cells) >= LARGE_GROUP
        return z.n_numeric <= _NARROW and has_room

    def adjust(self, block: Columns) -> list[Adjusted]:
        is_quick = len(block) > _FEW
        return [
            adjust(block[j], self.candidates, self._method, is_quick) for j in range(len(block))
        ]

    def _beside_groups(self, block: Columns) -> Columns:
        if not len(self.rest) or self.groups is None or self._n < MIN_ROWS:
            return block
        shared = self.candidates, self.groups, self._method
        return Columns.join([beside_groups(block[j], *shared) for j in range(len(block))])

    def _in_groups(self, x: Columns, groups: Ints) -> float:
        both = Columns.join([x, self.y])
        if are_too_small(groups, not both.discrete.any()):
            self.doubts.add(SMALL_GROUPS)
        if both.discrete.all():
            return self._scorer.mean(x, self.y, self.z)
        x = self._beside_groups(x)
        return within_small_groups(x, self.target_beside_groups, groups, self._scorer)

    def _given_few(self, column: Columns, z: Columns, adjusted: Callable[[], Adjusted]) -> float:
        """Condition on the columns themselves, which is safe, and let residuals undo the blur."""
        found = self._scorer.mean(column, self.y, z)
        if not exceeds_chance(found, self._n) or not z.n_numeric:
            return found
        x, y = adjusted(), self.target[0]
        sharper = self._of_residuals(x, y, self._link(x, y)[1])
        return max(found, min(sharper, found * _MOST_BLUR))

    def _of_pair(self, column: Columns, x: Adjusted, y: Adjusted) -> float:
        scores, link = self._link(x, y)
        if x.picks is not None and y.picks is not None:
            linked = {j for columns, _ in link.accepted for j in columns}
            picked = self.z[sorted({*x.picks, *y.picks, *linked})]
            if len(picked) <= 1 and self._is_narrow(picked):
                return self._given_few(column, picked, lambda: x)
            self._check_neighbours(scores, sorted({*x.picks, *y.picks}))
        return self._of_residuals(x, y, link)

    def _link(self, x: Adjusted, y: Adjusted) -> tuple[Floats, Stepwise]:
        """The condition may also change how the two go together, as in an exclusive or."""
        scores = normal_scores(as_columns(np.array([x.unexplained, y.unexplained]), self._n))
        product = as_columns(scores[:1] * scores[1:], self._n)
        return scores, Predictor(self.candidates, product, self._method, True).search

    def _of_residuals(self, x: Adjusted, y: Adjusted, link: Stepwise) -> float:
        parts = [y.summary, x.summary, link.fit.prediction[: bool(link.accepted)]]
        blocks = x.column, y.column, self._distinct(parts)
        # Summaries are often thin curves of each other, which are slow to flatten for no gain.
        plain = replace(self._scorer, method=replace(self._method, corrected=False)).mean(*blocks)
        return plain if plain < _STRONG / 2 else self._scorer.mean(*blocks)

    def _of_blocks(self, x: Columns) -> float:
        """Return what the residuals of x add to a summary of the condition."""
        if len(x) > _FEW and len(self.y) == 1:
            both = Candidates(Columns.join([x, self.z]))
            predictor = Predictor(both, self.y, self._method, True)
            if "linear" not in predictor.ladder.errors:
                x = x[sorted(j for j in predictor.search.picks if j < len(x))]
            if not len(x):
                return 0.0
        y = Columns.join([each.column for each in self.target])
        summary = self._distinct([each.summary for each in self.target])
        whole = Columns.join([*(each.column for each in self.adjust(x)), summary])
        found = block_information(whole, y, self._scorer)
        found -= block_information(summary, y, self._scorer)
        if self.is_narrow and len(x) + len(y) <= _FEW:
            return max(found, self._scorer.mean(x, self.y, self.z))
        return found

    def _distinct(self, parts: Sequence[Floats]) -> Columns:
        summaries = as_columns(np.concatenate(parts), self._n)
        if len(summaries) < 2:
            return summaries
        scores = normal_scores(summaries)
        is_alike = np.abs(scores @ scores.T) > _ALIKE * self._n
        return summaries[~np.tril(is_alike, -1).any(axis=1)]

    def _check_neighbours(self, residuals: Floats, picks: list[int]) -> None:
        """If one residual follows the other's at neighbouring rows, both models missed the same."""
        if picks:
            n = min(self._n, _CHECKED_ROWS)
            points = standardised(leading(self.candidates.stacked(picks, 0), self._n, 8), self._n)
            search = Search(points[:, :n], n)
            near = search.summarise(1, lambda _, __, rows: residuals[1, rows[:, 0]])
            if abs(np.mean(residuals[0, :n] * near)) > max(_SHARED_ERROR, 4 / np.sqrt(n)):
                self.doubts.add(UNEXPLAINED)


def _small_groups(z: Columns) -> tuple[Ints | None, Columns]:
    """Split off the labels that make groups too small for neighbours and too many for a model."""
    is_group = z.discrete & (z.levels.max(axis=1) >= MAX_INDICATORS)
    if len(z) == 1 or (z.discrete.all() and z.n_rows < MIN_ROWS):
        is_group = z.discrete
    groups = number_cells(z.levels[is_group])
    if is_group.any() and typical_size(groups) < LARGE_GROUP:
        return groups, z[~is_group]
    return None, z
