"""find_relationships and the filter, on real tables with columns planted in them."""

import warnings
from itertools import islice

import numpy as np
import pandas as pd
from cases import tables
from common import cpu_timed, main, print_table, read_who
from joblib import Parallel, delayed
from scipy import special, stats
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import KFold, cross_val_score

from sklearn_lnc import RedundancyThreshold, find_relationships, mutual_info_matrix

N_TABLES = 40
# The pattern, whether it is a function one way only, and y from x's normal scores and a noise.
PLANTED = {
    "logarithm": ("copy", False, lambda x, noise: np.exp(x)),
    "line": ("rising", False, lambda x, noise: x + 0.7 * noise),
    "saturation": ("falling", False, lambda x, noise: -np.tanh(2 * x) + 0.2 * noise),
    "parabola": ("curved", True, lambda x, noise: x**2 + 0.3 * noise),
    "fold": ("curved", True, lambda x, noise: np.abs(x - 0.2) + 0.1 * noise),
    "wave": ("curved", True, lambda x, noise: np.sin(3 * x) + 0.2 * noise),
    "funnel": ("spread", False, lambda x, noise: np.exp(0.8 * x) * noise),
    "bow tie": ("spread", False, lambda x, noise: (0.1 + np.abs(x)) * noise),
    "classes": ("labels", False, lambda x, noise: np.where(x + noise / 2 > 0, "a", "b")),
}


def over_tables(arguments, task, packages=tables.TUNING_PACKAGES):
    """Return the rows that ``task(table, rng)`` yields for each table, as a frame."""

    def run(place, table):
        warnings.simplefilter("ignore")
        table = table.sample(min(len(table), 3000), random_state=0)
        return list(task(table, np.random.default_rng([arguments.seed, place])))

    real = (table for _, table in tables.each_table(packages, (200, 30_000), (5, 60)))
    real = (table for table in real if len(measurements(table).columns) >= 3)
    real = islice(real, 1 if arguments.quick else N_TABLES)
    found = Parallel(-1)(delayed(run)(*each) for each in enumerate(real))
    return pd.DataFrame([row for rows in found for row in rows])


def measurements(table):
    numbers = table.select_dtypes("number")
    return numbers.loc[:, (numbers.nunique() > 20) & (numbers.count() >= 150)]


def shapes(arguments, packages=tables.TUNING_PACKAGES):
    """how often the shape of a planted pair is right, and the direction of a one-way function"""

    def task(table, rng):
        for name, (pattern, is_one_way, derive) in PLANTED.items():
            x = table[rng.choice(measurements(table).columns)].dropna()
            scores = special.ndtri(x.rank() / (len(x) + 1)).to_numpy()
            pair = pd.DataFrame({"x": x, "y": derive(scores, rng.normal(size=len(x)))})
            found = find_relationships(pair, repeated_rows="keep")
            is_forwards = float(found["x_predicts"][0] > found["y_predicts"][0])
            yield name, float(found["pattern"][0] == pattern), is_forwards if is_one_way else np.nan

    found = over_tables(arguments, task, packages).set_index(0)
    rows = [*found.groupby(level=0, sort=False).mean().itertuples(), ["all", *found.mean()]]
    print_table(["planted", "shape", "direction"], rows)


def discoveries(arguments):
    """the share of tables with any q-value of 0.05 or less, once each column is shuffled"""

    def task(table, rng):
        for _ in range(1 if arguments.quick else 4):
            shuffled = table.iloc[:1000, :15].apply(lambda column: rng.permutation(column))
            yield [find_relationships(shuffled, top=10)["qvalue"].min() <= 0.05]

    found = over_tables(arguments, task)[0]
    print_table(["tables", "with a discovery"], [[len(found), found.mean()]])


def who(arguments):
    """the paper's ranking of the WHO table: the time for fifty pairs, and the best six"""
    if (table := read_who(arguments)) is None:
        return
    table = table.iloc[:, 3 : 30 if arguments.quick else None]
    found, seconds = cpu_timed(lambda: find_relationships(table, top=50, min_samples=150))
    of_matrix = cpu_timed(lambda: mutual_info_matrix(table, min_samples=150))[1]
    print_table(["time over the matrix's"], [[seconds / of_matrix]])
    keys = ["x", "y", "n_samples", "score", "pattern"]
    print_table(keys, pd.DataFrame(found)[keys][:6].itertuples(index=False))


def covers(arguments, packages=tables.TUNING_PACKAGES):
    """dropped numbers from whose cover trees predict under half the variance of their ranks"""

    def task(table, rng):
        report = pd.DataFrame(RedundancyThreshold().fit(table).report_)
        for name, cover in report.query("covered_by != ''")[["feature", "covered_by"]].to_numpy():
            if pd.api.types.is_numeric_dtype(table[name]):
                pair = table[[name, cover]].dropna(subset=name)
                codes = pd.factorize(pair[cover], sort=True)[0][:, None]
                trees = HistGradientBoostingRegressor(
                    learning_rate=0.3, max_iter=30, min_samples_leaf=2
                )
                folds = KFold(3, shuffle=True, random_state=0)
                yield [cross_val_score(trees, codes, stats.rankdata(pair[name]), cv=folds).mean()]

    shares = np.ravel(over_tables(arguments, task, packages))
    print_table(["dropped", "under half"], [[len(shares), np.sum(shares < 0.5)]])


def totals(arguments, packages=tables.TUNING_PACKAGES):
    """how often a planted column, or one of its sources, is dropped with max_sources=3"""

    def task(table, rng):
        parts = table[rng.choice(measurements(table).columns, 3, replace=False)]
        parts = parts * (1 / parts.std()).to_numpy()
        kinds = {
            "total": parts.sum(axis=1, skipna=False),
            "difference": parts.iloc[:, 0] - parts.iloc[:, 1],
        }
        for kind, column in kinds.items():
            fitted = RedundancyThreshold(max_sources=3).fit(table.assign(planted=column))
            kept = set(fitted.get_feature_names_out())
            sources = set(parts.columns[: 3 if kind == "total" else 2])
            yield kind, "planted" not in kept, not kept >= {"planted", *sources}

    found = over_tables(arguments, task, packages).groupby(0).mean()
    print_table(["planted", "it is dropped", "it or a source"], found.itertuples())


if __name__ == "__main__":
    main(__doc__, [shapes, discoveries, who, covers, totals])
