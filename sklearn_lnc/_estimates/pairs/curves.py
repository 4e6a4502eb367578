"""A noisy curve with few rows to a bend, which a regression resolves better than neighbours do.

For any function f, I(x; y) is at least H(y) - H(y - f(x)), and equals it if the noise about f does
not depend on x. Here f is a sum of cosines of the rank of x. It follows waves that are too fast for
boxes of neighbours and for the smooth estimate, and too noisy for the correction.
"""

import numpy as np
from scipy.fft import dct, idct
from scipy.special import digamma

from ..._columns.prepared import Columns, complete_pair
from ..._columns.spreading import draws_for, spread, untied
from ..._formulas.density import line_densities
from ..._kernels import spread_values
from ..._regression.smoother import spline_residuals
from ..._typing import Floats, Ints, Mask

_FEWEST_VALUES = 30  # with fewer, neighbours see each value as a class
_SMOOTHNESS_ERROR = 0.65  # of independent columns, times the root of the rows
_DEPENDENT = 2.5  # such errors, by which the smoothness must pass 0
_UNRESOLVED = 0.5  # and by which it must pass the score, or the neighbours have missed nothing
_NEGLIGIBLE = 0.02  # nats; on a long table, a curve that could add less is not worth its time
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
    """Raise, in place, the scores of those pairs that run more smoothly than they score.

    ``smoothness`` has shape (2, n_pairs): of the second column along the first, and the reverse.
    It is the log of how much closer y's ranks are on rows adjacent in x than on unrelated rows. For
    a curve with normal noise, that is about the information.
    """
    best = np.maximum(*smoothness)
    which = _is_unresolved(best, scores, first.n_rows).nonzero()[0]
    if not len(which):
        return scores
    x, y = first[pairs[which, 0]], second[pairs[which, 1]]
    # The smoothness rests on one row for each distinct value.
    n_values = np.minimum(x.levels.max(axis=1), y.levels.max(axis=1)) + 1
    is_tried = _is_unresolved(best[which], scores[which], np.maximum(n_values, 1))
    is_tried &= n_values >= _FEWEST_VALUES
    if not is_tried.any():
        return scores

    # Fit each pair in the direction in which it runs more smoothly.
    which, places_of_x = which[is_tried], is_tried.nonzero()[0]
    both, places_of_y = Columns.join([x, y]), places_of_x + len(x)
    is_reversed = smoothness[1, which] > smoothness[0, which]
    along = both[np.where(is_reversed, places_of_y, places_of_x)]
    across = both[np.where(is_reversed, places_of_x, places_of_y)]
    scores[which] = np.maximum(scores[which], _on_complete_rows(along, across, k, seed))
    return scores


def _on_complete_rows(x: Columns, y: Columns, k: int, seed: int) -> Floats:
    """Estimate each column of y along its own column of x."""
    if min(x.levels.min(), y.levels.min()) >= 0:
        return curve_estimates(_in_order_of(x, y, seed), k)
    found = np.full(len(x), -np.inf)
    for j in range(len(x)):
        pair = complete_pair(x, y, np.array([j, j]))
        if pair.n_rows >= _FEWEST_VALUES:
            found[j] = _on_complete_rows(pair[0], pair[1], k, seed)[0]
    return found


def _in_order_of(x: Columns, y: Columns, seed: int) -> Floats:
    """Sort each column of y by its column of x. Ties are broken at random in both."""
    places = np.arange(len(x))[:, None], untied(x.levels, y.levels, seed)
    values, levels = np.empty_like(y.values), np.empty_like(y.levels)
    values[places], levels[places] = y.values, y.levels
    noise = draws_for(seed, 2, y.n_rows)[1:].repeat(len(y), axis=0)
    return spread_values(values, levels, y.precision, y.n_rows, True, noise)[0]


def _is_unresolved(smoothness: Floats, scores: Floats, n_values: Ints | int) -> Mask:
    error = _SMOOTHNESS_ERROR / n_values**0.5
    margin = np.maximum(_UNRESOLVED * error, _NEGLIGIBLE)
    return smoothness > np.maximum(scores + margin, _DEPENDENT * error)


def curve_estimates(y: Floats, k: int) -> Floats:
    """Return H(y) - H(y - f(x)) for each pair, or minus infinity if no curve is significant.

    ``y`` has shape (n_pairs, n_rows), no ties, and each pair's rows in the order of its x.
    """
    coefficients = dct(y, norm="ortho")
    n_cosines = _count_cosines(coefficients)
    found = np.full(len(y), -np.inf)
    if (is_significant := n_cosines > 0).any():
        residuals = _residuals(coefficients[is_significant], n_cosines[is_significant])
        of_y, of_residuals = spacing_entropy(np.array([y[is_significant], residuals]), k)
        found[is_significant] = of_y - of_residuals
    return found


def _count_cosines(coefficients: Floats) -> Ints:
    """Return how many cosines each curve takes, or 0 if it is not significant."""
    n_rows = coefficients.shape[1]
    squares_left = np.cumsum(coefficients[:, :0:-1] ** 2, axis=1)[:, ::-1]
    squares_left = squares_left[:, : n_rows // _ROWS_TO_A_COSINE]
    n_fitted = np.arange(1, squares_left.shape[1] + 1)
    n_free = n_rows - n_fitted
    # Akaike's (1974) criterion: the variance that is left, and what the coefficients add to it.
    criterion = np.log(squares_left / n_free + 1e-300) + n_fitted / n_free
    is_significant = n_rows * (criterion[:, 0] - criterion.min(axis=1)) >= _SIGNIFICANT
    return n_fitted[criterion.argmin(axis=1)] * is_significant


def _residuals(coefficients: Floats, n_cosines: Ints) -> Floats:
    """Return what the first cosines leave, scaled up by what they took of the noise."""
    n_rows, n_cosines = coefficients.shape[1], n_cosines[:, None]
    left = coefficients * (np.arange(n_rows) >= n_cosines)
    return idct(left, norm="ortho") * np.sqrt(n_rows / (n_rows - n_cosines))


def curve_terms_of_new_rows(x: Columns, y: Columns, k: int, seed: int) -> Floats:
    """Return log p(y - f(x)) - log p(y) on the held-out rows. The fitted rows give f and both p.

    A new row has no rank among the fitted ones, so here f is a spline of the values of x, about as
    flexible as the cosines were.
    """
    n, heights = x.n_fitted, spread(y, seed).points[0]
    order = untied(x.fitted().levels, y.fitted().levels, seed)[0].argsort()
    n_cosines = int(_count_cosines(dct(heights[order], norm="ortho")[None])[0])
    fitted_rows = np.r_[order, np.arange(n, x.n_rows)]
    residuals = spline_residuals(x.values[0, fitted_rows], heights[order], heights[n:], n_cosines)
    of_residuals, of_y = line_densities(np.array([residuals, heights]), n, [2 * k])[0]
    return (of_residuals - of_y)[n:]


def spacing_entropy(values: Floats, k: int) -> Floats:
    """Estimate entropies along the last axis, from k neighbours on each side (Vasicek, 1976)."""
    ordered, n_rows = np.sort(values), values.shape[-1]
    ranks = np.arange(n_rows)
    low, high = np.maximum(ranks - k, 0), np.minimum(ranks + k, n_rows - 1)
    widths = ordered.take(high, axis=-1) - ordered.take(low, axis=-1)
    expected = digamma(np.arange(1, min(2 * k, n_rows) + 1))[high - low - 1].mean()
    return np.log(widths + 1e-300).mean(axis=-1) - expected + digamma(n_rows + 1)
