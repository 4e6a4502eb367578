"""A penalised least squares that grows by a few terms at a time."""

import numpy as np

from .._typing import Floats
from .basis import orthonormal, principal_axes

SPANNED = 1e-10  # of a term's variance; if the design leaves less, that is rounding error
_CANCELLED = 1e-3  # and if it leaves less than this, one projection is not exact enough


class Ridge:
    """With W for ``directions``, the residual of any terms T is T - T W' W.

    Without penalties W is an orthonormal basis of the design. All results are on the fitted rows,
    multiplied by the roots of their weights.
    """

    def __init__(self, target: Floats, weights: Floats | None = None) -> None:
        self.n, self.size = target.shape[1], 0
        self.roots = None if weights is None else np.sqrt(weights / weights.mean())
        self.target = self.residual = self.weighted(target)
        self._store = np.empty((16, self.n))
        self.add(np.ones((1, self.n)))

    @property
    def directions(self) -> Floats:
        return self._store[: self.size]

    def weighted(self, terms: Floats) -> Floats:
        return terms[:, : self.n] if self.roots is None else terms[:, : self.n] * self.roots

    def unweighted(self, terms: Floats) -> Floats:
        return terms if self.roots is None else terms / self.roots

    def left_of(self, weighted: Floats) -> Floats:
        return weighted - (weighted @ self.directions.T) @ self.directions

    def new_directions(self, terms: Floats) -> Floats:
        """Return an orthonormal basis of what the terms add to a design without penalties."""
        left = self.left_of(self.weighted(terms))
        squares, axes = principal_axes(left @ left.T)
        kept = squares > SPANNED * self.n
        new = (axes[:, kept] / np.sqrt(squares[kept])).T @ left
        is_exact = squares[kept].min(initial=np.inf) > _CANCELLED * self.n
        return new if is_exact else orthonormal(self.left_of(new), 0.5)

    def add(self, terms: Floats, penalties: Floats | None = None) -> None:
        """Add terms, with a penalty on the square of each one's coefficient."""
        if penalties is None:
            new = self.new_directions(terms)
            coefficients = self.residual @ new.T
        else:
            left = self.left_of(terms := self.weighted(terms))
            squares, axes = principal_axes(left @ terms.T + np.diag(penalties))
            new = (axes / np.sqrt(squares)).T @ left
            coefficients = self.target @ new.T
        if self.size + len(new) > len(self._store):
            self._store = np.concatenate(
                [self.directions, np.empty((self.size + len(new), self.n))]
            )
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
