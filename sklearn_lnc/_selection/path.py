"""One fold: pick on its training rows, and predict the held-out rows from the first picks.

The predictions come from a ridge regression on the very terms that the picks were chosen for:
their basis functions, and any splines and products that the search found.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .._columns.prepared import Columns
from .._columns.splits import Split
from .._estimates.conditions.triples import conditional_scores
from .._messages import silenced
from .._parallel import stop_if_interrupted
from .._regression.basis import as_columns, leading
from .._regression.candidates import Candidates
from .._regression.model import Aspect
from .._regression.recipes import Terms, evaluate_all
from .._regression.ridge import cholesky_factor
from .._threads import fitting
from .._typing import Floats, Ints
from .criteria import Criterion
from .greedy import Plan, pick
from .label_means import with_label_means
from .shrinkage import CURVE_PENALTY
from .targets import Sample

PENALTIES = (1e-7, 0.01, 0.04, 0.2, 1)  # times the rows; the first lets a near-exact fit stay exact
_MOST_TEST_ROWS = 4000  # of a fold; all folds together then tell a loss of 0.001 nats
_MOST_TESTED = 30  # picks; later ones are weak, and a ridge ranks them as well at less cost
_MOST_TERMS = 2000  # their Gram matrix takes seconds; later picks are then taken to add nothing
_FEWEST_FOR_NEIGHBOURS = 30  # held-out rows


class Path(NamedTuple):
    picks: list[int]
    test: Ints  # the held-out rows
    # Of the target's terms, with shape (n_penalties, n_counts, n_targets, n_test_rows).
    predictions: Floats
    baseline: Floats  # the training means of those terms, with shape (n_targets, 1)
    beyond_the_mean: Floats  # in nats, for each count: what picks tell that no prediction shows


class _SomeRows:
    """Rows of the sample, on which a recipe can be evaluated."""

    def __init__(self, candidates: Candidates, rows: Ints) -> None:
        self._candidates, self._rows = candidates, rows
        self.values: Floats = np.zeros((0, len(rows)))  # a selection uses basis functions alone

    def take(self, functions: Ints) -> Floats:
        return self._candidates.take(functions)[:, self._rows]


def picks_of_fold(
    split: Split, sample: Sample, candidates: Candidates, plan: Plan, n_picks: int
) -> tuple[Criterion, Candidates, Ints]:
    """Pick on the training rows. Also return the fold's candidates on all rows, and those rows."""
    part = sample.on_rows(split.train)
    train = split.train[part.rows]
    # The other basis functions were made on all rows, but without a look at the target.
    candidates = with_label_means(candidates, part, train)
    criterion = plan.criterion_for(part, candidates.take_rows(train))
    pick(criterion, int(n_picks), verbose=0, most_tested=_MOST_TESTED)
    return criterion, candidates, train


def path_of(
    split: Split, sample: Sample, candidates: Candidates, plan: Plan, target: Floats, counts: Ints
) -> Path:
    """``target`` has the terms to be predicted, on all rows of the sample."""
    step = -(-len(split.test) // _MOST_TEST_ROWS)
    test = split.test[::step]
    with fitting(1), silenced():
        criterion, candidates, train = picks_of_fold(split, sample, candidates, plan, counts[-1])
        blocks = criterion.search.terms_of_each_pick(_MOST_TERMS)
        sizes = [len(block.values) for block in blocks]
        ends = np.cumsum(sizes)[counts - 1]
        terms = Terms.join(blocks, len(train))
        held_out = evaluate_all(terms.recipes, _SomeRows(candidates, test))
        penalties = _relative_penalties(criterion, sizes)
        weights = criterion.sample.target.weights
        baseline, predictions = _nested_ridge(
            terms.values, target[:, train], weights, penalties, held_out, ends
        )
        lightly_penalised = predictions[1]
        beyond = _beyond_the_mean(criterion, sample, test, lightly_penalised, counts)
    return Path(list(criterion.picks), test, predictions, baseline, beyond)


def _relative_penalties(criterion: Criterion, sizes: list[int]) -> Floats:
    """A pick's quadratic and cubic functions get a larger penalty, unless it was tested."""
    candidates, found = criterion.search.candidates, []
    for j, size in zip(criterion.picks, sizes):
        penalties = np.ones(size)
        if j not in criterion.steps:
            is_curve = candidates.degrees[candidates.functions_of([j])][:size] > 0
            penalties[np.flatnonzero(is_curve)] = CURVE_PENALTY
        found.append(penalties)
    return np.concatenate(found)


def _nested_ridge(
    terms: Floats,
    target: Floats,
    weights: Floats | None,
    penalties: Floats,
    new: Floats,
    ends: Ints,
) -> tuple[Floats, Floats]:
    """Fit the first terms, up to each of the ``ends``, and predict the rows with the ``new`` terms.

    The Cholesky factor of the first terms is a corner of that of all, so one serves every end.
    Returns the ``baseline`` and the ``predictions`` of a ``Path``.
    """
    n_rows = target.shape[1]
    weights = np.ones(n_rows) if weights is None else weights / weights.mean()
    baseline, means = target @ weights[:, None] / n_rows, terms @ weights[:, None] / n_rows
    found = np.empty((len(PENALTIES), len(ends), len(target), new.shape[1]), dtype=np.float32)
    found[:] = baseline
    if not len(terms):
        return baseline, found
    # One held-out row beyond the fitted range must not decide the whole curve.
    new = np.clip(new, terms.min(axis=1)[:, None], terms.max(axis=1)[:, None]) - means
    weighted = (terms - means) * np.sqrt(weights)
    gram, moments = weighted @ weighted.T, weighted @ (target * np.sqrt(weights)).T
    for by_end, penalty in zip(found, PENALTIES):
        stop_if_interrupted()
        factor = cholesky_factor(gram + np.diag(penalty * n_rows * penalties), gram)
        directions = solve_triangular(factor, new, lower=True, check_finite=False)
        slopes = solve_triangular(factor, moments, lower=True, check_finite=False)
        added = [slopes[a:b].T @ directions[a:b] for a, b in zip([0, *ends], ends)]
        by_end += np.cumsum(added, axis=0)
    return baseline, np.clip(found, target.min(axis=1)[:, None], target.max(axis=1)[:, None])


def _beyond_the_mean(
    criterion: Criterion, sample: Sample, test: Ints, predictions: Floats, counts: Ints
) -> Floats:
    """Estimate, by neighbours among the held-out rows, the picks that do not move the mean.

    Such a pick was taken for the spread or the shape of y. It is estimated given the prediction.
    """
    found, method = np.zeros(len(counts)), replace(sample.method, corrected=False)
    if len(sample.y) > 1 or sample.y.discrete[0] or len(test) < _FEWEST_FOR_NEIGHBOURS:
        return found
    for place, j in enumerate(criterion.picks):
        step = criterion.steps.get(j)
        if step is None or step.aspect is Aspect.MEAN or step.log_p > np.log(criterion.level):
            continue
        best = max(criterion.members[j], key=criterion.sample.scores.__getitem__)
        x = Columns.of(sample.features[[best]].take_rows(test).loaded())
        first = int(np.searchsorted(counts, place + 1))
        given = as_columns(leading(predictions[first], 1))
        found[first:] += conditional_scores(x, given, sample.y.take_rows(test), method)[0]
    return found
