"""P-values beyond the last of a few null scores."""

import numpy as np
from scipy.special import stdtr

from .._typing import Floats
from .nulls import ALIKE_DRAWS


def log_p_against(score: float, null: Floats, are_rows_independent: bool) -> float:
    """Take the score for one more draw of the null, which gives Student's law."""
    if null.min() >= 0:
        # Counted scores are skewed like chi-squared, whose cube root is close to normal.
        null, score = np.cbrt(null), np.cbrt(score)
    deviation = null.std(ddof=1) * np.sqrt(1 + 1 / len(null)) + 1e-12
    freedom = len(null) - 1 if are_rows_independent else ALIKE_DRAWS
    return float(np.log(stdtr(freedom, (null.mean() - score) / deviation) + 1e-300))
