"""The guard against repeated measurements, for tables that come without groups.

A customer's income names the customer, and so seems to predict all else about that customer. So the
rows of each value are taken for a unit, and the pair is scored for what it tells in new units. The
score falls towards that as far as the evidence for units goes. It never falls below what a smooth
curve carries over to other values. The feature and the target are treated alike.
"""

from functools import cached_property, partial

import numpy as np

from ... import _kernels
from ..._columns.prepared import Columns
from ..._columns.repeats import REPEAT_RULES, Repeats, units_named_by
from ..._columns.spreading import turns_for
from ..._columns.units import CLUSTERING_ERRORS, Units, normal_quantiles
from ..._regression.residualizer import Residualizer
from ..._typing import Floats, Ints
from ..feature_scores import FeatureScores
from ..pairs.scores import Method
from ..pairs.weak import SmoothSums, smooth_basis
from ..scorers import FeatureScorer
from .other_values import carried_to_other_values
from .thinning import (
    NEGLIGIBLE_BIAS,
    Thinning,
    clustering_given,
    count_samples,
    design_effect_of,
    thinned_scores,
)

# A label with about a level for each value of a measurement is the unit itself, and a user who
# declared it asks about the units that were seen. So the guard fades between these two ratios.
_LABELS_TO_A_VALUE = 0.25, 0.75
_KERNEL_RULES = {**REPEAT_RULES, "n_errors": CLUSTERING_ERRORS}


