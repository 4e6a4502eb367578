"""Boosted trees propose and prune picks, where the target is a rough function of a few columns.

The basis sees curves and products, and trees see more. Trees that go on from those of the picks
*propose* further candidates. Then one candidate after another is dropped, each time the one whose
loss costs least on held-out rows. That is backward elimination (Guyon et al., 2002).
"""

import heapq
from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._columns.repeats import Repeats, units_named_by
from .._columns.splits import Split, independent_blocks, own_splits, standard_errors
from .._input.sampling import Sampling
from .._regression.basis import as_columns
from .._regression.boosting import FewTrees, bins_of
from .._regression.candidates import FEW_LABELS
from .._regression.model import Aspect
from .._regression.one_column import held_out_means
from .._regression.residualizer import group_means
from .._regression.ridge import least_squares
from .._typing import Floats, Ints, Raw
from .criteria import Conditional, Criterion
from .targets import Sample

N_RANKED = 20  # of the first picks, that trees put in order for all smaller counts at once
# On fewer rows, or with fewer to a candidate, trees propose noise and cannot tell that they do.
_FEWEST_ROWS, _ROWS_TO_A_CANDIDATE = 1000, 25
_GROWN_ROWS = 15_000  # over all folds, for each set of columns; a long table uses fewer folds
_N_FOLDS, _N_TREES, _MOST_BINS = 3, 30, 64
_MOST_TARGETS = 8  # directions of a target of several classes or columns; the work grows with them
_MOST_CANDIDATES = 100  # besides the picks, by their own scores
_MOST_PROPOSED = 10
_MOST_REFITTED = 24  # of a set, the least important; the others are unlikely to be dropped first
# The weight of a plane's error beside the trees'. A small gain for trees is then not bought with a
# large loss for a linear model, as when a date replaces the seasonal price.
_OF_A_PLANE = 0.05
_CLEARLY = 1  # standard error, as in the usual rule for preferring the simpler of two models


def have_room_for_trees(criterion: Criterion) -> bool:
    """Trees serve "cmi" alone, and only if a number of picks is asked for."""
    n_rows = criterion.search.n_rows
    is_long = n_rows >= max(_FEWEST_ROWS, _ROWS_TO_A_CANDIDATE * len(criterion.members))
    n_free = len(criterion.picks) - len(criterion.forced)
    return type(criterion) is Conditional and not criterion.must_test and is_long and n_free > 0


def improve_by_trees(criterion: Criterion) -> None:
    """Change over to the trees' picks, as many as before, if they are clearly better."""
    picks = list(criterion.picks)
    if not have_room_for_trees(criterion) or len(picks) >= criterion.marginal.is_usable.sum():
        return
    judge = TreeJudge(criterion)
    by_trees = judge.ranked([*picks, *judge.proposed(picks)], len(picks))[: len(picks)]
    if set(by_trees) != set(picks) and judge.is_clearly_better(by_trees, picks):
        criterion.keep_only(by_trees)


def order_by_trees(criterion: Criterion) -> list[int]:
    """Return the picks and the trees' proposals, the best first. Late picks keep their order."""
    picks = list(criterion.picks)
    if not have_room_for_trees(criterion):
        return picks
    judge, first = TreeJudge(criterion), picks[: N_RANKED + len(criterion.forced)]
    ranked = judge.ranked([*first, *judge.proposed(first)], max(len(criterion.forced), 1))
    return list(dict.fromkeys(ranked + picks))


def _with_named_units(sample: Sample) -> Sampling:
    """Take the units that a repeated measurement names for groups, if they have moved any score.

    Trees would otherwise gain by learning each customer from a few coarse attributes together.
    """
    by_effect = np.argsort(-sample.design_effects, kind="stable")[:_MOST_CANDIDATES]
    affected = by_effect[sample.design_effects[by_effect] > 1]
    if not (len(affected) and sample.sampling.is_independent):
        return sample.sampling
    columns = Columns.join([Columns.of(sample.features[affected].loaded()), sample.y])
    weights = Repeats.of(columns).weights
    if not weights.any():  # the repeats of a long table may not show in its sample
        return sample.sampling
    units = units_named_by(columns[weights.argmax()], sample.y, sample.method.seed)
    return sample.sampling._replace(groups=units)


