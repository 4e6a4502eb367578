"""The one place that hands work to joblib.

scikit-learn's wrappers of joblib are not used: in threads they reset the caller's warning filters.
"""

import multiprocessing
import threading
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from ._threads import one_blas_thread

_SECONDS_TO_RECOVER = 20  # a cluster that stays idle so long has lost our data

_worker = threading.local()

Item = TypeVar("Item")
Result = TypeVar("Result")


def stop_if_interrupted() -> None:
    """End a worker thread's task once its call has ended, as by Ctrl-C, which reaches no thread."""
    if getattr(_worker, "is_over", None) is not None and _worker.is_over.is_set():
        raise CancelledError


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
    if count_workers(n_jobs) == 1:
        return True
    return getattr(get_active_backend(prefer="threads")[0], "supports_sharedmem", False)


def run_tasks(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], n_jobs: int | None
) -> Generator[Result, None, None]:
    """Yield ``function(*task)`` for each task, in order, on threads or the user's backend."""
    if (n_workers := count_workers(n_jobs)) == 1:
        return (function(*task) for task in tasks)
    backend = get_active_backend(prefer="threads")[0]
    return_as = "generator" if getattr(backend, "supports_return_generator", False) else "list"
    # When joblib changes to threads, it forgets a number that ``parallel_config`` gave.
    parallel = Parallel(n_workers, prefer="threads", return_as=return_as, batch_size=1)
    if uses_threads(n_jobs):
        return _stoppable(parallel, function, tasks)
    calls = (delayed(function)(*task) for task in tasks)
    if (client := getattr(backend, "client", None)) is not None:
        return _watched(parallel, calls, client)
    return parallel(calls) if return_as == "generator" else (result for result in parallel(calls))


def _stoppable(
    parallel: Parallel, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]
) -> Generator[Result, None, None]:
    """Start the tasks now, and tell their threads when nobody waits for them any more."""
    is_over = threading.Event()

    def run(*task: Any) -> Result:
        _worker.is_over = is_over
        try:
            return function(*task)
        finally:
            _worker.is_over = None

    def collect() -> Generator[Any, None, None]:
        try:
            with one_blas_thread():  # held here, so that no task lifts it while another runs
                results = parallel(delayed(run)(*task) for task in tasks)
                yield None
                yield from results
        finally:
            is_over.set()

    next(results := collect())
    return results


def _watched(parallel: Parallel, calls: Iterable[Any], client: Any) -> Generator[Any, None, None]:
    """Run on Dask. If a worker dies at the wrong moment, joblib would wait for ever."""
    workers, is_over = set(client.nthreads()), threading.Event()

    def watch() -> None:
        idle_seconds = 0
        while not is_over.wait(1):
            running = client.processing()
            workers.update(running)
            is_stalled = len(running) < len(workers) and not any(running.values())
            idle_seconds = idle_seconds + 1 if is_stalled else 0
            if idle_seconds >= _SECONDS_TO_RECOVER:
                parallel.timeout = 1

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield from parallel(calls)
    except (CancelledError, multiprocessing.TimeoutError, TimeoutError) as error:
        raise RuntimeError(
            "A Dask worker was lost with part of this call's data, so there is no result. Check "
            "the workers' logs and memory, and call again."
        ) from error
    finally:
        is_over.set()


def run_in_threads(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None
) -> list[Result]:
    """Return ``function`` of each item, for work that must share this process's memory."""
    if len(items) == 1 or count_workers(n_jobs) == 1 or not uses_threads(n_jobs):
        return [function(item) for item in items]
    finished: SimpleQueue[bool] = SimpleQueue()

    def run(item: Item) -> Result:
        succeeded = False
        try:
            result, succeeded = function(item), True
            return result
        finally:
            finished.put(succeeded)

    # joblib looks for results every 10 ms, which is a large share of a short call. So wait here,
    # and leave it a moment to file the last one.
    with closing(run_tasks(run, [(item,) for item in items], n_jobs)) as results:
        with suppress(Empty):
            if all(finished.get(timeout=0.5) for _ in items):
                time.sleep(3e-4)
        return list(results)


def cut(n_items: int, size: int) -> list[slice]:
    """Cut a range into slices of about equal length, none longer than ``size``."""
    return _cut_into(n_items, -(-n_items // max(size, 1)))


def cut_for_workers(n_items: int, size: int, n_workers: int) -> list[slice]:
    """Like ``cut``, but into as many parts for each worker, and at least two."""
    n_rounds = max(-(-n_items // (max(size, 1) * n_workers)), min(n_workers, 2))
    return _cut_into(n_items, min(n_rounds * n_workers, n_items))


def _cut_into(n_items: int, n_parts: int) -> list[slice]:
    return [slice(i * n_items // n_parts, (i + 1) * n_items // n_parts) for i in range(n_parts)]
