"""The selector's target, and the rows that its model sees."""

from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._estimates.feature_scores import FeatureScores
from .._estimates.pairs import Method
from .._estimates.problem import Problem
from .._estimates.scorers import FeatureScorer
from .._estimates.thinning import design_effect_of
from .._estimates.weights import chances_to_stay
from .._formulas.counting import entropy_of_levels
from .._inference.nulls import null_of
from .._input.table import Table
from .._regression.basis import MAX_LABELS, expand, splines
from .._regression.cox import Cox
from .._regression.model import Model, Target
from .._typing import Floats, Ints, Mask

MOST_ROWS = 50_000  # they show a gain of 0.0003 nats
_POINT_MASS = 0.05  # a value with this share of the rows is sampled as a class is
_N_NULL_DRAWS = 100  # enough for the mean and the variance of a null
_MOST_CLASSES, _ROWS_TO_A_CLASS, _N_WITNESSES = 1000, 3, 5


class Sample(NamedTuple):
    """The rows in use. Independent ones are in a random order."""

    features: Table
    y: Columns
    target: Target
    population: Ints  # those of them that are a plain sample of the population, shuffled
    dilution: float  # the target's entropy in the population, over that in these rows
    n_jobs: int | None  # the workers that read lazy features
    verbose: int
    # Of each feature, for units that it or y names by repeating. Declared units are in the target.
    design_effects: Floats | None = None


def score_and_sample(
    problem: Problem, is_survival: bool, is_guessed: bool, verbose: int
) -> tuple[Floats, Mask, Sample]:
    """Return each feature's score, whether it had too few rows for one, and the model's rows.

    ``is_guessed`` says that the user has not told whether y holds classes.
    """
    if is_survival:
        scorer = SurvivalScorer(problem.target, problem.sampling.weights, problem.method)
        found = problem.estimates_by(scorer, verbose)
    else:
        found = problem.estimates(verbose)
    scores, too_few = problem.finish(found)
    if is_guessed and not is_survival and holds_classes(problem, scores):
        problem = problem.with_classes()
        found = problem.estimates(verbose)
        scores, too_few = problem.finish(found)
    may_have_order = is_guessed and problem.is_numeric_target and not is_survival
    sample = sample_of(problem, is_survival, may_have_order, verbose)
    if problem.sampling.is_independent:
        sample = sample._replace(design_effects=design_effect_of(found.allowance, sample.y.n_rows))
    return scores, too_few, sample


def sample_of(problem: Problem, is_survival: bool, may_have_order: bool, verbose: int) -> Sample:
    """Sample a long table. Common classes are thinned first, so that a rare one stays whole."""
    y, sampling, method = problem.target, problem.sampling, problem.method
    rng = np.random.default_rng(method.seed)
    lots = rng.random(y.n_rows)
    chances: Floats = np.ones(y.n_rows)
    if y.n_rows > MOST_ROWS:
        # Who is censored must not decide who is sampled.
        chances = _chances(np.zeros(y.n_rows, dtype=int) if is_survival else _strata(y))
    rows = np.flatnonzero(lots < chances)
    whole, y, sampling = y, y.take_rows(rows), sampling.take(rows)
    stays = chances.min() / chances[rows]
    target = Target.of(y)
    if sampling.weights is not None:
        target = target._replace(weights=chances_to_stay(sampling.weights, method.k))
        stays *= target.weights
    if is_survival:
        target = target._replace(terms=target.terms[:1], survival=(y.values[0] > 0, y.levels[1]))
    elif may_have_order and len(y) == 1 and y.discrete[0] and y.levels.max() > 1:
        target = target._replace(trend=expand(_as_numbers(y), 1).terms)
    if not sampling.is_independent:
        is_series = sampling.is_ordered and sampling.groups is None
        orders = null_of(sampling, is_for_a_tail=True).draw(rng, _N_NULL_DRAWS)
        target = target._replace(orders=orders, is_series=is_series)
    population = rng.permutation(np.flatnonzero(rng.random(len(rows)) < stays / stays.max()))
    dilution = 1.0
    if np.ptp(chances):
        dilution = min(entropy_of_levels(whole.levels[0]) / entropy_of_levels(y.levels[0]), 1)
    features = problem.features if len(rows) == whole.n_rows else problem.features.take_rows(rows)
    return Sample(features, y, target, population, dilution, problem.n_jobs, verbose)


def _strata(y: Columns) -> Ints:
    cells = number_cells(y.levels)
    sizes = np.bincount(cells)
    if len(sizes) <= MAX_LABELS:
        return cells
    return np.where(sizes[cells] >= _POINT_MASS * len(cells), cells + 1, 0)


def _chances(strata: Ints) -> Floats:
    """Cap the rows of each stratum so that about MOST_ROWS stay in all."""
    sizes = np.bincount(strata)
    ordered = np.sort(sizes)
    cap = np.max((MOST_ROWS - np.cumsum(ordered) + ordered) / np.arange(len(sizes), 0, -1))
    return np.minimum(cap / sizes[strata], 1)


def _as_numbers(y: Columns) -> Columns:
    return Columns(y.values, y.levels, np.zeros(len(y), dtype=bool), y.precision)


def holds_classes(problem: Problem, scores: Floats) -> bool:
    """Tell whether whole numbers are the codes of many classes.

    They are if the best features differ between the codes more than they follow their order.
    """
    y = problem.target
    if len(y) > 1 or y.discrete[0] or not 1 < y.levels.max() < _MOST_CLASSES:
        return False
    if np.median(y.level_counts(0)) < _ROWS_TO_A_CLASS or np.any(y.values % 1):
        return False
    rows = np.arange(0, y.n_rows, -(-y.n_rows // MOST_ROWS))
    best = problem.features[np.sort(np.argsort(-scores, kind="stable")[:_N_WITNESSES])]
    model, y = Model(Target.of(Columns.of(best.take_rows(rows)))), y.take_rows(rows)
    smooth = splines(y.values[0], y.n_rows, 3)
    by_order = model.test(smooth).gain
    model.add((), smooth)
    by_code = model.test(expand(Columns(y.values, y.levels, ~y.discrete, y.precision)).terms)
    return by_code.log_p < np.log(1e-6) and by_code.gain > by_order


class SurvivalScorer(FeatureScorer):
    """Each feature's information on the time to the event. ``y`` has the events and the times."""

    def __init__(self, y: Columns, weights: Floats | None, method: Method) -> None:
        self.y, self._weights, self.method = y, weights, method

    def score(self, x: Columns) -> FeatureScores:
        found = FeatureScores.of(np.zeros(len(x)), x.count_present())
        for j in range(len(x)):
            rows = np.flatnonzero(x.levels[j] >= 0)
            if len(rows) and len(terms := expand(x[j].take_rows(rows)).terms):
                own = self.take_rows(rows)
                fit = Cox(own.y.values[0] > 0, own.y.levels[1], own._weights)
                fit.add(terms)
                found.values[j] = fit.information
        return found

    def take_rows(self, rows: Ints) -> "SurvivalScorer":
        weights = None if self._weights is None else self._weights[rows]
        return SurvivalScorer(self.y.take_rows(rows), weights, self.method)
