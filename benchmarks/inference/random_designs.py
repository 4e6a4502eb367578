"""False alarms and power on random designs, for each level of each factor."""

import warnings

import numpy as np
import pandas as pd
from cases import designs, mixture_designs, oblique_designs, real_designs
from common import main, print_table
from joblib import Parallel, delayed
from scipy import special

from sklearn_lnc import MutualInfoSelector, mutual_info_test
from sklearn_lnc.exceptions import AccuracyWarning

LEVEL, EFFECT = 0.05, 0.4
N_NULLS, N_EFFECTS = 1000, 300  # times --repeats


def run_test(seed, effect=0.0, draw=designs.draw_test):
    """Return a design's levels, whether its test rejects, and whether it warns of its accuracy."""
    design, X, y, options = draw(np.random.default_rng(seed), effect)
    with warnings.catch_warnings(record=True, action="always") as caught:
        pvalue = mutual_info_test(X, y, n_permutations=99, **options).pvalues[0]
    warns = any(each.category is AccuracyWarning for each in caught)
    return design._asdict() | {"pvalue": pvalue, "rejects": pvalue <= LEVEL, "warns": warns}


def run_selector(seed):
    design, X, y, options, fitting = designs.draw_selection(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):
        selector = MutualInfoSelector(criterion="cmi", **options).fit(X, y, **fitting)
    return design._asdict() | {"keeps a useless column": len(selector.order_) > design.columns_of_z}


def over_seeds(arguments, task, count, *rest):
    count = 2 if arguments.quick else count * arguments.repeats
    calls = (delayed(task)([arguments.seed, i], *rest) for i in range(count))
    return pd.DataFrame(Parallel(-1)(calls))


def print_by_level(results, figures, factors):
    """Print the figures at each level of each factor. Return the highest of the first figure."""
    parts = [(factor, *each) for factor in factors for each in results.groupby(factor)]
    rows = [[factor, level, len(part), *part[figures].mean()] for factor, level, part in parts]
    print_table(["factor", "level", "designs", *figures], rows)
    factor, level, count, share, *_ = max(rows, key=lambda row: row[3])
    return f"{share:.3f} of {count} ({factor.replace('_', ' ')}: {level})"


def print_rates(arguments, name, generator):
    results = over_seeds(arguments, run_test, N_NULLS, 0.0, generator.draw_test)
    results["silent false alarms"] = results.rejects & ~results.warns
    figures = ["silent false alarms", "rejects", "warns"]
    worst = print_by_level(results, figures, generator.Design._fields)
    power = over_seeds(arguments, run_test, N_EFFECTS, EFFECT, generator.draw_test).rejects.mean()
    header = ["designs", "silent false alarms", "all false alarms", "power", "silent, at worst"]
    print_table(header, [[name, *results[figures[:2]].mean(), power, worst]])


def plain(arguments):
    """true nulls given Z, and designs in which y has 0.4 of x's own noise"""
    print_rates(arguments, "15 to 5000 rows, up to 5 columns", designs)


def oblique(arguments):
    """harder ones, whose link follows a weighted sum of up to eight columns"""
    print_rates(arguments, "a link along a sum of up to 8 columns", oblique_designs)


def real(arguments):
    """given columns of real tables, which nothing was tuned on"""
    print_rates(arguments, "Z from real tables", real_designs)


def mixture(arguments):
    """given a mixture of clusters, which nothing was tuned on"""
    print_rates(arguments, "Z from clusters", mixture_designs)


def auto(arguments):
    """the selector under "cmi", with the true drivers forced in"""
    results, figure = over_seeds(arguments, run_selector, N_NULLS), "keeps a useless column"
    worst = print_by_level(results, [figure], designs.Design._fields)
    print_table(
        ["design", figure], [["random", results[figure].mean()], ["its worst level", worst]]
    )


def keeps_a_proxy(seed, has_gaps):
    """Two wandering drivers are forced in, beside six proxies of their sum, in a few series."""
    rng = np.random.default_rng(seed)
    n_series, length = rng.choice([1, 4, 12]), rng.choice([100, 300])
    steps = rng.normal(size=(n_series, length, 9))
    columns = steps if has_gaps else steps.cumsum(axis=1) / np.sqrt(length / 2)
    columns = columns.reshape(-1, 9)
    signal = columns[:, :2].sum(axis=1)
    X = np.c_[columns[:, :2], 0.5 * columns[:, 2:8] + signal[:, None]]
    y = signal + columns[:, 8] + 0.6 * rng.normal(size=len(X))
    if has_gaps:
        X[:, 2:][rng.random((len(X), 6)) < 0.6 * special.expit(y)[:, None]] = np.nan
    selector = MutualInfoSelector(criterion="cmi", include=[0, 1], nan_policy="omit")
    groups = None if has_gaps else np.arange(len(X)) // length
    with warnings.catch_warnings(action="ignore"):
        return len(selector.set_params(ordered=not has_gaps).fit(X, y, groups=groups).order_) > 2


def wandering(arguments):
    """100 designs each: how often "auto" keeps a useless proxy of the forced drivers"""
    cases = {"series that wander": False, "gaps that depend on y": True}
    rows = [
        [name, over_seeds(arguments, keeps_a_proxy, 100, c)[0].mean()] for name, c in cases.items()
    ]
    print_table(["design", "keeps a useless column"], rows)


if __name__ == "__main__":
    main(__doc__, [plain, oblique, real, mixture, auto, wandering])
