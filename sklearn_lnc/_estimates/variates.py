"""Two blocks of several columns each, as a sum over pairs of directions."""

from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._regression.basis import as_columns, expand, normal_scores, principal_axes
from .._regression.crossfit import CrossFit, Predictors
from .._regression.folds import N_FOLDS, is_better, out_of_fold
from .._typing import Floats
from .pairs import against_one
from .scoring import NOISE, Scorer

_BENT_PAIRS = 4  # the leading pairs, which are worth a model each
_COMPARED_PAIRS = 8  # the leading pairs, which a later one may repeat
_NEARLY_NORMAL = 0.01  # a mean square from the normal scores, below which they add nothing
_CLEAR = 4  # standard errors of a correlation


def variate_terms(x: Columns, y: Columns, scorer: Scorer, may_bend: bool) -> Floats | None:
    """Try the columns as they are and as normal scores, with and without each block's radius."""
    n, found = x.n_fitted, []
    plain = [expand(each, 1).terms for each in (x, y)]
    ranked = list(map(_ranked, (x, y), plain))
    distance = max(np.mean((a - b)[:, :n] ** 2, axis=1).max() for a, b in zip(plain, ranked))
    for a, b in [plain] if distance < _NEARLY_NORMAL else [plain, ranked]:
        radii = radius(a, n), radius(b, n)
        u, v = canonical_variates(a, b, n)
        if len(u):
            sides = [Columns.join([side, as_columns(r, n)]) for side, r in zip((x, y), radii)]
            pairs = _bent(u, v, sides) if may_bend else (u, v)
            found.append(_sum_of_pairs(*pairs, n, scorer))
        if abs(_correlation(radii[0][0], radii[1][0], n)) > _CLEAR / np.sqrt(n):
            # At a given radius, half of the directions would say much about the others.
            most = min(len(a), len(b)) // 2
            u, v = (np.concatenate([r, w[:most] * np.exp(-r)]) for r, w in zip(radii, (u, v)))
            found.append(_sum_of_pairs(u, v, n, scorer))
    return max(found, key=lambda terms: terms[0, :n].sum(), default=None)


def canonical_variates(first: Floats, second: Floats, n: int) -> tuple[Floats, Floats]:
    """Return the pairs of directions (Hotelling, 1936) that correlate out of fold."""
    first, second = _whitened(first, n), _whitened(second, n)
    if not (size := min(len(first), len(second), n // 2)):
        return first[:0], second[:0]
    parts = [first[:, i:n:N_FOLDS] @ second[:, i:n:N_FOLDS].T for i in range(N_FOLDS)]
    anchor, by_fold = np.linalg.svd(sum(parts), full_matrices=False)[0][:, :size], []
    for part in parts:
        a, _, b = np.linalg.svd(sum(parts) - part, full_matrices=False)
        signs = np.where(np.sum(a[:, :size] * anchor, axis=0) < 0, -1, 1)[
            :, None
        ]  # alike in all folds
        by_fold.append(np.concatenate([signs * a.T[:size] @ first, signs * b[:size] @ second]))
    u, v = np.split(out_of_fold(np.array(by_fold), n), 2)
    agreement = u[:, :n] * v[:, :n]
    is_real = agreement.sum(axis=1) > _CLEAR * np.sqrt(np.sum(agreement**2, axis=1))
    return u[is_real], v[is_real]


def _whitened(terms: Floats, n: int) -> Floats:
    variances, directions = principal_axes(terms[:, :n] @ terms[:, :n].T / n)
    kept = variances > 1e-10
    return (directions[:, kept] / np.sqrt(variances[kept])).T @ terms


def radius(terms: Floats, n: int) -> Floats:
    """Return each row's log distance from the centre, which follows a scale that columns share."""
    return np.log(np.mean(_whitened(terms, n) ** 2, axis=0, keepdims=True) + 1e-12) / 2


def _ranked(columns: Columns, lines: Floats) -> Floats:
    size = columns.n_numeric
    return (
        np.concatenate([normal_scores(lines[:size], columns.n_fitted), lines[size:]])
        if size
        else lines
    )


def _correlation(a: Floats, b: Floats, n: int) -> float:
    return float(np.corrcoef(a[:n], b[:n])[0, 1]) if np.ptp(a[:n]) and np.ptp(b[:n]) else 0.0


def _bent(u: Floats, v: Floats, sides: list[Columns]) -> tuple[Floats, Floats]:
    """Let the leading directions bend, by one round of alternating regressions."""
    n, u, v = sides[0].n_fitted, u.copy(), v.copy()
    of_x, of_y = map(Predictors, sides)
    for i in range(min(len(u), _BENT_PAIRS)):
        for predictors, own, other in ((of_x, u, v), (of_y, v, u)):
            model = CrossFit(predictors, as_columns(other[[i]], n), is_quick=True)
            target, line = model.target.terms[0], own[i, :n] - own[i, :n].mean()
            if is_better((target - line * (line @ target) / (line @ line)) ** 2, model.residual**2):
                own[i] = model.mean[0]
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
