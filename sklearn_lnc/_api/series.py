"""Information between time series."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._estimates.given import warn_of_doubts
from .._estimates.lags import lag_scores, on_steps, transfer_scores
from .._estimates.pairs import Method
from .._estimates.problem import read_method, settle_scores
from .._estimates.scales import check_scale, on_scale
from .._input import parameters
from .._input.frames import as_native, frame_like, is_frame
from .._input.reading import read_table, read_target
from .._input.series import check_reach, read_lags, read_steps
from .._input.table import Table
from .._messages import join_names, warn
from .._parallel import count_workers, run_tasks
from .._typing import Floats, Ints
from ..exceptions import AccuracyWarning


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
) -> Any:
    """Estimate I(X[t - lag, j]; y[t]) for each lag and feature.

    Rows that are merely close in time are never each other's neighbours.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples,) or (n_samples, n_features)
        The rows are evenly spaced steps. A time that a pandas index skips counts as a gap.
    y : array-like of shape (n_samples,)
    lags : sequence of int
        In steps. At a positive lag X comes first, and at a negative lag y does.
    nan_policy : {"omit", "level", "raise"}, default="omit"
        Gaps are left out after the shift, so they do not move the alignment.
    scale, discrete_features, n_neighbors, random_state, n_jobs
        As in :func:`mutual_info_regression`.
    discrete_target, method
        As in :func:`mutual_info_test`.

    Returns
    -------
    mi : ndarray or data frame of shape (n_lags, n_features)
        Never negative; a frame of X's kind if X is one, in pandas with the lags as its index.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import lagged_mutual_info
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    >>> int(lagged_mutual_info(x, np.roll(x, 3) ** 2 + noise, range(6)).argmax())
    3
    """
    settings, lags = read_method(n_neighbors, method, random_state, n_jobs), read_lags(lags)
    features, target, steps = _read(X, y, discrete_features, discrete_target, nan_policy, scale)
    check_reach("lag", int(np.abs(lags).max()), target.n_rows, settings.k)
    scores, sizes, is_short = _map(
        lag_scores, features, n_jobs, settings, lags, steps, *target.arrays
    )
    _warn_if_short(features, is_short[0])
    n_rows = np.minimum(target.n_rows - np.abs(lags), target.count_present())[:, None]
    scores = on_scale(
        settle_scores(features, scores, sizes, n_rows, settings)[0], scale, target.levels[0]
    )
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
) -> Floats:
    """Estimate what each feature's past adds to the target's own (Schreiber, 2000).

    That is I(X[t - lag, j]; y[t] | y[t - 1], ..., y[t - history]).

    Parameters
    ----------
    X, y
        As in :func:`lagged_mutual_info`.
    lag : int, default=1
        The steps by which a feature comes before the target.
    history : int, default=1
        The number of the target's own earlier values that are known. With too few, a feature
        that only echoes the target's past gets a score.
    scale, discrete_features, discrete_target, n_neighbors, method, nan_policy, random_state, n_jobs
        As in :func:`lagged_mutual_info`.

    Returns
    -------
    te : ndarray of shape (n_features,)
        Never negative.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import transfer_entropy
    >>> x, noise = np.random.default_rng(0).normal(size=(2, 2000))
    >>> y = np.roll(x, 1) + 1e-3 * noise
    >>> transfer_entropy(x, y).round(), transfer_entropy(y, x).round()
    (array([7.]), array([0.]))
    """
    settings = read_method(n_neighbors, method, random_state, n_jobs)
    lag = parameters.check_count("lag", lag, 0)
    history = parameters.check_count("history", history, 1, parameters.MAX_DIMENSIONS)
    features, target, steps = _read(X, y, discrete_features, discrete_target, nan_policy, scale)
    check_reach("lag", lag, target.n_rows, settings.k)
    check_reach("history", history, target.n_rows, settings.k)
    shared = settings, lag, history, steps, *target.arrays
    scores, sizes, is_short, doubts = _map(transfer_scores, features, n_jobs, *shared)
    _warn_if_short(features, is_short)
    warn_of_doubts(features, doubts)
    n_rows = min(target.n_rows - max(lag, history), target.count_present()[0])
    return on_scale(
        settle_scores(features, scores, sizes, n_rows, settings)[0], scale, target.levels[0]
    )


def _read(
    X: Any, y: Any, discrete_features: Any, discrete_target: Any, nan_policy: str, scale: str
) -> tuple[Table, Columns, Ints]:
    parameters.check_option("discrete_target", discrete_target, "auto", True, False)
    features = read_table(X, discrete=discrete_features, nan_policy=nan_policy, accept_vector=True)
    target = read_target(y, features.n_rows, discrete=discrete_target, nan_policy=nan_policy)
    check_scale(scale, target.discrete[0])
    steps = read_steps(X, y, features.n_rows)
    if not (column := on_steps(target, steps)).count_present()[0]:
        raise ValueError("y has only gaps. Pass a target with values.")
    return features, column, steps


def _map(
    task: Callable[..., Floats], features: Table, n_jobs: Any, method: Method, *shared: Any
) -> Floats:
    n_workers = count_workers(n_jobs)
    batches = features.batches(n_workers, cells=features.n_rows * len(features))
    tasks = ((features[batch], method, *shared) for batch in batches)
    return np.concatenate(list(run_tasks(task, tasks, n_jobs if len(batches) > 1 else 1)), axis=-1)


def _warn_if_short(features: Table, is_short: Floats) -> None:
    if names := [features.label(j) for j in np.flatnonzero(is_short)]:
        warn(
            f"y and {join_names(names)} change so slowly that few rows are unrelated, so the score "
            "may be too high. Take out trends and seasons, or supply a longer series.",
            AccuracyWarning,
        )
