"""The selector that chooses how many features to keep by cross-validation."""

from copy import copy
from functools import partial
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier, is_regressor
from sklearn.metrics import check_scoring

from .._columns.serials import time_counters
from .._columns.splits import Split
from .._input import lazy, parameters
from .._messages import warn
from .._selection.counts import HeldOutCurve
from .._selection.cross_validated import Choice, Folds
from .._selection.greedy import Plan
from .._selection.own_model import OwnModel
from .._selection.splits import check_cv, look_ahead_in_time, splits_of
from .._selection.targets import Reading, sample_of
from .._threads import fitting
from ..exceptions import AccuracyWarning
from .features import check_features
from .forward import ForwardSelector, check_room
from .routing import route, router_of
from .stored import unchanged_on_error


class MutualInfoSelectorCV(ForwardSelector):
    """Select features one by one, and keep as many as help on held-out rows.

    This is the selector to use. It picks inside each fold, measures what the first picks tell of
    the held-out targets, and keeps the fewest that lose next to nothing against the best number.
    Then it picks so many on all the rows. Read more in the :doc:`guide </guide/choose>`.

    Parameters
    ----------
    criterion : {"cmi", "relevance", "mrmr", "jmi", "cmim"}, default="cmi"
        What the next pick maximises, as in :class:`MutualInfoSelector`.
    cv : int, splitter, iterable of (train, test) indices or None, default=5
        A number of folds holds out whole ``groups`` if there are any, and then there are no more
        folds than groups. Otherwise it holds out stretches of ``ordered`` rows, or shuffled rows
        with a fair share of each class. A splitter is used as it is. None means 5.
    estimator : estimator, default=None
        Your own model. The picks are still ours, and its held-out score chooses their number. A
        clone is fitted for about ten numbers in each fold, on the picks as ``transform`` gives
        them. If it is a classifier or a regressor, that settles ``discrete_target="auto"``.
    scoring : str or callable, default=None
        How to score ``estimator``, as in scikit-learn. None takes its own ``score``.
    tolerance : float, default=None
        Keep the fewest picks whose held-out score is within this much of the best, in the units
        of ``cv_results_``. None allows a quarter of a standard error.
    max_features : int or float, default=100
        The most picks to try: a count, or a fraction of the features.
    include, feature_groups, ordered, n_neighbors, significance
        As in :class:`MutualInfoSelector`. Here ``significance`` does not limit the picks.
    discrete_features, discrete_target, nan_policy, repeated_rows, random_state
        As in :class:`MutualInfoSelector`.
    n_jobs : int, default=None
        The number of workers, which share the folds. -1 means all cores.
    verbose : int, default=0
        Whether to show progress.

    Attributes
    ----------
    cv_results_ : dict of arrays
        An entry for each number of picks that was tried. ``n_features`` is that number.
        ``mean_test_score`` is the held-out information in nats, over all held-out rows, or
        with an ``estimator`` its mean score. ``split0_test_score`` and so on give it for each
        fold, and ``std_test_score`` their standard deviation. ``loss_error`` is the standard
        error of the loss against the best.
    report_ : dict of arrays
        As in :class:`MutualInfoSelector`, and also ``frequency``: the share of folds that had the
        column among as many picks as are kept.
    scores_, ranking_, n_features_to_select_, order_, gains_, pvalues_, stop_reason_
        As in :class:`MutualInfoSelector`.

    See Also
    --------
    MutualInfoSelector : Takes a number of picks, or keeps what is significant.
    RedundancyThreshold : Drops columns that repeat others, without a target.

    Notes
    -----
    The held-out information is the log-likelihood ratio of a ridge regression on the curves and
    products that the picks were chosen for, so it is about a lower bound on their information.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import MutualInfoSelectorCV
    >>> a, b, c, noise = np.random.default_rng(0).normal(size=(4, 1000))
    >>> X = np.column_stack([a, 2 * a, b, c])
    >>> MutualInfoSelectorCV().fit(X, 2 * a + b**2 + noise).report_["status"].tolist()
    ['kept', 'redundant', 'kept', 'uninformative']
    """

    # As a splitter of groups does, the selector asks for what it can use unless it is told not to.
    __metadata_request__fit: ClassVar = {"sample_weight": True, "groups": True}

    def __init__(
        self,
        criterion: str = "cmi",
        *,
        cv: Any = 5,
        estimator: Any = None,
        scoring: Any = None,
        tolerance: float | None = None,
        max_features: int | float = 100,
        include: Any = None,
        feature_groups: Any = None,
        ordered: bool = False,
        n_neighbors: int | str = "auto",
        significance: float = 0.05,
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        nan_policy: str = "raise",
        repeated_rows: str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.criterion = criterion
        self.cv = cv
        self.estimator = estimator
        self.scoring = scoring
        self.tolerance = tolerance
        self.max_features = max_features
        self.include = include
        self.feature_groups = feature_groups
        self.ordered = ordered
        self.n_neighbors = n_neighbors
        self.significance = significance
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.nan_policy = nan_policy
        self.repeated_rows = repeated_rows
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, X: Any, y: Any, *, sample_weight: Any = None, groups: Any = None, **params: Any
    ) -> Self:
        """Choose the number of features by cross-validation, and pick so many.

        Parameters
        ----------
        X, y, sample_weight, groups
            As in :meth:`MutualInfoSelector.fit`. A splitter gets the ``groups`` too, and the
            ``fit`` of an ``estimator`` gets the weights.
        **params : dict
            With metadata routing switched on, whatever the splitter, the estimator or the scorer
            has requested. The weights and the groups then follow their requests too.

        Returns
        -------
        self : object
        """
        check_cv(self.cv)
        self._check_model()
        routed = route(self, sample_weight=sample_weight, groups=groups, **params)
        reading, plan = self._read(X, y, routed.sample_weight, routed.groups, self._target_kind())
        splits = splits_of(self.cv, X, y, routed.for_splitter, reading.problem)
        reading = _with_time_counters(reading, splits)
        most = self._most_picks(reading, plan)
        with unchanged_on_error(self):
            check_features(self, X, reset=True)
            model = self._own_model(X, y, routed.for_model)
            with fitting(1):
                folds = Folds(sample_of(reading, self.verbose), plan, splits)
            choice = folds.choose(most, self.tolerance, model)
            reason = _why(
                choice, _count_eligible(reading, plan), "information" if model is None else "score"
            )
            with fitting(1):
                criterion, found = folds.select(choice)
                self._keep(reading, criterion, found._replace(stop_reason=reason))
            frequencies = choice.curve.frequencies(choice.n_kept, len(plan.members))
            self.report_["frequency"] = frequencies[plan.owner_of]
            self.cv_results_ = _results(choice.curve)
            if not choice.is_informative:
                warn(f"{reason} What is kept may be only noise.", AccuracyWarning)
        return self

    def get_metadata_routing(self) -> Any:
        """Say which metadata the selector, its splitter, its estimator and its scorer ask for.

        Returns
        -------
        routing : MetadataRouter
        """
        return router_of(self)

    def _check_model(self) -> None:
        if self.estimator is None and self.scoring is not None:
            raise ValueError("scoring judges an estimator. Pass one, or leave scoring out.")
        is_estimator = hasattr(self.estimator, "fit") and not isinstance(self.estimator, type)
        if self.estimator is not None and not is_estimator:
            raise parameters.reject("estimator", self.estimator, "None, or an instance with fit")
        if not (self.scoring is None or isinstance(self.scoring, str) or callable(self.scoring)):
            raise parameters.reject("scoring", self.scoring, "None, one name, or one callable")
        if self.estimator is not None:
            check_scoring(self.estimator, self.scoring)
        is_loss = isinstance(self.tolerance, Real) and not parameters.is_flag(self.tolerance)
        if self.tolerance is not None and not (is_loss and self.tolerance >= 0):
            raise parameters.reject("tolerance", self.tolerance, "None, or a number of 0 or more")

    def _target_kind(self) -> bool | str:
        if self.estimator is None or not parameters.is_auto(self.discrete_target):
            return self.discrete_target
        if is_classifier(self.estimator) or is_regressor(self.estimator):
            return bool(is_classifier(self.estimator))
        return "auto"

    def _own_model(self, X: Any, y: Any, params: dict[str, Any]) -> OwnModel | None:
        if self.estimator is None:
            return None
        y = lazy.collect(y, "y") if lazy.is_lazy(y) else y
        take_columns = partial(_transformed, self, X)
        return OwnModel(self.estimator, self.scoring, take_columns, y, params, get_config())

    def _most_picks(self, reading: Reading, plan: Plan) -> int:
        most, n_candidates = self.max_features, len(plan.members)
        if isinstance(most, Integral) and not parameters.is_flag(most) and int(most) >= 1:
            limit = min(int(most), n_candidates)
        elif isinstance(most, Real) and not isinstance(most, Integral) and 0 < float(most) <= 1:
            limit = parameters.share_of(float(most), n_candidates)
        else:
            expected = "a count of at least 1, or a fraction above 0 and up to 1"
            raise parameters.reject("max_features", most, expected)
        check_room(len(plan.forced), "max_features", limit)
        return min(limit, _count_eligible(reading, plan))


