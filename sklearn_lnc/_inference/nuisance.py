"""Taking a condition out of both sides of a test.

What both models miss passes for dependence, and a test sees far smaller errors than an estimate
does. So both get the same terms, and many more than either has evidence for.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from .._parallel import stop_if_interrupted
from .._regression.basis import leading, normal_scores, standardised
from .._regression.crossfit import MIN_ROWS, CrossFit
from .._regression.evidence import Residual
from .._regression.index import curve_of, single_index
from .._regression.predictors import Predictors
from .._regression.recipes import Terms, splines
from .._regression.ridge import Ridge, least_squares
from .._regression.soft_step import soft_step
from .._regression.steps import best_step
from .._typing import Floats

ROWS_TO_A_TERM, _MOST_TERMS = 5, 200
_ROWS_TO_A_SPARE_TERM = 9  # terms without evidence cost at most so small a share of the rows
_MOST_SPARE_TERMS = 80
# A term that shows no evidence on n rows biases a statistic by about 1 / sqrt(n) standard errors.
# So from this many rows on, ever fewer such terms are taken.
_LONG = 5000
_FEW = 4  # columns, whose products of every order and whose fine curves are affordable
_NARROW = 5  # linear terms, that all get curves and products even if no model has used them
_MOST_STEPPED = 10  # columns that are searched for a step; the work grows with their square
_TERMS_AT_ONCE = 24  # of a model; about one curve, so that little memory is needed
_USUAL_FINDS = 80  # terms with evidence, beyond the models'; a design with more must be copied
_LINK_KNOTS = 4
_EVIDENT = np.log(0.01)


class SharedTerms(NamedTuple):
    """Orthogonal functions of Z, times the rows' weights."""

    values: Floats  # shape (n_terms, n_rows)
    n_simple: int  # so many of the first are planes, steps, and curves of one weighted sum


def shared_terms(
    sides: Floats,
    models: list[CrossFit],
    predictors: Predictors,
    weights: Floats,
    most_spare: int = _MOST_SPARE_TERMS,
    n_units: int | None = None,
) -> SharedTerms:
    """Return the functions of Z to take out of both sides.

    They span the simple terms, those of the models, further curves and products, curves of each
    side's fit to all those, and a curve for the spread. ``sides`` has a standardised row for each
    column of x and y. There may be no models. Up to ``most_spare`` terms need no evidence.
    If Z describes groups and not rows, their number ``n_units`` bounds the terms.
    """
    n_rows = len(weights)
    n_foreseen = len(predictors.linear) + sum(model.n_terms for model in models)
    design = _Design(sides, weights, most_spare, n_units or n_rows, n_foreseen)
    design.add(predictors.linear, is_needed=True)
    if len(predictors.numeric_columns) <= _MOST_STEPPED:
        _add_steps(design, predictors.linear_terms(predictors.numeric_columns).values)
    has_sums = 1 < len(predictors.linear) <= n_rows // ROWS_TO_A_TERM
    if has_sums:
        _add_index_of_numbers(design, sides, predictors)
    n_simple = design.fit.size

    for model in sorted(models, key=lambda each: each.n_terms):
        for terms in _terms_of(model, predictors, 2 * design.most_at_once):
            design.add(terms)
    support = sorted({j for model in models for j in model.support})
    if not models or len(predictors.linear) <= _NARROW:
        support = predictors.all_columns
    if has_sums:
        residuals = standardised(design.residuals())
        design.add(_index_terms(predictors.linear, residuals, is_lenient=True))
    for terms in _further_terms(support, predictors):
        if len(terms) <= design.most_at_once:
            design.add(terms)
    _add_fine_curves(design, support, predictors)
    for side in range(min(len(sides), _FEW) if len(support) > 1 else 0):
        index = design.predictions()[side]
        design.add(splines(index, _LINK_KNOTS), is_needed=n_rows >= MIN_ROWS)
        design.add(curve_of(index)[1])
    if has_sums:
        # A shared spread makes the squares of both sides go together.
        sizes = normal_scores(np.abs(design.residuals()))
        design.add(_index_terms(predictors.linear, sizes, is_lenient=False), is_needed=True)
    values = design.fit.directions
    values *= np.sqrt(n_rows)  # in place, since they may fill much of the memory
    return SharedTerms(values, n_simple)


