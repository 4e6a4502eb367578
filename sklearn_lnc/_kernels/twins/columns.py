"""Loops over one column: its levels, and its values spread over their cells."""

import math
import sys

import numpy as np

from ..._typing import Floats, Ints
from ..grid import cell_widths


def sort_into_levels(values: Floats, precision: Floats) -> Ints:
    """Number the distinct values in each row of ``values`` from 0 upwards; NaN gets -1."""
    levels = np.full(values.shape, -1, dtype=np.int32)
    for column, column_levels, rounding in zip(values, levels, precision):
        order = np.argsort(column)[: np.count_nonzero(~np.isnan(column))]
        if order.size:
            with np.errstate(over="ignore"):
                column_levels[order] = np.cumsum(_starts_a_level(column[order], rounding)) - 1
    return levels


def spread_values(
    values: Floats, levels: Ints, precision: Floats, n_fitted: int, over_cells: bool, noise: Floats
) -> tuple[Floats, Floats]:
    """Add to each value its ``noise`` times the width of its cell, or of its rounding error.

    Returns the points, in a unit that suits each column, and the logs of those units.
    """
    points, log_units = np.empty_like(values), np.empty(len(values))
    for j, column in enumerate(values):
        lowest, highest = float(column[:n_fitted].min()), float(column[:n_fitted].max())
        # Dividing by a power of two is exact, and no later difference or square overflows.
        unit = math.ldexp(1, min(-math.frexp(max(-lowest, highest))[1], 1000))
        log_units[j], limit = -math.log(unit), 1e100 / unit
        column, lowest, highest = column.clip(-limit, limit) * unit, lowest * unit, highest * unit
        if over_cells:
            column, widths = _on_cells(column, levels[j], n_fitted, precision[j])
        else:
            widths = sys.float_info.epsilon * np.abs(column)
        if min(abs(lowest), abs(highest)) > highest - lowest:
            column -= lowest  # exact, and it makes room for a cell of one last digit
        widths = np.maximum(widths, 64 * sys.float_info.epsilon * np.abs(column) + 1e-150)
        points[j] = column + widths * noise[j]
    return points, log_units


def _on_cells(values: Floats, levels: Ints, n: int, precision: float) -> tuple[Floats, Floats]:
    """Return the values without their dust, and the width of each one's cell."""
    counts = np.bincount(levels[:n], minlength=levels.max() + 1)
    level_values, seen = np.empty(len(counts)), counts > 0
    level_values[levels[n:]], level_values[levels[:n]] = values[n:], values[:n]
    widths = cell_widths(level_values[seen], counts[seen], precision)
    return level_values[levels], widths[np.maximum(np.cumsum(seen) - 1, 0)][levels]


def _starts_a_level(ordered: Floats, precision: float) -> Floats:
    """Mark where the value changes by more than floating-point dust.

    Dust is a narrow run of near-equal values that stands well clear of its neighbours. Chance
    makes a few such runs in continuous data, so they count only if they hold 2% of the rows.
    Beside a huge value that stands for no data, all real values look like one such run. But dust
    has few of the column's distinct values, and is no narrower than rounding errors are.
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
    n_values_up_to = np.cumsum(gaps[:-1] > 0)
    has_few_values = n_values_up_to[last] - n_values_up_to[first] < max(n_values_up_to[-1] // 2, 16)
    is_narrow = (width > 1e-20 * spread) & (width <= 10 * limit)
    is_dust = np.repeat(is_narrow & clear & has_few_values, last - first + 1)
    if 50 * is_dust.sum() < n:
        return gaps[:-1] > 0
    return starts_a_run | ((gaps[:-1] > 0) & ~is_dust)
