"""Fitted state that lasts: plain values, defaults for older pickles, and no half-finished fit."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from sklearn.base import BaseEstimator

from .._estimates import summaries, variates
from .._regression import basis, boosting, classes, fitted, index, recipes

# The records that a stored summary is made of. Their names and fields are part of the format.
_RECORDS: dict[str, Any] = {
    record.__name__: record
    for record in (
        *(summaries.Summary, summaries.NeighbourPart, summaries.ClassPart, summaries.Outputs),
        summaries.PairPart,
        *(fitted.FittedModel, fitted.Linear, fitted.Lookup, boosting.Trees, variates.Variate),
        *(recipes.Functions, recipes.Products, recipes.Curve, recipes.FineCurve, recipes.RawValues),
        *(recipes.FirstTerms, recipes.Splines, index.IndexCurve, basis.Scaling),
        *(classes.Discriminant, classes.Logit),
    )
}


def as_plain(value: Any) -> Any:
    """Turn nested records into dicts, so that a pickle names no class of ours but the estimator."""
    if hasattr(value, "_fields"):
        return {"record": type(value).__name__, **as_plain(value._asdict())}
    if isinstance(value, dict):
        return {key: as_plain(each) for key, each in value.items()}
    return tuple(map(as_plain, value)) if isinstance(value, tuple) else value


def from_plain(value: Any) -> Any:
    if isinstance(value, dict):
        fields = {key: from_plain(each) for key, each in value.items()}
        return _RECORDS[fields.pop("record")](**fields) if "record" in fields else fields
    return tuple(map(from_plain, value)) if isinstance(value, tuple) else value


@contextmanager
def unchanged_on_error(estimator: BaseEstimator) -> Iterator[None]:
    """Put every attribute back if the fit raises, or is interrupted."""
    before = dict(vars(estimator))
    try:
        yield
    except BaseException:
        vars(estimator).clear()
        vars(estimator).update(before)
        raise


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