class _Design:
    """A fit that takes terms with evidence freely, and terms without it up to a budget."""

    def __init__(
        self, target: Floats, weights: Floats, most_spare: int, n_units: int, n_foreseen: int
    ) -> None:
        self._n_units = n_units
        self.most_at_once = min(n_units // ROWS_TO_A_TERM, _MOST_TERMS)
        most_spare = min(most_spare, most_spare * _LONG // n_units)
        self._n_spare = min(n_units // _ROWS_TO_A_SPARE_TERM, most_spare)
        capacity = min(n_foreseen + self._n_spare + _USUAL_FINDS, 2 * _MOST_TERMS)
        self.fit = Ridge(target, weights**2, capacity)

    def predictions(self) -> Floats:
        """They are rounded, or splines would tell equal ones apart by their rounding errors."""
        return self.fit.unweighted(self.fit.target - self.fit.residual).round(9)

    def residuals(self) -> Floats:
        return self.fit.unweighted(self.fit.residual).round(9)

    def may_take(self, values: Floats, n_knots: int, n_spanned: int) -> bool:
        """Tell cheaply whether splines are worth computing, from the residual's mean in each bin.

        Coarser splines may have taken ``n_spanned`` degrees of freedom already.
        """
        if n_knots <= self._n_spare:
            return True
        bins = np.empty(len(values), dtype=np.intp)
        bins[np.argsort(values)] = np.arange(len(values)) * n_knots // len(values)
        sums = np.array([np.bincount(bins, each) for each in standardised(self.fit.residual)])
        statistics = np.sum(sums**2 / np.bincount(bins), axis=1)
        return bool(statistics.max() > n_knots - n_spanned + 2 * np.sqrt(2 * n_knots))

    def add(self, terms: Floats, is_needed: bool = False) -> bool:
        """Take terms that are needed, evident or affordable. Tell whether they were evident."""
        stop_if_interrupted()
        fit = self.fit
        room = max((fit.n_rows if is_needed else self._n_units) // 2 - fit.size, 0)
        terms = terms[:room] if is_needed else terms
        if not 0 < len(terms) <= room:
            return False
        new = fit.new_directions(terms)
        if is_needed:
            fit.add_directions(new)
            return False
        is_evident = Residual(fit.residual, fit.size).test(new, is_robust=True).log_p < _EVIDENT
        if is_evident or len(new) <= self._n_spare:
            self._n_spare -= 0 if is_evident else len(new)
            fit.add_directions(new)
        return is_evident


def _terms_of(model: CrossFit, predictors: Predictors, most: int) -> Iterator[Floats]:
    """Yield up to so many of a model's terms on all the rows, a few at a time."""
    waiting: list[Floats] = []
    for place, recipe in enumerate(model.recipes, 1):
        waiting.append(recipe.evaluate(predictors)[:most])
        most -= len(waiting[-1])
        if sum(map(len, waiting)) >= _TERMS_AT_ONCE or place == len(model.recipes):
            terms, waiting = np.concatenate(waiting), []
            yield terms


def _add_steps(design: _Design, variables: Floats) -> None:
    """Add a step in each variable that shows one, the clearest first. Splines would blur it."""
    left = list(range(len(variables)))
    while left:
        thresholds, scores = np.transpose([best_step(design.fit, variables[j]) for j in left])
        best = int(scores.argmax())
        if scores[best] < 2 * np.log(variables.size):  # what the best in pure noise reaches
            return
        is_above = variables[left.pop(best)] > thresholds[best]
        design.add(standardised(is_above[None] * 1.0), is_needed=True)


def _add_index_of_numbers(design: _Design, sides: Floats, predictors: Predictors) -> None:
    """Add a step across a weighted sum of the numeric columns, and a curve along one.

    This comes before the models' terms, which would take a part of the curve and hide the rest.
    """
    is_label = predictors.columns.discrete
    labels = predictors.linear_terms(np.flatnonzero(is_label).tolist()).values
    numbers = predictors.linear_terms(predictors.numeric_columns).values
    if len(numbers) < 2:
        return
    unranked = _values_of_ranked(predictors.values[~is_label], numbers)
    design.add(unranked)
    numbers = np.concatenate([numbers, unranked])

    scores = normal_scores(sides)
    slopes = least_squares(np.concatenate([numbers, labels]), scores)
    scores -= slopes[:, len(numbers) :] @ labels
    start = least_squares(numbers, leading(scores, 1)[0])
    design.add(soft_step(design.fit, numbers, start))
    design.add(_index_terms(numbers, scores, is_lenient=True))


def _values_of_ranked(values: Floats, linear: Floats) -> Floats:
    """Return those columns, standardised, whose linear term is a normal score or is missing.

    A column with far outliers enters the models by its ranks, but a link may follow its values.
    """
    complete = standardised(values[np.isfinite(values).all(axis=1)])
    correlations = np.abs(complete @ linear.T).max(axis=1) / linear.shape[1]
    return complete[complete.any(axis=1) & (correlations < 1 - 1e-6)]


def _index_terms(variables: Floats, targets: Floats, is_lenient: bool) -> Floats:
    """Return a curve along the sum in which the targets bend most, with its derivatives, if any."""
    found = single_index(Terms(variables, ()), leading(targets, 1)[0], is_lenient)
    return variables[:0] if found is None else found[0].values


def _add_fine_curves(design: _Design, support: list[int], predictors: Predictors) -> None:
    """Add splines of a few numeric columns, with ever more knots."""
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
            # A curve that needs half the most knots is fitted roughly by them, so it gets all.
            is_needed = share == 1 and was_evident[j]
            if is_needed or design.may_take(values, n_knots, n_spanned[j]):
                was_evident[j] = design.add(splines(values, n_knots), is_needed)
            else:
                was_evident[j] = False
            n_spanned[j] += design.fit.size - size_before


def _further_terms(support: list[int], predictors: Predictors) -> Iterator[Floats]:
    lines = predictors.linear_terms(support).values
    yield predictors.squared_terms(predictors.all_columns).values
    yield predictors.candidates.terms(support).values
    if not 1 < len(lines) <= _FEW**2:
        return
    for degree in (2, 3, 4) if len(lines) <= _FEW else (2,):
        # Bounded factors keep a few far rows from deciding a high power.
        factors = combinations_with_replacement(np.tanh(lines / 3) if degree > 2 else lines, degree)
        yield standardised(np.array([np.prod(each, axis=0) for each in factors]))
