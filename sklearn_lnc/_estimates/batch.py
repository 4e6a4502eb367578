"""A few features at a time, dense or sparse, against the target."""

import numpy as np

from .._columns.prepared import Columns
from .._columns.sparse import SparseColumns
from .._formulas.counting import Cells
from .._input.table import BATCH_CELLS, Table
from .._parallel import cut
from .._typing import Floats, Ints
from .feature_scores import FeatureScores
from .garrote import discount
from .pairs.scores import Method, pair_scores, sparse_scores
from .related.rows import RelatedRows
from .related.thinning import NEGLIGIBLE_BIAS
from .scorers import FeatureScorer, PairScorer


def score_batch(features: Table, scorer: FeatureScorer, related: RelatedRows) -> FeatureScores:
    if features.is_compressed and isinstance(scorer, PairScorer):
        return _score_sparse(features, scorer, related)
    if not features.is_sparse:
        return related.score(Columns.of(features), scorer)
    parts = cut(len(features), BATCH_CELLS // features.n_rows)
    return FeatureScores.join(related.score(Columns.of(features[part]), scorer) for part in parts)


def _score_sparse(features: Table, scorer: PairScorer, related: RelatedRows) -> FeatureScores:
    """Score from the non-zero entries. Only columns with a large score are made dense."""
    prepared = SparseColumns(features)
    plain = sparse_scores(prepared, scorer.y, scorer.method)
    is_large = plain > NEGLIGIBLE_BIAS
    chance_level = related.sparse_chance_level(prepared) * ~is_large
    values = np.where(chance_level > 0, discount(plain, chance_level), plain)
    found = FeatureScores.of(values, np.full(len(plain), features.n_rows))
    found = found._replace(chance_level=chance_level)
    guard = related.guard
    may_repeat = guard is not None and (not prepared.discrete or guard.target_repeats.weights.any())
    if related.sampling.is_independent and not may_repeat:
        return found
    large = np.flatnonzero(is_large)
    for part in cut(len(large), BATCH_CELLS // features.n_rows):
        which = large[part]
        found.put(which, related.score(Columns.of(features[which]), scorer, found.take(which)))
    return found


class Batch:
    """Features prepared once, for a test that scores them against many orders of the target."""

    def __init__(self, features: Table) -> None:
        self._features = features
        self._prepared = SparseColumns(features) if features.is_compressed else Columns.of(features)

    def score(self, targets: Columns, method: Method, which: Ints) -> Floats:
        """Return the scores of some features, with shape (n_targets, len(which))."""
        prepared = self._prepared
        if isinstance(prepared, Columns):
            pairs = np.empty((len(targets), len(which), 2), dtype=np.intp)
            pairs[..., 0], pairs[..., 1] = which, np.arange(len(targets))[:, None]
            scores, _ = pair_scores(prepared, targets, pairs.reshape(-1, 2), method)
            return scores.reshape(len(targets), -1)
        if len(which) < len(self._features):
            prepared = SparseColumns(self._features[which])
        return np.array([sparse_scores(prepared, targets[i], method) for i in range(len(targets))])

    def cells(self, classes: Ints) -> Cells:
        """Tabulate each discrete feature against ``classes``, on its complete rows."""
        if isinstance(self._prepared, SparseColumns):
            return Cells.of_sparse(self._prepared.listed, classes)
        levels = self._prepared.levels[self._features.discrete]
        return Cells.of_pairs([(x[x >= 0], classes[x >= 0]) for x in levels])
