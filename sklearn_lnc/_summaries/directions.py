"""Directions in two blocks that go together."""

from collections.abc import Callable

import numpy as np
from sklearn.cross_decomposition import PLSSVD

from .._typing import Floats
from .folds import out_of_fold

_CLEAR = 3  # standard errors of a held-out correlation


def whitened(terms: Floats, n: int) -> Floats:
    """Decorrelate standardised terms, and leave out those that the others determine."""
    variances, directions = np.linalg.eigh(terms[:, :n] @ terms[:, :n].T / n)
    kept = variances > 1e-10
    return (directions[:, kept] / np.sqrt(variances[kept])).T @ terms


def radius(terms: Floats, n: int) -> Floats:
    """Return each row's log distance from the centre, which follows a scale that columns share."""
    return np.log(np.mean(whitened(terms, n) ** 2, axis=0, keepdims=True) + 1e-12) / 2


def canonical_variates(first: Floats, second: Floats, n: int) -> tuple[Floats, Floats]:
    """Return the pairs of directions that are correlated on rows that did not fit them."""
    first, second = whitened(first, n), whitened(second, n)
    width, size = len(first), min(len(first), len(second), n // 2)
    if not size:
        return first[:0], second[:0]
    anchor = np.linalg.svd(first[:, :n] @ second[:, :n].T, full_matrices=False)[0][:, :size]

    def learner(X: Floats, _: Floats) -> Callable[[Floats], Floats]:
        model = PLSSVD(size, scale=False).fit(X[:, :width], X[:, width:])
        signs = np.where(np.sum(model.x_weights_ * anchor, axis=0) < 0, -1, 1)  # alike in all folds
        a, b = model.x_weights_ * signs, model.y_weights_ * signs
        return lambda new: np.hstack([new[:, :width] @ a, new[:, width:] @ b])

    both = out_of_fold(learner, np.concatenate([first, second]), np.zeros((1, n)))
    agreement = both[:size, :n] * both[size:, :n]
    # Folds fit each other's rows, which doubles the variance of this sum.
    is_real = agreement.sum(axis=1) > _CLEAR * np.sqrt(2 * np.sum(agreement**2, axis=1))
    return both[:size][is_real], both[size:][is_real]
