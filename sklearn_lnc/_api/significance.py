"""Permutation p-values and confidence intervals for feature scores."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._columns import parameters
from .._columns.prepared import Columns
from .._columns.table import Table
from .._formulas.pairs import PairMethod
from .._messages import warn
from .._typing import Floats
from .problem import Batch, Problem, read_method, read_tables

_ENOUGH_EXCEEDANCES = 10  # after so many shuffles beat a feature, it is plainly null
_N_HALVINGS, _N_QUARTERINGS, _N_SHUFFLES = 16, 6, 4


def mutual_info_test(
    X: Any,
    y: Any,
    *,
    n_permutations: int = 999,
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "raise",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> tuple[Floats, Floats]:
    """Score each feature, and test it against shuffles of the target.

    It serves as the ``score_func`` of ``SelectFdr`` and ``SelectFpr``. A feature's test ends once
    ten shuffles have beaten it, which keeps the p-value exact (Besag and Clifford, 1991).

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    n_permutations : int, default=999
        The most shuffles for one feature. The smallest p-value is 1 / (n_permutations + 1).
    discrete_target : "auto" or bool, default="auto"
        "auto" takes labels for classes, and also numbers with up to 20 distinct values.
    method : {"lnc", "ksg"}, default="lnc"
        Whether strong relationships are corrected.
    random_state : int, random generator or None, default=None
        Seeds the shuffles. None gives the same result every time.
    verbose : int, default=0
        If not 0, show progress and the time left.
    discrete_features, n_neighbors, nan_policy, n_jobs
        As in :func:`mutual_info_regression`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
    pvalues : ndarray of shape (n_features,)

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_lnc import mutual_info_test
    >>> mutual_info_test(*load_iris(return_X_y=True))[1]
    array([0.001, 0.001, 0.001, 0.001])
    """
    n_permutations = parameters.check_count(
        "n_permutations", n_permutations, 1, parameters.MAX_TRIALS
    )
    settings = read_method(n_neighbors, method, random_state, n_jobs)
    tables = read_tables(X, y, settings.k, discrete_features, discrete_target, nan_policy)
    problem = Problem(*tables, settings, n_jobs)
    n_features = len(problem.features)
    if n_permutations + 1 < 20 * n_features:
        warn(
            f"With n_permutations={n_permutations}, a lone relevant feature among {n_features} "
            f"cannot pass a false discovery rate of 0.05. Use at least {20 * n_features}."
        )
    found = problem.map(_test_batch, n_permutations, label="permutations", verbose=verbose)
    scores, sizes, pvalues = np.concatenate(list(found), axis=1)
    scores, too_few = problem.finish(scores, sizes)
    return scores, np.where(too_few, 1.0, pvalues)


def shuffled(column: Columns, rng: np.random.Generator, n_shuffles: int) -> Columns:
    """Return copies of one column, each in a random order."""
    orders = np.array([rng.permutation(column.n_rows) for _ in range(n_shuffles)])
    discrete, precision = column.discrete.repeat(n_shuffles), column.precision.repeat(n_shuffles)
    return Columns(column.values[0][orders], column.levels[0][orders], discrete, precision)


def _test_batch(features: Table, method: PairMethod, n_permutations: int, *arrays: Any) -> Floats:
    batch, target = Batch(features), Columns(*arrays)
    (scores,), (sizes,) = batch.score(target, method)
    # A shuffle leaves nothing thin to correct. Every batch meets the same shuffles, and the same
    # lots to settle equal scores, so the result does not depend on how the features were cut.
    plain = replace(method, corrected=False)
    shuffles, lots = np.random.default_rng(method.seed).spawn(2)
    own_lot = lots.random()
    n_beaten, pvalues = np.zeros(len(features), dtype=int), np.ones(len(features))
    active, n_done = np.flatnonzero(scores != 0), 0
    while len(active) and n_done < n_permutations:
        cap = max(2**22 // (target.n_rows * len(active)), 1)
        size = min(max(n_done // 3, _ENOUGH_EXCEEDANCES), n_permutations - n_done, cap, 64)
        excess = batch.score(shuffled(target, shuffles, size), plain, active)[0] - scores[active]
        beaten = np.where(np.abs(excess) < 1e-9, lots.random((size, 1)) > own_lot, excess > 0)
        running = n_beaten[active] + np.cumsum(beaten, axis=0)
        n_beaten[active] = running[-1]
        is_null = running[-1] >= _ENOUGH_EXCEEDANCES
        n_needed = n_done + 1 + np.argmax(running[:, is_null] >= _ENOUGH_EXCEEDANCES, axis=0)
        pvalues[active[is_null]] = _ENOUGH_EXCEEDANCES / n_needed
        active, n_done = active[~is_null], n_done + size
    pvalues[active] = (n_beaten[active] + 1) / (n_permutations + 1)
    return np.array([scores, sizes, pvalues])


def mutual_info_interval(
    X: Any,
    y: Any,
    *,
    confidence: float = 0.95,
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "raise",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> tuple[Floats, Floats]:
    """Give a confidence interval for each feature's mutual information with the target.

    The spread comes from splitting the rows into halves, which makes no copies. Where quarters
    score lower or higher than the whole, the estimate is still moving with the sample size, and
    the interval reaches further that way. For classes against classes, it also reaches down by
    what a shuffled target scores.

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    confidence : float, default=0.95
        The share of such intervals that should hold the true value.
    discrete_features, discrete_target, n_neighbors, method, nan_policy, random_state, n_jobs, \
