"""The one place that hands work to joblib."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed

Result = TypeVar("Result")


def count_workers(n_jobs: int | None) -> int:
    """Resolve ``n_jobs``. Inside a parallel search the cores are taken, so -1 means 1."""
    if n_jobs == 1:
        return 1
    if n_jobs is not None and n_jobs < 0:
        backend = get_active_backend()[0]
        if backend.nesting_level and getattr(backend, "uses_threads", False):
            return 1
    return effective_n_jobs(n_jobs)


def uses_threads(n_jobs: int | None) -> bool:
    """Tell whether tasks will run in this process."""
    backend = get_active_backend(prefer="threads")[0]
    return count_workers(n_jobs) == 1 or getattr(backend, "supports_sharedmem", False)


def run_tasks(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
    *,
    shared_memory: bool = False,
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order, reading few tasks ahead.

    Threads are the default. Without ``shared_memory`` any backend that the user sets will do.
    """
    if count_workers(n_jobs) == 1:
        return (function(*task) for task in tasks)
    parallel = Parallel(
        n_jobs=n_jobs,
        prefer="threads",
        require="sharedmem" if shared_memory else None,
        return_as="generator",
        batch_size=1,
    )
    return parallel(delayed(function)(*task) for task in tasks)


def cut(n_items: int, size: int) -> list[slice]:
    """Cut a range into slices of about equal length, none longer than ``size``."""
    n_parts = -(-n_items // max(size, 1))
    return [slice(i * n_items // n_parts, (i + 1) * n_items // n_parts) for i in range(n_parts)]
