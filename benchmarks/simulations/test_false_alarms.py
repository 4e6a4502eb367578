"""P-values hold their level over many true nulls."""

import warnings

import numpy as np
import pytest
from cases import blocks as cases
from cases import oblique_designs
from inference.dependent import autoregressive
from inference.random_designs import run_test

from sklearn_lnc import MutualInfoSelector, mutual_info_test, transfer_entropy_test
from sklearn_lnc._inference.nulls import FEW_GROUPS
from sklearn_lnc._regression.crossfit import MIN_ROWS
from sklearn_lnc.exceptions import AccuracyWarning


def pvalues(X, y, **options):
    return mutual_info_test(np.transpose(X), y, n_permutations=99, **options)[1]


def assert_holds_its_level(found):
    """Of 160 tests, a rate of 0.05 passes 99.8% of the time, and one of 0.15 fails 93%."""
    assert len(found) >= 160
    assert np.mean(found <= 0.05) <= 0.11


@pytest.mark.parametrize("width", [1, 5])
def test_given_confounders_of_the_mean_and_the_spread(rng, width):
    Z, (v, *noises) = rng.normal(size=(400, width)), rng.normal(size=(161, 400))
    c, scale = cases.CONFOUNDERS["tanh of the sum"](Z), 0.3 * np.exp(Z[:, 0] / 2)
    found = pvalues([c + scale * u for u in [noises[0] + 0.4 * v, *noises]], c**3 + scale * v, Z=Z)
    assert found[0] <= 0.05
    assert_holds_its_level(found[1:])


def test_a_fast_wave_in_z(rng):
    y, *X = np.sin(25 * (z := rng.normal(size=500))) + rng.normal(size=(161, 500))
    assert_holds_its_level(pvalues(X, y, Z=z))


@pytest.mark.parametrize("n_rows", [MIN_ROWS - 1, MIN_ROWS + 1, 300])
def test_short_tables_and_classes_given_z(rng, n_rows):
    Z, (v, *noises) = rng.normal(size=(n_rows, 2)), rng.normal(size=(161, n_rows))
    found = pvalues([Z.sum(axis=1) + u for u in [v, *noises]], Z.sum(axis=1) / 2 + v > 0, Z=Z)
    assert found[0] <= 0.05
    assert_holds_its_level(found[1:])


@pytest.mark.parametrize("n_labels", [3, 30, 150])
def test_given_labels(rng, n_labels):
    labels, (v, *noises) = rng.integers(n_labels, size=900), rng.normal(size=(161, 900))
    shift = 2 * rng.normal(size=n_labels)[labels]
    found = pvalues(
        [shift + u for u in [noises[0] + v / 3, *noises]],
        shift + v,
        Z=labels,
        discrete_condition=True,
    )
    assert found[0] <= 0.05
    assert_holds_its_level(found[1:])


@pytest.mark.parametrize("memory", [0.95, 0.995])
def test_smooth_series(rng, memory):
    y, *X = autoregressive(rng, memory, (161, 1000))
    with pytest.warns(AccuracyWarning, match="ordered=True .* groups"):
        assert np.mean(pvalues(X[:20], y) <= 0.05) > 0.5
    with warnings.catch_warnings():
        if memory > 0.99:  # such a series can look like a trend
            warnings.simplefilter("ignore")
        found = pvalues([X[0] + y / 3, *X], y, ordered=True)
    assert found[0] <= 0.05
    assert_holds_its_level(found[1:])


@pytest.mark.parametrize("n_groups", [FEW_GROUPS - 1, FEW_GROUPS, 40])
@pytest.mark.parametrize("with_z", [False, True])
def test_groups_with_effects_on_both_sides(rng, n_groups, with_z):
    groups = rng.choice(n_groups, 600, p=rng.dirichlet(np.full(n_groups, 8)))
    own, z = rng.normal(size=(161, 600)), rng.normal(size=600) * with_z
    y, *X = own + rng.normal(size=(161, n_groups))[:, groups] + z
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = pvalues([X[0] + own[0], *X], y, groups=groups.astype(str), Z=z if with_z else None)
    assert any("only 7 groups" in str(each.message) for each in caught) == (n_groups < FEW_GROUPS)
    assert found[0] <= 0.05
    assert_holds_its_level(found[1:])


def test_a_panel_of_series(rng):
    y, *X = autoregressive(rng, 0.95, (161, 12, 80)).swapaxes(1, 2).reshape(161, -1)
    found = pvalues([X[0] + y / 4, *X], y, ordered=True, groups=np.tile(range(12), 80))
    assert found[0] <= 0.05
    assert_holds_its_level(found[1:])


def test_random_nulls_hold_their_level():
    """Of 200 tests, a rate of 0.05 passes 99.7% of the time, and one of 0.12 fails 83%."""
    results = [run_test([1, i]) for i in range(200)]
    assert sum(each["rejects"] and not each["warns"] for each in results) <= 19


@pytest.mark.filterwarnings("ignore:There are too few rows to take curves")
@pytest.mark.parametrize("n_rows", [20, MIN_ROWS - 1, MIN_ROWS])
def test_linear_confounders_are_taken_out_of_few_rows(rng, n_rows):
    Z = rng.normal(size=(n_rows, 5))
    y, *X = Z.sum(axis=1) + 0.5 * rng.normal(size=(161, n_rows))
    assert np.mean(mutual_info_test(np.transpose(X), y, Z=Z).pvalues <= 0.05) <= 0.11


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
@pytest.mark.parametrize("design", ["balanced weights", "six random walks"])
def test_noise_is_not_significant(rng, design):
    """Of 40 fits, a rate of 0.05 passes 99% of the time, and one of 0.3 fails 99%."""
    pvalues = []
    for _ in range(40):
        if design == "balanced weights":
            X, y = rng.normal(size=(2000, 10)), rng.random(2000) < 0.01
            fitted = MutualInfoSelector().fit(X, y, sample_weight=np.where(y, 99, 1))
        else:
            y, *X = rng.normal(size=(11, 6, 100)).cumsum(axis=2).reshape(11, 600)
            selector = MutualInfoSelector(ordered=True)
            fitted = selector.fit(np.transpose(X), y, groups=np.arange(600) // 100)
        pvalues.append(fitted.pvalues_[0])
    assert np.sum(np.array(pvalues) <= 0.05) <= 5


def test_nulls_that_follow_a_sum_of_many_columns_hold_their_level():
    """Of 120 tests, a rate of 0.05 passes 99% of the time, and one of 0.15 fails 93%."""
    results = [run_test([1, i], draw=oblique_designs.draw_test) for i in range(120)]
    assert sum(each["rejects"] and not each["warns"] for each in results) <= 12


def test_false_alarms_of_transfer_entropy(rng):
    y, *X = autoregressive(rng, 0.8, (201, 400))
    echoes = np.transpose(X) + y[:, None]  # they follow y, and add nothing to its past
    assert np.mean(transfer_entropy_test(echoes, y, n_permutations=99).pvalues <= 0.05) <= 0.1
