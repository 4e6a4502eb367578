"""The steps of a calendar that closes regularly, as at night or on weekends.

The steps are the slots of the week that the index regularly uses, on all days but holidays. An
open slot without a row is a gap. A row at a time that is usually closed is a step of its own.

Times are integers in the resolution of the index. A weekday is the number of a day modulo 7, since
nothing depends on which of them is Sunday.
"""

from contextlib import suppress

import numpy as np
from narwhals import dependencies as libraries
from scipy import special, stats

from .._typing import Ints, Mask, Raw

_LEVEL = 0.01  # of the test for a closure; 13 working days in a row pass it
_RARE = 0.25  # of the usual rate of use; an occasional Saturday session stays below it
_FEWEST_OCCASIONS = 2  # a slot that was seen empty only once cannot be told from an outage
_MOST_HOLIDAYS = 0.08  # of the open days, or 21 a year; where more are empty, data are missing
_MOST_SLOTS_TO_A_TIME = 20  # if one day has more slots for each time of the index, it is no grid
# One zone for each of the common rules of daylight saving.
_DAYLIGHT_SAVING = ("America/New_York", "Europe/Berlin", "Australia/Sydney")


def count_open_steps(ticks: Ints, clock: Raw) -> Ints | None:
    """Number the times along the calendar's open slots, or return None if it never closes.

    Parameters
    ----------
    ticks : ndarray of shape (n_rows,)
        The instants, in any order. Those of a panel repeat, and its units share one calendar.
    clock : ndarray of datetime64, of shape (n_rows,)
        What the index's clock showed at each, in the same resolution.

    Returns
    -------
    steps : ndarray of shape (n_rows,) or None
    """
    instants, first_rows, instant_of_row = np.unique(ticks, return_index=True, return_inverse=True)
    intervals = np.diff(instants)
    if len(intervals) == 0 or np.ptp(intervals) == 0:
        return None
    day = int(np.datetime64(1, "D").astype(clock.dtype).astype(np.int64))  # in ticks
    step = int(np.quantile(intervals, 0.1))
    if step >= 7 * day or day / step > _MOST_SLOTS_TO_A_TIME * len(instants):
        return None
    step = min(step, day)

    days, times_of_day = _split_days(_local_clock(clock[first_rows], day), day)
    slots = _slots_of_the_day(times_of_day, step, day)
    places = np.searchsorted(slots, times_of_day)
    is_open = _open_slots(days, places, len(slots))

    open_times = (day * np.arange(7)[:, None] + slots)[is_open]
    spacings = np.diff(open_times, append=open_times[0] + 7 * day)
    never_closes = is_open.all() or np.ptp(spacings) == 0
    # Slots much closer than the rows are jitter, or a step that does not divide the day.
    if never_closes or spacings.min() < step / 2:
        return None

    n_gaps = _count_gaps(days, places, is_open)
    # An hour that the clocks skip has no row, but no time passes in it either.
    most_gaps = (intervals - 1) // spacings.min()
    strides = 1 + np.clip(n_gaps, 0, most_gaps)
    return np.r_[0, np.cumsum(strides)][instant_of_row]


def _local_clock(clock: Raw, day: int) -> Ints:
    """Return the times on the clock that needs the fewest slots, by preference the given one.

    In UTC, local opening hours move by an hour twice a year. On the local clock they stay put.
    """
    in_utc = libraries.get_pandas().DatetimeIndex(clock, tz="UTC")
    clocks = [clock.astype(np.int64)]
    for zone in _DAYLIGHT_SAVING:
        with suppress(KeyError):  # the system has no database of zones
            clocks.append(in_utc.tz_convert(zone).tz_localize(None).asi8)

    def n_slots(times: Ints) -> tuple[int, int]:
        of_the_week = np.unique(times % (7 * day))
        return len(np.unique(of_the_week % day)), len(of_the_week)

    return min(clocks, key=n_slots)


def _split_days(times: Ints, day: int) -> tuple[Ints, Ints]:
    """Return the day of each time, from 0, and its time of day. Both have shape (n_times,).

    A day starts after the longest pause, so that a session that runs past midnight is one day.
    """
    used = np.unique(times % day)
    pauses = np.diff(used, prepend=used[-1] - day)
    days, times_of_day = np.divmod(times - used[pauses.argmax()], day)
    return days - days.min(), times_of_day


