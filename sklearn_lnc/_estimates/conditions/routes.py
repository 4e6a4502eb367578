"""The routes of a conditional estimate. The first that gives a result is taken.

Subtracting a function of Z from x or y leaves I(x; y given Z) as it is, and leaves neighbours less
to resolve. To condition on a summary of Z can err either way: what both models miss of Z passes for
dependence. Where a route takes the higher of two estimates, their noise biases it a little upwards.
A relationship is *thin* if the rows lie close to a curve.
docs/method.md repeats the table.
"""

import numpy as np

from ..._columns.prepared import Columns, number_cells
from ..._correction.screen import exceeds_chance
from ..._formulas.chance import chance_score
from ..._formulas.counting import entropy_of_levels
from ..._regression.basis import as_columns, leading, normal_scores
from ..._regression.crossfit import CrossFit
from ..._regression.predictors import Predictors
from ..._threads import cached
from ..._typing import Floats
from ..blocks.joint import joint_estimate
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
    """Nothing tells more of a label than Z has left unknown: I(x; y given Z) <= H(y) - I(Z; y).

    The same bound holds for a label x. It is left out, because it would need I(Z; x) for each
    feature, whereas all features share I(Z; y).
    """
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
        left = beside_groups(both, condition.predictors, groups, sample.estimator.method.seed)
        width = len(sample.x.columns)
        value = within_groups(left[:width], left[width:], groups, sample.estimator)
        found = Estimate.constant(value, sample.n_rows)
    is_too_small = are_too_small(groups, is_numeric=not both.discrete.any())
    return found._replace(warning=SMALL_GROUPS if is_too_small else "")


def _needs_no_model(sample: ConditionalSample) -> bool:
    """Tell whether plain KSG is asked for, the rows are too few, or counting is exact."""
    if not sample.estimator.method.corrected:
        return True
    if not len(sample.z) or sample.condition.groups is not None:
        return False
    n_numeric = sample.x.columns.n_numeric + sample.y.columns.n_numeric + sample.z.n_numeric
    return sample.condition.predictors is None or (not n_numeric and _is_narrow(sample.z))


def _blocks(sample: ConditionalSample) -> Estimate:
    """Return I(residuals of x; residuals of y given the predictions of y), by the chain rule."""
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


def _residuals(sample: ConditionalSample) -> Estimate:
    """KSG on the residuals, given the columns that matter if they are few, or else predictions."""
    x, y, z = sample.x, sample.y, sample.z[sample.support]
    if not _is_narrow(z):
        found = sample.estimator.plain.estimate(x.residuals, y.residuals, sample.predictions)
        if _both_miss_the_same(sample):
            return found._replace(warning=UNEXPLAINED)
        return _or_bounds(sample, found)

    found = sample.estimator.plain.estimate(x.residuals, y.residuals, z)
    # Where an error is still a thin curve of Z, or the pair is nearly a function for some values
    # of Z, the correction sees more than KSG does.
    thin_models = [model for model in sample.models if model.is_thin]
    misfits = [sample.predictors.misfit(model.residual, sample.support) for model in thin_models]
    may_be_thin_in_places = sample.interaction.is_informative or len(thin_models) == 2
    is_strong_in_places = may_be_thin_in_places and exceeds_chance(found.value, sample.n_rows)
    if is_strong_in_places or max(misfits, default=0) > _SHARED_ERROR:
        found = _higher(found, sample.estimator.estimate(x.columns, y.columns, z))
    return _or_bounds(sample, found)


def _both_miss_the_same(sample: ConditionalSample) -> bool:
    """Tell whether one side's error goes with the other's on a row that is near in Z."""
    nearest = sample.predictors.neighbours(sample.support)
    shared = Estimate.uncorrected(sample.errors[0, : len(nearest)] * sample.errors[1, nearest])
    return abs(shared.value) > max(_SHARED_ERROR, _SIGNIFICANT * shared.standard_error)


def _or_bounds(sample: ConditionalSample, found: Estimate) -> Estimate:
    """Neighbours in several dimensions blur a sharp pair, so two sharper estimates may raise it."""
    of_pair = of_residual_pair(sample.x, sample.condition, sample.support, sample.predictions)
    if of_pair > found.value + chance_score(sample.n_rows):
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
    Route("all columns", _needs_no_model, _all_columns),
    Route("no condition", lambda sample: not len(sample.z), _no_condition),
    Route("small groups", lambda sample: sample.condition.groups is not None, _small_groups),
    Route("blocks", lambda sample: not sample.is_pair, _blocks),
    Route("residuals", lambda _: True, _residuals),
)
