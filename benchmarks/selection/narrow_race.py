"""Feature selectors on ten real tables, judged by models on held-out rows."""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from cases import tables
from common import cpu_timed, main, print_table
from joblib import Parallel, delayed
from sklearn import ensemble, feature_selection, linear_model, metrics, preprocessing
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.pipeline import make_pipeline

from sklearn_lnc import MutualInfoSelector, MutualInfoSelectorCV

TABLES = {  # the target, then the columns that would leak it
    "modeldata/ames": ["Sale_Price"],
    "modeldata/attrition": ["Attrition"],
    "modeldata/cells": ["class", "case"],
    "modeldata/meats": ["fat", "water", "protein"],
    "modeldata/mlc_churn": ["churn"],
    "modeldata/hotel_rates": ["avg_price_per_room", "arrival_date"],
    "modeldata/leaf_id_flavia": ["species"],
    "openintro/email": ["spam", "time"],
    "openintro/bdims": ["wgt"],
    "ISLR/Hitters": ["Salary"],
}
LOGGED = ("Sale_Price", "Salary")
CRITERIA = ["cmi", "cmim", "jmi", "mrmr", "relevance"]
N_ROWS, N_COLUMNS, N_FOLDS = 900, 40, 3


def draw(name, seed, dropped=None):
    """Return a sample of a table with its gaps filled, and half as many shuffled columns."""
    rng, (target, *leaks) = np.random.default_rng(seed), dropped or TABLES[name]
    table = tables.load(name).dropna(subset=target)
    table = table.iloc[rng.permutation(len(table))[:N_ROWS]].reset_index(drop=True)
    y, X = table[target], table.drop(columns=[target, *leaks])
    X = X.iloc[:, np.sort(rng.permutation(X.shape[1])[:N_COLUMNS])]
    numbers = X.select_dtypes("number")
    X = X.fillna(numbers.median().fillna(0)).fillna("gap")
    for column in rng.permutation(X.columns)[: X.shape[1] // 2]:
        X[f"shuffled {column}"] = rng.permutation(X[column])
    if y.nunique() > 2 and pd.api.types.is_numeric_dtype(y):
        return X, (np.log(y) if target in LOGGED else y).to_numpy(float), True
    return X, pd.factorize(y)[0], False


class Fold:
    def __init__(self, name, seed, place, dropped=None):
        """``dropped`` has the target and its leaks, for a table that is not in the race."""
        X, y, self.is_numeric = draw(name, seed, dropped)
        folds = (KFold if self.is_numeric else StratifiedKFold)(N_FOLDS)
        train, test = list(folds.split(X, y))[place]
        self.X, self.y, self.y_test = X.iloc[train], y[train], y[test]
        labels = X.columns.difference(X.select_dtypes("number").columns)
        self.encoded, self.encoded_test = self.X.copy(), X.iloc[test].copy()
        if len(labels):
            encoder = preprocessing.TargetEncoder(target_type="continuous", cv=KFold(5))
            self.encoded[labels] = encoder.fit_transform(self.X[labels], self.y)
            self.encoded_test[labels] = encoder.transform(self.encoded_test[labels])
        self.encoded, self.encoded_test = (
            each.to_numpy(float) for each in (self.encoded, self.encoded_test)
        )

    def forest(self, kind, n_trees, **options):
        name = kind + ("Regressor" if self.is_numeric else "Classifier")
        return getattr(ensemble, name)(n_trees, random_state=0, **options)

    def judge(self, picks):
        """Return the held-out R2, AUC or accuracy of extra trees, and of a linear model."""
        linear = (
            linear_model.RidgeCV()
            if self.is_numeric
            else linear_model.LogisticRegression(max_iter=300)
        )
        X, new, found = self.encoded[:, np.sort(picks)], self.encoded_test[:, np.sort(picks)], []
        for model in (
            self.forest("ExtraTrees", 40),
            make_pipeline(preprocessing.StandardScaler(), linear),
        ):
            model.fit(X, self.y)
            if self.is_numeric or self.y.max() > 1:
                found.append(model.score(new, self.y_test))
            else:
                found.append(metrics.roc_auc_score(self.y_test, model.predict_proba(new)[:, 1]))
        return found

    def ours(self, wanted, criterion):
        selector = MutualInfoSelector(
            wanted, criterion=criterion, discrete_target=not self.is_numeric, nan_policy="level"
        )
        return selector.fit(self.X, self.y).order_

    def rankings(self):
        from fastcan import FastCan

        is_wide = not self.is_numeric and self.y.max() > 1
        y = pd.get_dummies(self.y).to_numpy(float)[:, 1:] if is_wide else self.y.astype(float)
        test = feature_selection.f_regression if self.is_numeric else feature_selection.f_classif
        forest = self.forest("RandomForest", 50).fit(self.encoded, self.y)
        return {each: self.ours(10, each) for each in CRITERIA} | {
            "fastcan": FastCan(10, verbose=0).fit(self.encoded, y).indices_,
            "F test": np.argsort(-np.nan_to_num(test(self.encoded, self.y)[0])),
            "forest": np.argsort(-forest.feature_importances_),
        }


def over_folds(arguments, task):
    """Return ``task(fold)``, a dictionary, averaged over the folds of each table."""

    def run(name, seed, place):
        warnings.simplefilter("ignore")
        return task(Fold(name, seed, place))

    names, seeds = list(TABLES), range(arguments.seed, arguments.seed + arguments.repeats)
    names = names[-1:] if arguments.quick else names
    cases = [(name, seed, place) for name in names for seed in seeds for place in range(N_FOLDS)]
    found = defaultdict(list)
    for case, result in zip(cases, Parallel(-1)(delayed(run)(*case) for case in cases)):
        found[case[0].split("/")[1]].append(list(result.values()))
    rows = [[name, *np.mean(results, axis=0)] for name, results in found.items()]
    print_table(["table", *result], [*rows, ["mean", *np.mean([row[1:] for row in rows], axis=0)]])


def race(arguments):
    """the mean score of both models on the first 5 and the first 10 picks"""

    def task(fold):
        rankings = fold.rankings().items()
        return {name: np.mean([fold.judge(picks[:n]) for n in (5, 10)]) for name, picks in rankings}

    over_folds(arguments, task)


def cv(arguments):
    """what MutualInfoSelectorCV keeps, and the points that this gains over all the real columns"""

    def task(fold):
        is_real = ~fold.X.columns.str.startswith("shuffled ")
        selector = MutualInfoSelectorCV(discrete_target=not fold.is_numeric)
        picks, seconds = cpu_timed(lambda: selector.fit(fold.X, fold.y).order_)
        trees, linear = 100 * np.subtract(fold.judge(picks), fold.judge(np.flatnonzero(is_real)))
        return {
            "real columns": is_real.sum(),
            "kept": len(picks),
            "shuffled kept": np.sum(~is_real[picks]),
            "trees": trees,
            "linear": linear,
            "time over 30 picks": seconds / cpu_timed(fold.ours, min(30, len(is_real)), "cmi")[1],
        }

    over_folds(arguments, task)


if __name__ == "__main__":
    main(__doc__, [race, cv])
