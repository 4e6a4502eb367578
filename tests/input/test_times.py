"""Which step each row of a time index stands on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_lnc import lagged_mutual_info, transfer_entropy
from sklearn_lnc._input.series import read_timeline
from sklearn_lnc.exceptions import DataWarning

pd, pa = map(pytest.importorskip, ["pandas", "pyarrow"])
holiday = pytest.importorskip("pandas.tseries.holiday")


def steps_of(index):
    return read_timeline(pd.Series(0.0, index), None, None, len(index)).steps


def assert_steps(index, kept=slice(None)):
    """The whole index is one step to a row, and so the rows that are not kept leave gaps."""
    places = np.arange(len(index))[kept]
    assert_array_equal(steps_of(index[places]), places - places.min())


def days(n, weekmask="Mon Tue Wed Thu Fri", start="2021-01-04"):
    return pd.DatetimeIndex(list(pd.bdate_range(start, periods=n, freq="C", weekmask=weekmask)))


def sessions(dates, hours):
    offsets = pd.to_timedelta(np.round(60 * np.array(hours)), unit="min")
    return pd.DatetimeIndex((dates.to_numpy()[:, None] + offsets.to_numpy()).ravel())


def trading_days(n):
    holidays = holiday.USFederalHolidayCalendar().holidays("2021", "2030")
    return days(2 * n).difference(holidays)[:n]


def arrow(values, kind):
    return pd.Index(pd.arrays.ArrowExtensionArray(pa.array(list(values)).cast(kind)))


FORMS = {
    "string": lambda t: arrow(t.astype(str), pa.string()),
    "large_string": lambda t: arrow(t.astype(str), pa.large_string()),
    "dictionary": lambda t: pd.Index(
        pd.arrays.ArrowExtensionArray(pa.array(list(t.astype(str))).dictionary_encode())
    ),
    "date32": lambda t: arrow(t.date, pa.date32()),
    "date64": lambda t: arrow(t.date, pa.date64()),
    "timestamp": lambda t: arrow(t, pa.timestamp("s")),
    "zoned timestamp": lambda t: arrow(t.tz_localize("Cuba"), pa.timestamp("ms", "Cuba")),
    "python text": lambda t: t.astype(str).astype("string[python]"),
    "pyarrow text": lambda t: t.astype(str).astype("string[pyarrow]"),
    "categories of text": lambda t: pd.CategoricalIndex(t.astype(str)),
    "categories of dates": pd.CategoricalIndex,
    "numpy objects": lambda t: pd.Index(list(t.to_numpy()), dtype=object),
    "periods": lambda t: t.to_period("D"),
    "period objects": lambda t: t.to_period("D").astype(object),
    "offsets": lambda t: t.tz_localize("America/Santiago").astype(str),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_dates_in_any_order(rng, form):
    index, kept = FORMS[form](days(300)), rng.permutation(300)[:240]
    assert_steps(index, kept)
    panel = pd.MultiIndex.from_arrays([np.repeat(["a", "b"], 240), index[np.tile(kept, 2)]])
    first, second = steps_of(panel).reshape(2, -1)
    assert_array_equal(first, kept - kept.min())
    assert_array_equal(second - second.min(), first)


@pytest.mark.parametrize("dtype", [pd.ArrowDtype(pa.string()), "string", "category", object])
def test_text_that_is_missing_or_unreadable(dtype):
    with pytest.raises(ValueError, match="lacks a time at row 0"):
        steps_of(pd.Index([None, *days(30).astype(str)], dtype=dtype))
    with pytest.warns(DataWarning, match="dates that cannot be read"):
        steps_of(pd.Index(list(days(30).strftime("%d/%m/%Y")), dtype=dtype))
    assert_steps(pd.Index(list("cab"), dtype=dtype))


def test_the_same_dates_under_other_categories():
    text = days(30).astype(str)
    x, y = (pd.Series(0.0, pd.CategoricalIndex(text[:n])[:20]) for n in (20, 30))
    assert_array_equal(read_timeline(x, y, None, 20).steps, np.arange(20))


@pytest.mark.parametrize("zone", ["America/Santiago", "America/Havana", "America/Sao_Paulo"])
@pytest.mark.parametrize("weekdays", [range(7), range(5), [5, 6, 0, 1, 2]])
def test_clocks_that_change_at_midnight(zone, weekdays):
    hours = pd.date_range("2017-01-02", periods=24 * 400, freq="h", tz=zone)
    hours = hours[hours.day_of_week.isin(weekdays)]
    daily = hours[~hours.tz_localize(None).normalize().duplicated()]
    for index in (hours, daily):
        assert_steps(index)
        assert_steps(index, np.arange(len(index)) % 9 != 4)


OFFICE, SIX_DAYS = range(9, 16), "Mon Tue Wed Thu Fri Sat"
MINUTES = np.arange(570, 960) / 60


def in_utc(index, zone):
    return index.tz_localize(zone).tz_convert("UTC")


CALENDARS = {
    "working days": lambda: days(500),
    "closing prices": lambda: sessions(days(500), [16]),
    "Friday and Saturday off": lambda: days(500, "Sun Mon Tue Wed Thu"),
    "Sunday off": lambda: days(500, SIX_DAYS),
    "three days a week": lambda: days(300, "Mon Wed Fri"),
    "nights": lambda: sessions(pd.date_range("2021", periods=60), OFFICE),
    "nights and weekends": lambda: sessions(days(100), OFFICE),
    "lunch": lambda: sessions(days(100), [9.5, 10.5, 11.5, 13, 14, 15]),
    "short Saturdays": lambda: sessions(days(100), OFFICE).union(
        sessions(days(20, "Sat"), [9, 10])
    ),
    "late Thursdays": lambda: sessions(days(100), OFFICE).union(
        sessions(days(20, "Thu"), [16, 17])
    ),
    "minute bars": lambda: sessions(days(30), MINUTES),
    "night shifts with holidays": lambda: sessions(trading_days(300), range(22, 30)),
    "holidays": lambda: sessions(trading_days(300), OFFICE),
    "periods": lambda: sessions(trading_days(300), OFFICE).to_period("h"),
    "zoned": lambda: sessions(trading_days(300), OFFICE).tz_localize("America/Santiago"),
    "Chicago in UTC": lambda: in_utc(sessions(trading_days(300), OFFICE), "America/Chicago"),
    "London days in UTC": lambda: in_utc(days(500), "Europe/London"),
    "Sydney in UTC": lambda: in_utc(sessions(trading_days(300), OFFICE), "Australia/Sydney"),
}


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("missing", [0, 0.12])
def test_closed_times_are_no_steps_and_dropped_rows_are_gaps(rng, calendar, missing):
    index = CALENDARS[calendar]()
    assert_steps(index, np.sort(rng.permutation(len(index))[int(missing * len(index)) :]))


@pytest.mark.parametrize("missing", [0.1, 0.3, 0.6])
def test_many_missing_working_days_are_no_holidays(rng, missing):
    assert_steps(days(1000), rng.permutation(1000)[int(1000 * missing) :])


@pytest.mark.parametrize("start", ["2021-01-04", "2021-01-07"])
@pytest.mark.parametrize("n_days", [3, 5, 8, 15])
def test_a_few_days_of_minute_bars(n_days, start):
    index = sessions(days(n_days, start=start), MINUTES)
    assert_steps(index, np.arange(len(index)) % 101 != 50)


def test_a_special_session_is_a_step():
    assert_steps(days(100).union(pd.DatetimeIndex(["2021-02-06"])))
    assert_steps(sessions(days(100), OFFICE).union(pd.DatetimeIndex(["2021-02-03 18:00"])))


def test_holidays_give_the_lags_of_the_plain_array(rng):
    x, noise = rng.normal(size=(2, 700))
    y = np.roll(x, 7) + noise / 2
    for index in (trading_days(700), sessions(trading_days(100), OFFICE)):
        found = lagged_mutual_info(pd.Series(x, index), pd.Series(y, index), [1, 7])
        assert_allclose(found, lagged_mutual_info(x, y, [1, 7]))
        found = transfer_entropy(pd.Series(x, index), y, lag=7)
        assert_allclose(found, transfer_entropy(x, y, lag=7))


def test_a_day_that_another_unit_has_is_no_holiday():
    panel = pd.MultiIndex.from_product([["a", "b"], trading_days(300)])
    assert_steps(panel, np.arange(600) != 100)


@pytest.mark.parametrize("frequency", ["7min", "h", "5h", "D", "2D", "W", "MS", "BMS", "QS"])
def test_a_calendar_that_never_closes_keeps_its_gaps(rng, frequency):
    index = pd.date_range("1950", periods=900, freq=frequency)
    assert_steps(index, rng.random(900) > 0.03)
    assert_steps(index, np.arange(900) // 24 != 10)


def test_jitter_is_no_calendar(rng):
    jitter = pd.to_timedelta(rng.normal(0, 2, size=3000).round(), unit="s")
    assert_steps(pd.date_range("2021", periods=3000, freq="h") + jitter, rng.random(3000) > 0.1)


@pytest.mark.parametrize(("frequency", "n"), [("D", 15), ("D", 30), ("h", 60), ("h", 400)])
def test_short_series_have_no_closures_by_chance(rng, frequency, n):
    index, n_wrong = pd.date_range("2021", periods=n, freq=frequency), 0
    for _ in range(200):
        kept = np.flatnonzero(rng.random(n) > 0.2)
        n_wrong += not np.array_equal(steps_of(index[kept]), kept - kept[0])
    assert n_wrong <= 2
