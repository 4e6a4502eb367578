"""The user's ``cv``, as splits of the rows that the user passed."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.metadata_routing import get_routing_for_object

from .._columns.splits import N_FOLDS, Split, own_splits
from .._estimates.problem import Problem
from .._input import lazy, parameters
from .._messages import warn
from ..exceptions import AccuracyWarning

_EXPECTED = "a number of folds of at least 2, a splitter, or a list of (train, test) indices"


def check_cv(cv: Any) -> None:
    if isinstance(cv, Integral):
        is_valid = int(cv) >= 2
    else:
        is_valid = not isinstance(cv, str | bytes | type) and (
            cv is None or hasattr(cv, "split") or isinstance(cv, Iterable)
        )
    if not is_valid:
        raise parameters.reject("cv", cv, _EXPECTED)


def splits_of(cv: Any, X: Any, y: Any, params: dict[str, Any], problem: Problem) -> list[Split]:
    """Split the rows in use. ``params`` are for a splitter's ``split``."""
    origins = problem.origins
    if cv is None or isinstance(cv, Integral):
        own = own_splits(int(cv or N_FOLDS), problem.target, problem.sampling, problem.method.seed)
        return [Split(np.sort(origins[train]), np.sort(origins[test])) for train, test in own]

    target = problem.target_as_passed()
    n_rows = target.shape[1]
    if hasattr(cv, "split"):
        cv = cv.split(_table_for(cv, X, n_rows), _usable(y, target), **params)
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
        found.append(Split(np.intersect1d(train, origins), np.intersect1d(test, origins)))
    found = [split for split in found if len(split.train) and len(split.test)]
    if not found:
        raise ValueError(
            "cv gave no split with rows to train on and to test on. A generator is spent after one "
            "fit, so pass a list or a splitter."
        )
    _warn_if_groups_are_parted(found, problem)
    return found


def look_ahead_in_time(splits: list[Split]) -> bool:
    """Tell whether several splits all test on rows that come after their training rows."""
    return len(splits) > 1 and all(train[-1] < test[0] for train, test in splits)


def takes_groups(cv: Any) -> bool:
    """scikit-learn's splitters warn of groups that they do not use."""
    return _is_foreign(cv) or bool(get_routing_for_object(cv).consumes("split", ["groups"]))


def _is_foreign(cv: Any) -> bool:
    return not type(cv).__module__.startswith("sklearn.")


def _table_for(cv: Any, X: Any, n_rows: int) -> Any:
    """scikit-learn's splitters only count the rows of X, so for them no lazy table is read."""
    if not lazy.is_lazy(X):
        return X
    return lazy.collect(X, "X") if _is_foreign(cv) else np.zeros((n_rows, 1))


def _usable(y: Any, target: Any) -> Any:
    """Fill any gaps of y, on which a splitter would fail. Their rows are left out afterwards."""
    is_gap = np.isnan(target)
    if not is_gap.any():
        return lazy.collect(y, "y") if lazy.is_lazy(y) else y
    filled = np.where(is_gap, np.fmin.reduce(target, axis=1, keepdims=True), target)
    return filled[0] if len(filled) == 1 else filled.T


def _warn_if_groups_are_parted(splits: list[Split], problem: Problem) -> None:
    """In a panel of series it is right to hold out later rows of the same units."""
    groups = problem.sampling.groups
    if groups is None or problem.sampling.is_ordered:
        return
    own = (split.among(problem.origins) for split in splits)
    if any(np.isin(groups[test], groups[train]).any() for train, test in own):
        warn(
            "cv ignores the groups: it tests on rows of groups that it trains on, so too many "
            "features may be kept. Pass a number of folds, or a splitter such as GroupKFold.",
            AccuracyWarning,
        )
