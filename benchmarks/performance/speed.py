"""Speed as a multiple of scikit-learn's in the same run, with one thread each unless said.

A cell gives the median ratio over the rounds, with the lowest and highest in brackets.
"""

import itertools
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from cases.tables import TUNING_PACKAGES, UNSEEN_PACKAGES, numeric_sweep
from common import main, print_table, timed
from scipy import sparse, stats
from sklearn import feature_selection
from threadpoolctl import threadpool_limits

from sklearn_lnc import (
    mutual_info_classif,
    mutual_info_regression,
)

SHAPES = [(200, 300), (10_000, 20), (200_000, 1)]
FEWEST_CELLS = 5000  # on fewer, scikit-learn too takes only milliseconds


def ratio(slow, fast):
    ratios = np.divide(slow, fast)
    return "{:g} ({:g} to {:g})".format(
        *(float(f"{r:.3g}") for r in np.quantile(ratios, [0.5, 0, 1]))
    )


def race(arguments, contenders, cases):
    """Time the contenders in turn, round after round. The first is the yardstick."""
    rows = []
    for name, data in cases:
        seconds = {each: [] for each in contenders}
        for turn in range(1 if arguments.quick else 3):
            for each, run in contenders.items():
                if turn == 0 or 0 < seconds[each][0] < 8:
                    # A call that takes milliseconds is timed at its best of a few.
                    first = timed(run, *data)[1]
                    repeats = [timed(run, *data)[1] for _ in range(3 if first < 0.3 else 0)]
                    seconds[each].append(min([first, *repeats]))
        yardstick, *others = (np.resize(each, 3) for each in seconds.values())
        rows.append([name, np.median(yardstick), *(ratio(yardstick, each) for each in others)])
    first, *names = contenders
    print_table(["work", f"{first}, seconds", *names], rows)


def table(rng, kind, n_rows, n_columns):
    X, noise = rng.normal(size=(n_rows, n_columns)), rng.normal(size=n_rows)
    y = X[:, 0] + noise
    if kind == "heavy-tailed":
        return rng.standard_t(1.5, X.shape), rng.standard_t(1.5, n_rows)
    if kind == "rounded":
        return X.round(1), y.round(1)
    if kind == "all correlated":
        return X + noise[:, None], noise
    if kind == "thin curves":
        return np.sin(noise[:, None] * rng.uniform(0.5, 3, n_columns)) + 1e-5 * X, noise
    return X, y


def tables(arguments, kinds):
    for kind in kinds:
        for shape in [(500, 4)] if arguments.quick else SHAPES:
            yield f"{kind}, {shape[0]:,} x {shape[1]}", table(arguments.rng, kind, *shape)


def best_time(function, X, y, n_calls):
    return min(timed(function, X, y)[1] for _ in range(n_calls))


def as_frame(X):
    """Return the table as pandas reads it from a file, with whole numbers as integers."""
    frame = pd.DataFrame(X).add_prefix("x")
    return frame.astype({name: int for name in frame if (frame[name] % 1 == 0).all()})


def real_tables(arguments):
    """the numeric columns of real tables, against their last number and against its thirds"""
    scorers = {
        "a number": (feature_selection.mutual_info_regression, mutual_info_regression),
        "classes": (feature_selection.mutual_info_classif, mutual_info_classif),
    }
    rows = []
    for title, packages in [("tuned on", TUNING_PACKAGES), ("not tuned on", UNSEEN_PACKAGES)]:
        large = (each for each in numeric_sweep(packages) if each[1].size >= FEWEST_CELLS)
        ratios = {kind: [] for kind in scorers}
        for _, X, y in itertools.islice(large, 1 if arguments.quick else None):
            thirds = np.searchsorted(np.unique(np.quantile(y, [1 / 3, 2 / 3])), y)
            for (kind, (theirs, ours)), target in zip(scorers.items(), (y, thirds)):
                forms = (X, target), (as_frame(X), pd.Series(target))
                ratios[kind].append(
                    [best_time(theirs, *form, 2) / best_time(ours, *form, 7) for form in forms]
                )
        for kind, found in ratios.items():
            (of_arrays, of_frames), worst = stats.gmean(found), np.min(found, axis=0)[0]
            cells = f"{of_arrays:.0f}", f"{worst:.1f}", f"{of_frames:.0f}"
            rows.append([f"{len(found)}, {title}", kind, *cells])
    print_table(["tables", "target", "geometric mean", "worst", "mean on data frames"], rows)


