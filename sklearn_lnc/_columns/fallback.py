"""The sort of a column into levels, in NumPy."""

import numpy as np

from .._typing import Floats, Ints


def sort_into_levels(values: Floats, precision: Floats) -> Ints:
    """Number the distinct values in each row of ``values`` from 0 upwards; NaN gets -1."""
    levels = np.full(values.shape, -1, dtype=np.int32)
    for column, column_levels, rounding in zip(values, levels, precision):
        order = np.argsort(column)[: np.count_nonzero(~np.isnan(column))]
        if order.size:
            with np.errstate(over="ignore"):
                column_levels[order] = np.cumsum(_starts_a_level(column[order], rounding)) - 1
    return levels


def _starts_a_level(ordered: Floats, precision: float) -> Floats:
    """Mark where the value changes by more than floating-point dust.

    Dust is a narrow run of near-equal values that stands well clear of its neighbours. Chance
    makes a few such runs in continuous data, so they count only if they hold 2% of the rows.
    """
    n = len(ordered)
    spread = np.nan_to_num(ordered[n - 1 - n // 10] - ordered[n // 10], posinf=0)
    tolerance = 1e-12 * spread + 4 * precision * np.abs(ordered)
    gaps = np.r_[np.inf, np.diff(ordered), np.inf]
    starts_a_run = gaps[:-1] > tolerance
    first = np.flatnonzero(starts_a_run)
    last = np.r_[first[1:], n] - 1
    width, limit = ordered[last] - ordered[first], tolerance[first]
    clear = np.minimum(gaps[first], gaps[last + 1]) >= 100 * limit
    is_dust = np.repeat((width > 0) & (width <= 10 * limit) & clear, last - first + 1)
    if 50 * is_dust.sum() < n:
        return gaps[:-1] > 0
    return starts_a_run | ((gaps[:-1] > 0) & ~is_dust)
