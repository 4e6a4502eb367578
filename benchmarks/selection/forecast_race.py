"""Lags for forecasts of real series, picked on earlier dates and judged on later ones."""

import warnings

import numpy as np
import pandas as pd
from cases import tables
from common import cpu_timed, main, print_table
from joblib import Parallel, delayed
from sklearn import linear_model, preprocessing
from sklearn.pipeline import make_pipeline

from sklearn_lnc import MutualInfoSelector

COUNTS, N_OWN_LAGS, OTHER_LAGS = (5, 10), 28, (0, 1, 2, 6)


def weather():
    table = tables.load("nycflights13/weather").query("origin == 'JFK'")
    columns = ["temp", "dewp", "humid", "wind_dir", "wind_speed", "precip", "pressure", "visib"]
    return table[columns].ffill().bfill(), table[["hour", "month"]]


def by_day(table, dates):
    series = table.groupby(pd.to_datetime(dates).to_numpy()).mean().ffill()
    days = series.index
    calendar = {"weekday": days.weekday, "month": days.month, "day": days.day, "year": days.year}
    return series, pd.DataFrame(calendar, days)


def trains():
    table = tables.load("modeldata/Chicago")
    return by_day(
        table[["ridership", "temp", "humidity", "wind", "percip", "weather_snow"]], table.date
    )


def stocks():
    table = tables.load("openintro/sp500_1950_2018")[-5000:]
    series = {
        "volume": np.log(table.Volume),
        "range": np.log(table.High / table.Low),
        "change": np.log(table.Close).diff().fillna(0),
    }
    return by_day(pd.DataFrame(series), table.Date)


def hotel():
    table = tables.load("modeldata/hotel_rates")
    return by_day(
        table[["avg_price_per_room", "lead_time", "adults", "children"]], table.arrival_date
    )


FORECASTS = [  # the table, the target, and the horizon
    (weather, "temp", 6),
    (weather, "humid", 3),
    (weather, "wind_speed", 3),
    (weather, "visib", 2),
    (trains, "ridership", 1),
    (trains, "ridership", 8),
    (trains, "temp", 2),
    (stocks, "volume", 1),
    (stocks, "range", 5),
    (hotel, "lead_time", 1),
]


def with_lags(read, target, horizon):
    """Return X and y. X has lags of all the series, the calendar, and a counter of time."""
    series, calendar = read()
    lags = [series[target].shift(horizon + lag) for lag in range(N_OWN_LAGS)]
    lags += [series.drop(columns=target).shift(horizon + lag) for lag in OTHER_LAGS]
    X = np.column_stack([*lags, calendar, np.arange(len(series))])
    rows = slice(horizon + N_OWN_LAGS, None)
    return X[rows].astype(float), series[target].to_numpy()[rows]


def trees():
    from lightgbm import LGBMRegressor

    return LGBMRegressor(importance_type="gain", verbose=-1, n_jobs=1)


def rankings(X, y):
    """Return each peer's order of the columns. The lasso's is that in which they enter its path."""
    path = linear_model.lars_path(preprocessing.scale(X), y - y.mean(), method="lasso")[2] != 0
    entries = np.where(path.any(axis=1), path.argmax(axis=1), path.shape[1])
    gains = trees().fit(X, y).feature_importances_
    return {"lasso": np.argsort(entries, kind="stable"), "gain": np.argsort(-gains)}


def judged(forecast, share):
    """Pick on the first ``share`` of the dates, and judge on the next fifth."""
    warnings.simplefilter("ignore")
    X, y = with_lags(*forecast)
    end, last = int(share * len(y)), int((share + 0.2) * len(y))

    def points(picks):
        ridge = make_pipeline(preprocessing.StandardScaler(), linear_model.RidgeCV())
        models = (model.fit(X[:end, picks], y[:end]) for model in (ridge, trees()))
        # One stretch on which a model fails altogether must not decide the mean.
        return np.mean(
            [100 * max(each.score(X[end:last, picks], y[end:last]), 0) for each in models]
        )

    found, seconds = {}, {}
    for name, ordered in [("ordered", True), ("plain", False)]:
        options = {"criterion": "cmi", "ordered": ordered, "discrete_target": False}
        fits = [cpu_timed(MutualInfoSelector(n, **options).fit, X[:end], y[:end]) for n in COUNTS]
        found[name] = np.mean([points(selector.order_) for selector, _ in fits])
        seconds[name] = sum(time for _, time in fits)
    for name, order in rankings(X[:end], y[:end]).items():
        found[name] = np.mean([points(order[:n]) for n in COUNTS])
    # Much of a peer's loss comes from picking a counter, so it also runs without those.
    others = np.flatnonzero(np.any(np.diff(X[:end], axis=0) < 0, axis=0))
    for name, order in rankings(X[:end, others], y[:end]).items():
        found[f"{name}, no counters"] = np.mean([points(others[order[:n]]) for n in COUNTS])
    return found | {"time of ordered over plain": seconds["ordered"] / seconds["plain"]}


def race(arguments):
    """R2 in points, of a ridge and LightGBM, on 5 and on 10 picks by "cmi" and by two peers"""
    forecasts, shares = FORECASTS[-1:] if arguments.quick else FORECASTS, (0.6, 0.8)
    found = Parallel(-1)(delayed(judged)(each, share) for each in forecasts for share in shares)
    names = [f"{read.__name__}: {target}, {horizon} ahead" for read, target, horizon in forecasts]
    found = pd.DataFrame(found).groupby(np.repeat(names, len(shares)), sort=False).mean()
    print_table(["forecast", *found], found.itertuples())
    print_table([f"{len(names)} forecasts", "mean"], found.mean().items())


if __name__ == "__main__":
    main(__doc__, [race])
