"""Drop-in replacements for scikit-learn's two mutual information scorers."""

from typing import Any

import numpy as np

from .._columns.jitter import scale_and_jitter
from .._estimates.problem import Problem, read_method, read_tables
from .._formulas.scikit_learn import scikit_learn_score
from .._input import parameters
from .._parallel import run_tasks
from .._typing import Floats


def mutual_info_regression(
    X: Any,
    y: Any,
    *,
    discrete_features: Any = "auto",
    n_neighbors: int = 3,
    copy: bool = True,
    random_state: Any = None,
    n_jobs: int | None = None,
    method: str = "lnc",
    nan_policy: str = "raise",
) -> Floats:
    """Estimate the mutual information between each feature and a numeric target.

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
        The features.
    y : array-like of shape (n_samples,)
        The target.
    discrete_features : "auto", bool or array-like, default="auto"
        The features that hold labels, as a mask, indices or column names. "auto" means all of
        a sparse matrix. Text, categorical and boolean columns always do.
    n_neighbors : int, default=3
        More neighbours give steadier scores, and miss finer detail.
    copy : bool, default=True
        Accepted for scikit-learn's sake. X is never changed.
    random_state : int, random generator or None, default=None
        Seeds the spreading of tied values. None gives the same result every time, except
        with ``method="sklearn"``.
    n_jobs : int, default=None
        The number of joblib workers, threads by default. It does not change the result.
    method : {"lnc", "ksg", "sklearn"}, default="lnc"
        "lnc" corrects strong relationships, and "ksg" does not. "sklearn" returns
        scikit-learn's own numbers for the same ``random_state``.
    nan_policy : {"raise", "omit"}, default="raise"
        "omit" scores each feature on the rows where it and y are present. A feature left with
        fewer than 20 rows, and fewer than half, scores 0 with a warning.

    Returns
    -------
    mi : ndarray of shape (n_features,)
        In nats, and never negative.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import mutual_info_regression
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(size=2000)
    >>> X = y[:, None] + [1e-3, 1e-6] * rng.normal(size=(2000, 2))
    >>> mutual_info_regression(X, y).round()
    array([ 7., 14.])
    """
    return _score(
        X, y, False, discrete_features, n_neighbors, copy, random_state, n_jobs, method, nan_policy
    )


def mutual_info_classif(
    X: Any,
    y: Any,
    *,
    discrete_features: Any = "auto",
    n_neighbors: int = 3,
    copy: bool = True,
    random_state: Any = None,
    n_jobs: int | None = None,
    method: str = "lnc",
    nan_policy: str = "raise",
) -> Floats:
    """Estimate the mutual information between each feature and a class label.

    Numeric features use the estimator of Ross (2014), and discrete ones are counted. A score
    cannot pass the entropy of the classes, so there is no ceiling to correct, and "lnc" equals
    "ksg".

    Parameters
    ----------
    X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
        The features.
    y : array-like of shape (n_samples,)
        The labels.
    discrete_features, n_neighbors, copy, random_state, n_jobs, method, nan_policy
        As in :func:`mutual_info_regression`.

    Returns
    -------
    mi : ndarray of shape (n_features,)
        In nats, and never negative.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_lnc import mutual_info_classif
    >>> mutual_info_classif(*load_iris(return_X_y=True)) > 0.8
    array([False, False,  True,  True])
    """
    return _score(
        X, y, True, discrete_features, n_neighbors, copy, random_state, n_jobs, method, nan_policy
    )


def _score(
    X: Any,
    y: Any,
    discrete_target: bool,
    discrete_features: Any,
    n_neighbors: int,
    copy: bool,
    random_state: Any,
    n_jobs: int | None,
    method: str,
    nan_policy: str,
) -> Floats:
    parameters.check_option("method", method, "lnc", "ksg", "sklearn")
    parameters.check_seed(random_state)
    if not parameters.is_flag(copy):
        raise parameters.reject("copy", copy, "True or False")
    imitate = method == "sklearn"
    if imitate and nan_policy == "omit":
        raise ValueError("scikit-learn has no scores for tables with gaps. Use method='lnc'.")
    if imitate:
        settings = read_method(n_neighbors, "ksg", None, n_jobs)  # random_state is spent on noise
    else:
        settings = read_method(n_neighbors, method, random_state, n_jobs)
    features, target = read_tables(X, y, settings.k, discrete_features, discrete_target, nan_policy)
    if features.is_sparse and not features.discrete.all():
        raise ValueError(
            "Sparse matrix `X` can't have continuous features. Pass X.toarray(), or leave "
            "discrete_features at 'auto'."
        )
    if not imitate:
        return Problem(features, target, settings, n_jobs).scores()[0]
    columns, values = scale_and_jitter(features, target, random_state)
    tasks = (
        (x, values, (bool(discrete), discrete_target), settings.k)
        for x, discrete in zip(columns, features.discrete)
    )
    return np.maximum(list(run_tasks(scikit_learn_score, tasks, n_jobs)), 0.0)
