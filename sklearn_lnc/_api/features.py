"""The number and the names of an estimator's features, for every kind of table that we read."""

from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from .._input import frames, lazy


def check_features(estimator: Any, X: Any, reset: bool) -> None:
    """Record them, or compare them with those recorded, without reading any value."""
    if lazy.is_lazy(X):
        X = lazy.without_rows(X)
    elif frames.is_structured(X := frames.as_native(X)):
        X = np.empty((0, len(X.dtype.names)))
    validate_data(estimator, X, skip_check_array=True, reset=reset)
