"""Which rows are related, for each feature against one target.

The units are those that the user declared. Failing those, a measurement that repeats off any grid
names units by its values, be it the feature or the target.
"""

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._columns.autocorrelation import tracks
from .._columns.prepared import Columns, number_cells
from .._columns.repeats import count_repeated_values, units_named_by
from .._columns.sparse import SparseColumns
from .._columns.units import Clustering, Units
from .._input.sampling import Sampling
from .._regression.basis import as_columns, expand, leading
from .._regression.ridge import Ridge
from .._typing import Floats, Ints, Mask
from .feature_scores import FeatureScores
from .pairs import Method
from .scorers import FeatureScorer
from .small_groups import group_means
from .thinning import Thinning, thinned_scores
from .weak import smooth_basis

_ROWS_TO_A_FUNCTION = 10  # of the confounders; more functions would fit the noise


class Source(Enum):
    """What names the units."""

    USER, FEATURE, TARGET = range(3)


class Plan(NamedTuple):
    """Some features that related rows affect, and that share their units and their stride."""

    features: Ints
    units: Units
    thinning: Thinning


class RelatedRows:
    """The work on the target and its units, done once for all the features."""

    def __init__(
        self, y: Columns, sampling: Sampling, method: Method, z: Columns | None = None
    ) -> None:
        self.sampling, self._y, self._method = sampling, y, method
        self._confounders = None if z is None or not len(z) else _Confounders(z)
        self.target_units: Units | None = None
        self._declared = Units.of(sampling, y, method.seed)
        self._n_target_values = int(self._count_repeated(y)[0]) if len(y) == 1 else 0
        if self._n_target_values:
            self.target_units = Units(units_named_by(y), False, y, method.seed)
        shared = [units for units in (self._declared, self.target_units) if units is not None]
        self._shared = [(units, self._clustering(y, units).of_block()) for units in shared]

    @property
    def has_units(self) -> bool:
        """Tell whether there are units that hold for any feature."""
        return bool(self._shared)

    def score(self, x: Columns, scorer: FeatureScorer) -> FeatureScores:
        """Score each feature for what it tells in new units."""
        n_repeated = self._count_repeated(x)
        if not (self._shared or np.count_nonzero(n_repeated)):
            return scorer.score(x)
        affected = list(self._score_plans(x, scorer, n_repeated))
        if not affected:
            return scorer.score(x)._replace(is_repeated=n_repeated > 0)
        found, is_plain = FeatureScores.zeros(len(x)), np.ones(len(x), dtype=bool)
        for which, scores in affected:
            found.put(which, scores)
            is_plain[which] = False
        if is_plain.any():
            found.put(is_plain, scorer.score(x[is_plain]))
        return found._replace(is_repeated=n_repeated > 0)

    def score_affected(
        self, x: Columns, scorer: FeatureScorer
    ) -> Iterator[tuple[Ints, FeatureScores]]:
        """Yield the features that related rows affect, a few at a time, with their scores."""
        return self._score_plans(x, scorer, self._count_repeated(x))

    def _score_plans(
        self, x: Columns, scorer: FeatureScorer, n_repeated: Ints
    ) -> Iterator[tuple[Ints, FeatureScores]]:
        for plan in self._plans(x, n_repeated):
            scores = thinned_scores(x[plan.features], scorer, plan.units, plan.thinning)
            yield plan.features, scores._replace(is_repeated=n_repeated[plan.features] > 0)

    def score_block(self, x: Columns, scorer: FeatureScorer) -> FeatureScores | None:
        """Score the columns as one feature. Return None if related rows do not affect it."""
        if len(x) == 1:
            return next((scores for _, scores in self.score_affected(x, scorer)), None)
        for units, of_y in self._shared:
            longest = units.longest_strides(x.count_present().min(keepdims=True), self._method.k)
            thinning = Thinning.plan(self._clustering(x, units).of_block(), of_y, units, longest)
            if thinning.allowance[0]:
                return thinned_scores(x, scorer, units, thinning, is_block=True)
        return None

    def sparse_allowance(self, features: SparseColumns) -> Floats:
        """Return what related rows may add to the scores of sparse columns, on all the rows."""
        if not self._shared:
            return np.zeros(len(features))
        units, of_y = self._shared[0]
        # Only the ranges of lags in which the target is clustered can matter.
        n_bands = int(np.count_nonzero(of_y.pair_shares))
        of_x = units.clustering_of_flags(features.listed, n_bands)
        return Thinning.plan(of_x, of_y, units, np.ones(len(features), dtype=int)).allowance

    def _plans(self, x: Columns, n_repeated: Ints) -> Iterator[Plan]:
        """Give each feature the first units that affect it, if any do."""
        is_open = np.ones(len(x), dtype=bool)
        for source, units, is_eligible in self._candidate_units(x, n_repeated):
            which = np.flatnonzero(is_open & is_eligible)
            if not len(which):
                continue
            thinning = self._thinning(x if len(which) == len(x) else x[which], source, units)
            if thinning is None:
                continue
            is_affected = thinning.allowance > 0
            is_open[which[is_affected]] = False
            for stride in np.unique(thinning.strides[is_affected]):
                chosen = is_affected & (thinning.strides == stride)
                yield Plan(which[chosen], units, thinning.take(chosen))

    def _candidate_units(
        self, x: Columns, n_repeated: Ints
    ) -> Iterator[tuple[Source, Units, Mask | bool]]:
        """Yield units, with what names them and the features that they may apply to."""
        if self._declared is not None:
            yield Source.USER, self._declared, True
        # Of two repeated measurements, the one with fewer values names the larger units.
        names_units = n_repeated > 0
        if self.target_units is not None:
            names_units &= n_repeated < self._n_target_values
        names_units &= ~_is_the_unit(_count_labels(self._y).max(), n_repeated)
        for j in np.flatnonzero(names_units):
            units = Units(units_named_by(x[j]), False, self._y, self._method.seed)
            yield Source.FEATURE, units, np.arange(len(x)) == j
        if self.target_units is not None:
            is_eligible = ~_is_the_unit(_count_labels(x), self._n_target_values)
            yield Source.TARGET, self.target_units, is_eligible

    def _thinning(self, x: Columns, source: Source, units: Units) -> Thinning | None:
        """Plan some features in some units. Return None if the units affect none of them."""
        if source is Source.FEATURE:
            of_y = self._clustering(self._y, units).of_block()
            of_y = self._beyond_a_smooth_curve(of_y, x, self._y)
        else:
            of_y = self._shared[0 if source is Source.USER else -1][1]
        if not of_y.pair_shares.any():
            return None
        of_x = self._clustering(x, units)
        if source is Source.TARGET:
            of_x = self._beyond_a_smooth_curve(of_x, self._y, x)
        if not of_x.pair_shares.any():
            return None
        n_rows = np.minimum(x.count_present(), self._y.count_present().min())
        return Thinning.plan(of_x, of_y, units, units.longest_strides(n_rows, self._method.k))

    def _beyond_a_smooth_curve(
        self, clustering: Clustering, measurement: Columns, others: Columns
    ) -> Clustering:
        """Take out of the others' clustering what a smooth curve of the measurement explains.

        Rows of one price are also alike because the price matters. That carries over to other
        prices, so it is no sign of units.
        """
        is_joint_target = len(others) > len(clustering.correlation)
        if self._confounders is not None or is_joint_target or not clustering.pair_shares.any():
            return clustering
        pairs = np.zeros((len(others), 2), dtype=np.intp)
        pairs[:, 0] = np.arange(len(others))
        squares, freedom, *_ = _kernels.smooth_pairs(others, measurement, pairs, smooth_basis())
        n_indicators = np.maximum(_count_labels(others) - 1, 1)
        explained = np.maximum(squares - freedom / others.n_rows, 0) / n_indicators
        return clustering.less(explained, others.n_rows)

    def _count_repeated(self, columns: Columns) -> Ints:
        if not self._method.corrected:  # the textbook estimator looks for no units
            return np.zeros(len(columns), dtype=int)
        return count_repeated_values(columns)

    def _clustering(self, columns: Columns, units: Units) -> Clustering:
        whole = units.clustering(columns)
        if self._confounders is None:
            return whole
        # Only what the confounders leave of a column can mislead. Ties do not survive in a
        # residual, so their crowding is carried over in proportion.
        left = units.clustering(self._confounders.residuals(columns))
        share_left = np.minimum(left.correlation / np.maximum(whole.correlation, 1e-300), 1)
        return left._replace(crowding=np.maximum(left.crowding, whole.crowding * share_left))


