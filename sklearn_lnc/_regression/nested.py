"""Many regressions on one ordered design, each on the first so many of its terms.

The Cholesky factor of the first terms is a corner of that of all, so one factor serves them all.
Only the first ``n_fitted`` rows are fitted, and they must be in a random order. Any others are new.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .._columns.splits import N_FOLDS, rows_of_fold
from .._typing import Floats, Ints
from .folds import FoldEquations
from .ridge import cholesky_factor


class Studentised(NamedTuple):
    """The arrays of two dimensions have shape (n_targets, n_rows)."""

    residuals: Floats  # scaled so that fitted and new rows alike have the variance of the noise
    distances: Floats  # each row's squared Mahalanobis distance in the terms; 1 on average
    degrees_of_freedom: Ints  # of each residual


def prefix_predictions(terms: Floats, targets: Floats, ends: Ints, n_fitted: int) -> Floats:
    """Predict target i from the first ``ends[i]`` terms, with shape (n_targets, n_rows).

    A fitted row is predicted without its fold. A new row gets the mean of the folds' predictions.
    """
    n, is_used = n_fitted, np.arange(len(terms) + 1)[:, None] <= ends
    found = np.zeros(targets.shape)
    equations = FoldEquations.of(terms[:, :n], targets[:, :n]).without_each_fold(penalty=0)
    for fold, (factor, moments) in enumerate(equations):
        coordinates = solve_triangular(factor, moments, lower=True, check_finite=False) * is_used
        slopes = solve_triangular(factor.T, coordinates, check_finite=False).T
        found[:, rows_of_fold(fold, n)] = (
            slopes[:, 1:] @ terms[:, rows_of_fold(fold, n)] + slopes[:, :1]
        )
        found[:, n:] += (slopes[:, 1:] @ terms[:, n:] + slopes[:, :1]) / N_FOLDS
    return found


def nested_residuals(terms: Floats, targets: Floats, ends: Ints, n_fitted: int) -> Studentised:
    """Fit target i by the first ``ends[i]`` terms, on all the fitted rows. All must be centred."""
    n = n_fitted
    gram = terms[:, :n] @ terms[:, :n].T
    directions = solve_triangular(
        cholesky_factor(gram, gram), terms, lower=True, check_finite=False
    )
    coordinates = targets[:, :n] @ directions[:, :n].T * (np.arange(len(terms)) < ends[:, None])
    residuals = targets - coordinates @ directions

    # A fit takes a share h of a row's own noise, and adds as much to the error of a new row.
    np.cumsum(np.square(directions, out=directions), axis=0, out=directions)
    leverages = directions[np.maximum(ends - 1, 0)] * (ends > 0)[:, None]
    ranks = leverages[:, :n].sum(axis=1)
    residuals[:, :n] = _studentised(residuals[:, :n], leverages[:, :n], targets[:, :n])
    residuals[:, n:] /= np.sqrt(1 + 1 / n + leverages[:, n:])
    leverages *= n / np.maximum(ranks, 1)[:, None]
    return Studentised(residuals, leverages, n - 1 - ranks.round().astype(int))


def _studentised(residuals: Floats, leverages: Floats, targets: Floats) -> Floats:
    """Give the residual of every fitted row the variance of the noise.

    A fit passes through a row that has a term to itself, as a label that occurs once does. Such
    rows would all have a residual of 0, and so pass for a thin surface. They tell nothing of the
    noise, so each gets its own target, scaled to the size of the other rows' residuals.

    All arrays have shape (n_targets, n_fitted), and the targets are standardised.
    """
    n = residuals.shape[1]
    shares_left = 1 - 1 / n - leverages
    shows_noise = shares_left >= 1 / n
    studentised = residuals / np.sqrt(np.maximum(shares_left, 1 / n))
    variances = np.mean(studentised**2, axis=1, where=shows_noise, keepdims=True)
    return np.where(shows_noise, studentised, targets * np.sqrt(variances))
