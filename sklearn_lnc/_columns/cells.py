"""The cell that a recorded value stands for, and points spread evenly over those cells.

Spreading a value over its own cell can be undone, so it keeps the mutual information, and it
gives rounded data a density.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .prepared import Columns, number_cells

_WINDOW = 64  # gaps examined together, so that the grid may change along the column
_EPSILON = float(np.finfo(float).eps)


class Spread(NamedTuple):
    points: Floats  # one column to a row, without ties
    log_units: Floats  # the log of the length, in the column's own unit, of 1 in ``points``
    noise: Floats  # more of it, uniform on (-1/2, 1/2), for the caller's own use


def grid_steps(values: Floats, precision: float) -> Floats:
    """Return the step of the grid at each of the rising ``values``, or 0 where there is none.

    Equal gaps betray a grid, whatever its unit and origin: continuous data have none.
    """
    if len(values) < 3:
        return np.zeros(len(values))
    gaps = values[1:] - values[:-1]
    rounding = 4 * max(precision, _EPSILON)
    coarsest = rounding * max(-values[0], values[-1])
    overall = _common_step(gaps[None], np.array([coarsest]))[0]
    if not overall or len(gaps) <= _WINDOW:
        return np.full(len(values), overall)
    # No window is short: the last one reaches back into its neighbour.
    starts = np.minimum(np.arange(0, len(gaps), _WINDOW), len(gaps) - _WINDOW)
    sizes = np.maximum(-values[starts], values[starts + _WINDOW])
    steps = _common_step(gaps[starts[:, None] + np.arange(_WINDOW)], rounding * sizes)
    # A grid much finer than the sample shows only in all the gaps together.
    steps[steps == 0] = overall if overall > 100 * coarsest else 0
    return np.r_[np.repeat(steps, _WINDOW), steps[-1]][: len(values)]


def _common_step(gaps: Floats, rounding: Floats) -> Floats:
    ordered = np.sort(gaps, axis=1)
    differences = ordered[:, 1:] - ordered[:, :-1]
    is_equal = differences <= rounding[:, None]
    if not is_equal.any():
        return np.zeros(len(gaps))
    # A grid that passed through float32, or lost an offset, has more error than its type admits.
    is_error = is_equal | (differences < ordered[:, :1] / 50)
    smallest = np.where(is_error, np.inf, differences).min(axis=1)
    return np.where(is_equal.any(axis=1), np.minimum(smallest, ordered[:, 0]), 0)


def _cell_widths(values: Floats, counts: Ints, precision: float) -> Floats:
    if len(values) < 2:
        return np.ones(1)
    steps, is_tied = grid_steps(values, precision), counts > 1
    if is_tied.any():
        # Many ties on uneven levels, as in the logarithm of a count, are a grid too.
        tied_so_far = np.cumsum(np.concatenate([np.zeros(9), is_tied, np.zeros(8)]))
        among_ties = tied_so_far[17:] - tied_so_far[:-17] >= 3
        steps[(steps == 0) & (is_tied | among_ties)] = np.inf
    widths, gaps = np.maximum(steps, precision * np.abs(values)), values[1:] - values[:-1]
    np.minimum(widths[1:], gaps, out=widths[1:])
    np.minimum(widths[:-1], gaps, out=widths[:-1])
    return widths


def spread(columns: Columns, seed: int, over_cells: bool = True) -> Spread:
    """Move each value to a random place in its cell, or only within its rounding error."""
    noise = _noise(columns, seed)
    points, log_units = np.empty_like(columns.values), np.empty(len(columns))
    n = columns.n_fitted
    for j, values in enumerate(columns.values):
        lowest, highest = float(values[:n].min()), float(values[:n].max())
        # Dividing by a power of two is exact, and no later difference or square overflows.
        unit = math.ldexp(1, min(-math.frexp(max(-lowest, highest))[1], 1000))
        log_units[j] = -math.log(unit)
        if columns.n_held_out:
            limit = min(1e100 / unit, sys.float_info.max)
            values = np.clip(values, -limit, limit)
        values, lowest, highest = values * unit, lowest * unit, highest * unit
        if over_cells:
            values, widths = _on_cells(values, columns[j])
        else:
            widths = _EPSILON * np.abs(values)
        if min(abs(lowest), abs(highest)) > highest - lowest:
            values -= lowest  # exact, and it makes room for a cell of one last digit
        floor = 64 * _EPSILON * np.abs(values) + 1e-150
        points[j] = values + np.maximum(widths, floor) * noise[j]
    return Spread(points, log_units, _low_digits(noise))


def _low_digits(noise: Floats) -> Floats:
    noise *= 2.0**20
    noise -= np.rint(noise)
    return noise


def _on_cells(values: Floats, column: Columns) -> tuple[Floats, Floats]:
    """Return the values without their dust, and the width of each one's cell."""
    counts, levels, n = column.level_counts(0), column.levels[0].astype(np.intp), column.n_fitted
    level_values = np.empty(len(counts))
    level_values[levels[n:]], level_values[levels[:n]] = values[n:], values[:n]
    if not column.n_held_out:
        return level_values[levels], _cell_widths(level_values, counts, column.precision[0])[levels]
    seen = counts > 0
    widths = _cell_widths(level_values[seen], counts[seen], column.precision[0])
    return level_values[levels], widths[np.maximum(np.cumsum(seen) - 1, 0)][levels]


def _noise(columns: Columns, seed: int) -> Floats:
    """Draw a number for each cell of the table, in a way that ignores the order of the rows."""
    n, n_streams = columns.n_fitted, len(columns)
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


def normalise(points: Floats, n_fitted: int, seed: int) -> Floats:
    """Map each untied column, in order, onto a normal sample: long tails and clusters are gone."""
    draws = np.sort(np.random.default_rng(seed).standard_normal(n_fitted))
    return np.array([np.interp(x, np.sort(x[:n_fitted]), draws) for x in points])
