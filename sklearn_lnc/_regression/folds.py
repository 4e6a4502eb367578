"""Least squares in which each row is predicted by a fit that did not see it."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from .._typing import Floats, Ints

N_FOLDS = 5
_LEAST_PENALTY = 1e-13  # of the largest sum of squares, or the normal equations could be singular


def fold_of_rows(n: int, n_rows: int) -> Ints:
    """The fitted rows must be in a random order. The first fold's model serves the others."""
    return np.r_[np.arange(n) % N_FOLDS, np.zeros(n_rows - n, dtype=int)]


def _factored(terms: Floats, target: Floats, penalty: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield, without each fold, the Cholesky factor and the target's coordinates in it."""
    n = target.shape[1]
    parts = [(terms[:, i:n:N_FOLDS].copy(), target[:, i::N_FOLDS].copy()) for i in range(N_FOLDS)]
    grams, shared = [x @ x.T for x, _ in parts], [x @ y.T for x, y in parts]
    gram, total = sum(grams), sum(shared)
    penalties = np.r_[0, np.full(len(terms) - 1, penalty)] + _LEAST_PENALTY * len(terms) * np.max(gram)
    for own_gram, own in zip(grams, shared):
        factor = np.linalg.cholesky(gram - own_gram + np.diag(penalties))
        yield factor, linalg.solve_triangular(factor, total - own, lower=True, check_finite=False)


def _with_intercept(terms: Floats) -> Floats:
    return np.concatenate([np.ones((1, terms.shape[1])), terms])


def fold_predictions(terms: Floats, target: Floats, penalty: float = 0) -> Floats:
    """Return each fold's prediction of all rows, with shape (n_folds, n_targets, n_rows)."""
    terms = _with_intercept(terms)
    slopes = [
        linalg.solve_triangular(factor, coordinates, trans=1, lower=True, check_finite=False).T
        for factor, coordinates in _factored(terms, target, penalty)
    ]
    return np.array(slopes) @ terms


def out_of_fold(by_fold: Floats, n: int) -> Floats:
    n_rows = by_fold.shape[-1]
    return np.ascontiguousarray(by_fold[fold_of_rows(n, n_rows), :, np.arange(n_rows)].T)


def nested_predictions(terms: Floats, target: Floats, ends: list[int]) -> Iterator[Floats]:
    """Yield the out-of-fold prediction from the first terms, up to each of the ``ends``."""
    terms, prediction = _with_intercept(terms), np.zeros(target.shape)
    folds = [
        (coordinates, linalg.solve_triangular(factor, terms[:, i::N_FOLDS], lower=True))
        for i, (factor, coordinates) in enumerate(_factored(terms, target, 0))
    ]
    for start, end in zip([-1, *ends], ends):
        part, prediction = slice(start + 1, end + 1), prediction.copy()
        for i, (coordinates, directions) in enumerate(folds):
            prediction[:, i::N_FOLDS] += coordinates[part].T @ directions[part]
        yield prediction
