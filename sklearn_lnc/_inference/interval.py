"""Confidence intervals from halves and quarters of the rows."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from .._columns.prepared import Columns
from .._correction.labels import left_out_means
from .._estimates.pairs import Method
from .._estimates.problem import Batch, Problem
from .._formulas.counting import entropy_of_levels
from .._input.table import Table
from .._typing import Floats, Mask

_N_HALVINGS, _N_QUARTERINGS = 16, 6


def scores_with_bounds(
    problem: Problem, confidence: float, verbose: int = 0
) -> tuple[Floats, Floats, Floats]:
    if problem.target.n_rows < 2 * (problem.method.k + 1):
        raise ValueError(
            f"An interval needs at least {2 * (problem.method.k + 1)} rows, but "
            f"n_samples={problem.target.n_rows}. Lower n_neighbors or supply more rows."
        )
    found = problem.map(_split_batch, label="intervals", verbose=verbose)
    raw, sizes, spreads, drifts, excess, limits = np.concatenate(list(found), axis=1)
    scores, too_few = problem.finish(raw, sizes)
    reach = stdtrit(_N_HALVINGS, (1 + confidence) / 2) * spreads
    # A bias that shrinks like 1 / sqrt(rows) equals the drift from a quarter to the whole. Hard
    # edges also leave one of about a spread that no drift shows, though not in a score near 0.
    hidden = np.minimum(scores / 2, spreads)
    high = np.maximum(raw, 0) + reach + np.maximum(drifts, 0) + hidden
    # A drift may end before the whole sample, so it lifts the lower bound only a little.
    low = np.clip(raw - reach + drifts / 4 - hidden / 2 - excess, 0, scores)
    high = np.maximum(np.minimum(np.where(too_few, np.inf, high), limits), scores)
    return scores, np.where(too_few, 0, low), high


def _split_batch(features: Table, method: Method, *arrays: Any) -> Floats:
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
    spreads = np.sqrt(squares / (4 * _N_HALVINGS))
    limits = _limits_of_labels(batch, features.discrete, target, scores)
    return np.array([scores, sizes, spreads, scores - quarters, *limits])


def _limits_of_labels(
    batch: Batch, discrete: Mask, target: Columns, scores: Floats
) -> tuple[Floats, Floats]:
    """Return how far counting may overrate each score, and the entropy that it cannot pass."""
    is_classes, n_counted = target.discrete[0], int(discrete.sum())
    excess = np.zeros(len(scores))
    entropies = np.full(len(scores), entropy_of_levels(target.levels[0]) if is_classes else np.inf)
    if n_counted:
        cells = batch.cells(target.levels[0] * is_classes)
        entropies[discrete] = np.minimum(
            entropies[discrete], cells.entropies(cells.first, n_counted)
        )
        if is_classes:  # where cells are nearly empty, no drift shows the bias
            excess[discrete] = np.maximum(scores[discrete] - left_out_means(cells, n_counted), 0)
    return excess, entropies
