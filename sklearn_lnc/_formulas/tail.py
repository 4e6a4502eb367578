"""P-values beyond the last draw of a null. The test and the selector both take them from here."""

from typing import Any

import numpy as np
from scipy.special import stdtr

from .._typing import Floats

_SMALLEST = 1e-300  # so that a p-value always has a logarithm


def tail_beyond(deviates: Any, n_distinct: float) -> Floats:
    """Return the chance that one more draw of the null lies so many standard errors above its mean.

    The mean and the standard error come from ``n_distinct`` unrelated draws, hence Student's law.
    """
    return np.maximum(stdtr(n_distinct, -deviates), _SMALLEST)


def log_tail_among(
    statistic: float, draws: Floats, n_distinct: float, least_variation: float = 0
) -> float:
    """Return the log p-value of a statistic, from draws of its null with shape (n_draws,).

    A statistic that cannot be negative is skewed as chi-squared is, and its cube root is nearly
    normal (Wilson and Hilferty, 1931). The standard deviation is taken to be at least
    ``least_variation`` times the mean.
    """
    if draws.min() >= 0:
        draws, statistic = np.cbrt(draws), np.cbrt(statistic)
    deviation = max(draws.std(ddof=1), least_variation * draws.mean(), 1e-12)
    error_of_one_more = deviation * np.sqrt(1 + 1 / len(draws))
    return float(np.log(tail_beyond((statistic - draws.mean()) / error_of_one_more, n_distinct)))
