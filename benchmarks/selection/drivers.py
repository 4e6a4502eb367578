"""The selector on tables whose drivers are known, on pure noise, and against the clock."""

from itertools import product

import numpy as np
from common import main, print_table
from scipy import special, stats

from sklearn_lnc import MutualInfoSelector, MutualInfoSelectorCV

CRITERIA = ["cmi", "cmim", "jmi", "mrmr", "relevance"]
N_DRIVERS = 6
NOISE, SUM = -1, -2  # in place of a driver: an unrelated column, and the sum of the first two
SHAPES = {
    "linear": lambda a, b, c: a + 0.7 * b + 0.5 * c,
    "curved": lambda a, b, c: np.sin(2 * a) + np.abs(b) + 0.5 * c,
}


def law(drivers, shape):
    """Return the mean and the deviation of y. The last two drivers matter only together."""
    a, b, c, spread, left, right = drivers
    return SHAPES[shape](a, b, c) + 0.7 * left * right, 0.4 * np.exp(spread / 2)


def planted(rng, shape, n_rows=2000, width=40):
    """Return X, y, and the driver that each column stands for."""
    drivers = rng.normal(size=(N_DRIVERS, n_rows))
    copies = drivers + 0.05 * rng.normal(size=drivers.shape)
    total = drivers[0] + drivers[1] + 0.3 * rng.normal(size=n_rows)
    X = np.vstack([drivers, copies, total, rng.normal(size=(width - 2 * N_DRIVERS - 1, n_rows))])
    owners = np.where(np.arange(width) < 2 * N_DRIVERS, np.arange(width) % N_DRIVERS, NOISE)
    owners[2 * N_DRIVERS] = SUM
    order = rng.permutation(width)
    return X[order].T, rng.normal(*law(drivers, shape)), owners[order]


def true_information(shape):
    """Return H(y) - H(y | drivers), with the density of y as a mixture over many draws."""
    mean, deviation = law(np.random.default_rng(0).normal(size=(N_DRIVERS, 20_000)), shape)
    grid, step = np.linspace(-20, 20, 801, retstep=True)
    density = stats.norm.pdf(grid[:, None], mean, deviation).mean(axis=1)
    return special.entr(density).sum() * step - stats.norm(0, deviation).entropy().mean()


def drivers(arguments):
    """2000 x 40 with near-copies, a sum, a driver of the spread and a hidden pair, under auto"""
    rows, n_tables = [], 2 if arguments.quick else 20
    for shape in SHAPES:
        n_exact, totals, truth = 0, [], true_information(shape)
        for _ in range(n_tables):
            X, y, owners = planted(arguments.rng, shape)
            selector = MutualInfoSelector(criterion="cmi").fit(X, y)
            n_exact += sorted(owners[selector.order_]) == list(range(N_DRIVERS))
            totals.append(selector.gains_.sum() / truth)
        rows.append(
            [shape, f"{n_exact} of {n_tables}", truth, f"{min(totals):.0%} to {max(totals):.0%}"]
        )
    print_table(["mean", "one column for each driver", "true", "sum of the gains"], rows)


def _right_entries(report, owners):
    """Tell whether each status is right, and each cover of a column that is rightly redundant."""
    statuses, covers, kept = [], [], owners[report["status"] == "kept"].tolist()
    for j, (status, owner) in enumerate(zip(report["status"], owners)):
        if status == "kept":
            allowed = ["kept"] if owner >= 0 and kept.count(owner) == 1 else []
        elif owner == NOISE:
            allowed = ["uninformative"]
        elif owner != SUM and owner not in kept:
            allowed = ["next"]
        else:  # the last three drivers tell too little alone for 2000 rows to show it always
            allowed = ["redundant", "uninformative"] if owner >= 3 else ["redundant"]
        statuses.append(status in allowed)
        if status == "redundant" and owner != NOISE:
            cover = owners[list(report["feature"]).index(report["covered_by"][j])]
            covers.append(cover in (0, 1) if owner == SUM else cover == owner)
    return statuses, covers


def report(arguments):
    """the planted tables: the shares of right entries in report_"""
    rows, n_tables = [], 1 if arguments.quick else 10
    selectors = {
        "auto": MutualInfoSelector(criterion="cmi"),
        "6 picks": MutualInfoSelector(N_DRIVERS, criterion="cmi"),
        "6 picks by jmi": MutualInfoSelector(N_DRIVERS, criterion="jmi"),
        "cross-validated": MutualInfoSelectorCV(),
    }
    for shape, (name, selector) in product(SHAPES, selectors.items()):
        tables_planted = (planted(arguments.rng, shape) for _ in range(n_tables))
        found = [_right_entries(selector.fit(X, y).report_, own) for X, y, own in tables_planted]
        rows.append([shape, name, *(np.concatenate(each).mean() for each in zip(*found))])
    print_table(["mean", "selector", "statuses", "covered_by"], rows)


def noise(arguments):
    """500 x 30 of pure noise: the share of tables whose first p-value is at most 0.05"""
    rng, rows, n_tables = arguments.rng, [], 5 if arguments.quick else 200
    targets = {
        "normal": lambda: rng.normal(size=500),
        "lognormal": lambda: rng.lognormal(0, 1.5, 500),
        "a rare class": lambda: rng.random(500) < 0.05,
        "five classes": lambda: rng.integers(5, size=500),
    }
    for name, target in targets.items():
        found = []
        for _ in range(n_tables):
            X = np.hstack(
                [
                    rng.normal(size=(500, 10)),
                    rng.lognormal(0, 2, (500, 10)),
                    rng.poisson(0.1, (500, 10)),
                ]
            )
            y = target()
            found.append(
                [
                    MutualInfoSelector(2, criterion=c).fit(X, y).pvalues_[0]
                    for c in ("cmi", "relevance")
                ]
            )
        rows.append([name, *np.mean(np.array(found) <= 0.05, axis=0)])
    print_table(["target", "cmi", "relevance"], rows)


if __name__ == "__main__":
    main(__doc__, [drivers, report, noise])
