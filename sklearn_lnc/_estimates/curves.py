"""A noisy curve on few rows, which a regression resolves better than neighbours do.

For any function f, I(x; y) is at least H(y) - H(y - f(x)), and equals it if the noise about f does
not depend on x. Here f is a sum of cosines of the rank of x. It follows waves that are too fast for
boxes of neighbours and for the smooth estimate, and too noisy for the correction.
"""

import numpy as np
from scipy.fft import dct, idct
from scipy.special import digamma

from .._columns.prepared import Columns, complete_pair
from .._columns.spreading import spread
from .._typing import Floats, Ints, Mask

_FEWEST_VALUES = 30  # with fewer, neighbours see each value as a class
_MOST_ROWS = 20_000  # on more, neighbours resolve any curve that has wide noise
_SMOOTHNESS_ERROR = 0.65  # of independent columns, times the root of the rows
_DEPENDENT, _UNRESOLVED = 2.5, 0.5  # such errors, by which the smoothness must pass 0 and the score
_ROWS_TO_A_COSINE = 3
_SIGNIFICANT = 16  # a fall of the criterion, times the rows; noise reaches it once in thousands


def with_curves(
    scores: Floats,
    smoothness: Floats,
    first: Columns,
    second: Columns,
    pairs: Ints,
    k: int,
    seed: int,
) -> Floats:
    """Raise the scores of those pairs that run more smoothly than they score.

    ``smoothness`` has shape (2, n_pairs): of the second column along the first, and the reverse.
    It is the log of how much closer y's ranks are on rows adjacent in x than on unrelated rows. For
    a curve with normal noise, that is about the information.
    """
    best = np.maximum(*smoothness)
    if first.n_rows > _MOST_ROWS:
        return scores
    for i in _is_unresolved(best, scores, first.n_rows).nonzero()[0].tolist():
        # The smoothness rests on one row for each distinct value.
        n_values = min(first.levels[pairs[i, 0]].max(), second.levels[pairs[i, 1]].max()) + 1
        if n_values < _FEWEST_VALUES or not _is_unresolved(best[i], scores[i], n_values):
            continue
        along = int(smoothness[1, i] > smoothness[0, i])
        pair = complete_pair(first, second, pairs[i])[[along, 1 - along]]
        if pair.n_rows >= _FEWEST_VALUES:
            points = spread(pair, seed).points
            scores[i] = max(scores[i], curve_estimate(points[0], points[1], k))
    return scores


def _is_unresolved(smoothness: Floats, scores: Floats, n_values: int) -> Mask:
    error = _SMOOTHNESS_ERROR / n_values**0.5
    return smoothness > np.maximum(scores + _UNRESOLVED * error, _DEPENDENT * error)


def curve_estimate(x: Floats, y: Floats, k: int) -> float:
    """Return H(y) - H(y - f(x)), or minus infinity if no curve is significant.

    ``x`` and ``y`` have shape (n_rows,), and no ties.
    """
    n_rows, y = len(y), y[np.argsort(x)]
    coefficients = dct(y, norm="ortho")
    squares_left = np.cumsum(coefficients[:0:-1] ** 2)[::-1][: n_rows // _ROWS_TO_A_COSINE]
    n_fitted = np.arange(1, len(squares_left) + 1)
    n_free = n_rows - n_fitted
    # Akaike's (1974) criterion: the variance that is left, and what the coefficients add to it.
    criterion = np.log(squares_left / n_free + 1e-300) + n_fitted / n_free
    best = int(criterion.argmin())
    if n_rows * (criterion[0] - criterion[best]) < _SIGNIFICANT:
        return -np.inf
    coefficients[: n_fitted[best]] = 0
    residuals = idct(coefficients, norm="ortho") * np.sqrt(n_rows / n_free[best])
    return spacing_entropy(y, k) - spacing_entropy(residuals, k)


def spacing_entropy(values: Floats, k: int) -> float:
    """Estimate an entropy from the k neighbours on each side of every value (Vasicek, 1976)."""
    ordered, ranks = np.sort(values), np.arange(len(values))
    low, high = np.maximum(ranks - k, 0), np.minimum(ranks + k, len(values) - 1)
    log_widths = np.log(ordered[high] - ordered[low] + 1e-300)
    return float(np.mean(log_widths - digamma(high - low)) + digamma(len(values) + 1))
