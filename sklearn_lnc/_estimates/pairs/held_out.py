"""The estimate of a pair, judged on rows that it was not fitted to.

The fitted rows decide how the neighbours, the smooth estimate and a curve are combined, as they do
in ``pair_scores``. Each of the three then gives the new rows values of their own.
"""

import numpy as np

from ... import _kernels
from ..._columns.prepared import ONE_PAIR, Columns
from ..._correction.screen import smoothness_both_ways
from ..._typing import Floats
from ..measures import pointwise_information
from .curves import curve_terms_of_new_rows, with_curves
from .scores import Method
from .weak import blend_of, smooth_basis, smooth_terms_of_new_rows


def pair_terms(pair: Columns, score: float, method: Method) -> tuple[Floats, Floats]:
    """Return the pointwise information of all rows, and what the correction added to the fitted.

    That of the fitted rows is shifted so that its mean is their ``score``.
    """
    fitted, plain = pointwise_information(pair.fitted(), method, [[0], [1]])
    new = pair_terms_of_new_rows(pair, method) if pair.n_held_out else np.zeros(0)
    return np.r_[fitted + score - fitted.mean(), new], np.r_[fitted - plain, 0 * new]


def pair_terms_of_new_rows(pair: Columns, method: Method) -> Floats:
    """Return the pointwise information of the held-out rows of two columns without gaps."""
    n, fitted = pair.n_fitted, pair.fitted()
    terms = pointwise_information(pair, method, [[0], [1]])[0]
    by_neighbours, found = terms[:n].mean(keepdims=True), terms[n:]

    smooth = _kernels.smooth_pairs(fitted, fitted, ONE_PAIR, smooth_basis())
    blend = blend_of(by_neighbours, n, smooth, method.k)
    if blend.weights[0]:
        found += blend.weights * (smooth_terms_of_new_rows(pair, blend.curve_weights[0]) - found)
    if pair.discrete.any():
        return found

    score = by_neighbours + blend.weights * (blend.estimates - by_neighbours)
    smoothness = smoothness_both_ways(fitted, fitted, ONE_PAIR)
    raised = with_curves(score.copy(), smoothness, fitted, fitted, ONE_PAIR, method.k, method.seed)
    if raised[0] > score[0]:
        along = int(np.argmax(smoothness))
        return curve_terms_of_new_rows(pair[along], pair[1 - along], method.k, method.seed)
    return found
