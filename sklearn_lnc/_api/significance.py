"""Permutation p-values and confidence intervals for feature scores."""

from typing import Any

from .._estimates.problem import Problem, read_method
from .._inference.interval import scores_with_bounds
from .._inference.pvalues import scores_with_pvalues
from .._input import parameters
from .._input.reading import read_condition
from .._typing import Floats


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
) -> tuple[Floats, Floats]:
    """Score each feature, and test it against shuffles of the target.

    It serves as the ``score_func`` of ``SelectFdr`` and ``SelectFpr``. A feature's test ends once
    ten shuffles have beaten it, which keeps the p-value exact (Besag and Clifford, 1991).
    With ``Z``, ``ordered`` or ``groups``, the null keeps what they describe, the p-value is
    approximate, and it also draws on smooth statistics that see more than the score does.

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    n_permutations : int, default=999
        The most shuffles for one feature. The smallest p-value is 1 / (n_permutations + 1).
    discrete_target : "auto" or bool, default="auto"
        "auto" takes labels for classes, and also numbers with up to 20 distinct values.
    method : {"lnc", "ksg"}, default="lnc"
        Whether strong relationships are corrected.
    random_state : int, random generator or None, default=None
        Seeds the shuffles. None gives the same result every time.
    verbose : int, default=0
        If not 0, show progress and the time left.
    ordered : bool, default=False
        Whether the rows are a time series. The null then keeps each column's own memory.
    groups : array-like of shape (n_samples,), default=None
        A label for each row, as in ``GroupKFold``. Rows of one group are not independent.
    discrete_features, n_neighbors, nan_policy, repeated_rows, n_jobs, Z, discrete_condition
        As in :func:`mutual_info_regression`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
    pvalues : ndarray of shape (n_features,)

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_lnc import mutual_info_test
    >>> mutual_info_test(*load_iris(return_X_y=True))[1]
    array([0.001, 0.001, 0.001, 0.001])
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
        condition=read_condition(Z, discrete_condition, nan_policy),
        groups=groups,
        ordered=ordered,
    )
    return scores_with_pvalues(problem, n_permutations, verbose)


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
) -> tuple[Floats, Floats]:
    """Give a confidence interval for each feature's mutual information with the target.

    The spread comes from splitting the rows into halves, which makes no copies. Where quarters
    score lower or higher than the whole, the estimate is still moving with the sample size, and
    the interval reaches further that way. For classes against classes, it also reaches down to
    what left-out rows confirm. No bound passes the entropy of a discrete side.

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
    y : array-like of shape (n_samples,)
    confidence : float, default=0.95
        The share of such intervals that should hold the true value.
    discrete_features, discrete_target, n_neighbors, method, nan_policy, repeated_rows, \
random_state, n_jobs, verbose
        As in :func:`mutual_info_test`.

    Returns
    -------
    low, high : ndarray of shape (n_features,)
        In nats, and never negative. A feature with too few rows gets 0 and infinity.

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
    )
    return scores_with_bounds(problem, confidence, verbose)[1:]
