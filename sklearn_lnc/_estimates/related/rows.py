"""The one estimate of each feature against a target, whose rows may be related.

The scorers, the matrix, the test, the selectors and the filter all score through ``RelatedRows``.
Groups and an order in time are the user's to declare. Without groups, the guard against repeated
measurements follows.
"""

from collections.abc import Callable

import numpy as np

from ..._columns.prepared import Columns
from ..._columns.sparse import SparseColumns
from ..._columns.units import Units
from ..._input.sampling import Sampling
from ..._regression.residualizer import Residualizer
from ..._typing import Floats
from ..feature_scores import FeatureScores
from ..pairs.scores import Method
from ..scorers import FeatureScorer
from .guard import Guard
from .thinning import Thinning, clustering_given, count_samples, thinned_scores


class RelatedRows:
    """The work on the target and its units, done once for all the features.

    Attributes
    ----------
    guard : Guard or None
        None if the user has said which rows are related, or asks for the textbook estimator.
    """

    def __init__(
        self, y: Columns, sampling: Sampling, method: Method, z: Columns | None = None
    ) -> None:
        self.sampling, self._y, self._method = sampling, y, method
        self._residualizer = Residualizer.rough(z, y)
        self._units = Units.of(sampling, y, method.seed)
        if self._units is not None:
            self._of_y = clustering_given(y, self._units, self._residualizer).of_block()
        is_guarded = method.corrected and not sampling.are_groups_known
        self.guard = Guard(y, method, self._residualizer) if is_guarded else None

    def score(
        self, x: Columns, scorer: FeatureScorer, plain: FeatureScores | None = None
    ) -> FeatureScores:
        """Score each column for what it tells in new units.

        A caller that has the ``plain`` scores, which take the rows for independent, passes them.
        """
        thinning = self._thinning(x, is_block=False)
        if thinning is None:
            found = scorer.score(x) if plain is None else plain
        else:
            assert self._units is not None
            found = FeatureScores.zeros(len(x)) if plain is None else plain
            is_plain = thinning.chance_level == 0
            if plain is None and is_plain.any():
                found.put(is_plain, scorer.score(x[is_plain]))
            for which in thinning.by_stride():
                own = thinning.take(which)
                found.put(which, thinned_scores(x[which], scorer, self._units, own))
        return found if self.guard is None else self.guard.lowered(found, x, scorer)

    def score_block(
        self, x: Columns, scorer: FeatureScorer, plain: Callable[[], FeatureScores]
    ) -> FeatureScores:
        """Score the columns as one feature. ``plain`` does so as if the rows were independent."""
        thinning = self._thinning(x, is_block=True)
        if thinning is None:
            found = plain()
        else:
            assert self._units is not None
            found = thinned_scores(x, scorer, self._units, thinning)
        return found if self.guard is None else self.guard.lowered(found, x, scorer)

    def sparse_chance_level(self, features: SparseColumns) -> Floats:
        """Return what related rows may add to the scores of sparse columns, on all the rows."""
        if self._units is None:
            return np.zeros(len(features))
        # Only the ranges of lags in which the target is clustered can matter.
        n_bands = int(np.count_nonzero(self._of_y.pair_shares))
        of_x = self._units.clustering_of_flags(features.listed, n_bands)
        no_thinning = np.zeros(len(features))
        return Thinning.plan(of_x, self._of_y, self._units, no_thinning).chance_level

    def _thinning(self, x: Columns, is_block: bool) -> Thinning | None:
        """Plan the features in the declared units. Return None if those affect none of them."""
        if self._units is None or not self._of_y.pair_shares.any():
            return None
        of_x = clustering_given(x, self._units, self._residualizer)
        n_rows = np.minimum(x.count_present(), self._y.count_present().min())
        if is_block:
            of_x, n_rows = of_x.of_block(), n_rows.min(keepdims=True)
        thinning = Thinning.plan(
            of_x, self._of_y, self._units, count_samples(n_rows, self._method.k)
        )
        return thinning if thinning.chance_level.any() else None
