"""Confidence intervals for the scores of features."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._columns.repeats import units_named_by
from .._columns.splits import independent_blocks
from .._correction.labels import left_out_means
from .._estimates.batch import Batch, score_batch
from .._estimates.feature_groups import group_scores
from .._estimates.feature_scores import FeatureScores
from .._estimates.pairs.scores import Method
from .._estimates.problem import Problem
from .._estimates.related.rows import RelatedRows
from .._estimates.related.thinning import design_effect_of
from .._estimates.scorers import PairScorer
from .._formulas.counting import entropy_of_levels
from .._input.parameters import check_dimension
from .._input.sampling import Sampling
from .._input.table import Table
from .._messages import with_progress
from .._typing import Floats, Groups, Ints
from .halving import FOR_MODELS, FOR_PAIRS, Variability, check_rows_for_quarters, variability_of


def scores_with_bounds(
    problem: Problem, members: Groups, confidence: float, verbose: int = 0
) -> tuple[Floats, Floats, Floats]:
    """Return the scores, their lower bounds and their upper bounds."""
    n_rows = problem.target.n_rows
    check_rows_for_quarters(n_rows, 2 * (problem.method.k + 1))
    are_pairs = len(members) == len(problem.features) and len(problem.target) == 1
    if are_pairs and problem.condition is None:
        found, variability, (excess, entropies) = _of_pairs(problem, verbose)
    else:
        found, variability, (excess, entropies) = _of_models(problem, members, verbose)
    scores, too_few = problem.finish(found)

    # Halves of few units may both be discounted to 0, and so agree. The error is at least that of
    # a normal pair, which is the correlation over the root of the independent rows.
    n_independent = n_rows / design_effect_of(found.chance_level, n_rows)
    squared_correlations = -np.expm1(-2 * (scores + found.chance_level))
    least_errors = np.sqrt(squared_correlations / n_independent) * (found.chance_level > 0)
    variability = variability._replace(errors=np.maximum(variability.errors, least_errors))

    low, high = variability.bounds(found.values, confidence)
    low = np.clip(low - excess, 0, scores)
    high += found.chance_level  # what was discounted for related rows may have been real
    high = np.maximum(np.minimum(np.where(too_few, np.inf, high), entropies), scores)
    return scores, np.where(too_few, 0, low), high


def _of_pairs(problem: Problem, verbose: int) -> tuple[FeatureScores, Variability, Floats]:
    """Return the estimates, their variability, and the two rows of ``_limits_of_labels``."""
    batches = problem.map(_split_batch, problem.related, label="intervals", verbose=verbose)
    estimates, variabilities, limits = zip(*batches)
    return FeatureScores.join(estimates), Variability(*np.hstack(variabilities)), np.hstack(limits)


def _of_models(
    problem: Problem, members: Groups, verbose: int
) -> tuple[FeatureScores, Variability, Floats]:
    """Do the same for groups of features, several targets, or a condition."""
    check_dimension(max(map(len, members)))
    check_rows_for_quarters(problem.target.n_rows, 4 * (problem.method.k + 1))
    n_fits = 2 * FOR_MODELS.n_halvings + 4 * FOR_MODELS.n_quarterings
    progress = iter(with_progress(range(n_fits), n_fits, "intervals", verbose))

    def score(rows: Ints) -> Floats:
        next(progress)
        return group_scores(problem.take_rows(rows), members).values

    found, blocks = group_scores(problem, members), independent_blocks(problem.sampling)
    variability = variability_of(score, found.values, blocks, FOR_MODELS, problem.method.seed)
    next(progress, None)
    # Parts that all find nothing agree, but an effect of this size could hide from them.
    variability = variability._replace(errors=np.maximum(variability.errors, 1 / len(blocks)))
    y = problem.target
    entropy = sum(map(entropy_of_levels, y.levels)) if y.discrete.all() else np.inf
    return found, variability, np.array([[0], [entropy]])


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
    sampling, blocks = related.sampling, independent_blocks(related.sampling)
    names_units = found.is_repeated & (found.chance_level > 0) & sampling.is_independent
    for j in np.flatnonzero(names_units):
        yield np.array([j]), units_named_by(Columns.of(features[j : j + 1]), y, seed)
    if sampling.is_independent and related.guard is not None and related.guard.target_units:
        blocks = related.guard.target_units[0].labels
    if not names_units.all():
        yield np.flatnonzero(~names_units), blocks


def _variability(
    features: Table, scores: Floats, y: Columns, sampling: Sampling, blocks: Ints, method: Method
) -> Variability:
    def score(rows: Ints) -> Floats:
        part = y.take_rows(rows)
        related = RelatedRows(part, sampling.take(rows), method)
        return score_batch(features.take_rows(rows), PairScorer(part, method), related).values

    return variability_of(score, scores, blocks, FOR_PAIRS, method.seed)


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
