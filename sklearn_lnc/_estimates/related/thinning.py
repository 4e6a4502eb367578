"""Estimates that hold in a unit that was not seen, or at a time far from those seen.

Where both columns are clustered, a row's neighbours are rows of its own unit, and any estimate
takes that for dependence. So related rows are kept from being neighbours (Theiler, 1986) by dealing
them out to different samples, and the estimate is the mean over those. Few units also agree by
chance, so what chance explains is then discounted.
"""

from typing import NamedTuple

import numpy as np

from ..._columns.prepared import Columns
from ..._columns.units import Clustering, Units
from ..._formulas.counting import entropy_of_levels
from ..._regression.residualizer import Residualizer
from ..._typing import Floats, Ints, Mask
from ..feature_scores import FeatureScores
from ..garrote import discount
from ..scorers import FeatureScorer

NEGLIGIBLE_BIAS = 0.01  # nats
FEWEST_ROWS = 20  # in a thinned sample; fewer show no curve
ONE_OF_EACH = 0  # in place of a stride: each sample has one row of every unit
CHANCE_ERRORS = 3  # standard errors of a correlation; the best of thirty noise columns is below
_WITHIN_ANY_ENTROPY = 1.0  # nats; a column with less entropy keeps its ties in every sample
_HIGH_CHANCE_LEVEL = 0.03  # nats; a smaller one hides too little to be worth two more estimates


class Thinning(NamedTuple):
    """How to estimate some features against one target. Arrays have shape (n_features,)."""

    strides: Ints  # the number of samples that the rows are dealt out to; 1 leaves them together
    bias: Floats  # in nats, that related rows may still add within a sample
    chance: Floats  # in nats, up to which so few units agree by chance

    @property
    def chance_level(self) -> Floats:
        """What is discounted. It is 0 for a feature that related rows do not affect."""
        return self.bias + self.chance

    @classmethod
    def plan(cls, x: Clustering, y: Clustering, units: Units, n_samples: Floats) -> "Thinning":
        """Choose the longest samples that have no bias, or else remove most of what can be removed.

        ``y`` describes one column. ``n_samples`` tells how many samples of the least length each
        feature's complete rows would fill.
        """
        shares = np.maximum(x.pair_shares, y.pair_shares)
        # The variance that related rows add to a correlation (Bartlett, 1935; Kish, 1965). It is
        # 1 / G for G units of equal rows, and centring the columns makes that 1 / (G - 1).
        variance = np.sum(shares * x.correlation * y.correlation, axis=1)
        centring = 1 / (1 - np.minimum(variance, 0.5))
        chance = CHANCE_ERRORS**2 * variance * centring / 2

        # Related rows add this much to chi-squared over the rows (Tavaré and Altham, 1983), and
        # the information is at most the log of 1 more than that. Only rows with relatives add any.
        excess = shares * x.crowding * y.crowding * centring[:, None]
        longest = n_samples.clip(1, units.n_rows / len(units.sizes)).astype(int)
        powers_of_two = [2**i for i in range(int(longest.max()).bit_length())]
        strides = np.array(sorted({*powers_of_two, *longest.tolist()}))
        related = units.share_with_relatives
        biases = related * np.log1p(excess @ units.pairs_left(strides).T / related)
        is_tried = (strides == longest[:, None]) | ((strides & (strides - 1)) == 0)
        biases[~is_tried | (strides > longest[:, None])] = np.inf

        # Samples with one row of every unit have no bias at all, if there are units enough.
        can_separate = n_samples * len(units.sizes) >= units.n_rows
        strides = np.concatenate([strides, [ONE_OF_EACH]])
        biases = np.concatenate([biases, np.where(can_separate, 0, np.inf)[:, None]], axis=1)

        small_enough = np.maximum(2 * biases.min(axis=1), NEGLIGIBLE_BIAS)
        chosen = np.argmax(biases <= small_enough[:, None], axis=1)
        return cls(strides[chosen], biases[np.arange(len(chosen)), chosen], chance)

    def take(self, which: Ints | Mask) -> "Thinning":
        return Thinning(self.strides[which], self.bias[which], self.chance[which])

    def by_stride(self, is_asked: Mask | bool = True) -> list[Ints]:
        """List the affected features, in sets that share a stride."""
        is_affected = (self.chance_level > 0) & is_asked
        strides = sorted(set(self.strides[is_affected].tolist()))
        return [np.flatnonzero(is_affected & (self.strides == each)) for each in strides]


