"""The selector's target, and the rows that its model sees."""

from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._estimates.feature_scores import FeatureScores, discount_for_gaps
from .._estimates.pairs.scores import Method
from .._estimates.problem import Problem
from .._estimates.related.thinning import design_effect_of
from .._estimates.scorers import FeatureScorer
from .._estimates.weights import chances_to_stay
from .._formulas.counting import entropy_of_levels
from .._inference.nulls import Circular, WholeGroups, null_of
from .._input.sampling import Sampling
from .._input.table import Table
from .._regression.basis import MAX_LABELS, expand
from .._regression.cox import Cox
from .._regression.model import Model, Target
from .._regression.recipes import Terms, splines
from .._typing import Floats, Ints, Mask

MODELLED_ROWS = 50_000  # they show a gain of 0.0003 nats
_POINT_MASS = 0.05  # a value with this share of the rows is sampled as a class is
_N_NULL_DRAWS = 100  # enough for the mean and the variance of a null
_MOST_CLASSES, _ROWS_TO_A_CLASS, _N_WITNESSES = 1000, 3, 5


class Reading(NamedTuple):
    """The user's table and target, as they were read."""

    problem: Problem
    is_survival: bool
    is_guessed: bool  # the user has not told whether y holds classes
    time_counters: Mask  # the features that only count time, if the model must extrapolate


class Sample(NamedTuple):
    """The rows that the selector's model sees, and the features' scores on all the rows."""

    reading: Reading  # of all the rows
    rows: Ints  # the places of the sampled ones among those
    features: Table
    y: Columns
    sampling: Sampling
    target: Target
    population: Ints  # those of the rows that are a plain sample of the population, shuffled
    entropy_ratio: float  # the target's entropy in the population, over that in these rows
    scores: Floats  # shape (n_features,), as are the next three
    shares_present: Floats  # of the rows, on which a feature has a value
    has_too_few_rows: Mask
    design_effects: Floats  # for units that a feature or y names; declared ones are in the target
    method: Method
    n_jobs: int | None  # the workers that read lazy features
    verbose: int

    @property
    def has_gaps(self) -> Mask:
        return self.shares_present < 1

    def on_rows(self, rows: Ints) -> "Sample":
        """Return the sample that some of these rows would give, with scores of their own."""
        problem = self.reading.problem.take_rows(self.rows[rows])
        problem.n_jobs = 1  # the caller is itself one of the workers
        return sample_of(self.reading._replace(problem=problem), verbose=0)


def sample_of(reading: Reading, verbose: int) -> Sample:
    """Score the features, and sample a long table."""
    is_survival, is_guessed = reading.is_survival, reading.is_guessed
    problem, found = estimates_of(reading, verbose)
    scores, has_too_few_rows = problem.finish(found)

    rng = np.random.default_rng(problem.method.seed)
    chances = _chances(problem.target, is_survival)
    rows = np.flatnonzero(rng.random(len(chances)) < chances)
    y, sampling = problem.target.take_rows(rows), problem.sampling.take(rows)
    may_have_order = is_guessed and problem.is_numeric_target
    target = _target(y, sampling, problem.method, is_survival, may_have_order, rng)

    # Thinning the common classes has changed the population, and the weights stand for another.
    stays = 1 / chances[rows] if target.weights is None else target.weights / chances[rows]
    population = rng.permutation(np.flatnonzero(rng.random(len(rows)) < stays / stays.max()))
    entropy_ratio = 1.0
    if np.ptp(chances):
        entropy_ratio = entropy_where_known(problem.target[0]) / entropy_where_known(y[0])

    is_whole = len(rows) == problem.target.n_rows
    chance_level = found.chance_level if problem.sampling.is_independent else np.zeros(len(scores))
    return Sample(
        reading=reading._replace(problem=problem),
        rows=rows,
        features=problem.features if is_whole else problem.features.take_rows(rows),
        y=y,
        sampling=sampling,
        target=target,
        population=population,
        entropy_ratio=min(entropy_ratio, 1),
        scores=scores,
        shares_present=found.n_rows / problem.target.n_rows,
        has_too_few_rows=has_too_few_rows,
        design_effects=design_effect_of(chance_level, y.n_rows),
        method=problem.method,
        n_jobs=problem.n_jobs,
        verbose=verbose,
    )


def entropy_where_known(y: Columns) -> float:
    """Return the sum of the columns' entropies, each on the rows where it has a value."""
    return sum(entropy_of_levels(levels[levels >= 0]) for levels in y.levels)


def estimates_of(reading: Reading, verbose: int) -> tuple[Problem, FeatureScores]:
    """Estimate the features. If y turns out to hold classes, do so again as a new problem."""
    problem, is_survival, is_guessed, _ = reading
    if is_survival:
        scorer = SurvivalScorer(problem.target, problem.sampling.weights, problem.method)
        return problem, problem.estimates_by(scorer, verbose)
    found = problem.estimates(verbose)
    scores = discount_for_gaps(found.values, found.n_rows, problem.target.n_rows)
    if not (is_guessed and holds_classes(problem, scores)):
        return problem, found
    problem = problem.with_classes()
    return problem, problem.estimates(verbose)


def _target(
    y: Columns,
    sampling: Sampling,
    method: Method,
    is_survival: bool,
    may_have_order: bool,
    rng: np.random.Generator,
) -> Target:
    target = Target.of(y)
    if sampling.weights is not None:
        target = target._replace(weights=chances_to_stay(sampling.weights, method.k))
    if is_survival:
        target = target._replace(terms=target.terms[:1], survival=(y.values[0] > 0, y.levels[1]))
    elif may_have_order and len(y) == 1 and y.discrete[0] and y.levels.max() > 1:
        target = target._replace(trend=expand(_as_numbers(y), 1).terms)
    if not sampling.is_independent:
        null = null_of(sampling).for_a_tail()
        series = null.sets if isinstance(null, Circular) else None
        groups = null.sets if isinstance(null, WholeGroups) else None
        permutations = null.draw(rng, _N_NULL_DRAWS)
        target = target._replace(permutations=permutations, series=series, groups=groups)
    return target


def _strata(y: Columns) -> Ints:
    cells = number_cells(y.levels)
    sizes = np.bincount(cells)
    if len(sizes) <= MAX_LABELS:
        return cells
    return np.where(sizes[cells] >= _POINT_MASS * len(cells), cells + 1, 0)


def _chances(y: Columns, is_survival: bool) -> Floats:
    """Return each row's chance to be sampled. Common classes are thinned first."""
    if y.n_rows <= MODELLED_ROWS:
        return np.ones(y.n_rows)
    # Who is censored must not decide who is sampled.
    strata = np.zeros(y.n_rows, dtype=int) if is_survival else _strata(y)
    sizes = np.bincount(strata)
    # Find the cap on each stratum's rows at which about MODELLED_ROWS stay in all.
    ordered = np.sort(sizes)
    n_in_smaller, n_others = np.cumsum(ordered) - ordered, np.arange(len(sizes), 0, -1)
    cap = np.max((MODELLED_ROWS - n_in_smaller) / n_others)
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
    rows = np.arange(0, y.n_rows, -(-y.n_rows // MODELLED_ROWS))
    best = problem.features[np.sort(np.argsort(-scores, kind="stable")[:_N_WITNESSES])]
    model, y = Model(Target.of(Columns.of(best.take_rows(rows)))), y.take_rows(rows)
    smooth = splines(y.values[0], 3)
    by_order = model.test(smooth).gain
    model.add((), Terms(smooth, ()))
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
