"""The estimate of several features that count as one, as the test and the intervals ask for it."""

import numpy as np

from .._columns.prepared import Columns
from .._input.table import Table
from .._threads import fitting
from .._typing import Groups
from .batch import score_batch
from .conditions.condition import Side
from .conditions.given import ConditionalScorer, Given
from .feature_scores import FeatureScores
from .problem import Problem
from .related.rows import RelatedRows
from .scorers import scorer_for


def given_of(problem: Problem) -> Given:
    y, z = problem.target, problem.condition
    return Given(y, y[:0] if z is None else z, problem.method)


def score_group(
    features: Table, given: Given, related: RelatedRows, own: tuple[Given, Side] | None = None
) -> FeatureScores:
    """Return the one estimate of some columns. ``own`` has their models, if the caller has them."""
    if len(features) == 1 and not len(given.z):
        return score_batch(features, scorer_for(given.y, given.method), related)
    x, scorer = Columns.of(features), ConditionalScorer(given, is_block=True)
    with fitting(1):
        return related.score_block(
            x, scorer, lambda: own[0].score(own[1]) if own else scorer.score(x)
        )


def group_scores(problem: Problem, members: Groups) -> FeatureScores:
    """Give each column the estimate of its group."""
    if len(members) == len(problem.features):
        return problem.estimates()
    found, given = FeatureScores.zeros(len(problem.features)), given_of(problem)
    for columns in members:
        features = problem.features[np.array(columns)].loaded()
        found.put(list(columns), score_group(features, given, problem.related))
    return found
