"""Each feature against the target, given one condition."""

from dataclasses import replace

import numpy as np

from ..._columns.prepared import Columns, distinct_columns
from ..._columns.splits import fitting_order
from ..._parallel import stop_if_interrupted
from ..._threads import fitting
from ..._typing import Ints
from ..blocks.neighbours import NeighbourEstimator
from ..feature_scores import FeatureScores
from ..pairs.scores import Method, against_one
from ..scorers import FeatureScorer
from .condition import Condition, Side
from .routes import ConditionalSample, first_estimate

MORE_NEIGHBOURS = 3  # a condition adds dimensions, in which few neighbours are too noisy
_MOST_CACHED = 32  # samples of the rows; features with the same units and stride share theirs


class Given:
    """The work on a target and a condition, done once for all the features."""

    def __init__(self, y: Columns, z: Columns, method: Method) -> None:
        self._samples: dict[bytes, Given] = {}
        z = z[z.levels.max(axis=1) > 0]
        self.method = replace(method, n_threads=1)
        self.y, self.z = y, z[distinct_columns(z)] if method.corrected and len(z) else z
        self.order = fitting_order(Columns.join([y, z]), method.seed)
        k = max(min(method.k + MORE_NEIGHBOURS * method.corrected, y.n_rows - 1), 1)
        estimator = NeighbourEstimator(replace(self.method, k=k), False)
        with fitting(1):
            y, z = (each.take_rows(self.order) for each in (y, self.z))
            self.condition = Condition(y, z, estimator)
            if method.corrected:
                _ = self.condition.y.models  # fit them before the features are handed out

    def take_rows(self, rows: Ints) -> "Given":
        key = rows.tobytes()
        if (found := self._samples.get(key)) is None:
            found = Given(self.y.take_rows(rows), self.z.take_rows(rows), self.method)
            if len(self._samples) < _MOST_CACHED:
                self._samples[key] = found
        return found

    def on_rows_of(self, x: Columns) -> tuple[Ints, "Given | None"]:
        """Return a feature's complete rows, and this work on those.

        In place of that comes None if nothing can be told: the rows are too few, or the feature or
        the target is constant, or is a part of Z.
        """
        stop_if_interrupted()
        rows = np.flatnonzero(x.levels.min(axis=0) >= 0)
        has_gaps, x = len(rows) < x.n_rows, x.without_gaps()
        if len(rows) <= self.method.k:
            return rows, None
        if not x.levels.any() or not np.ptp(self.y.levels[:, rows], axis=1).any():
            return rows, None
        own = self
        if has_gaps:
            own = Given(self.y.take_rows(rows), self.z.take_rows(rows), self.method)
        n_known = len(distinct_columns(own.z))
        sizes = [len(distinct_columns(Columns.join([own.z, each]))) for each in (x, own.y)]
        return rows, None if n_known in sizes else own

    def side(self, x: Columns) -> Side:
        x = x.without_gaps()
        return self.condition.side(x[x.levels.any(axis=1)].take_rows(self.order))

    def score(self, side: Side) -> FeatureScores:
        """Return the one estimate for a feature, or for a block of them."""
        x, n_rows = side.columns, np.array([self.y.n_rows])
        if not len(self.z) and len(x) == len(self.y) == 1:
            in_own_order = x.take_rows(np.argsort(self.order))
            return FeatureScores.of(against_one(in_own_order, self.y, self.method), n_rows)
        with fitting(1):
            estimate = first_estimate(ConditionalSample(side, self.condition))
        found = FeatureScores.of(np.array([estimate.value]), n_rows)
        found.warnings[0] = estimate.warning
        return found


class ConditionalScorer(FeatureScorer):
    """Each column given the confounders, or with ``is_block`` all the columns as one feature."""

    def __init__(self, given: Given, is_block: bool = False) -> None:
        self.given, self.y, self.method, self._is_block = given, given.y, given.method, is_block

    def score(self, x: Columns) -> FeatureScores:
        features = [x] if self._is_block else [x[j] for j in range(len(x))]
        return FeatureScores.join(map(self._score_one, features))

    def take_rows(self, rows: Ints) -> "ConditionalScorer":
        return ConditionalScorer(self.given.take_rows(rows), self._is_block)

    def _score_one(self, x: Columns) -> FeatureScores:
        rows, own = self.given.on_rows_of(x)
        if own is None:
            return FeatureScores.of(np.zeros(1), np.array([len(rows)]))
        return own.score(own.side(x))
