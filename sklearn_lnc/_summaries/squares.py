"""What further terms would add to a least-squares fit, in nats and as a p-value."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, gammaln

from .._columns.memory import changes, lag_one
from .._typing import Floats, Ints
from .terms import principal_axes

# Shares of a term's variance. Below the first, what the design leaves of it is lost in the
# rounding of a Gram matrix; below the second, a residual is rounding itself.
_SPANNED, _EXACT = 1e-11, 1e-24
_ROWS_TO_A_TERM = 2  # with fewer, the chi-squared law no longer holds


class Reorder(NamedTuple):
    """A null for rows that are not independent."""

    orders: Ints
    is_series: bool


class Evidence(NamedTuple):
    gain: float  # in nats, less what chance would give
    log_p: float


def log_tail(statistic: Floats | float, freedom: Floats | Ints | float) -> Floats:
    """Return the log of chi-squared's upper tail, also where the tail itself underflows."""
    half, shape = np.maximum(statistic, 1e-300) / 2, np.maximum(freedom, 1e-9) / 2
    tail = chdtrc(2 * shape, 2 * half)
    far = (shape - 1) * np.log(half) - half - gammaln(shape)
    return np.where(tail > 1e-300, np.log(np.maximum(tail, 1e-300)), far) * (shape > 1e-6)


def orthonormal(terms: Floats, floor: float) -> Floats:
    """Return rows of length 1 that span the terms, without squared lengths below ``floor``."""
    squares, directions = principal_axes(terms)
    kept = squares > max(floor, 1e-14 * squares.max(initial=0))
    return (directions[:, kept] / np.sqrt(squares[kept])).T @ terms


def _log_p_among(statistic: float, null: Floats, n_terms: float, n_rows: int) -> float:
    """Match a law to the null (Satterthwaite, 1946), allowing for the error of its mean.

    The more the null exceeds that of independent rows, the fewer of its draws are distinct.
    """
    mean = null.mean() + 1e-12
    freedom = 2 * mean**2 / (null.var() + 1e-24)
    n_distinct = 1 / (1 / len(null) + 2 * mean / (n_terms * n_rows))
    tail = fdtrc(freedom, n_distinct * np.sqrt(max(freedom, 1)), statistic / mean)
    return float(np.log(tail + 1e-300))


