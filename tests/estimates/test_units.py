"""Scores on rows that come in units, or in time order."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.signal import lfilter

from sklearn_lnc import (
    MutualInfoSelector,
    lagged_mutual_info,
    mutual_info_classif,
    mutual_info_interval,
    mutual_info_matrix,
    mutual_info_regression,
    mutual_info_test,
)
from sklearn_lnc._estimates.problem import Problem, read_method
from sklearn_lnc.datasets import make_relationship
from sklearn_lnc.exceptions import DataWarning

CRITERIA = ["relevance", "mrmr", "jmi", "cmim", "cmi"]
DRIVER_NATS = -np.log(1 - 0.7**2 / (1.49 * 1.25)) / 2
ignore_the_warning = pytest.mark.filterwarnings("ignore:The rows seem to come in units")


def customers(rng, n_units=500, size=4):
    """Column 0 tells DRIVER_NATS about y. The others are noise, with one value to a customer."""
    units = rng.permutation(np.arange(n_units).repeat(size))
    level = rng.normal(size=n_units)[units]
    driver = 0.7 * level + rng.normal(size=len(units))
    X = np.c_[driver, rng.normal(size=(n_units, 3))[units]]
    return X, level + 0.5 * rng.normal(size=len(units)), units


def slow_series(rng, n_rows, n_columns):
    noise = rng.normal(size=(n_rows + 2000, n_columns))
    return lfilter([0.1], [1, -0.995], noise, axis=0)[2000:]


@pytest.mark.parametrize(("n_units", "size"), [(500, 4), (100, 50), (2000, 2)])
def test_attributes_of_a_unit_score_nothing(rng, n_units, size):
    X, y, units = customers(rng, n_units, size)
    scores = mutual_info_regression(X, y, groups=units)
    assert scores[0] == pytest.approx(DRIVER_NATS, abs=0.05)
    assert scores[1:].max() < 0.03
    with pytest.warns(DataWarning, match="column 1 of X and column 2 of X.*groups"):
        assert mutual_info_regression(X, y)[1:].max() < 0.05


@ignore_the_warning
def test_against_a_class_of_the_unit(rng):
    X, _, units = customers(rng, 400, 10)
    classes = rng.integers(2, size=400)[units]
    coarse = np.c_[rng.integers(200, size=400), rng.integers(18, 80, 400)][units]
    assert mutual_info_classif(np.c_[X, coarse], classes, groups=units).max() < 0.03
    assert mutual_info_classif(X, classes).max() < 0.05


def test_an_attribute_that_matters_keeps_its_score(rng):
    units = rng.integers(1000, size=5000)
    x = rng.normal(size=(1000, 1))[units]
    y = x[:, 0] + np.sqrt(0.5) * (rng.normal(size=1000)[units] + rng.normal(size=5000))
    for options in ({}, {"groups": units}):
        assert mutual_info_regression(x, y, **options) == pytest.approx(np.log(2) / 2, abs=0.06)


def test_a_few_heavy_units_do_not_hide_it(rng):
    units = np.arange(60).repeat(np.ceil(rng.lognormal(2.5, 1.2, 60)).astype(int))
    x = rng.normal(size=(60, 1))[units]
    y = x[:, 0] + 0.1 * rng.normal(size=len(units))
    assert mutual_info_regression(x, y, groups=units) > np.log(101) / 2 - 0.8


@pytest.mark.parametrize("options", [{"groups": 3}, {"groups": 400}, {"ordered": True}])
def test_groups_without_effect_change_no_score(rng, options):
    X, y, _ = make_relationship("parabola", 2000, 1e-6, random_state=0)
    X = np.c_[X, y + rng.normal(size=2000), rng.integers(5, size=2000)]
    if "groups" in options:
        options = {"groups": rng.integers(options["groups"], size=2000)}
    assert_array_equal(mutual_info_regression(X, y, **options), mutual_info_regression(X, y))


def test_three_large_groups_keep_what_holds_within_them(rng):
    units = np.arange(3).repeat(1000)
    within, other, noise = rng.normal(size=(3, 3000))
    X = np.c_[within + 2 * units, other + 2 * units]
    scores = mutual_info_regression(X, within + noise + 3 * (units == 1), groups=units)
    assert scores[0] > 0.2
    assert scores[1] < 0.04


def test_unrelated_slow_series_score_little(rng):
    driver, noise = rng.normal(size=(2, 2000))
    y = slow_series(rng, 2000, 1)[:, 0] + 0.35 * driver + 0.3 * noise
    scores = mutual_info_regression(np.c_[driver, slow_series(rng, 2000, 10)], y, ordered=True)
    assert scores.argmax() == 0
    assert scores[1:].mean() < 0.02


def test_centred_ratings_do_not_name_their_person(rng):
    person = np.arange(30).repeat(56)
    ratings = pd.DataFrame(rng.integers(1, 8, size=(1680, 2)))
    centred = ratings - ratings.groupby(person).transform("mean")
    assert lagged_mutual_info(centred[[1]], centred[0], [1], groups=person).iloc[0, 0] < 0.03


@pytest.mark.parametrize("kind", ["label", "code", "rounded", "price", "dose"])
def test_what_repeats_for_other_reasons_keeps_its_score(rng, kind):
    normal, codes = rng.normal(size=6000), rng.integers(100, size=6000)
    effects = np.sort(rng.normal(size=100))[rng.permutation(100)][codes]
    x, signal = {
        "label": (rng.random(100)[codes], effects),
        "code": (codes, effects),
        "rounded": (normal.round(1), normal),
        "price": (np.ceil(np.exp(4 + normal / 2)) - 0.01, normal),
        "dose": (rng.lognormal(size=20)[codes // 5], rng.normal(size=20)[codes // 5]),
    }[kind]
    y = signal / signal.std() + rng.normal(size=6000)
    score = mutual_info_regression(x[:, None], y, discrete_features=kind == "label")
    assert score == pytest.approx(np.log(2) / 2, abs=0.06)


def test_a_column_beside_its_own_logarithm_is_no_sign_of_units(rng):
    x = rng.lognormal(size=300)[rng.integers(300, size=2000)]
    scores = mutual_info_regression(np.c_[x, np.log(x)], rng.normal(size=2000))  # warnings raise
    assert scores.max() < 0.03


@ignore_the_warning
@pytest.mark.parametrize("is_declared", [False, True])
def test_every_function_gives_the_same_scores(rng, is_declared):
    X, y, units = customers(rng, 200, 5)
    options = {"groups": units} if is_declared else {}
    scores = mutual_info_regression(X, y, **options)
    assert_allclose(mutual_info_test(X, y, n_permutations=9, **options).scores, scores)
    assert_allclose(MutualInfoSelector(1, n_neighbors=3).fit(X, y, **options).scores_, scores)
    assert_allclose(mutual_info_matrix(np.c_[X, y], **options)[-1, :-1], scores, atol=0.02)
    assert_allclose(mutual_info_regression(X[:, 2:3], y, **options), scores[2])
    assert_allclose(mutual_info_regression(X, y, n_jobs=2, **options), scores)


@pytest.mark.filterwarnings("ignore:.*change so slowly")
def test_a_lag_of_zero_is_the_ordered_score(rng):
    X = slow_series(rng, 3000, 2)
    y = X[:, 0] + 0.3 * slow_series(rng, 3000, 1)[:, 0]
    scores = mutual_info_regression(X, y, ordered=True)
    assert_allclose(lagged_mutual_info(X, y, [0])[0], scores)
    assert scores[0] > 0.5


@pytest.mark.parametrize("option", ["Z", "weights", "gaps", "targets", "sparse", "ksg"])
def test_groups_hold_beside_the_other_options(rng, option):
    X, y, units = customers(rng, 400, 6)
    options = {
        "Z": {"Z": rng.normal(size=len(y))},
        "weights": {"sample_weight": rng.uniform(1, 3, len(y))},
        "gaps": {"nan_policy": "omit"},
        "ksg": {"method": "ksg"},
    }.get(option, {})
    if option == "gaps":
        X[rng.random(X.shape) < 0.2] = np.nan
    if option == "targets":
        y = np.c_[y, rng.normal(size=len(y))]
    if option == "sparse":
        X[:, 1:] *= X[:, 1:] > 0.5
        X = sparse.csr_array(X)
    scores = mutual_info_regression(X, y, groups=units, **options)
    assert scores[0] == pytest.approx(DRIVER_NATS, abs=0.06)
    assert scores[1:].max() < 0.05


def test_a_block_of_attributes_scores_nothing(rng):
    X, y, units = customers(rng, 300, 6)
    found = mutual_info_test(X, y, groups=units, feature_groups=[0, 1, 1, 1], n_permutations=19)
    assert found.scores[1] < 0.05 < found.scores[0]


def test_intervals_widen_with_few_units(rng):
    units = np.arange(40).repeat(25)
    bounds = []
    for _ in range(20):
        a, b = rng.normal(size=(2, 40))[:, units] + 0.3 * rng.normal(size=(2, len(units)))
        X, y = a[:, None], 0.6 * a + 0.8 * b
        bounds.append([mutual_info_interval(X, y, groups=each) for each in (units, None)])
    (low, high), (plain_low, plain_high) = np.squeeze(bounds).transpose(1, 2, 0)
    truth = -np.log(0.64) / 2
    assert np.sum((low < truth) & (truth < high)) >= 17  # 95% intervals do so 98 times in 100
    assert np.mean(high - low) > 1.5 * np.mean(plain_high - plain_low)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("seed", range(3))
def test_the_first_pick_holds_in_new_units(criterion, seed):
    rng = np.random.default_rng(seed)
    X, y, units = customers(rng, 30, 100)
    assert MutualInfoSelector(1, criterion=criterion).fit(X, y, groups=units).order_ == [0]


@ignore_the_warning
@pytest.mark.parametrize("criterion", CRITERIA)
def test_also_without_groups(rng, criterion):
    X, y, _ = customers(rng, 100, 30)
    assert MutualInfoSelector(1, criterion=criterion).fit(X, y).order_ == [0]


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.integers(2, 80), st.integers(1, 30), st.booleans())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_names_of_groups_and_the_other_columns_do_not_matter(seed, n_units, size, ordered):
    X, y, units = customers(np.random.default_rng(seed), n_units, size + 2)
    scores = mutual_info_regression(X, y, groups=units, ordered=ordered, repeated_rows="keep")
    names = np.char.add("unit ", np.char.zfill(units.astype(str), 3))
    again = mutual_info_regression(
        X[:, ::2], y, groups=names, ordered=ordered, repeated_rows="keep"
    )
    assert np.isfinite(scores).all()
    assert_allclose(again, scores[::2], atol=1e-12)


@pytest.mark.parametrize(
    "function",
    [mutual_info_regression, mutual_info_interval, lambda X, _, **o: mutual_info_matrix(X, **o)],
)
def test_bad_groups_are_refused(rng, function):
    X, y, units = customers(rng, 20, 5)
    for groups, message in [
        (units[1:], "groups has 99 rows"),
        (np.where(units == 3, np.nan, units), "groups is missing"),
        (0 * units, "one group"),
    ]:
        with pytest.raises(ValueError, match=message):
            function(X, y, groups=groups)


def test_one_group_that_is_left_is_refused_and_so_is_scikit_learns_method(rng):
    X, y, units = customers(rng, 2, 50)
    with pytest.raises(ValueError, match="one group"):
        mutual_info_regression(X, y, groups=units, sample_weight=units)
    with pytest.raises(ValueError, match="no groups"):
        mutual_info_regression(X, y, groups=units, method="sklearn")


def test_a_price_list_whose_effect_is_smooth_keeps_its_plain_score(rng):
    x = rng.normal(size=(60, 1))[rng.integers(60, size=600)]
    y = x[:, 0] + rng.normal(size=600)
    problem = Problem.read(
        x,
        y,
        read_method(3, "lnc", None, None),
        discrete_features="auto",
        discrete_target=False,
        nan_policy="raise",
        repeated_rows="keep",
        n_jobs=None,
    )
    found = problem.estimates()
    assert found.is_repeated[0]
    assert found.chance_level[0] == 0
