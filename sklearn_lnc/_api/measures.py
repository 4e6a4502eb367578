"""Entropy and conditional mutual information."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._columns.joint import (
    drop_constants,
    usable_rows,
    warn_if_too_many_dimensions,
    warn_if_too_wide,
)
from .._columns.prepared import Columns
from .._estimates.blocks.joint import joint_estimate
from .._estimates.blocks.neighbours import NeighbourEstimator
from .._estimates.blocks.total import joint_entropy
from .._estimates.conditions.conditional import conditional_estimate
from .._estimates.measures import information
from .._estimates.pairs.scores import Method
from .._estimates.problem import read_method
from .._input import parameters
from .._input.alignment import check_rows_correspond
from .._input.reading import (
    check_same_length,
    read_classes,
    read_condition,
    read_table,
    with_classes_found,
)
from .._input.table import Table
from .._messages import warn
from .._parallel import count_workers
from .._typing import Mask
from ..exceptions import AccuracyWarning


def entropy(
    X: Any,
    *,
    n_neighbors: int | str = "auto",
    discrete_features: Any = "auto",
    method: str = "lnc",
    nan_policy: str = "raise",
    repeated_rows: str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
    Z: Any = None,
    discrete_condition: Any = "auto",
) -> float:
    """Estimate the joint entropy of the columns of X, or what is left of it once Z is known.

    Numeric columns add differential entropy, which depends on their unit and may be negative.
    A rounded value stands for its whole cell, so integers get their ordinary entropy. A column of
    up to 20 values that repeat is counted, unless ``discrete_features`` says that it is numeric.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples,) or (n_samples, n_features)
    n_neighbors : int or "auto", default="auto"
        "auto" is the number of columns plus 3.
    method : {"lnc", "ksg"}, default="lnc"
        "lnc" corrects thin structure, chains many columns, and allows for labels that were not
        seen (Chao and Shen, 2003). "ksg" takes neighbours in all columns, and counts labels.
    Z, discrete_condition
        As in :func:`conditional_mutual_info`. The result is H(X) - I(X; Z).
    discrete_features, nan_policy, repeated_rows, random_state, n_jobs
        As in :class:`LNCMutualInfo`.

    Returns
    -------
    entropy : float
        In nats.

    See Also
    --------
    LNCMutualInfo : The default estimate for a set of columns.

    References
    ----------
    L. F. Kozachenko and N. N. Leonenko, "Sample estimate of the entropy of a random vector",
    Problems of Information Transmission 23, 1987.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import entropy
    >>> round(entropy(np.random.default_rng(0).normal(size=20_000)), 1)
    1.4
    """
    table = read_classes(X, "X", discrete_features, nan_policy)
    parameters.check_reading(nan_policy, repeated_rows)
    check_rows_correspond(X, Z=Z)
    tables = [table]
    if (condition := read_condition(Z, discrete_condition, nan_policy)) is not None:
        check_same_length(table.n_rows, condition)
        tables.append(
            with_classes_found(condition) if parameters.is_auto(discrete_condition) else condition
        )
    joint, settings = _join(tables, n_neighbors, method, repeated_rows, random_state, n_jobs)
    columns, own = Columns.of(joint), slice(len(table))
    gaps = np.isnan(replace(joint[own], gaps_are_levels=False).numbers())
    if settings.corrected:
        warn_if_too_wide(columns[own].n_numeric, columns.n_rows, "an upper bound")
    else:
        warn_if_too_many_dimensions(columns[own].n_numeric, columns.n_rows)
    _warn_of_point_masses(columns[own], gaps, table)
    varies = columns[own].levels.max(axis=1) > 0
    estimator = NeighbourEstimator(settings, parameters.is_auto(n_neighbors))
    whole = joint_entropy(columns[own][varies], gaps[varies], estimator, repeated_rows != "once")
    if condition is None:
        return whole
    left = whole - max(_between(*drop_constants(columns, list(map(len, tables))), estimator), 0)
    return max(left, 0.0) if table.discrete.all() else left


def _between(columns: Columns, groups: list[list[int]], estimator: NeighbourEstimator) -> float:
    if estimator.method.corrected:
        warn_if_too_wide(len(columns), columns.n_rows, "an upper bound")
        return joint_estimate(columns[groups[0]], columns[groups[1]], estimator).value
    warn_if_too_many_dimensions(columns.n_numeric, columns.n_rows)
    return information(columns, estimator.method, groups)


def _warn_of_point_masses(columns: Columns, gaps: Mask, table: Table) -> None:
    for j in np.flatnonzero(~columns.discrete):
        counts = np.bincount(columns.levels[j, ~gaps[j]], minlength=1)
        if (
            counts.max() > max(0.05 * columns.n_rows, 10)
            and np.sum(counts == 1) > columns.n_rows / 10
        ):
            warn(
                f"There is a point mass among continuous values in {table.label(j)}, so its "
                "entropy has no finite value and this one is arbitrary. Round it, or split it.",
                AccuracyWarning,
            )


def conditional_mutual_info(
    X: Any,
    y: Any,
    Z: Any,
    *,
    n_neighbors: int | str = "auto",
    discrete_features: Any = "auto",
    discrete_target: bool | str = "auto",
    discrete_condition: Any = "auto",
    method: str = "lnc",
    nan_policy: str = "raise",
    repeated_rows: str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
) -> float:
    """Estimate I(X; y | Z): what X tells about y once Z is known.

    Parameters
    ----------
    X, y, Z : array-like or data frame of shape (n_samples,) or (n_samples, n_columns)
        Each counts as one variable.
    n_neighbors : int or "auto", default="auto"
        "auto" is the number of columns in all three, or in their summaries, plus 3.
    discrete_condition : "auto", bool or array-like, default="auto"
        For Z what ``discrete_features`` is for X.
    method : {"lnc", "ksg"}, default="lnc"
        "lnc" corrects thin structure, and summarises wide blocks and small groups. "ksg" is the
        estimator of Frenzel and Pompe (2007) on all columns.
    discrete_features, discrete_target, nan_policy, repeated_rows, random_state, n_jobs
        As in :class:`LNCMutualInfo`.

    Returns
    -------
    mi : float
        In nats. It is not clipped, and may fall a little below zero.

    See Also
    --------
    mutual_info_test : Gives each score a p-value.
    LNCMutualInfo : The default estimate for a set of columns.

    References
    ----------
    S. Frenzel and B. Pompe, "Partial mutual information for coupling analysis of multivariate time
    series", Physical Review Letters 99, 2007.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import conditional_mutual_info
    >>> z, a, b = np.random.default_rng(0).normal(size=(3, 2000))
    >>> abs(conditional_mutual_info(z + 1e-4 * a, z**2 + 1e-4 * b, z)) < 0.1
    True
    """
    parameters.check_option("discrete_target", discrete_target, "auto", True, False)
    tables = [
        read_table(X, discrete=discrete_features, nan_policy=nan_policy, accept_vector=True),
        read_classes(y, "y", discrete_target, nan_policy),
        read_table(Z, "Z", discrete=discrete_condition, nan_policy=nan_policy, accept_vector=True),
    ]
    check_rows_correspond(X, y=y, Z=Z)
    for table in tables[1:]:
        check_same_length(tables[0].n_rows, table)
    parameters.check_reading(nan_policy, repeated_rows)
    table, settings = _join(tables, n_neighbors, method, repeated_rows, random_state, n_jobs)
    columns, (*groups, condition) = drop_constants(Columns.of(table), list(map(len, tables)))
    if method == "ksg":
        warn_if_too_many_dimensions(columns.n_numeric, columns.n_rows)
        return information(columns, settings, groups, condition)
    x, y, z = (columns[group] for group in (*groups, condition))
    return _given(x, y, z, NeighbourEstimator(settings, parameters.is_auto(n_neighbors)))


def _given(x: Columns, y: Columns, z: Columns, estimator: NeighbourEstimator) -> float:
    warn_if_too_wide(
        len(x) + len(y) + len(z), x.n_rows, "a lower bound, unless what is missed lies in Z"
    )
    estimate = conditional_estimate(x, y, z, estimator)
    if estimate.warning:
        warn(estimate.warning, AccuracyWarning)
    return estimate.value


def _join(
    tables: list[Table],
    n_neighbors: Any,
    method: str,
    repeated_rows: str,
    random_state: Any,
    n_jobs: int | None,
) -> tuple[Table, Method]:
    rows = usable_rows(tables, repeated_rows)
    table = Table.join([each.take_rows(rows) for each in tables])
    table = replace(table, names=tables[0].names) if len(tables) == 1 else table
    k = parameters.fit_neighbors(n_neighbors, len(table), len(rows), table.discrete.all())
    settings = read_method(k, method, random_state, n_jobs)
    return table, replace(settings, n_threads=count_workers(n_jobs))
