"""The threads of BLAS and OpenMP while models are fitted."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from sklearn import config_context
from threadpoolctl import ThreadpoolController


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
