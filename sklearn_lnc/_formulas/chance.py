"""What chance gives the score of two independent columns."""

from typing import Any

import numpy as np

# The standard error of a neighbour estimate near independence, times the root of k and of the rows.
NEIGHBOUR_ERROR = 1.4
USUAL_K = 3  # the scorers' default
BEST_OF_SEVERAL = 1.5  # the best of several scores reaches so many times what one does by chance


def chance_score(n_rows: Any, n_errors: float = 2, k: int = USUAL_K) -> Any:
    """Return so many standard errors, in nats. ``n_rows`` is a number or an array."""
    return n_errors * NEIGHBOUR_ERROR / np.sqrt(k * np.maximum(n_rows, 1))
