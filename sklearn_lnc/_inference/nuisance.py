"""Taking a condition out of both sides of a test.

What both models miss passes for dependence, and a test sees far smaller errors than an estimate
does. So both get the same terms, and many more than either has evidence for.
"""

from collections.abc import Callable, Iterator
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
# To leave out a term that shows no evidence on n rows biases a statistic by about 1 / sqrt(n)
# standard errors. So from this many rows on, ever fewer such terms are taken.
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
    """Return the functions of Z to take out of both sides, from each of ``TERM_KINDS`` in turn.

    ``sides`` has a standardised row for each column of x and y. There may be no models. Up to
    ``most_spare`` terms need no evidence. If Z describes groups and not rows, their number
    ``n_units`` bounds the optional terms. No more terms than half the rows are ever taken.
    """
    n_rows = len(weights)
    design = _Design(sides, models, predictors, weights, most_spare, n_units or n_rows)
    n_simple = 0
    for kind in TERM_KINDS:
        kind.add_to(design)
        if kind.is_simple:
            n_simple = design.fit.size
    values = design.fit.directions
    values *= np.sqrt(n_rows)  # in place, since they may fill much of the memory
    return SharedTerms(values, n_simple)


class _Design:
    """A fit that takes terms with evidence freely, and terms without it up to a budget.

    Attributes
    ----------
    support : list of int
        The columns of Z that get curves and products: those that a model uses, or all of a few.
    has_sums : bool
        Whether Z has several columns, and rows enough to look for a weighted sum of them.
    most_at_once : int
        The most terms that one curve, or one set of products, may have.
    """

    def __init__(
        self,
        sides: Floats,
        models: list[CrossFit],
        predictors: Predictors,
        weights: Floats,
        most_spare: int,
        n_units: int,
    ) -> None:
        self.sides, self.models, self.predictors = sides, models, predictors
        n_lines = len(predictors.linear)
        self.support = sorted({j for model in models for j in model.support})
        if not models or n_lines <= _NARROW:
            self.support = predictors.all_columns
        self.has_sums = 1 < n_lines <= len(weights) // ROWS_TO_A_TERM

        self._n_units = n_units
        self.most_at_once = min(n_units // ROWS_TO_A_TERM, _MOST_TERMS)
        most_spare = min(most_spare, most_spare * _LONG // n_units)
        self._n_spare = min(n_units // _ROWS_TO_A_SPARE_TERM, most_spare)
        n_foreseen = n_lines + sum(model.n_terms for model in models)
        capacity = min(n_foreseen + self._n_spare + _USUAL_FINDS, 2 * _MOST_TERMS)
        self.fit = Ridge(sides, weights**2, capacity)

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

    def add_if_few(self, terms: Floats) -> None:
        if len(terms) <= self.most_at_once:
            self.add(terms)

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


def _add_lines(design: _Design) -> None:
    design.add(design.predictors.linear, is_needed=True)


def _add_terms_of_models(design: _Design) -> None:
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


def _add_steps(design: _Design) -> None:
    """Add a step in each variable that shows one, the clearest first. Splines would blur it."""
    numeric = design.predictors.numeric_columns
    if len(numeric) > _MOST_STEPPED:
        return
    variables = design.predictors.linear_terms(numeric).values
    left = list(range(len(variables)))
    while left:
        thresholds, scores = np.transpose([best_step(design.fit, variables[j]) for j in left])
        best = int(scores.argmax())
        if scores[best] < 2 * np.log(variables.size):  # what the best in pure noise reaches
            return
        is_above = variables[left.pop(best)] > thresholds[best]
        design.add(standardised(is_above[None] * 1.0), is_needed=True)


def _add_index_of_numbers(design: _Design) -> None:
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


def _add_fine_curves(design: _Design) -> None:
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
            # A curve that needs half the most knots is fitted roughly by them, so it gets all.
            is_needed = share == 1 and was_evident[j]
            if is_needed or design.may_take(values, n_knots, n_spanned[j]):
                was_evident[j] = design.add(splines(values, n_knots), is_needed)
            else:
                was_evident[j] = False
            n_spanned[j] += design.fit.size - size_before


def _add_second_index(design: _Design) -> None:
    """Add a curve along the weighted sum that the residuals still follow."""
    if design.has_sums:
        residuals = standardised(design.residuals())
        design.add(_index_terms(design.predictors.linear, residuals, is_lenient=True))


def _add_squares_and_curves(design: _Design) -> None:
    predictors = design.predictors
    design.add_if_few(predictors.squared_terms(predictors.all_columns).values)
    design.add_if_few(predictors.candidates.terms(design.support).values)


def _add_products(design: _Design) -> None:
    lines = design.predictors.linear_terms(design.support).values
    if not 1 < len(lines) <= _FEW**2:
        return
    for degree in (2, 3, 4) if len(lines) <= _FEW else (2,):
        # Bounded factors keep a few far rows from deciding a high power.
        factors = combinations_with_replacement(np.tanh(lines / 3) if degree > 2 else lines, degree)
        design.add_if_few(standardised(np.array([np.prod(each, axis=0) for each in factors])))


def _add_links(design: _Design) -> None:
    """Add curves of each side's fit so far, as a link function would bend it."""
    if len(design.support) < 2:
        return
    for side in range(min(len(design.sides), _FEW)):
        index = design.predictions()[side]
        design.add(splines(index, _LINK_KNOTS), is_needed=len(index) >= MIN_ROWS)
        design.add(curve_of(index)[1])


def _add_spread(design: _Design) -> None:
    """Add a curve for the residuals' size. A shared spread makes their squares go together.

    The test's statistics also compare squares, and take these terms out of those too.
    """
    if design.has_sums:
        sizes = normal_scores(np.abs(design.residuals()))
        design.add(_index_terms(design.predictors.linear, sizes, is_lenient=False), is_needed=True)


class NuisanceKind(NamedTuple):
    name: str
    add_to: Callable[[_Design], None]
    is_simple: bool = False


# The order matters. A sharp or simple shape comes before the flexible terms, which would each take
# a part of it and hide the rest. Terms without evidence are taken only until their budget is spent.
TERM_KINDS = (
    NuisanceKind("lines", _add_lines, is_simple=True),
    NuisanceKind("steps", _add_steps, is_simple=True),
    NuisanceKind("weighted sum", _add_index_of_numbers, is_simple=True),
    NuisanceKind("models' terms", _add_terms_of_models),
    NuisanceKind("second weighted sum", _add_second_index),
    NuisanceKind("squares and curves", _add_squares_and_curves),
    NuisanceKind("products", _add_products),
    NuisanceKind("fine curves", _add_fine_curves),
    NuisanceKind("links", _add_links),
    NuisanceKind("spread", _add_spread),
)
