"""Joint and conditional information of wide blocks."""

import itertools

import numpy as np
from cases import blocks as cases
from cases import tables
from common import main, print_table, timed
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GridSearchCV, cross_val_predict
from threadpoolctl import threadpool_limits

from sklearn_lnc import (
    KSGMutualInfo,
    LNCMutualInfo,
    conditional_mutual_info,
    mutual_info_regression,
)
from sklearn_lnc.datasets import make_relationship


def joint(X, y, **options):
    return LNCMutualInfo(**options).fit(X, y).mi_


def one_target(arguments):
    """3000 rows: the estimate as a share of the truth, at 10, 30 and 100 columns"""
    rng, rows = arguments.rng, []
    draws = {
        f"{name}, noise {noise}": lambda width, a=name, b=noise: cases.one_target(
            rng, a, 3000, width, b
        )
        for name, noise in itertools.product(cases.SIGNALS, (0.7, 0.2))
    } | {f"{n} classes": lambda width, n=n: cases.classes(rng, 3000, width, n) for n in (2, 5)}
    for name, draw in draws.items():
        found = [(joint(X, y), truth) for X, y, truth in map(draw, (10, 30, 100))]
        rows.append([name, found[0][1], *(f"{mi / truth:.0%}" for mi, truth in found)])
    print_table(["signal", "true", "10", "30", "100"], rows)
    X, y, truth = cases.one_target(rng, "linear, three columns", 3000, 50, 1e-4 / np.sqrt(3))
    print(f"Three of 50 columns, noise 1e-4: {joint(X, y):.2f} for a true {truth:.2f}")


def two_blocks(arguments):
    """10,000 rows: the error at 2, 5, 20 and 50 columns a side"""
    rows, widths = [], (2, 5) if arguments.quick else (2, 5, 20, 50)
    for (name, draw), (kind, bend) in itertools.product(
        cases.TWO_BLOCKS.items(), cases.MAPS.items()
    ):
        drawn = (draw(arguments.rng, 10_000, width) for width in widths)
        rows.append([name, kind, *(joint(bend(X), bend(Y)) - truth for X, Y, truth in drawn)])
    print_table(["blocks", "map", *map(str, widths)], rows)
    print(f"Mean absolute error: {np.abs([row[2:] for row in rows]).mean():.3f}")


def strong(arguments):
    """5000 rows: the error between narrow blocks with strong dependence"""
    rows = []
    for shape, truth in itertools.product([(2, 1), (3, 1), (2, 2), (3, 3)], (5, 10)):
        X, Y, noise = cases.strong_blocks(arguments.rng, 5000, *shape, truth)
        # Rounding to a step acts as uniform noise; with a step of one deviation it stays normal.
        rounded_truth = truth - shape[1] * np.log1p(1 / 12) / 2
        errors = [joint(X, Y) - truth, joint(cases.monotone(X), cases.monotone(Y)) - truth]
        rows.append(
            [
                f"{shape[0]} and {shape[1]}",
                truth,
                *errors,
                joint(X, np.round(Y / noise)) - rounded_truth,
            ]
        )
    print_table(["columns", "true", "as drawn", "monotone maps", "y rounded"], rows)


def nulls(arguments):
    """the highest of ten estimates between independent blocks, and what useless columns change"""
    rng, rows = arguments.rng, []
    for n_rows in (500, 3000):
        shapes = [(2, 1), (5, 1), (20, 1), (100, 1), (3, 3), (25, 25)]
        draws = (
            [joint(*(rng.normal(size=(n_rows, d)) for d in shape)) for _ in range(10)]
            for shape in shapes
        )
        rows.append([n_rows, *map(max, draws)])
    print_table(["rows", *(f"{a} and {b}" for a, b in shapes)], rows)
    rows = []
    for name in cases.SIGNALS.keys() - {"linear, all columns"}:
        X, y, _ = cases.one_target(rng, name, 3000, 45, 0.3)
        base = joint(X[:, :5], y)
        rows.append(
            [name, base, joint(X, y) - base, joint(X[:, [0, 1, 2, 3, 4, 0, 0, 1]], y) - base]
        )
    print_table(["signal", "5 columns", "with 40 of noise", "with 3 copies"], sorted(rows))


