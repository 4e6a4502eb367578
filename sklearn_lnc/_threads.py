"""The threads of BLAS and OpenMP while models are fitted, and a cache that threads can share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any, Generic, TypeVar

from sklearn import config_context
from threadpoolctl import ThreadpoolController

Value = TypeVar("Value")


@cache
def _controller() -> Any:
    return ThreadpoolController()


class _SharedLimit:
    """BLAS has one limit for the whole process, so the last thread to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._n_inside = Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_inside:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._n_inside += 1

    def __exit__(self, *_: Any) -> None:
        with self._lock:
            self._n_inside -= 1
            if not self._n_inside:
                self._limit.restore_original_limits()


_ONE_BLAS_THREAD = _SharedLimit()


@contextmanager
def fitting(n_threads: int) -> Iterator[None]:
    """Bound the threads of the models. BLAS gets one, so that sums round alike for any n_jobs."""
    options = {
        "assume_finite": True,
        "skip_parameter_validation": True,
        "transform_output": "default",
    }
    openmp = _controller().select(user_api="openmp")
    with _ONE_BLAS_THREAD, openmp.limit(limits=n_threads), config_context(**options):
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
