"""Columns as basis functions, and small operations on terms of shape (n_terms, n_rows)."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import ndtri

from .._columns.prepared import Columns, mid_ranks
from .._typing import Floats, Ints, Mask

N_DEGREES = 3  # linear, about quadratic and about cubic; finer curves are left to splines
MAX_LABELS = 64  # indicators of one column; past that, the rarer labels share theirs
# A row so many standard deviations out would steer a least-squares fit: it holds a sixteenth of
# the variance. Between these bounds that depends on the number of rows.
_FAR = 5, 15
# The usual step between adjacent values, over that of evenly spaced ones. Below this, a few wide
# steps leave the rest no room, as beside a huge value that stands for no data.
# A normal law has 0.3.
_SQUEEZED = 0.003
_SPANNED = 1e-8  # of a function's variance; less is left only where lower degrees span it


class Basis(NamedTuple):
    """Centred functions. A numeric column's are orthonormal, and a label's are indicators."""

    terms: Floats  # shape (n_functions, n_rows)
    owners: Ints  # the column of each function
    degrees: Ints  # 0 for a linear function or an indicator, 1 for a quadratic, 2 for a cubic

    @property
    def linear(self) -> Floats:
        return self.terms[self.degrees == 0]


def expand(columns: Columns, n_degrees: int = N_DEGREES) -> Basis:
    """Return the basis functions of some columns, those of numbers first. They are 0 in a gap."""
    n_levels = columns.levels.max(axis=1, initial=0) + 1
    is_label = columns.discrete & (n_levels > 2)  # two labels are as well the numbers 0 and 1
    parts = [Basis(np.zeros((0, columns.n_rows)), np.zeros(0, dtype=int), np.zeros(0, dtype=int))]
    if len(numeric := np.flatnonzero(~is_label)):
        # The levels of all columns stand end to end. Each column's first place is for its gaps.
        sizes = n_levels[numeric] + 1
        starts = np.cumsum(sizes) - sizes
        places = columns.levels[numeric] + (starts + 1)[:, None]
        counts = np.bincount(places.ravel(), minlength=sizes.sum())
        values = np.zeros(len(counts))
        values[places] = columns.values[numeric]
        counts[starts], values[starts] = 0, 0
        functions, exists = functions_of_levels(values, counts, starts, columns.n_rows, n_degrees)
        functions[:, starts] = 0
        for degree, (function, kept) in enumerate(zip(functions, exists)):
            parts.append(Basis(function[places[kept]], numeric[kept], np.full(kept.sum(), degree)))
    for j in np.flatnonzero(is_label):
        terms = _indicators(columns.levels[j])
        parts.append(Basis(terms, np.full(len(terms), j), np.zeros(len(terms), dtype=int)))
    return Basis(*map(np.concatenate, zip(*parts)))


def functions_of_levels(
    values: Floats, counts: Ints, starts: Ints, n_rows: int, n_degrees: int = N_DEGREES
) -> tuple[Floats, Mask]:
    """Evaluate the basis functions of numeric columns on their levels.

    The linear function is the value, or its normal score where there are far outliers. The others
    are cosines of the rank, made orthonormal by Gram and Schmidt's method.

    Parameters
    ----------
    values, counts : ndarray of shape (n_levels,)
        The sorted levels of all columns, end to end, and the number of rows on each.
    starts : ndarray of shape (n_columns,)
        The place of each column's first level.

    Returns
    -------
    functions : ndarray of shape (n_degrees, n_levels)
    exists : ndarray of shape (n_degrees, n_columns)
        A column of L levels has only L - 1 functions. The others are 0.
    """
    sizes = np.diff(starts, append=len(counts))

    def total(each: Floats) -> Floats:
        return np.add.reduceat(each, starts)

    def largest(each: Floats) -> Floats:
        return np.maximum.reduceat(np.abs(each) * (counts > 0), starts)

    weights = counts.astype(float)
    n_present = np.maximum(total(weights), 1)
    n_in_earlier_columns = (np.cumsum(counts) - counts)[starts]
    shares = (mid_ranks(counts) - n_in_earlier_columns.repeat(sizes)) / n_present.repeat(sizes)

    def orthonormal(function: Floats, lower: list[Floats]) -> Floats:
        function = function - (total(function * weights) / n_present).repeat(sizes)
        variances_before = total(function**2 * weights) / n_rows
        for other in lower:
            function -= other * (total(function * other * weights) / n_rows).repeat(sizes)
        variances = total(function**2 * weights) / n_rows
        is_new = variances > _SPANNED * variances_before + 1e-28
        return function * (is_new / np.sqrt(variances + 1e-300)).repeat(sizes)

    is_squeezed = _are_squeezed(values, counts, starts)

    # Take any offset off and then scale, so that no digit is lost and no square overflows.
    highest = np.maximum.reduceat(np.where(counts > 0, values, -np.inf), starts)
    values = np.where(counts > 0, values / 2 - highest.repeat(sizes) / 2, 0)
    units = largest(values)
    linear = orthonormal(values / np.where(units > 0, units, 1).repeat(sizes), [])
    has_outliers = is_squeezed | (largest(linear) > np.clip(n_rows**0.5 / 4, *_FAR))
    if has_outliers.any():
        is_ranked = has_outliers.repeat(sizes)
        linear[is_ranked] = ndtri(np.clip(shares[is_ranked], 0.5 / n_rows, 1 - 0.5 / n_rows))
        linear = orthonormal(linear, [])

    functions = [linear]
    if n_degrees > 1:
        cosine = np.cos(np.pi * shares)  # it is itself nearly linear, so it is left out
        functions.append(orthonormal(cosine**2, functions))  # as good as cos(2t)
    if n_degrees > 2:
        functions.append(orthonormal(cosine * (cosine**2 - 0.75), functions))  # cos(3t) / 4
    return np.array(functions), np.array([total(np.abs(each)) > 0 for each in functions])


def _are_squeezed(values: Floats, counts: Ints, starts: Ints) -> Mask:
    """Mark the columns in which a few wide steps between adjacent values dwarf the usual one.

    The arguments are those of ``functions_of_levels``. The usual step is the geometric mean.
    """
    is_step = np.r_[False, counts[:-1] > 0] & (counts > 0)
    is_step[starts] = False
    steps = np.diff(values / 2, prepend=0) * is_step
    n_steps = np.maximum(np.add.reduceat(is_step * 1.0, starts), 1)
    log_steps = np.log(np.where(steps > 0, steps, 1))
    usual_steps = np.exp(np.add.reduceat(log_steps, starts) / n_steps)
    return usual_steps < _SQUEEZED * np.add.reduceat(steps, starts) / n_steps


def _indicators(levels: Ints) -> Floats:
    """Scale each so that its variance is 1 - share. Those sum to the degrees of freedom."""
    counts = np.bincount(levels + 1)[1:]
    ranks, half = np.argsort(np.argsort(-counts, kind="stable")), MAX_LABELS // 2
    codes = np.where(ranks < half, ranks, half + ranks % half)
    codes[counts < 2] = MAX_LABELS  # one more for the labels that never recur
    sizes = np.bincount(codes, counts)
    used = np.flatnonzero((sizes > 0) & (sizes < counts.sum()))
    centred = (codes[levels] == used[:, None]) - sizes[used, None] / max(counts.sum(), 1)
    return centred * (levels >= 0) * np.sqrt(len(levels) / sizes[used, None])


def normal_scores(terms: Floats) -> Floats:
    """Replace each value by the normal quantile of its rank."""
    found, n_rows = np.empty(terms.shape), terms.shape[1]
    for scores, levels in zip(found, as_columns(terms).levels):
        counts = np.bincount(levels)
        scores[:] = ndtri(mid_ranks(counts) / n_rows)[levels]
    return standardised(found)


class Scaling(NamedTuple):
    """What gives terms a mean of 0 and a variance of 1. Each array has shape (n_terms, 1)."""

    units: Floats  # the largest size, by which to divide first so that no square overflows
    means: Floats
    deviations: Floats  # infinite for a constant, which becomes 0

    @classmethod
    def fit(cls, terms: Floats) -> tuple["Scaling", Floats]:
        """Return the scaling, and the terms after it."""
        largest = np.maximum(terms.max(axis=1), -terms.min(axis=1))[:, None]
        units = np.where(largest > 0, largest, 1)
        scaled = terms / units
        return cls.fit_in_place(scaled)._replace(units=units), scaled

    @classmethod
    def fit_in_place(cls, terms: Floats) -> "Scaling":
        """Standardise terms that lie between -1 and 1, and return the scaling."""
        n_rows = terms.shape[1]
        means = terms.sum(axis=1, keepdims=True) / n_rows
        terms -= means
        deviations = np.sqrt(np.einsum("ij,ij->i", terms, terms) / n_rows)[:, None]
        deviations[deviations <= 1e-14] = np.inf
        terms /= deviations
        return cls(np.ones_like(means), means, deviations)

    def apply(self, terms: Floats) -> Floats:
        with np.errstate(over="ignore"):  # a new row may lie far beyond the fitted ones
            scaled = terms / self.units
        np.clip(scaled, -1e50, 1e50, out=scaled)
        scaled -= self.means
        scaled /= self.deviations
        return scaled


def standardised(terms: Floats) -> Floats:
    return Scaling.fit(terms)[1]


def products(first: Floats, second: Floats) -> Floats:
    """Multiply each of the first terms by each of the second, and standardise."""
    return standardised((first[:, None] * second).reshape(-1, first.shape[1]))


def as_columns(terms: Floats) -> Columns:
    """Make numeric columns of computed values."""
    values = np.ascontiguousarray(terms, dtype=float)
    return Columns.sort(values, np.zeros(len(terms), dtype=bool), np.zeros(len(terms)))


def principal_axes(gram: Floats) -> tuple[Floats, Floats]:
    """Return eigenvalues and eigenvectors, the least first."""
    if len(gram) == 1:
        return gram[0], np.ones((1, 1))
    try:
        return np.linalg.eigh(gram)
    except np.linalg.LinAlgError:  # the quick method can fail on many equal eigenvalues
        return linalg.eigh(gram, driver="ev")


def orthonormal(terms: Floats, floor: float) -> Floats:
    """Return rows of length 1 that span the terms, without squared lengths below ``floor``."""
    squares, directions = principal_axes(terms @ terms.T)
    kept = squares > max(floor, 1e-14 * squares.max(initial=0))
    return (directions[:, kept] / np.sqrt(squares[kept])).T @ terms


def leading_directions(terms: Floats, most: int) -> Floats:
    """Return the loadings of up to so many principal components, as (n_components, n_terms)."""
    if len(terms) <= 1:
        return np.eye(len(terms))
    variances, directions = principal_axes(terms @ terms.T)
    n_real = max(int(np.sum(variances > 1e-9 * variances[-1])), 1)
    directions = directions[:, ::-1][:, : min(most, n_real)]
    return (directions * np.where(directions.sum(axis=0) < 0, -1, 1)).T


def leading(terms: Floats, most: int) -> Floats:
    """Return the principal components of some centred terms, at most so many."""
    return terms if len(terms) <= 1 else leading_directions(terms, most) @ terms
