"""How the rows were sampled: with what weights, in what groups, in what order."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats, Ints
from . import parameters
from .reading import read_table
from .table import Table


class Sampling(NamedTuple):
    n_rows: int
    weights: Floats | None = None  # the largest is 1
    groups: Ints | None = None  # numbered from 0, none skipped
    is_ordered: bool = False
    is_lagged: bool = False  # whether the columns hold each other's past
    has_own_groups: bool = False  # whether the user gave each row a group of its own

    @property
    def are_groups_known(self) -> bool:
        return self.groups is not None or self.has_own_groups

    @property
    def is_independent(self) -> bool:
        return self.groups is None and not self.is_ordered

    def take(self, rows: Ints | None) -> "Sampling":
        """Keep some rows. Equal weights, and groups of one row each, then become None."""
        if rows is None and self.weights is None and self.groups is None:
            return self
        rows = np.arange(self.n_rows) if rows is None else rows
        weights = groups = None
        if self.weights is not None and np.ptp(self.weights[rows]) > 0:
            # Rounded, so that no change of their scale can move a row across a threshold.
            weights = (self.weights[rows] / self.weights[rows].max()).astype(np.float32)
            weights = np.maximum(weights.astype(float), 1e-30)
        if self.groups is not None:
            labels, groups = np.unique(self.groups[rows], return_inverse=True)
            groups = groups if len(labels) < len(rows) else None
        has_own_groups = self.are_groups_known and groups is None
        return Sampling(len(rows), weights, groups, self.is_ordered, self.is_lagged, has_own_groups)


def read_sampling(n_rows: int, sample_weight: Any, groups: Any, ordered: Any) -> Sampling:
    if not parameters.is_flag(ordered):
        raise parameters.reject("ordered", ordered, "True or False")
    weights = None if sample_weight is None else _read_weights(sample_weight, n_rows)
    labels = None
    if groups is not None:
        labels = np.unique(
            _one_per_row(groups, "groups", n_rows, True).column(0).values, return_inverse=True
        )[1]
    sampling = Sampling(n_rows, weights, labels, bool(ordered))
    check_several_groups(sampling)
    return sampling


def with_groups_as_labels(condition: Table, groups: Any) -> Table:
    """Take a column of Z that equals ``groups`` for labels. A customer's number is no amount."""
    if groups is None or condition.is_sparse:
        return condition
    numbers = _one_per_row(groups, "groups", condition.n_rows, True).numbers()
    are_the_groups = (condition.numbers() == numbers).all(axis=1)
    return replace(condition, discrete=condition.discrete | are_the_groups)


def check_several_groups(sampling: Sampling) -> None:
    if sampling.groups is not None and not (sampling.groups.any() or sampling.is_ordered):
        raise ValueError(
            "All rows in use are in one group, so no two are independent. Leave groups out, and "
            "pass ordered=True if the rows are one time series."
        )


def _read_weights(data: Any, n_rows: int) -> Floats:
    table = _one_per_row(data, "sample_weight", n_rows, "auto")
    column = table.column(0)
    if column.labels is not None or column.values.dtype.kind not in "biuf":
        raise ValueError("sample_weight must hold numbers. Convert it.")
    weights = column.values.astype(float)
    if weights.min() < 0:
        raise ValueError(
            f"sample_weight is negative in row {weights.argmin()}. Pass 0 to leave a row out."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give some rows a weight above zero.")
    return weights


def _one_per_row(data: Any, title: str, n_rows: int, discrete: Any) -> Table:
    table = read_table(data, title, discrete=discrete, nan_policy="omit", accept_vector=True)
    if (table.n_rows, len(table)) != (n_rows, 1):
        raise ValueError(
            f"{title} has {table.n_rows} rows and {len(table)} column(s), and X has {n_rows} rows. "
            "Pass one value for each row."
        )
    if (gaps := np.isnan(table.numbers()[0])).any():
        raise ValueError(
            f"{title} is missing (NaN) in row {gaps.argmax()}. Fill it, or drop the row."
        )
    return table
