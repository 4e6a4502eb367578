"""Many labels, fill values, gaps, rates, counters of time, and targets that only trees follow."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import TimeSeriesSplit

from sklearn_lnc import MutualInfoSelector, MutualInfoSelectorCV, mutual_info_regression
from sklearn_lnc._regression.candidates import FEW_LABELS
from sklearn_lnc._selection import trees
from sklearn_lnc._selection.label_means import shrunken_means


def picks(X, y, count="auto", groups=None, **options):
    selector = MutualInfoSelector(count, criterion="cmi", **options)
    return sorted(selector.fit(X, y, groups=groups).order_)


@pytest.mark.parametrize("n_labels", [FEW_LABELS, FEW_LABELS + 1, 300])
def test_a_label_gains_what_it_tells_however_many_values_it_has(rng, n_labels):
    city, (x, noise, blur) = rng.integers(n_labels, size=6000), rng.normal(size=(3, 6000))
    effect = rng.normal(size=n_labels)[city]
    X = pd.DataFrame({"x": x, "city": pd.Categorical(city), "weak": effect + 1.5 * blur})
    selector = MutualInfoSelector(2, criterion="cmi").fit(X, 5 * x + effect + noise)
    assert list(selector.order_) == [0, 1]
    assert selector.gains_[1] == pytest.approx(np.log1p(effect.var()) / 2, abs=0.07)


@pytest.mark.parametrize("n_classes", [0, 2, 7])
def test_useless_labels_are_seldom_significant(rng, n_classes):
    """Of 30 fits, a rate of 0.05 passes 98% of the time, and one of 0.3 fails 97%."""
    n_with_a_label = 0
    for x, noise in rng.normal(size=(30, 2, 600)):
        X = pd.DataFrame(rng.integers(60, size=(600, 10))).astype("category")
        X[10] = x
        y = pd.qcut(x + noise, n_classes, labels=False) if n_classes else x + noise
        n_with_a_label += picks(X, y) != [10]
    assert n_with_a_label <= 4


def test_the_label_of_a_unit_tells_nothing_of_new_units(rng):
    unit, (x, noise) = np.arange(1000) % 100, rng.normal(size=(2, 1000))
    X, y = pd.DataFrame({"unit": pd.Categorical(unit), "x": x}), rng.normal(size=100)[unit]
    assert picks(X, y + (x + noise) / 3, 1) == [0]
    assert picks(X, y + (x + noise) / 3, 1, groups=unit) == [1]


@given(st.integers(0, 999), st.integers(1, 40))
def test_shrunken_means_lie_between_a_labels_mean_and_the_overall_one(seed, n_levels):
    rng = np.random.default_rng(seed)
    levels, y = rng.integers(-1, n_levels, size=80), rng.normal(size=80)
    means = pd.Series(y - y[levels >= 0].mean()).groupby(levels).mean().drop(-1, errors="ignore")
    found = shrunken_means(levels, y[None], np.ones(80), n_levels)[0]
    assert found[-1] == 0
    assert np.all(found[means.index] * means >= -1e-20)
    assert np.all(np.abs(found[means.index]) <= np.abs(means) + 1e-12)


@pytest.mark.parametrize("fill", [-3.4e38, 9.97e36, 1e15, -99999])
@pytest.mark.parametrize("share", [0.03, 0.25])
def test_a_huge_fill_value_is_a_value_like_any_other(rng, fill, share):
    X = rng.normal(size=(800, 6))
    y = X[:, 0] + X[:, 1] + rng.normal(size=800)
    is_filled = rng.random(X.shape) < share
    huge, modest = (np.where(is_filled, value, X) for value in (fill, 9 * np.sign(fill)))
    assert_allclose(mutual_info_regression(huge, y), mutual_info_regression(modest, y), atol=0.02)
    assert picks(huge, y > 0) == [0, 1]


@pytest.mark.parametrize("criterion", ["cmi", "mrmr", "jmi"])
def test_a_sharp_column_counts_only_where_it_has_a_value(rng, criterion):
    X = rng.normal(size=(4000, 4))
    y = X[:, 0] + X[:, 1] + rng.normal(size=4000)
    X[:, 3] = np.where(rng.random(4000) < 0.02, y + 0.1 * X[:, 3], np.nan)
    selector = MutualInfoSelector(2, criterion=criterion, nan_policy="omit").fit(X, y)
    assert sorted(selector.order_) == [0, 1]


@pytest.mark.parametrize("code", [np.positive, np.sign])
def test_each_of_several_targets_counts_where_it_is_known(rng, code):
    X = rng.normal(size=(1500, 8))
    Y = np.where(
        rng.random((1500, 4)) < 0.6, np.nan, code(X[:, :4] + rng.normal(size=(1500, 4)) / 2)
    )
    assert picks(X, Y, nan_policy="omit") == [0, 1, 2, 3]
    assert sorted(MutualInfoSelectorCV(nan_policy="omit").fit(X, Y).order_) == [0, 1, 2, 3]


def test_rates_with_the_targets_denominator_come_after_a_driver(rng):
    total, (state, blur) = rng.integers(1000, 6000, 2000), rng.normal(size=(2, 2000))
    other, y = rng.poisson(total / 2000 * [np.ones(2000), np.exp(0.6 * state)]) / total
    assert picks(np.c_[other, state + blur / 2], y, 1) == [1]


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
def test_a_counter_of_time_is_not_picked_for_a_forecast(rng):
    days, (x, noise) = pd.bdate_range("2015", periods=900), rng.normal(size=(2, 900))
    X = pd.DataFrame({"day": days, "year": days.year, "sales": rng.random(900).cumsum(), "x": x})
    y = np.arange(900) / 200 + x + noise
    for selector in MutualInfoSelector(2, ordered=True), MutualInfoSelectorCV(cv=TimeSeriesSplit()):
        assert sorted(selector.fit(X, y).order_) == [2, 3]
        assert "counts time" in selector.report_["reason"][0]
    assert picks(X, y, 2, ordered=True, include=["day"]) == [0, 3]


def test_trees_find_the_columns_of_a_rough_function(rng):
    """Each blurred column tells a tenth of the variance, and the first three nearly all."""
    X = rng.random((6000, 8))
    cells = (X[:, :3] * 3).astype(int) @ [1, 3, 9]
    y = rng.normal(size=27)[cells]
    X[:, 3:6] = y[:, None] + 3 * y.std() * rng.normal(size=(6000, 3))
    assert picks(X, y + 0.2 * rng.normal(size=6000), 3) == [0, 1, 2]


def test_trees_do_not_see_the_target_through_an_identifier_in_a_group(rng):
    X = np.c_[rng.normal(size=(1500, 3)), rng.permutation(1500)]
    y = X[:, 0] + X[:, 1] + rng.normal(size=1500)
    assert picks(X, y, 2, discrete_features=[3], feature_groups=[0, 1, 2, 2]) == [0, 1]


@pytest.mark.filterwarnings("ignore:The rows seem to come in units")
def test_trees_do_not_learn_undeclared_units_from_coarse_attributes(rng):
    """Columns 3 to 5 tell nothing of a new unit, but together they tell the known ones apart."""
    unit, drivers = np.arange(3000) // 20, rng.normal(size=(3000, 3))
    attributes = np.c_[rng.integers(6, size=(150, 3)), rng.normal(size=150)][unit]
    y = 0.3 * drivers.sum(axis=1) + rng.normal(size=150)[unit] + 0.3 * rng.normal(size=3000)
    assert picks(np.c_[drivers, attributes], y, 3) == [0, 1, 2]


def test_one_ordered_group_is_a_series(rng):
    X = rng.normal(size=(300, 3))
    y, selector = X[:, 0] + rng.normal(size=300), MutualInfoSelectorCV(ordered=True)
    alone = selector.fit(X, y).cv_results_["mean_test_score"]
    assert_allclose(selector.fit(X, y, groups=np.zeros(300)).cv_results_["mean_test_score"], alone)


@pytest.mark.parametrize("n_rows", [trees._FEWEST_ROWS - 1, trees._FEWEST_ROWS])
def test_trees_leave_the_picks_of_a_smooth_target_alone(rng, n_rows):
    X = rng.normal(size=(n_rows, 12))
    assert picks(X, X[:, 0] + X[:, 1] ** 2 + X[:, 2] / 2 + rng.normal(size=n_rows), 3) == [0, 1, 2]


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
def test_a_proxy_that_tells_a_few_groups_apart_is_not_kept(rng):
    group, (z, blur, noise) = np.arange(2000) // 500, rng.normal(size=(3, 2000))
    X, y = np.c_[z, z + group + blur / 2], z * (1 + group) + noise
    assert picks(X, y, groups=group, include=[0], ordered=True) == [0]