verbose
        As in :func:`mutual_info_test`.

    Returns
    -------
    low, high : ndarray of shape (n_features,)
        In nats, and never negative. A feature with too few rows gets 0 and infinity.

    Examples
    --------
    >>> from sklearn_lnc import mutual_info_interval
    >>> from sklearn_lnc.datasets import make_relationship
    >>> X, y, truth = make_relationship("parabola", 1000, noise=1e-4, random_state=0)
    >>> low, high = mutual_info_interval(X, y)
    >>> bool(low[0] < truth < high[0])
    True
    """
    parameters.check_share("confidence", confidence)
    settings = read_method(n_neighbors, method, random_state, n_jobs)
    tables = read_tables(X, y, settings.k, discrete_features, discrete_target, nan_policy)
    problem = Problem(*tables, settings, n_jobs)
    return scores_with_bounds(problem, confidence, verbose)[1:]


def scores_with_bounds(
    problem: Problem, confidence: float, verbose: int = 0
) -> tuple[Floats, Floats, Floats]:
    if problem.target.n_rows < 2 * (problem.method.k + 1):
        raise ValueError(
            f"An interval needs at least {2 * (problem.method.k + 1)} rows, but "
            f"n_samples={problem.target.n_rows}. Lower n_neighbors or supply more rows."
        )
    found = problem.map(_split_batch, label="intervals", verbose=verbose)
    raw, sizes, spreads, drifts, chance = np.concatenate(list(found), axis=1)
    scores, too_few = problem.finish(raw, sizes)
    reach = stdtrit(_N_HALVINGS, (1 + confidence) / 2) * spreads
    # A bias that shrinks like 1 / sqrt(rows) equals the drift from a quarter to the whole. Hard
    # edges also leave one of about a spread that no drift shows, though not in a score near 0.
    hidden = np.minimum(scores / 2, spreads)
    high = np.maximum(raw, 0) + reach + np.maximum(drifts, 0) + hidden
    # A drift may end before the whole sample, so it lifts the lower bound only a little.
    low = np.clip(raw - reach + drifts / 4 - hidden / 2 - chance, 0, scores)
    return scores, np.where(too_few, 0, low), np.where(too_few, np.inf, high)


def _split_batch(features: Table, method: PairMethod, *arrays: Any) -> Floats:
    target, rng = Columns(*arrays), np.random.default_rng(method.seed)
    batch = Batch(features)
    (scores,), (sizes,) = batch.score(target, method)

    def score_parts(n_parts: int) -> list[Floats]:
        parts = map(np.sort, np.array_split(rng.permutation(target.n_rows), n_parts))
        return [
            Batch(features.take_rows(rows)).score(target.take_rows(rows), method)[0][0]
            for rows in parts
        ]

    # Two halves are independent, and each has twice the variance of the whole.
    squares = sum(np.subtract(*score_parts(2)) ** 2 for _ in range(_N_HALVINGS))
    quarters = sum(sum(score_parts(4)) for _ in range(_N_QUARTERINGS)) / (4 * _N_QUARTERINGS)
    spreads, chance = np.sqrt(squares / (4 * _N_HALVINGS)), np.zeros(len(features))
    # Counting classes is biased upwards, and where cells are nearly empty no drift shows how far.
    if len(counted := np.flatnonzero(features.discrete & target.discrete[0])):
        nulls = batch.score(shuffled(target, rng, _N_SHUFFLES), method, counted)[0]
        chance[counted] = nulls.mean(axis=0)
    return np.array([scores, sizes, spreads, scores - quarters, chance])
