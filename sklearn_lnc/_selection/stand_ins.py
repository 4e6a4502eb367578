"""Candidates that are significant only because they stand in for something else.

A noisy proxy of the picks predicts whatever curve of them the model has missed, such as a logistic
link. And a curve of a column with gaps can tell where the gaps are.
"""

from collections.abc import Sequence

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._inference.nulls import FEW_GROUPS
from .._regression.basis import as_columns, expand, leading, products, standardised
from .._regression.design import Design
from .._regression.model import Aspect
from .._regression.predictors import Predictors
from .._regression.residualizer import Residualizer
from .._regression.stepwise import Step, Stepwise
from .._typing import Floats, Groups
from .targets import Sample

MOST_COLUMNS = 8  # of the first picks, that get curves and products; they hold most of the signal
_MOST_SPARE_TERMS = 25  # that are taken out without evidence
# The first test has allowed for all the noise columns. This one only meets the few that passed it.
_MOST_LOG_BONFERRONI = np.log(10)


def confirmed(
    step: Step, search: Stepwise, sample: Sample, members: Groups, beyond_picks: bool = True
) -> Step:
    """Test a step again, beyond its own gaps, and if asked, beyond many functions of the picks."""
    has_gaps = any(sample.has_gaps[members[j]].any() for j in search.new_in(step))
    if step.aspect is Aspect.NEIGHBOURS or not (has_gaps or beyond_picks):
        return step

    def columns_of(candidates: list[int]) -> Columns:
        which = [j for candidate in candidates for j in members[candidate]]
        return Columns.of(sample.features[which[:MOST_COLUMNS]].loaded())

    is_gap = columns_of(search.new_in(step)).levels < 0
    is_marked, groups = is_gap[is_gap.any(axis=1)], sample.sampling.groups
    if beyond_picks and groups is not None and groups.max() + 1 < FEW_GROUPS:
        is_marked = np.vstack([is_marked, groups == np.arange(groups.max())[:, None]])
    flags = standardised(is_marked * 1.0)
    beyond = [flags]
    if len(flags) and search.model.parts:
        # If gaps depend on y, the picks act in one way where a value is known and in another where
        # it is not. A proxy of the picks with such gaps would stand in for the difference. So would
        # a proxy that tells a few groups apart, in each of which the picks act in another way.
        fit = search.model.fit
        prediction = leading(fit.unweighted(fit.target - fit.residual), 1)
        beyond.append(products(flags, expand(as_columns(prediction.round(9)), 3).terms))
    if beyond_picks and search.model.parts:
        beyond.append(_functions_of(columns_of(search.picks), step, search))
    terms = np.concatenate(beyond)
    if not len(terms):
        return step
    is_product = len(step.owners) > 1
    log_p = search.model.test(step.terms.values, step.aspect, terms, is_product).log_p
    # Gaps alone can carry any candidate through the first test, which has then thinned out none.
    log_p += step.log_bonferroni if has_gaps else min(step.log_bonferroni, _MOST_LOG_BONFERRONI)
    return step._replace(log_p=max(step.log_p, log_p))


def is_a_copy(sample: Sample, columns: Sequence[int]) -> bool:
    """Tell whether one of some columns orders or labels the rows just as the target does.

    Nothing can add to it, but other columns would stand in for what its curves leave.
    """
    if len(sample.y) > 1:
        return False
    y = sample.y.levels[0]
    for x in Columns.of(sample.features[list(columns)].loaded()).levels:
        if x.max() != y.max() or x.min() < 0:
            continue
        is_recoding = sample.y.discrete[0] and number_cells(np.array([x, y])).max() == y.max()
        if is_recoding or np.array_equal(x, y) or np.array_equal(x, y.max() - y):
            return True
    return False


def _functions_of(picks: Columns, step: Step, search: Stepwise) -> Floats:
    """Return the functions of the picks that go with the target or with the step's terms."""
    target = leading(search.model.fit.unweighted(search.model.fit.target), 1)
    sides = standardised(np.concatenate([target, leading(step.terms.values, 1)]))
    design = Design(sides, Predictors(picks), most_spare=_MOST_SPARE_TERMS)
    return Residualizer.fit(design).terms
