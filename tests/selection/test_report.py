"""report_ says why each column was kept or dropped."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from sklearn_lnc import MutualInfoSelector

CRITERIA = ["relevance", "cmi", "mrmr", "jmi", "cmim"]


def report(X, y, wanted="auto", criterion="cmi", **options):
    selector = MutualInfoSelector(wanted, criterion=criterion, **options).fit(X, y)
    return pd.DataFrame(selector.report_).set_index("feature")


@pytest.fixture
def table(rng):
    a, b, c, noise, blur, error = rng.normal(size=(6, 1500))
    X = pd.DataFrame({"a": a, "echo": a + 0.7 * blur, "b": b, "c": c, "noise": noise, "one": 1.0})
    X["name"], X["serial"] = [f"row {i}" for i in range(1500)], np.arange(1500)
    return X, 2 * a + 1.5 * np.abs(b) + 0.4 * c + 0.5 * error


def test_each_status(table):
    found = report(*table, 2)
    expected = ["kept", "redundant", "kept", "next", "uninformative", *["unusable"] * 3]
    assert list(found.status) == expected
    assert list(found.covered_by) == ["", "a", *[""] * 6]
    assert found.gain.c == pytest.approx(np.log1p(0.4**2 / 0.5**2) / 2, abs=0.07)
    assert not found.determines_target.any()


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("wanted", ["auto", 1, 8])
def test_the_numbers_bear_out_the_status(table, criterion, wanted):
    selector = MutualInfoSelector(wanted, criterion=criterion).fit(*table)
    found = pd.DataFrame(selector.report_)
    assert list(found.feature[found.status == "kept"]) == list(selector.get_feature_names_out())
    assert list(found.gain[selector.order_]) == list(selector.gains_)
    assert (found.gain_pvalue[found.status == "next"] <= 0.05).all()
    assert (found.gain_pvalue[found.status.isin(["redundant", "uninformative"])] > 0.05).all()
    assert (found.pvalue[found.status == "redundant"] <= 0.05 / 8).all()
    assert wanted != "auto" or "next" not in set(found.status)


def test_a_copy_that_relevance_keeps_shows_its_own_pvalue(table):
    found = report(*table, criterion="relevance").loc["echo"]
    assert (found.status, found.pvalue < 1e-20, found.gain_pvalue > 0.05) == ("kept", True, True)


def test_a_pvalue_is_that_of_the_trend_allowing_for_the_other_tests(rng):
    x, error = rng.normal(size=(2, 2000))
    y = 0.1 * x + error
    assert report(x[:, None], y).pvalue.x0 == pytest.approx(2 * stats.pearsonr(x, y)[1], rel=0.5)


@pytest.mark.filterwarnings("ignore:No feature is significant")
@pytest.mark.parametrize("kind", ["flags", "heavy tails", "weights", "groups"])
def test_pvalues_of_noise_hold_their_level(rng, kind):
    X, y, fitting = rng.normal(size=(600, 400)), rng.normal(size=600), {}
    if kind == "flags":
        X, y = sparse.csr_array(X > 2.2), y > 1.7
    elif kind == "heavy tails":
        X, y = np.exp(2 * X), np.exp(2 * y)
    elif kind == "weights":
        fitting["sample_weight"] = rng.lognormal(0, 1, 600)
    else:
        groups = fitting["groups"] = np.arange(600) // 10
        X, y = X[groups] + X / 2, y[groups] + y / 2
    pvalues = MutualInfoSelector().fit(X, y, **fitting).report_["pvalue"]
    assert np.mean(pvalues <= 0.05) <= 0.08
    assert pvalues.min() > 1e-5


def test_a_fold_covers_and_a_circle_is_significant(rng):
    x, other, error = rng.normal(size=(3, 1500))
    X = pd.DataFrame({"other": other + 0.3 * x**2, "x": x, "fold": np.abs(x) + 0.3 * error})
    assert report(X, x**2 + other, include=["other", "x"]).covered_by.fold == "x"
    u = rng.random(1500)
    y = (u + 0.05 * rng.random(1500) + rng.integers(4, size=1500) / 4) % 1
    assert report(u[:, None], y).pvalue.x0 < 1e-6


@pytest.mark.parametrize("nan_policy", ["omit", "level"])
def test_leaks_by_value_and_by_gaps(rng, nan_policy):
    x, error, date = rng.normal(size=(3, 1000))
    y = x + error > 1
    X = pd.DataFrame({"x": x, "refund": y * np.exp(date), "left_on": np.where(y, date, np.nan)})
    assert list(report(X, y, nan_policy=nan_policy).determines_target) == [False, True, True]
    X = np.c_[x + 0.3 * error, np.exp(x) + 0.001 * error]
    assert list(report(X, x).determines_target) == [False, True]


def test_under_omit_no_count_picks_a_column_for_its_gaps(rng):
    x, error, noise = rng.normal(size=(3, 2000))
    y = x + error > 1
    found = report(np.c_[np.where(y, noise, np.nan), x], y, 1, nan_policy="omit")
    assert list(found.status) == ["uninformative", "kept"]


def test_the_columns_of_a_group_share_a_status(table):
    found = report(*table, 1, feature_groups=[0, 1, 0, 2, 3, 4, 5, 6])
    assert list(found.status[:3]) == ["kept", "redundant", "kept"]


def test_a_copy_of_a_pick_is_not_next_for_the_picks_own_product(rng):
    a, b, error = rng.normal(size=(3, 2000))
    X, y = np.c_[a, b, (3 * a).round(3)], a + b + a * b + error
    assert report(X, y, 2, "mrmr", include=[0, 1]).status.x2 == "redundant"


def test_a_column_that_goes_with_the_size_of_its_group_is_informative(rng):
    """Patients who live longer have more visits, and the null swaps only groups of one size."""
    health = rng.normal(size=300)
    groups = np.repeat(range(300), np.round(np.exp(1.5 + health / 1.5)).clip(1).astype(int))
    proxy = (health + rng.normal(size=300) / 2)[groups]
    driver, noise = rng.normal(size=(2, len(groups)))
    X, y = np.c_[driver, proxy, rng.normal(size=300)[groups]], 2 * driver + health[groups] + noise
    report = MutualInfoSelector(1).fit(X, y, groups=groups).report_
    assert report["pvalue"][1] < 1e-4
    assert report["status"][2] == "uninformative"


def test_a_fast_curve_of_a_pick_is_covered_by_it(rng):
    day, price, noise = rng.uniform(0, 6, 1500), *rng.normal(size=(2, 1500))
    X = pd.DataFrame({"price": price, "day": day, "season": day % 1 + 0.02 * price})
    y = price + np.sin(2 * np.pi * day) + noise
    found = report(X, y, include=["price", "day"])
    assert found.loc["season", ["status", "covered_by"]].tolist() == ["redundant", "day"]


@pytest.mark.parametrize("share_of_zeros", [0.5, 0.9, 0.97])
def test_a_copy_of_a_target_that_is_mostly_zero_determines_it(rng, share_of_zeros):
    y = rng.random(1000) * (rng.random(1000) > share_of_zeros)
    X = np.c_[2 * y, y + rng.normal(size=1000) / 5]
    assert report(X, y)["determines_target"].tolist() == [True, False]
