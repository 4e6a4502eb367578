"""MutualInfoSelectorCV chooses how many features to keep."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, sparse, special, stats
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from sklearn_lnc import MutualInfoSelectorCV
from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._columns.splits import own_splits
from sklearn_lnc._input.sampling import Sampling
from sklearn_lnc._selection import path, targets
from sklearn_lnc._selection.held_out import counts_up_to
from sklearn_lnc.exceptions import AccuracyWarning


@pytest.fixture
def table(rng):
    X = rng.normal(size=(1200, 15))
    return X, X[:, 0] + 0.8 * X[:, 1] + 0.6 * X[:, 2] + rng.normal(size=1200)


def kept(selector):
    return selector.get_support(indices=True).tolist()


@pytest.mark.parametrize("criterion", ["cmi", "relevance", "mrmr", "jmi", "cmim"])
def test_the_curve_is_the_information_of_the_first_picks(table, criterion):
    selector = MutualInfoSelectorCV(criterion).fit(*table)
    truth = -np.log1p(-np.cumsum([1, 0.64, 0.36]) / 3) / 2
    assert_allclose(selector.cv_results_["mean_test_score"][:3], truth, atol=0.05)
    assert kept(selector) == [0, 1, 2]
    assert list(selector.report_["frequency"]) == [1] * 3 + [0] * 12
    assert len(pd.DataFrame(selector.cv_results_).filter(like="split").columns) == 5


def test_the_curve_of_classes_is_in_nats(rng):
    X = rng.normal(size=(4000, 4))
    y = rng.random(4000) < special.expit(2 * X[:, 0])
    left = integrate.quad(
        lambda x: stats.bernoulli(special.expit(2 * x)).entropy() * stats.norm.pdf(x), -8, 8
    )[0]
    found = MutualInfoSelectorCV().fit(X, y).cv_results_["mean_test_score"][0]
    assert found == pytest.approx(np.log(2) - left, abs=0.025)


@pytest.mark.parametrize(
    "law",
    [
        lambda a, b, c, e: a + b * c + 0.5 * e,
        lambda a, b, c, e: np.sin(4 * a) + np.abs(b) + 0.5 * c + 0.2 * e,
        lambda a, b, c, e: a + b + np.exp(c / 2) * e,
        lambda a, b, c, e: a + 2 * np.sign(b * c) + e > 0,
    ],
    ids=["product", "curves", "spread", "exclusive or"],
)
def test_the_measure_sees_what_the_picks_were_chosen_for(rng, law):
    X = rng.normal(size=(2000, 12))
    assert kept(MutualInfoSelectorCV().fit(X, law(*X.T[:3], rng.normal(size=2000)))) == [0, 1, 2]


def test_many_weak_features_are_kept_though_not_significant(rng):
    X = rng.normal(size=(400, 60))
    selector = MutualInfoSelectorCV().fit(X, X[:, :40].sum(axis=1) + 6 * rng.normal(size=400))
    assert np.sum(selector.order_ < 40) >= 25
    assert np.sum(selector.pvalues_ <= 0.05) < 20


def test_picking_inside_the_folds_finds_nothing_in_noise(rng):
    with pytest.warns(AccuracyWarning, match="may be only noise"):
        selector = MutualInfoSelectorCV().fit(rng.normal(size=(100, 500)), rng.normal(size=100))
    assert selector.n_features_to_select_ == 1
    assert selector.cv_results_["mean_test_score"].max() < 0.02


def test_units_are_held_out_whole(rng):
    groups = rng.integers(40, size=1600)
    x = rng.normal(size=1600)
    X = np.c_[x, rng.normal(size=(40, 12))[groups] + 0.1 * rng.normal(size=(1600, 12))]
    y = 2 * x + rng.normal(size=40)[groups]
    for cv in (5, GroupKFold(4)):
        curve = MutualInfoSelectorCV(cv=cv).fit(X, y, groups=groups).cv_results_["mean_test_score"]
        assert curve[-1] < curve[0]
    shuffled = MutualInfoSelectorCV(cv=KFold(shuffle=True, random_state=0))
    with pytest.warns(AccuracyWarning, match="cv ignores the groups"):
        curve = shuffled.fit(X, y, groups=groups).cv_results_["mean_test_score"]
    assert curve[-1] > curve[0] + 0.05


@settings(max_examples=30)
@given(st.integers(2, 7), st.integers(20, 90), st.sampled_from(["classes", "groups", "ordered"]))
def test_own_folds_part_the_rows(n_folds, n_rows, kind):
    rng = np.random.default_rng(n_rows)
    classes = rng.permutation(n_rows) % 3
    y = Columns.sort(classes[None] * 1.0, np.ones(1, dtype=bool), np.zeros(1))
    groups = rng.permutation(n_rows) % 9 if kind == "groups" else None
    splits = own_splits(n_folds, y, Sampling(n_rows, None, groups, kind == "ordered"), 0)
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(n_rows))
    for train, test in splits:
        assert len(train) + len(test) == n_rows
        if kind == "groups":
            assert not set(groups[train]) & set(groups[test])
        elif kind == "ordered":
            assert np.ptp(test) == len(test) - 1
        else:
            assert np.abs(np.bincount(classes[test], minlength=3) - n_rows / 3 / n_folds).max() < 2


def test_a_splitter_indexes_the_rows_as_they_were_passed(table):
    X, y = table
    y = np.where(np.arange(1200) < 200, np.nan, y)
    y[1000:] = -y[1000:]
    cv = [(np.arange(800), np.arange(800, 1000))]
    selector = MutualInfoSelectorCV(cv=cv, nan_policy="omit").fit(X, y)
    assert selector.cv_results_["mean_test_score"][2] == pytest.approx(np.log(3) / 2, abs=0.15)
    assert kept(MutualInfoSelectorCV(cv=TimeSeriesSplit(3), ordered=True).fit(*table)) == [0, 1, 2]


def test_weights_are_routed_and_name_the_population(rng):
    X, is_first = rng.normal(size=(2000, 5)), np.arange(2000) < 1000
    y = np.where(is_first, X[:, 0], X[:, 1]) + 0.5 * rng.normal(size=2000)
    with config_context(enable_metadata_routing=True):
        selector = MutualInfoSelectorCV().set_fit_request(sample_weight=True, groups=True)
        model = make_pipeline(selector, Ridge().set_fit_request(sample_weight=False))
        model.fit(X, y, sample_weight=np.where(is_first, 1, 0.005), groups=np.arange(2000) // 2)
    assert kept(selector) == [0]


@pytest.mark.parametrize("store", [sparse.csr_array, lambda X: pl.DataFrame(X).lazy()])
def test_containers_and_workers_change_nothing(table, store):
    X, y = table
    plain, other = MutualInfoSelectorCV().fit(X, y), MutualInfoSelectorCV(n_jobs=2).fit(store(X), y)
    assert_array_equal(plain.order_, other.order_)
    assert_allclose(*(each.cv_results_["mean_test_score"] for each in (plain, other)), atol=0.01)


def test_other_targets(table, rng):
    X, y = table
    times, ends = rng.exponential(np.exp(-y)), rng.exponential(3, 1200)
    survival = np.rec.fromarrays([times < ends, np.minimum(times, ends)], names="event,time")
    assert kept(MutualInfoSelectorCV().fit(X, survival))[:3] == [0, 1, 2]
    assert kept(MutualInfoSelectorCV().fit(X, np.c_[y, X[:, 9] + rng.normal(size=1200)])) == [
        0,
        1,
        2,
        9,
    ]


def test_a_long_table_is_sampled(table, monkeypatch):
    monkeypatch.setattr(targets, "MODELLED_ROWS", 800)
    monkeypatch.setattr(path, "_MOST_TEST_ROWS", 100)
    assert kept(MutualInfoSelectorCV(cv=KFold(4)).fit(*table))[:3] == [0, 1, 2]


def test_include_the_limit_and_progress(table, capsys):
    selector = MutualInfoSelectorCV(max_features=3, include=[7, 8], verbose=1).fit(*table)
    assert list(selector.order_) == [7, 8, 0]
    assert "still rises" in selector.stop_reason_
    assert "folds" in capsys.readouterr().err
    assert counts_up_to(1, 100)[[0, 9, -1]].tolist() == [1, 10, 100]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cv": 1}, "'cv' parameter"),
        ({"cv": "five"}, "'cv' parameter"),
        ({"cv": 2.5}, "'cv' parameter"),
        ({"cv": 5000}, "Lower cv"),
        ({"cv": []}, "no split"),
        ({"cv": [([0, 1], [9999])]}, "below 1200"),
        ({"cv": [(range(99), range(50))]}, "Keep the two apart"),
        ({"max_features": 0}, "'max_features' parameter"),
        ({"max_features": 1, "include": [0, 1]}, "include fewer"),
    ],
)
def test_bad_parameters(table, options, message):
    selector = MutualInfoSelectorCV(**options)
    with pytest.raises(ValueError, match=message):
        selector.fit(*table)
    assert not hasattr(selector, "n_features_in_")


def test_a_copy_of_a_pick_is_not_kept(rng):
    for X in rng.normal(size=(5, 400, 8)):
        X[:, 7] = (30 * X[:, 0]).round(1)
        picks = MutualInfoSelectorCV().fit(X, X[:, 0] + X[:, 1] + 3 * rng.normal(size=400)).order_
        assert len({0, 7} & set(picks)) == 1


def test_one_held_out_group_or_class_is_judged_rightly(table):
    X, y = table
    cv = [(np.arange(1100), np.arange(1100, 1200)), (np.arange(1200), [])]
    selector = MutualInfoSelectorCV(cv=cv).fit(X, y, groups=np.arange(1200) // 100)
    assert selector.cv_results_["loss_error"][0] > 0.01
    order = np.argsort((X[:, 0] > 0) & (np.arange(1200) >= 900), kind="stable")
    assert kept(MutualInfoSelectorCV(cv=cv).fit(X[order], X[order, 0] > 0))[0] == 0
