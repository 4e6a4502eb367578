"""Shrinking what chance could explain."""

import numpy as np

from .._typing import Floats


def discount(scores: Floats, chance_level: Floats) -> Floats:
    """Shrink scores by Breiman's (1995) garrote.

    A score within the chance level becomes 0, and one far above it hardly moves.
    """
    shrinkage = chance_level**2 / np.maximum(scores, 1e-300)
    return np.where(scores > chance_level, scores - shrinkage, 0.0)
