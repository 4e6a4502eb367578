"""Features that the user forces in, or ties together."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from .._messages import join_names
from .parameters import is_flag, reject
from .table import Table


def read_include(include: Any, features: Table) -> list[int]:
    """Return the indices of the named columns, in the order given."""
    if include is None:
        return []
    is_one = isinstance(include, str) or not isinstance(include, Iterable)
    items = (
        [include]
        if is_one
        else list(include.to_pylist() if hasattr(include, "to_pylist") else include)
    )
    n, names = len(features), list(features.names or ())
    if items and all(map(is_flag, items)):
        if len(items) != n:
            raise reject("include", include, f"indices, names, or a mask of {n} columns")
        return np.flatnonzero(items).tolist()

    def find(item: Any) -> int | None:
        if isinstance(item, Integral):
            return int(item) % n if -n <= int(item) < n else None
        return names.index(item) if item in names else None

    if unknown := [repr(item) for item in items if find(item) is None]:
        remedy = "their names, or indices" if names else "indices, as X has no column names,"
        raise ValueError(
            f"include lists {join_names(unknown)}, which is not among the columns of X. "
            f"Pass {remedy} below {n}."
        )
    return [j for item in items if (j := find(item)) is not None]


def read_feature_groups(labels: Any, n_features: int) -> list[list[int]]:
    """Return the columns of each group, in the order of their first columns."""
    if labels is None:
        return [[j] for j in range(n_features)]
    if isinstance(labels, str | dict | set) or not isinstance(labels, Iterable):
        raise reject("feature_groups", labels, "a list with one label for each column")
    labels = list(labels)
    if len(labels) != n_features:
        raise ValueError(
            f"feature_groups has {len(labels)} labels, and X has {n_features} columns. Pass one "
            "label for each column."
        )
    members: dict[Any, list[int]] = {}
    for j, label in enumerate(labels):
        if isinstance(label, list | np.ndarray) or label is None or str(label) in ("nan", "<NA>"):
            raise ValueError(
                f"feature_groups has {label!r} for column {j}. Pass a label for each column; one "
                "that stands alone gets a label of its own."
            )
        members.setdefault(label, []).append(j)
    return list(members.values())
