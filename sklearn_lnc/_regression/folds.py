"""Least squares in which each row is predicted by a fit that did not see it."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from .._typing import Floats, Ints

N_FOLDS = 5
_CLEAR = 3.5  # standard errors
_LUCKY = 0.1  # of the median error; a smaller one is luck, not a sign of a small scale
_LEAST_PENALTY = 1e-13  # of the largest sum of squares, or the normal equations could be singular


def fold_of_rows(n: int, n_rows: int) -> Ints:
    """The fitted rows must be in a random order. The others count to the first fold."""
    return np.r_[np.arange(n) % N_FOLDS, np.zeros(n_rows - n, dtype=int)]


def _factored(terms: Floats, target: Floats, penalty: float) -> Iterator[tuple[Floats, Floats]]:
    """Yield, without each fold, the Cholesky factor and the target's coordinates in it."""
    n = target.shape[1]
    parts = [(terms[:, i:n:N_FOLDS].copy(), target[:, i::N_FOLDS].copy()) for i in range(N_FOLDS)]
    grams, shared = [x @ x.T for x, _ in parts], [x @ y.T for x, y in parts]
    gram, total = sum(grams), sum(shared)
    least = _LEAST_PENALTY * len(terms) * np.max(gram)
    penalties = np.diag(np.r_[0, np.full(len(terms) - 1, penalty)] + least)
    for own_gram, own in zip(grams, shared):
        factor = np.linalg.cholesky(gram - own_gram + penalties)
        yield factor, linalg.solve_triangular(factor, total - own, lower=True, check_finite=False)


def _with_intercept(terms: Floats) -> Floats:
    return np.concatenate([np.ones((1, terms.shape[1])), terms])


def fold_predictions(
    terms: Floats, target: Floats, penalty: float = 0, weights: Floats | None = None
) -> Floats:
    """Return each fold's prediction of all rows, with shape (n_folds, n_targets, n_rows).

    ``weights`` multiply the errors.
    """
    seen = terms = _with_intercept(terms)
    if weights is not None:
        seen, target = terms[:, : len(weights)] * weights, target * weights
    slopes = [
        linalg.solve_triangular(factor, coordinates, trans=1, lower=True, check_finite=False).T
        for factor, coordinates in _factored(seen, target, penalty)
    ]
    return np.array(slopes) @ terms


def out_of_fold(by_fold: Floats, n: int) -> Floats:
    """Take each fitted row from its own fold, and a held-out one from the mean of all."""
    found = by_fold.mean(axis=0) if by_fold.shape[-1] > n else np.empty(by_fold.shape[1:])
    for fold, prediction in enumerate(by_fold):
        found[:, fold:n:N_FOLDS] = prediction[:, fold:n:N_FOLDS]
    return found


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


def log_scale_of(errors: Floats, terms: Floats) -> Floats | None:
    """Predict the log of the errors' size (Harvey, 1976), if standardised terms tell of it."""
    n, sizes = errors.shape[1], np.abs(errors)
    sizes = np.log(sizes + _LUCKY * np.median(sizes) + 1e-300)
    sizes -= sizes.mean()
    matters = np.abs(terms[:, :n] @ sizes[0]) > _CLEAR * np.sqrt(n) * sizes.std()
    if not matters.any():
        return None
    found = out_of_fold(fold_predictions(terms[matters], sizes, 1), n).clip(
        sizes.min(), sizes.max()
    )
    return found if is_better(sizes**2, (sizes - found[:, :n]) ** 2) else None


def is_better(before: Floats, after: Floats) -> bool:
    """Tell whether the rows' losses fall by a standard error, so that choosing adds little bias."""
    gains = np.atleast_2d(before - after).sum(axis=0)
    return bool(gains.mean() > gains.std() / np.sqrt(len(gains)))
