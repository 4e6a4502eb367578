"""Cycles, shared stimuli and wandering series, under ``ordered``."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import expit

from sklearn_lnc import MutualInfoSelector, mutual_info_test, transfer_entropy_test
from sklearn_lnc._columns.autocorrelation import prewhitened
from sklearn_lnc.exceptions import AccuracyWarning

N = 1400
WEEKDAY = np.arange(N) % 7


def slow_noise(rng):
    return lfilter([1], [1, -0.9], rng.normal(size=N))


@pytest.mark.filterwarnings("ignore:.* share a trend or a season")
@pytest.mark.parametrize("is_label", [False, True])
def test_a_weekday_is_found(rng, is_label):
    y, options = slow_noise(rng) + 3 * (WEEKDAY > 4), {"discrete_features": [0] if is_label else []}
    X = np.c_[WEEKDAY, slow_noise(rng)]
    assert mutual_info_test(X, y, ordered=True, **options).pvalues[0] < 0.005
    assert list(MutualInfoSelector(criterion="cmi", ordered=True, **options).fit(X, y).order_) == [
        0
    ]


def test_a_weekday_that_does_nothing_is_seldom_found(rng):
    tests = [
        mutual_info_test(WEEKDAY[:, None], slow_noise(rng), ordered=True, n_permutations=39)
        for _ in range(40)
    ]
    assert sum(each.pvalues[0] <= 0.05 for each in tests) <= 6


def test_trials_that_share_a_stimulus_get_a_warning_whose_remedy_works(rng):
    trial, time = np.divmod(np.arange(1800), 60)
    x = 3 * np.exp(-((time - 20) ** 2) / 32) + rng.normal(size=1800)
    y = 3 * np.exp(-((time - 25) ** 2) / 32) + rng.normal(size=1800)
    options = {"lag": 5, "groups": trial, "n_permutations": 99}
    with pytest.warns(AccuracyWarning, match="time within a group"):
        transfer_entropy_test(x, y, **options)
    with pytest.warns(AccuracyWarning, match="time within a group"):
        mutual_info_test(x[:, None], y, groups=trial, ordered=True)
    x, y = ((each.reshape(30, 60) - each.reshape(30, 60).mean(axis=0)).ravel() for each in (x, y))
    assert transfer_entropy_test(x, y, **options).pvalues[0] > 0.01


def keeps_more(X, y, groups=None, **options):
    selector = MutualInfoSelector(criterion="cmi", include=[0, 1], **options)
    return len(selector.fit(X, y, groups=groups).order_) > 2


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
def test_auto_keeps_no_proxy_of_wandering_drivers(rng):
    n_kept = 0
    for _ in range(15):
        walks = rng.normal(size=(3, 300, 9)).cumsum(axis=1).reshape(900, 9) / 12
        signal = walks[:, :2].sum(axis=1)
        X = np.c_[walks[:, :2], 0.5 * walks[:, 2:8] + signal[:, None]]
        y = signal + walks[:, 8] + 0.6 * rng.normal(size=900)
        n_kept += keeps_more(X, y, np.arange(900) // 300, ordered=True)
    assert n_kept <= 2


def test_auto_keeps_no_proxy_whose_gaps_depend_on_the_target(rng):
    n_kept = 0
    for _ in range(15):
        drivers = rng.normal(size=(1500, 2))
        y = drivers.sum(axis=1) + rng.normal(size=1500)
        proxies = drivers.sum(axis=1, keepdims=True) + rng.normal(size=(1500, 6))
        proxies[rng.random(proxies.shape) < expit(3 * y - 1)[:, None]] = np.nan
        n_kept += keeps_more(np.c_[drivers, proxies], y, nan_policy="omit")
    assert n_kept <= 2


@given(st.integers(0, 999), st.floats(0, 0.97))
def test_whitening_subtracts_a_weighted_mean_of_the_group_so_far(seed, memory):
    rng = np.random.default_rng(seed)
    series, groups = rng.normal(size=(2, 20)), rng.integers(3, size=20)
    expected = np.zeros_like(series)
    for row in range(20):
        earlier = np.flatnonzero(groups[:row] == groups[row])[::-1]
        if len(earlier):
            weights = memory ** np.arange(len(earlier))
            past = np.average(series[:, earlier], axis=1, weights=weights)
            expected[:, row] = series[:, row] - 0.8 * past
    assert_allclose(prewhitened(series, 0.8, groups, memory), expected, atol=1e-9)


@pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.AccuracyWarning")
def test_a_pick_that_was_only_asked_for_is_not_significant_among_slow_series(rng):
    n_significant = 0
    for _ in range(30):
        y, *X = lfilter([1], [1, -0.99], rng.normal(size=(21, 800)))[:, 300:]
        selector = MutualInfoSelector(1, criterion="cmi", ordered=True).fit(np.transpose(X), y)
        n_significant += selector.pvalues_[0] <= 0.05
    assert n_significant <= 2
