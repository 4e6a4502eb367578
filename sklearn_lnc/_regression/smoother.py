"""A curve of one variable, by penalised splines (Eilers and Marx, 1996)."""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from .._columns.splits import fold_of_each
from .._typing import Floats

_N_FOLDS = 10  # the rows are sorted, so with fewer a fold's gaps would hide a fast curve
_PENALTIES = 0.003, 0.03, 0.3, 3  # on the squared second differences of the coefficients


def spline_residuals(x: Floats, fitted_y: Floats, new_y: Floats, n_knots: int) -> Floats:
    """Return the errors of a curve on the fitted rows, each out of fold, and then on the new rows.

    ``x`` has the values of the fitted rows, in rising order, and then those of the new ones.
    """
    n, halves = len(fitted_y), x / 2  # so that no difference overflows
    knots = np.unique(np.quantile(halves[:n], np.linspace(0, 1, n_knots + 2)))
    scaled = (halves.clip(knots[0], knots[-1]) - knots[0]) / (knots[-1] - knots[0])
    knots = (knots - knots[0]) / (knots[-1] - knots[0])
    design = sparse.csr_array(BSpline.design_matrix(scaled, np.pad(knots, 3, mode="edge"), 3))
    size = design.shape[1]
    differences = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(size - 2, size))

    def coefficients(rows: np.ndarray, penalty: float) -> Floats:
        gram = design[rows].T @ design[rows] + penalty * differences.T @ differences
        return spsolve(sparse.csc_array(gram), design[rows].T @ fitted_y[rows])

    rows, errors = np.arange(n), np.empty((len(_PENALTIES), n))
    for own, penalty in zip(errors, _PENALTIES):
        for fold in range(_N_FOLDS):
            is_left_out = fold_of_each(n, _N_FOLDS) == fold
            predictions = design[rows[is_left_out]] @ coefficients(rows[~is_left_out], penalty)
            own[is_left_out] = fitted_y[is_left_out] - predictions
    best = int(np.abs(errors).sum(axis=1).argmin())
    return np.r_[errors[best], new_y - design[n:] @ coefficients(rows, _PENALTIES[best])]
