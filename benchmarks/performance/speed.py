"""Speed as a multiple of scikit-learn's in the same run, with one thread each unless said.

A cell gives the median ratio over the rounds, with the lowest and highest in brackets.
"""

import importlib
import itertools
import json
import logging
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from cases.tables import SPEED_TABLES, numeric_part, numeric_sweep
from common import main, print_table, timed
from joblib import parallel_config
from scipy import sparse
from sklearn import feature_selection
from threadpoolctl import threadpool_limits

from sklearn_lnc import (
    KSGMutualInfo,
    LNCMutualInfo,
    MutualInfoSelector,
    mutual_info_classif,
    mutual_info_regression,
)

SHAPES = [(200, 300), (10_000, 20), (100_000, 4), (1_000_000, 1)]
CRITERIA = ["mrmr", "jmi", "cmim"]
K = 3  # scikit-learn's default


def each_column(estimate):
    return lambda X, y: [estimate(x, y) for x in X.T]


def installed(**makers):
    """Build each peer from its module, leaving out those that are not installed."""
    found = {}
    for name, make in makers.items():
        try:
            found[name] = make(importlib.import_module(name))
        except (ImportError, OSError):
            print(f"{name} is not installed.")
    return found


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


def regression(arguments):
    """mutual_info_regression with default parameters"""
    contenders = {
        "scikit-learn": feature_selection.mutual_info_regression,
        "sklearn-lnc": mutual_info_regression,
        "argsort alone": lambda X, y: np.argsort(X, axis=0),
    }
    kinds = ["normal", "heavy-tailed", "rounded", "all correlated"]
    race(arguments, contenders, tables(arguments, kinds))


def real_tables(arguments):
    """mutual_info_regression on the numeric columns of eight public tables"""
    rows = []
    for name in list(SPEED_TABLES)[3:4] if arguments.quick else SPEED_TABLES:
        X, y = numeric_part(name)
        runs = (
            feature_selection.mutual_info_regression,
            mutual_info_regression,
            partial(mutual_info_regression, method="ksg"),
        )
        theirs, ours, plain = (
            min(timed(run, X, y)[1] for _ in range(n)) for run, n in zip(runs, (2, 7, 7))
        )
        rows.append([name, f"{len(X):,} x {X.shape[1]}", theirs / ours, theirs / plain])
    means = np.exp(np.log([row[2:] for row in rows]).mean(axis=0))
    print_table(
        ["table", "shape", "default", 'method="ksg"'], [*rows, ["geometric mean", "", *means]]
    )


def many_tables(arguments):
    """the same on all tables of four packages with 200 to 30,000 rows and 5 to 60 columns"""
    rows, scorers = [], (feature_selection.mutual_info_regression, mutual_info_regression)
    for name, X, y in itertools.islice(numeric_sweep(), 3 if arguments.quick else None):
        theirs, ours = (min(timed(f, X, y)[1] for _ in range(n)) for f, n in zip(scorers, (2, 7)))
        rows.append([name, f"{len(X):,} x {X.shape[1]}", theirs / ours, X.size >= 5000])
    for title, part in ("5000 cells or more", [row for row in rows if row[3]]), ("all", rows):
        mean = np.exp(np.mean([np.log(row[2]) for row in part]))
        print(f"{title}: {len(part)} tables, geometric mean {mean:.1f}. The slowest:")
        print_table(
            ["table", "shape", "speed"], [r[:3] for r in sorted(part, key=lambda r: r[2])[:5]]
        )


def thin_curves(arguments):
    """mutual_info_regression where every column needs the correction"""
    contenders = {
        "scikit-learn": feature_selection.mutual_info_regression,
        "sklearn-lnc": mutual_info_regression,
    }
    shapes = [(200, 300), (1000, 60)]
    shapes += [] if arguments.quick else sorted([(30_000, 6), *SHAPES[1:]])  # nearly a full slab
    race(
        arguments,
        contenders,
        ((f"{n:,} x {d}", table(arguments.rng, "thin curves", n, d)) for n, d in shapes),
    )


