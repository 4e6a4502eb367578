"""Drop-in replacements for scikit-learn's two mutual information scorers."""

from typing import Any

from scipy import sparse

from .._estimates.imitation import imitated_scores
from .._estimates.problem import Problem, read_method
from .._estimates.scales import check_scale, on_scale
from .._input import parameters
from .._input.alignment import check_rows_correspond
from .._input.reading import column_mask, read_condition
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
    repeated_rows: str = "auto",
    Z: Any = None,
    discrete_condition: Any = "auto",
    sample_weight: Any = None,
    groups: Any = None,
    ordered: bool = False,
    scale: str = "nats",
    verbose: int = 0,
) -> Floats:
    """Estimate the mutual information between each feature and a numeric target.

    Parameters
    ----------
    X : array-like, data frame, sparse matrix or lazy table of shape (n_samples, n_features)
        The features.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The target. Several columns, which may be sparse, count as one.
    discrete_features : "auto", bool or array-like, default="auto"
        The features that hold labels, as a mask, indices or column names. "auto" means all of
        a sparse matrix of whole numbers that recur, as counts do; other sparse values are numbers.
        Text, categorical and boolean columns always do.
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
        "lnc" corrects strong relationships and steadies weak ones, and "ksg" does neither.
        "sklearn" returns
        scikit-learn's own numbers for the same ``random_state``.
    nan_policy : {"raise", "omit", "level"}, default="raise"
        "omit" scores each feature on the rows where it and y are present; if those are few,
        what sampling error explains is taken off. "level" counts a gap in a feature as a
        value of its own. Both leave out the rows with a gap in y.
    repeated_rows : {"auto", "keep", "once"}, default="auto"
        "keep" uses the rows as given, and "once" counts equal rows once. "auto" counts them
        once only where the table shows that they are copies.
    Z : array-like or data frame of shape (n_samples,) or (n_samples, n_columns), default=None
        Confounders: each feature is scored for what it adds to them. The default method then
        takes three neighbours more. Its gaps are treated as those of a feature.
    discrete_condition : "auto", bool or array-like, default="auto"
        For Z what ``discrete_features`` is for X.
    sample_weight : array-like of shape (n_samples,), default=None
        The score is that of the population in which each row counts by its weight. Only their
        ratios matter, and 0 leaves a row out.
    groups : array-like of shape (n_samples,), default=None
        The unit of each row, such as its customer, as in ``GroupKFold``. The score is then what
        a feature tells about y in a unit that was not seen. Every row needs a label, and there
        must be two groups or more. Without groups, measurements that repeat exactly are taken
        for units; a group for each row says that the rows are independent.
    ordered : bool, default=False
        Whether the rows, or those of each group, are a time series. The score is then what a
        feature tells at a time far from those seen. A pandas index of times sets the order.
    scale : {"nats", "bits", "correlation", "normalized", "share"}, default="nats"
        "correlation" is sqrt(1 - exp(-2 MI)), the size of r for a normal pair. "normalized"
        divides that by the most that the two columns could share, so that a copy or a recoding
        scores 1, be it a rare flag. "share" is the share of the entropy of y, for classes only.
    verbose : int, default=0
        If not 0, show progress and the time left.

    Returns
    -------
    mi : ndarray of shape (n_features,)
        Never negative.

    See Also
    --------
    mutual_info_classif : The same for a target of classes.
    mutual_info_test : Gives each score a p-value.
    MutualInfoSelectorCV : Chooses features by what each adds.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    A. Kraskov, H. Stögbauer and P. Grassberger, "Estimating mutual information", Physical Review
    E 69, 2004.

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
    return _score(discrete_target=False, **locals())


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
    repeated_rows: str = "auto",
    Z: Any = None,
    discrete_condition: Any = "auto",
    sample_weight: Any = None,
    groups: Any = None,
    ordered: bool = False,
    scale: str = "nats",
    verbose: int = 0,
) -> Floats:
    """Estimate the mutual information between each feature and a class label.

    Numeric features use the estimator of Ross (2014), and discrete ones are counted. The default
    method takes the upward bias out of the counts, so that many labels alone earn no score.

    Parameters
    ----------
    X : array-like, data frame, sparse matrix or lazy table of shape (n_samples, n_features)
        The features.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The labels. Several columns, which may be sparse, count as one.
    discrete_features, n_neighbors, copy, random_state, n_jobs, method, nan_policy, repeated_rows
        As in :func:`mutual_info_regression`.
    Z, discrete_condition, sample_weight, groups, ordered, scale, verbose
        As in :func:`mutual_info_regression`.

    Returns
    -------
    mi : ndarray of shape (n_features,)
        Never negative.

    See Also
    --------
    mutual_info_regression : Scores each feature against a numeric target.
    mutual_info_test : Gives each score a p-value.
    MutualInfoSelectorCV : Chooses features by what each adds.

    References
    ----------
    B. C. Ross, "Mutual information between discrete and continuous data sets", PLoS ONE 9, 2014.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_lnc import mutual_info_classif
    >>> mutual_info_classif(*load_iris(return_X_y=True)) > 0.8
    array([False, False,  True,  True])
    """
    return _score(discrete_target=True, **locals())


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
    repeated_rows: str,
    Z: Any,
    discrete_condition: Any,
    sample_weight: Any,
    groups: Any,
    ordered: bool,
    scale: str,
    verbose: int,
) -> Floats:
    _check(X, discrete_features, copy, method, random_state)
    parameters.check_reading(nan_policy, repeated_rows)
    check_scale(scale, discrete_target)
    condition = read_condition(Z, discrete_condition, nan_policy)
    check_rows_correspond(X, True, Z=Z)
    if method == "sklearn":
        check_rows_correspond(X, y=y)
        _refuse_for_scikit_learn(
            nan_policy=nan_policy != "raise",
            repeated_rows=repeated_rows == "once",
            Z=Z is not None,
            sample_weight=sample_weight is not None,
            groups=groups is not None,
            ordered=ordered is not False,
        )
        k = read_method(n_neighbors, "ksg", None, n_jobs).k  # random_state is spent on noise
        return imitated_scores(
            X, y, k, discrete_features, discrete_target, random_state, n_jobs, scale
        )
    problem = Problem.read(
        X,
        y,
        read_method(n_neighbors, method, random_state, n_jobs),
        discrete_features=discrete_features,
        discrete_target=discrete_target,
        nan_policy=nan_policy,
        repeated_rows=repeated_rows,
        n_jobs=n_jobs,
        accept_many=True,
        condition=condition,
        sample_weight=sample_weight,
        groups=groups,
        ordered=ordered,
    )
    scores, weights = problem.scores(verbose)[0], problem.sampling.weights
    return on_scale(scores, scale, problem.features, problem.target, problem.method, weights)


def _check(X: Any, discrete_features: Any, copy: bool, method: str, random_state: Any) -> None:
    parameters.check_option("method", method, "lnc", "ksg", "sklearn")
    parameters.check_seed(random_state)
    if not parameters.is_flag(copy):
        raise parameters.reject("copy", copy, "True or False")
    is_declared = sparse.issparse(X) and not parameters.is_auto(discrete_features)
    if is_declared and not column_mask(discrete_features, X.shape[-1], None).all():
        raise ValueError(
            "Sparse matrix `X` can't have continuous features. Leave discrete_features at "
            "'auto', which reads fractions as numbers, or pass X.toarray()."
        )


def _refuse_for_scikit_learn(**is_used: bool) -> None:
    if names := [name for name in is_used if is_used[name]]:
        raise ValueError(
            f"method='sklearn' returns scikit-learn's own numbers, and it has no {names[0]}. "
            "Leave that out, or use method='lnc'."
        )
