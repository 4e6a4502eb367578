"""Least squares: in one go, and as a penalised fit that grows by a few terms at a time."""

import numpy as np
from scipy.linalg import lapack

from .._typing import Floats
from .basis import orthonormal, principal_axes

SPANNED = 1e-10  # of a term's variance; if the design leaves less, that is rounding error
_CANCELLED = 1e-6  # and if it leaves less than this, one projection is not exact enough
_GROWTH = 1.5  # of the store of directions, so that they are seldom copied
_LEAST_PENALTY = 1e-13  # for each term, of the largest sum of squares


def cholesky_factor(gram: Floats, whole: Floats) -> Floats:
    """Factor X'X, or a stack of them, with just enough penalty that none is singular.

    ``whole`` is the matrix that it was computed from, which sets the size of its rounding errors.
    """
    penalty = _LEAST_PENALTY * len(whole) * whole.max() + 1e-300
    return np.linalg.cholesky(gram + penalty * np.eye(len(whole)))


def cholesky_solve(factor: Floats, moments: Floats) -> Floats:
    """Solve the normal equations. On few terms, SciPy's own checks would take most of the time."""
    return lapack.dpotrs(factor.T, moments, lower=False)[0]


def least_squares(terms: Floats, target: Floats) -> Floats:
    """Return the slopes, without an intercept, for a target of shape ([n_targets,] n_rows)."""
    gram = terms @ terms.T
    return cholesky_solve(cholesky_factor(gram, gram), terms @ target.T).T


class Ridge:
    """With W for ``directions``, the residual of any terms T is T - T W' W.

    Without penalties W is an orthonormal basis of the design. In all results, each row is
    multiplied by the root of its weight.
    """

    def __init__(self, target: Floats, weights: Floats | None = None, capacity: int = 16) -> None:
        """Up to ``capacity`` directions are stored without a copy."""
        self.n_rows, self.size = target.shape[1], 0
        self.roots = None if weights is None else np.sqrt(weights / weights.mean())
        self.target = self.residual = self.weighted(target)
        self._store = np.empty((capacity, self.n_rows))
        self.add(np.ones((1, self.n_rows)))

    @property
    def directions(self) -> Floats:
        return self._store[: self.size]

    def weighted(self, terms: Floats) -> Floats:
        return terms if self.roots is None else terms * self.roots

    def unweighted(self, terms: Floats) -> Floats:
        return terms if self.roots is None else terms / self.roots

    def left_of(self, weighted: Floats) -> Floats:
        spanned = (weighted @ self.directions.T) @ self.directions
        return np.subtract(weighted, spanned, out=spanned)

    def new_directions(self, terms: Floats) -> Floats:
        """Return an orthonormal basis of what the terms add to a design without penalties."""
        left = self.left_of(self.weighted(terms))
        squares, axes = principal_axes(left @ left.T)
        kept = squares > SPANNED * self.n_rows
        new = (axes[:, kept] / np.sqrt(squares[kept])).T @ left
        is_exact = squares[kept].min(initial=np.inf) > _CANCELLED * self.n_rows
        return new if is_exact else orthonormal(self.left_of(new), 0.5)

    def add(self, terms: Floats, penalties: Floats | None = None) -> None:
        """Add terms, with a penalty on the square of each one's coefficient."""
        if penalties is None:
            return self.add_directions(self.new_directions(terms))
        left = self.left_of(terms := self.weighted(terms))
        squares, axes = principal_axes(left @ terms.T + np.diag(penalties))
        new = (axes / np.sqrt(squares)).T @ left
        return self._append(new, self.target @ new.T)

    def add_directions(self, new: Floats) -> None:
        """Add what ``new_directions`` has returned."""
        self._append(new, self.residual @ new.T)

    def _append(self, new: Floats, coefficients: Floats) -> None:
        if self.size + len(new) > len(self._store):
            larger = np.empty((int(_GROWTH * (self.size + len(new))), self.n_rows))
            larger[: self.size] = self.directions
            self._store = larger
        self._store[self.size : self.size + len(new)] = new
        self.size += len(new)
        self.residual = self.residual - coefficients @ new

    def evidence(self, shared: Floats, left: Floats, penalties: Floats) -> Floats:
        """Return the log Bayes factor of adding each of some terms alone.

        ``shared`` has their inner products with each residual, and ``left`` those with their
        own residuals. A penalty is the noise's variance over the coefficient's prior variance.
        """
        noise = max(float(np.vdot(self.target, self.residual)) / self.target.size, 1e-30)
        explained = np.einsum("ij,ij->i", shared, shared) / (noise * (left + penalties))
        return (explained - len(self.target) * np.log1p(left / penalties)) / 2
