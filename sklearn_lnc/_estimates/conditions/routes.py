"""The routes of a conditional estimate. The first that gives a result is taken.

Taking any function of Z out of x or y changes nothing, and leaves neighbours less to resolve. A
summary of Z is no bound: what it leaves out passes for dependence, as far as both models miss it.
docs/method.md repeats the table.
"""

import numpy as np

from ..._columns.prepared import Columns, number_cells
from ..._correction.screen import exceeds_chance
from ..._formulas.counting import entropy_of_levels
from ..._regression.basis import as_columns, leading, normal_scores
from ..._regression.crossfit import MISFIT, CrossFit
from ..._regression.predictors import Predictors
from ..._threads import cached
from ..._typing import Floats
from ..blocks.joint import joint_estimate
from ..blocks.neighbours import NOISE
from ..blocks.sample import FEW
from ..estimate import Estimate, Route
from .condition import Condition, Side, model_of
from .residual_pair import of_residual_pair
from .small_groups import LARGE_GROUP, are_too_small, beside_groups, typical_size, within_groups

SMALL_GROUPS = (
    "The groups in Z are too small to tell what holds within them, so dependence will be missed. "
    "Merge groups, or supply more rows of each."
)
UNEXPLAINED = (
    "Z drives both sides in a way that no model here follows, so the value may be too high. "
    "Supply more rows, or fewer columns of Z."
)
_NARROW = 2  # numeric columns of a condition that neighbours handle as they are
_STRONG = 1.0  # nats; past them, two models' errors blur more than I(x, Z; y) - I(Z; y) does
_SHARED_ERROR = 0.2  # a correlation between neighbours' errors; it stands for 0.02 nats
_SIGNIFICANT = 4.5  # standard errors, so that no feature of a wide table gets a warning by chance


class ConditionalSample:
    """A feature beside a condition, with the fits that several routes share."""

    def __init__(self, x: Side, condition: Condition) -> None:
        self.x, self.y, self.z, self.condition = x, condition.y, condition.z, condition
        self.estimator, self.n_rows = condition.estimator, x.columns.n_rows
        self.is_pair = len(x.columns) == len(self.y.columns) == 1

    @property
    def predictors(self) -> Predictors:
        assert self.condition.predictors is not None
        return self.condition.predictors

    @property
    def models(self) -> list[CrossFit]:
        return [*self.x.models, *self.y.models]

    @cached
    def errors(self) -> Floats:
        """The normal scores of the errors of a pair's two models, with shape (2, n_rows)."""
        return normal_scores(np.concatenate([leading(each.residual, 1) for each in self.models]))

    @cached
    def interaction(self) -> CrossFit:
        """A model of how Z changes the way the two go together, as in an exclusive or."""
        product = self.errors[:1] * self.errors[1:]
        return model_of(as_columns(product), self.predictors, is_quick=True)

    @cached
    def support(self) -> list[int]:
        """The columns of Z that any of the three models uses."""
        return sorted({j for model in [*self.models, self.interaction] for j in model.support})

    @cached
    def predictions(self) -> Columns:
        of_interaction = (
            self.interaction.mean if self.interaction.is_informative else self.interaction.mean[:0]
        )
        return as_columns(np.concatenate([self.y.predictions, self.x.predictions, of_interaction]))


def first_estimate(sample: ConditionalSample) -> Estimate:
    estimates = (route.run(sample) for route in CONDITIONAL_ROUTES)
    found = next(each for each in estimates if each is not None)
    return _within_entropy(sample, found) if sample.estimator.method.corrected else found


def _within_entropy(sample: ConditionalSample, found: Estimate) -> Estimate:
    """Nothing tells more of a label than Z has left unknown: I(x; y given Z) <= H(y) - I(Z; y)."""
    y = sample.y.columns
    if y.n_numeric or not sample.z.n_numeric or not exceeds_chance(found.value, sample.n_rows):
        return found
    left = entropy_of_levels(number_cells(y.levels)) - sample.condition.information_on_target.value
    return found.shifted(min(max(left, 0) - found.value, 0))


def _is_narrow(z: Columns) -> bool:
    cells = number_cells(z.levels[z.discrete])
    return z.n_numeric <= _NARROW and typical_size(cells) >= min(LARGE_GROUP, z.n_rows)


def _all_columns(sample: ConditionalSample) -> Estimate:
    return sample.estimator.estimate(sample.x.columns, sample.y.columns, sample.z)


def _no_condition(sample: ConditionalSample) -> Estimate:
    return joint_estimate(sample.x.columns, sample.y.columns, sample.estimator)


def _small_groups(sample: ConditionalSample) -> Estimate:
    condition, groups = sample.condition, sample.condition.groups
    assert groups is not None
    both = Columns.join([sample.x.columns, sample.y.columns])
    if both.discrete.all():
        found = _all_columns(sample)
    else:
        x = beside_groups(sample.x.columns, condition.predictors, groups)
        value = within_groups(x, condition.target_beside_groups, groups, sample.estimator)
        found = Estimate.constant(value, sample.n_rows)
    is_too_small = are_too_small(groups, is_numeric=not both.discrete.any())
    return found._replace(warning=SMALL_GROUPS if is_too_small else "")


def _needs_no_model(sample: ConditionalSample) -> bool:
    n_numeric = sample.x.columns.n_numeric + sample.y.columns.n_numeric + sample.z.n_numeric
    return sample.condition.predictors is None or (not n_numeric and _is_narrow(sample.z))


