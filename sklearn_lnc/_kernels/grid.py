"""The grid that a column was rounded to, and so the cell that each value stands for."""

import sys

import numpy as np

from .._typing import Floats, Ints
from .constants import GRID_WINDOW


def grid_steps(values: Floats, precision: float) -> Floats:
    """Return the step of the grid at each of the rising ``values``, or 0 where there is none.

    Equal gaps betray a grid, whatever its unit and origin: continuous data have none.
    """
    if len(values) < 3:
        return np.zeros(len(values))
    gaps = values[1:] - values[:-1]
    rounding = 4 * max(precision, sys.float_info.epsilon)
    coarsest = rounding * max(-values[0], values[-1])
    overall = _common_step(gaps[None], np.array([coarsest]))[0]
    if not overall or len(gaps) <= GRID_WINDOW:
        return np.full(len(values), overall)
    # No window is short: the last one reaches back into its neighbour.
    starts = np.minimum(np.arange(0, len(gaps), GRID_WINDOW), len(gaps) - GRID_WINDOW)
    sizes = np.maximum(-values[starts], values[starts + GRID_WINDOW])
    steps = _common_step(gaps[starts[:, None] + np.arange(GRID_WINDOW)], rounding * sizes)
    # A grid much finer than the sample shows only in all the gaps together.
    steps[steps == 0] = overall if overall > 100 * coarsest else 0
    return np.r_[np.repeat(steps, GRID_WINDOW), steps[-1]][: len(values)]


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


def cell_widths(values: Floats, counts: Ints, precision: float) -> Floats:
    """Return the width of the cell about each of the rising ``values``. Cells never overlap."""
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
