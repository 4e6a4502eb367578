"""The threads of BLAS and OpenMP while models are fitted, and a cache that threads can share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, Generic, TypeVar

from sklearn import config_context
from threadpoolctl import ThreadpoolController

Value = TypeVar("Value")

_LIMIT_LOCK = Lock()


@cache
def _controller(user_api: str) -> Any:
    return ThreadpoolController().select(user_api=user_api)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS, and lift the limit on the same thread, as threadpoolctl asks.

    Most builds of BLAS have one limit for the whole process. A thread that finds it set leaves it
    alone, or it might restore a limit of 1 after the thread that set it had lifted it.
    """
    with _LIMIT_LOCK:
        blas = _controller("blas")
        is_limited = all(each.num_threads == 1 for each in blas.lib_controllers)
        limit = None if is_limited else blas.limit(limits=1)
    try:
        yield
    finally:
        if limit is not None:
            with _LIMIT_LOCK:
                limit.restore_original_limits()


@contextmanager
def fitting(n_threads: int) -> Iterator[None]:
    """Bound the threads of the models. BLAS gets one, so that sums round alike for any n_jobs."""
    options = {
        "assume_finite": True,
        "skip_parameter_validation": True,
        "transform_output": "default",
    }
    openmp = _controller("openmp")
    with one_blas_thread(), openmp.limit(limits=n_threads), config_context(**options):
        yield


class cached(Generic[Value]):
    """``functools.cached_property`` without its lock.

    Before Python 3.12, that lock is shared by all instances, so threads would queue for each other.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
