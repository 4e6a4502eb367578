"""Fitted state that lasts: plain values, and no half-finished fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sklearn.base import BaseEstimator

from .._estimates.blocks import summaries, total
from .._estimates.chain import routes as chain_routes
from .._estimates.estimate import Estimate
from .._regression import basis, boosting, classes, fitted, index, recipes
from . import migration

FORMAT = 6

# The records that a summary is made of. They may change freely: a stored summary with a name or
# fields that are not here is fitted again. So rename a record whose fields change their meaning.
_RECORDS: dict[str, Any] = {
    record.__name__: record
    for record in (
        *(summaries.Summary, summaries.NeighbourPart, summaries.ClassPart, summaries.Outputs),
        *(summaries.PairPart, chain_routes.RerunPart, total.AllColumnsPart, Estimate),
        *(fitted.FittedModel, fitted.Linear, fitted.Lookup, boosting.Trees),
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


def is_readable(value: Any) -> bool:
    """Tell whether every record in a plain value still exists, with the same fields."""
    if isinstance(value, dict):
        if "record" in value:
            fields = getattr(_RECORDS.get(value["record"]), "_fields", ())
            if {"record", *fields} != set(value):
                return False
        return all(map(is_readable, value.values()))
    return not isinstance(value, tuple) or all(map(is_readable, value))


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
    """An estimator that opens the pickles of earlier releases."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migration.upgraded(self, state))
