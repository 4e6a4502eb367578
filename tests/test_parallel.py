"""Threads, processes and a Dask cluster give one result, and long calls can be stopped."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import CancelledError

import numpy as np
import pytest
from joblib import Parallel, delayed, parallel_config
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import sklearn_lnc
from sklearn_lnc import _parallel
from sklearn_lnc._parallel import count_workers, run_tasks
from sklearn_lnc._threads import one_blas_thread


def everything(n_jobs):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 7))
    y = X[:, 0] * X[:, 1] + X[:, 2]
    X[:, 3], X[:, 4] = np.sin(y) + 1e-5 * X[:, 3], X[:, 4].round()
    return np.hstack(
        [
            sklearn_lnc.mutual_info_regression(X, y, n_jobs=n_jobs),
            sklearn_lnc.mutual_info_classif(X, y > 0, n_jobs=n_jobs),
            *sklearn_lnc.mutual_info_test(X, y, n_permutations=199, n_jobs=n_jobs),
            *sklearn_lnc.mutual_info_interval(X[:, :3], y, n_jobs=n_jobs),
            *sklearn_lnc.mutual_info_matrix(X, n_jobs=n_jobs),
            [each.score for each in sklearn_lnc.find_synergies(X[:, :5], n_jobs=n_jobs)],
            sklearn_lnc.MutualInfoSelector(3, criterion="jmi", n_jobs=n_jobs).fit(X, y).ranking_,
            sklearn_lnc.LNCMutualInfo(n_jobs=n_jobs).fit(X[:, :3], y).mi_,
        ]
    )


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_local_backends(backend):
    with parallel_config(backend=backend):
        assert_array_equal(everything(2), everything(1))


@pytest.mark.parametrize("decimals", [2, 15])
def test_threads_share_one_long_column(rng, decimals):
    x, noise = rng.normal(size=(2, 100_000, 1))
    X, y = x.round(decimals), (x + noise).ravel()
    one, three = (sklearn_lnc.mutual_info_regression(X, y, n_jobs=n) for n in (1, 3))
    assert one == three == pytest.approx(0.5 * np.log(2), abs=0.01)
    one, three = (sklearn_lnc.KSGMutualInfo(n_jobs=n).fit(X[:40_000], y[:40_000]) for n in (1, 3))
    assert_array_equal(one.local_mi_, three.local_mi_)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_all_cores_means_one_inside_a_parallel_search(backend):
    assert Parallel(2, backend=backend)(delayed(count_workers)(-1) for _ in "ab") == [1, 1]


def test_threads_keep_the_callers_warning_filters():
    filters, before = warnings.filters, list(warnings.filters)
    seen = run_tasks(lambda: warnings.filters is filters and filters == before, [()] * 50, 4)
    assert all(seen)


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def n_tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_a_dask_cluster(client):
    expected = everything(1)
    with parallel_config(backend="dask"):
        assert_array_equal(everything(None), expected)
    assert min(n_tasks_run(client).values()) > 0


def test_a_worker_that_retires_does_not_abort_a_call(client, monkeypatch):
    monkeypatch.setattr(_parallel, "_SECONDS_TO_RECOVER", 2)
    leaver = threading.Timer(0.5, client.retire_workers, [list(client.nthreads())[:1]])
    leaver.start()
    with parallel_config(backend="dask"):
        assert list(run_tasks(time.sleep, [(0.1,), (0.1,), (5,)], 2)) == [None] * 3
    leaver.join()
    assert len(client.nthreads()) == 1


def test_a_worker_that_dies_gives_the_same_result_or_an_error(client, rng):
    X = rng.normal(size=(3000, 40))
    y = X[:, ::4].sum(axis=1)
    expected = sklearn_lnc.mutual_info_test(X, y)
    victim, outcome = next(iter(client.run(os.getpid).values())), []

    def call():
        try:
            with parallel_config(backend="dask"):
                outcome.append(sklearn_lnc.mutual_info_test(X, y))
        except RuntimeError as error:
            outcome.append(error)

    thread = threading.Thread(target=call, daemon=True)
    thread.start()
    while thread.is_alive() and not any(client.processing().values()):
        time.sleep(0.005)
    assert thread.is_alive()
    os.kill(victim, signal.SIGTERM)
    thread.join(120)
    assert outcome, "the call hangs, or raised an unexpected error"
    if isinstance(outcome[0], RuntimeError):
        assert "worker" in str(outcome[0])
    else:
        assert_array_equal(outcome[0], expected)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "call",
    [
        "KSGMutualInfo(n_jobs=2).fit(X)",
        "mutual_info_test(X, X[:, 0], n_permutations=10**7)",
        "MutualInfoSelectorCV(n_jobs=2, cv=500).fit(X[:9000], X[:9000, 0] + X[-9000:, 0])",
    ],
)
def test_ctrl_c_stops_a_call_that_would_run_for_minutes(call):
    code = (
        "import signal, numpy, sklearn_lnc; signal.signal(2, signal.default_int_handler); "
        f"X = numpy.random.rand(300_000, 20); print(flush=True); sklearn_lnc.{call}"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1, text=True) as process:
        try:
            process.stdout.readline()
            time.sleep(2)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_threads_stop_once_their_call_has_failed():
    started, ended = threading.Event(), threading.Event()

    def task(is_failing):
        if is_failing:
            started.wait(30)
            raise KeyboardInterrupt
        started.set()
        try:
            for _ in range(6000):
                time.sleep(0.01)
                _parallel.stop_if_interrupted()
        except CancelledError:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        list(_parallel.run_tasks(task, [(True,), (False,)], 2))
    assert ended.wait(30)


def test_a_number_of_jobs_from_parallel_config_gives_threads():
    both_have_started = threading.Barrier(2, timeout=30)
    with parallel_config(n_jobs=2):
        assert sorted(run_tasks(both_have_started.wait, [(), ()], None)) == [0, 1]


def test_overlapping_calls_leave_the_limit_of_blas_as_it_was():
    def limits():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    has_entered, may_leave = threading.Event(), threading.Event()

    def later_call():
        with one_blas_thread():
            has_entered.set()
            may_leave.wait(30)

    with threadpool_limits(2, "blas"):
        before, thread = limits(), threading.Thread(target=later_call)
        with one_blas_thread():
            assert limits() <= {1}
            thread.start()
            has_entered.wait(30)
        may_leave.set()
        thread.join()
        assert limits() == before
