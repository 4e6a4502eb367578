"""Columns as points without ties, in which volumes can be measured.

Spreading a value over its own cell can be undone, so it keeps the mutual information, and it
gives rounded data a density.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .grid import cell_widths
from .hashing import hash_rows, mix
from .prepared import Columns, number_cells


class Spread(NamedTuple):
    points: Floats  # one column to a row, without ties
    log_units: Floats  # the log of the length, in the column's own unit, of 1 in ``points``
    noise: Floats  # more of it, uniform on (-1/2, 1/2), for the caller's own use


def spread(
    columns: Columns, seed: int, over_cells: bool = True, order: Ints | None = None
) -> Spread:
    """Move each value to a random place in its cell, or only within its rounding error.

    The result has the columns in the given ``order``.
    """
    order = np.arange(len(columns)) if order is None else order
    noise = _noise(columns[order], seed)
    points, log_units = np.empty_like(columns.values), np.empty(len(columns))
    n = columns.n_fitted
    for j, source in enumerate(order):
        values = columns.values[source]
        lowest, highest = float(values[:n].min()), float(values[:n].max())
        # Dividing by a power of two is exact, and no later difference or square overflows.
        unit = math.ldexp(1, min(-math.frexp(max(-lowest, highest))[1], 1000))
        log_units[j] = -math.log(unit)
        if columns.n_held_out:
            limit = min(1e100 / unit, sys.float_info.max)
            values = np.clip(values, -limit, limit)
        values, lowest, highest = values * unit, lowest * unit, highest * unit
        if over_cells:
            values, widths = _on_cells(values, columns[source])
        else:
            widths = sys.float_info.epsilon * np.abs(values)
        if min(abs(lowest), abs(highest)) > highest - lowest:
            values -= lowest  # exact, and it makes room for a cell of one last digit
        np.maximum(widths, 64 * sys.float_info.epsilon * np.abs(values) + 1e-150, out=widths)
        points[j] = values + widths * noise[j]
        del widths  # before the next column's are worked out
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
        return level_values[levels], cell_widths(level_values, counts, column.precision[0])[levels]
    seen = counts > 0
    widths = cell_widths(level_values[seen], counts[seen], column.precision[0])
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
        keys = mix(keys + np.arange(n_streams, dtype=np.uint64)[:, None])
        draws = np.hstack([draws, keys / 2.0**64])
    draws -= 0.5
    return draws


def standardise(points: Floats, n_fitted: int) -> Floats:
    """Give each column the same width between its outer deciles, which outliers cannot move."""
    low, high = np.quantile(points[:, :n_fitted], [0.1, 0.9], axis=1, keepdims=True)
    return np.clip(points / (high - low), -1e100, 1e100)


def normalise(points: Floats, n_fitted: int, seed: int) -> Floats:
    """Map each untied column, in order, onto a normal sample: long tails and clusters are gone."""
    draws = np.sort(np.random.default_rng(seed).standard_normal(n_fitted))
    return np.array([np.interp(x, np.sort(x[:n_fitted]), draws) for x in points])