def blocks(arguments):
    """seconds of LNCMutualInfo over those of KSG, for blocks without thin structure"""
    rng, n, rows = arguments.rng, 500 if arguments.quick else 5000, []
    for width in (2, 3, 5):
        X, noise = rng.normal(size=(2, n, width))
        scale = np.sqrt(rng.chisquare(3, (n, 1)))
        cases = (X, noise), (X, X / 2 + noise), (X / scale, noise / scale)
        pair = LNCMutualInfo(), KSGMutualInfo(2 * width + 3)
        seconds = [
            [min(timed(each.fit, *case)[1] for _ in range(3)) for each in pair] for case in cases
        ]
        rows.append([width, *np.divide(*np.transpose(seconds))])
    print_table(["columns a side", "independent", "normal", "heavy-tailed"], rows)
    X = rng.normal(size=(n, 3))
    few, many = (timed(KSGMutualInfo(k).fit, X)[1] for k in (n // 50, n // 5))
    print(f"Ten times the neighbours, from {n // 50}, cost {many / few:.1f} times the time.")


def selectors(arguments):
    """10 of 200 features on 2000 rows, beside one scoring of that table"""
    X = arguments.rng.normal(size=(500, 20) if arguments.quick else (2000, 200))
    y = X[:, :10] @ np.linspace(1, 0.4, 10) + arguments.rng.normal(size=len(X))
    contenders = {each: MutualInfoSelector(10, criterion=each).fit for each in CRITERIA}
    race(
        arguments,
        {"scikit-learn": feature_selection.mutual_info_regression} | contenders,
        [("normal", (X, y))],
    )


def peers(arguments):
    """other libraries, on the same work"""
    contenders = {
        "scikit-learn": feature_selection.mutual_info_regression,
        "sklearn-lnc": mutual_info_regression,
    } | installed(
        ennemi=lambda m: lambda X, y: m.estimate_mi(y, X, k=K, max_threads=1),
        infomeasure=lambda m: each_column(
            lambda x, y: m.mutual_information(x, y, approach="ksg", k=K)
        ),
        libKSG=lambda m: each_column(lambda x, y: m.KSG().mi(x, y, k=K)),
    )
    thin = list(tables(arguments, ["thin curves"]))[:3]
    race(arguments, contenders, [*tables(arguments, ["normal"]), *thin])


def five_dimensions(arguments):
    """KSG's I(X; y) for four columns in X, beside infomeasure"""
    contenders = installed(
        infomeasure=lambda m: lambda X, y: m.mutual_information(X, y, approach="ksg", k=5)
    )
    sizes = [500] if arguments.quick else [10_000, 100_000]
    cases = ((f"{n:,} rows", table(arguments.rng, "normal", n, 4)) for n in sizes)
    race(arguments, contenders | {"sklearn-lnc": KSGMutualInfo().fit}, cases)


def classes(arguments):
    """classification, and sparse counts"""
    rng, (n_rows, n_words) = arguments.rng, (500, 50) if arguments.quick else (10_000, 2000)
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
    cases = [("normal", 10**5, 1), ("normal", 10**6, 1), ("normal", 10**7, 1)]
    cases += [("normal", 10**6, 30), ("rounded", 10**6, 1), ("thin curves", 10**6, 1)]
    rows = []
    for kind, n_rows, n_columns in [("normal", 10**4, 1)] if arguments.quick else cases:
        X, y = table(arguments.rng, kind, n_rows, n_columns)
        seconds = np.median([timed(mutual_info_regression, X, y)[1] for _ in range(5)])
        rows.append([f"{kind}, {n_rows:,} x {n_columns}", 1e3 * seconds, "", ""])
        modules = ["sklearn_lnc", "sklearn.feature_selection"][: 1 + (X.size <= 10**6)]
        with tempfile.TemporaryDirectory() as folder:
            np.save(f"{folder}/X.npy", X), np.save(f"{folder}/y.npy", y)
            for i, module in enumerate(modules if sys.platform == "linux" else []):
                peak = in_a_new_process(MEASURE_MEMORY.format(module=module, folder=folder))
                rows[-1][2 + i] = round(peak / n_rows)
    print_table(["work", "milliseconds", "bytes a row", "scikit-learn's"], rows)


MEASURE_IMPORT = """
from time import perf_counter as now
start = now()
import numpy as np, sklearn.feature_selection
middle = now()
import sklearn_lnc
X = np.random.default_rng(0).normal(size=(100, 4))
sklearn_lnc.mutual_info_regression(X, X.sum(axis=1))
print(100 * (now() - middle) / (middle - start))
"""


def start_up(arguments):
    """the import and a first small call, in percent of importing sklearn.feature_selection"""
    print(ratio([in_a_new_process(MEASURE_IMPORT) for _ in range(1 if arguments.quick else 7)], 1))


def cluster(arguments):
    """a local Dask cluster of two single-threaded processes, over one thread"""
    from distributed import Client, LocalCluster

    logging.disable(logging.INFO)  # importing a peer can make every logger talk
    X, y = table(arguments.rng, "normal", *((500, 4) if arguments.quick else (10**6, 64)))
    local = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    alone = [timed(mutual_info_regression, X, y)[1] for _ in range(3)]
    with local, Client(local), parallel_config(backend="dask"):
        mutual_info_regression(X[:500], y[:500])
        shared = [timed(mutual_info_regression, X, y)[1] for _ in range(3)]
    print(f"{X.shape[0]:,} x {X.shape[1]}: {ratio(alone, shared)}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(
            __doc__,
            [
                real_tables,
                many_tables,
                thin_curves,
                regression,
                blocks,
                selectors,
                peers,
                five_dimensions,
                classes,
                threads,
                growth,
                start_up,
                cluster,
            ],
        )
