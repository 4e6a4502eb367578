"""Least squares in which each row is predicted by a fit that did not see it.

The rows must be in ``fitting_order``.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._columns.splits import N_FOLDS, rows_of_fold
from .._typing import Floats
from .ridge import cholesky_factor, cholesky_solve

_ROWS_AT_ONCE = 200 * N_FOLDS  # so that they stay in the cache while each fold is taken from them
_TELLING = 3.5  # standard errors, from which a term is used to predict the scale
_LEAST_SIZE = 0.1  # of the median error; a smaller error is chance, not a sign of a small scale


class FoldEquations(NamedTuple):
    """The normal equations of each fold's own rows. One pass serves every penalty and subset."""

    grams: Floats  # X'X, with shape (N_FOLDS, 1 + n_terms, 1 + n_terms), the intercept first
    moments: Floats  # X'y, with shape (N_FOLDS, 1 + n_terms, n_targets)
    target_squares: float  # over all folds

    @classmethod
    def of(cls, terms: Floats, target: Floats, weights: Floats | None = None) -> "FoldEquations":
        """``target`` has shape (n_targets, n_rows). ``weights`` multiply the errors."""
        size, n_rows = 1 + len(terms), target.shape[1]
        sums = np.zeros((N_FOLDS, size + len(target), size + len(target)))
        for start in range(0, n_rows, _ROWS_AT_ONCE):
            stop = min(start + _ROWS_AT_ONCE, n_rows)
            for fold in range(N_FOLDS):
                rows = rows_of_fold(fold, stop, start)
                values = np.concatenate([_with_intercept(terms[:, rows]), target[:, rows]])
                if weights is not None:
                    values *= weights[..., rows]
                sums[fold] += values @ values.T
        target_squares = float(np.trace(sums[:, size:, size:].sum(axis=0)))
        return cls(sums[:, :size, :size], sums[:, :size, size:], target_squares)

    def of_last(self, n_terms: int) -> "FoldEquations":
        """Keep the intercept and the last few terms."""
        size = self.grams.shape[1]
        kept = np.append(0, np.arange(size - n_terms, size))
        return self._replace(grams=self.grams[:, kept][:, :, kept], moments=self.moments[:, kept])

    def without_each_fold(self, penalty: float) -> Iterator[tuple[Floats, Floats]]:
        """Yield the Cholesky factor of X'X, and X'y, on the rows of all the other folds."""
        whole_gram, whole_moments = self.grams.sum(axis=0), self.moments.sum(axis=0)
        slopes = np.arange(1, len(whole_gram))
        whole_gram[slopes, slopes] += penalty
        return zip(
            cholesky_factor(whole_gram - self.grams, whole_gram), whole_moments - self.moments
        )

    def solve(self, penalty: float = 0) -> Floats:
        """Return the ``coefficients`` of ``FoldFits``."""
        return np.array([cholesky_solve(*each).T for each in self.without_each_fold(penalty)])

    def held_out_error(self, coefficients: Floats) -> float:
        """Return the squared errors of each fit on the fold that it did not see, summed."""
        fitted_squares = np.vdot(coefficients @ self.grams, coefficients)
        shared = np.vdot(coefficients, self.moments.transpose(0, 2, 1))
        return float(self.target_squares - 2 * shared + fitted_squares)


class FoldFits(NamedTuple):
    """One linear fit without each fold."""

    coefficients: Floats  # shape (N_FOLDS, n_targets, 1 + n_terms), the intercept first
    by_fold: Floats  # each fit's predictions of all rows, with shape (N_FOLDS, n_targets, n_rows)

    @classmethod
    def fit(
        cls, terms: Floats, target: Floats, penalty: float = 0, weights: Floats | None = None
    ) -> "FoldFits":
        return cls.of(FoldEquations.of(terms, target, weights).solve(penalty), terms)

    @classmethod
    def of(cls, coefficients: Floats, terms: Floats) -> "FoldFits":
        n_folds, n_targets, _ = coefficients.shape
        slopes = coefficients[..., 1:].reshape(n_folds * n_targets, len(terms))
        by_fold = (slopes @ terms).reshape(n_folds, n_targets, -1)
        return cls(coefficients, by_fold + coefficients[..., :1])

    @property
    def out_of_fold(self) -> Floats:
        return out_of_fold(self.by_fold)


def _with_intercept(terms: Floats) -> Floats:
    return np.concatenate([np.ones((1, terms.shape[1])), terms])


def out_of_fold(by_fold: Floats) -> Floats:
    """Take each row's prediction from the fit without its fold. Returns (n_targets, n_rows)."""
    found = np.empty(by_fold.shape[1:])
    for fold, predictions in enumerate(by_fold):
        found[:, rows_of_fold(fold)] = predictions[:, rows_of_fold(fold)]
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
