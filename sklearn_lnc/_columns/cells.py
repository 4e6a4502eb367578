"""The cell that a recorded value stands for, and points spread evenly over those cells.

Spreading a value over its own cell can be undone, so it keeps the mutual information, and it
gives rounded data a density.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .prepared import Columns, number_cells

_WINDOW = 64  # gaps examined together, so that the grid may change along the column
_EPSILON = float(np.finfo(float).eps)


class Spread(NamedTuple):
    points: Floats  # one column to a row, without ties
    log_units: Floats  # the log of the length, in the column's own unit, of 1 in ``points``
    noise: Floats  # uniform on (-1/2, 1/2), for the caller's own use


def grid_steps(values: Floats, precision: float) -> Floats:
    """Return the step of the grid at each of the rising ``values``, or 0 where there is none.

    Equal gaps betray a grid, whatever its unit and origin: continuous data have none.
    """
    if len(values) < 3:
        return np.zeros(len(values))
    gaps = np.diff(values)
    rounding = 4 * max(precision, _EPSILON) * np.abs(values)
    # No window is short: the last one reaches back into its neighbour.
    width = min(_WINDOW, len(gaps))
    starts = np.minimum(np.arange(0, len(gaps), width), len(gaps) - width)
    windows = np.lib.stride_tricks.sliding_window_view(gaps, width)[starts]
    steps = _common_step(windows, np.maximum(rounding[starts], rounding[starts + width]))
    if len(steps) > 1 and not steps.all():
        # A grid much finer than the sample shows only in all the gaps together.
        overall = _common_step(gaps[None], np.maximum(rounding[:1], rounding[-1:]))[0]
        steps[steps == 0] = overall if overall > 100 * rounding[[0, -1]].max() else 0
    return steps[np.minimum(np.arange(len(values)) // width, len(steps) - 1)]


def _common_step(gaps: Floats, rounding: Floats) -> Floats:
    ordered = np.sort(gaps, axis=1)
    differences = np.diff(ordered, axis=1)
    is_equal = differences <= rounding[:, None]
    smallest = np.where(is_equal, np.inf, differences).min(axis=1)
    return np.where(is_equal.any(axis=1), np.minimum(smallest, ordered[:, 0]), 0)


def _cell_widths(values: Floats, counts: Ints, precision: float) -> Floats:
    steps = grid_steps(values, precision)
    if len(values) < 2:
        return np.ones(1)
    gaps = np.diff(values)
    room = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
    is_tied = counts > 1
    if is_tied.any():
        # Many ties on uneven levels, as in the logarithm of a count, are a grid too.
        tied_so_far = np.cumsum(np.r_[np.zeros(9), is_tied, np.zeros(8)])
        among_ties = tied_so_far[17:] - tied_so_far[:-17] >= 3
        steps = np.where((steps == 0) & (is_tied | among_ties), np.inf, steps)
    return np.minimum(np.maximum(steps, precision * np.abs(values)), room)


def spread(columns: Columns, seed: int, over_cells: bool = True) -> Spread:
    """Move each value to a random place in its cell, or only within its rounding error."""
    noise = _noise(columns, seed)
    points, log_units = np.empty_like(columns.values), np.empty(len(columns))
    n = columns.n_fitted
    for j, values in enumerate(columns.values):
        # Dividing by a power of two is exact, and no later difference or square overflows.
        exponent = int(np.frexp(np.abs(values[:n]).max())[1])
        log_units[j] = exponent * np.log(2)
        with np.errstate(over="ignore"):
            values = np.clip(np.ldexp(values, -exponent), -1e100, 1e100)
        widths = _EPSILON * np.abs(values)
        if over_cells:
            counts, levels = columns.level_counts(j), columns.levels[j]
            level_values = np.empty(len(counts))
            level_values[levels[n:]], level_values[levels[:n]] = values[n:], values[:n]
            seen = counts > 0
            cells = _cell_widths(level_values[seen], counts[seen], columns.precision[j])
            values, widths = level_values[levels], cells[np.maximum(np.cumsum(seen) - 1, 0)][levels]
        lowest, highest = values[:n].min(), values[:n].max()
        if min(abs(lowest), abs(highest)) > highest - lowest:
            values = values - lowest  # exact, and it makes room for a cell of one last digit
        floor = 64 * _EPSILON * np.abs(values) + 1e-150
        points[j] = values + np.maximum(widths, floor) * noise[j]
    return Spread(points, log_units, noise[len(columns) :])


def _noise(columns: Columns, seed: int) -> Floats:
    """Draw two numbers for each cell of the table, in a way that ignores the order of the rows."""
    n, n_streams = columns.n_fitted, 2 * len(columns)
    fitted = columns.levels[:, :n]
    if not columns.n_held_out and fitted[0].max() == n - 1:
        places = fitted[0]
    else:
        places = np.empty(n, dtype=np.intp)
        places[np.argsort(number_cells(fitted))] = np.arange(n)
    draws = np.random.default_rng(seed).random((n_streams, n)).take(places, axis=1)
    if columns.n_held_out:
        # A held-out row's numbers follow from its own values, whatever is scored beside it.
        keys = hash_rows(columns.values[~columns.discrete, n:])
        keys = _mix(keys + np.arange(n_streams, dtype=np.uint64)[:, None])
        draws = np.hstack([draws, keys / 2.0**64])
    draws -= 0.5
    return draws


def hash_rows(values: Floats, first_column: int = 0) -> Ints:
    """Hash each row of the table to 64 bits. Hashes of different columns may be added up."""
    bits = np.where(np.isnan(values), np.nan, values + 0.0).view(np.uint64)
    salts = _mix(np.arange(first_column + 1, first_column + 1 + len(values), dtype=np.uint64))
    return _mix(bits ^ salts[:, None]).sum(axis=0, dtype=np.uint64)


def _mix(keys: Ints) -> Ints:
    # The multipliers are those of SplitMix64 (Steele, Lea and Flood, 2014).
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys = (keys ^ (keys >> np.uint64(31))) * np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))


def standardise(points: Floats, n_fitted: int) -> Floats:
    """Give each column the same width between its outer deciles, which outliers cannot move."""
    low, high = np.quantile(points[:, :n_fitted], [0.1, 0.9], axis=1, keepdims=True)
    return np.clip(points / (high - low), -1e100, 1e100)