def _blocks(sample: ConditionalSample) -> Estimate:
    """Return what the residuals of x add to the predictions of y."""
    x, y, estimator = sample.x, sample.y, sample.estimator
    if len(x.columns) > FEW and len(y.columns) == 1:
        model = CrossFit(Predictors(Columns.join([x.columns, sample.z])), y.columns, is_quick=True)
        used = [j for j in model.support if j < len(x.columns)]
        if not used:
            return Estimate.constant(0, sample.n_rows)
        x = sample.condition.side(x.columns[used])
    predictions = as_columns(y.predictions)
    found = joint_estimate(Columns.join([x.residuals, predictions]), y.residuals, estimator)
    found = found.minus(joint_estimate(predictions, y.residuals, estimator))
    if _is_narrow(sample.z) and len(x.columns) + len(y.columns) <= FEW:
        found = _higher(found, estimator.plain.estimate(x.residuals, y.residuals, sample.z))
    return _or_difference(sample, found)


def _only_labels_matter(sample: ConditionalSample) -> bool:
    z = sample.z[sample.support]
    return _is_narrow(z) and not z.n_numeric


def _within_labels(sample: ConditionalSample) -> Estimate:
    """Estimate the pair within each combination of the labels that matter."""
    cells, pointwise = number_cells(sample.z.levels[sample.support]), np.zeros(sample.n_rows)
    for rows in np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))):
        x, y = sample.x.columns.take_rows(rows), sample.y.columns.take_rows(rows)
        if len(rows) > 2 * sample.estimator.method.k and x.levels.any() and y.levels.any():
            pointwise[rows] = sample.estimator.estimate(x, y).pointwise
    return _or_bounds(sample, Estimate.uncorrected(pointwise))


def _given_columns(sample: ConditionalSample) -> Estimate:
    """KSG on the residuals, given the few columns that matter, or given the predictions."""
    x, y, z, models = sample.x, sample.y, sample.z[sample.support], sample.models
    misfits = np.array([sample.predictors.misfit(each.residual, sample.support) for each in models])
    # The predictions stand in for Z if they are fewer, and one model has left only noise.
    predictions_suffice = (
        len(sample.predictions) < z.n_numeric and misfits.min() < _SHARED_ERROR / 2
    )
    given = sample.predictions if predictions_suffice else z
    found = sample.estimator.plain.estimate(x.residuals, y.residuals, given)

    # Where an error is still a thin curve of Z, or the pair is nearly a function for some values
    # of Z, the correction sees more than KSG does.
    thin_misfits = misfits * [each.is_thin for each in models]
    may_be_thin_in_places = sample.interaction.is_informative or all(
        each.is_thin for each in models
    )
    if thin_misfits.max() > _SHARED_ERROR or (may_be_thin_in_places and found.value > _STRONG / 2):
        corrected = sample.estimator.estimate(x.columns, y.columns, z)
        # If both models miss the same curve of Z, their residuals are dependent, so use the
        # corrected estimate even if it is lower.
        found = corrected if thin_misfits.min() > MISFIT else _higher(found, corrected)
    return _or_bounds(sample, found)


def _given_predictions(sample: ConditionalSample) -> Estimate:
    """KSG on the residuals. If one's error goes with the other's on a nearby row, both miss Z."""
    x, y = sample.x.residuals, sample.y.residuals
    found = sample.estimator.plain.estimate(x, y, sample.predictions)
    nearest = sample.predictors.neighbours(sample.support)
    shared = Estimate.uncorrected(sample.errors[0, : len(nearest)] * sample.errors[1, nearest])
    if abs(shared.value) > max(_SHARED_ERROR, _SIGNIFICANT * shared.standard_error):
        return found._replace(warning=UNEXPLAINED)
    return _or_bounds(sample, found)


def _or_bounds(sample: ConditionalSample, found: Estimate) -> Estimate:
    """Neighbours in several dimensions blur a sharp pair, so two sharper estimates may raise it."""
    of_pair = of_residual_pair(sample.x, sample.condition, sample.support, sample.predictions)
    if of_pair > found.value + NOISE / np.sqrt(sample.n_rows):
        found = found.shifted(of_pair - found.value)
    return _or_difference(sample, found)


def _or_difference(sample: ConditionalSample, found: Estimate) -> Estimate:
    """Where the dependence is strong, take I(x, Z; y) - I(Z; y) if that is higher."""
    if found.value <= _STRONG:
        return found
    x_and_z = Columns.join([sample.x.columns, sample.z])
    whole = joint_estimate(x_and_z, sample.y.columns, sample.estimator)
    return _higher(found, whole.minus(sample.condition.information_on_target))


def _higher(first: Estimate, second: Estimate) -> Estimate:
    return second if second.value > first.value else first


CONDITIONAL_ROUTES: tuple[Route[ConditionalSample], ...] = (
    Route("textbook", lambda sample: not sample.estimator.method.corrected, _all_columns),
    Route("no condition", lambda sample: not len(sample.z), _no_condition),
    Route("small groups", lambda sample: sample.condition.groups is not None, _small_groups),
    Route("all columns", _needs_no_model, _all_columns),
    Route("blocks", lambda sample: not sample.is_pair, _blocks),
    Route("within labels", _only_labels_matter, _within_labels),
    Route("given columns", lambda sample: _is_narrow(sample.z[sample.support]), _given_columns),
    Route("given predictions", lambda _: True, _given_predictions),
)
