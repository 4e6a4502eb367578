"""A conditional estimate agrees with the plain one, and does not jump with the rows or the ties."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_lnc import conditional_mutual_info, mutual_info_regression, transfer_entropy
from sklearn_lnc._columns.prepared import Columns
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
