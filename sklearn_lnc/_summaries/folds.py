"""scikit-learn's models, each row predicted by a fit that did not see it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.linear_model import RidgeCV, ridge_regression
from threadpoolctl import ThreadpoolController

from .._typing import Floats

N_FOLDS = 5
_PENALTIES = np.logspace(-9, 4, 14)  # the least leaves an exact relationship exact
_TUNING_ROWS = 5000  # the best penalty hardly depends on the number of rows

Learner = Callable[[Floats, Floats], Callable[[Floats], Floats]]  # fits, and returns its predict


def out_of_fold(
    learner: Learner, terms: Floats, target: Floats, most_rows: int | None = None
) -> Floats:
    """Predict every row. The fitted ones are in a random order; the first fit serves the rest."""
    n, X = target.shape[1], np.ascontiguousarray(terms.T)
    folds = np.r_[np.arange(n) % N_FOLDS, np.zeros(len(X) - n, dtype=int)]
    parts = []
    for fold in range(N_FOLDS):
        seen = np.flatnonzero(folds[:n] != fold)[:most_rows]
        predict = learner(X[seen], target.T[seen])
        parts.append(predict(X[folds == fold]).reshape(np.sum(folds == fold), -1))
    predictions = np.empty((parts[0].shape[1], len(X)))
    predictions[:, np.argsort(folds, kind="stable")] = np.concatenate(parts).T
    return predictions


def ridge_fit(X: Floats, y: Floats, penalty: float, weights: Floats | None = None) -> Floats:
    """Return the coefficients, one column to a target. The terms and targets are centred."""
    found = ridge_regression(
        X,
        y,
        penalty,
        sample_weight=weights,
        solver="svd" if len(X) < X.shape[1] else "cholesky",
        check_input=False,
    )
    return found.reshape(-1, X.shape[1]).T


def best_penalty(terms: Floats, target: Floats) -> float:
    n = min(target.shape[1], _TUNING_ROWS)
    penalty = RidgeCV(_PENALTIES).fit(terms[:, :n].T, target[:, :n].T).alpha_
    return float(max(penalty, 1e-13 * terms.size))  # or the normal equations could be singular


def ridge_prediction(terms: Floats, target: Floats, penalty: float) -> Floats:
    """Fit on the rows that have a target, and predict all."""
    n, y_mean = target.shape[1], target.mean(axis=1, keepdims=True)
    terms = terms - terms[:, :n].mean(axis=1, keepdims=True)
    return ridge_fit(terms[:, :n].T, (target - y_mean).T, penalty).T @ terms + y_mean


def ridge(terms: Floats, target: Floats) -> Floats:
    penalty = best_penalty(terms, target)

    def learner(X: Floats, y: Floats) -> Callable[[Floats], Floats]:
        x_mean, y_mean = X.mean(axis=0), y.mean(axis=0)
        coefficients = ridge_fit(X - x_mean, y - y_mean, penalty)
        return lambda new: (new - x_mean) @ coefficients + y_mean

    return out_of_fold(learner, terms, target)


from .._threads import fitting
