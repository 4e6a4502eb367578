"""A feature selector that knows about redundancy."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn import get_config
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._estimates.problem import Problem, read_method
from .._input import frames, parameters
from .._input.reading import refuse_gaps
from .._messages import warn, with_progress
from .._selection.criteria import GreedySearch
from .._typing import Mask
from ..exceptions import AccuracyWarning, DataWarning
from .stored import Upgradable


class MutualInfoSelector(SelectorMixin, Upgradable):
    """Select features one by one, by what each adds about the target.

    Scores in nats have no upper bound, so one near-copy could outweigh any relevance. Redundancy
    therefore enters as a factor, the novelty: 1 - r², on the correlation scale, between a
    candidate and the pick that is most like it.

    Parameters
    ----------
    n_features_to_select : "auto", int or float, default="auto"
        A count, or a fraction of the features. "auto" stops when the next feature is not
        significant, and keeps at least one.
    criterion : {"relevance", "mrmr", "jmi", "cmim"}, default="relevance"
        What the next pick maximises. "relevance": I(x; y). "mrmr": that times the novelty.
        "jmi": the mean of I(x; y | pick) over the picks, times the novelty. "cmim": the least
        I(x; y | pick), times the root of the novelty; once that is only noise, a feature that
        matters beside a single pick.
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
        1 is the first pick. The features left out follow in the order of their scores.
    n_features_to_select_ : int
        The number of features selected.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import MutualInfoSelector
    >>> a, b, c = np.random.default_rng(0).normal(size=(3, 1000))
    >>> X = np.column_stack([a, 2 * a, b, c])
    >>> MutualInfoSelector(criterion="mrmr").fit(X, 2 * a + b**2).get_support()
    array([ True, False,  True, False])
    """

    def __init__(
        self,
        n_features_to_select: int | float | str = "auto",
        *,
        criterion: str = "relevance",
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
        self.n_neighbors = n_neighbors
        self.significance = significance
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.nan_policy = nan_policy
        self.repeated_rows = repeated_rows
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> Self:
        """Score the features and pick the best.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
        y : array-like of shape (n_samples,)
            Numbers or class labels.

        Returns
        -------
        self : object
        """
        parameters.check_option("criterion", self.criterion, "relevance", "mrmr", "jmi", "cmim")
        level = parameters.check_share("significance", self.significance)
        k = parameters.check_neighbors(self.n_neighbors, n_dims=2)
        settings = read_method(k, "lnc", self.random_state, self.n_jobs)
        problem = Problem.read(
            X,
            y,
            settings,
            discrete_features=self.discrete_features,
            discrete_target=self.discrete_target,
            nan_policy=self.nan_policy,
            repeated_rows=self.repeated_rows,
            n_jobs=self.n_jobs,
        )
        validate_data(self, X, skip_check_array=True)
        limit, must_test = self._count_wanted(), parameters.is_auto(self.n_features_to_select)
        scores, is_void = problem.scores(self.verbose)

        search = GreedySearch(problem, self.criterion, scores, is_void, level)
        for _ in with_progress(range(limit), limit, "picks", self.verbose):
            feature, is_significant = search.propose(must_test)
            if must_test and not is_significant:
                if not search.picks:
                    warn(
                        "No feature is significant. The best is kept, and may be only noise.",
                        AccuracyWarning,
                    )
                    search.pick(feature)
                break
            search.pick(feature)

        by_score = np.lexsort([-scores, is_void])
        order = np.r_[search.picks, by_score[~np.isin(by_score, search.picks)]]
        self.scores_, self.ranking_ = scores, np.argsort(order) + 1
        self.n_features_to_select_ = len(search.picks)
        return self

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected features.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features)

        Returns
        -------
        selected : array, sparse matrix or data frame of shape (n_samples, n_selected)
            After ``set_output``, a frame whose columns keep their dtypes. Otherwise an array,
            of objects if the selected columns are not all numbers.
        """
        if np.ma.isMaskedArray(X):
            validate_data(self, X, skip_check_array=True, reset=False)
            return X[:, self.get_support()]
        if not frames.is_frame(X := frames.as_native(X)):
            return super().transform(X)
        which = self.get_support(indices=True)
        validate_data(self, X, skip_check_array=True, reset=False)
        if self.nan_policy == "raise":
            refuse_gaps(X, which)
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        return frames.take_columns(X, which, output or get_config()["transform_output"])

    def _count_wanted(self) -> int:
        wanted, n_features = self.n_features_to_select, self.n_features_in_
        if parameters.is_auto(wanted):
            return n_features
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
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
