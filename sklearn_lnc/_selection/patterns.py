"""The shape of a pair in a word, by what each column predicts of the other's centre and spread."""

import numpy as np
from sklearn.isotonic import isotonic_regression

from .._columns.exact import is_a_recoding
from .._columns.prepared import Columns
from .._columns.splits import N_FOLDS, Split, own_splits
from .._input.sampling import Sampling
from .._regression.one_column import held_out_means, share_explained, shares_below
from .._typing import Floats

# A shape must explain a tenth of what a normal pair with the same score would, and 1% at least.
_OF_THE_SCORE, _LEAST_SHARE = 0.1, 0.01
_TURNS = 0.75  # a function turns if a monotone one explains under this share of what it does
_STEADY_CENTRE = 0.5  # under "spread", the centre's R2 is at most this share of the spread's
_WIDEST = 0.8  # the quantile of the predicted spread from which rows are searched for a hole
# The share of those rows within half the median distance from the centre. Any law with one peak has
# a quarter or more, and two branches have next to none.
_HOLE = 0.15


def spearman(pair: Columns) -> float:
    """Return the rank correlation of two columns without gaps, or NaN for a label or a constant."""
    if pair.discrete.any() or not pair.levels.any(axis=1).all():
        return np.nan
    return float(np.corrcoef(shares_below(pair.levels[0]), shares_below(pair.levels[1]))[0, 1])


def pattern_of(pair: Columns, score: float, predicts: Floats, sampling: Sampling, seed: int) -> str:
    """Name the shape. ``predicts`` has what the first column predicts, and what the second does."""
    if pair.levels.any() and is_a_recoding(pair):
        return "copy"
    if pair.discrete.any():
        return "labels"
    if pair.n_rows < N_FOLDS or not pair.levels.any(axis=1).all():
        return "other"
    least = max(_OF_THE_SCORE * -np.expm1(-2 * score), _LEAST_SHARE)
    splits = own_splits(N_FOLDS, pair[0], sampling, seed)
    for along in (0, 1):
        # Seen from the other side, a spread that grows is a centre that turns.
        to_beat = max(least, predicts[along] / _STEADY_CENTRE, predicts[1 - along] / 2)
        if _share_of_spread(pair[along], pair[1 - along], splits) > to_beat:
            return "spread"

    along, correlation = int(predicts.argmax()), spearman(pair)
    by_monotone = _share_of_monotone(pair[along], pair[1 - along], is_rising=correlation > 0)
    if predicts[along] > least and by_monotone < _TURNS * predicts[along]:
        return "curved"
    is_beyond_chance = correlation**2 > 9 / pair.n_rows  # three standard errors
    # Few units can agree by chance, but then they predict nothing of others.
    if is_beyond_chance and min(by_monotone, 2 * predicts[along]) > least:
        return "rising" if correlation > 0 else "falling"
    return "other"


def _share_of_monotone(x: Columns, y: Columns, is_rising: bool) -> float:
    """Return the R2 of y's ranks on the best rising function of x, or the best falling one."""
    ranks, counts = shares_below(y.levels[0]), x.level_counts(0)
    means = np.bincount(x.levels[0], ranks) / counts
    fitted = isotonic_regression(means, sample_weight=counts * 1.0, increasing=is_rising)
    return share_explained(ranks[None], fitted[x.levels])


def _share_of_spread(x: Columns, y: Columns, splits: list[Split]) -> float:
    """Return what x predicts of y's distance from its centre, or 0 if y parts into two branches."""
    distances = np.abs(shares_below(y.levels[0]) - 0.5)[None]
    predicted = held_out_means(x, distances, splits)
    halves = y.values[0] / 2  # so that no difference overflows
    widest = halves[predicted[0] >= np.quantile(predicted, _WIDEST)]
    from_centre = np.abs(widest - np.median(halves))
    has_a_hole = np.mean(from_centre <= np.median(from_centre) / 2) < _HOLE
    return 0.0 if has_a_hole else share_explained(distances, predicted)
