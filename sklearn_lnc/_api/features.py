"""The number and the names of an estimator's features, for every kind of table that we read."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from .._input import frames, lazy

_MOST_NAMES = 5  # in each list of an error, as in scikit-learn


def check_features(estimator: Any, X: Any, reset: bool) -> None:
    """Record them, or compare them with those recorded, without reading any value."""
    X = lazy.without_rows(X) if lazy.is_lazy(X) else frames.as_native(X)
    if frames.is_structured(X):
        _check_fields(estimator, list(X.dtype.names), reset)
    else:
        validate_data(estimator, X, skip_check_array=True, reset=reset)


def _check_fields(estimator: Any, names: list[str], reset: bool) -> None:
    """Treat the fields of a structured array as scikit-learn treats the columns of a frame."""
    if reset:
        estimator.n_features_in_ = len(names)
        estimator.feature_names_in_ = np.array(names, dtype=object)
    elif hasattr(estimator, "feature_names_in_"):
        _refuse_other_names(list(estimator.feature_names_in_), names)
    else:
        # No warning that the names are new: a stored estimator may have been fitted on these very
        # fields, by a release that did not record them.
        validate_data(estimator, np.empty((0, len(names))), skip_check_array=True, reset=False)


def _refuse_other_names(fitted: list[str], given: list[str]) -> None:
    """Raise scikit-learn's error, which its public API gives only for a data frame."""
    if given == fitted:
        return
    differences = {
        "Feature names unseen at fit time:": sorted(set(given) - set(fitted)),
        "Feature names seen at fit time, yet now missing:": sorted(set(fitted) - set(given)),
    }
    lines = ["The feature names should match those that were passed during fit."]
    for heading, names in differences.items():
        if names:
            shown = names if len(names) <= _MOST_NAMES else [*names[:_MOST_NAMES], "..."]
            lines += [heading, *(f"- {name}" for name in shown)]
    if not any(differences.values()):
        lines.append("Feature names must be in the same order as they were in fit.")
    raise ValueError("\n".join(lines) + "\n")
