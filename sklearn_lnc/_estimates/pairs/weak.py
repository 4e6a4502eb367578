"""Weak scores with the noise of a smooth estimate, which falls as 1 / N rather than as its root."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._columns.prepared import Columns, mid_ranks
from ..._columns.units import normal_quantiles
from ..._formulas.chance import NEIGHBOUR_ERROR, USUAL_K
from ..._regression.basis import as_columns, expand
from ..._typing import Floats, Ints

_MOST_EXPLAINED = 0.9
BLEND_RULES = {
    "neighbour_error": NEIGHBOUR_ERROR,
    "most_explained": _MOST_EXPLAINED,
    "clear": 3.5,  # standard errors, past which the two differ by more than a wide table's noise
    "usual_curve": 0.01,  # nats, that curves add to a weak trend in real tables
    "rough": 0.3,  # nats, at which a few functions may be wrong by as much as they find
    "rough_trend": 1.0,  # the same, if all that they find is a trend
    "hidden": 0.1,  # of the neighbours' variance: fine structure too weak to stand out of it
    "usual_k": USUAL_K,  # more earn no more weight, so a score follows k as their own does
}


class SmoothSums(NamedTuple):
    """What the kernels ``smooth_pairs`` and ``smooth_sparse`` return, for each pair."""

    squares: Floats  # the summed squared correlations of the two sides' basis functions
    degrees_of_freedom: Floats  # of those squares
    chance_to_differ: Floats  # that two rows differ on both sides; it scales the neighbours' noise
    trend_squares: Floats  # the part of the squares that belongs to the linear functions
    trend_degrees_of_freedom: Floats

    def excess_squares(self, n_rows: int) -> Floats:
        """Return the squares less what chance gives on independent rows."""
        return np.maximum(self.squares - self.degrees_of_freedom / n_rows, 0)

    def held_out_information(self, n_independent: Floats) -> Floats:
        """Return what the better of a trend and a curve tells of new rows, in nats.

        Each coefficient adds its variance once to the fit, and once more to the error on new rows
        (Mallows, 1973). Both formulas give the information of a normal pair.
        """
        of_trend = self.trend_squares - 2 * self.trend_degrees_of_freedom / n_independent
        of_curve = self.squares - 2 * self.degrees_of_freedom / n_independent
        by_trend = -np.log1p(-np.clip(of_trend, 0, _MOST_EXPLAINED)) / 2
        return np.maximum(by_trend, np.log1p(np.maximum(of_curve, 0)) / 2)


@cache
def smooth_basis() -> Floats:
    """Return the basis functions of a normal column, at evenly spaced shares."""
    return expand(as_columns(normal_quantiles()[None])).terms


class Blend(NamedTuple):
    """How the smooth estimate enters some scores. Each array has shape (n_pairs,)."""

    estimates: Floats  # in nats
    weights: Floats  # of those estimates; the neighbours' score has the rest
    curve_weights: Floats  # by which the curved functions were shrunk


def steadied(
    scores: Floats, sizes: Ints | int, smooth: Floats, k: int, n_samples: int = 1
) -> Floats:
    """Move each neighbour score towards its smooth estimate, as ``blend_of`` describes."""
    blend = blend_of(scores, sizes, smooth, k, n_samples)
    return scores + blend.weights * (blend.estimates - scores)


def blend_of(
    scores: Floats, sizes: Ints | int, smooth: Floats, k: int, n_samples: int = 1
) -> Blend:
    """Weigh each neighbour score and its smooth estimate by the other's mean squared error.

    Parameters
    ----------
    scores, sizes : ndarray of shape (n_pairs,)
        The neighbour estimates, and the complete rows of each pair.
    smooth : ndarray of shape (5, n_pairs)
        The fields of ``SmoothSums``.
    n_samples : int
        The number of samples of the rows whose scores the caller averages.
    """
    n_rows = sizes + np.zeros(len(scores))
    return Blend(*_kernels.blend_estimates(scores, n_rows, smooth, k, n_samples, BLEND_RULES))


def smooth_terms_of_new_rows(pair: Columns, curve_weight: float) -> Floats:
    """Return the smooth estimate's pointwise values on the held-out rows of a pair.

    With c for the correlations of the two sides' functions f and g on the fitted rows, the log
    density ratio is about the sum of c f g, less half that of c squared (Lancaster, 1958).
    """
    n = pair.n_fitted
    first, second = _functions_of(pair[0]), _functions_of(pair[1])
    correlations = first[:, :n] @ second[:, :n].T / n
    is_first_linear = pair.discrete[0] | (np.arange(len(first)) == 0)
    is_second_linear = pair.discrete[1] | (np.arange(len(second)) == 0)
    correlations *= np.where(np.outer(is_first_linear, is_second_linear), 1, curve_weight)
    squares = np.sum(correlations**2)
    terms = np.sum((correlations.T @ first[:, n:]) * second[:, n:], axis=0) - squares / 2
    terms *= first[:, n:].any(axis=0) & second[:, n:].any(axis=0)  # an unseen label tells nothing
    explained = np.clip(squares, 1e-12, _MOST_EXPLAINED)
    return terms * -np.log1p(-explained) / explained  # the scale of the estimate itself


def _functions_of(column: Columns) -> Floats:
    """Return a column's functions on all rows, standardised on the fitted ones."""
    counts, levels = column.level_counts(0), column.levels[0]
    shares = counts / column.n_fitted
    if column.discrete[0]:
        seen = np.flatnonzero(counts)[:, None]
        return ((levels == seen) - shares[seen]) / np.sqrt(shares[seen]) * (counts[levels] > 0)
    basis = smooth_basis()
    places = (mid_ranks(counts) / column.n_fitted * basis.shape[1]).astype(int)
    functions = np.vstack([np.ones(len(counts)), basis.take(places, axis=1, mode="clip")])
    functions = functions[: np.count_nonzero(counts)]
    triangle = np.linalg.qr((functions * np.sqrt(shares)).T)[1]
    return (np.linalg.pinv(triangle.T, rcond=1e-7) @ functions)[1:, levels]