def _count_labels(columns: Columns) -> Ints:
    return (columns.levels.max(axis=1) + 1) * columns.discrete


def _is_the_unit(n_labels: Ints, n_values: Ints | int) -> Mask:
    """Tell whether a declared label has about a level for each value of a measurement.

    Such a label is the unit itself, so a user who declared it asks about the units that were seen.
    """
    return 2 * n_labels >= n_values


class _Confounders:
    """A rough fit on the confounders: the means of their labels, and curves of their numbers."""

    def __init__(self, z: Columns) -> None:
        self._cells = number_cells(z.levels[z.discrete])
        functions = self._centred(expand(z[~z.discrete]).terms)
        self._fit = Ridge(np.zeros((0, z.n_rows)))
        if len(functions):
            self._fit.add(leading(functions, max(z.n_rows // _ROWS_TO_A_FUNCTION, 1)))

    def residuals(self, columns: Columns) -> Columns:
        """Return what is left of each column's normal scores, or of its commonest label."""
        series = np.array([tracks(columns[j])[0] for j in range(len(columns))])
        left = self._fit.left_of(self._centred(series)).round(12)
        return as_columns(np.where(columns.levels >= 0, left, np.nan))

    def _centred(self, series: Floats) -> Floats:
        return series - group_means(series, self._cells).reshape(series.shape)
