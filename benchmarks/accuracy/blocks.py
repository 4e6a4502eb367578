"""Joint and conditional information of wide blocks."""

import itertools

import numpy as np
from cases import blocks as cases
from common import main, print_table

from sklearn_lnc import (
    LNCMutualInfo,
    conditional_mutual_info,
)


def joint(X, y, **options):
    return LNCMutualInfo(**options).fit(X, y).mi_


def one_target(arguments):
    """3000 rows: the estimate as a share of the truth, at 10, 30 and 100 columns"""
    rng, rows = arguments.rng, []
    draws = {
        f"{name}, noise {noise}": lambda width, a=name, b=noise: cases.one_target(
            rng, a, 3000, width, b
        )
        for name, noise in itertools.product(cases.SIGNALS, [0.2])
    } | {f"{n} classes": lambda width, n=n: cases.classes(rng, 3000, width, n) for n in (2, 5)}
    for name, draw in itertools.islice(draws.items(), 1 if arguments.quick else None):
        found = [(joint(X, y), truth) for X, y, truth in map(draw, (10, 30, 100))]
        rows.append([name, found[0][1], *(f"{mi / truth:.0%}" for mi, truth in found)])
    print_table(["signal", "true", "10", "30", "100"], rows)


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
    for name in list(cases.CONFOUNDERS)[: 1 if arguments.quick else None]:
        drawn = (
            cases.confounded(rng, name, 300 if arguments.quick else 3000, d, e, True)
            for e in (0, 1)
            for d in (2, 5, 30)
        )
        rows.append(
            [
                name,
                *(conditional_mutual_info(*case[:3]) for case in drawn),
            ]
        )
    print_table(["confounder", *(f"{t}, {d} columns" for t in (0, 0.35) for d in (2, 5, 30))], rows)
    rows = []
    for size in (2, 5, 40, 200)[: 1 if arguments.quick else None]:
        groups, (x, noise) = np.arange(2000) // size, rng.normal(size=(2, 2000))
        shift = 2 * rng.normal(size=2000)[groups]
        pairs = (x, x + noise / 2), (x + shift, x + noise / 2 + shift), (x + shift, noise + shift)
        rows.append(
            [size, *(conditional_mutual_info(*p, groups, discrete_condition=True) for p in pairs)]
        )
    print_table(["rows to a group", "true 0.80", "with group effects", "true 0, with them"], rows)


if __name__ == "__main__":
    main(
        __doc__,
        [
            one_target,
            two_blocks,
            strong,
            nulls,
            conditions,
        ],
    )
