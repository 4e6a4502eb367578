"""Taking a condition out of both sides of a test.

What both models miss passes for dependence, and a test sees far smaller errors than an estimate
does. So both get the same terms, and many more than either has evidence for.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from .._columns.prepared import number_cells
from .._regression.basis import standardised
from .._regression.crossfit import CrossFit
from .._regression.index import curve_of
from .._regression.model import Model, Target
from .._regression.predictors import Predictors
from .._regression.recipes import Terms, splines
from .._typing import Floats, Ints

STRATUM = 5  # rows at least; they leave four fifths of the information, and 120 orders
ROWS_TO_A_TERM, _MOST_TERMS = 5, 200
_ROWS_TO_A_SPARE_TERM = 9  # terms without evidence cost at most so small a share of the rows
_FEW = 4  # columns, whose products of every order and whose fine curves are affordable
_LINK_KNOTS = 4
_EVIDENT = np.log(0.01)


def shared_terms(models: list[CrossFit], predictors: Predictors, weights: Floats) -> Floats:
    """Return the terms of the models, further ones, and a curve of each side's fit to all those."""
    n = len(weights)
    target = np.concatenate([each.target.terms[:1] for each in models])
    model = Model(Target(target, weights=weights**2))
    fit, most = model.fit, min(n // ROWS_TO_A_TERM, _MOST_TERMS)
    spare = min(n // _ROWS_TO_A_SPARE_TERM, most)

    def add(terms: Floats) -> None:
        nonlocal spare
        if len(terms) and model.has_room(len(terms)):
            is_evident = model.test(terms).log_p < _EVIDENT
            cost = 0 if is_evident else len(fit.new_directions(terms))
            if cost <= spare:
                model.add((), Terms(terms, ()))
                spare -= cost

    model.add((), Terms(predictors.linear[:most], ()))
    for each in sorted(models, key=lambda each: len(each.terms.values)):
        add(each.terms.values[: 2 * most])
    support = sorted({j for each in models for j in each.support})
    for terms in _further_terms(support, predictors):
        add(terms[: len(terms) * (len(terms) <= most)])
    for row in range(min(len(models), _FEW) * (len(support) > 1)):
        index = fit.unweighted(fit.target - fit.residual)[row]
        model.add((), Terms(splines(index, _LINK_KNOTS), ()))
        add(curve_of(index)[1])
    return fit.directions * np.sqrt(n)


def _further_terms(support: list[int], predictors: Predictors) -> Iterator[Floats]:
    columns, n = predictors.columns, predictors.columns.n_rows
    lines = predictors.linear_terms(support).values
    yield predictors.squared_terms(predictors.all_columns).values
    yield predictors.candidates.terms(support).values
    for degree in (2, 3, 4) if 1 < len(lines) <= _FEW else (2,) * (1 < len(lines) <= _FEW**2):
        factors = combinations_with_replacement(np.tanh(lines / 3) if degree > 2 else lines, degree)
        yield standardised(np.array([np.prod(each, axis=0) for each in factors]))
    numeric = np.flatnonzero(~columns.discrete).tolist()
    numeric = numeric if len(numeric) <= _FEW else [j for j in support if j in numeric][:_FEW]
    for share in (8, 2, 1):
        n_knots = min(n // ROWS_TO_A_TERM, _MOST_TERMS) // share - 4
        for line in predictors.linear_terms(numeric).values if n_knots > 0 else ():
            yield splines(line, n_knots)


def split(cells: Ints, coordinates: Floats, least: int) -> Ints:
    """Halve each cell along its widest coordinate, as a k-d tree does, down to small strata."""
    rows = np.arange(len(cells))
    while len(coordinates):
        sizes = np.bincount(cells)
        means = np.array([np.bincount(cells, each) / sizes for each in coordinates])
        widths = np.array(
            [np.bincount(cells, each) for each in (coordinates - means[:, cells]) ** 2]
        )
        values = coordinates[widths.argmax(axis=0)[cells], rows]
        places = np.empty(len(cells), dtype=np.intp)
        places[np.lexsort([values, cells])] = rows
        places -= (np.cumsum(sizes) - sizes)[cells]
        is_cut = (sizes >= 2 * least) & (widths.max(axis=0) > 1e-18)
        if not is_cut.any():
            break
        # A cut at a multiple of the least size leaves nearly all of them that small.
        halves = sizes // (2 * least) * least
        cells = number_cells((is_cut[cells] & (places >= halves[cells]))[None] * 1, cells)
    return cells
