"""Least squares in which each row is predicted by a fit that did not see it.

Row i is in fold i % N_FOLDS, so the rows must be in a random order.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from .._typing import Floats
from .ridge import cholesky_factor

N_FOLDS = 5
_TELLING = 3.5  # standard errors, from which a term is used to predict the scale
_LEAST_SIZE = 0.1  # of the median error; a smaller error is chance, not a sign of a small scale


class FoldFits(NamedTuple):
    """One linear fit without each fold."""

    coefficients: Floats  # shape (N_FOLDS, n_targets, 1 + n_terms), the intercept first
    by_fold: Floats  # each fit's predictions of all rows, with shape (N_FOLDS, n_targets, n_rows)

    @classmethod
    def fit(
        cls, terms: Floats, target: Floats, penalty: float = 0, weights: Floats | None = None
    ) -> "FoldFits":
        """``target`` has shape (n_targets, n_rows). ``weights`` multiply the errors."""
        design = weighted = _with_intercept(terms)
        if weights is not None:
            weighted, target = design * weights, target * weights
        equations = _normal_equations(weighted, target, penalty)
        solve = linalg.cho_solve
        coefficients = np.array([solve((f, True), b, check_finite=False).T for f, b in equations])
        return cls(coefficients, coefficients @ design)

    @property
    def out_of_fold(self) -> Floats:
        return out_of_fold(self.by_fold)


def _with_intercept(terms: Floats) -> Floats:
    return np.concatenate([np.ones((1, terms.shape[1])), terms])


def _normal_equations(
    design: Floats, target: Floats, penalty: float
) -> Iterator[tuple[Floats, Floats]]:
    """Yield, without each fold, the Cholesky factor of X'X, and X'y."""
    folds = [(design[:, i::N_FOLDS].copy(), target[:, i::N_FOLDS].copy()) for i in range(N_FOLDS)]
    grams = np.array([x @ x.T for x, _ in folds])
    moments = np.array([x @ y.T for x, y in folds])
    penalties = np.diag(np.r_[0, np.full(len(design) - 1, penalty)])
    whole_gram, whole_moments = grams.sum(axis=0) + penalties, moments.sum(axis=0)
    for gram, moment in zip(grams, moments):
        yield cholesky_factor(whole_gram - gram, whole_gram), whole_moments - moment


def out_of_fold(by_fold: Floats) -> Floats:
    """Take each row's prediction from the fit without its fold. Returns (n_targets, n_rows)."""
    found = np.empty(by_fold.shape[1:])
    for fold, predictions in enumerate(by_fold):
        found[:, fold::N_FOLDS] = predictions[:, fold::N_FOLDS]
    return found


def nested_predictions(terms: Floats, target: Floats, ends: list[int]) -> Floats:
    """Predict out of fold from the first terms, up to each of the ``ends``.

    The Cholesky factor of the first terms is a corner of that of all, so one serves every end.
    Returns shape (len(ends), n_targets, n_rows).
    """
    design, found = _with_intercept(terms), np.empty((len(ends), *target.shape))
    for fold, (factor, moments) in enumerate(_normal_equations(design, target, 0)):
        coordinates = linalg.solve_triangular(factor, moments, lower=True)
        directions = linalg.solve_triangular(factor, design[:, fold::N_FOLDS], lower=True)
        for predictions, end in zip(found, ends):
            predictions[:, fold::N_FOLDS] = coordinates[: end + 1].T @ directions[: end + 1]
    return found


def log_scale_of(errors: Floats, terms: Floats) -> Floats | None:
    """Predict the log of the errors' size out of fold (Harvey, 1976), or return None if none can.

    ``errors`` and the result have shape (1, n_rows). The terms must be standardised.
    """
    sizes = np.abs(errors)
    log_sizes = np.log(sizes + _LEAST_SIZE * np.median(sizes) + 1e-300)
    log_sizes -= log_sizes.mean()
    standard_error = np.sqrt(errors.shape[1]) * log_sizes.std()
    matters = np.abs(terms @ log_sizes[0]) > _TELLING * standard_error
    if not matters.any():
        return None
    predicted = FoldFits.fit(terms[matters], log_sizes, penalty=1).out_of_fold
    predicted = predicted.clip(log_sizes.min(), log_sizes.max())
    return predicted if is_better(log_sizes**2, (log_sizes - predicted) ** 2) else None


def is_better(before: Floats, after: Floats) -> bool:
    """Tell whether the rows' losses fall by a standard error, so that choosing adds little bias."""
    gains = np.atleast_2d(before - after).sum(axis=0)
    return bool(gains.mean() > gains.std() / np.sqrt(len(gains)))
