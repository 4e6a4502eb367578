import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from inference.dependent import autoregressive
from numpy.testing import assert_array_equal

from sklearn_lnc import MutualInfoSelector, mutual_info_test
from sklearn_lnc._inference.nulls import FEW_GROUPS, WithinStrata, null_of, split
from sklearn_lnc._input.sampling import Sampling
from sklearn_lnc.exceptions import AccuracyWarning


def pvalues(X, y, **options):
    return mutual_info_test(np.transpose(X), y, n_permutations=99, **options)[1]


def assert_holds_its_level(found):
    """Of 160 tests, a rate of 0.05 passes 99.8% of the time, and one of 0.15 fails 93%."""
    assert len(found) >= 160
    assert np.mean(found <= 0.05) <= 0.11


@pytest.mark.parametrize("given", ["labels", "numbers", "groups"])
def test_rare_events_and_amounts(rng, given):
    y, *X = (rng.random((161, 1000)) < 0.02) * rng.lognormal(size=(161, 1000))
    z = rng.normal(size=1000)
    options = {
        "labels": {"Z": z > 0},
        "numbers": {"Z": z},
        "groups": {"groups": np.arange(1000) // 25},
    }
    assert_holds_its_level(pvalues(X, y > 0, **options[given]))


@pytest.mark.parametrize("n_groups", [FEW_GROUPS - 1, FEW_GROUPS, 40])
def test_an_effect_within_groups_is_found_beside_the_effects_of_the_groups(rng, n_groups):
    groups, own = rng.integers(n_groups, size=600), rng.normal(size=(3, 600))
    y, x, unrelated = own + rng.normal(size=(3, n_groups))[:, groups]
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = pvalues([x + own[0], unrelated], y, groups=groups)
    assert any("only 7 groups" in str(each.message) for each in caught) == (n_groups < FEW_GROUPS)
    assert found[0] <= 0.01 < found[1]


def test_an_effect_that_changes_sign(rng):
    x, Z = rng.random(600) < 0.5, rng.normal(size=(600, 4))
    assert pvalues([x], x ^ (Z[:, 0] > 0) ^ (rng.random(600) < 0.3), Z=Z[:, 0] > 0) < 0.001
    assert pvalues([x], (x - 0.5) * Z[:, 3] + Z[:, 0] + rng.normal(size=600), Z=Z) < 0.001


@given(st.integers(1, 200), st.integers(1, 3), st.integers(0, 99))
def test_strata_are_small_and_keep_their_cells(n_rows, width, seed):
    rng = np.random.default_rng(seed)
    cells = np.unique(rng.integers(2, size=n_rows), return_inverse=True)[1]
    strata = split(cells, rng.normal(size=(width, n_rows)), 5)
    sizes, orders = np.bincount(strata), WithinStrata(strata).draw(rng, 3)
    assert min(5, np.bincount(cells).min()) <= sizes.min() <= sizes.max() < 10
    assert (cells[orders] == cells).all()
    assert (np.sort(orders) == np.arange(n_rows)).all()


def test_dependence_that_no_correlation_shows(rng):
    z, u, v = rng.normal(size=(3, 600))
    assert pvalues([z + u], z + np.cos(9 * u) + v / 5, Z=z) <= 0.01
    assert pvalues([z + u], z + np.abs(u) * v, Z=z) <= 0.01
    assert pvalues([u], np.cos(9 * u) + v / 5, ordered=True) <= 0.01


@pytest.mark.parametrize("shared", [np.linspace(0, 3, 600), np.sin(np.arange(600) / 7)])
def test_a_shared_trend_or_season_warns(rng, shared):
    x, y = shared + rng.normal(size=(2, 600))
    with pytest.warns(AccuracyWarning, match="share a trend or a season"):
        pvalues([x], y, ordered=True)
    assert pvalues([x], y, ordered=True, Z=shared) > 0.01


def test_rows_sorted_by_the_target_do_not_warn(rng):
    y = np.sort(rng.normal(size=500))
    assert pvalues([y**2 + rng.normal(size=500), rng.normal(size=500)], y)[0] <= 0.01


def test_threads_change_nothing(rng):
    y, z, *X = rng.normal(size=(6, 200))
    assert_array_equal(pvalues(X, y, Z=z, ordered=True), pvalues(X, y, Z=z, ordered=True, n_jobs=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [0, 1]}, "one value for each row"),
        ({"groups": [None, *"a" * 49]}, "groups is missing"),
        ({"groups": np.zeros(50)}, "one group"),
        ({"ordered": "yes"}, "'ordered'"),
    ],
)
def test_bad_options(rng, options, message):
    with pytest.raises(ValueError, match=message):
        pvalues(rng.normal(size=(2, 50)), rng.normal(size=50), **options)


@given(st.lists(st.integers(1, 9), min_size=2, max_size=30), st.booleans())
def test_a_reordering_keeps_groups_whole(sizes, is_ordered):
    rng = np.random.default_rng(0)
    groups = rng.permutation(np.repeat(range(len(sizes)), sizes))
    (order,) = null_of(Sampling(len(groups), None, groups, is_ordered)).draw(rng, 1)
    donors = dict(zip(groups, groups[order]))
    assert_array_equal([donors[group] for group in groups], groups[order])
    assert sorted(donors.values()) == list(range(len(sizes)))
    assert len(sizes) >= FEW_GROUPS or all(group == donor for group, donor in donors.items())


@pytest.mark.parametrize("criterion", ["cmi", "relevance"])
def test_the_selector_on_smooth_series(rng, criterion):
    noise, *X = autoregressive(rng, 0.9, (13, 1500))
    X, y = np.transpose(X), X[4] + noise / 2
    assert list(MutualInfoSelector(criterion=criterion, ordered=True).fit(X, y).order_) == [4]
    with pytest.warns(AccuracyWarning, match="autocorrelated in row order"):
        MutualInfoSelector(criterion=criterion).fit(X, y)
    with pytest.warns(AccuracyWarning, match="autocorrelated in row order"):
        assert MutualInfoSelector(2, criterion=criterion).fit(X, y).pvalues_[0] < 1e-9