class Squares:
    """A growing fit of standardised targets. The gain of terms is their Gaussian conditional MI.

    Terms may run on past the fitted rows. The indicators of a label are pooled, as in the Brier
    score: a class that is told apart already has no more information to give.
    """

    def __init__(
        self, target: Floats, weights: Floats | None = None, is_label: bool = False
    ) -> None:
        self.n, self.is_label = target.shape[1], is_label
        self._roots = None if weights is None else np.sqrt(weights / weights.mean())
        self.design = self._weighed(np.ones((1, self.n))) / np.sqrt(self.n)
        self._target = target
        self._of_changes: Squares | None = None
        self._settle(self._left_of(self._weighed(target)))

    @property
    def residual(self) -> Floats:
        return self._residual if self._roots is None else self._residual / self._roots

    @property
    def prediction(self) -> Floats:
        return self._target - self.residual

    def has_room(self, n_terms: int) -> bool:
        return (len(self.design) + n_terms + len(self._white)) * _ROWS_TO_A_TERM <= self.n

    def add(self, terms: Floats) -> None:
        # Projecting twice keeps the design orthogonal to the last digits.
        new = orthonormal(self._left_of(self._new_directions(terms)), 0.5)
        self.design = np.concatenate([self.design, new])
        self._settle(self._residual - (self._residual @ new.T) @ new)

    def unexplained(self, terms: Floats) -> Floats:
        left = self._left_of(self._weighed(terms))
        return left if self._roots is None else left / self._roots

    def screen(self, blocks: Floats, sizes: Sequence[int]) -> Floats:
        """Return a log p-value for the first ``size`` terms of each block, one row to a size."""
        blocks = self._weighed(blocks)
        flat, shape = blocks.reshape(-1, self.n), (*blocks.shape[:2], -1)
        known = (flat @ self.design.T).reshape(shape)
        shared = (flat @ self._white.T).reshape(*shape[:2], len(self._white))
        grams = blocks @ blocks.swapaxes(1, 2) - known @ known.swapaxes(1, 2)
        found = np.zeros((len(sizes), len(blocks)))
        for row, size in zip(found, sizes):
            squares, directions = np.linalg.eigh(grams[:, :size, :size])
            is_new = squares > _SPANNED * self.n
            directions /= np.sqrt(np.where(is_new, squares, np.inf))[:, None]
            row[:] = log_tail(
                *self._wilks(directions.swapaxes(1, 2) @ shared[:, :size], is_new.sum(axis=1))
            )
        return found

    def weigh(
        self,
        terms: Floats,
        *,
        beyond: Floats | None = None,
        is_strict: bool = True,
        reorder: Reorder | None = None,
    ) -> Evidence:
        """Test some terms with care, given the design and any terms in ``beyond``.

        A strict test holds however the noise varies between rows. The other assumes that it
        does not, and only allows for a few rows that carry the evidence (Bennett, 1962).
        """
        if reorder is not None and reorder.is_series:
            return self._weigh_changes(terms, beyond, reorder)
        new, white = self._new_directions(terms), self._white
        if beyond is not None:
            known = self._new_directions(beyond)
            new = orthonormal(new - (new @ known.T) @ known, _SPANNED)
            white = white - (white @ known.T) @ known
            white = white if self.is_pooled else orthonormal(white, _SPANNED)
        shared = new @ white.T
        if not shared.any():
            return Evidence(0.0, 0.0)
        statistic, freedom = map(float, self._wilks(shared, len(new)))
        gain = max(statistic - freedom, 0) / (2 * max(self.n - len(self.design), 1))
        by_row = np.sum((shared.T @ new) * white, axis=0)
        excess = max(self.n * (by_row @ by_row) / np.sum(shared**2) - 1, 1e-4)
        scale = 1 + excess
        if not is_strict and self._roots is None:
            scale = excess**2 / (2 * (1 + excess) * np.log1p(excess) - 2 * excess)
        log_p = float(log_tail(statistic / scale, freedom))
        if reorder is not None:
            null = [self._wilks(new @ white[:, rows].T, len(new))[0] for rows in reorder.orders]
            log_p = max(log_p, _log_p_among(statistic, np.array(null), freedom, self.n))
        return Evidence(gain, log_p)

    def _weigh_changes(self, terms: Floats, beyond: Floats | None, reorder: Reorder) -> Evidence:
        """Test on what is new in each row, as Cochrane and Orcutt (1949) fit a series."""
        new_in = partial(changes, memory=max(lag_one(self._residual), 0))
        if self._of_changes is None:
            self._of_changes = Squares(new_in(self._residual), None, self.is_label)
            self._of_changes.add(new_in(self.design) * np.sqrt(self.n))
        log_p = self._of_changes.weigh(
            new_in(self._weighed(terms)),
            beyond=None if beyond is None else new_in(self._weighed(beyond)),
            reorder=reorder._replace(is_series=False),
        ).log_p
        return Evidence(self.weigh(terms, beyond=beyond).gain, log_p)

    def _wilks(self, shared: Floats, n_new: Ints | int) -> tuple[Floats, Ints]:
        """Return Bartlett's statistic of the cosines between new terms and residuals."""
        n_targets = shared.shape[-1]
        if self.is_pooled:
            share = np.minimum(np.sum(shared**2, axis=(-2, -1)) / self._freedom, 1 - 1e-15)
            n_rows = np.maximum(self.n - len(self.design) - n_new / 2 - 1, 0)
            return -n_rows * self._freedom * np.log1p(-share), np.asarray(n_new * self._freedom)
        if min(shared.shape[-2:]) <= 1:
            squares = np.sum(shared**2, axis=(-2, -1))[..., None]
        else:
            squares = np.linalg.svd(shared, compute_uv=False) ** 2
        n_rows = np.maximum(self.n - len(self.design) - (n_new + n_targets + 1) / 2, 0)
        statistic = -n_rows * np.log(np.maximum(1 - squares, 1e-15)).sum(axis=-1)
        return statistic, np.asarray(n_new * n_targets)

    def _weighed(self, terms: Floats) -> Floats:
        terms = terms[..., : self.n]
        return terms if self._roots is None else terms * self._roots

    def _left_of(self, terms: Floats) -> Floats:
        return terms - (terms @ self.design.T) @ self.design

    def _new_directions(self, terms: Floats) -> Floats:
        return orthonormal(self._left_of(self._weighed(terms)), _SPANNED * self.n)

    def _settle(self, residual: Floats) -> None:
        self._residual, self._white = residual, orthonormal(residual, _EXACT * self.n)
        self._of_changes = None
        self.is_pooled = self.is_label and len(self._white) > 1
        if self.is_pooled:
            squares = np.sum((self._white @ residual.T) ** 2, axis=1)
            shares = squares * squares.sum() / (squares @ squares)  # Satterthwaite's match
            self._white, self._freedom = self._white * np.sqrt(shares)[:, None], shares.sum()
