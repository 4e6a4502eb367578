"""Pickles made before a parameter or an attribute existed."""

import inspect
from typing import Any, ClassVar

from sklearn.base import BaseEstimator


class Upgradable(BaseEstimator):
    """On loading, what an older release did not store takes its default."""

    _added_attributes: ClassVar[dict[str, Any]] = {}  # fitted state, with its older meaning

    def __setstate__(self, state: dict[str, Any]) -> None:
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        if "n_features_in_" in state:
            defaults |= self._added_attributes
        super().__setstate__(defaults | state)
