"""The kinds of term by which a condition Z is taken out of a column, as an ordered table.

Each function offers some terms to a ``Design``, which decides whether to take them. The table is at
the end of the file. ``method.parts terms`` in the benchmarks measures what each kind is worth.
"""

from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .basis import leading, normal_scores, standardised
from .crossfit import MIN_ROWS, CrossFit
from .design import Design
from .index import curve_of, single_index
from .predictors import Predictors
from .recipes import Terms, splines
from .ridge import least_squares
from .soft_step import soft_step
from .stump import best_stump

_FEW = 4  # columns, whose products of every order and whose fine curves are affordable
_MOST_STEPPED = 10  # columns that are searched for a stump; the work grows with their square
_TERMS_AT_ONCE = 24  # of a model; about one curve, so that little memory is needed
_LINK_KNOTS = 4


def _add_lines(design: Design) -> None:
    design.add(design.predictors.linear, is_needed=True)


def _add_terms_of_models(design: Design) -> None:
    for model in sorted(design.models, key=lambda each: each.n_terms):
        for terms in _terms_of(model, design.predictors, 2 * design.most_at_once):
            design.add(terms)


def _terms_of(model: CrossFit, predictors: Predictors, most: int) -> Iterator[Floats]:
    """Yield up to so many of a model's terms on all the rows, a few at a time."""
    waiting: list[Floats] = []
    for place, recipe in enumerate(model.recipes, 1):
        waiting.append(recipe.evaluate(predictors)[:most])
        most -= len(waiting[-1])
        if sum(map(len, waiting)) >= _TERMS_AT_ONCE or place == len(model.recipes):
            terms, waiting = np.concatenate(waiting), []
            yield terms


def _add_stumps(design: Design) -> None:
    """Add a stump in each variable that shows one, the clearest first. Splines would blur it."""
    numeric = design.predictors.numeric_columns
    if len(numeric) > _MOST_STEPPED:
        return
    variables = design.predictors.linear_terms(numeric).values
    left = list(range(len(variables)))
    while left:
        thresholds, scores = np.transpose([best_stump(design.fit, variables[j]) for j in left])
        best = int(scores.argmax())
        if scores[best] < 2 * np.log(variables.size):  # what the best in pure noise reaches
            return
        is_above = variables[left.pop(best)] > thresholds[best]
        design.add(standardised(is_above[None] * 1.0), is_needed=True)


def _add_index_of_numbers(design: Design) -> None:
    """Add a step across a weighted sum of the numeric columns, and a curve along one.

    This comes before the models' terms, which would take a part of the curve and hide the rest.
    """
    predictors = design.predictors
    is_label = predictors.columns.discrete
    labels = predictors.linear_terms(np.flatnonzero(is_label).tolist()).values
    numbers = predictors.linear_terms(predictors.numeric_columns).values
    if len(numbers) < 2 or not design.has_sums:
        return
    unranked = _values_of_ranked(predictors.values[~is_label], numbers)
    design.add(unranked)
    numbers = np.concatenate([numbers, unranked])

    scores = normal_scores(design.sides)
    slopes = least_squares(np.concatenate([numbers, labels]), scores)
    scores -= slopes[:, len(numbers) :] @ labels
    start = least_squares(numbers, leading(scores, 1)[0])
    design.add(soft_step(design.fit, numbers, start))
    design.add(_index_terms(numbers, scores, is_lenient=True))


def _values_of_ranked(values: Floats, linear: Floats) -> Floats:
    """Return those columns, standardised, that have no linear term in their own values.

    A column with far outliers enters the models by its ranks, but a link may follow its values.
    """
    complete = standardised(values[np.isfinite(values).all(axis=1)])
    correlations = np.abs(complete @ linear.T).max(axis=1) / linear.shape[1]
    return complete[complete.any(axis=1) & (correlations < 1 - 1e-6)]


def _index_terms(variables: Floats, targets: Floats, is_lenient: bool) -> Floats:
    """Return a curve along the sum in which the targets bend most, if there is one.

    Its derivatives by the sum's weights follow, so that a linear fit can adjust those.
    """
    found = single_index(Terms(variables, ()), leading(targets, 1)[0], is_lenient)
    return variables[:0] if found is None else found[0].values


def _add_fine_curves(design: Design) -> None:
    """Add splines of a few numeric columns, with ever more knots."""
    predictors, support = design.predictors, design.support
    numeric = predictors.numeric_columns
    if len(numeric) > _FEW:
        numeric = [j for j in support if j in numeric][:_FEW]
    variables = predictors.linear_terms(numeric).values
    n_spanned = np.zeros(len(variables), dtype=int)
    was_evident = np.zeros(len(variables), dtype=bool)
    for share in (8, 2, 1):
        n_knots = design.most_at_once // share - 4  # there are four more splines than inner knots
        for j, values in enumerate(variables if n_knots > 0 else ()):
            size_before = design.fit.size
            # If even half the most knots were significant, the curve is fine enough to need all.
            is_needed = share == 1 and was_evident[j]
            if is_needed or design.may_take(values, n_knots, n_spanned[j]):
                was_evident[j] = design.add(splines(values, n_knots), is_needed)
            else:
                was_evident[j] = False
            n_spanned[j] += design.fit.size - size_before


def _add_squares_and_curves(design: Design) -> None:
    predictors = design.predictors
    design.add_if_few(predictors.squared_terms(predictors.all_columns).values)
    design.add_if_few(predictors.candidates.terms(design.support).values)


def _add_products(design: Design) -> None:
    lines = design.predictors.linear_terms(design.support).values
    if not 1 < len(lines) <= _FEW**2:
        return
    for degree in (2, 3, 4) if len(lines) <= _FEW else (2,):
        # Bounded factors keep a few far rows from deciding a high power.
        factors = combinations_with_replacement(np.tanh(lines / 3) if degree > 2 else lines, degree)
        design.add_if_few(standardised(np.array([np.prod(each, axis=0) for each in factors])))


def _add_links(design: Design) -> None:
    """Add curves of each side's fit so far, as a link function would bend it."""
    if len(design.support) < 2:
        return
    for side in range(min(len(design.sides), _FEW)):
        index = design.predictions()[side]
        design.add(splines(index, _LINK_KNOTS), is_needed=len(index) >= MIN_ROWS)
        design.add(curve_of(index)[1])


def _add_spread(design: Design) -> None:
    """Add a curve for the residuals' size. A shared spread makes their squares go together.

    The test's statistics also compare squares, and take these terms out of those too.
    """
    if design.has_sums:
        sizes = normal_scores(np.abs(design.residuals()))
        design.add(_index_terms(design.predictors.linear, sizes, is_lenient=False), is_needed=True)


class TermKind(NamedTuple):
    name: str
    add_to: Callable[[Design], None]
    is_simple: bool = False  # a plane, a stump in one column, or a curve of one weighted sum
    is_cheap: bool = False  # it is quick enough for a rough fit


# The order matters. A sharp or simple shape comes before the flexible terms, which would each take
# a part of it and hide the rest. Terms without evidence are taken only until their budget is spent.
TERM_KINDS = (
    TermKind("lines", _add_lines, is_simple=True, is_cheap=True),
    TermKind("stumps", _add_stumps, is_simple=True),
    TermKind("weighted sum", _add_index_of_numbers, is_simple=True),
    TermKind("models' terms", _add_terms_of_models),
    TermKind("squares and curves", _add_squares_and_curves, is_cheap=True),
    TermKind("products", _add_products),
    TermKind("fine curves", _add_fine_curves),
    TermKind("links", _add_links),
    TermKind("spread", _add_spread),
)
