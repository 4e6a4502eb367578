"""Information between time series."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._columns.prepared import Columns
from .._estimates.feature_scores import FeatureScores, settle
from .._estimates.pairs.scores import Method
from .._estimates.problem import read_method
from .._estimates.related.temporal import Reach, lag_scores, on_steps, transfer_scores
from .._estimates.scales import check_scale, on_scale
from .._inference.nulls import Circular
from .._inference.pvalues import SignificanceResult, transfer_pvalues
from .._inference.row_order import warn_of_common_course
from .._input import parameters
from .._input.alignment import check_rows_correspond
from .._input.choices import read_feature_groups
from .._input.frames import as_native, frame_like, is_frame
from .._input.reading import check_same_length, read_condition, read_table, read_target
from .._input.sampling import read_sampling
from .._input.series import Timeline, check_reach, read_lags, read_timeline
from .._input.table import Table
from .._messages import join_names, warn
from .._parallel import count_workers, cut_for_workers, run_tasks
from .._regression.candidates import owners_of
from .._typing import Floats
from ..exceptions import AccuracyWarning

Result = TypeVar("Result")

_N_SHIFTS = 19  # a score that beats them all has a p-value of about 0.05
_TOO_SLOW = 0.2  # nats that chance may explain, which is as much as a correlation of 0.57


def lagged_mutual_info(
    X: Any,
    y: Any,
    lags: Any,
    *,
    scale: str = "nats",
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "omit",
    random_state: Any = None,
    n_jobs: int | None = None,
    groups: Any = None,
) -> Any:
    """Estimate I(X[t - lag, j]; y[t]) for each lag and feature.

    Each score is that of :func:`mutual_info_regression` with ``ordered=True``, on shifted rows.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples,) or (n_samples, n_features)
        The rows are evenly spaced steps. A pandas index of times puts them in order, and a time
        that it skips counts as a gap. A (unit, time) MultiIndex makes a panel.
    y : array-like of shape (n_samples,)
    lags : sequence of int
        In steps. At a positive lag X comes first, and at a negative lag y does.
    nan_policy : {"omit", "level", "raise"}, default="omit"
        Gaps are left out after the shift, so they do not move the alignment.
    groups : array-like of shape (n_samples,), default=None
        The unit of a panel, or the trial, of each row. No lag reaches across groups, and the rows
        of a group need not be adjacent.
    scale, discrete_features, n_neighbors, random_state, n_jobs
        As in :func:`mutual_info_regression`.
    discrete_target, method
        As in :func:`mutual_info_test`.

    Returns
    -------
    mi : ndarray or data frame of shape (n_lags, n_features)
        Never negative; a frame of X's kind if X is one, in pandas with the lags as its index.

    See Also
    --------
    transfer_entropy : What a feature's past adds to the target's own.

    References
    ----------
    A. Kraskov, H. Stögbauer and P. Grassberger, "Estimating mutual information", Physical Review
    E 69, 2004.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import lagged_mutual_info
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    >>> int(lagged_mutual_info(x, np.roll(x, 3) ** 2 + noise, range(6)).argmax())
    3
    """
    settings, lags = read_method(n_neighbors, method, random_state, n_jobs), read_lags(lags)
    reading = discrete_features, discrete_target, nan_policy, scale, groups
    features, target, timeline = _read(X, y, *reading)
    n_left = [check_reach("lag", abs(lag), timeline, settings.k) for lag in lags]
    batches = _map(lag_scores, features, n_jobs, settings, lags, timeline, *target.arrays)
    by_feature = FeatureScores.join(batches)
    found = FeatureScores._make(field.reshape(len(features), -1).T for field in by_feature)
    _warn_if_short(features, found.chance_level.max(axis=0))
    n_rows = np.minimum(n_left, target.count_present())[:, None]
    scores = settle(features, found, n_rows, settings)[0]
    scores = on_scale(scores, scale, features, target, settings)
    return frame_like(X, scores, lags) if is_frame(X := as_native(X)) else scores


def transfer_entropy(
    X: Any,
    y: Any,
    *,
    lag: int = 1,
    history: int = 1,
    scale: str = "nats",
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "omit",
    random_state: Any = None,
    n_jobs: int | None = None,
    Z: Any = None,
    source_history: int = 1,
    groups: Any = None,
    horizon: int = 1,
    condition_lag: int | None = None,
    feature_groups: Any = None,
) -> Floats:
    """Estimate what each feature's past adds to the target's own (Schreiber, 2000).

    That is I(X[t - lag, j]; y[t] | y[t - horizon] and earlier values of y).

    Parameters
    ----------
    X, y, groups
        As in :func:`lagged_mutual_info`.
    lag : int, default=1
        The steps by which a feature comes before the target.
    history : int, default=1
        The number of the target's own earlier values that are known. With too few, a feature
        that only echoes the target's past gets a score.
    Z : array-like or data frame of shape (n_samples,) or (n_samples, n_series), default=None
        Other series, whose past is known too.
    source_history : int, default=1
        The number of the feature's values that count together, from ``lag`` steps back.
    horizon : int, default=1
        The steps back at which the target's own past ends. For a forecast so many steps ahead,
        ``lag`` must be at least as large.
    condition_lag : int, default=None
        The steps back from which Z is taken, with as many values as a feature. 0 serves a calendar
        that is known in advance. None means ``lag``.
    feature_groups : array-like of shape (n_features,), default=None
        Columns with the same label are judged together, and share one result.
    scale, discrete_features, discrete_target, n_neighbors, method, nan_policy, random_state, n_jobs
        As in :func:`lagged_mutual_info`.

    Returns
    -------
    te : ndarray of shape (n_features,)
        Never negative.

    See Also
    --------
    transfer_entropy_test : Gives transfer entropy a p-value.
    lagged_mutual_info : Scores features at each lag.

    References
    ----------
    S. Frenzel and B. Pompe, "Partial mutual information for coupling analysis of multivariate time
    series", Physical Review Letters 99, 2007.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import transfer_entropy
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    >>> y = np.roll(x, 1) + 1e-3 * noise
    >>> transfer_entropy(x, y).round(), transfer_entropy(y, x).round()
    (array([7.]), array([0.]))
    """
    return _transfer(n_permutations=0, **locals()).scores


def transfer_entropy_test(
    X: Any,
    y: Any,
    *,
    n_permutations: int = 999,
    lag: int = 1,
    history: int = 1,
    scale: str = "nats",
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "omit",
    random_state: Any = None,
    n_jobs: int | None = None,
    Z: Any = None,
    source_history: int = 1,
    groups: Any = None,
    horizon: int = 1,
    condition_lag: int | None = None,
    feature_groups: Any = None,
) -> SignificanceResult:
    """Estimate each feature's transfer entropy, and test whether it is more than 0.

    This is :func:`mutual_info_test` with ``ordered=True``, given the past of y and of Z.

    Parameters
    ----------
    n_permutations : int, default=999
        As in :func:`mutual_info_test`.
    X, y, lag, history, scale, discrete_features, discrete_target, n_neighbors, method, nan_policy
        As in :func:`transfer_entropy`.
    random_state, n_jobs, Z, source_history, groups, horizon, condition_lag, feature_groups
        As in :func:`transfer_entropy`.

    Returns
    -------
    scores, pvalues : ndarray of shape (n_features,)
        As a named tuple.

    See Also
    --------
    transfer_entropy : What a feature's past adds to the target's own.
    mutual_info_test : Gives each score a p-value.

    References
    ----------
    R. D. Shah and J. Peters, "The hardness of conditional independence testing and the generalised
    covariance measure", Annals of Statistics 48, 2020.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import transfer_entropy_test
    >>> x, other, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> transfer_entropy_test(np.c_[x, other], np.roll(x, 1) + noise).pvalues < 0.001
    array([ True, False])
    """
    parameters.check_count("n_permutations", n_permutations, 1, parameters.MAX_TRIALS)
    return _transfer(**locals())


def lagged_scores_by_chance(X: Any, y: Any, scale: str, **options: Any) -> Floats:
    """Return each feature's highest score against copies of y that were shifted far in time.

    ``options`` are those of ``lagged_mutual_info``, which must have accepted them.
    """
    options = (lagged_mutual_info.__kwdefaults__ or {}) | options
    names = "n_neighbors", "method", "random_state", "n_jobs"
    settings = read_method(*(options[name] for name in names))
    reading = ("discrete_features", "discrete_target", "nan_policy", "groups")
    features, target, timeline = _read(X, y, scale=scale, **{key: options[key] for key in reading})
    null, rng = Circular(timeline.units).for_a_tail(), np.random.default_rng(settings.seed)
    highest = np.zeros(len(features))
    for steps in null.draw(rng, _N_SHIFTS):
        shifted = target.take_rows(steps).arrays
        batches = _map(
            lag_scores, features, options["n_jobs"], settings, np.zeros(1, int), timeline, *shifted
        )
        highest = np.maximum(highest, FeatureScores.join(batches).values)
    return on_scale(highest, scale, features, target, settings)


def _transfer(X: Any, y: Any, Z: Any, n_permutations: int, **options: Any) -> SignificanceResult:
    n_jobs, scale, nan_policy = options["n_jobs"], options["scale"], options["nan_policy"]
    settings = read_method(
        options["n_neighbors"], options["method"], options["random_state"], n_jobs
    )
    reach = _read_reach(options)
    reading = options["discrete_features"], options["discrete_target"], nan_policy, scale
    features, series, timeline = _read(X, y, *reading, options["groups"])
    if (others := read_condition(Z, "auto", nan_policy)) is not None:
        check_same_length(features.n_rows, others)
        check_rows_correspond(X, True, Z=Z)
        series = Columns.join([series, on_steps(others, timeline)])
    n_rows = min(
        check_reach("lag", reach.lag + reach.source_history - 1, timeline, settings.k),
        check_reach(
            "history" if reach.horizon == 1 else "horizon",
            reach.target_lags[-1],
            timeline,
            settings.k,
        ),
        check_reach(
            "condition_lag", reach.condition_lags[-1] * (others is not None), timeline, settings.k
        ),
        series.count_present()[0],
    )
    members = read_feature_groups(options["feature_groups"], len(features))
    parameters.check_dimension(max(map(len, members)))
    sources, owners = [features[np.array(group)] for group in members], owners_of(members)

    def over_sources(task: Callable[..., Result], *arguments: Any) -> list[Result]:
        parts = cut_for_workers(len(sources), len(sources), count_workers(n_jobs))
        shared = settings, *arguments, reach, timeline, *series.arrays
        tasks = ((sources[part], *shared) for part in parts)
        return list(run_tasks(task, tasks, n_jobs if len(parts) > 1 else 1))

    found = FeatureScores.join(over_sources(transfer_scores)).take(owners)
    _warn_if_short(features, found.chance_level)
    pvalues: Floats = np.ones(len(features))
    if n_permutations:
        batches = over_sources(transfer_pvalues, n_permutations)
        pvalues, warnings = (np.concatenate(each)[owners] for each in zip(*batches))
        found.warnings[warnings != ""] = warnings[warnings != ""]
        warn_of_common_course(features, series, timeline)
    scores, too_few = settle(features, found, n_rows, settings)
    scores = on_scale(scores, scale, features, series[0], settings)
    return SignificanceResult(scores, np.where(too_few, 1, pvalues))


def _read_reach(options: dict[str, Any]) -> Reach:
    lag = condition_lag = parameters.check_count("lag", options["lag"], 0)
    if options["condition_lag"] is not None:
        condition_lag = parameters.check_count("condition_lag", options["condition_lag"], 0)
    history, source_history = (
        parameters.check_count(name, options[name], 1, parameters.MAX_DIMENSIONS)
        for name in ("history", "source_history")
    )
    horizon = parameters.check_count("horizon", options["horizon"], 1)
    return Reach(lag, history, source_history, horizon, condition_lag)


def _read(
    X: Any,
    y: Any,
    discrete_features: Any,
    discrete_target: Any,
    nan_policy: str,
    scale: str,
    groups: Any,
) -> tuple[Table, Columns, Timeline]:
    parameters.check_option("discrete_target", discrete_target, "auto", True, False)
    features = read_table(X, discrete=discrete_features, nan_policy=nan_policy, accept_vector=True)
    target = read_target(y, features.n_rows, discrete=discrete_target, nan_policy=nan_policy)
    check_scale(scale, target.discrete[0])
    labels = read_sampling(features.n_rows, None, groups, True).groups
    timeline = read_timeline(X, y, labels, features.n_rows)
    check_rows_correspond(X, y=y, groups=groups)
    if not (column := on_steps(target, timeline)).count_present()[0]:
        raise ValueError("y has only gaps. Pass a target with values.")
    return features, column, timeline


def _map(
    task: Callable[..., Result], features: Table, n_jobs: Any, method: Method, *shared: Any
) -> list[Result]:
    n_workers = count_workers(n_jobs)
    batches = features.batches(n_workers, cells=features.n_rows * len(features))
    tasks = ((features[batch], method, *shared) for batch in batches)
    return list(run_tasks(task, tasks, n_jobs if len(batches) > 1 else 1))


def _warn_if_short(features: Table, chance_level: Floats) -> None:
    if names := [features.label(j) for j in np.flatnonzero(chance_level > _TOO_SLOW)]:
        warn(
            f"y and {join_names(names)} change so slowly that few rows are unrelated, so the score "
            "is very uncertain. Take out trends and seasons, or supply a longer series.",
            AccuracyWarning,
        )
