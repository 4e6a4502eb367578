"""Permutation p-values and confidence intervals for feature scores."""

from typing import Any, NamedTuple

from .._estimates.problem import Problem, read_method
from .._inference.interval import scores_with_bounds
from .._inference.pvalues import SignificanceResult, scores_with_pvalues
from .._input import parameters
from .._input.alignment import check_rows_correspond
from .._input.choices import read_feature_groups
from .._input.reading import read_condition
from .._typing import Floats


class IntervalResult(NamedTuple):
    """The result of :func:`mutual_info_interval`."""

    low: Floats
    high: Floats


def mutual_info_test(
    X: Any,
    y: Any,
    *,
    n_permutations: int = 999,
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "raise",
    repeated_rows: str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    Z: Any = None,
    discrete_condition: Any = "auto",
    ordered: bool = False,
    groups: Any = None,
    feature_groups: Any = None,
) -> SignificanceResult:
    """Score each feature, and test it against shuffles of the target.

    It serves as the ``score_func`` of ``SelectFdr``, ``SelectFwe`` and ``SelectFpr``. The test
    looks at a trend, at curves and at the neighbour score together. With ``Z``, ``ordered`` or
    ``groups``, the shuffles keep what those describe. The p-value is exact among independent rows,
    also given labels, and otherwise approximate.

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        Several columns, which may be sparse, are one joint target.
    n_permutations : int, default=999
        The most shuffles for one feature. If none beats it, the p-value comes from the tail of
        the statistics' laws, and may be far below 1 / n_permutations.
    discrete_target : "auto" or bool, default="auto"
        "auto" takes labels for classes, and also numbers with up to 20 distinct values.
    method : {"lnc", "ksg"}, default="lnc"
        Whether strong relationships are corrected.
    random_state : int, random generator or None, default=None
        Seeds the shuffles. None gives the same result every time.
    verbose : int, default=0
        If not 0, show progress and the time left.
    ordered : bool, default=False
        As in :func:`mutual_info_regression`. The null then keeps each column's autocorrelation.
    groups : array-like of shape (n_samples,), default=None
        As in :func:`mutual_info_regression`. The null then keeps each group's rows together.
    feature_groups : array-like of shape (n_features,), default=None
        Columns with the same label are tested as one block, and share a score and a p-value.
    discrete_features, n_neighbors, nan_policy, repeated_rows, n_jobs, Z, discrete_condition
        As in :func:`mutual_info_regression`.

    Returns
    -------
    scores, pvalues : ndarray of shape (n_features,)
        As a named tuple.

    See Also
    --------
    mutual_info_interval : Gives each score a confidence interval.
    transfer_entropy_test : Gives transfer entropy a p-value.

    References
    ----------
    R. D. Shah and J. Peters, "The hardness of conditional independence testing and the generalised
    covariance measure", Annals of Statistics 48, 2020.

    A. Kraskov, H. Stögbauer and P. Grassberger, "Estimating mutual information", Physical Review
    E 69, 2004.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_lnc import mutual_info_test
    >>> mutual_info_test(*load_iris(return_X_y=True)).pvalues < 1e-6
    array([ True,  True,  True,  True])
    """
    n_permutations = parameters.check_count(
        "n_permutations", n_permutations, 1, parameters.MAX_TRIALS
    )
    settings = read_method(n_neighbors, method, random_state, n_jobs)
    problem = Problem.read(
        X,
        y,
        settings,
        discrete_features=discrete_features,
        discrete_target=discrete_target,
        nan_policy=nan_policy,
        repeated_rows=repeated_rows,
        n_jobs=n_jobs,
        accept_many=True,
        condition=read_condition(Z, discrete_condition, nan_policy),
        groups=groups,
        ordered=ordered,
    )
    check_rows_correspond(X, True, Z=Z)
    members = read_feature_groups(feature_groups, len(problem.features))
    return scores_with_pvalues(problem, members, n_permutations, verbose)


def mutual_info_interval(
    X: Any,
    y: Any,
    *,
    confidence: float = 0.95,
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "raise",
    repeated_rows: str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    groups: Any = None,
    ordered: bool = False,
    Z: Any = None,
    discrete_condition: Any = "auto",
    feature_groups: Any = None,
) -> IntervalResult:
    """Give a confidence interval for each feature's mutual information with the target.

    The spread comes from splitting the rows into halves, which makes no copies. Where quarters
    score lower or higher than the whole, the estimate is still moving with the sample size, and
    the interval reaches further that way. For classes against classes, it also reaches down to
    what left-out rows confirm. No bound passes the entropy of a discrete side.

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        Several columns are one joint target.
    confidence : float, default=0.95
        The share of such intervals that should hold the true value.
    discrete_features, discrete_target, n_neighbors, method, nan_policy, repeated_rows, \
random_state, n_jobs, verbose
        As in :func:`mutual_info_test`.
    groups, ordered
        As in :func:`mutual_info_regression`. The halves then hold whole groups, or long stretches
        of a series.
    Z, discrete_condition, feature_groups
        As in :func:`mutual_info_test`. With these, or with several targets, the estimate rests on
        models and may miss what they do not follow. The interval is then one for that lower bound.

    Returns
    -------
    low, high : ndarray of shape (n_features,)
        As a named tuple. In nats, and never negative. A feature with too few rows gets 0 and
        infinity.

    See Also
    --------
    mutual_info_test : Gives each score a p-value.
    mutual_info_regression : Scores each feature against a numeric target.

    References
    ----------
    A. Kraskov, H. Stögbauer and P. Grassberger, "Estimating mutual information", Physical Review
    E 69, 2004.

    Examples
    --------
    >>> from sklearn_lnc import mutual_info_interval
    >>> from sklearn_lnc.datasets import make_relationship
    >>> X, y, truth = make_relationship("parabola", 1000, noise=1e-4, random_state=0)
    >>> low, high = mutual_info_interval(X, y)
    >>> bool(low[0] < truth < high[0])
    True
    """
    parameters.check_share("confidence", confidence)
    settings = read_method(n_neighbors, method, random_state, n_jobs)
    problem = Problem.read(
        X,
        y,
        settings,
        discrete_features=discrete_features,
        discrete_target=discrete_target,
        nan_policy=nan_policy,
        repeated_rows=repeated_rows,
        n_jobs=n_jobs,
        accept_many=True,
        condition=read_condition(Z, discrete_condition, nan_policy),
        groups=groups,
        ordered=ordered,
    )
    check_rows_correspond(X, True, Z=Z)
    members = read_feature_groups(feature_groups, len(problem.features))
    return IntervalResult(*scores_with_bounds(problem, members, confidence, verbose)[1:])
