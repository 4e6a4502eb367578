"""The routes of a joint estimate, in order. docs/method.md repeats the table.

A summary that was fitted on other rows cannot add information, so each route aims at a lower bound,
and the highest is the best.
"""

from dataclasses import replace

import numpy as np

from .._correction.screen import exceeds_chance
from .._regression import exact
from .._regression.basis import leading_directions
from .._regression.classes import Discriminant, Logit
from .._regression.crossfit import MIN_ROWS, MISFIT, is_thin
from .._regression.fitted import Linear
from .._regression.recipes import Terms
from .._typing import Ints
from .estimate import Estimate, Route
from .joint_sample import FEW, NOTHING, JointSample
from .neighbours import NOISE, Block, NeighbourEstimator
from .summaries import ClassPart, PairPart
from .variates import canonical_estimate

ALL_COLUMNS, DISTINCT_COLUMNS, FEW_COLUMNS = "all columns", "distinct columns", "few columns"
CLASS_PROBABILITIES = "class probabilities"
MOST_DIMENSIONS = 6  # in more, neighbours are slow to find, and a model sees more than they do
_CURVED = 0.95  # of a plane's error; a model that errs less has found a curve
_MOST_CURVES = 12  # more would leave each too few knots
_THIN_GROWTH = 0.7  # of the log(4) / d that four times the rows add on a thin surface in d columns
_GROWTH_ROWS = 4000  # they tell that growth to within 0.05 nats


def best_estimate(sample: JointSample) -> Estimate:
    """Try the routes in order. A later one must win by a standard error."""
    if len(sample.x) == 1:
        pair = sample.block(sample.of_x), sample.block(sample.of_y)
        return sample.estimator.fit(*pair)._replace(route=_name_of_all(sample))
    for route in JOINT_ROUTES:
        found = route.run(sample)
        if found is not None and (sample.best.route == NOTHING or found.beats(sample.best)):
            sample.best = found
    return sample.best


def named_estimate(sample: JointSample, name: str, is_corrected: bool) -> Estimate | None:
    """Run the one route that gives estimates of this name."""
    if name in (ALL_COLUMNS, DISTINCT_COLUMNS):
        return _all_columns(sample, is_corrected or len(sample.x) == 1)
    if name == FEW_COLUMNS and is_corrected and all(map(len, sample.relevant)):
        return _corrected_columns(sample)
    return next((route.run(sample) for route in JOINT_ROUTES if route.name == name), None)


def _is_narrow(sample: JointSample) -> bool:
    return sample.x.n_numeric + sample.y.n_numeric <= MOST_DIMENSIONS


def _is_predicted(sample: JointSample) -> bool:
    """Tell whether y is one column, and the model predicts it."""
    return sample.n_rows >= MIN_ROWS and len(sample.y) == 1 and sample.model.is_informative


def _has_several_targets(sample: JointSample) -> bool:
    return sample.n_rows >= MIN_ROWS and len(sample.y) > 1


def _name_of_all(sample: JointSample) -> str:
    return DISTINCT_COLUMNS if sample.has_copies else ALL_COLUMNS


def _all_columns(sample: JointSample, is_corrected: bool = False) -> Estimate:
    estimator = sample.estimator if is_corrected else sample.estimator.plain
    found = estimator.fit(sample.block(sample.of_x), sample.block(sample.of_y), is_second_form=True)
    return found._replace(route=_name_of_all(sample))


def _best_columns(sample: JointSample) -> Estimate:
    """One column a side, so that a block tells about as much as its best part, or more."""
    target, feature = np.unravel_index(sample.scores.argmax(), sample.scores.shape)
    columns = np.array([sample.of_x[feature], sample.of_y[target]])
    found = sample.estimator.estimate(sample.table[columns[:1]], sample.table[columns[1:]])
    as_scored = found.pointwise + sample.scores.max() - found.value
    return Estimate(as_scored, found.corrections, (PairPart(columns, sample.pair_method.k),))


def _chain_applies(sample: JointSample) -> bool:
    if not (_has_several_targets(sample) and sample.model.is_informative):
        return False
    of_x, of_y = sample.relevant
    return len(of_x) > 0 and 0 < len(of_y) <= FEW


def _chain(sample: JointSample) -> Estimate:
    """The chain rule: sum I(X, earlier columns; column) - I(earlier columns; column) over y."""

    def information(block: Ints, column: Ints) -> Estimate:
        return best_estimate(JointSample(sample.table, block, column, sample.estimator, True))

    of_x, of_y = sample.relevant
    total = information(of_x, of_y[:1])
    for j in range(1, len(of_y)):
        earlier, column = of_y[:j], of_y[j : j + 1]
        total = total.plus(information(np.r_[of_x, earlier], column))
        total = total.minus(information(earlier, column))
    return total._replace(route="")


def _prediction(sample: JointSample) -> Estimate:
    model = sample.model
    directions = leading_directions(model.mean, FEW - 1)
    outputs = sample.outputs(model.fitted.projected(directions), directions @ model.mean)
    # A function of one column's ranks lies too evenly for the correction's densities.
    estimator = sample.estimator if len(model.support) > 1 else sample.estimator.plain
    return estimator.fit_steadily(Block.of_outputs(outputs), sample.block(sample.of_y))


