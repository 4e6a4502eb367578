"""Least squares on a polynomial in several variables, grown term by term."""

from itertools import combinations, product

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg import qr, solve_triangular

from .._parallel import cut
from .._typing import Floats

Term = tuple[int, ...]  # the degree in each predictor

_MAX_FITTED_ROWS = 3000
_SKETCHED_ROWS = 700
_MAX_TERMS = 150
_MAX_CANDIDATES = 300


def fit_surface(
    predictors: Floats, y: Floats, weights: Floats, max_degree: int, sketch: bool = False
) -> tuple[Floats, Floats, list[int]]:
    """Return the residuals, the leverages, and the degree reached in each predictor.

    The predictors are the rows of ``predictors``, and lie mostly within [-1, 1]. A ``sketch``
    takes few rows and only the first terms.
    """
    rows = np.flatnonzero(weights)
    rows = rows[:: -(-len(rows) // (_SKETCHED_ROWS if sketch else _MAX_FITTED_ROWS))]
    roots, max_degree = np.sqrt(weights[rows]), min(max_degree, 3) if sketch else max_degree
    powers, target = _powers(predictors[:, rows], max_degree), roots * y[rows]
    max_terms = min(len(rows) // 4 + 1, _MAX_TERMS)

    terms: list[Term] = [(0,) * len(predictors)]
    last_error, n_slow_rounds = np.inf, 0
    while True:
        basis, triangle = qr(roots[:, None] * _design(powers, terms), mode="economic")
        rest = target - basis @ (basis.T @ target)
        n_slow_rounds = n_slow_rounds + 1 if rest @ rest > 0.8 * last_error else 0
        last_error = rest @ rest
        is_done = n_slow_rounds == 2 or last_error <= 1e-28 * (target @ target)
        if is_done or (sketch and len(terms) > 1) or len(terms) == max_terms:
            break
        if not (candidates := _next_terms(terms, max_degree)):
            break
        design = roots[:, None] * _design(powers, candidates)
        picks = _pick(design, basis, rest, max_terms - len(terms))
        if not picks:
            break
        terms += [candidates[i] for i in picks]

    coefficients = solve_triangular(triangle, basis.T @ target)
    degrees = np.max(terms, axis=0)
    residuals, leverages = y.copy(), np.zeros(len(y))
    for part in cut(len(y), 10_000):
        residuals[part] -= (
            _design(_powers(predictors[:, part], degrees.max()), terms) @ coefficients
        )
    leverages[rows] = np.sum(basis**2, axis=1)
    return residuals, leverages, degrees.tolist()


def _powers(predictors: Floats, max_degree: int) -> Floats:
    """Return Legendre polynomials, indexed by predictor, degree and row."""
    return legvander(predictors, max_degree).transpose(0, 2, 1)


def _design(powers: Floats, terms: list[Term]) -> Floats:
    design = np.ones((len(terms), powers.shape[2]))
    for column, term in zip(design, terms):
        for j, degree in enumerate(term):
            if degree:
                column *= powers[j, degree]
    return design.T


def _next_terms(terms: list[Term], max_degree: int) -> list[Term]:
    """List the terms near those in use. Steps of two get past odd and even functions."""
    units = np.eye(len(terms[0]), dtype=int)
    crossed = [a + b for a, b in combinations(units, 2)]
    if len(units) <= 3:
        crossed = list(np.array(list(product(range(4), repeat=len(units)))))
    steps = np.concatenate([units, -units, 2 * units])
    near = np.concatenate([steps, 3 * units, crossed, *(term + steps for term in terms[:0:-1])])
    near = near[(near.min(axis=1) >= 0) & (near.max(axis=1) <= max_degree)]
    # Powers of one predictor come first, so that a sum of curves is never crowded out.
    near = near[np.argsort(np.count_nonzero(near, axis=1), kind="stable")]
    in_use = set(terms)
    fresh = [term for term in dict.fromkeys(map(tuple, near.tolist())) if term not in in_use]
    return fresh[:_MAX_CANDIDATES]


def _pick(design: Floats, basis: Floats, rest: Floats, limit: int) -> list[int]:
    """Take the best column of ``design`` again and again, while it gains more than chance would."""
    lengths = np.linalg.norm(design, axis=0)
    design = design - basis @ (basis.T @ design)
    new_lengths = np.linalg.norm(design, axis=0)
    design *= (new_lengths > 1e-11 * lengths) / (new_lengths + 1e-300)
    gram, overlaps, error = design.T @ design, design.T @ rest, rest @ rest
    n_free, floor = len(rest) - basis.shape[1], 1e-8 * error
    penalty = np.log(len(rest)) + 2 * np.log(len(gram))
    picks: list[int] = []
    while len(picks) < limit and error > floor:
        norms = np.diagonal(gram)
        gains = np.where(norms > 1e-7, overlaps**2, 0) / np.maximum(norms, 1e-7)
        best = int(np.argmax(gains))
        if gains[best] < -error * np.expm1(-penalty / (n_free - len(picks))):
            break
        picks.append(best)
        error -= gains[best]
        share = gram[best] / gram[best, best]
        overlaps, gram = overlaps - share * overlaps[best], gram - np.outer(share, gram[best])
    return picks