class TreeJudge:
    """Judges sets of candidates by the held-out squared error of boosted trees, and of a plane."""

    def __init__(self, criterion: Criterion) -> None:
        sample, marginal = criterion.sample, criterion.marginal
        self._rng = np.random.default_rng(sample.method.seed)
        # Squared error cannot see what a pick tells of the spread or the shape, so such picks stay.
        beyond_the_mean = [
            j for j, step in criterion.steps.items() if step.aspect is not Aspect.MEAN
        ]
        self._staying = {*criterion.forced, *beyond_the_mean}
        # Trees take no weights, so weighted rows are drawn in proportion to theirs.
        is_weighted = sample.target.weights is not None
        rows = sample.population if is_weighted else self._rng.permutation(sample.y.n_rows)
        rows = np.sort(rows[:_GROWN_ROWS])
        sampling = _with_named_units(sample).take(rows)
        splits = own_splits(
            min(_N_FOLDS, len(rows)), sample.y.take_rows(rows), sampling, sample.method.seed
        )
        used = splits[: max(_GROWN_ROWS // len(rows), 1)]
        self._folds = [np.isin(np.arange(len(rows)), split.train) for split in used]
        self._blocks = independent_blocks(sampling)[np.concatenate([each.test for each in used])]

        null = sample.target.new_fit()
        self._target = np.ascontiguousarray(null.unweighted(null.residual)[:_MOST_TARGETS, rows].T)
        # The folds hold out the units of one column only, so trees could learn those of another.
        names_units = np.array([sample.design_effects[own].max() > 1 for own in criterion.members])
        is_open = marginal.is_usable & ~names_units
        usable = [j for j in marginal.by_score if is_open[j]][:_MOST_CANDIDATES]
        self._bins = {
            j: self._bins_of(criterion, j, rows, splits) for j in [*criterion.picks, *usable]
        }
        candidates = criterion.search.candidates
        self._lines = {j: candidates.terms([j], 0).values[:, rows] for j in self._bins}
        self._errors: dict[frozenset[int], Floats] = {}

    def proposed(self, picks: list[int]) -> list[int]:
        """List the other candidates that help trees which go on from those of the picks."""
        everything = list(self._bins)
        residuals = [trees.residual for trees in self._grown(picks)]
        importances = self._importances(everything, residuals)
        others = [j for j in everything if j not in picks and importances[j] > 0]
        return sorted(others, key=importances.__getitem__, reverse=True)[:_MOST_PROPOSED]

    def ranked(self, pool: list[int], n_kept: int) -> list[int]:
        """Drop all but so many. Return those, and then the dropped ones, the last dropped first.

        To drop a candidate seldom gets cheaper as others go. So only the cheapest cost is measured
        again, until it is still the cheapest (lazy evaluation: Minoux, 1978).
        """
        if len(pool) <= n_kept:
            return pool
        kept, dropped = list(pool), list[int]()
        importances = self._importances(pool, [self._target] * len(self._folds))
        free = sorted(set(pool) - self._staying, key=importances.__getitem__)
        # Each entry has a cost, the number of drops before it was measured, and the candidate.
        # Until a cost is measured, the importance stands in for it, and the weakest come first.
        queue = [
            (-np.inf if i < _MOST_REFITTED else importances[j], -1, j) for i, j in enumerate(free)
        ]
        heapq.heapify(queue)
        while len(kept) > n_kept and queue:
            _, n_before, j = heapq.heappop(queue)
            rest = [other for other in kept if other != j]
            if n_before == len(dropped):
                kept, dropped = rest, [j, *dropped]
            else:
                cost = self._held_out_errors(rest).mean() - self._held_out_errors(kept).mean()
                heapq.heappush(queue, (cost, len(dropped), j))
        return kept + dropped

    def is_clearly_better(self, new: list[int], old: list[int]) -> bool:
        gains = self._held_out_errors(old) - self._held_out_errors(new)
        error = standard_errors(gains[None], np.ones(len(gains)), self._blocks)[0]
        return bool(gains.mean() > _CLEARLY * error)

    def _held_out_errors(self, candidates: list[int]) -> Floats:
        """Return the squared error of each held-out row."""
        if (key := frozenset(candidates)) not in self._errors:
            self._grown(candidates)
        return self._errors[key]

    def _grown(self, candidates: list[int]) -> list[FewTrees]:
        bins = np.hstack([self._bins[j] for j in sorted(candidates)])
        found = [FewTrees.grow(bins, self._target, is_seen, _N_TREES) for is_seen in self._folds]
        design = np.vstack([np.ones(len(bins)), *(self._lines[j] for j in sorted(candidates))])
        errors = []
        for trees, is_seen in zip(found, self._folds):
            slopes = least_squares(design[:, is_seen], self._target[is_seen].T)
            of_plane = self._target[~is_seen] - (slopes @ design[:, ~is_seen]).T
            errors.append(trees.residual[~is_seen] ** 2 + _OF_A_PLANE * of_plane**2)
        self._errors[frozenset(candidates)] = np.concatenate(errors).sum(axis=1)
        return found

    def _importances(self, candidates: list[int], targets: list[Floats]) -> dict[int, float]:
        """Return the rise in held-out error when each candidate is shuffled (Breiman, 2001)."""
        bins = np.hstack([self._bins[j] for j in candidates])
        owners = np.repeat(candidates, [self._bins[j].shape[1] for j in candidates])
        rises = dict.fromkeys(candidates, 0.0)
        for is_seen, target in zip(self._folds, targets):
            trees, held_out = FewTrees.grow(bins, target, is_seen, _N_TREES), bins[~is_seen]
            error = np.sum(trees.residual[~is_seen] ** 2)
            in_another_order = self._rng.permutation(held_out)
            for j in candidates:
                shuffled = np.where(owners == j, in_another_order, held_out)
                rise = np.sum((target[~is_seen] - trees.predict(shuffled)) ** 2) - error
                rises[j] += round(rise / len(self._blocks), 12)
        return rises

    def _bins_of(self, criterion: Criterion, j: int, rows: Ints, splits: list[Split]) -> Raw:
        """Return a candidate's columns as bins, with shape (n_rows, n_columns).

        A gap gets the bin of a random other row, so that its place tells nothing.
        """
        candidates, members = criterion.search.candidates, list(criterion.members[j])
        columns = Columns.of(criterion.sample.features[members].take_rows(rows).loaded())
        levels = columns.levels.copy()
        for own in levels:
            present = own[own >= 0]
            own[own < 0] = self._rng.choice(present, np.sum(own < 0)) if len(present) else 0
        if members[0] in candidates.labels and len(candidates.functions_of([j])):
            levels = as_columns(candidates.terms([j], 0).values[:, rows]).levels
        else:
            for place in np.flatnonzero(columns.discrete):  # trees need labels in a useful order
                label = replace(columns[place], levels=levels[[place]])
                first_target = self._target.T[:1]
                if label.levels.max() < FEW_LABELS:
                    means = group_means(first_target, levels[place])
                else:  # in a feature group. So small a label's mean would betray its own rows.
                    means = held_out_means(label, first_target, splits)
                levels[place] = as_columns(means).levels[0]
        bins = [bins_of(np.bincount(each), _MOST_BINS)[each] for each in levels]
        return np.column_stack(bins).astype(np.uint8)
