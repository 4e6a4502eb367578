"""Changes of variables that make the dependence between columns plain.

An invertible map of a block keeps what it shares with another, and dropping some of the new
variables can only lose information. Only the fitted rows shape a map.
"""

import warnings

import numpy as np
from scipy.linalg import solve_triangular
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from .._columns.prepared import Columns
from .._regression.basis import principal_axes
from .._regression.folds import N_FOLDS, out_of_fold
from .._typing import Floats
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
    were found without its fold, and a new row their mean.
    """
    n = n_fitted
    x, y = (
        whitening(each[:, :n], _FAINT, max(n // _ROWS_TO_A_DIRECTION, 1)) @ each for each in (x, y)
    )
    both = np.concatenate([x[:, :n], y[:, :n]])
    grams = np.array([both[:, fold::N_FOLDS] @ both[:, fold::N_FOLDS].T for fold in range(N_FOLDS)])
    overall = _canonical_directions(grams.sum(axis=0), len(x))
    by_fold = [_canonical_directions(grams.sum(axis=0) - gram, len(x)) for gram in grams]

    # A product's sign is the same whichever way the two directions point.
    products = np.concatenate(
        [
            (u @ x[:, fold:n:N_FOLDS]) * (v @ y[:, fold:n:N_FOLDS])
            for fold, (u, v) in enumerate(by_fold)
        ],
        axis=1,
    )
    signs = np.sign(products).sum(axis=1)
    size = int(np.argmin(np.r_[signs > _SIGNIFICANT * np.sqrt(n), False]))

    # Equally correlated directions come in any rotation, so turn each fold's to match all rows'.
    found = []
    turns = [_nearest_rotation(overall[1][:size] @ v[:size].T) for _, v in by_fold]
    for side, terms in enumerate((x, y)):
        directions = np.array([turn @ own[side][:size] for turn, own in zip(turns, by_fold)])
        fitted = out_of_fold(directions @ terms[:, :n])
        found.append(np.hstack([fitted, directions.mean(axis=0) @ terms[:, n:]]) * np.sqrt(n))
    return found[0], found[1]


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