def regression(arguments):
    """mutual_info_regression with default parameters"""
    contenders = {
        "scikit-learn": feature_selection.mutual_info_regression,
        "sklearn-lnc": mutual_info_regression,
    }
    kinds = ["normal", "rounded", "thin curves"]
    race(arguments, contenders, tables(arguments, kinds))


def classes(arguments):
    """classification, and sparse counts"""
    rng, (n_rows, n_words) = arguments.rng, (500, 50) if arguments.quick else (10_000, 300)
    X, y = table(rng, "normal", n_rows, 20)
    labels = np.digitize(y, [-1, 0, 1])
    counts = sparse.random(n_rows, n_words, 0.005, "csr", random_state=rng)
    counts.data = rng.geometric(0.5, counts.nnz) * 1.0
    dense_name, sparse_name = f"{n_rows:,} x 20", f"sparse {n_rows:,} x {n_words:,}"
    for ours, cases in [
        (mutual_info_classif, [(dense_name, (X, labels)), (sparse_name, (counts, labels))]),
        (mutual_info_regression, [(f"{sparse_name}, numeric target", (counts, y))]),
    ]:
        theirs = getattr(feature_selection, ours.__name__)
        race(arguments, {"scikit-learn": theirs, "sklearn-lnc": ours}, cases)


def threads(arguments):
    """two threads over one, beside what the machine gives two calls that share nothing"""

    def side_by_side(X, y):
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(mutual_info_regression, [X, X], [y, y]))

    rows = []
    for shape in [(500, 4)] if arguments.quick else [(8000, 150), (10**6, 1)]:
        X, y = table(arguments.rng, "normal", *shape)
        runs = mutual_info_regression, partial(mutual_info_regression, n_jobs=2), side_by_side
        one, two, both = np.transpose([[timed(run, X, y)[1] for run in runs] for _ in range(15)])
        rows.append([f"{shape[0]:,} x {shape[1]}", ratio(one, two), ratio(2 * one, both)])
    print_table(["work", "speed-up", "two separate calls"], rows)


def in_a_new_process(code):
    return json.loads(
        subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1])
    )


MEASURE_MEMORY = """
import numpy as np, {module} as library
from pathlib import Path
def status(field):
    return 1024 * int(Path("/proc/self/status").read_text().split(field)[1].split()[0])
X, y = np.load("{folder}/X.npy"), np.load("{folder}/y.npy")
library.mutual_info_regression(X[:1000], y[:1000])
before = status("VmRSS:")
library.mutual_info_regression(X, y)
print(status("VmHWM:") - before)
"""


def growth(arguments):
    """time and peak memory beyond the input, as the table grows"""
    cases = [("normal", 10**6, 1)]
    cases += [("normal", 10**6, 30), ("rounded", 10**6, 1), ("thin curves", 10**6, 1)]
    rows = []
    for kind, n_rows, n_columns in [("normal", 10**4, 1)] if arguments.quick else cases:
        X, y = table(arguments.rng, kind, n_rows, n_columns)
        seconds = np.median([timed(mutual_info_regression, X, y)[1] for _ in range(5)])
        rows.append([f"{kind}, {n_rows:,} x {n_columns}", 1e3 * seconds, "", ""])
        modules = ["sklearn_lnc", "sklearn.feature_selection"][
            : 1 + (kind == "normal" and n_columns == 1)
        ]
        with tempfile.TemporaryDirectory() as folder:
            np.save(f"{folder}/X.npy", X), np.save(f"{folder}/y.npy", y)
            for i, module in enumerate(modules if sys.platform == "linux" else []):
                peak = in_a_new_process(MEASURE_MEMORY.format(module=module, folder=folder))
                rows[-1][2 + i] = round(peak / n_rows)
    print_table(["work", "milliseconds", "bytes a row", "scikit-learn's"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(__doc__, [real_tables, regression, classes, threads, growth])
