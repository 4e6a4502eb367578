import numpy as np
import pandas as pd
import polars as pl
import pytest
from inference.dependent import autoregressive
from numpy.testing import assert_allclose
from scipy import signal

from sklearn_lnc import (
    lagged_mutual_info,
    mutual_info_test,
    transfer_entropy,
    transfer_entropy_test,
)
from sklearn_lnc.exceptions import AccuracyWarning, DataWarning

HALF = np.log(2) / 2


@pytest.fixture
def delayed(rng):
    x, noise = rng.normal(size=(2, 2000))
    return x, np.roll(x, 3) + noise


def test_the_lag_and_its_sign(delayed):
    x, y = delayed
    assert_allclose(lagged_mutual_info(x, y, [-3, 0, 3])[:, 0], [0, 0, HALF], atol=0.05)
    assert_allclose(lagged_mutual_info(y, x, [-3, 0, 3])[:, 0], [HALF, 0, 0], atol=0.05)


def test_a_thin_echo_in_a_smooth_series(rng):
    x = autoregressive(rng, 0.9, (4000,))
    scores = lagged_mutual_info(x, np.roll(x, 2) + 1e-4 * rng.normal(size=4000), [1, 2])
    assert_allclose(scores[:, 0], [-np.log(1 - 0.81) / 2, np.log(1e4)], atol=0.15)


def test_closeness_in_time_is_no_evidence(rng):
    y, *X = signal.filtfilt(*signal.butter(4, 0.03), rng.normal(size=(6, 5000)))
    assert lagged_mutual_info(np.transpose(X), y, [0, 5]).mean() < 0.04
    assert transfer_entropy(np.transpose(X), y).mean() < 0.04


def test_two_trends_warn():
    time = np.arange(300.0)
    with pytest.warns(AccuracyWarning, match="change so slowly"):
        lagged_mutual_info(time, np.sqrt(time), [1])


def test_gaps_and_skipped_times_keep_the_alignment(delayed, rng):
    frame = pd.DataFrame(dict(zip("xy", delayed)), index=pd.date_range("2020", periods=2000))
    frame.iloc[1:-1] = frame.iloc[1:-1].where(np.tile(rng.random((1998, 1)) > 0.2, 2))
    for each in (frame, frame.dropna(), frame.dropna().to_period("D")):
        scores = lagged_mutual_info(each[["x"]], each.y, [2, 3])
        assert (list(scores.index), scores.index.name, list(scores)) == ([2, 3], "lag", ["x"])
        assert_allclose(scores.x, [0, HALF], atol=0.06)
        assert transfer_entropy(each[["x"]], each.y, lag=3) == pytest.approx(HALF, abs=0.07)


@pytest.mark.parametrize("frequency", ["MS", "B"])
def test_calendars_are_even_steps(delayed, frequency):
    x, y = delayed
    frame = pd.DataFrame({"x": x}, index=list(pd.date_range("1900", periods=2000, freq=frequency)))
    assert_allclose(lagged_mutual_info(frame, y, [3]), lagged_mutual_info(x, y, [3]))


def test_labels_in_a_polars_frame(rng):
    states = rng.integers(4, size=1500)
    frame = pl.DataFrame({"state": np.array(list("abcd"))[states]})
    assert_allclose(
        lagged_mutual_info(frame, np.roll(states, 1), [0, 1], scale="bits")["state"],
        [0, 2],
        atol=0.02,
    )
    assert transfer_entropy(frame, np.roll(states, 1), scale="share") == pytest.approx(1, abs=0.02)


