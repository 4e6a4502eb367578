"""The mutual information of every pair of columns."""

from typing import Any

import numpy as np

from .._columns.copies import rows_to_keep
from .._columns.prepared import Columns
from .._columns.repeats import Repeats
from .._columns.signs_of_units import warn_if_rows_come_in_units
from .._estimates.matrix import all_pairs
from .._estimates.pairs.scores import Method
from .._estimates.problem import read_method
from .._estimates.scales import check_scale, in_units, normalized, own_information
from .._input import parameters
from .._input.alignment import check_rows_correspond
from .._input.frames import as_native, frame_like, is_frame
from .._input.reading import read_table
from .._input.sampling import Sampling, read_sampling
from .._input.series import put_in_time_order
from .._input.table import Table


def mutual_info_matrix(
    X: Any,
    *,
    min_samples: int = 10,
    scale: str = "nats",
    discrete_features: Any = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "omit",
    repeated_rows: str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    groups: Any = None,
    ordered: bool = False,
) -> Any:
    """Score every pair of columns on the rows where both are present, like ``DataFrame.corr``.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_features)
        Columns may be of any mix of types. One with a different label in every row scores 0.
    min_samples : int, default=10
        A pair with fewer complete rows, or with no more than ``n_neighbors``, gets NaN.
    scale : {"nats", "bits", "correlation", "normalized"}, default="nats"
        As in :func:`mutual_info_regression`. "normalized" runs from 0 to 1 for all kinds of column.
    nan_policy : {"omit", "level", "raise"}, default="omit"
        "level" counts a gap as a value of its own.
    discrete_features, n_neighbors, method, repeated_rows, random_state, n_jobs, verbose
        As in :func:`mutual_info_test`.
    groups, ordered
        As in :func:`mutual_info_regression`.

    Returns
    -------
    matrix : ndarray or data frame of shape (n_features, n_features)
        Symmetric and never negative; a frame of X's kind if X is one. The diagonal scores each
        column against itself, and is 1 on the last two scales.

    See Also
    --------
    find_relationships : Lists and describes the strongest pairs.
    RedundancyThreshold : Drops columns that repeat others.
    find_synergies : Finds columns that are related only in threes.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_lnc import mutual_info_matrix
    >>> matrix = mutual_info_matrix(load_iris().data, scale="correlation")
    >>> matrix.shape, bool(matrix[2, 3] > 0.9)
    ((4, 4), True)
    """
    parameters.check_count("min_samples", min_samples)
    check_scale(scale, has_classes=False)
    settings = read_method(n_neighbors, method, random_state, n_jobs)
    _, columns, sampling = read_for_pairs(
        X, settings, discrete_features, nan_policy, repeated_rows, groups, ordered
    )
    scores = all_pairs(columns, sampling, settings, min_samples, n_jobs, verbose)
    if scale == "normalized":
        ceilings = own_information(columns, settings)
        matrix = normalized(scores, np.minimum.outer(ceilings, ceilings))
    else:
        matrix = in_units(scores, scale)
    if scale in ("correlation", "normalized"):
        np.fill_diagonal(matrix, np.where(np.isnan(matrix.diagonal()), np.nan, 1))
    return frame_like(X, matrix) if is_frame(X := as_native(X)) else matrix


def read_for_pairs(
    X: Any,
    method: Method,
    discrete_features: Any,
    nan_policy: str,
    repeated_rows: str,
    groups: Any,
    ordered: Any,
) -> tuple[Table, Columns, Sampling]:
    """Read a table whose pairs are to be scored, in time order and without copied rows."""
    parameters.check_reading(nan_policy, repeated_rows)
    table = read_table(X, discrete=discrete_features, nan_policy=nan_policy)
    sampling = read_sampling(table.n_rows, None, groups, ordered)
    check_rows_correspond(X, groups=groups)
    (table,), sampling = put_in_time_order(X, None, [table], sampling)
    kept = rows_to_keep([table], repeated_rows, sampling=sampling.take(None))
    table = table if kept is None else table.take_rows(kept)
    columns, sampling = Columns.of(table), sampling.take(kept)
    if sampling.is_independent and not sampling.has_own_groups and method.corrected:
        warn_if_rows_come_in_units([table], [Repeats.of(columns).weights > 0])
    return table, columns, sampling
