"""The selector on tables whose drivers are known, on pure noise, and against the clock."""

import tracemalloc
from functools import partial
from itertools import product
from unittest import mock

import numpy as np
from cases import tables
from common import main, print_table, timed
from scipy import special, stats
from sklearn import feature_selection

from sklearn_lnc import MutualInfoSelector, MutualInfoSelectorCV, mutual_info_regression
from sklearn_lnc._selection.report import report_of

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


def report_cost(arguments):
    """the share of its time that report_ adds to a fit"""
    names = [name for name in tables.SPEED_TABLES if "modeldata" in name or "MASS" in name]
    cases = {name: tables.numeric_part(name) for name in names[: 1 if arguments.quick else None]}
    cases["20 drivers of 3000"] = _table(arguments.rng, 300, 3000, 20)
    cases["10 drivers of 200"] = _table(arguments.rng, 2000, 200, 10)
    selectors = [MutualInfoSelector(), MutualInfoSelector(criterion="cmi")]
    selectors += [MutualInfoSelector(5, criterion=each) for each in ("relevance", "cmi", "mrmr")]
    rows = [[name, *(_added_time(s, *data) for s in selectors)] for name, data in cases.items()]
    print_table(["time added", "default", "cmi", "5 by relevance", "5 by cmi", "5 by mrmr"], rows)


def _added_time(selector, X, y):
    seconds = []

    def timed_report(*args):
        found, taken = timed(report_of, *args)
        seconds.append(taken)
        return found

    with mock.patch("sklearn_lnc._api.forward.report_of", timed_report):
        whole = min(timed(selector.fit, X, y)[1] for _ in range(3))
    return min(seconds) / (whole - min(seconds))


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


def _table(rng, n_rows, width, n_picks):
    X = rng.normal(size=(n_rows, width))
    return X, np.tanh(X[:, :n_picks]) @ np.linspace(2, 1, n_picks) + rng.normal(size=n_rows)


def cost(arguments):
    """10 of 200 features on 2000 rows: the time over that of one scikit-learn scoring"""
    rows, (X, y) = [], _table(arguments.rng, 2000, 200, 10)
    for name, score, target in [("numbers", "regression", y), ("classes", "classif", y > 0)]:
        peer = timed(getattr(feature_selection, f"mutual_info_{score}"), X, target)[1]
        fits = (MutualInfoSelector(10, criterion=each).fit for each in CRITERIA)
        rows.append([name, *(timed(fit, X, target)[1] / peer for fit in fits)])
    print_table(["target", *CRITERIA], rows)


def wide(arguments):
    """20 of 5000 features on 10,000 rows; scikit-learn's time is scaled up from 200 columns"""
    X, y = _table(arguments.rng, 10_000, 600 if arguments.quick else 5000, 20)
    peer = timed(feature_selection.mutual_info_regression, X[:, :200], y)[1] * X.shape[1] / 200
    tracemalloc.start()
    selector, seconds = timed(MutualInfoSelector(20, criterion="cmi").fit, X, y)
    memory = tracemalloc.get_traced_memory()[1] / X.nbytes
    tracemalloc.stop()
    print_table(
        ["drivers found", "seconds", "over scikit-learn's", "added memory over the table's"],
        [[int(np.sum(selector.order_ < 20)), seconds, seconds / peer, memory]],
    )


def growth(arguments):
    """a default fit over one of our scorings; then ten times the rows, and the columns, by cmi"""

    def seconds(call, *data):
        return min(timed(call, *data)[1] for _ in range(3))

    rows = []
    for name in tables.SPEED_TABLES:
        X, y = tables.numeric_part(name)
        scoring = seconds(partial(mutual_info_regression, n_neighbors=5), X, y)
        rows.append([name, seconds(MutualInfoSelector().fit, X, y) / scoring])
    X, y = _table(arguments.rng, 2000, 200, 10)
    scoring = seconds(partial(mutual_info_regression, n_neighbors=5), X, y)
    rows.append(["10 drivers of 200", seconds(MutualInfoSelector().fit, X, y) / scoring])
    print_table(["table", "default fit, in scorings"], rows)
    fit, shapes = (
        MutualInfoSelector(10, criterion="cmi").fit,
        [(4000, 200), (40_000, 200), (4000, 2000)],
    )
    base, *larger = (seconds(fit, *_table(arguments.rng, *shape, 10)) for shape in shapes)
    print_table(["ten times the rows", "ten times the columns"], [np.divide(larger, base)])


if __name__ == "__main__":
    main(__doc__, [drivers, report, report_cost, noise, cost, wide, growth])
