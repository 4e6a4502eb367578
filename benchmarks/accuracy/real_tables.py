"""Safety on public tables as they come: no exceptions, and no signal where there is none."""

import warnings
from collections import Counter

import numpy as np
from cases.tables import TUNING_PACKAGES, each_table, sweep
from common import main, print_table
from scipy.special import rel_entr

import sklearn_lnc as lnc

OMIT = {"nan_policy": "omit"}
CHEAP = {
    "regression": lambda X, y: lnc.mutual_info_regression(X, y, **OMIT),
    "classif": lambda X, y: lnc.mutual_info_classif(X, y, nan_policy="level"),
    "selector": lambda X, y: lnc.MutualInfoSelector(2, **OMIT).fit_transform(X, y).shape,
}
SLOW = {
    "test": lambda X, y: lnc.mutual_info_test(X, y, n_permutations=19, **OMIT),
    "interval": lambda X, y: lnc.mutual_info_interval(X, y, **OMIT)[0],
    "matrix": lambda X, y: np.nan_to_num(lnc.mutual_info_matrix(X).to_numpy()),
    "synergies": lambda X, y: [each.score for each in lnc.find_synergies(X, top=1)],
    "entropy": lambda X, y: lnc.entropy(X, nan_policy="level"),
    "joint": lambda X, y: lnc.LNCMutualInfo(nan_policy="level").fit(X[::2], y[::2]).score(X, y),
    "ksg": lambda X, y: lnc.KSGMutualInfo(**OMIT).fit(X, y).mi_,
    "naive": lambda X, y: lnc.KNNMutualInfo(**OMIT).fit(X, y).mi_,
    "conditional": lambda X, y: lnc.conditional_mutual_info(X.iloc[:, 0], y, X.iloc[:, 1:], **OMIT),
    "jmi": lambda X, y: lnc.MutualInfoSelector(criterion="jmi", **OMIT).fit(X, y).scores_,
}
# Words by which a refusal of ours names its remedy.
REMEDIES = ("Pass ", "pass ", "Use ", "use ", "Lower ", "Replace ", "Expand ", "Convert ")


def outcome(call, X, y):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            return "a result" if np.isfinite(call(X, y)).all() else "FAULT: not finite"
    except Exception as error:
        is_clear = isinstance(error, ValueError | TypeError) and any(
            w in str(error) for w in REMEDIES
        )
        return "a clear refusal" if is_clear else f"FAULT: {error!r}"[:150]


def exceptions(arguments):
    """every table of up to 60,000 rows against its last column; one slow function on each"""
    tally, slow = Counter(), list(SLOW)
    tables = each_table(TUNING_PACKAGES[2:3] if arguments.quick else None, (0, 60_000), (2, np.inf))
    for turn, (name, table) in enumerate(tables, arguments.seed):
        X, y, sampled = table.iloc[:, :-1], table.iloc[:, -1], slow[turn % len(slow)]
        found = {each: outcome(call, X, y) for each, call in CHEAP.items()}
        found[sampled] = outcome(SLOW[sampled], X.iloc[:2000, :10], y[:2000])
        for each, result in found.items():
            tally[result[:5] if "FAULT" in result else result] += 1
            if "FAULT" in result:
                print(name, each, result, flush=True)
        tally["tables"] += 1
    print_table(tally, [tally.values()])


def false_signal(arguments):
    """the sweep: tables with a score above 0.15 against a shuffled target or random classes"""
    rows, n_tables = [], 0
    for name, X, y in sweep():
        n_tables += 1
        shuffled, classes = arguments.rng.permutation(y), arguments.rng.integers(3, size=len(y))
        scores = np.maximum(
            lnc.mutual_info_regression(X, shuffled, **OMIT),
            lnc.mutual_info_classif(X, classes, **OMIT),
        )
        rows.append([name, len(X), X.columns[scores.argmax()], scores.max()])
    rows.sort(key=lambda row: -row[-1])
    print_table(["table", "rows", "column", "largest score"], rows[:5])
    print(f"{sum(row[-1] > 0.15 for row in rows)} of {n_tables} tables are above 0.15.")


def labels(arguments):
    """labels whose class probabilities come from a Dirichlet law: the error over 40 tables"""
    rng, rows = arguments.rng, []
    cases = [
        (2000, 500, 2, 0),
        (2000, 500, 2, 0.4),
        (2000, 200, 5, 0.2),
        (900, 700, 2, 0),
        (200, 60, 4, 0),
    ]
    for n_rows, n_labels, n_classes, concentration in cases:
        found = []
        for _ in range(40):
            laws = np.full((n_labels, n_classes), 1 / n_classes)
            if concentration:
                laws = rng.dirichlet(np.full(n_classes, concentration), n_labels)
            x = rng.integers(n_labels, size=(n_rows, 1))
            y = np.sum(rng.random((n_rows, 1)) > laws.cumsum(axis=1)[x[:, 0]], axis=1)
            truth = rel_entr(laws, laws.mean(axis=0)).sum() / n_labels
            scores = [
                lnc.mutual_info_classif(x, y, discrete_features=True, method=method)[0]
                for method in ("lnc", "ksg")
            ]
            found.append([truth, *(scores - truth)])
        worst = np.abs(found).max(axis=0)[1]
        rows.append([n_rows, n_labels, n_classes, *np.mean(found, axis=0), worst])
    print_table(
        ["rows", "labels", "classes", "true", "default", "counting", "default's worst"], rows
    )


if __name__ == "__main__":
    main(__doc__, [false_signal, labels, exceptions])
