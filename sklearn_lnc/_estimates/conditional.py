"""Conditional information, given as much of the condition as neighbours can afford.

Taking any function of Z out of x or y changes nothing, and leaves neighbours less to resolve. A
summary of Z is no bound: what it leaves out passes for dependence, as far as both models miss it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._correction.screen import exceeds_chance
from .._regression.basis import as_columns, leading, normal_scores
from .._regression.crossfit import (
    MIN_ROWS,
    MISFIT,
    CrossFit,
    Predictors,
    distinct_columns,
    fitting_order,
)
from .._threads import fitting
from .._typing import Floats
from .groups import (
    LARGE_GROUP,
    are_too_small,
    beside_groups,
    small_groups,
    typical_size,
    within_small_groups,
)
from .joint import joint_information
from .scoring import Scorer

SMALL_GROUPS = (
    "The groups in Z are too small to tell what holds within them, so dependence will be missed. "
    "Merge groups, or supply more rows of each."
)
UNEXPLAINED = (
    "Z drives both sides in a way that no model here follows, so the value may be too high. "
    "Supply more rows, or fewer columns of Z."
)
_NARROW = 2  # numeric columns of a condition that neighbours handle as they are
_FEW = 4  # columns of a block that are all worth a full model
_STRONG = 1.0  # nats; past them the errors of two models hide more than a difference does
_ALIKE = 0.98  # a correlation of normal scores at which a second summary adds nothing
_SHARED_ERROR = 0.2  # a correlation between neighbours' errors; it stands for 0.02 nats
_CLEAR = 4.5  # standard errors, so that no feature of a wide table is doubted by chance
_CLASS_DIRECTIONS = 2  # of a label's predicted shares, that neighbours can afford
_POINT_MASS = 0.1  # the share of rows on one value, past which a residual would betray the fit


class Conditional(NamedTuple):
    value: float
    doubt: str = ""


def conditional_information(x: Columns, y: Columns, z: Columns, scorer: Scorer) -> Conditional:
    """Return the default estimate of I(x; y given z)."""
    if not len(x) or not len(y) or not len(z):
        return Conditional(joint_information(x, y, scorer))
    order = fitting_order(Columns.join([x, y, z]), scorer.method.seed)
    x, y, z = (each[distinct_columns(each)].take_rows(order) for each in (x, y, z))
    x, y = (x, y) if len(x) >= len(y) else (y, x)
    with fitting(scorer.method.n_threads):
        condition = Condition(y, z, scorer)
        return condition.information(condition.side(x))


def has_point_mass(column: Columns) -> bool:
    return bool(column.discrete[0] or column.level_counts(0).max() > _POINT_MASS * column.n_fitted)


class Side:
    """A block, and what the condition explains of it. No model is fitted before it is needed."""

    def __init__(self, columns: Columns, predictors: Predictors | None) -> None:
        self.columns, self._predictors, self._n = columns, predictors, columns.n_rows
        self._models: list[CrossFit] = []

    @property
    def models(self) -> list[CrossFit]:
        # Before Python 3.12, a cached_property would make the threads of all features queue.
        if self._predictors is not None and not self._models:
            size = len(self.columns)
            self._models = [
                CrossFit(self._predictors, self.columns[j], size > _FEW) for j in range(size)
            ]
        return self._models

    @cached_property
    def is_loose(self) -> bool:
        """Whether neighbours in Z leave most of one column unknown, so that they blur nothing."""
        assert self._predictors is not None
        everyone = list(range(len(self._predictors.columns)))
        agreement = self._predictors.misfit(self.columns.values, everyone)
        return bool(self.columns.discrete[0]) or agreement < MISFIT

    @cached_property
    def residuals(self) -> Columns:
        """Errors in units of their predicted scale. A column with a point mass stays as it is."""
        found = [self.columns[j] for j in range(len(self.columns))]
        for j, model in enumerate(self.models):
            if model.is_informative and not has_point_mass(found[j]):
                scale = 1 if model.log_scale is None else np.exp(model.log_scale)
                found[j] = as_columns(model.residual / scale, self._n)
        return Columns.join(found)

    @cached_property
    def summary(self) -> Floats:
        """All that the condition seems to tell of the block."""
        found: list[Floats] = [np.zeros((0, self._n))]
        for j, model in enumerate(self.models):
            if model.is_informative:
                found.append(leading(model.mean, self._n, _CLASS_DIRECTIONS))
            is_left = has_point_mass(self.columns[j]) or not model.is_informative
            if is_left and model.log_scale is not None:
                found.append(model.log_scale)
        return np.concatenate(found)


class Condition:
    """A target and a condition in ``fitting_order``, with the work that all features share."""

    def __init__(self, y: Columns, z: Columns, scorer: Scorer) -> None:
        self.z, self._scorer, self._n = z, scorer, y.n_rows
        self.groups, rest = small_groups(z)
        self.predictors = Predictors(rest) if len(rest) and self._n >= MIN_ROWS else None
        self.y = self.side(y)

    def side(self, columns: Columns) -> Side:
        return Side(columns, self.predictors)

    def information(self, x: Side) -> Conditional:
        """Take the first route that applies, in the order of the manual's table."""
        z, y, scorer = self.z, self.y, self._scorer
        is_pair = len(x.columns) == len(y.columns) == 1
        if self.groups is not None:
            return self._in_groups(x.columns)
        are_labels = not (x.columns.n_numeric or y.columns.n_numeric or z.n_numeric)
        if self.predictors is None or (are_labels and _is_narrow(z)):
            return Conditional(scorer.mean(x.columns, y.columns, z))
        if is_pair and _is_narrow(z) and x.is_loose and y.is_loose:
            plain = scorer.plain.mean(x.columns, y.columns, z)
            if not exceeds_chance(plain, self._n):
                return Conditional(plain)
        found = self._of_pair(x) if is_pair else Conditional(self._of_blocks(x))
        if found.value > _STRONG and not found.doubt:
            whole = joint_information(Columns.join([x.columns, z]), y.columns, scorer)
            return Conditional(max(found.value, whole - self._told_by_condition))
        return found

    @cached_property
    def _told_by_condition(self) -> float:
        return joint_information(self.z, self.y.columns, self._scorer)

    @cached_property
    def _target_beside_groups(self) -> Columns:
        return beside_groups(self.y.columns, self.predictors, self.groups)

    def _in_groups(self, x: Columns) -> Conditional:
        assert self.groups is not None
        both = Columns.join([x, self.y.columns])
        doubt = SMALL_GROUPS * are_too_small(self.groups, not both.discrete.any())
        if both.discrete.all():
            return Conditional(self._scorer.mean(x, self.y.columns, self.z), doubt)
        sides = beside_groups(x, self.predictors, self.groups), self._target_beside_groups
        return Conditional(within_small_groups(*sides, self.groups, self._scorer), doubt)

    def _of_pair(self, x: Side) -> Conditional:
        """Condition on the columns that matter if they are few, and else on the predictions."""
        assert self.predictors is not None
        y, n, scorer = self.y, self._n, self._scorer
        models = [*x.models, *y.models]
        errors = normal_scores(np.concatenate([leading(m.residual, n, 1) for m in models]), n)
        # The condition may also change how the two go together, as in an exclusive or.
        link = CrossFit(self.predictors, as_columns(errors[:1] * errors[1:], n), True)
        support = sorted({j for each in [*models, link] for j in each.support})
        z = self.z[support]
        if _is_narrow(z) and not z.n_numeric:
            return Conditional(_within_cells(x.columns, y.columns, z, scorer))
        summaries = _distinct([y.summary, x.summary, link.mean[: link.is_informative]], n)
        if not _is_narrow(z):
            near = self.predictors.neighbours(support)
            shared = errors[0, : len(near)] * errors[1, near]
            chance = _CLEAR * shared.std() / np.sqrt(len(near))
            doubt = UNEXPLAINED * bool(abs(shared.mean()) > max(_SHARED_ERROR, chance))
            return Conditional(scorer.plain.mean(x.residuals, y.residuals, summaries), doubt)
        misfits = np.array([self.predictors.misfit(each.residual, support) for each in models])
        is_enough = len(summaries) < z.n_numeric and misfits.min() < _SHARED_ERROR / 2
        found = [scorer.plain.mean(x.residuals, y.residuals, summaries if is_enough else z)]
        # Where an error is still a curve of Z, or the pair is thin in places, flattening sees more.
        misfits *= [each.is_thin for each in models]
        is_uneven = link.is_informative or all(each.is_thin for each in models)
        if misfits.max() > _SHARED_ERROR or (is_uneven and found[0] > _STRONG / 2):
            found.append(scorer.mean(x.columns, y.columns, z))
        # Two such errors would pass for dependence.
        return Conditional(found[-1] if misfits.min() > MISFIT else max(found))

    def _of_blocks(self, x: Side) -> float:
        """Return what the residuals of x add to a summary of the condition."""
        y, scorer, size = self.y, self._scorer, len(x.columns)
        if size > _FEW and len(y.columns) == 1:
            model = CrossFit(Predictors(Columns.join([x.columns, self.z])), y.columns, True)
            if not (used := [j for j in model.support if j < size]):
                return 0.0
            x = self.side(x.columns[used])
        summary = _distinct([y.summary], self._n)
        found = joint_information(Columns.join([x.residuals, summary]), y.residuals, scorer)
        found -= joint_information(summary, y.residuals, scorer)
        if _is_narrow(self.z) and len(x.columns) + len(y.columns) <= _FEW:
            return max(found, scorer.plain.mean(x.residuals, y.residuals, self.z))
        return found


def _within_cells(x: Columns, y: Columns, labels: Columns, scorer: Scorer) -> float:
    """Average the pair's own estimate over the combinations of some labels."""
    cells, total = number_cells(labels.levels), 0.0
    for rows in np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))):
        pair = x.take_rows(rows), y.take_rows(rows)
        if len(rows) > 2 * scorer.method.k and all(each.levels.any() for each in pair):
            total += len(rows) * scorer.mean(*pair)
    return total / len(cells)


def _is_narrow(z: Columns) -> bool:
    cells = number_cells(z.levels[z.discrete])
    return z.n_numeric <= _NARROW and typical_size(cells) >= min(LARGE_GROUP, z.n_rows)


def _distinct(parts: list[Floats], n: int) -> Columns:
    summaries = np.concatenate(parts)
    scores = normal_scores(summaries, n) if len(summaries) else summaries
    is_alike = np.abs(scores @ scores.T) > _ALIKE * n
    return as_columns(summaries[~np.tril(is_alike, -1).any(axis=1)], n)
