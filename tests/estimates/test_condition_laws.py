"""A conditional estimate agrees with the plain one, and does not jump with the rows or the ties."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_lnc import conditional_mutual_info, mutual_info_regression, transfer_entropy
from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._columns.spreading import spread_widely
from sklearn_lnc._regression.basis import as_columns
from sklearn_lnc._regression.residualizer import Residualizer


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([1, 10, 30]), st.sampled_from([1, 2, 6]))
def test_noise_as_a_condition_changes_little(seed, frequency, width):
    rng = np.random.default_rng(seed)
    x = rng.random((600, 1))
    y = np.sin(frequency * x[:, 0]) + 0.1 * rng.normal(size=600)
    given_noise = mutual_info_regression(x, y, Z=rng.normal(size=(600, width)))
    assert given_noise == pytest.approx(mutual_info_regression(x, y), abs=0.1, rel=0.1)


def test_one_more_row_at_a_floor_changes_little(rng):
    Z, (a, b) = rng.normal(size=(1000, 3)), rng.normal(size=(2, 1000))
    x = Z.sum(axis=1) + 0.2 * a
    scores = [
        conditional_mutual_info(np.maximum(x, np.sort(x)[k]), x + 0.1 * b, Z) for k in (99, 100)
    ]
    # Rows above the floor keep all their log(5) / 2 nats, and those on it have at most as much.
    assert 0.5 < scores[0] < np.log(5) / 2 + 0.05
    assert scores[1] == pytest.approx(scores[0], abs=0.05)


@pytest.mark.parametrize("share", [0.05, 0.2, 0.5])
def test_two_floors_that_z_alone_decides_share_nothing(rng, share):
    Z = rng.normal(size=(1500, 3))
    x, y = Z.sum(axis=1) + 0.3 * rng.normal(size=(2, 1500))
    x, y = (np.maximum(each, np.quantile(each, share)) for each in (x, y))
    assert conditional_mutual_info(x, y, Z) < 0.1


TIES = {
    "floor": lambda values: np.maximum(values, 0),
    "rare amounts": lambda values: np.maximum(values - 2, 0),
    "dead zone": lambda values: values * (np.abs(values) > 0.7),
}


@pytest.mark.parametrize("name", TIES)
@pytest.mark.parametrize("slope", [0, 1])
def test_point_masses_share_nothing_given_small_groups_and_a_number(rng, name, slope):
    """Less a multiple of z, the rows on both point masses would lie on an exact line."""
    groups, z = np.arange(600) // 5, rng.normal(size=600)
    shared = slope * (z + 0.5 * rng.normal(size=120)[groups])
    x, y = TIES[name](shared + rng.normal(size=(2, 600)))
    found = conditional_mutual_info(x, y, np.column_stack([groups, z]), discrete_condition=[0])
    assert found < 0.15


def test_rounding_adds_nothing_to_a_thin_pair_given_small_groups(rng):
    groups, (z, x, noise) = np.arange(600) // 5, rng.normal(size=(3, 600))
    shared = z + 0.5 * rng.normal(size=120)[groups]
    x, y = (shared + x).round(1), (shared + x + 0.05 * noise).round(1)
    found = conditional_mutual_info(x, y, np.column_stack([groups, z]), discrete_condition=[0])
    # The bounds are the normal formula with both rounding errors as noise, and without rounding.
    with_rounding = np.log1p(1 / (0.05**2 + 2 * 0.1**2 / 12)) / 2
    assert with_rounding - 0.2 < found < np.log1p(1 / 0.05**2) / 2


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from(list(TIES)))
def test_spreading_widely_unties_a_column_and_keeps_its_order(seed, name):
    values = TIES[name](np.random.default_rng(seed).normal(size=200))
    points = spread_widely(as_columns(values[None]), seed)[0]
    assert len(np.unique(points)) == len(points)
    assert np.all(np.diff(values[np.argsort(points)]) >= 0)
    # The rows on the point mass cover an interval that grows with their share.
    assert stats.iqr(points[values == 0]) > 0.1 * np.mean(values == 0) * points.std()


def test_a_pair_that_is_thin_for_some_values_of_z(rng):
    (x, noise), z = rng.normal(size=(2, 4000)), rng.random(4000)
    for share in (0.14, 0.17, 0.2):
        found = conditional_mutual_info(x, np.where(z < share, x + 0.01 * noise, noise), z)
        assert found == pytest.approx(share * np.log1p(0.01**-2) / 2, abs=0.15)


@pytest.mark.parametrize("n_rows", [49, 50, 100])
def test_no_jump_where_models_of_z_begin(rng, n_rows):
    scores = []
    for _ in range(10):
        Z = rng.normal(size=(n_rows, 3))
        x = Z.sum(axis=1) + 0.3 * rng.normal(size=n_rows)
        scores.append(conditional_mutual_info(x, x + 0.05 * rng.normal(size=n_rows), Z))
    assert np.mean(scores) == pytest.approx(np.log(37) / 2, abs=0.25)


@pytest.mark.parametrize("decimals", [1, 9])
def test_prices_in_levels_give_the_transfer_entropy_of_their_changes(rng, decimals):
    a, b = rng.normal(size=(2, 1500))
    leader, follower = (each.cumsum().round(decimals) for each in (a, np.r_[0, a[:-1]] + b))
    assert transfer_entropy(leader, follower, source_history=2) == pytest.approx(
        np.log(2) / 2, abs=0.07
    )
    assert transfer_entropy(follower, leader, source_history=2) < 0.05


@given(st.integers(0, 999), st.integers(40, 300))
def test_a_residualizer_removes_lines_and_the_means_of_labels(seed, n_rows):
    rng = np.random.default_rng(seed)
    labels, number, noise = rng.integers(3, size=n_rows), *rng.random((2, n_rows))
    z = Columns.sort(np.array([labels, number]), np.array([True, False]), np.zeros(2))
    sides = np.array([labels**2 + 3 * number, noise])
    left = Residualizer.rough(z, as_columns(sides)).left_of(sides)
    assert_allclose(left[0], 0, atol=1e-5)
    assert left[1].var() > noise.var() / 3


@pytest.mark.parametrize("seed", range(5))
def test_the_residuals_of_a_rounded_target_do_not_betray_the_condition(seed):
    rng = np.random.default_rng(seed)
    Z, X = rng.normal(size=(2, 1200, 2))
    y = (2 * Z[:, 0] + 4 * rng.normal(size=1200)).round()
    assert conditional_mutual_info(X, y, Z, discrete_target=False) < 0.06
