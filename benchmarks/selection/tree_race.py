"""Feature selectors on long real tables, judged by boosted trees on held-out rows."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
from cases import tables
from common import cpu_timed, main, print_table
from joblib import Parallel, delayed
from sklearn import feature_selection, inspection, linear_model, preprocessing
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline

from sklearn_lnc import MutualInfoSelector, MutualInfoSelectorCV

TABLES = {  # the target, then the columns that would leak it
    "modeldata/ames": ["Sale_Price"],
    "modeldata/cells": ["class", "case"],
    "modeldata/mlc_churn": ["churn"],
    "modeldata/hotel_rates": ["avg_price_per_room", "arrival_date"],
    "modeldata/credit_data": ["Status"],
    "modeldata/check_times": ["check_time", "package"],
    "modeldata/stackoverflow": ["Salary"],
    "modeldata/wa_churn": ["tenure", "total_charges"],
    "modeldata/lending_club": ["annual_inc"],
    "openintro/email": ["spam", "time"],
    "openintro/loans_full_schema": ["interest_rate", "grade", "sub_grade"],
    "openintro/nycflights": ["arr_delay", "dep_delay"],
}
UNSEEN = {  # nothing was tuned on these
    "AER/NMES1988": ["income"],
    "AER/HealthInsurance": ["insurance"],
    "wooldridge/cps91": ["faminc"],
    "wooldridge/card": ["lwage", "wage"],
    "wooldridge/htv": ["abil"],
    "Ecdat/MedExp": ["linc"],
    "mosaicData/SaratogaHouses": ["price"],
}
LOGGED = ("Sale_Price", "check_time", "annual_inc")
N_ROWS, TOLERANCE = 7500, 0.005


class Case:
    """Two thirds of a table to pick on, with text as out-of-fold means, and a third to judge by."""

    def __init__(self, name, seed, n_rows):
        target, *leaks = (TABLES | UNSEEN)[name]
        table = tables.load(name).dropna(subset=target).sample(frac=1, random_state=seed)[:n_rows]
        y, X = table[target], table.drop(columns=[target, *leaks])
        self.is_numeric, n = y.nunique() > 2, 2 * len(y) // 3
        y = (
            (np.log1p(y) if target in LOGGED else y).to_numpy()
            if self.is_numeric
            else y.factorize()[0]
        )
        numbers = X.select_dtypes("number")
        labels = X.drop(columns=numbers.columns).astype(str).fillna("gap")
        X = numbers.fillna(numbers.min().fillna(0) - 1).to_numpy(float)
        if labels.shape[1]:
            encoder = preprocessing.TargetEncoder(target_type="continuous", cv=KFold(5))
            X = np.c_[
                X, np.r_[encoder.fit_transform(labels[:n], y[:n]), encoder.transform(labels[n:])]
            ]
        self.X, self.y, self.new, self.truth = X[:n], y[:n], X[n:], y[n:]

    def trees(self):
        import lightgbm

        kind = lightgbm.LGBMRegressor if self.is_numeric else lightgbm.LGBMClassifier
        return kind(importance_type="gain", verbose=-1, n_jobs=1)

    def line(self):
        model = linear_model.RidgeCV if self.is_numeric else linear_model.LogisticRegression
        return make_pipeline(preprocessing.StandardScaler(), model())

    def judge(self, picks, model=None):
        """Return the held-out R2 or accuracy, in points."""
        picks = np.sort(picks)
        fitted = (model or self.trees()).fit(self.X[:, picks], self.y)
        return 100 * fitted.score(self.new[:, picks], self.truth)

    def cmi(self, counts):
        options = {"criterion": "cmi", "discrete_target": not self.is_numeric}
        return [MutualInfoSelector(n, **options).fit(self.X, self.y).order_ for n in counts]

    def gain(self, counts):
        order = np.argsort(-self.trees().fit(self.X, self.y).feature_importances_)
        return [order[:n] for n in counts]

    def permutation(self, counts):
        n = 3 * len(self.y) // 4
        model = self.trees().fit(self.X[:n], self.y[:n])
        found = inspection.permutation_importance(model, self.X[n:], self.y[n:], random_state=0)
        return [np.argsort(-found.importances_mean)[:n] for n in counts]

    def elimination(self, counts):
        search = feature_selection.RFE(self.trees(), n_features_to_select=min(counts))
        order = np.argsort(search.fit(self.X, self.y).ranking_, kind="stable")
        return [order[:n] for n in counts]


def over_tables(arguments, task, names):
    def run(name, seed):
        warnings.simplefilter("ignore")
        return task(Case(name, seed, 300 if arguments.quick else N_ROWS))

    names = list(names)[2:3] if arguments.quick else list(names)
    seeds = range(arguments.seed, arguments.seed + arguments.repeats)
    found = pd.DataFrame(Parallel(-1)(delayed(run)(name, seed) for name in names for seed in seeds))
    found = found.groupby(np.repeat(names, len(seeds)), sort=False).mean()
    print_table(["table", *found], found.itertuples())
    print_table([f"{len(names)} tables", "mean"], found.mean().items())


def _race(case):
    counts, found = [max(case.X.shape[1] // share, 2) for share in (6, 3)], {}
    for selector in (case.cmi, case.gain, case.permutation, case.elimination):
        picks, seconds = cpu_timed(selector, counts)
        name = selector.__name__
        found[name] = np.mean(list(map(case.judge, picks)))
        if name in ("cmi", "gain"):
            found[f"{name}, linear"] = np.mean([case.judge(each, case.line()) for each in picks])
        if name in ("cmi", "elimination"):
            found[f"{name}, seconds"] = seconds / (len(counts) if name == "cmi" else 1)
    return found


def race(arguments):
    """LightGBM's score on a sixth and a third of the columns, and that of a linear model"""
    over_tables(arguments, _race, TABLES)


