"""Scores on messy columns, in nats, beside scikit-learn's."""

import signal
import time

import numpy as np
from cases.messy import TIED_KINDS, hard_inputs
from common import main, print_table, read_who, timed
from sklearn import feature_selection
from sklearn.datasets import load_digits

from sklearn_lnc import (
    LNCMutualInfo,
    find_synergies,
    mutual_info_classif,
    mutual_info_matrix,
    mutual_info_regression,
    mutual_info_test,
)

HEALTH_SPENDING = [
    f"{who} expenditure on health as percentage of total expenditure on health"
    for who in ("General government", "Private")
]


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


def ties(arguments):
    """the largest score among independent columns of one kind"""
    rng, rows, n_columns = arguments.rng, [], 5 if arguments.quick else 200
    for name, make in TIED_KINDS.items():
        rows.append([name])
        for n_rows in (300, 3000):
            y, *X = (make(rng.normal(size=n_rows), rng) for _ in range(n_columns + 1))
            rows[-1] += list(np.max(both_scores(np.transpose(X), y), axis=1))
    print_table(["kind", "300 rows", "scikit-learn", "3000 rows", "scikit-learn"], rows)
    X, y = load_digits(return_X_y=True)
    y = rng.permutation(y)
    classif = mutual_info_classif(X, y), feature_selection.mutual_info_classif(X, y, random_state=0)
    rows = [["classes", *np.max(classif, axis=1)], ["numbers", *np.max(both_scores(X, y), axis=1)]]
    print_table(["digits, shuffled target as", "ours", "scikit-learn"], rows)


def who(arguments):
    """the WHO table"""
    if (table := read_who(arguments)) is None:
        return
    rng, values, scores = arguments.rng, table.select_dtypes("number").to_numpy(float), []
    while len(scores) < (50 if arguments.quick else 3000):
        pair = values[:, rng.choice(values.shape[1], 2, replace=False)]
        pair = pair[~np.isnan(pair).any(axis=1)]
        if len(pair) >= 50:
            scores.append(np.ravel(both_scores(pair[:, :1], rng.permutation(pair[:, 1]))))
    spending = table[HEALTH_SPENDING].dropna().to_numpy()
    rows = [
        [f"largest of {len(scores)} shuffled pairs", *np.max(scores, axis=0)],
        [
            "the two shares of health spending",
            *np.ravel(both_scores(spending[:, :1], spending[:, 1])),
        ],
    ]
    print_table(["case", "ours", "scikit-learn"], rows)


def cost(arguments):
    """the time for tied input over that for untied input"""
    rng, rows = arguments.rng, {}
    for n_rows in [10_000] if arguments.quick else [100_000, 1_000_000]:
        x, y = rng.normal(size=(2, n_rows))
        zeros = [np.where(rng.random(n_rows) < 0.99, 0, v) for v in (x, y)]
        cases = {
            "untied": (x, y),
            "99% zeros in x": (zeros[0], y),
            "99% zeros in y": (x, zeros[1]),
            "99% zeros in both": zeros,
            "one decimal": (x.round(1), y.round(1)),
            "three decimals": (x.round(3), y.round(3)),
            "binary": (np.sign(x), np.sign(y)),
        }
        seconds = {
            name: min(timed(mutual_info_regression, a[:, None], b)[1] for _ in range(5))
            for name, (a, b) in cases.items()
        }
        rows[f"{n_rows:,} rows"] = [each / seconds["untied"] for each in seconds.values()]
    print_table(["input", *rows], zip(cases, *rows.values()))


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
    main(__doc__, [hard, ties, who, cost, interrupts])