def count_samples(n_complete: Ints, k: int) -> Floats:
    """Tell how many samples of the least length so many rows would fill."""
    return n_complete / max(FEWEST_ROWS, 2 * k)


def design_effect_of(chance_level: Floats, n_rows: Ints | int) -> Floats:
    """Return the variance of a correlation that a chance level stands for, over 1 / n_rows."""
    return 1 + 2 * n_rows * chance_level / CHANCE_ERRORS**2


def thinned_scores(
    x: Columns, scorer: FeatureScorer, units: Units, thinning: Thinning
) -> FeatureScores:
    """Estimate features that share one stride. Columns that were planned as one are a block."""
    stride, is_block = int(thinning.strides[0]), len(thinning.strides) < len(x)
    samples = None
    if stride == ONE_OF_EACH:
        samples = units.one_row_of_each(scorer.most_samples)
    elif stride > 1:
        samples = units.thinned(stride, scorer.most_samples)

    def estimate(columns: Columns) -> FeatureScores:
        return scorer.score(columns) if samples is None else scorer.score_samples(columns, samples)

    found = estimate(x)
    values = discount(found.values, thinning.chance_level)

    # Where the units are too few to fill a sample, its bias hides what holds between them. One row
    # of each unit shows that without bias, however few they are.
    is_biased = (thinning.bias > NEGLIGIBLE_BIAS) & (len(units.sizes) > scorer.method.k + 1)
    if is_biased.any():
        one_of_each = units.one_row_of_each(scorer.most_samples)
        between = scorer.score_samples(x if is_block else x[is_biased], one_of_each).values
        between = discount(between, thinning.chance[is_biased])
        values[is_biased] = np.maximum(values[is_biased], between)

    # A few large groups have a high chance level, which cannot apply to what x tells within
    # them. That is the part of the score that is lost when x comes from the next row of its unit.
    is_hidden = (thinning.chance_level > _HIGH_CHANCE_LEVEL) & (found.values > 0)
    if is_hidden.any():
        next_rows = units.next_rows()
        x_varies, y_varies = _varies(x, next_rows), _varies(scorer.y, next_rows).any()
        is_hidden &= (x_varies.any() if is_block else x_varies) & y_varies
    if is_hidden.any():
        shifted = (x if is_block else x[is_hidden]).take_rows(next_rows)
        within = found.values[is_hidden] - np.maximum(estimate(shifted).values, 0)
        values[is_hidden] = np.maximum(values[is_hidden], within)

    n_rows = _count_complete(x, scorer.y, is_block)
    if not is_block and len(scorer.y) == 1:
        for j in np.flatnonzero(values > _WITHIN_ANY_ENTROPY):
            values[j] = min(values[j], _ceiling(x[j]), _ceiling(scorer.y))
    return found._replace(values=values, n_rows=n_rows, chance_level=thinning.chance_level)


def _varies(columns: Columns, next_rows: Ints) -> Mask:
    return (columns.levels.take(next_rows, axis=1) != columns.levels).any(axis=1)


def _count_complete(x: Columns, y: Columns, is_block: bool) -> Floats:
    is_complete = (x.levels >= 0) & (y.levels.min(axis=0) >= 0)
    if is_block:
        is_complete = is_complete.all(axis=0, keepdims=True)
    return is_complete.sum(axis=1, dtype=float)


def _ceiling(column: Columns) -> float:
    """Return the entropy of a heavily tied column, and infinity for any other.

    A sample may have no ties left, but thinning should not lift a score above what they allow.
    """
    is_tied = 2 * (column.levels.max() + 1) <= column.count_present()[0]
    return entropy_of_levels(column.levels[0]) if is_tied else np.inf


def clustering_given(columns: Columns, units: Units, residualizer: Residualizer) -> Clustering:
    """Tell how alike columns are within units. Only what a condition leaves of them can mislead."""
    whole = units.clustering(columns)
    if residualizer.is_empty:
        return whole
    # Ties do not survive in a residual, so their crowding is carried over in proportion.
    left = units.clustering(residualizer.residuals(columns))
    share_left = np.minimum(left.correlation / np.maximum(whole.correlation, 1e-300), 1)
    return left._replace(crowding=np.maximum(left.crowding, whole.crowding * share_left))
