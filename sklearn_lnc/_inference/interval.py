"""Confidence intervals from halves and quarters of the rows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._columns.prepared import Columns
from .._columns.repeats import units_named_by
from .._correction.labels import left_out_means
from .._estimates.batch import Batch, score_batch
from .._estimates.feature_scores import FeatureScores
from .._estimates.pairs import Method
from .._estimates.problem import Problem
from .._estimates.related import RelatedRows
from .._estimates.scorers import PairScorer
from .._estimates.thinning import design_effect_of
from .._formulas.counting import entropy_of_levels
from .._input.sampling import Sampling
from .._input.table import Table
from .._typing import Floats, Ints

_N_HALVINGS, _N_QUARTERINGS = 16, 6
_N_STRETCHES = 16  # of a series; shorter ones would be related, and fewer give too few halvings


class Variability(NamedTuple):
    """What parts of the rows show about each estimate. Each array has shape (n_features,)."""

    errors: Floats  # the standard error
    freedom: Floats  # the degrees of freedom of that error
    drifts: Floats  # the estimate less that of a quarter of the rows


def scores_with_bounds(
    problem: Problem, confidence: float, verbose: int = 0
) -> tuple[Floats, Floats, Floats]:
    """Return the scores, their lower bounds and their upper bounds."""
    if problem.target.n_rows < 2 * (problem.method.k + 1):
        raise ValueError(
            f"An interval needs at least {2 * (problem.method.k + 1)} rows, but "
            f"n_samples={problem.target.n_rows}. Lower n_neighbors or supply more rows."
        )
    batches = problem.map(_split_batch, problem.related, label="intervals", verbose=verbose)
    estimates, variabilities, limits_of_labels = zip(*batches)
    found = FeatureScores.join(estimates)
    errors, freedom, drifts = np.hstack(variabilities)
    excess, entropies = np.hstack(limits_of_labels)
    scores, too_few = problem.finish(found)

    # Halves of few units may both be discounted to 0, and so agree. The error is at least that of
    # a normal pair, which is the correlation over the root of the independent rows.
    n_independent = problem.target.n_rows / design_effect_of(found.allowance, problem.target.n_rows)
    squared_correlations = -np.expm1(-2 * (scores + found.allowance))
    errors = np.maximum(
        errors, np.sqrt(squared_correlations / n_independent) * (found.allowance > 0)
    )
    reach = stdtrit(freedom, (1 + confidence) / 2) * errors
    # A bias that shrinks like 1 / sqrt(rows) equals the drift from a quarter to the whole. Hard
    # edges also leave one of about an error that no drift shows, though not in a score near 0.
    hidden = np.minimum(scores / 2, errors)
    # What was discounted for related rows may have been real.
    high = np.maximum(found.values, 0) + reach + np.maximum(drifts, 0) + hidden + found.allowance
    # A drift may end before the whole sample, so it lifts the lower bound only a little.
    low = np.clip(found.values - reach + drifts / 4 - hidden / 2 - excess, 0, scores)
    high = np.maximum(np.minimum(np.where(too_few, np.inf, high), entropies), scores)
    return scores, np.where(too_few, 0, low), high


def _split_batch(
    features: Table, method: Method, related: RelatedRows, *arrays: Any
) -> tuple[FeatureScores, Floats, Floats]:
    y = Columns(*arrays)
    found = score_batch(features, PairScorer(y, method), related)
    variability = np.empty((len(Variability._fields), len(features)))
    for which, blocks in _blocks_to_keep_whole(features, y, found, related, method.seed):
        part = features if len(which) == len(features) else features[which]
        scores = found.values[which]
        variability[:, which] = _variability(part, scores, y, related.sampling, blocks, method)
    return found, variability, _limits_of_labels(features, y, found.values)


def _blocks_to_keep_whole(
    features: Table, y: Columns, found: FeatureScores, related: RelatedRows, seed: int
) -> Iterator[tuple[Ints, Ints]]:
    """Yield some features, with the number of each row's block."""
    sampling, blocks = related.sampling, _independent_blocks(related.sampling)
    names_units = found.is_repeated & (found.allowance > 0) & sampling.is_independent
    for j in np.flatnonzero(names_units):
        yield np.array([j]), units_named_by(Columns.of(features[j : j + 1]), y, seed)
    if sampling.is_independent and related.guard is not None and related.guard.target_units:
        blocks = related.guard.target_units[0].labels
    if not names_units.all():
        yield np.flatnonzero(~names_units), blocks