def conditions(arguments):
    """3000 rows: the estimate where the truth is 0, and where it is 0.35"""
    rng, rows = arguments.rng, []
    for name, varies in itertools.product(cases.CONFOUNDERS, (False, True)):
        drawn = (
            cases.confounded(rng, name, 3000, d, e, varies) for e in (0, 1) for d in (2, 5, 30)
        )
        rows.append(
            [
                name + ", and the spread" * varies,
                *(conditional_mutual_info(*case[:3]) for case in drawn),
            ]
        )
    print_table(["confounder", *(f"{t}, {d} columns" for t in (0, 0.35) for d in (2, 5, 30))], rows)
    rows = []
    for size in (2, 4, 5, 10, 40, 200):
        groups, (x, noise) = np.arange(2000) // size, rng.normal(size=(2, 2000))
        shift = 2 * rng.normal(size=2000)[groups]
        pairs = (x, x + noise / 2), (x + shift, x + noise / 2 + shift), (x + shift, noise + shift)
        rows.append(
            [size, *(conditional_mutual_info(*p, groups, discrete_condition=True) for p in pairs)]
        )
    print_table(["rows to a group", "true 0.80", "with group effects", "true 0, with them"], rows)


def real_tables(arguments):
    """the sweep's tables whose joint estimate is over 0.2 below their best single column"""
    rows, n_tables, seconds = [], 0, []
    for name, X, y in tables.sweep():
        fitted, took = timed(LNCMutualInfo(nan_policy="level").fit, X, y)
        used = fitted.rows_used_
        best = mutual_info_regression(X.iloc[used], y.iloc[used], nan_policy="level").max()
        n_tables, seconds = n_tables + 1, [*seconds, took]
        if fitted.mi_ < best - 0.2:
            rows.append([name, fitted.mi_, best, fitted.summary_])
    print_table(["table", "joint", "best column", "summary"], rows)
    print(
        f"{len(rows)} of {n_tables}. Seconds: median {np.median(seconds):.1f}, "
        f"most {max(seconds):.0f}"
    )


JOINT_TABLES = {
    "modeldata/concrete": "compressive_strength",
    "MASS/Boston": "medv",
    "ggplot2/diamonds": "price",
    "ISLR/College": "Outstate",
    "modeldata/Sacramento": "price",
}


def distinct_numbers(table, target):
    """Return at most 5000 distinct rows of the numeric columns that are 90% filled."""
    numbers = table.select_dtypes("number")
    numbers = numbers.loc[:, numbers.notna().mean() >= 0.9].dropna().drop_duplicates()
    numbers = numbers.sample(min(len(numbers), 5000), random_state=0).astype(float)
    return numbers.drop(columns=target).to_numpy(), numbers[target].to_numpy()


def beside_trees(X, y):
    """Return our fit, the bound from five folds of boosted trees, and both times."""
    with threadpool_limits(1):
        prediction, peer = timed(cross_val_predict, HistGradientBoostingRegressor(), X, y)
        fitted, seconds = timed(LNCMutualInfo().fit, X, y)
    return fitted, mutual_info_regression(prediction[:, None], y)[0], seconds, peer


def trees(arguments):
    """real tables beside five folds of boosted trees, and a search of four k by three folds"""
    rows = []
    for name, target in JOINT_TABLES.items():
        X, y = distinct_numbers(tables.load(name), target)
        fitted, bound, seconds, peer = beside_trees(X, y)
        search = GridSearchCV(LNCMutualInfo(), {"n_neighbors": [3, 5, 8, 12]}, cv=3)
        searched = timed(search.fit, X, y)[1]
        rows.append([name, fitted.summary_, fitted.mi_, bound, seconds / peer, searched / peer])
    print_table(["table", "summary", "ours", "trees", "time over theirs", "the search's"], rows)
    print(f"Geometric mean of the time: {stats.gmean([row[4] for row in rows]):.2f}")


