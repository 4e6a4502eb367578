"""Confidence intervals from halves and quarters of the rows."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._columns.prepared import Columns
from .._estimates.pairs import PairMethod
from .._estimates.problem import Batch, Problem
from .._input.table import Table
from .._typing import Floats
from .permutation import shuffled

_N_HALVINGS, _N_QUARTERINGS, _N_SHUFFLES = 16, 6, 4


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
