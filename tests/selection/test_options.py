import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_lnc import MutualInfoSelector

CRITERIA = ["relevance", "cmi", "mrmr", "jmi", "cmim"]
each_criterion = pytest.mark.parametrize("criterion", CRITERIA)


@pytest.fixture
def table(rng):
    X = pd.DataFrame(rng.normal(size=(1500, 6)), columns=list("abcdef"))
    return X, 2 * X.c + X.a + rng.normal(size=1500)


@each_criterion
def test_what_is_reported(table, criterion):
    selector = MutualInfoSelector(3, criterion=criterion).fit(*table)
    assert list(selector.order_[:2]) == [2, 0]
    assert_array_equal(selector.ranking_[selector.order_], [1, 2, 3])
    assert_allclose(selector.gains_, [np.log(3) / 2, np.log(2) / 2, 0], atol=0.06)
    assert list(selector.pvalues_ < 0.01) == [True, True, False]
    assert selector.stop_reason_ == "The 3 asked for are picked."


def test_fitted_state_is_plain(table):
    with pytest.raises(NotFittedError):
        MutualInfoSelector().gains_  # noqa: B018
    selector = MutualInfoSelector(2).fit(*table)
    state = vars(selector) | selector.report_ | {"report_": None}
    assert all(isinstance(v, np.ndarray | str | float | int | None) for v in state.values())
    stored = pickle.dumps(selector)
    assert len(stored) < 3000
    assert_array_equal(pickle.loads(stored).gains_, selector.gains_)


def test_a_fit_that_raises_changes_nothing(table):
    X, y = table
    selector = MutualInfoSelector(2, include=["a"]).fit(X, y)
    with pytest.raises(ValueError, match="not among"):
        selector.fit(X.drop(columns="a"), y)
    assert list(selector.get_feature_names_out()) == ["a", "c"]


@each_criterion
@pytest.mark.parametrize("include", [["f", "b"], [5, -5], np.array([5, 1, 5])])
def test_include(table, criterion, include):
    assert list(MutualInfoSelector(3, criterion=criterion, include=include).fit(*table).order_) == [
        5,
        1,
        2,
    ]


@each_criterion
def test_a_group_is_judged_and_kept_together(rng, criterion):
    labels, (u, v, w, noise) = rng.integers(8, size=1200), rng.normal(size=(4, 1200))
    X = np.c_[w, np.eye(8)[labels], u, u + v / 10, rng.normal(size=(1200, 2))]
    y, groups = labels / 1.5 + v + 0.6 * w + noise / 3, ["w", *["label"] * 8, "uv", "uv", "n", "m"]
    selector = MutualInfoSelector(2, criterion=criterion, feature_groups=groups).fit(X, y)
    assert list(selector.order_) == [1, 9]
    assert list(selector.get_support(indices=True)) == list(range(1, 11))
    assert len(selector.gains_) == len(selector.pvalues_) == 2
    assert list(selector.set_params(include=[5, 0]).fit(X, y).order_) == [1, 0]


@each_criterion
@pytest.mark.parametrize("kind", ["numbers", "labels", "mixed"])
def test_a_target_of_several_columns(rng, criterion, kind):
    X = rng.normal(size=(800, 6))
    Y = pd.DataFrame(X[:, [4, 1]] + rng.normal(size=(800, 2)) / 2)
    for name in Y.columns[: {"numbers": 0, "mixed": 1, "labels": 2}[kind]]:
        Y[name] = np.where(Y[name] > 0, "up", "down")
    selector = MutualInfoSelector(criterion=criterion).fit(X, Y)
    assert sorted(selector.order_) == [1, 4]
    assert selector.gains_.min() > 0.25


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"include": ["a", "z"]}, "'z', which is not among"),
        ({"include": [6]}, "6, which is not among"),
        ({"include": ["a", "b", "c"]}, "forces 3 features"),
        ({"feature_groups": [0, 1]}, "2 labels, and X has 6"),
        ({"feature_groups": [0, 0, 1, 1, 2, None]}, "None for column 5"),
        ({"ordered": 1}, "'ordered'"),
    ],
)
def test_bad_options(table, options, message):
    with pytest.raises(ValueError, match=message):
        MutualInfoSelector(2, **options).fit(*table)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_any_backend_and_progress(table, backend, capsys):
    expected = MutualInfoSelector(4, criterion="cmi").fit(*table)
    with parallel_config(backend):
        found = MutualInfoSelector(4, criterion="cmi", n_jobs=2, verbose=1).fit(*table)
    assert_array_equal(found.order_, expected.order_)
    assert_array_equal(found.gains_, expected.gains_)
    assert "picks" in capsys.readouterr().err


@parametrize_with_checks([MutualInfoSelector(criterion="cmi")])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@settings(max_examples=40)
@given(st.integers(0, 9999), st.sampled_from(CRITERIA), st.sampled_from([7, 20, 49, 51, 120]))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_messy_table_gives_a_whole_report(seed, criterion, n_rows):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n_rows)
    columns = [
        x,
        x,
        x.round(),
        x > 1,
        np.zeros(n_rows),
        np.exp(40 * x),
        np.where(x > 0, x, np.nan),
        x * np.nan,
    ]
    X = pd.DataFrame(dict(enumerate([*columns, rng.choice(list("abc"), n_rows)])))
    y, wanted = columns[rng.integers(6)], ["auto", 2, 9][rng.integers(3)]
    options = {"criterion": criterion, "nan_policy": rng.choice(["omit", "level"])}
    selector = MutualInfoSelector(wanted, **options).fit(X, y)
    assert len(set(selector.order_)) == selector.get_support().sum() == len(selector.gains_)
    assert wanted in ("auto", len(selector.order_))
    assert np.all(selector.gains_ >= 0)
    assert np.all((selector.pvalues_ >= 0) & (selector.pvalues_ <= 1))


UNUSABLE = {
    "constant": lambda n_rows: np.ones(n_rows),
    "empty": lambda n_rows: np.full(n_rows, np.nan),
    "identifier": lambda n_rows: [f"row {i}" for i in range(n_rows)],
}


@each_criterion
@pytest.mark.parametrize("kind", UNUSABLE)
@pytest.mark.parametrize("is_forced", [False, True])
@pytest.mark.filterwarnings("ignore:Too few complete rows")
def test_an_unusable_column_can_be_picked_and_adds_nothing(table, criterion, kind, is_forced):
    X, y = table
    X = X.assign(unusable=UNUSABLE[kind](len(X)))
    include = ["c", "unusable"] if is_forced else None
    selector = MutualInfoSelector(7, criterion=criterion, include=include, nan_policy="omit")
    selector.fit(X, y)
    place = 1 if is_forced else 6
    assert selector.get_support().all()
    assert selector.order_[place] == 6
    assert (selector.gains_[place], selector.pvalues_[place]) == (0, 1)
