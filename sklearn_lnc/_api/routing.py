"""Which of the arguments of a cross-validated selector's ``fit`` go where."""

from typing import Any, NamedTuple

from sklearn import get_config
from sklearn.metrics import check_scoring
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.validation import has_fit_parameter

from .._messages import join_names, warn
from .._selection.splits import takes_groups
from ..exceptions import AccuracyWarning


class Routed(NamedTuple):
    sample_weight: Any  # for the selector itself, as is the next
    groups: Any
    for_splitter: dict[str, Any]
    for_model: dict[str, Any]  # for the estimator and the scorer, by the names that they came with


def router_of(selector: Any) -> MetadataRouter:
    router = _router_of_model(selector).add_self_request(selector)
    if hasattr(selector.cv, "split"):
        router.add(splitter=selector.cv, method_mapping=_from_fit_to("split"))
    return router


def route(selector: Any, **params: Any) -> Routed:
    """Follow the requests if metadata routing is on. If not, only the weights and groups exist."""
    params = {name: value for name, value in params.items() if value is not None}
    if not get_config()["enable_metadata_routing"]:
        return _without_requests(selector, **params)
    routed = process_routing(selector, "fit", **params)
    for_splitter = dict(routed["splitter"]["split"]) if "splitter" in routed else {}
    knows_no_routing = hasattr(selector.cv, "split") and not hasattr(
        selector.cv, "get_metadata_routing"
    )
    if knows_no_routing and "groups" in params:
        for_splitter["groups"] = params["groups"]
    for_model = {name: params[name] for name in _router_of_model(selector).consumes("fit", params)}
    declined = [name for name, wish in _own_requests(selector).items() if wish is False]
    own = {name: value for name, value in params.items() if name not in declined}
    return Routed(own.get("sample_weight"), own.get("groups"), for_splitter, for_model)


def _own_requests(selector: Any) -> dict[str, Any]:
    """Return what the selector's ``set_fit_request`` has set, or the defaults."""
    ((_, route),) = MetadataRouter(owner=type(selector).__name__).add_self_request(selector)
    return dict(route.router.fit.requests)


def _without_requests(
    selector: Any, sample_weight: Any = None, groups: Any = None, **others: Any
) -> Routed:
    if others:
        raise TypeError(
            f"fit got {join_names(sorted(others))}, which needs metadata routing. Switch it on "
            "with sklearn.set_config(enable_metadata_routing=True)."
        )
    has_splitter = hasattr(selector.cv, "split")
    for_splitter, for_model = {}, {}
    if groups is not None and has_splitter and takes_groups(selector.cv):
        for_splitter["groups"] = groups
    if sample_weight is not None and selector.estimator is not None:
        if has_fit_parameter(selector.estimator, "sample_weight"):
            for_model["sample_weight"] = sample_weight
        else:
            warn(
                "The estimator's fit takes no sample_weight, so only the picks are weighted. To "
                "reach a step of a pipeline, switch metadata routing on.",
                AccuracyWarning,
            )
    return Routed(sample_weight, groups, for_splitter, for_model)


def _router_of_model(selector: Any) -> MetadataRouter:
    router = MetadataRouter(owner=type(selector).__name__)
    if selector.estimator is not None:
        scorer = check_scoring(selector.estimator, selector.scoring)
        router.add(estimator=selector.estimator, method_mapping=_from_fit_to("fit"))
        router.add(scorer=scorer, method_mapping=_from_fit_to("score"))
    return router


def _from_fit_to(method: str) -> MethodMapping:
    """A pipeline calls ``fit_transform``."""
    mapping = MethodMapping().add(caller="fit", callee=method)
    return mapping.add(caller="fit_transform", callee=method)
