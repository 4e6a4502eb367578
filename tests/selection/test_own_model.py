"""MutualInfoSelectorCV with the user's own model, splitter and metadata."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_lnc import MutualInfoSelectorCV, mutual_info_regression, plot
from sklearn_lnc.exceptions import AccuracyWarning

SLOPES = np.array([3, 2, 1, 0.3])


@pytest.fixture
def table(rng):
    X = rng.normal(size=(600, 30))
    return X, X[:, :4] @ SLOPES + rng.normal(size=600)


class Spy(RegressorMixin, BaseEstimator):
    """Tells a function what each fit got."""

    def __init__(self, tell=None):
        self.tell = tell

    def fit(self, X, y, sample_weight=None):
        self.tell(X, sample_weight)
        self.mean_ = np.mean(y)
        return self

    def predict(self, X):
        return np.full(len(X), self.mean_)


@pytest.mark.parametrize("scoring", [None, "neg_mean_absolute_error"])
def test_the_curve_has_the_scores_of_the_model(table, scoring):
    X, y = table
    selector = MutualInfoSelectorCV(cv=KFold(3), estimator=Ridge(), scoring=scoring).fit(X, y)
    results = pd.DataFrame(selector.cv_results_).set_index("n_features")
    expected = cross_val_score(Ridge(), X[:, :2], y, cv=KFold(3), scoring=scoring)
    assert_allclose(results.filter(like="split").loc[2], expected)
    assert len(results) <= 10
    assert not hasattr(selector.estimator, "coef_")
    assert sorted(pickle.loads(pickle.dumps(selector)).order_) == [0, 1, 2, 3]
    assert (scoring or "score") in plot.HeldOutDisplay.from_estimator(selector).ax_.get_ylabel()


@pytest.mark.parametrize(("tolerance", "count"), [(0.002, 4), (0.02, 3), (0.15, 2), (1, 1)])
def test_a_tolerance_trades_the_score_for_fewer_picks(table, tolerance, count):
    """The picks add 0.60, 0.27, 0.066 and 0.006 of R2."""
    selector = MutualInfoSelectorCV(estimator=LinearRegression(), tolerance=tolerance).fit(*table)
    assert list(selector.order_) == list(range(count))


def test_a_tolerance_in_nats(table):
    """The last two picks add 0.33 and 0.04 nats."""
    assert list(MutualInfoSelectorCV(tolerance=0.15).fit(*table).order_) == [0, 1, 2]


def test_the_model_gets_what_transform_gives(table):
    X, y = table
    frame, seen = pd.DataFrame({"text": np.where(X[:, 1] > 0, "a", "b"), "x": X[:, 0]}), []
    selector = MutualInfoSelectorCV(estimator=Spy(lambda X, _: seen.append(X)), n_jobs=2)
    selector.set_output(transform="pandas").fit(frame, y)
    assert {tuple(each.columns) for each in seen} == {("x",), ("text", "x")}
    # Two threads fit the model, in no fixed order, so every fit is checked.
    for each in seen:
        assert each.dtypes.equals(frame.dtypes[each.columns])


def test_a_model_that_fails_on_labels_is_told_the_remedy(table):
    X, y = table
    labels = pd.Categorical(np.where(X[:, 1] > 0, "a", "b"))
    frame = pd.DataFrame({"label": labels, "x": X[:, 0]})
    selector = MutualInfoSelectorCV(estimator=HistGradientBoostingRegressor(max_iter=20))
    with pytest.raises(ValueError, match="set_output"):
        selector.fit(frame, y)
    assert selector.set_output(transform="pandas").fit(frame, y).get_support().all()


def test_metadata_reach_the_splitter_the_model_and_the_scorer(table):
    X, y = table
    weights, groups, fitted, scored = np.arange(1.0, 601), np.arange(600) // 10, [], []

    def metric(y, predicted, tags):
        scored.append(len(tags) == len(y))
        return r2_score(y, predicted)

    with config_context(enable_metadata_routing=True):
        model = Spy(lambda _, weights: fitted.append(weights)).set_fit_request(sample_weight="w")
        scoring = make_scorer(metric).set_score_request(tags=True)
        selector = MutualInfoSelectorCV(cv=GroupKFold(3), estimator=model, scoring=scoring)
        make_pipeline(selector, Ridge()).fit(X, y, groups=groups, w=weights, tags=groups)
    train = next(GroupKFold(3).split(X, y, groups))[0]
    assert_allclose(fitted[0], weights[train])
    assert scored == [True] * len(fitted)
    with pytest.raises(TypeError, match="needs metadata routing"):
        clone(selector).fit(X, y, tags=groups)


def test_splitters_get_the_real_table_and_a_usable_target(table):
    class ByFirstColumn(KFold):
        def split(self, X, y=None, *, groups=None):
            order = np.argsort(np.asarray(X)[:, 0])
            return ((order[train], order[test]) for train, test in super().split(order))

    X, y = pl.DataFrame(table[0][:, :5]), table[1]
    selector, own_groups = MutualInfoSelectorCV(cv=ByFirstColumn(3)), np.arange(600)
    eager = selector.fit(X, y, groups=own_groups).cv_results_["mean_test_score"]
    lazy = selector.fit(X.lazy(), pl.DataFrame({"y": y}).lazy()).cv_results_["mean_test_score"]
    assert_allclose(eager, lazy)
    classes = np.where(own_groups % 9 == 0, None, np.where(y > 0, "up", "down"))
    selector.set_params(cv=StratifiedKFold(3), nan_policy="omit", estimator=LogisticRegression())
    assert selector.fit(X, classes).order_[0] == 0
    assert "split4_test_score" in MutualInfoSelectorCV(cv=None).fit(X, y).cv_results_


@pytest.mark.parametrize("estimator", [None, LogisticRegression()])
@pytest.mark.parametrize(("n_rows", "n_classes"), [(1500, 2), (500, 20)])
def test_noise_keeps_one_column_and_warns(rng, estimator, n_rows, n_classes):
    X, y = rng.normal(size=(n_rows, 20)), rng.integers(n_classes, size=n_rows)
    with pytest.warns(AccuracyWarning, match="may be only noise"):
        selector = MutualInfoSelectorCV(estimator=estimator, significance=0.01).fit(X, y)
    assert selector.n_features_to_select_ == 1
    chance = 0 if estimator is None else 1 / n_classes
    assert selector.cv_results_["mean_test_score"].max() == pytest.approx(chance, abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scoring": "r2"}, "Pass one"),
        ({"estimator": Ridge}, "'estimator' parameter"),
        ({"estimator": Ridge(), "scoring": ["r2"]}, "'scoring' parameter"),
        ({"estimator": Ridge(), "scoring": "best"}, "'scoring' parameter"),
        ({"estimator": Ridge(), "scoring": lambda *_: np.nan}, "another scoring"),
        ({"tolerance": -1}, "'tolerance' parameter"),
        ({"tolerance": np.nan}, "'tolerance' parameter"),
    ],
)
def test_bad_parameters(table, options, message):
    with pytest.raises(ValueError, match=message):
        MutualInfoSelectorCV(**options).fit(*table)


def test_a_forced_pick_does_not_hide_that_all_is_noise(rng):
    selector = MutualInfoSelectorCV(include=[0], estimator=LinearRegression(), cv=3)
    with pytest.warns(AccuracyWarning, match="may be only noise"):
        assert list(selector.fit(rng.normal(size=(100, 8)), rng.normal(size=100)).order_) == [0]


def test_under_routing_a_plain_splitter_gets_the_groups_and_weights_can_be_declined(table):
    class Plain:
        def split(self, X, y=None, groups=None):
            return GroupKFold(3).split(X, y, groups)

    options, seen = {"groups": np.arange(600) // 10, "sample_weight": np.arange(1.0, 601)}, []
    with config_context(enable_metadata_routing=True):
        model = Spy(lambda _, weights: seen.append(weights)).set_fit_request(sample_weight=True)
        selector = MutualInfoSelectorCV(
            cv=Plain(), estimator=model.set_score_request(sample_weight=False)
        )
        scores = selector.set_fit_request(sample_weight=False).fit(*table, **options).scores_
    assert_allclose(scores, mutual_info_regression(*table, n_neighbors=5, groups=options["groups"]))
    assert len(seen[0]) == 400
