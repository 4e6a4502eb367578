"""The rows that each fold trains on and holds out."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.metadata_routing import get_routing_for_object

from .._columns.splits import Split
from .._input import lazy, parameters
from .._input.table import Table

_EXPECTED = "a number of folds of at least 2, a splitter, or a list of (train, test) indices"


def check_cv(cv: Any) -> None:
    if isinstance(cv, Integral):
        is_valid = int(cv) >= 2
    else:
        is_valid = not isinstance(cv, str | bytes | type) and (
            hasattr(cv, "split") or isinstance(cv, Iterable)
        )
    if not is_valid:
        raise parameters.reject("cv", cv, _EXPECTED)


def splits_of(cv: Any, X: Any, y: Any, groups: Any, features: Table) -> list[Split]:
    """Run the user's splitter on the table as it was passed, and keep the rows of ``features``."""
    n_rows = replace(features, rows=None).n_rows
    origins = np.arange(n_rows) if features.rows is None else features.rows
    if hasattr(cv, "split"):
        X = np.zeros((n_rows, 1)) if lazy.is_lazy(X) else X
        cv = cv.split(X, y, groups) if groups is not None and _takes_groups(cv) else cv.split(X, y)
    found = []
    for pair in cv:
        try:
            train, test = (
                np.arange(n_rows)[np.asarray(rows) if len(rows) else []] for rows in pair
            )
        except (IndexError, TypeError, ValueError):
            raise parameters.reject("cv", pair, f"{_EXPECTED} below {n_rows}") from None
        if np.isin(test, train).any():
            raise ValueError("A split of cv tests on rows that it trains on. Keep the two apart.")
        found.append(Split(*(np.flatnonzero(np.isin(origins, rows)) for rows in (train, test))))
    found = [split for split in found if len(split.train) and len(split.test)]
    if not found:
        raise ValueError(
            "cv gave no split with rows to train on and to test on. A generator is spent after one "
            "fit, so pass a list or a splitter."
        )
    return found


def _takes_groups(cv: Any) -> bool:
    """scikit-learn's splitters warn of groups that they do not use."""
    is_foreign = not type(cv).__module__.startswith("sklearn.")
    return is_foreign or bool(get_routing_for_object(cv).consumes("split", ["groups"]))
