"""Weighted rows as plain samples of the population that they stand for.

Keeping each row with a chance in proportion to its weight gives such a sample, on which every
estimator works as it is. Several draws that take turns use all the rows.
"""

import numpy as np

from .._messages import warn
from .._typing import Floats, Ints
from ..exceptions import AccuracyWarning

_TRIMMED, _TOO_TRIMMED = 0.005, 0.05  # shares of the total weight, cut off the heaviest rows
_FEWEST_ROWS = 50  # in a draw; on fewer, a score is more biased than uneven weights make it
_TOTAL_ROWS = 2  # all draws together hold so many times the table's rows


def chances_to_stay(weights: Floats, k: int) -> Floats:
    """Return each weight over a cap, so that a few heavy rows do not leave the draws empty."""
    caps = np.sort(weights)
    kept = np.cumsum(caps) + caps * np.arange(len(caps))[::-1]  # the weight left under each cap
    has_rows = kept / caps >= max(_FEWEST_ROWS, 4 * k)
    lowest_fair = np.argmax(kept >= (1 - _TRIMMED) * kept[-1])
    return np.minimum(weights / caps[min(lowest_fair, max(has_rows.sum() - 1, 0))], 1)


def warn_if_too_uneven(weights: Floats, k: int) -> None:
    chances = chances_to_stay(weights, k)
    if chances.sum() * weights[chances == 1].min() < (1 - _TOO_TRIMMED) * weights.sum():
        warn(
            f"sample_weight is too uneven for {len(weights)} rows, so the heaviest rows count for "
            "less than their weight. Supply more rows, or trim the weights.",
            AccuracyWarning,
        )


def population_draws(weights: Floats, k: int, seed: int, most: int) -> list[Ints]:
    """Return the rows of each draw, in their order."""
    chances = chances_to_stay(weights, k)
    lots = np.random.default_rng([seed, 1]).random(len(weights))
    n_draws = min(int(_TOTAL_ROWS / chances.mean()), most) if chances.min() < 1 else 1
    return [np.flatnonzero((lots + i / n_draws) % 1 < chances) for i in range(n_draws)]
