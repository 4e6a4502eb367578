"""Columns as the terms of a linear model. Each term is a row, and only fitted rows shape it."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline
from scipy.special import ndtr, ndtri

from .._columns.prepared import Columns
from .._typing import Floats, Ints

MAX_INDICATORS = 40  # rarer labels than these are left to a target encoding
N_FACTORS = 3  # the functions of a column that enter products
_FAR = 7  # standard deviations; one row further out would steer a least-squares fit
_POWERS = np.array([1 / 5, 1 / 3, 1 / 2, 3 / 4, 3 / 2])[:, None]
_WAVES = np.array([2, 3, 4])[:, None]  # half-periods over the ranks; one is nearly a line


class Expansion(NamedTuple):
    terms: Floats  # the plainest first
    sizes: tuple[int, ...]  # how many of them make a line, a bend and a curve
    factors: Floats


def standardised(terms: Floats, n: int) -> Floats:
    """Give each term a mean of 0 and a variance of 1 on the first ``n`` rows, and 0 in a gap."""
    if (gaps := np.isnan(terms)).any():
        n_present = np.maximum(np.sum(~gaps[:, :n], axis=1, keepdims=True), 1)
        terms = np.where(gaps, np.nansum(terms[:, :n] / n_present, axis=1, keepdims=True), terms)
    with np.errstate(over="ignore"):  # only a held-out row can overflow, and it is clipped
        largest = np.abs(terms[:, :n]).max(axis=1, keepdims=True)
        terms = np.clip(terms / np.where(largest > 0, largest, 1), -1e50, 1e50)
    terms -= terms[:, :n].mean(axis=1, keepdims=True)
    deviations = np.sqrt(np.einsum("ij,ij->i", terms[:, :n], terms[:, :n]) / n)[:, None]
    return terms / np.where(deviations > 1e-14, deviations, np.inf)


def rank_shares(levels: Ints, n: int) -> Floats:
    """Return the share of the fitted rows below each row, with half of its ties."""
    counts = np.bincount(levels[:n] + 1, minlength=levels.max() + 2)[1:]
    total = max(counts.sum(), 1)
    shares = np.clip(np.cumsum(counts) - counts / 2, 0.5, total - 0.5) / total
    return np.r_[np.nan, shares][levels + 1]


def as_columns(values: Floats, n: int) -> Columns:
    """Make numeric columns of computed values, of which the first ``n`` rows are fitted."""
    values, blank = np.ascontiguousarray(values), np.zeros(len(values))
    return Columns(*Columns.sort(values, blank > 0, blank).arrays, values.shape[1] - n)


def normal_scores(columns: Columns) -> Floats:
    n = columns.n_fitted
    return standardised(ndtri([rank_shares(levels, n) for levels in columns.levels]), n)


def indicators(levels: Ints, n: int) -> Floats:
    """Return a term for each of the commonest labels that recur, but for one if that is all."""
    counts = np.bincount(levels[:n] + 1, minlength=2)[1:]
    n_wanted = min(np.sum(counts > 1), np.sum(counts > 0) - 1, MAX_INDICATORS)
    common = np.argsort(-counts, kind="stable")[: max(n_wanted, 1)]
    return standardised(np.where(levels < 0, np.nan, levels == common[:, None]), n)


def raw_terms(columns: Columns) -> Floats:
    """Return numbers as they are, but for their unit, and labels as indicators."""
    n = columns.n_fitted
    labels = [indicators(levels, n) for levels in columns.levels[columns.discrete]]
    return np.concatenate([standardised(columns.values[~columns.discrete], n), *labels])


def plain_terms(columns: Columns) -> Floats:
    """Like ``raw_terms``, with normal scores in place of numbers that have far outliers."""
    terms, numeric = raw_terms(columns), np.flatnonzero(~columns.discrete)
    wild = np.flatnonzero(np.abs(terms[: len(numeric), : columns.n_fitted]).max(axis=1) > _FAR)
    if len(wild):
        terms[wild] = normal_scores(columns[numeric[wild]])
    return terms


def expand(columns: Columns) -> Expansion:
    """Return the terms of one column, or of a group of columns that stand together."""
    n, lines = columns.n_fitted, plain_terms(columns)
    bends, waves = [lines[:0]], [lines[:0]]
    for j in np.flatnonzero(~columns.discrete):
        if columns.levels[j, :n].max() > columns.levels[j, :n].min() + 1:
            shares, raw = rank_shares(columns.levels[j], n), standardised(columns.values[[j]], n)[0]
            scores = ndtri(shares)
            other = raw if np.abs(raw[:n]).max() > _FAR else scores  # whichever the line is not
            bends.append(standardised(np.array([other, scores**2]), n))
            waves.append(standardised(np.cos(np.pi * _WAVES * shares), n))
    parts = [lines, np.concatenate(bends), np.concatenate(waves)]
    sizes = tuple(dict.fromkeys(np.cumsum([len(part) for part in parts]).tolist()))
    factors = np.concatenate([lines[:N_FACTORS], parts[2][:N_FACTORS]])[:N_FACTORS]
    return Expansion(np.concatenate(parts), sizes, factors)


def splines(values: Floats, n: int, n_knots: int) -> Floats:
    """Return cubic B-splines, with knots that reach into the tails as normal quantiles do."""
    present = np.sort(values[:n][~np.isnan(values[:n])])
    if len(present) < 2 or present[0] == present[-1]:
        return np.zeros((1, len(values)))
    reach = -ndtri(max(0.5 / n_knots**1.5, min(5 / len(present), 0.25)))
    places = ndtr(np.linspace(-reach, reach, n_knots)) * (len(present) - 1)
    inside = np.clip(np.where(np.isnan(values), present[0], values), present[0], present[-1])
    unit = np.abs(present[[0, -1]]).max()
    knots = np.unique(present[np.r_[0, places.astype(int), -1]] / unit)
    knots = np.r_[[knots[0]] * 3, knots, [knots[-1]] * 3]
    terms = BSpline.design_matrix(inside / unit, knots, 3).toarray().T
    return standardised(np.where(np.isnan(values), np.nan, terms), n)


def powers(values: Floats, n: int) -> Floats:
    """Return Tukey's ladder of signed powers. Together they follow the cusp of any root at 0."""
    values = np.clip(values, values[:n].min(), values[:n].max()) / np.abs(values[:n]).max()
    return standardised(np.sign(values) * np.abs(values) ** _POWERS, n)


def products(first: Floats, second: Floats, n: int) -> Floats:
    return standardised((first[:, None] * second).reshape(-1, first.shape[1]), n)


def principal_axes(terms: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and eigenvectors of the terms' products, the least first."""
    gram = terms @ terms.T
    try:
        return np.linalg.eigh(gram)
    except np.linalg.LinAlgError:  # the quick method can fail on many equal eigenvalues
        return linalg.eigh(gram, driver="ev")


def leading(terms: Floats, n: int, most: int) -> Floats:
    """Return the principal components of some centred terms, at most so many."""
    if len(terms) == 1:
        return terms
    variances, directions = principal_axes(terms[:, :n])
    n_real = max(int(np.sum(variances > 1e-9 * variances[-1])), 1)
    directions = directions[:, ::-1][:, : min(most, n_real)]
    return (directions * np.where(directions.sum(axis=0) < 0, -1, 1)).T @ terms
