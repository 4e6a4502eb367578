"""Joint and conditional information of wide blocks."""

import itertools

import numpy as np
import tables
import wide_cases as cases
from common import main, print_table, timed
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import cross_val_predict
from threadpoolctl import threadpool_limits

from sklearn_lnc import LNCMutualInfo, conditional_mutual_info, mutual_info_regression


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
    main(__doc__, [one_target, two_blocks, strong, nulls, conditions, real_tables, cost])
