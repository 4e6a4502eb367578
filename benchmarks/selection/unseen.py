"""The headline figures, on tables of packages that nothing was tuned on.

Change nothing in the library because of what this prints, or the tables are unseen no more.
"""

import warnings
from itertools import islice

import numpy as np
from cases import tables
from common import main, print_table
from joblib import Parallel, delayed
from sklearn import feature_selection

from selection import explore, narrow_race, redundancy
from sklearn_lnc import MutualInfoSelectorCV, mutual_info_regression

N_TABLES = 30


def _judged(name, target, place):
    warnings.simplefilter("ignore")
    fold = narrow_race.Fold(name, 0, place, [target])
    scorers = {
        "our scorer": mutual_info_regression,
        "scikit-learn's scorer": feature_selection.mutual_info_regression,
    }
    rankings = {name: np.argsort(-f(fold.encoded, fold.y)) for name, f in scorers.items()}
    rankings |= {
        key: each for key, each in fold.rankings().items() if key in ("cmi", "fastcan", "F test")
    }
    found = {f"5 picks, {name}": np.mean(fold.judge(picks[:5])) for name, picks in rankings.items()}
    kept = (
        MutualInfoSelectorCV(discrete_target=False, nan_policy="level").fit(fold.X, fold.y).order_
    )
    real = np.flatnonzero(~fold.X.columns.str.startswith("shuffled "))
    found["MutualInfoSelectorCV"], found["all real columns"] = (
        np.mean(fold.judge(kept)),
        np.mean(fold.judge(real)),
    )
    # One fold in which a linear model fails altogether must not decide the mean.
    found = {name: max(score, 0) for name, score in found.items()}
    return found | {"columns that it keeps": len(kept), "real columns": len(real)}


def picks(arguments):
    """held-out R2 as in the narrow race, on tables of over 12 columns against their last number"""
    wide = (
        (name, y.name) for name, X, y in tables.sweep(tables.UNSEEN_PACKAGES) if X.shape[1] >= 12
    )
    cases = list(islice(wide, 1 if arguments.quick else N_TABLES))
    found = Parallel(-1)(delayed(_judged)(*case, place) for case in cases for place in range(3))
    print_table(
        [f"{len(cases)} tables", "mean"],
        [[key, np.mean([each[key] for each in found])] for key in found[0]],
    )


def derived(arguments):
    """the share of each kind of planted column that RedundancyThreshold drops"""
    redundancy.derived(arguments, tables.UNSEEN_PACKAGES)


def shapes(arguments):
    """how often find_relationships names the shape and the direction of a planted pair"""
    explore.shapes(arguments, tables.UNSEEN_PACKAGES)


def covers(arguments):
    """dropped numbers that their cover does not predict"""
    explore.covers(arguments, tables.UNSEEN_PACKAGES)


def totals(arguments):
    """how often max_sources finds a planted total or difference"""
    explore.totals(arguments, tables.UNSEEN_PACKAGES)


if __name__ == "__main__":
    main(__doc__, [picks, derived, shapes, covers, totals])