def _class_probabilities(sample: JointSample) -> Estimate:
    """The better of a discriminant on the predictions, and a logit on the picks' terms too."""
    model, predictors, classes = sample.model, sample.predictors, sample.y.levels[0]
    column, predictions = int(sample.of_y[0]), sample.outputs(model.fitted, model.mean)
    discriminant, log_ratios = Discriminant.fit(model.mean, classes)
    found = Estimate.uncorrected(log_ratios, ClassPart((predictions,), column, discriminant))

    terms = Terms.join([predictors.candidates.terms(model.picks), model.products], sample.n_rows)
    logit = Logit.fit(np.concatenate([terms.values, model.mean]), classes)
    if logit is None or logit[1].mean() <= found.value:
        return found
    size = len(terms.values)
    as_they_are = predictors.model_of([Linear(terms.recipes, np.eye(size + 1)[1:])], [np.eye(size)])
    inputs = sample.outputs(as_they_are, terms.values), predictions
    return Estimate.uncorrected(logit[1], ClassPart(inputs, column, logit[0]))


def _of_exact_fit(sample: JointSample, fit: exact.ExactFit) -> Estimate:
    outputs = sample.outputs(fit.model, fit.predictions)
    return sample.estimator.fit_steadily(Block.of_outputs(outputs), sample.block(sample.of_y))


def _has_room_for_a_plane(sample: JointSample) -> bool:
    if not _is_predicted(sample) or sample.y.discrete[0]:
        return False
    return len(sample.predictors.linear) <= sample.n_rows / 2


def _linear_applies(sample: JointSample) -> bool:
    if not _has_room_for_a_plane(sample):
        return False
    return is_thin(sample.plane.errors, sample.plane.predictions + sample.plane.errors)


def _linear(sample: JointSample) -> Estimate:
    sample.errors["linear"] = sample.plane.errors
    return _of_exact_fit(sample, sample.plane)


def _additive_applies(sample: JointSample) -> bool:
    if not _is_predicted(sample) or sample.y.discrete[0]:
        return False
    model = sample.model
    if not (model.is_thin and 1 < len(model.picks) <= _MOST_CURVES):
        return False
    if not _has_room_for_a_plane(sample):
        return True
    error, error_of_plane = (np.median(np.abs(e)) for e in (model.residual, sample.plane.errors))
    return bool(error < _CURVED * error_of_plane)


def _additive(sample: JointSample) -> Estimate:
    model = sample.model
    fit = exact.sum_of_curves(sample.predictors, sorted(model.picks), sample.y, model.products)
    sample.errors["additive"] = fit.errors
    return _of_exact_fit(sample, fit)


def _few_columns_applies(sample: JointSample) -> bool:
    if sample.n_rows < MIN_ROWS or sample.are_all_relevant:
        return False
    n_x, n_y = map(len, sample.relevant)
    return 0 < n_x <= FEW and 0 < n_y <= FEW and n_x + n_y > 2


def _few_columns(sample: JointSample) -> Estimate:
    of_x, of_y = sample.relevant
    return sample.estimator.plain.fit(sample.block(of_x), sample.block(of_y))


def _correction_applies(sample: JointSample) -> bool:
    """The relevant columns lie on a thin surface, which no model has followed down to its noise."""
    if sample.n_rows < MIN_ROWS:
        return _is_narrow(sample)
    x, y = (sample.table[each] for each in sample.relevant)
    if not (2 < len(x) + len(y) <= MOST_DIMENSIONS and x.n_numeric and y.n_numeric):
        return False
    is_modelled = sample.best.route not in (_name_of_all(sample), FEW_COLUMNS, NOTHING)
    if is_modelled and sample.model.is_informative:
        errors = sample.errors.get(sample.best.route, sample.model.residual)
        if len(y) > 1 or sample.predictors.misfit(errors, sample.model.support) < MISFIT:
            return False

    # On a thin surface, KSG's estimate keeps growing with the number of rows.
    ksg = NeighbourEstimator(replace(sample.estimator.method, k=3, corrected=False), False)
    rows = np.arange(min(sample.n_rows, _GROWTH_ROWS))
    quarter = rows[: len(rows) // 4]
    growth = ksg.estimate(x.take_rows(rows), y.take_rows(rows)).value
    growth -= ksg.estimate(x.take_rows(quarter), y.take_rows(quarter)).value
    return bool(growth >= _THIN_GROWTH * np.log(4) / max(x.n_numeric + y.n_numeric - 1, 2))


def _corrected_columns(sample: JointSample) -> Estimate:
    if sample.n_rows < MIN_ROWS or sample.are_all_relevant:
        return _all_columns(sample, is_corrected=True)
    of_x, of_y = sample.relevant
    return sample.estimator.fit(sample.block(of_x), sample.block(of_y))._replace(route=FEW_COLUMNS)


JOINT_ROUTES: tuple[Route[JointSample], ...] = (
    Route(ALL_COLUMNS, lambda s: _is_narrow(s) and not s.is_quick, _all_columns),
    Route(
        "best columns",
        lambda s: bool(exceeds_chance(s.scores.max() / NOISE, s.n_rows)),
        _best_columns,
    ),
    Route("canonical variates", _has_several_targets, canonical_estimate),
    Route("chain", _chain_applies, _chain),
    Route("prediction", _is_predicted, _prediction),
    Route(
        CLASS_PROBABILITIES,
        lambda s: _is_predicted(s) and not s.y.n_numeric,
        _class_probabilities,
    ),
    Route("linear", _linear_applies, _linear),
    Route("additive", _additive_applies, _additive),
    Route(FEW_COLUMNS, _few_columns_applies, _few_columns),
    Route("corrected columns", _correction_applies, _corrected_columns),
)