def _variability(
    features: Table, scores: Floats, y: Columns, sampling: Sampling, blocks: Ints, method: Method
) -> Variability:
    rng = np.random.default_rng(method.seed)

    def score(rows: Ints) -> Floats:
        part = y.take_rows(rows)
        related = RelatedRows(part, sampling.take(rows), method)
        return score_batch(features.take_rows(rows), PairScorer(part, method), related).values

    # Two halves are independent. If they hold shares p and q of the rows, their difference has
    # 1 / (p q) times the variance of the whole.
    variances = []
    for _ in range(_N_HALVINGS):
        first, second = _random_parts(blocks, 2, rng)
        shares = len(first) * len(second) / y.n_rows**2
        variances.append((score(first) - score(second)) ** 2 * shares)
    n_blocks = int(blocks.max()) + 1
    freedom = np.full(len(features), min(_N_HALVINGS, n_blocks - 1))

    if n_blocks < _N_STRETCHES:  # a quarter of so few groups would be another population
        blocks = np.arange(y.n_rows)
    quarters = [
        score(rows) for _ in range(_N_QUARTERINGS) for rows in _random_parts(blocks, 4, rng)
    ]
    # Summed in turn: NumPy would round otherwise for a batch of one feature than for several.
    errors = np.sqrt(sum(variances) / len(variances))
    return Variability(errors, freedom, scores - sum(quarters) / len(quarters))


def _independent_blocks(sampling: Sampling) -> Ints:
    """Number the rows' groups, or the stretches of a series. An independent row is its own."""
    n = sampling.n_rows
    groups = np.zeros(n, dtype=np.intp) if sampling.groups is None else sampling.groups
    if not sampling.is_ordered:
        return np.arange(n) if sampling.groups is None else groups
    if groups.max() + 1 >= _N_STRETCHES:
        return groups
    places = np.argsort(np.argsort(groups, kind="stable"))
    return places * min(_N_STRETCHES, n) // n


def _random_parts(blocks: Ints, n_parts: int, rng: np.random.Generator) -> list[Ints]:
    """Deal whole blocks out to parts of equally many, and return each part's rows in order."""
    part_of_block = np.empty(blocks.max() + 1, dtype=np.intp)
    for part, own in enumerate(np.array_split(rng.permutation(len(part_of_block)), n_parts)):
        part_of_block[own] = part
    part_of_row = part_of_block[blocks]
    return [np.flatnonzero(part_of_row == part) for part in range(n_parts)]


def _limits_of_labels(features: Table, target: Columns, scores: Floats) -> Floats:
    """Return two rows: how far counting may overrate each score, and the entropy above it."""
    discrete = features.discrete
    is_classes, n_counted = target.discrete[0], int(discrete.sum())
    excess = np.zeros(len(scores))
    entropies = np.full(len(scores), entropy_of_levels(target.levels[0]) if is_classes else np.inf)
    if n_counted:
        cells = Batch(features).cells(target.levels[0] * is_classes)
        entropies[discrete] = np.minimum(
            entropies[discrete], cells.entropies(cells.first, n_counted)
        )
        if is_classes:  # where cells are nearly empty, no drift shows the bias
            excess[discrete] = np.maximum(scores[discrete] - left_out_means(cells, n_counted), 0)
    return np.array([excess, entropies])
