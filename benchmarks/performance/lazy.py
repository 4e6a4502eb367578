"""A Parquet table of 1,000,000 x 300, read lazily: memory, time, and bytes through a client."""

import os
import signal
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import polars as pl
import psutil
from common import main, print_table, timed
from joblib import parallel_config

from sklearn_lnc import MutualInfoSelector, mutual_info_regression

JOBS = {
    "load, then score": lambda path, y: mutual_info_regression(pl.read_parquet(path), y),
    "score lazily": lambda path, y: mutual_info_regression(pl.scan_parquet(path), y),
    "select lazily": lambda path, y: (
        MutualInfoSelector(criterion="cmi").fit(pl.scan_parquet(path), y).order_
    ),
}


@contextmanager
def parquet_table(arguments):
    """Yield the path, the target and the table's size in bytes. Five columns matter."""
    n_rows, width = (20_000, 30) if arguments.quick else (1_000_000, 300)
    with tempfile.TemporaryDirectory() as folder:
        X, path = arguments.rng.normal(size=(width, n_rows)), Path(folder) / "table.parquet"
        pl.DataFrame({f"x{j}": x for j, x in enumerate(X)}).write_parquet(path)
        y, size = np.tanh(X[:5]).sum(axis=0) + arguments.rng.normal(size=n_rows), X.nbytes
        del X
        yield path, y, size


def measured(job, path, y):
    """Return the result, the seconds, and the most that the resident memory rose."""
    process, is_over = psutil.Process(), threading.Event()
    samples = [process.memory_info().rss]

    def watch():
        while not is_over.wait(0.005):
            samples.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    result, seconds = timed(JOBS[job], path, y)
    is_over.set()
    return result, seconds, max(samples) - samples[0]


def one_process(arguments):
    """each job in a fresh process"""
    with parquet_table(arguments) as (path, y, size):
        found = []
        for job in JOBS:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                found.append(pool.submit(measured, job, path, y).result())
    rows = [[job, seconds, memory / size] for job, (_, seconds, memory) in zip(JOBS, found)]
    print_table(["job", "seconds", "added memory over the table's"], rows)
    print(f"Equal scores: {np.array_equal(found[0][0], found[1][0])}. Picks: {found[2][0]}")


def cluster(arguments):
    """two local workers: the bytes that the client sends and receives; then one worker is killed"""
    from distributed import Client
    from distributed.comm import tcp

    moved, write, from_frames = [], tcp.TCP.write, tcp.from_frames

    async def counted_write(*args, **kwargs):
        moved.append(await write(*args, **kwargs))
        return moved[-1]

    async def counted_frames(frames, *args, **kwargs):
        moved.append(sum(memoryview(frame).nbytes for frame in frames))
        return await from_frames(frames, *args, **kwargs)

    with (
        parquet_table(arguments) as (path, y, size),
        Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client,
        parallel_config("dask"),
    ):
        # The scheduler shares this process, so its traffic counts too.
        tcp.TCP.write, tcp.from_frames = counted_write, counted_frames
        scores, seconds = timed(mutual_info_regression, pl.scan_parquet(path), y, n_jobs=-1)
        tcp.TCP.write, tcp.from_frames = write, from_frames
        print_table(["seconds", "share of the table's bytes"], [[seconds, sum(moved) / size]])
        worker = next(iter(client.run(os.getpid).values()))
        threading.Timer(seconds / 3, os.kill, (worker, signal.SIGKILL)).start()
        try:
            again = mutual_info_regression(pl.scan_parquet(path), y, n_jobs=-1)
            print(f"With a worker killed, equal scores: {np.array_equal(scores, again)}")
        except RuntimeError as error:
            print(f"With a worker killed: {error}")


if __name__ == "__main__":
    main(__doc__, [one_process, cluster])
