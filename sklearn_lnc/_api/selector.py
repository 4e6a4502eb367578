"""A feature selector that knows about redundancy."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.lib.recfunctions import repack_fields
from sklearn import get_config
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted

from .._estimates.problem import Problem, read_method
from .._inference.row_order import warn_of_row_order
from .._input import frames, lazy, parameters
from .._input.choices import read_feature_groups, read_include
from .._input.reading import as_array, refuse_gaps
from .._input.survival import read_survival
from .._messages import warn
from .._regression.candidates import owners_of
from .._selection.greedy import CRITERIA, select
from .._selection.targets import sample_of
from .._threads import fitting
from .._typing import Mask
from ..exceptions import AccuracyWarning, DataWarning
from .features import check_features
from .stored import Upgradable, unchanged_on_error


class MutualInfoSelector(SelectorMixin, Upgradable):
    """Select features one by one, by what each adds about the target.

    ``criterion="cmi"`` is the one to use. It weighs each candidate against all the picks at once.

    Parameters
    ----------
    n_features_to_select : "auto", int or float, default="auto"
        A count, or a fraction of the features. "auto" stops when no feature adds anything
        significant to the picks (under "relevance": is significant alone), and keeps at least one.
    criterion : {"relevance", "cmi", "mrmr", "jmi", "cmim"}, default="relevance"
        What the next pick maximises. "relevance": I(x; y). "cmi": I(x; y | all picks); it also
        finds pairs that matter only together, and drops a pick that later ones make useless.
        It measures that in a least-squares model of curves and products, and once nothing is
        significant, by the evidence in a ridge regression. The other three use the novelty, the
        share of a candidate that the pick most like it leaves unexplained.
        "mrmr": I(x; y) times the novelty. "jmi": the mean of
        I(x; y | pick), times the novelty. "cmim": their least, times its root.
    include : list of int or str, default=None
        Indices or names of features that are picked first, and count towards the number.
    feature_groups : array-like of shape (n_features,), default=None
        Columns with the same label, such as a one-hot block, are judged and kept together, and
        count as one pick.
    ordered : bool, default=False
        Whether the rows are a time series. Scores and significance then allow for autocorrelation.
    n_neighbors : int or "auto", default="auto"
        "auto" is 5. Conditional terms use one more.
    significance : float, default=0.05
        The chance, at each step, of taking a useless feature for significant.
    discrete_features : "auto", bool or array-like, default="auto"
        As in :func:`mutual_info_regression`, except that a sparse matrix may be declared numeric.
    discrete_target, nan_policy, repeated_rows, random_state, n_jobs, verbose
        As in :func:`mutual_info_test`.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        The mutual information of each feature with the target.
    ranking_ : ndarray of shape (n_features,)
        1 is the first pick. The features left out follow in the order of their scores. The
        columns of a group share a rank.
    n_features_to_select_ : int
        The number of picks.
    order_ : ndarray of shape (n_picks,)
        The index of each pick; of a group, its first column.
    gains_, pvalues_ : ndarray of shape (n_picks,)
        What each pick adds to those before it, in nats, and the p-value of that, allowing for
        its being the best of many. Two columns that matter only together share a p-value, and
        the second has the gain.
    stop_reason_ : str
        Why no more was picked.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import MutualInfoSelector
    >>> a, b, c = np.random.default_rng(0).normal(size=(3, 1000))
    >>> X = np.column_stack([a, 2 * a, b, c])
    >>> MutualInfoSelector(criterion="cmi").fit(X, 2 * a + b**2).get_support()
    array([ True, False,  True, False])
    """

    def __init__(
        self,
        n_features_to_select: int | float | str = "auto",
        *,
        criterion: str = "relevance",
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
        self.n_features_to_select = n_features_to_select
        self.criterion = criterion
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
        """Score the features and pick the best.

        Parameters
        ----------
        X : array-like, data frame, sparse matrix or lazy table of shape (n_samples, n_features)
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            Numbers or class labels. Several columns, which may be sparse, are one joint target.
            A structured array of an event flag and a time is a survival target.
        sample_weight : array-like of shape (n_samples,), default=None
            As in :func:`mutual_info_regression`.
        groups : array-like of shape (n_samples,), default=None
            As in :func:`mutual_info_test`.

        Returns
        -------
        self : object
        """
        parameters.check_option("criterion", self.criterion, *CRITERIA)
        level = parameters.check_share("significance", self.significance)
        k = parameters.check_neighbors(self.n_neighbors, n_dims=2)
        settings = read_method(k, "lnc", self.random_state, self.n_jobs)
        survival = read_survival(y)
        is_survival = survival is not None
        problem = Problem.read(
            X,
            survival if is_survival else y,
            settings,
            discrete_features=self.discrete_features,
            discrete_target=False if is_survival else self.discrete_target,
            nan_policy=self.nan_policy,
            repeated_rows=self.repeated_rows,
            n_jobs=self.n_jobs,
            accept_many=True,
            sample_weight=sample_weight,
            groups=groups,
            ordered=self.ordered,
        )
        with unchanged_on_error(self):
            self.__dict__.update(self._select(problem, level, is_survival))
            check_features(self, X, reset=True)
        return self

    def _select(self, problem: Problem, level: float, is_survival: bool) -> dict[str, Any]:
        members = read_feature_groups(self.feature_groups, len(problem.features))
        owner_of = owners_of(members)
        forced = list(
            dict.fromkeys(owner_of[read_include(self.include, problem.features)].tolist())
        )
        limit = self._count_wanted(len(members))
        if limit is not None and len(forced) > limit:
            raise ValueError(
                f"include forces {len(forced)} features in, but n_features_to_select leaves "
                f"{limit} place(s). Raise it, or include fewer."
            )
        is_guessed = parameters.is_auto(self.discrete_target)
        with fitting(1):
            sample = sample_of(problem, is_survival, is_guessed, self.verbose)
            criterion = CRITERIA[self.criterion](sample, members, level, must_test=limit is None)
            found = select(criterion, limit or len(members), forced, self.verbose)
        firsts = np.array([members[j][0] for j in found.picks])
        if found.is_by_default:
            warn(
                "No feature is significant. The best is kept, and may be only noise.",
                AccuracyWarning,
            )
        if not is_survival:
            warn_of_row_order(problem, firsts, takes_condition=False)
        order = list(dict.fromkeys([*found.picks, *criterion.marginal.by_score]))
        return {
            "scores_": sample.scores,
            "ranking_": np.argsort(order)[owner_of] + 1,
            "n_features_to_select_": len(firsts),
            "order_": firsts,
            "gains_": found.gains,
            "pvalues_": found.pvalues,
            "stop_reason_": found.stop_reason,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if "ranking_" in state and "order_" not in state:  # format 1
            state["order_"] = np.argsort(state["ranking_"])[: state["n_features_to_select_"]]
            state["stop_reason_"] = "Not recorded by the release that fitted this selector."
        if (review := state.pop("_review", None)) is not None:  # format 2
            state["gains_"], state["pvalues_"], _ = review
        super().__setstate__(state)

    def __getattr__(self, name: str) -> Any:
        """Say why gains or p-values are missing. Python asks here only after it found none."""
        if name in ("gains_", "pvalues_"):
            check_is_fitted(self, "ranking_")
            raise AttributeError(
                "This selector was stored before gains_ and pvalues_ existed. Fit it again."
            )
        return object.__getattribute__(self, name)

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected features.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features)

        Returns
        -------
        selected : array, sparse matrix or data frame of shape (n_samples, n_selected)
            After ``set_output``, a frame whose columns keep their dtypes. Otherwise an array,
            of objects if the selected columns are not all numbers. A lazy table stays lazy.
        """
        which = self.get_support(indices=True)
        if lazy.is_lazy(X):
            check_features(self, X, reset=False)
            return lazy.select(X, which.tolist())
        X = as_array(X) if isinstance(X, list | tuple) else frames.as_native(X)
        if frames.is_structured(X):
            check_features(self, X, reset=False)
            return repack_fields(X[[X.dtype.names[j] for j in which]])
        if np.ma.isMaskedArray(X):
            check_features(self, X, reset=False)
            return X[:, which]
        if not frames.is_frame(X):
            return super().transform(X)
        check_features(self, X, reset=False)
        if self.nan_policy == "raise":
            refuse_gaps(X, which)
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        return frames.take_columns(X, which, output or get_config()["transform_output"])

    def _count_wanted(self, n_features: int) -> int | None:
        wanted = self.n_features_to_select
        if parameters.is_auto(wanted):
            return None
        if isinstance(wanted, Integral) and int(wanted) >= 1:
            if int(wanted) > n_features:
                warn(
                    f"n_features_to_select={wanted}, but X has {n_features}. All are kept.",
                    DataWarning,
                )
            return min(int(wanted), n_features)
        if isinstance(wanted, Real) and 0 < float(wanted) <= 1:
            return max(int(float(wanted) * n_features + 1e-9), 1)
        expected = "'auto', a count of at least 1, or a fraction above 0 and up to 1"
        raise parameters.reject("n_features_to_select", wanted, expected)

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self, "ranking_")
        return self.ranking_ <= self.n_features_to_select_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        tags.input_tags.sparse = True
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
