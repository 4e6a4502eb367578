"""What the two forward selectors share: reading the input, and the fitted attributes."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._columns.serials import time_counters
from .._estimates.problem import Problem, read_method
from .._inference.row_order import warn_of_row_order
from .._input import parameters
from .._input.choices import read_feature_groups, read_include
from .._input.survival import read_survival
from .._regression.candidates import owners_of
from .._selection.criteria import Criterion
from .._selection.greedy import CRITERIA, Plan, Selection
from .._selection.report import report_of
from .._selection.targets import Reading
from .._typing import Mask
from .selecting import BaseSelector


class ForwardSelector(BaseSelector):
    criterion: str
    include: Any
    feature_groups: Any
    ordered: bool
    n_neighbors: int | str
    significance: float
    discrete_features: Any
    discrete_target: bool | str
    repeated_rows: str
    random_state: Any
    n_jobs: int | None

    def _read(
        self, X: Any, y: Any, sample_weight: Any, groups: Any, discrete_target: Any
    ) -> tuple[Reading, Plan]:
        parameters.check_option("criterion", self.criterion, *CRITERIA)
        level = parameters.check_share("significance", self.significance)
        k = parameters.check_neighbors(self.n_neighbors, n_dims=2)
        survival = read_survival(y)
        is_survival = survival is not None
        problem = Problem.read(
            X,
            survival if is_survival else y,
            read_method(k, "lnc", self.random_state, self.n_jobs),
            discrete_features=self.discrete_features,
            discrete_target=False if is_survival else discrete_target,
            nan_policy=self.nan_policy,
            repeated_rows=self.repeated_rows,
            n_jobs=self.n_jobs,
            accept_many=True,
            needs_every_target=is_survival,
            sample_weight=sample_weight,
            groups=groups,
            ordered=self.ordered,
        )
        members = read_feature_groups(self.feature_groups, len(problem.features))
        included = owners_of(members)[read_include(self.include, problem.features)]
        forced = list(dict.fromkeys(included.tolist()))
        counters = np.zeros(len(problem.features), dtype=bool)
        if self.ordered:
            counters = time_counters(problem.features, problem.target, problem.sampling)
        reading = Reading(problem, is_survival, parameters.is_auto(discrete_target), counters)
        return reading, Plan(self.criterion, members, forced, level)

    def _keep(self, reading: Reading, criterion: Criterion, found: Selection) -> None:
        """Set the fitted attributes. The names of the features must have been recorded."""
        members = criterion.members
        self.order_ = np.array([members[j][0] for j in found.picks])
        if not reading.is_survival:
            warn_of_row_order(reading.problem, self.order_, takes_condition=False)
        ranked = list(dict.fromkeys([*found.picks, *criterion.marginal.by_score]))
        self.ranking_ = np.argsort(ranked)[owners_of(members)] + 1
        self.scores_ = criterion.sample.scores
        self.n_features_to_select_ = len(found.picks)
        self.gains_, self.pvalues_ = found.gains, found.pvalues
        self.stop_reason_ = found.stop_reason
        self.report_ = report_of(criterion, found, self._names_in())

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self, "ranking_")
        return self.ranking_ <= self.n_features_to_select_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        return tags


def check_room(n_forced: int, name: str, limit: int) -> None:
    if n_forced > limit:
        raise ValueError(
            f"include forces {n_forced} features in, but {name} leaves {limit} place(s). Raise it, "
            "or include fewer."
        )