def test_bad_series(delayed, rng):
    x, y = delayed
    with pytest.raises(ValueError, match="lag of 2000 is too long"):
        lagged_mutual_info(x, y, [1, -2000])
    with pytest.raises(ValueError, match="history of 30 is too long"):
        transfer_entropy(x[:30], y[:30], history=30)
    for lags in ([], [0.5], "1", [True]):
        with pytest.raises(ValueError, match="'lags'"):
            lagged_mutual_info(x, y, lags)
    times = pd.date_range("2020", periods=2000)
    with pytest.raises(ValueError, match="repeats a time .* groups"):
        transfer_entropy(pd.Series(x, times[:1000].repeat(2)), y)
    with pytest.raises(ValueError, match="lacks a time at row 1999"):
        transfer_entropy(pd.Series(x, [*times[1:], pd.NaT]), y)
    with pytest.raises(ValueError, match="lag of 5 is too long for a series of 5"):
        lagged_mutual_info(x, y, [5], groups=np.arange(2000) // 5)
    with pytest.raises(ValueError, match="different time indexes"):
        transfer_entropy(pd.Series(x, times), pd.Series(y, times.shift(1)))
    with pytest.warns(DataWarning, match="not evenly spaced"):
        lagged_mutual_info(pd.Series(x, pd.to_timedelta(rng.random(2000).cumsum(), "h")), y, 1)


@pytest.mark.parametrize(("truth", "tolerance"), [(0.3, 0.05), (1, 0.05), (8, 0.3)])
@pytest.mark.parametrize("history", [1, 3])
def test_transfer_entropy_of_a_linear_system(rng, truth, tolerance, history):
    x, noise = rng.normal(size=(2, 5000))
    y = signal.lfilter([1], [1, -0.7], np.roll(x, 2) + noise / np.sqrt(np.expm1(2 * truth)))
    assert transfer_entropy(x, y, lag=2, history=history) == pytest.approx(truth, abs=tolerance)
    assert transfer_entropy(y, x, history=history) < 0.03


INDEXES = {
    "dates": lambda days: days.date,
    "text": lambda days: days.strftime("%Y-%m-%d"),
    "zoned objects": lambda days: days.tz_localize("Asia/Tokyo").astype(object),
    "durations": lambda days: pd.Index((days - days[0]).to_pytimedelta(), dtype=object),
    "periods": lambda days: days.to_period("D"),
}


@pytest.mark.parametrize("kind", INDEXES)
@pytest.mark.parametrize("direction", [1, -1])
def test_any_index_of_times_in_either_direction(delayed, rng, kind, direction):
    days, kept = pd.date_range("2001", periods=2000), rng.random(2000) > 0.25
    plain = pd.DataFrame(dict(zip("xy", delayed)), index=days)[kept]
    other = plain.set_axis(INDEXES[kind](plain.index))[::direction]
    found, expected = (lagged_mutual_info(each.x, each.y, [-3, 3]) for each in (other, plain))
    assert_allclose(found, expected)
    assert_allclose(found[:, 0], [0, HALF], atol=0.06)


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        (np.arange(2000) * 3 // 2, "integers that skip"),
        (np.arange(2000)[::-1], "run backwards"),
        (pd.date_range("2001", periods=2000).strftime("%d/%m/%Y"), "dates that cannot be read"),
        (pd.MultiIndex.from_product([range(200), range(10)]), "several levels"),
    ],
)
def test_an_ambiguous_index_warns(delayed, index, cause):
    with pytest.warns(DataWarning, match=cause):
        lagged_mutual_info(pd.Series(delayed[0], index), delayed[1], [3])


@pytest.mark.parametrize("times", [pd.date_range("2020", periods=4), range(2001, 2005)])
def test_a_panel_in_any_layout(rng, times):
    x = rng.normal(size=(600, 5))
    index = pd.MultiIndex.from_product([[f"u{i}" for i in range(600)], times])
    frame = pd.DataFrame({"x": x[:, 1:].ravel(), "y": x[:, :-1].ravel()}, index)
    frame["y"] += rng.normal(size=2400)
    by_time, shuffled = frame.sort_index(level=1), frame.sample(frac=1, random_state=0).swaplevel()
    found = [transfer_entropy(each.x, each.y) for each in (frame, by_time, shuffled)]
    found.append(transfer_entropy(*by_time.to_numpy().T, groups=by_time.index.get_level_values(0)))
    assert_allclose(found, HALF, atol=0.05)
    assert_allclose(lagged_mutual_info(by_time.x, by_time.y, [1, 3])[:, 0], [HALF, 0], atol=0.07)
    tests = [mutual_info_test(each[["x"]], each.y, ordered=True) for each in (frame, by_time)]
    assert_allclose(*tests)


def test_a_common_driver_and_a_longer_source(rng):
    z, own, u, v = rng.normal(size=(4, 3000))
    X, y = np.c_[z + u / 2, own], np.roll(z, 1) + np.roll(own, 2) + v
    assert transfer_entropy(X, y)[0] > 0.1
    assert_allclose(transfer_entropy(X, y, Z=z), 0, atol=0.03)
    found = transfer_entropy_test(X, y, Z=z, source_history=2)
    assert_allclose(found.scores, [0, HALF], atol=0.05)
    assert found.pvalues[1] < 1e-4 < 0.01 < found.pvalues[0]


def test_a_horizon_ends_the_targets_own_past_earlier(rng):
    """y keeps 0.8 of itself. Three steps on, x explains 0.64 ** 2 of what is then unknown."""
    x, noise = rng.normal(size=(2, 6000))
    y = signal.lfilter([1], [1, -0.8], np.roll(x, 1) + noise)
    truth = -np.log1p(-(0.64**2) / (2 * (1 + 0.64 + 0.64**2))) / 2
    assert transfer_entropy(x, y, lag=3, horizon=3) == pytest.approx(truth, abs=0.03)
    assert transfer_entropy(x, y, lag=3) < 0.02


def test_a_calendar_is_known_in_advance(rng):
    holiday, (blur, noise) = rng.random(2000) < 0.3, rng.normal(size=(2, 2000))
    x, y = np.roll(holiday, -1) + blur / 4, 3 * holiday + noise
    assert transfer_entropy(x, y, Z=holiday) > 0.3
    found = transfer_entropy_test(x, y, Z=holiday, condition_lag=0, n_permutations=99)
    assert found.scores < 0.02 < found.pvalues


def test_grouped_sources_are_judged_together(rng):
    X, noise = rng.normal(size=(2000, 3)), rng.normal(size=2000)
    y = np.roll(X[:, 0] + X[:, 2], 1) + noise
    found = transfer_entropy_test(X, y, feature_groups=["a", "b", "a"], n_permutations=99)
    assert found.scores == pytest.approx(np.log([3, 1, 3]) / 2, abs=0.07)
    assert list(found.pvalues < 0.01) == [True, False, True]
    with pytest.raises(ValueError, match="horizon"):
        transfer_entropy(X, y, horizon=2000)
