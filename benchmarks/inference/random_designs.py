"""False alarms and power on random designs, for each level of each factor."""

import warnings

import numpy as np
import pandas as pd
from cases import designs, oblique_designs
from common import main, print_table
from joblib import Parallel, delayed

from sklearn_lnc import MutualInfoSelector, mutual_info_test
from sklearn_lnc.exceptions import AccuracyWarning

LEVEL, EFFECT = 0.05, 0.4


def run_test(seed, effect=0.0, draw=designs.draw_test):
    """Return a design's levels, whether its test rejects, and whether it warns of its accuracy."""
    design, X, y, options = draw(np.random.default_rng(seed), effect)
    with warnings.catch_warnings(record=True, action="always") as caught:
        pvalue = mutual_info_test(X, y, n_permutations=99, **options).pvalues[0]
    warns = any(each.category is AccuracyWarning for each in caught)
    return design._asdict() | {"rejects": pvalue <= LEVEL, "warns": warns}


def run_selector(seed):
    design, X, y, options, fitting = designs.draw_selection(np.random.default_rng(seed))
    with warnings.catch_warnings(action="ignore"):
        selector = MutualInfoSelector(criterion="cmi", **options).fit(X, y, **fitting)
    return design._asdict() | {"keeps a useless column": len(selector.order_) > design.columns_of_z}


def over_seeds(arguments, task, count, *rest):
    count = count // 50 if arguments.quick else count
    calls = (delayed(task)([arguments.seed, i], *rest) for i in range(count))
    return pd.DataFrame(Parallel(-1)(calls))


def print_by_level(results, figures, factors=designs.Design._fields):
    rows = [["all", "", len(results), *results[figures].mean()]]
    for factor in factors:
        for level, part in results.groupby(factor):
            rows.append([factor, level, len(part), *part[figures].mean()])
    print_table(["factor", "level", "designs", *figures], rows)


def nulls(arguments):
    """3000 true nulls given Z: the share of tests that reject at 0.05 without a warning"""
    results = over_seeds(arguments, run_test, 3000)
    results["silent false alarms"] = results.rejects & ~results.warns
    print_by_level(results, ["silent false alarms", "rejects", "warns"])


def power(arguments):
    """1000 designs in which y has 0.4 of x's own noise"""
    print_by_level(over_seeds(arguments, run_test, 1000, EFFECT), ["rejects"])


def oblique(arguments):
    """2000 harder nulls, whose link follows a weighted sum of up to eight columns; and the power"""
    draw, factors = oblique_designs.draw_test, oblique_designs.Design._fields
    results = over_seeds(arguments, run_test, 2000, 0.0, draw)
    results["silent false alarms"] = results.rejects & ~results.warns
    print_by_level(results, ["silent false alarms", "rejects", "warns"], factors)
    print_by_level(over_seeds(arguments, run_test, 500, EFFECT, draw), ["rejects"], ["rows"])


def auto(arguments):
    """1000 designs for the selector under "cmi", with the true drivers forced in"""
    print_by_level(over_seeds(arguments, run_selector, 1000), ["keeps a useless column"])


if __name__ == "__main__":
    main(__doc__, [nulls, power, oblique, auto])