def trees_on_many(arguments):
    """the same for the numeric columns of all the sweep's tables"""
    rows = []
    for name, X, y in itertools.islice(tables.sweep(), 3 if arguments.quick else None):
        X, y = distinct_numbers(X.assign(**{y.name: y}), y.name)
        if X.shape[1] and len(X) >= 50:
            fitted, bound, seconds, peer = beside_trees(X, y)
            rows.append([name, fitted.summary_, fitted.mi_ - bound, seconds / peer])
    leads, ratios = np.array([row[2:] for row in rows]).T
    worst = sorted({*np.argsort(leads)[:4], *np.argsort(-ratios)[:4]})
    print_table(["table", "summary", "ours less theirs", "time"], [rows[i] for i in worst])
    print(
        f"{len(rows)} tables. Time: {stats.gmean(ratios):.2f}. Median lead: {np.median(leads):.2f}"
    )


def small_blocks(arguments):
    """10,000 rows, 2 or 3 columns a side: the time over KSG's, and the error"""
    rng, rows, n = arguments.rng, [], 1000 if arguments.quick else 10_000
    laws = {"normal": stats.norm().ppf, "Student": stats.t(2).ppf, "uniform": stats.uniform().ppf}
    laws |= {"log-gamma": stats.loggamma(1).ppf, "lognormal": stats.lognorm(1).ppf}
    laws["rounded"] = lambda shares: stats.norm.ppf(shares).round(2)
    for name, law in laws.items():
        errors, ratios = [], []
        for width, truth in itertools.product((2, 3), (2, 8)):
            X, Y, _ = cases.paired_normals(rng, n, width, width, truth)
            X, Y = (law(stats.norm.cdf(each)) for each in (X, Y))
            found, seconds = timed(joint, X, Y)
            errors.append(found - truth)
            ratios.append(seconds / timed(KSGMutualInfo().fit, X, Y)[1])
        rows.append([name, max(errors, key=abs), stats.gmean(ratios), max(ratios)])
    print_table(["law", "worst error", "time over KSG's: geometric mean", "worst"], rows)


def scoring(arguments):
    """the time to score ten new rows, over that of the fit"""
    rng, rows = arguments.rng, []
    drawn = {
        "Friedman's first, 20 columns": cases.one_target(rng, "Friedman's first", 3010, 20, 0.3),
        "a tree, 20 columns": cases.one_target(rng, "a tree", 3010, 20, 0.3),
        "a thin plane": cases.one_target(rng, "linear, three columns", 3010, 20, 1e-4),
        "five classes": cases.classes(rng, 3010, 20, 5),
        "two blocks of five": cases.paired_normals(rng, 3010, 5, 2, 1.0),
        "a thin pair": make_relationship("parabola", 3010, 1e-4, random_state=0),
    }
    for name, target in JOINT_TABLES.items():
        drawn[name] = *distinct_numbers(tables.load(name), target), None
    for name, (X, y, _) in drawn.items():
        fitted, seconds = timed(LNCMutualInfo().fit, X[10:], y[10:])
        scored = min(timed(fitted.score, X[:10], y[:10])[1] for _ in range(3))
        rows.append([name, fitted.summary_, scored / seconds])
    print_table(["case", "summary", "time over the fit's"], rows)


def cost(arguments):
    """50 columns, one thread: the time over that of five-fold boosted trees, and its growth"""
    rows = []
    for name in ("linear, all columns", "Friedman's first", "a tree"):
        X, y, _ = cases.one_target(arguments.rng, name, 30_000, 50, 0.3)
        with threadpool_limits(1):
            peer = timed(cross_val_predict, HistGradientBoostingRegressor(), X[:3000], y[:3000])[1]
        short, long = timed(joint, X[:3000], y[:3000])[1], timed(joint, X, y)[1]
        rows.append([name, short, short / peer, long / short])
    print_table(["signal", "seconds, 3000 rows", "over the peer", "ten times the rows"], rows)


if __name__ == "__main__":
    main(
        __doc__,
        [
            one_target,
            two_blocks,
            strong,
            nulls,
            conditions,
            real_tables,
            trees,
            trees_on_many,
            small_blocks,
            scoring,
            cost,
        ],
    )
