"""All that is needed to open what earlier releases stored. docs/contributing.md lists the formats.

A pickle holds an estimator's rows and results, and those are the format. The summary that scores
new rows only saves a fit. If today's code cannot read it, the estimator is fitted again whenever it
scores, and shifted to its stored estimate.
"""

import inspect
from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._correction.grower import Flattening
from .._estimates.blocks.joint import joint_sample_of
from .._estimates.blocks.routes import (
    ALL_COLUMNS,
    DISTINCT_COLUMNS,
    FEW_COLUMNS,
    JOINT_ROUTES,
    all_columns,
    corrected_columns,
)
from .._estimates.blocks.sample import JointSample
from .._estimates.blocks.summaries import Summary
from .._estimates.estimate import Estimate
from .._formulas.ksg import bound_for
from .._threads import fitting
from .._typing import Groups

_LATER_RESULTS = "gains_", "pvalues_", "report_"  # of a selector


def upgraded(estimator: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Return the state as today's code expects it. A new parameter takes its default."""
    parameters = inspect.signature(type(estimator)).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    state = defaults | state
    if "ranking_" in state and "order_" not in state:  # a selector of format 1
        state["order_"] = np.argsort(state["ranking_"])[: state["n_features_to_select_"]]
        state["stop_reason_"] = "Not recorded by the release that fitted this selector."
    if (review := state.pop("_review", None)) is not None:  # one of format 2
        state["gains_"], state["pvalues_"], _ = review
    if "correction_" in state and "_format" not in state:  # an LNCMutualInfo before format 6
        state.setdefault("summary_", ALL_COLUMNS)
        state.setdefault("_summary", None)
        state["_format"] = 5 if state.pop("_correction_follows_k", False) else 3
    return state


def explain_missing_result(estimator: Any, name: str) -> None:
    """Raise an error that says why, if a fitted selector lacks a result of later releases."""
    if name in _LATER_RESULTS and "ranking_" in vars(estimator):
        raise AttributeError(f"This selector was stored before {name} existed. Fit it again.")


class _FlatteningByDimension(Flattening):
    """Before format 5, the neighbours of the correction did not follow ``n_neighbors``."""

    @property
    def line_k(self) -> int:
        return 3

    def bound(self, n_dims: int) -> int:
        return bound_for(n_dims + 1)

    def plain_bound(self, n_dims: int) -> int:
        return bound_for(n_dims + 3)


def flattening_of(estimator: Any) -> type[Flattening]:
    return Flattening if estimator._format >= 5 else _FlatteningByDimension


def refitted_summary(estimator: Any, fitted: Columns, groups: Groups) -> Summary | None:
    """Replace a summary that is absent or unreadable. None means that the plain formula serves."""
    name, is_corrected = estimator.summary_, estimator.corrected_fraction_ > 0
    if estimator._summary is not None:
        found, summary = estimator._estimate(fitted, groups)
        return _shifted(found._replace(parts=summary.parts), summary.order, estimator.mi_)
    if not estimator._is_summarised(fitted, groups) or (name == ALL_COLUMNS and is_corrected):
        return None

    # Formats 2 and 3 stored only the name of the route.
    sample, order = joint_sample_of(*estimator._blocks(fitted, groups))
    with fitting(sample.estimator.method.n_threads):
        found = _named_route(sample, name, is_corrected) or sample.best_of(JOINT_ROUTES)
    return _shifted(found, order, estimator.mi_)


def _shifted(found: Estimate, order: Any, value: float) -> Summary:
    return Summary(order, found.shifted(value - found.value).parts)


def _named_route(sample: JointSample, name: str, is_corrected: bool) -> Estimate | None:
    if name in (ALL_COLUMNS, DISTINCT_COLUMNS):
        return all_columns(sample, is_corrected or len(sample.x) == 1)
    if name == FEW_COLUMNS and is_corrected and all(map(len, sample.relevant)):
        return corrected_columns(sample)
    if name == "best columns":  # new rows then got neighbours alone
        target, feature = np.unravel_index(sample.scores.argmax(), sample.scores.shape)
        pair = sample.block(sample.of_x[[feature]]), sample.block(sample.of_y[[target]])
        return sample.estimator.fit(*pair)
    return next((route.run(sample) for route in JOINT_ROUTES if route.name == name), None)
