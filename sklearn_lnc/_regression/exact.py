"""Out-of-fold predictions without smoothing or rounding, so that a thin sum stays thin."""

import numpy as np

from .._columns.prepared import Columns
from .._typing import Floats
from .basis import expand, normal_scores, splines, standardised
from .folds import fold_predictions, out_of_fold
from .index import least_squares

_POWERS = np.array([1 / 5, 1 / 3, 1 / 2, 3 / 4, 3 / 2])[
    :, None
]  # together they follow any root's cusp at 0
_ROWS_TO_A_KNOT, _MOST_KNOTS = 15, 40
_WEIGHING_ROWS, _N_REWEIGHTINGS = 4000, 2
_HALF_WEIGHT = 4  # median errors


def plane(x: Columns, y: Columns) -> tuple[Floats, Floats]:
    """Fit the values as they are, however long their tails. Return predictions and errors."""
    target = standardised(y.values, y.n_fitted)[:, : y.n_fitted]
    found = out_of_fold(fold_predictions(_raw_terms(x), target), y.n_fitted)
    return found, target - found[:, : y.n_fitted]


def sum_of_curves(x: Columns, y: Columns, others: Floats) -> tuple[Floats, Floats]:
    """Fit a curve of y by fine curves of the columns (Breiman and Friedman, 1985).

    That undoes monotone maps of all of them. ``others`` are further terms.
    """
    n = y.n_fitted
    n_knots = int(np.clip(n // (_ROWS_TO_A_KNOT * (len(x) + 1)), 2, _MOST_KNOTS))

    def curve(values: Floats) -> Floats:
        inside = np.clip(values, values[:n].min(), values[:n].max()) / np.abs(values[:n]).max()
        roots = standardised(np.sign(inside) * np.abs(inside) ** _POWERS, n)
        return np.concatenate([splines(values, n, n_knots), roots])

    terms = np.concatenate([_raw_terms(x), *map(curve, x.values[~x.discrete]), others])
    # The curve of y may be any whose covariance with its normal scores is 1.
    bends = curve(y.values[0, :n])
    scores = least_squares(bends, normal_scores(y.values[:, :n], n)) @ bends
    bends -= (bends @ scores.T) * scores / (scores @ scores.T)
    design, weights = np.concatenate([terms[:, :n], bends, np.ones((1, n))]), np.ones(n)
    for _ in range(_N_REWEIGHTINGS):  # tails that a spline cannot follow must not bend the rest
        seen = (each[:, :_WEIGHING_ROWS] * weights[:_WEIGHING_ROWS] for each in (design, scores))
        errors = (scores - least_squares(*seen) @ design)[0]
        weights = 1 / np.hypot(1, errors / (_HALF_WEIGHT * np.median(np.abs(errors)) + 1e-300))
    target = scores - least_squares(design * weights, scores * weights)[:, len(terms) : -1] @ bends
    found = out_of_fold(fold_predictions(terms, target, weights=weights), n)
    return found, target - found[:, :n]


def _raw_terms(columns: Columns) -> Floats:
    numbers = standardised(columns.values[~columns.discrete], columns.n_fitted)
    return np.concatenate([numbers, expand(columns[columns.discrete]).terms])
