"""The headline figures, on tables of packages that nothing was tuned on.

Change nothing in the library because of what this prints, or the tables are unseen no more.
"""

import warnings
from itertools import islice

import numpy as np
from cases import tables
from common import main, print_table, timed
from joblib import Parallel, delayed
from scipy import stats
from sklearn import feature_selection

from selection import narrow_race, redundancy
from sklearn_lnc import MutualInfoSelectorCV, mutual_info_regression

PACKAGES = ("DAAG", "Stat2Data", "carData", "mosaicData", "stevedata", "causaldata")
N_TABLES = 30


def speed(arguments):
    """the scorer on the numeric columns of tables with 5000 cells or more, over scikit-learn's"""
    large = (each for each in tables.numeric_sweep(PACKAGES) if each[1].size >= 5000)
    ratios, scorers = [], (feature_selection.mutual_info_regression, mutual_info_regression)
    for _, X, y in islice(large, 2 if arguments.quick else None):
        theirs, ours = (min(timed(f, X, y)[1] for _ in range(n)) for f, n in zip(scorers, (2, 7)))
        ratios.append(theirs / ours)
    print_table(
        ["tables", "geometric mean", "worst"], [[len(ratios), stats.gmean(ratios), min(ratios)]]
    )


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
    wide = ((name, y.name) for name, X, y in tables.sweep(PACKAGES) if X.shape[1] >= 12)
    cases = list(islice(wide, 1 if arguments.quick else N_TABLES))
    found = Parallel(-1)(delayed(_judged)(*case, place) for case in cases for place in range(3))
    print(f"{len(cases)} tables\n")
    print_table(["", "mean"], [[key, np.mean([each[key] for each in found])] for key in found[0]])


def derived(arguments):
    """the share of each kind of planted column that RedundancyThreshold drops"""
    redundancy.derived(arguments, PACKAGES)


if __name__ == "__main__":
    main(__doc__, [speed, picks, derived])
