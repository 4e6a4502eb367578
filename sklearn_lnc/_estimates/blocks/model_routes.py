"""The routes of a joint estimate that predict one column from the others."""

import numpy as np

from ..._regression import exact
from ..._regression.basis import leading_directions
from ..._regression.classes import Discriminant, Logit
from ..._regression.crossfit import MIN_ROWS, is_thin
from ..._regression.fitted import Linear
from ..._regression.recipes import Terms
from ..estimate import Estimate, Route
from .neighbours import Block
from .sample import FEW, JointSample
from .summaries import ClassPart

CLASS_PROBABILITIES = "class probabilities"
_CURVED = 0.95  # of a plane's error; a model that errs less has found a curve
_MOST_CURVES = 12  # more would leave each too few knots


def _is_predicted(sample: JointSample) -> bool:
    """Tell whether y is one column, and the model predicts it."""
    return sample.n_rows >= MIN_ROWS and len(sample.y) == 1 and sample.model.is_informative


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


MODEL_ROUTES: tuple[Route[JointSample], ...] = (
    Route("prediction", _is_predicted, _prediction),
    Route(
        CLASS_PROBABILITIES,
        lambda s: _is_predicted(s) and not s.y.n_numeric,
        _class_probabilities,
    ),
    Route("linear", _linear_applies, _linear),
    Route("additive", _additive_applies, _additive),
)
