"""Total correlation, entropy and two blocks of many columns, against closed forms."""

import tracemalloc
import warnings
from itertools import islice

import numpy as np
from cases import many_columns as cases
from cases.tables import TUNING_PACKAGES, UNSEEN_PACKAGES
from common import cpu_timed, main, print_table
from joblib import Parallel, delayed
from laws.real_tables import each_case
from scipy.sparse.csgraph import minimum_spanning_tree
from sklearn.datasets import load_digits, load_iris, load_wine
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from sklearn_lnc import LNCMutualInfo, entropy, mutual_info_matrix

N_ROWS = 2000


def run_case(draw, seed, n_rows, with_interval=False):
    """Return the truth, the estimate, its route, the seconds, and any interval."""
    warnings.simplefilter("ignore")
    *blocks, truth = draw(np.random.default_rng(seed), n_rows)
    fitted, seconds = cpu_timed(LNCMutualInfo().fit, *blocks)
    return (
        truth,
        fitted.mi_,
        fitted.summary_,
        seconds,
        *(fitted.interval() if with_interval else ()),
    )


def run_all(arguments, families, with_interval=False):
    names = list(families)[:1] if arguments.quick else list(families)
    runs = [(name, arguments.seed + i) for name in names for i in range(arguments.repeats)]
    calls = (delayed(run_case)(families[name], seed, N_ROWS, with_interval) for name, seed in runs)
    return [(name, *found) for (name, _), found in zip(runs, Parallel(-1)(calls))]


def print_shares(title, results):
    rows = [[name, truth, value / truth, *rest] for name, truth, value, *rest in results]
    print_table(["case", "truth", "share", "route", "seconds"], rows)
    shares = np.array([row[2] for row in rows])
    n_close = f"{np.sum(np.abs(shares - 1) <= 0.1)} of {len(shares)}"
    ends = (f"{shares[i]:.2f} ({rows[i][0]})" for i in (shares.argmin(), shares.argmax()))
    print_table(
        ["estimate", "within a tenth", "lowest share", "highest"], [[title, n_close, *ends]]
    )


def total_correlation(arguments):
    """the estimate as a share of the truth, on 2000 rows"""
    print_shares("total correlation", run_all(arguments, cases.TOTAL_CORRELATIONS))


def two_blocks(arguments):
    """the same for two blocks"""
    print_shares("two blocks", run_all(arguments, cases.TWO_BLOCKS))


def entropies(arguments):
    """the error of the joint entropy, in nats"""
    rows = []
    for name, draw in islice(cases.ENTROPIES.items(), 1 if arguments.quick else None):
        X, truth = draw(arguments.rng, N_ROWS)
        rows.append([name, truth, entropy(X) - truth])
    print_table(["case", "truth", "error"], rows)


def intervals(arguments):
    """how often a 95% interval holds the truth, where the estimate is within a tenth of it"""
    rows = []
    for title, families in [("total", cases.TOTAL_CORRELATIONS), ("blocks", cases.TWO_BLOCKS)]:
        results = run_all(arguments, families, with_interval=True)
        truth, value, low, high = np.array([(*each[1:3], *each[-2:]) for each in results]).T
        has_converged, holds = np.abs(value / truth - 1) <= 0.1, (low <= truth) & (truth <= high)
        missed = [each[0] for each, is_missed in zip(results, ~holds) if is_missed]
        width = np.median((high - low) / truth)
        rows.append(
            [title, has_converged.sum(), holds[has_converged].mean(), width, "; ".join(missed)]
        )
    print_table(["estimate", "samples", "covered", "median width over truth", "missed"], rows)


def one_class(arguments):
    """two real rows of one class: the estimate as a share of the class's entropy"""
    rows = []
    for load in (load_iris, load_wine, load_digits):
        X, classes = load(return_X_y=True)
        X = PCA(16).fit_transform(X) if X.shape[1] > 16 else scale(X)
        partners = np.arange(len(X))
        for label in np.unique(classes):
            members = arguments.rng.permutation(np.flatnonzero(classes == label))
            partners[members] = np.roll(members, 1)
        shares = np.bincount(classes) / len(classes)
        fitted = LNCMutualInfo().fit(X, X[partners])
        rows.append([load.__name__, fitted.mi_ / -(shares @ np.log(shares)), fitted.summary_])
    print_table(["table", "share", "route"], rows)


def beside_the_tree(name, X):
    warnings.simplefilter("ignore")
    mutual_info_matrix(X[:100])  # so that neither time includes the imports
    matrix, of_matrix = cpu_timed(lambda: np.asarray(mutual_info_matrix(X)))
    fitted, seconds = cpu_timed(LNCMutualInfo().fit, X)
    tree = -minimum_spanning_tree(-np.triu(matrix, 1)).sum()
    return [name, X.shape[1], tree, fitted.mi_, fitted.mi_ / tree, seconds / of_matrix]


def print_trees(arguments, packages):
    tables = islice(each_case(packages, arguments.seed), 1 if arguments.quick else None)
    rows = Parallel(-1)(delayed(beside_the_tree)(name, X.assign(target=y)) for name, X, y in tables)
    shares, times = np.array([row[-2:] for row in rows]).T
    worst = sorted({*np.argsort(shares)[:4], *np.argsort(-times)[:4]})
    print_table(["table", "columns", "tree", "ours", "ratio", "time"], [rows[i] for i in worst])
    print(
        f"{len(rows)} tables. Over the tree: median {np.median(shares):.2f}, and "
        f"{np.sum(shares < 0.95)} are under 0.95. Time over the matrix's: median "
        f"{np.median(times):.1f}, and {np.sum(times > 25)} are over 25."
    )


def real_tables(arguments):
    """the total correlation of real tables, beside the best tree on their matrix"""
    print_trees(arguments, TUNING_PACKAGES)


def unseen_tables(arguments):
    """the same in packages that nothing was tuned on"""
    print_trees(arguments, UNSEEN_PACKAGES)


def growth(arguments):
    """the time of ten times the rows, and the peak memory over the table's"""
    n_rows, rows = 500 if arguments.quick else 5000, []
    families = cases.TOTAL_CORRELATIONS | cases.TWO_BLOCKS
    for name in ("normal, chain, 50", "Student, equal correlation, 20", "bent, 16"):
        seconds = []
        for size in (n_rows, 10 * n_rows):
            *blocks, _ = families[name](arguments.rng, size)
            seconds.append(cpu_timed(LNCMutualInfo().fit, *blocks)[1])
        tracemalloc.start()
        LNCMutualInfo().fit(*blocks)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [name, seconds[1], seconds[1] / seconds[0], peak / sum(b.nbytes for b in blocks)]
        )
    print_table(["case", f"seconds on {10 * n_rows} rows", "growth", "memory"], rows)


if __name__ == "__main__":
    sections = [total_correlation, two_blocks, entropies, intervals, one_class]
    main(__doc__, [*sections, real_tables, unseen_tables, growth])
