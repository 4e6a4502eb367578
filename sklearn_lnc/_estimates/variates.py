"""Two blocks of several columns each, as a sum over pairs of directions."""

from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._summaries.candidates import Candidates
from .._summaries.directions import canonical_variates, radius
from .._summaries.terms import as_columns, normal_scores, plain_terms
from .._typing import Floats
from .pairs import against_one
from .predictions import Predictor
from .scoring import NOISE, Scorer

_BENT_PAIRS = 4  # the leading pairs, which are worth a model each
_COMPARED_PAIRS = 8  # the leading pairs, which a later one may repeat
_NEARLY_NORMAL = 0.01  # a mean square from the normal scores, below which they add nothing
_CLEAR = 4  # standard errors of a correlation


def variate_terms(x: Columns, y: Columns, scorer: Scorer) -> Floats | None:
    """Try the columns as they are and as normal scores, with and without each block's radius."""
    n, found = x.n_fitted, []
    plain, ranked = [plain_terms(x), plain_terms(y)], [_ranked_terms(x), _ranked_terms(y)]
    distance = max(np.mean((a - b)[:, :n] ** 2, axis=1).max() for a, b in zip(plain, ranked))
    for a, b in [plain] if distance < _NEARLY_NORMAL else [plain, ranked]:
        radii = radius(a, n), radius(b, n)
        u, v = canonical_variates(a, b, n)
        if len(u):
            sides = [Columns.join([side, as_columns(r, n)]) for side, r in zip((x, y), radii)]
            found.append(_sum_of_pairs(*_bent(u, v, sides, scorer), n, scorer))
        if abs(_correlation(radii[0][0], radii[1][0], n)) > _CLEAR / np.sqrt(n):
            # At a given radius, half of the directions would say much about the others.
            most = min(len(a), len(b)) // 2
            u, v = (np.concatenate([r, w[:most] * np.exp(-r)]) for r, w in zip(radii, (u, v)))
            found.append(_sum_of_pairs(u, v, n, scorer))
    return max(found, key=lambda terms: terms[0, :n].sum(), default=None)


def _ranked_terms(columns: Columns) -> Floats:
    terms = plain_terms(columns)
    if columns.n_numeric:
        terms[: columns.n_numeric] = normal_scores(columns[~columns.discrete])
    return terms


def _correlation(a: Floats, b: Floats, n: int) -> float:
    return float(np.corrcoef(a[:n], b[:n])[0, 1]) if np.ptp(a[:n]) and np.ptp(b[:n]) else 0.0


def _bent(u: Floats, v: Floats, sides: list[Columns], scorer: Scorer) -> tuple[Floats, Floats]:
    """Let the leading directions bend, by one round of alternating regressions."""
    n, u, v = sides[0].n_fitted, u.copy(), v.copy()
    of_x, of_y = map(Candidates, sides)
    for i in range(min(len(u), _BENT_PAIRS)):
        for candidates, own, other in ((of_x, u, v), (of_y, v, u)):
            predictor = Predictor(candidates, as_columns(other[[i]], n), scorer.method, True)
            if not predictor.search.is_linear:
                bent = predictor.ladder.mean[0]
                if _correlation(bent, other[i], n) > _correlation(own[i], other[i], n):
                    own[i] = bent
    return u, v


def _sum_of_pairs(u: Floats, v: Floats, n: int, scorer: Scorer) -> Floats:
    """I(U; V) is at least the sum of I(u; v) over the pairs, less the dependence within a side."""
    first, second = as_columns(u, n), as_columns(v, n)
    total, taken = scorer.steady_terms(first[0], second[0]), [0]
    sides, method = [first.fitted(), second.fitted()], replace(scorer.method, k=10)
    for i in range(1, len(u)):
        terms = scorer.steady_terms(first[i], second[i])
        shared = [against_one(side[taken[:_COMPARED_PAIRS]], side[i], method) for side in sides]
        overlap = min(each[each > NOISE / np.sqrt(n)].sum() for each in shared)
        if terms[0, :n].mean() > overlap:
            total, taken = total + terms - overlap, [*taken, i]
    return total
