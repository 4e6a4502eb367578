"""Scores with their p-values, for each feature or group of features."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._estimates.batch import Batch, score_batch
from .._estimates.conditions.condition import Side
from .._estimates.conditions.given import Given
from .._estimates.feature_groups import given_of, score_group
from .._estimates.feature_scores import FeatureScores
from .._estimates.pairs.scores import Method
from .._estimates.problem import Problem
from .._estimates.related.rows import RelatedRows
from .._estimates.related.temporal import Reach, Transfer
from .._estimates.scorers import scorer_for
from .._input.parameters import check_dimension
from .._input.sampling import Sampling
from .._input.series import Timeline
from .._input.table import BATCH_CELLS, Table
from .._messages import with_progress
from .._parallel import cut, run_tasks
from .._regression.basis import expand
from .._regression.residualizer import Residualizer
from .._threads import fitting
from .._typing import Floats, Groups, Ints
from .adjustment import Adjustment
from .designs import design_of
from .nulls import WithinStrata, reordered
from .permutation import pvalues
from .row_order import warn_of_row_order
from .statistics import Covariances, Neighbours, Statistic


class SignificanceResult(NamedTuple):
    """The result of :func:`mutual_info_test` and of :func:`transfer_entropy_test`."""

    scores: Floats
    pvalues: Floats


def scores_with_pvalues(
    problem: Problem, members: Groups, n_permutations: int, verbose: int
) -> SignificanceResult:
    check_dimension(max(map(len, members)))
    is_plain = problem.condition is None and problem.sampling.is_independent
    if is_plain and len(members) == len(problem.features):
        shared = n_permutations, problem.related
        batches = problem.map(_test_batch, *shared, label="permutations", verbose=verbose)
        estimates, pvalues = zip(*batches)
        found, pvalues = FeatureScores.join(estimates), np.concatenate(pvalues)
    else:
        found, pvalues = _test_one_by_one(problem, members, n_permutations, verbose)
    scores, too_few = problem.finish(found)
    result = SignificanceResult(scores, np.where(too_few, 1.0, pvalues))
    warn_of_row_order(problem, np.argsort(result.pvalues, kind="stable"))
    return result


def _test_one_by_one(
    problem: Problem, members: Groups, n_permutations: int, verbose: int
) -> tuple[FeatureScores, Floats]:
    features, given = problem.features, given_of(problem)
    tasks = ((features[np.array(each)], n_permutations, given, problem.related) for each in members)
    results = run_tasks(_test_block, tasks, problem.n_jobs if len(members) > 1 else 1)
    tested = with_progress(results, len(members), "permutations", verbose)
    found, pvalues = FeatureScores.zeros(len(features)), np.ones(len(features))
    for columns, (scores, pvalue) in zip(members, tested):
        found.put(list(columns), scores)
        pvalues[list(columns)] = pvalue
    return found, pvalues


def _test_block(
    features: Table, n_permutations: int, given: Given, related: RelatedRows
) -> tuple[FeatureScores, float]:
    """Return the one estimate of a feature, or of a block of them, and its p-value."""
    features = features.loaded()
    x = Columns.of(features)
    rows, own = given.on_rows_of(x)
    if own is None:
        return FeatureScores.of(np.zeros(1), np.array([len(rows)])), 1.0
    with fitting(1):
        side = own.side(x)
        scores = score_group(features, given, related, (own, side))
        pvalue, warning = _pvalue(side, own, related.sampling.take(rows), n_permutations)
    scores.warnings[0] = warning or scores.warnings[0]
    return scores, pvalue


def _pvalue(x: Side, given: Given, sampling: Sampling, n_permutations: int) -> tuple[float, str]:
    """Return the p-value, and a warning if it is small and the adjustment for Z may have failed."""
    adjusted = Adjustment(x, given, sampling)
    pvalue = design_of(adjusted, sampling, given.method).pvalue(n_permutations)
    return pvalue, adjusted.warning(pvalue)


def transfer_pvalues(
    sources: list[Table],
    method: Method,
    n_permutations: int,
    reach: Reach,
    timeline: Timeline,
    *series: Any,
) -> tuple[Floats, list[str]]:
    """Return each source's p-value, and its warning, which is empty if there is none."""
    warnings = [""] * len(sources)
    transfer, found = Transfer(Columns(*series), reach, timeline, method), np.ones(len(sources))
    if len(transfer.steps) <= method.k:
        return found, warnings
    for j, x in enumerate(map(transfer.source, sources)):
        rows, own = transfer.given.on_rows_of(x)
        if own is not None:
            with fitting(1):
                sampling = transfer.sampling.take(rows)
                found[j], warnings[j] = _pvalue(own.side(x), own, sampling, n_permutations)
    return found, warnings


def _test_batch(
    features: Table, method: Method, n_permutations: int, related: RelatedRows, *arrays: Any
) -> tuple[FeatureScores, Floats]:
    """Among independent rows, all features meet the same orders of y at once."""
    y = Columns(*arrays)
    scores = score_batch(features, scorer_for(y, method), related)
    null, found = WithinStrata(np.zeros(y.n_rows, dtype=np.intp)), np.ones(len(features))
    with fitting(1):
        for part in cut(len(features), 2 * BATCH_CELLS // y.n_rows):
            x = Columns.of(features[part])
            statistics = _plain_statistics(features[part], x, y, replace(method, corrected=False))
            own = pvalues(statistics, null, len(x), n_permutations, method.seed)
            found[part] = np.where((x.levels.max(axis=1) > 0) & y.levels.any(), own, 1)
    return scores, found


def _plain_statistics(features: Table, x: Columns, y: Columns, method: Method) -> list[Statistic]:
    first, second, fit = expand(x), expand(y), Residualizer(np.zeros(y.n_rows, dtype=np.intp))
    lines, curves = second.linear, second.terms
    if len(y) > 1:
        lines, curves = (fit.whitened(each) for each in (lines, curves))
    found: list[Statistic] = [
        Covariances("trend", first.linear, first.owners[first.degrees == 0], lines, fit),
        Covariances("curves", first.terms, first.owners, curves, fit),
    ]
    if len(y) > 1:
        return found
    batch = Batch(features)

    def scores(orders: Ints, which: Ints) -> Floats:
        return batch.score(reordered(y, orders), method, which)

    return [*found, Neighbours(scores, method.k, x.count_present())]
