"""Columns as basis functions.

Here and in the packages above, ``terms`` has shape (n_functions, n_rows): the transpose of
scikit-learn's X. Only the first ``n`` rows, the fitted ones, shape a function.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline
from scipy.special import ndtr, ndtri

from .._columns.prepared import Columns
from .._typing import Floats, Ints

N_ORDERS = 3  # a line, a bend and a wiggle; finer curves are left to splines
MAX_LABELS = 64  # indicators of one column; past that, the rarer labels share theirs
# A row so many standard deviations out would steer a least-squares fit: it holds a sixteenth of
# the variance. Between these bounds that depends on the number of rows.
_FAR = 5, 15
_SPANNED = 1e-8  # of a function's variance; less is left only where lower orders span it


class Basis(NamedTuple):
    """Centred functions. A numeric column's are orthonormal, and a label's are indicators."""

    terms: Floats
    owners: Ints  # the column of each function
    orders: Ints  # 0 for a line or an indicator

    @property
    def lines(self) -> Floats:
        return self.terms[self.orders == 0]


def expand(columns: Columns, n_orders: int = N_ORDERS) -> Basis:
    """Return the basis functions of some columns. They are 0 in a gap."""
    n, n_levels = columns.n_fitted, columns.levels.max(axis=1, initial=0) + 1
    is_label = columns.discrete & (n_levels > 2)
    parts = []
    if len(numeric := np.flatnonzero(~is_label)):
        sizes = n_levels[numeric] + 1  # a gap is the first level, and holds no rows
        starts = np.cumsum(sizes) - sizes
        places = columns.levels[numeric] + (starts + 1)[:, None]
        counts = np.bincount(places[:, :n].ravel(), minlength=sizes.sum())
        values = np.zeros(len(counts))
        values[places] = columns.values[numeric]
        counts[starts], values[starts] = 0, 0
        functions, is_real = functions_of_levels(values, counts, starts, n, n_orders)
        functions[:, starts] = 0
        for order, (function, kept) in enumerate(zip(functions, is_real)):
            parts.append((function[places[kept]], numeric[kept], np.full(kept.sum(), order)))
    for j in np.flatnonzero(is_label):
        terms = _indicators(columns.levels[j], n)
        parts.append((terms, np.full(len(terms), j), np.zeros(len(terms), dtype=int)))
    empty = np.zeros((0, columns.n_rows)), np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    return Basis(*map(np.concatenate, zip(empty, *parts)))


def functions_of_levels(
    values: Floats, counts: Ints, starts: Ints, n: int, n_orders: int = N_ORDERS
) -> tuple[Floats, Floats]:
    """Return each function on each level, and for each order the columns that have one.

    The sorted levels of all columns stand end to end, from their ``starts``. The line is the
    value, or its normal score where there are far outliers. Then come cosines of the rank.
    """
    sizes = np.diff(starts, append=len(counts))

    def total(each: Floats) -> Floats:
        return np.add.reduceat(each, starts)

    weights = counts.astype(float)
    present = np.maximum(total(weights), 1)
    below = np.cumsum(weights) - weights
    shares = (below + weights / 2 - below[starts].repeat(sizes)) / present.repeat(sizes)

    def orthonormal(function: Floats, lower: list[Floats]) -> Floats:
        function = function - (total(function * weights) / present).repeat(sizes)
        before = total(function**2 * weights) / n
        for other in lower:
            function -= other * (total(function * other * weights) / n).repeat(sizes)
        variances = total(function**2 * weights) / n
        is_new = variances > _SPANNED * before + 1e-28
        return function * (is_new / np.sqrt(variances + 1e-300)).repeat(sizes)

    largest = np.maximum.reduceat(np.abs(values) * (counts > 0), starts)
    with np.errstate(over="ignore"):  # only a held-out row can overflow
        values = np.clip(values / np.where(largest > 0, largest, 1).repeat(sizes), -1e20, 1e20)
    line = orthonormal(values, [])
    is_wild = np.maximum.reduceat(np.abs(line) * (counts > 0), starts) > np.clip(n**0.5 / 4, *_FAR)
    if is_wild.any():
        wild = is_wild.repeat(sizes)
        line[wild] = ndtri(np.clip(shares[wild], 0.5 / n, 1 - 0.5 / n))
        line = orthonormal(line, [])
    functions, wave = [line], np.cos(np.pi * shares) if n_orders > 1 else shares
    for order in range(1, n_orders):
        # cos(2t) and cos(3t) from cos(t), which itself is nearly a line.
        functions.append(orthonormal(wave**2 if order == 1 else wave * (wave**2 - 0.75), functions))
    return np.array(functions), np.array([total(np.abs(each)) > 0 for each in functions])


def _indicators(levels: Ints, n: int) -> Floats:
    """Scale each so that its variance is 1 - share. Those sum to the degrees of freedom."""
    counts = np.bincount(levels[:n] + 1, minlength=levels.max() + 2)[1:]
    ranks, half = np.argsort(np.argsort(-counts, kind="stable")), MAX_LABELS // 2
    codes = np.where(ranks < half, ranks, half + ranks % half)
    codes[counts < 2] = MAX_LABELS  # one more for the labels that never recur
    sizes = np.bincount(codes, counts)
    used = np.flatnonzero((sizes > 0) & (sizes < counts.sum()))
    terms = (codes[levels] == used[:, None]) - sizes[used, None] / max(counts.sum(), 1)
    return terms * (levels >= 0) * np.sqrt(n / sizes[used, None])


def splines(values: Floats, n: int, n_knots: int) -> Floats:
    """Return cubic B-splines, with knots that reach into the tails as normal quantiles do."""
    ordered = np.sort(values[:n])
    if ordered[0] == ordered[-1]:
        return np.zeros((1, len(values)))
    reach = -ndtri(max(0.5 / n_knots**1.5, min(5 / n, 0.25)))
    places = ndtr(np.linspace(-reach, reach, n_knots)) * (n - 1)
    unit = np.abs(ordered[[0, -1]]).max()
    knots = np.unique(ordered[np.r_[0, places.astype(int), -1]] / unit)
    knots = np.r_[[knots[0]] * 3, knots, [knots[-1]] * 3]
    inside = np.clip(values, ordered[0], ordered[-1]) / unit
    return standardised(BSpline(knots, np.eye(len(knots) - 4), 3)(inside).T, n)


def products(first: Floats, second: Floats, n: int) -> Floats:
    return standardised((first[:, None] * second).reshape(-1, first.shape[1]), n)


def standardised(terms: Floats, n: int) -> Floats:
    """Give each term a mean of 0 and a variance of 1, or make a constant one 0."""
    with np.errstate(over="ignore"):  # only a held-out row can overflow, and it is clipped
        largest = np.abs(terms[:, :n]).max(axis=1, keepdims=True)
        terms = np.clip(terms / np.where(largest > 0, largest, 1), -1e50, 1e50)
    terms -= terms[:, :n].mean(axis=1, keepdims=True)
    deviations = np.sqrt(np.einsum("ij,ij->i", terms[:, :n], terms[:, :n]) / n)[:, None]
    return terms / np.where(deviations > 1e-14, deviations, np.inf)


def normal_scores(terms: Floats, n: int) -> Floats:
    """Replace each value by the normal quantile of its rank among the fitted rows."""
    found = np.empty(terms.shape)
    for scores, levels in zip(found, as_columns(terms, n).levels):
        counts = np.bincount(levels[:n], minlength=levels.max() + 1)
        scores[:] = ndtri(np.clip(np.cumsum(counts) - counts / 2, 0.5, n - 0.5) / n)[levels]
    return standardised(found, n)


def as_columns(terms: Floats, n: int) -> Columns:
    """Make numeric columns of computed values."""
    values, blank = np.ascontiguousarray(terms, dtype=float), np.zeros(len(terms))
    return Columns(*Columns.sort(values, blank > 0, blank).arrays, values.shape[1] - n)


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


def leading(terms: Floats, n: int, most: int) -> Floats:
    """Return the principal components of some centred terms, at most so many."""
    if len(terms) <= 1:
        return terms
    variances, directions = principal_axes(terms[:, :n] @ terms[:, :n].T)
    n_real = max(int(np.sum(variances > 1e-9 * variances[-1])), 1)
    directions = directions[:, ::-1][:, : min(most, n_real)]
    return (directions * np.where(directions.sum(axis=0) < 0, -1, 1)).T @ terms
