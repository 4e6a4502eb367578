"""Tables that are read a few columns at a time: a polars LazyFrame, or a Dask frame or array."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals import dependencies as libraries

_GLANCE = 200  # rows, from which the types are read and the witness is chosen


def is_lazy(data: Any) -> bool:
    return type(data) is not np.ndarray and (libraries.is_polars_lazyframe(data) or _is_dask(data))


def _is_dask(data: Any) -> bool:
    """An xarray has Dask's methods even in memory, and is read as the array that it is."""
    is_collection = hasattr(type(data), "__dask_graph__") and hasattr(data, "ndim")
    return is_collection and type(data).__module__.startswith("dask")


def index_of(data: Any, title: str) -> Any:
    """Return the index of a pandas or Dask table. Other things give anything but an index."""
    index = getattr(data, "index", None)
    return collect(index, title) if _is_dask(index) else index


def names_of(source: Any) -> list[Any] | None:
    if libraries.is_polars_lazyframe(source):
        return nw.from_native(source).collect_schema().names()
    return list(source.columns) if hasattr(source, "columns") else None


def width_of(source: Any) -> int:
    return source.shape[1] if (names := names_of(source)) is None else len(names)


def select(source: Any, which: Sequence[int]) -> Any:
    """Keep some columns, and read nothing."""
    if (names := names_of(source)) is None:
        return source[:, list(which)]
    chosen = [names[j] for j in which]
    return source[chosen] if _is_dask(source) else source.select(sys.modules["polars"].nth(*which))


def without_rows(source: Any) -> Any:
    """Return an empty frame or array with the same columns."""
    if libraries.is_polars_lazyframe(source):
        return sys.modules["polars"].DataFrame(schema=source.collect_schema())
    return (
        sys.modules["dask.dataframe"].utils.make_meta(source)
        if hasattr(source, "columns")
        else np.empty((0, source.shape[1]))
    )


def head(source: Any, title: str) -> Any:
    if libraries.is_polars_lazyframe(source):
        return collect(source.head(_GLANCE), title)
    if hasattr(source, "columns"):
        return collect(source.partitions[0].map_partitions(_first_rows), title)
    return collect(source.blocks[0].map_blocks(_first_rows, dtype=source.dtype), title)


def _first_rows(part: Any) -> Any:
    return part.iloc[:_GLANCE] if hasattr(part, "iloc") else part[:_GLANCE]


def collect(source: Any, title: str) -> Any:
    """Read all that is left of a source."""
    try:
        return _computed(source) if _is_dask(source) else source.collect()
    except MemoryError:
        raise
    except Exception as error:
        raise OSError(
            f"The lazy table {title} could not be read ({type(error).__name__}: {error}). Check "
            "its source, which every worker must be able to reach."
        ) from error


def _computed(source: Any) -> Any:
    """A Dask worker reads by itself, unless the cluster holds the parts or must shuffle them."""
    if (distributed := sys.modules.get("distributed")) is not None:
        worker = None
        with suppress(ValueError):
            worker = distributed.get_worker()
        if worker is not None and not (_has_a_shuffle(source) or distributed.futures_of(source)):
            return source.compute(scheduler="synchronous")
        if worker is not None:
            with distributed.worker_client() as client:
                return client.compute(source).result()
    return source.compute()


def _has_a_shuffle(source: Any) -> bool:
    """Tell whether some step needs several parts at once, as a sort or a join does."""
    if not hasattr(getattr(source, "expr", None), "walk"):
        return any("p2p" in str(name) for name in source.dask.layers)
    kinds = ({base.__name__ for base in type(step).__mro__} for step in source.expr.walk())
    return any(each.isdisjoint({"Blockwise", "IO"}) for each in kinds)
