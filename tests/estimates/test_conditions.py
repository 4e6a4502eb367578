import numpy as np
import pandas as pd
import pytest
from cases import blocks as cases
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_lnc import (
    conditional_mutual_info,
    entropy,
    mutual_info_classif,
    mutual_info_regression,
)
from sklearn_lnc._estimates.conditions.small_groups import LARGE_GROUP
from sklearn_lnc.exceptions import AccuracyWarning


@pytest.mark.parametrize("name", ["tanh of the sum", "additive", "product"])
@pytest.mark.parametrize("effect", [0, 1])
def test_a_wide_nonlinear_condition(rng, name, effect):
    x, y, Z, truth = cases.confounded(rng, name, 2000, 8, effect)
    assert 0.75 * truth - 0.05 < conditional_mutual_info(x, y, Z) < truth + 0.05


@pytest.mark.parametrize("size", [4, 10, LARGE_GROUP - 1, LARGE_GROUP + 1])
def test_groups_as_the_condition(rng, size):
    groups, (x, noise) = np.arange(2000) // size, rng.normal(size=(2, 2000))
    shift = 2 * rng.normal(size=2000)[groups]
    found = [
        conditional_mutual_info(x + shift, y + shift, groups, discrete_condition=True)
        for y in (x + noise / 2, noise)
    ]
    assert found == pytest.approx([np.log(5) / 2, 0], abs=0.1)


def test_groups_too_small_to_tell(rng):
    x, y = rng.normal(size=(2, 400))
    with pytest.warns(AccuracyWarning, match="too small to tell"):
        conditional_mutual_info(x, y, np.arange(400) // 2, discrete_condition=True)


@pytest.fixture
def confounded(rng):
    Z, (u, v, w) = rng.normal(size=(1500, 4)), rng.normal(size=(3, 1500))
    c = np.sin(Z[:, 0]) + Z[:, 1]
    return np.c_[c + u / 2, c + w / 2, Z[:, 1], np.ones(1500)], c + (u + v) / 2, Z


@pytest.mark.parametrize("width", [2, 3, 4])
def test_each_feature_given_z(confounded, width):
    X, y, Z = confounded
    assert_allclose(
        mutual_info_regression(X, y, Z=Z[:, :width]), [np.log(2) / 2, 0, 0, 0], atol=0.06
    )


def test_z_with_the_textbook_method(confounded):
    X, y, Z = confounded
    expected = conditional_mutual_info(X[:, 0], y, Z[:, :2], method="ksg", n_neighbors=3)
    assert mutual_info_regression(X, y, Z=Z[:, :2], method="ksg")[0] == pytest.approx(expected)


def test_z_on_any_backend(confounded):
    X, y, Z = confounded
    with parallel_config("loky"):
        assert_array_equal(
            mutual_info_regression(X, y, Z=Z, n_jobs=2), mutual_info_regression(X, y, Z=Z)
        )


def test_an_exclusive_or_of_labels(rng):
    a, b, noise = rng.integers(2, size=(3, 1000))
    Z = pd.Series(np.array(["no", "yes"])[b])
    scores = mutual_info_classif(sparse.csr_array(np.c_[a, noise]), a ^ b, Z=Z, scale="share")
    assert_allclose(scores, [1, 0], atol=0.02)


def test_gaps_in_a_feature_and_in_z(confounded, rng):
    X, y, Z = confounded
    X[rng.random(X.shape) < 0.1], Z[:50, 0] = np.nan, np.nan
    assert_allclose(
        mutual_info_regression(X, y, Z=Z, nan_policy="omit"), [np.log(2) / 2, 0, 0, 0], atol=0.07
    )
    with pytest.raises(ValueError, match="NaN, in column 0 of Z"):
        mutual_info_regression(np.nan_to_num(X), y, Z=Z)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Z": np.arange(40.0), "method": "sklearn"}, "has no Z"),
        ({"sample_weight": np.ones(40), "method": "sklearn"}, "has no sample_weight"),
        ({"Z": np.arange(39.0)}, "Z has 39"),
        ({"discrete_condition": True}, "there is no Z"),
        ({"scale": "share"}, "target of classes"),
        ({"scale": "bans"}, "'scale'"),
    ],
)
def test_what_has_no_meaning_is_refused(rng, options, message):
    with pytest.raises(ValueError, match=message):
        mutual_info_regression(rng.normal(size=(40, 2)), rng.normal(size=40), **options)


@pytest.mark.parametrize("noise", [1, 1e-4])
def test_conditional_entropy_of_numbers(rng, noise):
    Z = rng.normal(size=(3000, 6))
    x = Z[:, 0] + Z[:, 1] + noise * rng.normal(size=3000)
    assert entropy(x, Z=Z) == pytest.approx(np.log(2 * np.pi * np.e * noise**2) / 2, abs=0.1)


def test_conditional_entropy_of_labels(rng):
    x = rng.integers(4, size=3000)
    assert entropy(x, Z=x // 2) == pytest.approx(np.log(2), abs=0.01)
    assert 0 <= entropy(x, Z=x) < 0.01


def test_a_target_that_often_repeats_z(rng):
    found = []
    for x, noise, z in rng.normal(size=(8, 3, 1500)):
        y = z + (0.6 * x + 0.8 * noise) / 4 * (rng.random(1500) < 0.7)
        found.append(conditional_mutual_info(x, y, z))
    assert_allclose(found, -0.7 * np.log(0.8), atol=0.06)


def test_declaring_labels_changes_nothing(rng):
    x, Z = rng.integers(4, size=2000), rng.binomial(3, 0.4, (2000, 2))
    y = x + rng.random(2000)
    found = [conditional_mutual_info(x, y, Z, discrete_condition=each) for each in (False, True)]
    assert_allclose(found, np.log(4), atol=0.05)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_labels_that_act_only_jointly(rng, noise):
    Z = rng.integers(2, size=(6000, 7))
    x, y = (Z.sum(axis=1) % 2 ^ (rng.random((2, 6000)) < 0.1)) + noise * rng.normal(size=(2, 6000))
    labels = {"discrete_features": not noise, "discrete_condition": True}
    assert conditional_mutual_info(x, y, Z, **labels) == pytest.approx(0, abs=0.025)


@pytest.mark.parametrize(("own", "truth"), [(None, 0), (1, np.log(2) / 2), (1e-3, np.log(1e3))])
def test_thin_curves_of_z(rng, own, truth):
    z, (a, b) = rng.uniform(-1, 1, 3000), 1e-3 * rng.normal(size=(2, 3000))
    x, y = np.abs(z) + a, np.sin(4 * z) + (b if own is None else a + own * b)
    assert conditional_mutual_info(x, y, z) == pytest.approx(truth, abs=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_a_spread_that_all_columns_of_z_drive_and_none_alone(seed):
    rng = np.random.default_rng(seed)
    Z, (first, second) = rng.normal(size=(600, 8)), rng.normal(size=(2, 600))
    x, y = np.exp(0.12 * Z.sum(axis=1)) * first, 0.8 * first + 0.6 * second
    assert conditional_mutual_info(x, y, Z) == pytest.approx(-np.log(0.6), abs=0.12)
