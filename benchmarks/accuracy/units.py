"""Scores on rows that come in units or in time order, against known truths."""

import itertools

import numpy as np
from common import main, print_table
from scipy.signal import lfilter
from sklearn import feature_selection

from sklearn_lnc import (
    MutualInfoSelector,
    mutual_info_classif,
    mutual_info_interval,
    mutual_info_regression,
)

CRITERIA = ("relevance", "mrmr", "jmi", "cmim", "cmi")


def draw_units(rng, n_units, size):
    """Return each row's unit, in a random order. The units differ in size."""
    sizes = 1 + rng.poisson(size - 1, n_units)
    return rng.permutation(np.arange(n_units).repeat(sizes))


def useless_attributes(rng, n_units):
    """Three measurements, then a rounded age, a flag and a label code; a row for each unit."""
    measured = [
        rng.normal(size=n_units),
        rng.lognormal(10, 1, n_units).round(2),
        rng.random(n_units),
    ]
    coarse = [
        rng.integers(18, 80, n_units),
        rng.random(n_units) < 0.3,
        rng.integers(12, size=n_units),
    ]
    return np.column_stack([*measured, *coarse])


def slow_series(rng, n_rows, n_columns, autocorrelation=0.995):
    noise = rng.normal(size=(n_rows + 2000, n_columns))
    return lfilter([np.sqrt(1 - autocorrelation**2)], [1, -autocorrelation], noise, axis=0)[2000:]


def attributes(arguments):
    """the mean score of a unit's attributes that tell nothing; without groups, the measured ones"""
    rng, rows = arguments.rng, []
    designs = [(100, 2), (100, 50), (2000, 20)]
    for (n_units, size), kind in itertools.product(designs[: 1 if arguments.quick else None], "nc"):
        name = "mutual_info_regression" if kind == "n" else "mutual_info_classif"
        ours = mutual_info_regression if kind == "n" else mutual_info_classif
        found = []
        for _ in range(5):
            units = draw_units(rng, n_units, size)
            X, level = useless_attributes(rng, n_units)[units], rng.normal(size=n_units)[units]
            y = level + 0.5 * rng.normal(size=len(units)) if kind == "n" else level > 0
            peer = getattr(feature_selection, name)(X[:, :3], y, random_state=0)
            found.append([ours(X, y, groups=units).mean(), ours(X, y)[:3].mean(), peer.mean()])
        target = "a number" if kind == "n" else "a class of the unit"
        rows.append([n_units, size, target, *np.mean(found, axis=0)])
    print_table(["units", "rows to each", "target", "groups", "no groups", "scikit-learn"], rows)


def few_units(rng, n_units):
    units = draw_units(rng, n_units, 3000 // n_units)
    driver, noise = rng.normal(size=(2, len(units)))
    y = rng.normal(size=n_units)[units] + 0.5 * driver + 0.5 * noise
    driver += 0.5 * rng.normal(size=n_units)[units]
    return np.c_[driver, rng.normal(size=(n_units, 10))[units]], y, {"groups": units}


def beside_slow_series(rng):
    driver, noise = rng.normal(size=(2, 2000))
    y = slow_series(rng, 2000, 1)[:, 0] + 0.35 * driver + 0.3 * noise
    return np.c_[driver, slow_series(rng, 2000, 10)], y, {"ordered": True}


def drivers(arguments):
    """the share of tables in which a driver ranks first, beside ten unrelated clustered columns"""
    cases = {f"{n} units": lambda rng, n=n: few_units(rng, n) for n in (3, 10, 30, 100)}
    cases["AR(0.995) series"] = beside_slow_series
    rows = []
    for name, draw in cases.items():
        firsts = []
        for _ in range(1 if arguments.quick else 40):
            X, y, options = draw(arguments.rng)
            picks = [mutual_info_regression(X, y, **options).argmax()]
            for criterion in CRITERIA:
                selector = MutualInfoSelector(1, criterion=criterion, ordered="ordered" in options)
                picks.append(selector.fit(X, y, groups=options.get("groups")).order_[0])
            firsts.append(np.equal(picks, 0))
        rows.append([name, *np.mean(firsts, axis=0)])
    print_table(["rows", "scorer", *CRITERIA], rows)


def intervals(arguments):
    """the share of 95% intervals that hold the truth, and their mean width, with and without"""
    rng, rows = arguments.rng, []
    for design, r in itertools.product(["30 units", "300 units", "AR(0.98)"], [0, 0.6]):
        truth, found = -np.log(1 - r**2) / 2, []
        for _ in range(1 if arguments.quick else 30):
            if design.endswith("units"):
                n_units = int(design.split()[0])
                units = draw_units(rng, n_units, 1500 // n_units)
                a, b = 0.9 * rng.normal(size=(2, n_units))[:, units]
                a, b = [a, b] + np.sqrt(1 - 0.9**2) * rng.normal(size=(2, len(units)))
                options = {"groups": units}
            else:
                (a, b), options = slow_series(rng, 1500, 2, 0.98).T, {"ordered": True}
            y = r * a + np.sqrt(1 - r**2) * b
            bounds = [mutual_info_interval(a[:, None], y, **each) for each in (options, {})]
            found.append([[low[0] <= truth <= high[0], high[0] - low[0]] for low, high in bounds])
        rows.append([design, truth, *np.mean(found, axis=0).ravel()])
    print_table(["rows", "truth", "covered", "width", "covered without", "width without"], rows)


if __name__ == "__main__":
    main(__doc__, [attributes, drivers, intervals])
