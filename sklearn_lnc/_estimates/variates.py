"""Two blocks of several columns each, as a sum over pairs of directions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._regression.basis import Basis, expand, normal_scores, principal_axes
from .._regression.fitted import Lookup, NewRows, lookups_of
from .._regression.folds import N_FOLDS, out_of_fold
from .._regression.recipes import combined
from .._typing import Floats, Ints
from .estimate import Estimate
from .joint_sample import JointSample
from .neighbours import NOISE, Block
from .pairs import against_one
from .summaries import Outputs

_COMPARED_PAIRS = 8  # the leading pairs, which a later one may repeat
_NEARLY_NORMAL = 0.01  # a mean square from the normal scores, below which they add nothing
_SIGNIFICANT = 4  # standard errors of a correlation


class Variate(NamedTuple):
    """One variable that is computed from a block's whitened columns."""

    lookups: dict[int, Lookup]
    whitening: Floats  # shape (n_whitened, n_functions)
    direction: Floats | None  # shape (1, n_whitened); None stands for the log of the radius
    is_over_radius: bool = False

    def predict(self, values: Floats) -> Floats:
        functions = NewRows(values, self.lookups).take(np.arange(len(self.lookups)))
        whitened = combined(self.whitening, functions)
        if self.direction is None:
            return log_radius(whitened)
        scale = np.exp(-log_radius(whitened)) if self.is_over_radius else 1
        return combined(self.direction, whitened) * scale


class WhitenedBlock:
    """A block's linear functions, made uncorrelated."""

    def __init__(self, columns: Columns, places: Ints, basis: Basis) -> None:
        variances, axes = principal_axes(basis.terms @ basis.terms.T / columns.n_rows)
        kept = variances > 1e-10
        self._whitening = (axes[:, kept] / np.sqrt(variances[kept])).T
        self._places, self._lookups = places, lookups_of(columns, basis, range(len(basis.terms)))
        self.values = self._whitening @ basis.terms
        self.log_radius = log_radius(self.values)

    def radius(self) -> Block:
        return self._block(None, self.log_radius, False)

    def variates(self, directions: Floats, is_over_radius: bool) -> list[Block]:
        """``directions`` has shape (N_FOLDS, n_variates, n_whitened), each without its fold."""
        fitted = out_of_fold(directions @ self.values)
        if is_over_radius:
            fitted *= np.exp(-self.log_radius)
        mean = directions.mean(axis=0)
        return [self._block(mean[[i]], fitted[[i]], is_over_radius) for i in range(len(mean))]

    def _block(self, direction: Floats | None, fitted: Floats, is_over_radius: bool) -> Block:
        variate = Variate(self._lookups, self._whitening, direction, is_over_radius)
        return Block.of_outputs(Outputs(self._places, variate, fitted))


def log_radius(whitened: Floats) -> Floats:
    """Return each row's log distance from the centre, which follows a scale that columns share."""
    return np.log(np.mean(whitened**2, axis=0, keepdims=True) + 1e-12) / 2


def canonical_estimate(sample: JointSample) -> Estimate | None:
    """Try the columns as they are and as normal scores, with and without each block's radius."""
    plain = [expand(sample.x, 1), expand(sample.y, 1)]
    ranked = [_ranked(sample.x, plain[0]), _ranked(sample.y, plain[1])]
    distance = max(np.mean((a.terms - b.terms) ** 2, axis=1).max() for a, b in zip(plain, ranked))
    found = []
    for of_x, of_y in [plain] if distance < _NEARLY_NORMAL else [plain, ranked]:
        x = WhitenedBlock(sample.x, sample.of_x, of_x)
        y = WhitenedBlock(sample.y, sample.of_y, of_y)
        u, v = canonical_directions(x.values, y.values)
        if u.shape[1]:
            found.append(_sum_of_pairs(sample, x.variates(u, False), y.variates(v, False)))
        if _are_correlated(x.log_radius[0], y.log_radius[0]):
            # At a given radius, half of the directions would say much about the others.
            most = min(len(of_x.terms), len(of_y.terms)) // 2
            first = [x.radius(), *x.variates(u[:, :most], True)]
            second = [y.radius(), *y.variates(v[:, :most], True)]
            found.append(_sum_of_pairs(sample, first, second))
    return max(found, key=lambda estimate: estimate.value, default=None)


def canonical_directions(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the pairs of directions (Hotelling, 1936) that correlate out of fold.

    The blocks must be whitened. Each result has shape (N_FOLDS, n_pairs, n_columns).
    """
    size = min(len(x), len(y), x.shape[1] // 2)
    moments = [x[:, fold::N_FOLDS] @ y[:, fold::N_FOLDS].T for fold in range(N_FOLDS)]
    overall = np.linalg.svd(sum(moments), full_matrices=False)[0][:, :size]
    u, v = np.empty((N_FOLDS, size, len(x))), np.empty((N_FOLDS, size, len(y)))
    for fold, own in enumerate(moments):
        left, _, right = np.linalg.svd(sum(moments) - own, full_matrices=False)
        # A direction's sign is arbitrary, so make it the same in all folds.
        signs = np.where(np.sum(left[:, :size] * overall, axis=0) < 0, -1, 1)[:, None]
        u[fold], v[fold] = signs * left.T[:size], signs * right[:size]
    products = out_of_fold(u @ x) * out_of_fold(v @ y)
    is_real = products.sum(axis=1) > _SIGNIFICANT * np.sqrt(np.sum(products**2, axis=1))
    return u[:, is_real], v[:, is_real]


def _ranked(columns: Columns, basis: Basis) -> Basis:
    is_numeric = ~columns.discrete[basis.owners]
    terms = basis.terms.copy()
    terms[is_numeric] = normal_scores(terms[is_numeric])
    return basis._replace(terms=terms)


def _are_correlated(first: Floats, second: Floats) -> bool:
    if not (np.ptp(first) and np.ptp(second)):
        return False
    return bool(abs(np.corrcoef(first, second)[0, 1]) > _SIGNIFICANT / np.sqrt(len(first)))


def _sum_of_pairs(sample: JointSample, first: list[Block], second: list[Block]) -> Estimate:
    """I(U; V) is at least the sum of I(u; v) over the pairs, less the dependence within a side."""
    estimator, method = sample.estimator, replace(sample.estimator.method, k=10)
    total, taken = estimator.fit_steadily(first[0], second[0]), [0]

    def overlap_in(side: list[Block], i: int) -> float:
        earlier = Columns.join([side[j].columns for j in taken[:_COMPARED_PAIRS]])
        shared = against_one(earlier, side[i].columns, method)
        return float(shared[shared > NOISE / np.sqrt(sample.n_rows)].sum())

    for i in range(1, len(first)):
        own = estimator.fit_steadily(first[i], second[i])
        overlap = min(overlap_in(first, i), overlap_in(second, i))
        if own.value > overlap:
            total = total.plus(own.shifted(-overlap))
            taken.append(i)
    return total
