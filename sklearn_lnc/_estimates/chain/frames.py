"""Changes of variables that make the dependence between columns plain.

An invertible map of a block keeps what it shares with another, and dropping some of the new
variables can only lose information. Only the fitted rows shape a map.
"""

import warnings

import numpy as np
from scipy.linalg import solve_triangular
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from ..._columns.prepared import Columns
from ..._columns.splits import N_FOLDS, fold_of_each
from ..._regression.basis import principal_axes
from ..._typing import Floats, Ints
from .views import as_values, computed, terms_in

_MOST_UNMIXED, _ROWS_TO_A_COMPONENT = 40, 10  # each one's error grows with columns over rows
_UNMIXED_ROWS = 10_000  # they find a direction to within a degree
_NEGLIGIBLE = 1e-9  # of a term's variance; a smaller direction is rounding error
_FAINT = 3e-4  # likewise; on a curved surface, a fainter direction follows a few outer rows
_ROWS_TO_A_DIRECTION = 5  # with fewer, any two blocks have directions that correlate by chance
_PENALTY = 0.01  # on whitened terms, where it hardly turns a direction that many rows show
_SIGNIFICANT = 4  # standard errors of a correlation


def whitening(terms: Floats, least: float = _NEGLIGIBLE, most: int | None = None) -> Floats:
    """Return the matrix that gives centred terms' principal components, each of variance 1."""
    variances, axes = principal_axes(terms @ terms.T / terms.shape[1])
    kept = np.flatnonzero(variances > least)[::-1][:most]
    return (axes[:, kept] / np.sqrt(variances[kept])).T


def unmixing(terms: Floats, seed: int) -> Floats:
    """Return the matrix that gives centred terms' independent components (Hyvärinen, 1999)."""
    to_white = whitening(terms)
    search = FastICA(whiten=False, max_iter=60, tol=1e-4, random_state=seed % 2**32)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # Normal columns have no best rotation, and then any will do.
        search.fit((to_white @ terms[:, :_UNMIXED_ROWS]).T)
    return search.components_ @ to_white


def can_unmix(columns: Columns) -> bool:
    most = min(_MOST_UNMIXED, columns.n_fitted // _ROWS_TO_A_COMPONENT)
    return len(columns) <= most and not columns.discrete.any()


def independent_components(x: Columns, y: Columns, seed: int) -> tuple[Columns, Columns] | None:
    """Unmix each block by itself. That undoes a rotation of parts that are not normal."""
    if not (can_unmix(x) and can_unmix(y)):
        return None

    def unmixed(block: Columns) -> Columns:
        values = terms_in(as_values, block)[0]
        return computed(unmixing(values[:, : block.n_fitted], seed) @ values, block)

    return unmixed(x), unmixed(y)


def shared_directions(x: Columns, y: Columns, seed: int) -> tuple[Columns, Columns] | None:
    """Keep the few directions in which wide blocks go together. They unfold a hidden layer too."""
    of_x, of_y = _canonical_variates(
        terms_in(as_values, x)[0], terms_in(as_values, y)[0], x.n_fitted
    )
    return (computed(of_x, x), computed(of_y, y)) if len(of_x) else None


def _canonical_variates(x: Floats, y: Floats, n_fitted: int) -> tuple[Floats, Floats]:
    """Return the pairs of directions (Hotelling, 1936) that correlate out of fold, the best first.

    The terms must be centred, and the rows in a random order. A fitted row gets the directions that
    were found without its fold, and a new row their mean. A pair of radii may come last.
    """
    n = n_fitted
    most_terms = max(n // _ROWS_TO_A_DIRECTION, 1)
    x, y = (whitening(each[:, :n], _FAINT, most_terms) @ each for each in (x, y))
    both = np.concatenate([x[:, :n], y[:, :n]])
    gram = both @ both.T

    def directions_by_fold(folds: Ints) -> list[tuple[Floats, Floats]]:
        parts = (both[:, folds == fold] for fold in range(N_FOLDS))
        return [_canonical_directions(gram - part @ part.T, len(x)) for part in parts]

    # A row's variates give its fold away where values are tied. If both sides had the same folds,
    # they would share that knowledge, so the folds of y are independent of those of x.
    x_folds, y_folds = fold_of_each(n), np.arange(n) // N_FOLDS % N_FOLDS
    for_x = directions_by_fold(x_folds)
    size = _count_correlated(x[:, :n], y[:, :n], x_folds, for_x)
    overall = [each[:size] for each in _canonical_directions(gram, len(x))]
    radii = _shared_radii(x, y, overall, n)
    if not size:
        return radii[0], radii[1]

    def variates(terms: Floats, side: int, folds: Ints, by_fold: list) -> Floats:
        found = np.zeros((size, terms.shape[1]))
        for fold, own in enumerate(by_fold):
            # Equally correlated directions come in any rotation, so match them to all rows'.
            directions = _nearest_rotation(overall[1] @ own[1][:size].T) @ own[side][:size]
            rows = np.flatnonzero(folds == fold)
            found[:, rows] = directions @ terms[:, rows]
            found[:, n:] += directions @ terms[:, n:] / N_FOLDS
        return np.vstack([found * np.sqrt(n), radii[side]])

    return variates(x, 0, x_folds, for_x), variates(y, 1, y_folds, directions_by_fold(y_folds))


def _shared_radii(x: Floats, y: Floats, directions: list[Floats], n_fitted: int) -> Floats:
    """Return each side's distance from the span of its directions, if the two go together.

    They do if both sides share a scale, which no direction shows. The result has shape
    (2, 1, n_rows), or (2, 0, n_rows) if they do not.
    """
    radii = np.zeros((2, 1, x.shape[1]))
    for side, (terms, own) in enumerate(zip((x, y), directions)):
        if len(own) < len(terms):
            axes = np.linalg.qr(own.T)[0]
            radii[side] = np.linalg.norm(terms - axes @ (axes.T @ terms), axis=0).round(9)
    fitted = radii[:, 0, :n_fitted]
    signs = np.sign(fitted - np.median(fitted, axis=1, keepdims=True))
    return radii if signs[0] @ signs[1] > _SIGNIFICANT * np.sqrt(n_fitted) else radii[:, :0]


def _count_correlated(
    x: Floats, y: Floats, folds: Ints, by_fold: list[tuple[Floats, Floats]]
) -> int:
    """Count the leading pairs of directions that pass a sign test on the rows left out."""
    # A product's sign is the same whichever way the two directions point.
    signs = sum(
        np.sign((u @ x[:, folds == fold]) * (v @ y[:, folds == fold])).sum(axis=1)
        for fold, (u, v) in enumerate(by_fold)
    )
    return int(np.argmin(np.r_[signs > _SIGNIFICANT * np.sqrt(len(folds)), False]))


def _canonical_directions(gram: Floats, n_first: int) -> tuple[Floats, Floats]:
    """Return those of the first terms and of the others, as rows."""
    first, second = slice(n_first), slice(n_first, None)
    # A direction can lie wholly in one fold, as a unit that is dead on all other rows does.
    gram = gram + _PENALTY * gram.diagonal().mean() * np.eye(len(gram))
    of_x, of_y = np.linalg.cholesky(gram[first, first]), np.linalg.cholesky(gram[second, second])
    shared = solve_triangular(
        of_x, solve_triangular(of_y, gram[second, first], lower=True).T, lower=True
    )
    left, _, right = np.linalg.svd(shared, full_matrices=False)
    return solve_triangular(of_x.T, left).T, solve_triangular(of_y.T, right.T).T


def _nearest_rotation(matrix: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrix)
    return left @ right
