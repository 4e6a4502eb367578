"""A feature selector that knows about redundancy."""

from numbers import Integral, Real
from typing import Any, Self

from sklearn.utils.validation import check_is_fitted

from .._input import parameters
from .._messages import warn
from .._selection.greedy import select
from .._selection.targets import sample_of
from .._threads import fitting
from ..exceptions import AccuracyWarning, DataWarning
from .features import check_features
from .forward import ForwardSelector, check_room
from .migration import explain_missing_result
from .stored import unchanged_on_error


class MutualInfoSelector(ForwardSelector):
    """Select features one by one, by what each adds about the target.

    ``criterion="cmi"`` is the one to use. It weighs each candidate against all the picks at once.
    Read more in the :doc:`guide </guide/choose>`.

    Parameters
    ----------
    n_features_to_select : "auto", int or float, default="auto"
        A count, or a fraction of the features. "auto" stops when no feature adds anything
        significant to the picks (under "relevance": is significant alone), and keeps at least one.
    criterion : {"relevance", "cmi", "mrmr", "jmi", "cmim"}, default="relevance"
        What the next pick maximises. "relevance": I(x; y). "cmi": I(x; y | all picks); it also
        finds pairs that matter only together, and drops a pick that later ones make useless.
        It measures that in a least-squares model of curves and products, and once nothing is
        significant, by the evidence in a ridge regression. On long tables, boosted trees may then
        exchange some of a given number of picks.
        The other three use the novelty, the share of a candidate that the pick most like it leaves
        unexplained. "mrmr": I(x; y) times the novelty. "jmi": the mean of
        I(x; y | pick), times the novelty. "cmim": their least, times its root.
    include : list of int or str, default=None
        Indices or names of features that are picked first, and count towards the number.
    feature_groups : array-like of shape (n_features,), default=None
        Columns with the same label, such as a one-hot block, are judged and kept together, and
        count as one pick.
    ordered : bool, default=False
        Whether the rows are a time series. Scores and significance then allow for autocorrelation,
        and a column that only counts time is not picked unless it is in ``include``.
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
    report_ : dict of arrays
        An entry for each column of X, so that ``pandas.DataFrame(report_)`` shows it.

        ``feature``
            Its name.
        ``status``
            "kept"; "next", if it would add something to the picks; "redundant", if it tells
            something alone and the picks tell the same; "unconfirmed", if it tells something alone
            that they do not, yet adds nothing significant; "uninformative"; or "unusable", if it
            is constant, an identifier or a counter of time, or has too few rows.
        ``score``, ``pvalue``
            The column alone. It tells something if this p-value, times the number of features,
            is at most ``significance``.
        ``gain``, ``gain_pvalue``
            What a pick adds to those before it, and any other column to all of them. This p-value
            already allows for the number of features.
        ``covered_by``, ``redundancy``
            For a redundant column, a pick that shares with it about as much as it tells of the
            target, if there is one; and what that pick tells of it, from 0 to 1.
        ``determines_target``
            Whether it all but fixes the target, by its values or by its gaps, as a leak does.
        ``reason``
            The status in a sentence.

    See Also
    --------
    MutualInfoSelectorCV : Chooses the number of picks by cross-validation.
    RedundancyThreshold : Drops columns that repeat others, without a target.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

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
            Under ``nan_policy="omit"``, each counts on the rows where it is known.
            A structured array of an event flag and a time is a survival target.
        sample_weight : array-like of shape (n_samples,), default=None
            As in :func:`mutual_info_regression`.
        groups : array-like of shape (n_samples,), default=None
            As in :func:`mutual_info_test`.

        Returns
        -------
        self : object
        """
        reading, plan = self._read(X, y, sample_weight, groups, self.discrete_target)
        limit = self._count_wanted(len(plan.members))
        if limit is not None:
            check_room(len(plan.forced), "n_features_to_select", limit)
        with unchanged_on_error(self), fitting(1):
            check_features(self, X, reset=True)
            sample = sample_of(reading, self.verbose)
            criterion = plan.criterion_on_all_rows(
                sample, plan.candidates_of(sample), limit is None
            )
            found = select(criterion, limit or len(plan.members), self.verbose)
            if found.is_by_default:
                message = "No feature is significant. The best is kept, and may be only noise."
                warn(message, AccuracyWarning)
            self._keep(reading, criterion, found)
        return self

    def __getattr__(self, name: str) -> Any:
        """Say why a result is missing. Python asks here only after it found none."""
        if name in ("gains_", "pvalues_", "report_"):
            check_is_fitted(self, "ranking_")
        explain_missing_result(self, name)
        return object.__getattribute__(self, name)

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
            return parameters.share_of(float(wanted), n_features)
        expected = "'auto', a count of at least 1, or a fraction above 0 and up to 1"
        raise parameters.reject("n_features_to_select", wanted, expected)
