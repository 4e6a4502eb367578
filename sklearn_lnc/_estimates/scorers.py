"""What scores features against one target, on all its rows or on samples of them."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._typing import Ints
from .feature_scores import FeatureScores, mean_over_samples
from .pairs.scores import Method, pair_scores
from .targets import joint_target_scores


class FeatureScorer(ABC):
    """A target, and a way to estimate against it that takes the rows for independent."""

    y: Columns
    method: Method
    most_samples = 3  # to average over; each has the fixed cost of fitting its own models

    @abstractmethod
    def score(self, x: Columns) -> FeatureScores:
        """Score each column of ``x``, which has the target's rows."""

    @abstractmethod
    def take_rows(self, rows: Ints) -> "FeatureScorer":
        """Return the scorer for a sample of the rows."""

    def score_samples(self, x: Columns, samples: Ints) -> FeatureScores:
        """Average the scores over samples, given as rows of shape (n_samples, sample_length)."""
        found = [self.take_rows(rows).score(x.take_rows(rows)) for rows in samples]
        return FeatureScores.mean(found, self.method.k)


class PairScorer(FeatureScorer):
    """Against a target of one column."""

    most_samples = 16  # further ones hold the same units again, and hardly steady the mean

    def __init__(self, y: Columns, method: Method) -> None:
        self.y, self.method = y, method

    def score(self, x: Columns) -> FeatureScores:
        pairs = np.zeros((len(x), 2), dtype=np.intp)
        pairs[:, 0] = np.arange(len(x))
        return FeatureScores.of(*pair_scores(x, self.y, pairs, self.method))

    def take_rows(self, rows: Ints) -> "PairScorer":
        return PairScorer(self.y.take_rows(rows), self.method)

    def score_samples(self, x: Columns, samples: Ints) -> FeatureScores:
        """Lay each sample out as a column of its own, so that one call of the kernels does all."""
        n_samples = len(samples)
        sample_numbers, features = np.indices((n_samples, len(x))).reshape(2, -1)
        pairs = np.column_stack([features * n_samples + sample_numbers, sample_numbers])
        x, y = _stacked(x, samples), _stacked(self.y, samples)
        values, n_rows = pair_scores(x, y, pairs, replace(self.method, n_samples=n_samples))
        values, n_rows = values.reshape(n_samples, -1), n_rows.reshape(n_samples, -1)
        return FeatureScores.of(mean_over_samples(values, n_rows, self.method.k), n_rows.sum(0))


class JointTargetScorer(FeatureScorer):
    """Against a target of several columns."""

    def __init__(self, y: Columns, method: Method) -> None:
        self.y, self.method = y, method

    def score(self, x: Columns) -> FeatureScores:
        return FeatureScores.of(*joint_target_scores(x, self.y, self.method))

    def take_rows(self, rows: Ints) -> "JointTargetScorer":
        return JointTargetScorer(self.y.take_rows(rows), self.method)


def scorer_for(y: Columns, method: Method) -> FeatureScorer:
    return PairScorer(y, method) if len(y) == 1 else JointTargetScorer(y, method)


def _stacked(columns: Columns, samples: Ints) -> Columns:
    """Return a column for each sample of the first column, then of the second, and so on."""
    n_samples, length = samples.shape
    values = columns.values.take(samples, axis=1).reshape(-1, length)
    discrete, precision = columns.discrete.repeat(n_samples), columns.precision.repeat(n_samples)
    return Columns.sort(values, discrete, precision)
