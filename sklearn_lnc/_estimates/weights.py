"""Weighted rows as plain samples of the population that they stand for.

Keeping each row with a chance in proportion to its weight gives such a sample, on which every
estimator works as it is. Several draws that take turns use all the rows.
"""

from typing import Any

import numpy as np
from scipy.special import entr

from .._columns.prepared import Columns, number_cells
from .._input.table import Table
from .._messages import warn
from .._typing import Floats, Ints
from ..exceptions import AccuracyWarning
from .feature_scores import FEW_ROWS
from .pairs.scores import Method

_TRIMMED, _TOO_TRIMMED = 0.005, 0.05  # shares of the total weight, cut off the heaviest rows
_ROWS_TO_A_CELL = 5  # with fewer, counting is too biased to mend
_TOTAL_ROWS = 2  # all draws together hold so many times the table's rows


def chances_to_stay(weights: Floats, k: int) -> Floats:
    """Return each weight over a cap, which moves smoothly with the weights.

    Neighbours cannot honour a weight that fewer than k + 1 rows reach, nor work in a draw of fewer
    than twice as many. And a draw of very few rows is mostly sampling error, whatever k is.
    """
    caps, least = np.sort(weights), max(2 * (k + 1), FEW_ROWS)
    kept = np.cumsum(caps) + caps * np.arange(len(caps))[::-1]  # the weight left under each cap
    fair = np.interp((1 - _TRIMMED) * kept[-1], kept, caps)
    roomy = np.interp(-least, -kept / caps, caps)
    return np.minimum(weights / min(fair, roomy, caps[max(len(caps) - k - 1, 0)]), 1)


def warn_if_too_uneven(weights: Floats, k: int) -> None:
    chances = chances_to_stay(weights, k)
    lost = 1 - np.sum(np.minimum(weights, weights.min() / chances.min())) / weights.sum()
    if lost > _TOO_TRIMMED or (chances.min() == 1 and lost > _TRIMMED):
        outcome = f"{lost:.0%} of the weight was trimmed off the heaviest rows"
        warn(
            f"sample_weight is too uneven for {len(weights)} rows, so "
            f"{'it was ignored' if chances.min() == 1 else outcome}. Weights are not counts: "
            "if they stand for repeated rows, repeat the rows and pass repeated_rows='keep'. "
            "Otherwise supply more rows of high weight, or lower n_neighbors.",
            AccuracyWarning,
        )


def population_draws(weights: Floats, k: int, seed: int, most: int) -> list[Ints]:
    """Return the rows of each draw, in their order."""
    chances = chances_to_stay(weights, k)
    lots = np.random.default_rng([seed, 1]).random(len(weights))
    n_draws = min(int(_TOTAL_ROWS / chances.mean()), most) if chances.min() < 1 else 1
    return [np.flatnonzero((lots + i / n_draws) % 1 < chances) for i in range(n_draws)]


def weighted_counts(features: Table, method: Method, weights: Floats, *target: Any) -> Floats:
    """Count labels against labels by their weights. NaN marks any other pair, and a thin table.

    The bias is Miller's (1955), with the effective rows of each cell in place of its count.
    """
    y, found = Columns(*target), np.full(len(features), np.nan)
    for j in np.flatnonzero(features.discrete & (len(y) == 1) & y.discrete[0]):
        levels = np.array([Columns.of(features[j : j + 1]).levels[0], y.levels[0]])
        if levels.min() >= 0 and (cells := number_cells(levels)).max() < y.n_rows / _ROWS_TO_A_CELL:
            (a, b, both), biases = np.transpose(
                [_entropy(each, weights) for each in (*levels, cells)]
            )
            found[j] = min(a + b - both + method.debiased * (biases @ [1, 1, -1]), a, b)
    return found


def _entropy(levels: Ints, weights: Floats) -> tuple[float, float]:
    """Return the counted entropy, and how far it falls short."""
    shares, squares = (np.bincount(levels, (weights / weights.sum()) ** power) for power in (1, 2))
    return entr(shares).sum(), (np.sum(squares / shares) - squares.sum()) / 2
