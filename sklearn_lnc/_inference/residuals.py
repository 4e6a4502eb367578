"""Taking a condition out of both sides of a test.

What both models miss passes for dependence, and a test sees far smaller errors than an estimate
does. So both get the same terms, and many more than either has evidence for.
"""

from itertools import combinations_with_replacement

import numpy as np

from .._columns.prepared import Columns
from .._estimates.adjustment import Adjusted
from .._estimates.groups import group_means
from .._summaries.candidates import Candidates
from .._summaries.squares import orthonormal
from .._summaries.stepwise import link_knots, link_terms
from .._summaries.terms import as_columns, leading, plain_terms, splines, standardised
from .._typing import Floats, Ints

MOST_LEVERAGE = 0.9
_ROWS_TO_A_TERM, _MOST_TERMS = 5, 250  # the test then keeps four fifths of its rows, or more
_ROWS_FOR_A_RIDGE, _N_TURNS = 300, 4  # it takes some 40 terms, and a few Gauss-Newton steps
_FEW = 4  # columns, whose products of every order are affordable


class Projection:
    """Takes out the means of cells, and then what some terms explain."""

    def __init__(self, known: Floats, cells: Ints) -> None:
        self.cells = cells
        self.design = orthonormal(self._centred(known), 1e-9 * len(cells))

    def left_of(self, terms: Floats) -> Floats:
        terms = self._centred(terms)
        left = terms - terms @ self.design.T @ self.design
        return left * (np.mean(left**2, axis=1, keepdims=True) > 1e-20)

    def _centred(self, terms: Floats) -> Floats:
        if not self.cells.any():
            return terms - terms.mean(axis=1, keepdims=True)
        return terms - group_means(terms, self.cells).reshape(terms.shape)


def generous_terms(sides: list[Columns], models: list[Adjusted], candidates: Candidates) -> Floats:
    """Return the terms of both models, and then as many more as there is room for."""
    n, everyone = candidates.n, range(len(candidates))
    picks = sorted({j for each in models for j in (everyone if each.picks is None else each.picks)})
    lines, own = candidates.stacked(everyone, 0), candidates.stacked(picks, 0)
    known = np.concatenate([lines, *(each.model for each in models)])
    known = orthonormal(known, 1e-9 * n)
    room = len(known) // 2 + min(n // _ROWS_TO_A_TERM, _MOST_TERMS)
    numeric = candidates.columns[picks].values[~candidates.columns.discrete[picks]]
    extras = [standardised(lines**2, n), candidates.stacked(picks), _polynomials(own, n, 2)]
    extras += [candidates.stacked(everyone, 1), _polynomials(own, n, 3)]
    extras += [splines(values, n, 2 * link_knots(n)) for values in numeric[:_FEW]]
    for extra in [*extras, _polynomials(own, n, 4)]:
        if len(extra) <= room:
            new = orthonormal(extra - extra @ known.T @ known, 1e-7 * n)
            known = np.concatenate([known, new]) if len(known) + len(new) <= room else known
    known = known * np.sqrt(n)
    # A sum of many small terms may pass through a curve that neither search could see.
    fit, links = Projection(known, np.zeros(n, dtype=np.intp)), []
    for side in sides:
        target = leading(plain_terms(side), n, 1)
        links.append(
            link_terms(standardised(target - fit.left_of(target), n), target, own[: 3 * _FEW])
        )
        if 1 < len(own) <= 3 * _FEW and n >= _ROWS_FOR_A_RIDGE:
            links.append(_ridge_terms(target[0], own, n))
    return np.concatenate([known, *links])


def _ridge_terms(target: Floats, lines: Floats, n: int) -> Floats:
    """Return a fine curve of the weighted sum that suits it, which may rise and fall."""
    direction = np.linalg.lstsq(lines.T, target, rcond=1e-9)[0]
    for _ in range(_N_TURNS):
        index = direction @ lines
        if not index.std() > 1e-9:
            return lines[:0]
        curve = splines(index, n, 3 * link_knots(n))
        values = np.linalg.lstsq(curve.T, target, rcond=1e-9)[0] @ curve
        firsts = np.unique((index / index.std()).round(2), return_index=True)[1]
        slopes = np.interp(index, index[firsts], np.gradient(values[firsts], index[firsts]))
        turning = np.clip(slopes, *np.quantile(slopes, [0.02, 0.98])) * lines
        step = np.linalg.lstsq(np.concatenate([turning, curve]).T, target, rcond=1e-6)[0]
        direction = direction + step[: len(lines)]
    return np.concatenate([curve, standardised(turning, n)])


def _polynomials(lines: Floats, n: int, degree: int) -> Floats:
    """Return all products of so many lines, or none if they are too many."""
    if not 1 < len(lines) <= (4 * _FEW if degree == 2 else _FEW):
        return lines[:0]
    factors = combinations_with_replacement(np.tanh(lines / 3) if degree > 2 else lines, degree)
    return standardised(np.array([np.prod(each, axis=0) for each in factors]), n)


def steadying_weights(models: list[Adjusted], n: int) -> Floats:
    """Return one over the geometric mean of the two predicted spreads."""
    logs = [np.zeros(n) if each.log_spread is None else each.log_spread[0] for each in models]
    return np.exp(-np.mean(logs, axis=0))


def residual_of(column: Columns, fit: Projection, weights: Floats) -> Columns:
    """Return the weighted residual, with what the fit took of each row's own noise put back."""
    leverage = np.minimum(np.sum(fit.design**2, axis=0), MOST_LEVERAGE)
    left = fit.left_of(plain_terms(column) * weights) / np.sqrt(1 - leverage)
    return as_columns(left.round(12), column.n_rows)
