"""Linear fits without smoothing or rounding, so that a thin sum of columns stays thin."""

from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._typing import Floats, Mask
from .basis import normal_scores, standardised
from .fitted import FittedModel, Linear
from .folds import FoldFits
from .predictors import Predictors
from .recipes import FineCurve, RawValues, Terms
from .ridge import least_squares

_ROWS_TO_A_KNOT, _MOST_KNOTS = 15, 40
_WEIGHING_ROWS, _MOST_REWEIGHTINGS = 4000, 8
_POINT_MASS, _FEWEST_OFF_THE_MASS = 0.05, 0.3  # shares of the rows; with fewer left, y is classes
_HALF_WEIGHT = 4  # median errors, at which a row's squared weight is a half


class ExactFit(NamedTuple):
    model: FittedModel
    predictions: Floats  # out of fold, with shape (1, n_rows)
    errors: Floats  # the same shape


def plane(x: Predictors, y: Columns) -> ExactFit:
    """Fit the values as they are, however long their tails."""
    terms, target = _raw_terms(x, x.all_columns), standardised(y.values)
    weights = robust_weights(np.vstack([terms.values, np.ones(y.n_rows)]), target)
    plain, robust = _fit(x, terms, target), _fit(x, terms, target, weights)
    # Weights cost some precision, which is worth it only if a few rows have bent the plain fit.
    is_bent = np.median(np.abs(plain.errors)) > 2 * np.median(np.abs(robust.errors))
    return robust if is_bent else plain


def sum_of_curves(x: Predictors, which: list[int], y: Columns, others: Terms) -> ExactFit:
    """Fit a curve of y by fine curves of some columns (Breiman and Friedman, 1985).

    That undoes monotone maps of all of them. ``others`` are further terms.
    """
    n_rows = y.n_rows
    n_knots = int(np.clip(n_rows // (_ROWS_TO_A_KNOT * (len(which) + 1)), 2, _MOST_KNOTS))
    curves = [FineCurve.fit(x.values[j], j, n_knots) for j in which if not x.columns.discrete[j]]
    terms = Terms.join([_raw_terms(x, which), *curves, others], n_rows)

    # The curve of y may be any whose covariance with its normal scores is 1. So it is those scores
    # plus a free sum of the functions of y that are orthogonal to them.
    of_y = FineCurve.fit(y.values[0], 0, n_knots).values
    scores = least_squares(of_y, normal_scores(y.values)) @ of_y
    # A point mass, such as the zeros of a ratio, lies on no sum of curves, so it is not fitted.
    is_off_the_mass = (y.level_counts(0) <= _POINT_MASS * n_rows)[y.levels[0]]
    is_off_the_mass |= is_off_the_mass.sum() < _FEWEST_OFF_THE_MASS * n_rows
    of_y, scores = (
        each - each[:, is_off_the_mass].mean(axis=1, keepdims=True) for each in (of_y, scores)
    )
    fitted_scores = scores * is_off_the_mass
    of_y -= (of_y @ fitted_scores.T) * scores / (scores @ fitted_scores.T)

    design = np.concatenate([terms.values, of_y, np.ones((1, n_rows))])
    weights = robust_weights(design, scores, is_off_the_mass)
    slopes = least_squares(design * weights, scores * weights)
    target = scores - slopes[:, len(terms.values) : -1] @ of_y
    return _fit(x, terms, target, weights)


def robust_weights(design: Floats, target: Floats, is_fitted: Mask | None = None) -> Floats:
    """Weigh down the rows that a fit cannot follow, so that they bend no others.

    Where a formula holds on nearly every row, each round leaves a much smaller error than the one
    before. The rounds go on for as long as that is so.
    """
    is_fitted = np.ones(target.shape[1], dtype=bool) if is_fitted is None else is_fitted
    weights, first, scale = is_fitted * 1.0, slice(_WEIGHING_ROWS), np.inf
    for _ in range(_MOST_REWEIGHTINGS):
        slopes = least_squares(design[:, first] * weights[first], target[:, first] * weights[first])
        errors = (target - slopes @ design)[0]
        scale_before, scale = scale, _HALF_WEIGHT * np.median(np.abs(errors[is_fitted])) + 1e-150
        weights = is_fitted / np.hypot(1, errors / scale)
        if scale > scale_before / 2:
            break
    return weights


def _raw_terms(x: Predictors, which: list[int]) -> Terms:
    numeric = np.array([j for j in which if not x.columns.discrete[j]], dtype=int)
    labels = [j for j in which if x.columns.discrete[j]]
    return Terms.join([RawValues.fit(x, numeric), x.linear_terms(labels)], x.columns.n_rows)


def _fit(x: Predictors, terms: Terms, target: Floats, weights: Floats | None = None) -> ExactFit:
    fits = FoldFits.fit(terms.values, target, weights=weights)
    model = x.model_of([Linear(terms.recipes, fits.coefficients.mean(axis=0))], [np.eye(1)])
    predictions = fits.out_of_fold
    return ExactFit(model, predictions, target - predictions)
