"""Weighted rows as plain samples of the population that they stand for.

Keeping each row with a chance in proportion to its weight gives such a sample, on which every
estimator works as it is. Several draws that take turns use all the rows.
"""

import numpy as np

from .._messages import warn
from .._typing import Floats, Ints
from ..exceptions import AccuracyWarning

_TRIMMED, _TOO_TRIMMED = 0.005, 0.05  # shares of the total weight, cut off the heaviest rows
_TOTAL_ROWS = 2  # all draws together hold so many times the table's rows


def chances_to_stay(weights: Floats, k: int) -> Floats:
    """Return each weight over a cap, which moves smoothly with the weights.

    Neighbours cannot honour a weight that fewer than k + 1 rows reach, nor work in a draw of fewer
    than twice as many.
    """
    caps, least = np.sort(weights), 2 * (k + 1)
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
            f"{'it was ignored' if chances.min() == 1 else outcome}. Supply more rows of high "
            "weight, or lower n_neighbors.",
            AccuracyWarning,
        )


def population_draws(weights: Floats, k: int, seed: int, most: int) -> list[Ints]:
    """Return the rows of each draw, in their order."""
    chances = chances_to_stay(weights, k)
    lots = np.random.default_rng([seed, 1]).random(len(weights))
    n_draws = min(int(_TOTAL_ROWS / chances.mean()), most) if chances.min() < 1 else 1
    return [np.flatnonzero((lots + i / n_draws) % 1 < chances) for i in range(n_draws)]
