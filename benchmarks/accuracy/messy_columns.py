"""Scores on messy columns, in nats, beside scikit-learn's."""

import signal
import time

import numpy as np
from cases.messy import hard_inputs
from common import main, print_table
from sklearn import feature_selection

from sklearn_lnc import (
    LNCMutualInfo,
    find_synergies,
    mutual_info_matrix,
    mutual_info_regression,
    mutual_info_test,
)


def both_scores(X, y):
    theirs = feature_selection.mutual_info_regression(X, y, random_state=0)
    return mutual_info_regression(X, y), theirs


def hard(arguments):
    """inputs that break other libraries"""
    rows = (
        [name, truth, LNCMutualInfo().fit(x[:, None], y).mi_, *np.ravel(both_scores(x[:, None], y))]
        for name, (x, y, truth) in hard_inputs(arguments.rng).items()
    )
    print_table(
        ["input", "true", "LNCMutualInfo()", "mutual_info_regression", "scikit-learn"], rows
    )


def seconds_to_stop(call, delay):
    """Raise KeyboardInterrupt from a timer's signal, as Ctrl-C does. This needs Unix."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    due = time.perf_counter() + delay
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        while True:
            call()
    except KeyboardInterrupt:
        return time.perf_counter() - due


def interrupts(arguments):
    """the longest wait after Ctrl-C, over random moments in the first five seconds of a call"""
    rng, n_tries = arguments.rng, 1 if arguments.quick else 10
    x, y = rng.normal(size=(2, 10**7))
    X, thin = x.reshape(-1, 1), np.sin(x) + 1e-5 * y
    calls = {
        "scores, 10,000,000 x 1": lambda: mutual_info_regression(X, y),
        "scores, 1,000,000 x 1, thin": lambda: mutual_info_regression(X[: 10**6], thin[: 10**6]),
        "estimator, 200,000 x 5": lambda: LNCMutualInfo().fit(x[: 10**6].reshape(-1, 5)),
        "test, 100,000 x 10": lambda: mutual_info_test(x[: 10**6].reshape(-1, 10), x[: 10**6 : 10]),
        "matrix, 10,000 x 1000": lambda: mutual_info_matrix(x.reshape(-1, 1000)),
        "triplets, 1000 x 100": lambda: find_synergies(x[: 10**5].reshape(-1, 100)),
    }
    rows = (
        [name, max(seconds_to_stop(call, delay) for delay in rng.uniform(0.1, 5, n_tries))]
        for name, call in calls.items()
    )
    print_table(["call", "seconds"], rows)


if __name__ == "__main__":
    main(__doc__, [hard, interrupts])