class Guard:
    """The work on one target, done once for all the features.

    Attributes
    ----------
    target_repeats : Repeats
    """

    def __init__(self, y: Columns, method: Method, residualizer: Residualizer) -> None:
        self._y, self._method, self._residualizer = y, method, residualizer
        self.target_repeats = Repeats.of(y)

    def lowered(self, found: FeatureScores, x: Columns, scorer: FeatureScorer) -> FeatureScores:
        """Lower, in place, the scores of the columns of x, or the one score of them all."""
        is_block = len(found.values) < len(x)
        unguarded = found.values.copy()

        def lower(which: Ints, weights: Floats, units: Units, is_named_by_x: bool) -> None:
            features = x if is_block else x.shared(which)
            planned = self._plan(features, units, is_named_by_x, is_block)
            if planned is None:
                return
            thinning, floors = planned
            found.chance_level[which] = np.maximum(
                found.chance_level[which], weights * thinning.chance_level
            )
            scores = unguarded[which]
            # A score that is about at its floor has nowhere to fall.
            may_fall = (weights * (scores - floors) > NEGLIGIBLE_BIAS) & (thinning.chance_level > 0)
            for j in may_fall.nonzero()[0] if not is_block else ():
                floors[j] = max(floors[j], self._carried(features[j], is_named_by_x))
            may_fall &= weights * (scores - floors) > NEGLIGIBLE_BIAS
            for part in thinning.by_stride(may_fall):
                columns = x if is_block else features.shared(part)
                guarded = thinned_scores(columns, scorer, units, thinning.take(part)).values
                guarded = np.maximum(guarded, floors[part])
                blended = scores[part] + weights[part] * (guarded - scores[part])
                found.values[which[part]] = np.minimum(found.values[which[part]], blended)

        of_x, of_y = Repeats.of(x), self.target_repeats
        repeated = of_x.weights.nonzero()[0]
        found.is_repeated[:] |= of_x.weights.any() if is_block else of_x.weights > 0
        suspects = repeated if is_block else self._suspects(x, repeated)
        for j in suspects.tolist():
            which = np.array([0 if is_block else j])
            weights = _weights_beside(_count_labels(self._y).max(keepdims=True), of_x, j)
            if weights.any():
                lower(which, weights, self._units_named_by(x[j]), is_named_by_x=True)
        for j, units in self.target_units.items():
            n_labels = _count_labels(x).max(keepdims=True) if is_block else _count_labels(x)
            weights = _weights_beside(n_labels, of_y, j)
            if len(which := weights.nonzero()[0]):
                lower(which, weights[which], units, is_named_by_x=False)
        return found

    def _suspects(self, x: Columns, repeated: Ints) -> Ints:
        """Leave out, in one compiled pass, the measurements for which ``_plan`` would find nothing.

        The pass knows one target and no condition. Otherwise every measurement is planned.
        """
        y, is_plain = self._y, len(self._y) == 1 and self._residualizer.is_empty
        if _kernels.cluster_the_target is None or not is_plain or not len(repeated):
            return repeated
        tables, turns = (smooth_basis(), normal_quantiles()), partial(turns_for, self._method.seed)
        is_clustered = _kernels.cluster_the_target(
            x.levels, repeated, y.levels[0], y.discrete[0], *tables, _KERNEL_RULES, turns
        )
        return repeated[is_clustered]

    @cached_property
    def target_units(self) -> dict[int, Units]:
        """The units that each column of the target names, if it names any."""
        named = self.target_repeats.weights.nonzero()[0].tolist()
        return {j: self._units_named_by(self._y[j]) for j in named}

    @cached_property
    def _target_residuals(self) -> Columns:
        return self._residualizer.residuals(self._y)

    def _units_named_by(self, column: Columns) -> Units:
        seed = self._method.seed
        return Units(units_named_by(column, self._y, seed), False, self._y, seed)

    def _plan(
        self, x: Columns, units: Units, is_named_by_x: bool, is_block: bool
    ) -> tuple[Thinning, Floats] | None:
        """Return how to thin the features, and what a smooth curve of each carries over.

        If the units affect none of them, return None.
        """
        y, clustering = self._y, partial(clustering_given, residualizer=self._residualizer)
        other = y if is_named_by_x else x
        of_other = clustering(other, units)
        if not of_other.pair_shares.any():
            return None

        # Rows of one price are also alike because the price matters. That carries over to other
        # prices, so it is no sign of units.
        smooth = self._smooth_sums(x)
        explained = smooth.excess_squares(y.n_rows).max(axis=0 if is_named_by_x else 1)
        n_indicators = np.maximum(_count_labels(other) - 1, 1)
        of_other = of_other.less(explained / n_indicators, y.n_rows)
        if not of_other.pair_shares.any():
            return None

        of_measurement = clustering(x if is_named_by_x else y, units)
        of_x, of_y = (of_measurement, of_other) if is_named_by_x else (of_other, of_measurement)
        n_rows = np.minimum(x.count_present(), y.count_present().min())
        if is_block:
            of_x, n_rows = of_x.of_block(), n_rows.min(keepdims=True)
        thinning = Thinning.plan(
            of_x, of_y.of_block(), units, count_samples(n_rows, self._method.k)
        )

        n_independent = np.maximum(n_rows, 1) / design_effect_of(thinning.chance, n_rows)
        floors = smooth.held_out_information(n_independent[:, None]).max(axis=1)
        return thinning, floors.max(keepdims=True) if is_block else floors

    def _carried(self, x: Columns, is_named_by_x: bool) -> float:
        """Return what a flexible curve carries over. Labels have only the smooth sums."""
        if len(self._y) > 1 or x.discrete[0] or self._y.discrete[0]:
            return 0.0
        if is_named_by_x:
            return carried_to_other_values(x, self._target_residuals, self._method.seed)
        return carried_to_other_values(self._y, self._residualizer.residuals(x), self._method.seed)

    def _smooth_sums(self, x: Columns) -> SmoothSums:
        """Set each column of x against each of y. The arrays have shape (len(x), len(y))."""
        shape = len(x), len(self._y)
        pairs = np.ascontiguousarray(np.indices(shape).reshape(2, -1).T, dtype=np.intp)
        sides = self._residualizer.residuals(x), self._target_residuals
        return SmoothSums(*_kernels.smooth_pairs(*sides, pairs, smooth_basis()).reshape(-1, *shape))


def _count_labels(columns: Columns) -> Ints:
    return (columns.levels.max(axis=1) + 1) * columns.discrete


def _weights_beside(n_labels: Ints, repeats: Repeats, j: int) -> Floats:
    """Return how far the units of column j count, beside columns with so many labels."""
    return repeats.weights[j] * np.interp(
        n_labels / repeats.n_values[j], _LABELS_TO_A_VALUE, (1, 0)
    )
