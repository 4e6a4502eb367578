"""Scores with their p-values, for each feature or group of features."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._estimates.given import Given, warn_of_doubts
from .._estimates.pairs import Method
from .._estimates.problem import Batch, Problem, score_batch
from .._estimates.temporal import Reach, Transfer
from .._input.sampling import Sampling
from .._input.series import Timeline
from .._input.table import BATCH_CELLS, Table
from .._messages import with_progress
from .._parallel import cut, run_tasks
from .._regression.basis import expand
from .._threads import fitting
from .._typing import Floats, Groups, Ints
from .dependent import PairTest
from .nulls import WithinStrata, reordered
from .permutation import pvalues
from .row_order import warn_of_row_order
from .statistics import Covariances, Neighbours, Projection, Statistic


class SignificanceResult(NamedTuple):
    """The result of :func:`mutual_info_test` and of :func:`transfer_entropy_test`."""

    scores: Floats
    pvalues: Floats


def scores_with_pvalues(
    problem: Problem, members: Groups, n_permutations: int, verbose: int
) -> SignificanceResult:
    features, y, z = problem.features, problem.target, problem.condition
    if z is None and problem.sampling.is_independent and len(members) == len(features):
        batches = problem.map(_test_batch, n_permutations, label="permutations", verbose=verbose)
        found = np.hstack(list(batches))
    else:
        shared = Given(y, y[:0] if z is None else z, problem.method), problem.sampling
        tasks = ((features[np.array(group)], n_permutations, *shared) for group in members)
        results = run_tasks(_test_group, tasks, problem.n_jobs if len(members) > 1 else 1)
        found = np.empty((4, len(features)))
        for group, own in zip(
            members, with_progress(results, len(members), "permutations", verbose)
        ):
            found[:, list(group)] = own[:, None]
        warn_of_doubts(features, found[3])
    scores, too_few = problem.finish(found[0], found[1])
    result = SignificanceResult(scores, np.where(too_few, 1.0, found[2]))
    warn_of_row_order(problem, np.argsort(result.pvalues, kind="stable"))
    return result


def _test_group(features: Table, n_permutations: int, given: Given, sampling: Sampling) -> Floats:
    return tested(Columns.of(features.loaded()), n_permutations, given, sampling)


def tested(x: Columns, n_permutations: int, given: Given, sampling: Sampling) -> Floats:
    """Return a block's estimate, its complete rows, its p-value, and the number of any doubt."""
    rows, own = given.on_rows_of(x)
    if own is None:
        return np.array([0, len(rows), 1.0, 0])
    with fitting(1):
        score, doubt = own.score(side := own.side(x))
        pvalue = PairTest(side, own, sampling.take(rows)).pvalue(n_permutations)
    return np.array([score, len(rows), pvalue, doubt])


def transfer_pvalues(
    features: Table,
    method: Method,
    n_permutations: int,
    reach: Reach,
    timeline: Timeline,
    *series: Any,
) -> Floats:
    transfer, found = Transfer(Columns(*series), reach, timeline, method), np.ones(len(features))
    if (n := len(transfer.steps)) > method.k:
        units = timeline.units[transfer.steps]
        sampling = Sampling(
            n, None, units if np.ptp(units) else None, is_ordered=True, is_lagged=True
        )
        for j in range(len(features)):
            x = transfer.source(features[j : j + 1])
            found[j] = tested(x, n_permutations, transfer.given(), sampling)[2]
    return found


def _test_batch(features: Table, method: Method, n_permutations: int, *arrays: Any) -> Floats:
    """Among independent rows, all features meet the same orders of y at once."""
    y, (scores, sizes) = Columns(*arrays), score_batch(features, method, *arrays)
    null, found = WithinStrata(np.zeros(y.n_rows, dtype=np.intp)), np.ones(len(features))
    with fitting(1):
        for part in cut(len(features), 2 * BATCH_CELLS // y.n_rows):
            x = Columns.of(features[part])
            statistics = _plain_statistics(features[part], x, y, replace(method, corrected=False))
            own = pvalues(statistics, null, len(x), n_permutations, method.seed)
            found[part] = np.where((x.levels.max(axis=1) > 0) & y.levels.any(), own, 1)
    return np.array([scores, sizes, found])


def _plain_statistics(features: Table, x: Columns, y: Columns, method: Method) -> list[Statistic]:
    first, second, fit = expand(x), expand(y), Projection(np.zeros(y.n_rows, dtype=np.intp))
    lines, curves = second.lines, second.terms
    if len(y) > 1:
        lines, curves = (fit.whitened(each) for each in (lines, curves))
    found: list[Statistic] = [
        Covariances("trend", first.lines, first.owners[first.orders == 0], lines, fit),
        Covariances("curves", first.terms, first.owners, curves, fit),
    ]
    if len(y) > 1:
        return found
    batch = Batch(features)

    def scores(orders: Ints, which: Ints) -> Floats:
        return batch.score(reordered(y, orders), method, which)[0]

    return [*found, Neighbours(scores, method.k, x.count_present())]
