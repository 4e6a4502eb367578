"""Estimates that hold in a unit that was not seen, or at a time far from those seen.

Where both columns are clustered, a row's neighbours are rows of its own unit, and any estimate
takes that for dependence. So related rows are kept from being neighbours (Theiler, 1986) by dealing
them out to different samples, and the estimate is the mean over those. Few units also agree by
chance, so what chance explains is then discounted.
"""

from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._columns.units import Clustering, Units
from .._formulas.counting import entropy_of_levels
from .._typing import Floats, Ints, Mask
from .feature_scores import FeatureScores, discount
from .scorers import FeatureScorer

NEGLIGIBLE_BIAS = 0.01  # nats
_FEWEST_ROWS = 25  # in a sample; fewer show no curve
CHANCE_ERRORS = 2.5  # standard errors of a correlation; the best of ten noise columns is below
_LARGE_ALLOWANCE = 0.03  # nats; a smaller one hides too little to be worth two more estimates
_CONSTANT_WITHIN = 0.99  # a correlation of related rows that leaves nothing to compare among them


class Thinning(NamedTuple):
    """How to estimate some features against one target. Arrays have shape (n_features,)."""

    strides: Ints  # the number of samples that the rows are dealt out to; 1 leaves them together
    allowance: Floats  # in nats, that related rows and chance may still add; 0 if unaffected
    varies_within: Mask  # whether both the feature and the target differ between related rows

    @classmethod
    def plan(cls, x: Clustering, y: Clustering, units: Units, longest: Ints) -> "Thinning":
        """Choose the shortest stride that removes the bias, or most of what can be removed.

        ``y`` describes one column. ``longest`` has the longest stride allowed for each feature.
        """
        shares = np.maximum(x.pair_shares, y.pair_shares)
        # The variance that related rows add to a correlation (Bartlett, 1935; Kish, 1965). It is
        # 1 / G for G units of equal rows, and centring the columns makes that 1 / (G - 1).
        variance = np.sum(shares * x.correlation * y.correlation, axis=1)
        centring = 1 / (1 - np.minimum(variance, 0.5))
        chance = CHANCE_ERRORS**2 * variance * centring / 2

        # Related rows add this much to chi-squared over the rows (Tavaré and Altham, 1983), and
        # the information is at most the log of 1 more than that.
        excess = shares * x.crowding * y.crowding * centring[:, None]
        strides = np.unique(np.minimum(2 ** np.arange(32), longest.max()))
        biases = np.log1p(excess @ units.pairs_left(strides).T)
        biases[strides > longest[:, None]] = np.inf
        small_enough = np.maximum(2 * biases.min(axis=1), NEGLIGIBLE_BIAS)
        chosen = np.argmax(biases <= small_enough[:, None], axis=1)
        bias = biases[np.arange(len(chosen)), chosen]

        closest = np.maximum(x.correlation[:, 0], y.correlation[:, 0])
        return cls(strides[chosen], bias + chance, closest < _CONSTANT_WITHIN)

    def take(self, which: Ints | Mask) -> "Thinning":
        return Thinning(self.strides[which], self.allowance[which], self.varies_within[which])


def design_effect_of(allowance: Floats, n_rows: int) -> Floats:
    """Return the variance of a correlation that an allowance stands for, over 1 / n_rows."""
    return 1 + 2 * n_rows * allowance / CHANCE_ERRORS**2


def longest_strides(n_rows: Ints, units: Units, k: int) -> Ints:
    """Return the strides that leave enough of so many rows, or one row to a unit."""
    return np.clip(n_rows // max(_FEWEST_ROWS, 2 * k), 1, units.sizes.max())


def thinned_scores(
    x: Columns, scorer: FeatureScorer, units: Units, thinning: Thinning, is_block: bool = False
) -> FeatureScores:
    """Estimate features that share one stride. The columns of a block are one feature."""
    stride = int(thinning.strides[0])
    samples = None if stride == 1 else units.thinned(stride, scorer.most_samples)

    def estimate(columns: Columns) -> FeatureScores:
        return scorer.score(columns) if samples is None else scorer.score_samples(columns, samples)

    found = estimate(x)
    values = discount(found.values, thinning.allowance)

    # A few large groups need a large allowance, but it cannot apply to what a feature tells within
    # them. That is the part of the score that is lost when x comes from the next row of its unit.
    is_hidden = thinning.varies_within & (thinning.allowance > _LARGE_ALLOWANCE)
    is_hidden &= found.values > 0
    if is_hidden.any():
        shifted = (x if is_block else x[is_hidden]).take_rows(units.next_rows())
        within = found.values[is_hidden] - np.maximum(estimate(shifted).values, 0)
        values[is_hidden] = np.maximum(values[is_hidden], within)

    n_rows = _count_complete(x, scorer.y, is_block)
    if not is_block and len(scorer.y) == 1:
        values = np.minimum(values, np.minimum(_ceilings(x), _ceilings(scorer.y)))
    return found._replace(values=values, n_rows=n_rows, allowance=thinning.allowance)


def _count_complete(x: Columns, y: Columns, is_block: bool) -> Floats:
    is_complete = (x.levels >= 0) & (y.levels.min(axis=0) >= 0)
    if is_block:
        is_complete = is_complete.all(axis=0, keepdims=True)
    return is_complete.sum(axis=1, dtype=float)


def _ceilings(columns: Columns) -> Floats:
    """Return the entropy of each heavily tied column, and infinity for the others.

    A sample may have no ties left, but thinning should not lift a score above what they allow.
    """
    found = np.full(len(columns), np.inf)
    is_tied = 2 * (columns.levels.max(axis=1) + 1) <= columns.count_present()
    for j in np.flatnonzero(is_tied):
        found[j] = entropy_of_levels(columns.levels[j])
    return found