def _count_eligible(reading: Reading, plan: Plan) -> int:
    """Count the candidates, less the counters of time that are not forced in."""
    return max(len({*plan.owner_of[~reading.time_counters].tolist(), *plan.forced}), 1)


def _with_time_counters(reading: Reading, splits: list[Split]) -> Reading:
    """Splits that look ahead in time show that the model must extrapolate, as ``ordered`` does."""
    problem = reading.problem
    if problem.sampling.is_ordered or not look_ahead_in_time(splits):
        return reading
    counters = time_counters(problem.features, problem.target, problem.sampling)
    return reading._replace(time_counters=counters)


def _transformed(selector: MutualInfoSelectorCV, X: Any, columns: list[int]) -> Any:
    """Return what ``transform`` would, had these columns been picked. A lazy table is read."""
    as_if = copy(selector)
    as_if.ranking_ = np.where(np.isin(np.arange(selector.n_features_in_), columns), 1, 2)
    as_if.n_features_to_select_ = 1
    found = as_if.transform(X)
    return lazy.collect(found, "X") if lazy.is_lazy(found) else found


def _why(choice: Choice, n_candidates: int, measure: str) -> str:
    if not choice.is_informative:
        return "No number of features clearly predicts the held-out rows."
    if not choice.is_by_curve:
        return "The held-out rows are too few to choose by, so the significant picks are kept."
    if choice.n_kept == n_candidates:
        return f"The held-out {measure} is highest with all the features."
    if choice.n_kept == choice.curve.counts[-1]:
        return f"The held-out {measure} still rises at max_features={choice.n_kept}."
    return f"More picks than {choice.n_kept} add next to nothing on held-out rows."


def _results(curve: HeldOutCurve) -> dict[str, Any]:
    return {
        "n_features": curve.counts,
        "mean_test_score": curve.mean,
        "std_test_score": np.std(curve.by_split, axis=0),
        "loss_error": curve.errors,
        **{f"split{i}_test_score": scores for i, scores in enumerate(curve.by_split)},
    }
