"""What all selectors share: the names of the features, and taking the chosen columns."""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields
from sklearn import get_config
from sklearn.feature_selection import SelectorMixin

from .._input import frames, lazy
from .._input.reading import as_array, refuse_gaps
from .features import check_features
from .stored import Upgradable


class BaseSelector(SelectorMixin, Upgradable):
    nan_policy: str

    def transform(self, X: Any) -> Any:
        """Reduce X to the selected features.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features)

        Returns
        -------
        selected : array, sparse matrix or data frame of shape (n_samples, n_selected)
            After ``set_output``, a frame whose columns keep their dtypes. Otherwise an array,
            of objects if the selected columns are not all numbers; or for a lazy table, a lazy one.
        """
        which = self.get_support(indices=True)
        output = getattr(self, "_sklearn_output_config", {}).get("transform")
        output = output or get_config()["transform_output"]
        if lazy.is_lazy(X):
            check_features(self, X, reset=False)
            chosen = lazy.select(X, which.tolist())
            if output == "default":
                return chosen
            chosen = lazy.collect(chosen, "X")
            is_frame = frames.is_frame(chosen)
            return (
                frames.take_columns(chosen, np.arange(len(which)), output) if is_frame else chosen
            )
        X = as_array(X) if isinstance(X, list | tuple) else frames.as_native(X)
        if frames.is_structured(X):
            check_features(self, X, reset=False)
            return repack_fields(X[[X.dtype.names[j] for j in which]])
        if np.ma.isMaskedArray(X):
            check_features(self, X, reset=False)
            return X[:, which]
        if not frames.is_frame(X):
            return super().transform(X)
        check_features(self, X, reset=False)
        if self.nan_policy == "raise":
            refuse_gaps(X, which)
        return frames.take_columns(X, which, output)

    def _names_in(self) -> Any:
        """Return the name of each column of X, as ``get_feature_names_out`` would give it."""
        if hasattr(self, "feature_names_in_"):
            return self.feature_names_in_.copy()
        return np.array([f"x{j}" for j in range(self.n_features_in_)], dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