def _slots_of_the_day(times_of_day: Ints, step: int, day: int) -> Ints:
    """Return the times of day that are used, and those that would fill their pauses, in order."""
    used = np.unique(times_of_day)
    ends = np.r_[used[1:], day]
    is_pause = ends - used > 1.5 * step
    unused = [
        np.arange(start + step, end - step // 2, step)
        for start, end in zip(used[is_pause], ends[is_pause])
    ]
    return np.sort(np.concatenate([used, *unused]))


def _open_slots(days: Ints, places: Ints, n_slots: int) -> Mask:
    """Return which slots of the week are open, with shape (7, n_slots).

    ``days`` and ``places``, of shape (n_times,), are the day and the slot of the day of each time.
    Times of day and weekdays are judged first, since they recur sooner than their combinations.
    """
    n_days = np.bincount(np.arange(days.max() + 1) % 7, minlength=7)
    n_days_used = np.bincount(np.unique(days) % 7, minlength=7)

    n_used = np.zeros((7, n_slots), dtype=np.intp)
    np.add.at(n_used, (days % 7, places), 1)
    # A slot had an occasion on each day with rows, between the first time and the last.
    n_occasions = np.tile(n_days_used[:, None], n_slots)
    n_occasions[days[0] % 7, : places[0]] -= 1
    n_occasions[days[-1] % 7, places[-1] + 1 :] -= 1
    n_occasions = np.maximum(n_occasions, n_used)  # a slot comes twice when the clocks go back

    is_open_day = ~_is_closed(n_days_used, n_days)
    is_open_time = ~_is_closed(n_used.sum(axis=0), n_occasions.sum(axis=0))
    is_open = np.outer(is_open_day, is_open_time)
    # One weekday may have shorter hours than the others, or longer ones.
    is_open[is_open] = ~_is_closed(n_used[is_open], n_occasions[is_open])
    is_usual = (n_used >= _FEWEST_OCCASIONS) & (n_used > n_occasions / 2)
    return is_open | (is_usual & is_open_day[:, None])


def _is_closed(n_used: Ints, n_occasions: Ints) -> Mask:
    """Mark the slots that are rarely used, unless rows missing at random would explain them.

    The arguments and the result have shape (n_slots,). This is Fisher's exact test of the rare
    slots against the others, with Bonferroni's correction for all sets of as many slots.
    """
    rates = n_used / np.maximum(n_occasions, 1)
    usual_rate = np.average(rates, weights=n_used)
    is_rare = (rates < _RARE * usual_rate) & (n_occasions >= _FEWEST_OCCASIONS)

    n_rows_in_rare = n_used[is_rare].sum()
    log_chance = stats.hypergeom.logpmf(
        n_rows_in_rare, n_occasions.sum(), n_used.sum(), n_occasions[is_rare].sum()
    )
    log_tail = log_chance + np.log(n_rows_in_rare + 1)  # a bound: each lower count is less likely
    n_slots, n_rare = len(is_rare), is_rare.sum()
    log_n_sets = -special.betaln(n_slots - n_rare + 1, n_rare + 1) - np.log(n_slots + 1)
    return is_rare & (log_tail + log_n_sets < np.log(_LEVEL))


def _count_gaps(days: Ints, places: Ints, is_open: Mask) -> Ints:
    """Count the open slots between each time and the next, with shape (n_times - 1,)."""
    weekdays = np.arange(days.max() + 1) % 7
    # In a calendar that is known to close, a weekday that never has a row needs no test.
    is_used = np.isin(weekdays, days % 7)
    n_open = is_open.sum(axis=1)[weekdays] * is_used
    is_empty = (n_open > 0) & (np.bincount(days) == 0)
    most_holidays = max(_MOST_HOLIDAYS * np.count_nonzero(n_open), 1)  # any week may have one
    if is_empty.sum() <= most_holidays:
        n_open[is_empty] = 0

    on_earlier_days = (np.cumsum(n_open) - n_open)[days]
    up_to_time = on_earlier_days + np.cumsum(is_open, axis=1)[days % 7, places]
    before_time = up_to_time - is_open[days % 7, places]
    return before_time[1:] - up_to_time[:-1]
