"""The selector that chooses how many features to keep by cross-validation."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from .._columns.splits import Split, own_splits
from .._input import parameters
from .._messages import warn
from .._selection.greedy import Plan, select
from .._selection.held_out import HeldOutCurve, counts_up_to, held_out_curve
from .._selection.splits import check_cv, splits_of
from .._selection.targets import Sample, sample_of
from .._threads import fitting
from ..exceptions import AccuracyWarning
from .features import check_features
from .forward import ForwardSelector, check_room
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
    cv : int, splitter or iterable of (train, test) indices, default=5
        A number of folds holds out whole ``groups`` if there are any, and then there are no more
        folds than groups. Otherwise it holds out stretches of ``ordered`` rows, or shuffled rows
        with a fair share of each class. A splitter is used as it is.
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
        ``mean_test_score`` is the held-out information in nats, over all held-out rows;
        ``split0_test_score`` and so on give it for each fold, and ``std_test_score`` their
        standard deviation. ``loss_error`` is the standard error of the loss against the best.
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

    def __init__(
        self,
        criterion: str = "cmi",
        *,
        cv: Any = 5,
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

    def fit(self, X: Any, y: Any, *, sample_weight: Any = None, groups: Any = None) -> Self:
        """Choose the number of features by cross-validation, and pick so many.

        Parameters
        ----------
        X, y, sample_weight, groups
            As in :meth:`MutualInfoSelector.fit`. A splitter gets the ``groups`` too.

        Returns
        -------
        self : object
        """
        check_cv(self.cv)
        reading, plan = self._read(X, y, sample_weight, groups)
        most = self._most_picks(plan)
        with unchanged_on_error(self), fitting(1):
            check_features(self, X, reset=True)
            sample = sample_of(reading, self.verbose)
            splits = self._splits(sample, X, y, groups)
            candidates = plan.candidates_of(sample)
            counts = counts_up_to(max(len(plan.forced), 1), most)
            curve = held_out_curve(sample, candidates, plan, splits, counts)
            criterion = plan.criterion_for(sample, candidates)
            criterion.look_ahead(curve.n_kept)  # the folds also went on past this count
            found = select(criterion, curve.n_kept, self.verbose)
            reason = _why(curve, len(plan.members))
            self._keep(reading, criterion, found._replace(stop_reason=reason))
            self.report_["frequency"] = curve.frequencies[plan.owner_of]
            self.cv_results_ = _results(curve)
            if not curve.is_informative:
                warn(f"{reason} What is kept may be only noise.", AccuracyWarning)
        return self

    def _most_picks(self, plan: Plan) -> int:
        most, n_candidates = self.max_features, len(plan.members)
        if isinstance(most, Integral) and not parameters.is_flag(most) and int(most) >= 1:
            limit = min(int(most), n_candidates)
        elif isinstance(most, Real) and not isinstance(most, Integral) and 0 < float(most) <= 1:
            limit = parameters.share_of(float(most), n_candidates)
        else:
            expected = "a count of at least 1, or a fraction above 0 and up to 1"
            raise parameters.reject("max_features", most, expected)
        check_room(len(plan.forced), "max_features", limit)
        return limit

    def _splits(self, sample: Sample, X: Any, y: Any, groups: Any) -> list[Split]:
        if isinstance(self.cv, Integral):
            splits = own_splits(int(self.cv), sample.y, sample.sampling, sample.method.seed)
        else:
            splits = splits_of(self.cv, X, y, groups, sample.features)
        fewest = min(len(split.train) for split in splits)
        if fewest < 2:
            raise ValueError(
                f"A fold of cv has only n_samples={fewest} to train on. Supply more rows."
            )
        return splits


def _why(curve: HeldOutCurve, n_candidates: int) -> str:
    if not curve.is_informative:
        return "No number of features clearly predicts the held-out rows."
    if curve.n_kept == n_candidates:
        return "The held-out information is highest with all the features."
    if curve.n_kept == curve.counts[-1]:
        return f"The held-out information still rises at max_features={curve.n_kept}."
    return f"More picks than {curve.n_kept} add next to nothing on held-out rows."


def _results(curve: HeldOutCurve) -> dict[str, Any]:
    return {
        "n_features": curve.counts,
        "mean_test_score": curve.mean,
        "std_test_score": np.std(curve.by_split, axis=0),
        "loss_error": curve.errors,
        **{f"split{i}_test_score": scores for i, scores in enumerate(curve.by_split)},
    }