def unseen(arguments):
    """the same on tables that nothing was tuned on"""
    over_tables(arguments, _race, UNSEEN)


def tolerance(arguments):
    """MutualInfoSelectorCV with LightGBM as its estimator, and half a point of tolerance"""

    def task(case):
        selector, width = (
            MutualInfoSelectorCV(estimator=case.trees(), tolerance=TOLERANCE),
            case.X.shape[1],
        )
        kept, seconds = cpu_timed(lambda: selector.fit(case.X, case.y).order_)
        return {
            "share kept": len(kept) / width,
            "points lost": case.judge(np.arange(width)) - case.judge(kept),
            "counts tried over RFECV's": len(selector.cv_results_["n_features"]) / width,
            "seconds": seconds,
        }

    over_tables(arguments, task, TABLES)


def labels(arguments):
    """20 columns of 300 labels, over 20 of numbers: time and peak memory"""
    rng, n_rows, rows = arguments.rng, 400 if arguments.quick else 20_000, []
    codes = rng.integers(300, size=(n_rows, 20))
    effects = rng.normal(size=(300, 20))[codes, np.arange(20)]
    y = effects[:, :5].sum(axis=1) + rng.normal(size=n_rows)
    numbers = pd.DataFrame(effects + 0.01 * rng.normal(size=effects.shape))
    for selector in (MutualInfoSelector(8, criterion="cmi"), MutualInfoSelectorCV())[
        : 1 if arguments.quick else None
    ]:
        costs = []
        for X in (pd.DataFrame(codes).astype("category"), numbers):
            seconds = min(cpu_timed(selector.fit, X, y)[1] for _ in range(2))
            tracemalloc.start()
            selector.fit(X, y)
            costs.append([seconds, tracemalloc.get_traced_memory()[1]])
            tracemalloc.stop()
        rows.append([type(selector).__name__, *np.divide(*costs)])
    print_table(["selector", "time", "memory"], rows)


if __name__ == "__main__":
    main(__doc__, [race, unseen, tolerance, labels])
