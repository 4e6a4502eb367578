import numpy as np
import pandas as pd
import polars as pl
import pytest
from dependent import autoregressive
from numpy.testing import assert_allclose
from scipy import signal

from sklearn_lnc import lagged_mutual_info, transfer_entropy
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
    with pytest.raises(ValueError, match="not sorted"):
        transfer_entropy(pd.Series(x, times[::-1]), y)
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
