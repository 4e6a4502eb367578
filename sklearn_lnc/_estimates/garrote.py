"""Shrinking what chance could explain."""

import numpy as np

from .._typing import Floats


def discount(scores: Floats, allowance: Floats) -> Floats:
    """Shrink scores by Breiman's (1995) garrote.

    A score within the allowance becomes 0, and one far above it hardly moves.
    """
    shrinkage = allowance**2 / np.maximum(scores, 1e-300)
    return np.where(scores > allowance, scores - shrinkage, 0.0)
