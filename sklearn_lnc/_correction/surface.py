"""Least squares on a polynomial in several variables, grown term by term.

It alone works by QR factors, and not on Gram matrices. Those square the condition number, and would
lose a surface that is thinner than about 1e-7.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, product

import numpy as np
from scipy.linalg import lapack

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
        basis, triangle = _qr(roots[:, None] * _design(powers, terms))
        rest = target - basis @ (basis.T @ target)
        n_slow_rounds = n_slow_rounds + 1 if rest @ rest > 0.8 * last_error else 0
        last_error = float(rest @ rest)
        is_done = n_slow_rounds == 2 or last_error <= 1e-28 * (target @ target)
        if is_done or (sketch and len(terms) > 1) or len(terms) == max_terms:
            break
        if not (candidates := _next_terms(tuple(terms), max_degree)):
            break
        design = roots[:, None] * _design(powers, candidates)
        picks = _pick(design, basis, rest, max_terms - len(terms))
        if not picks:
            break
        terms += [candidates[i] for i in picks]

    coefficients = lapack.dtrtrs(triangle, basis.T @ target)[0]
    degrees = np.max(terms, axis=0)
    residuals, leverages = y.copy(), np.zeros(len(y))
    for part in cut(len(y), 10_000):
        on_part = powers if len(rows) == len(y) else _powers(predictors[:, part], degrees.max())
        residuals[part] -= _design(on_part, terms) @ coefficients
    leverages[rows] = np.sum(basis**2, axis=1)
    return residuals, leverages, degrees.tolist()


def _qr(design: Floats) -> tuple[Floats, Floats]:
    """Return the economic factors. SciPy's own wrapper takes longer than so small a matrix does.

    Only the upper triangle of the second has meaning.
    """
    packed, reflectors = lapack.dgeqrf(design)[:2]
    return lapack.dorgqr(packed, reflectors)[0], packed[: design.shape[1]]


def _powers(predictors: Floats, max_degree: int) -> Floats:
    """Return Legendre polynomials by Bonnet's recursion, indexed by degree, predictor and row."""
    found = np.empty((max(max_degree, 1) + 1, *predictors.shape))
    found[0], found[1] = 1, predictors
    for degree in range(2, max_degree + 1):
        higher = (2 * degree - 1) * predictors * found[degree - 1]
        found[degree] = (higher - (degree - 1) * found[degree - 2]) / degree
    return found


def _design(powers: Floats, terms: Sequence[Term]) -> Floats:
    """Return the terms, with shape (n_rows, n_terms)."""
    degrees = np.array(terms).T
    design = powers[degrees[0], 0]
    for j in range(1, len(degrees)):
        if degrees[j].any():
            design *= powers[degrees[j], j]
    return design.T


@lru_cache(maxsize=256)  # every fit starts from the constant, and most go on alike
def _next_terms(terms: tuple[Term, ...], max_degree: int) -> tuple[Term, ...]:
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
    return tuple(fresh[:_MAX_CANDIDATES])


def _pick(design: Floats, basis: Floats, rest: Floats, limit: int) -> list[int]:
    """Take the best column of ``design`` again and again, while it gains more than chance would."""
    lengths = np.sqrt(np.einsum("ij,ij->j", design, design))
    design = design - basis @ (basis.T @ design)
    new_lengths = np.sqrt(np.einsum("ij,ij->j", design, design))
    design *= (new_lengths > 1e-11 * lengths) / (new_lengths + 1e-300)
    gram, overlaps, error = design.T @ design, design.T @ rest, rest @ rest
    n_free, floor = len(rest) - basis.shape[1], 1e-8 * error
    penalty = math.log(len(rest)) + 2 * math.log(len(gram))
    picks: list[int] = []
    while len(picks) < limit and error > floor:
        norms = gram.diagonal()
        gains = (norms > 1e-7) * overlaps**2 / np.maximum(norms, 1e-7)
        best = int(gains.argmax())
        if gains[best] < -error * math.expm1(-penalty / (n_free - len(picks))):
            break
        picks.append(best)
        error -= gains[best]
        share = gram[best] / gram[best, best]
        overlaps, gram = overlaps - share * overlaps[best], gram - share[:, None] * gram[best]
    return picks
