"""Columns as points without ties, in which volumes can be measured.

Spreading a value over its own cell can be undone, so it keeps the mutual information, and it
gives rounded data a density.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._kernels import break_ties, spread_values
from .._typing import Floats, Ints
from .hashing import hash_rows, mix
from .prepared import Columns, number_cells

_MAX_CACHED_DRAWS = 2**16


class Spread(NamedTuple):
    points: Floats  # one column to a row, without ties
    log_units: Floats  # the log of the length, in the column's own unit, of 1 in ``points``
    noise: Floats  # more of it, uniform on (-1/2, 1/2), for the caller's own use


def spread(columns: Columns, seed: int, over_cells: bool = True) -> Spread:
    """Move each value to a random place in its cell, or only within its rounding error."""
    noise = _noise(columns, seed)
    points, log_units = spread_values(
        columns.values, columns.levels, columns.precision, columns.n_fitted, over_cells, noise
    )
    noise *= 2.0**20  # its low digits are as good as new
    noise -= np.rint(noise)
    return Spread(points, log_units, noise)


def spread_widely(numbers: Columns, seed: int) -> Floats:
    """Spread values over their cells, and open an interval for each point mass, such as a floor.

    A point mass may have next to no cell, so a function that is subtracted from the column would
    still show exactly on its rows. The other values move aside for the interval, so no information
    is lost. The result has shape (n_columns, n_rows), and each column has a unit of its own.
    """
    points, _, noise = spread(numbers, seed)
    for j, levels in enumerate(numbers.levels):
        counts = numbers.level_counts(j)
        on_adjacent_values = np.r_[0, counts[:-1]] + np.r_[counts[1:], 0]
        masses = np.maximum(counts - np.maximum(on_adjacent_values, 1), 0) / numbers.n_rows
        # The mass becomes as dense as a normal law of the column's variance is at its peak.
        widths = masses * np.sqrt(2 * np.pi) * points[j].std()
        centres = np.cumsum(widths) - widths / 2
        points[j] += centres[levels] + widths[levels] * noise[j]
    return points


def untied(levels: Ints, classes: Ints, seed: int) -> Ints:
    """Break the ties in each row of ``levels`` at random, whatever the order of the table's rows.

    ``classes`` has the same shape, and holds what each column is to be scored against.
    """
    return break_ties(levels, classes, turns_for(seed, levels.shape[1]))


def turns_for(seed: int, n_rows: int) -> Ints:
    """Return a random order of so many places. It may be shared, so do not change it."""
    draw = _cached_turns if n_rows <= _MAX_CACHED_DRAWS else _turns
    return draw(seed, n_rows)


def _turns(seed: int, n_rows: int) -> Ints:
    return _draws(seed, 1, n_rows)[0].argsort().astype(np.int32)


_cached_turns = lru_cache(maxsize=16)(_turns)


def _noise(columns: Columns, seed: int) -> Floats:
    """Draw a number for each cell of the table, in a way that ignores the order of the rows."""
    n, n_streams = columns.n_fitted, len(columns)
    fitted = columns.levels[:, :n]
    if not columns.n_held_out and fitted[0].max() == n - 1:
        places = fitted[0]
    else:
        cells = number_cells(fitted).astype(np.int32)[None]
        places = break_ties(cells, cells, np.arange(n, dtype=np.int32))[0]  # a sort by counting
    draws = draws_for(seed, n_streams, n).take(places, axis=1)
    if columns.n_held_out:
        # A held-out row's numbers follow from its key or its values, whatever is scored beside it.
        keys = columns.held_out_keys
        if keys is None:
            keys = hash_rows(columns.values[~columns.discrete, n:])
        keys = mix(keys + np.arange(n_streams, dtype=np.uint64)[:, None])
        draws = np.hstack([draws, keys / 2.0**64 - 0.5])
    return draws


def draws_for(seed: int, n_streams: int, n_rows: int) -> Floats:
    """Return numbers that are uniform on (-1/2, 1/2). They may be shared, so do not change them."""
    draw = _cached_draws if n_streams * n_rows <= _MAX_CACHED_DRAWS else _draws
    return draw(seed, n_streams, n_rows)


def _draws(seed: int, n_streams: int, n_rows: int) -> Floats:
    return np.random.default_rng(seed).uniform(-0.5, 0.5, (n_streams, n_rows))


_cached_draws = lru_cache(maxsize=16)(_draws)  # every feature of a table asks for the same


def standardise(points: Floats, n_fitted: int) -> Floats:
    """Give each column the same width between its outer deciles, which outliers cannot move."""
    low, high = np.quantile(points[:, :n_fitted], [0.1, 0.9], axis=1, keepdims=True)
    return np.clip(points / (high - low), -1e100, 1e100)


def normalise(points: Floats, n_fitted: int, seed: int) -> Floats:
    """Map each untied column, in order, onto a normal sample: long tails and clusters are gone."""
    draws = np.sort(np.random.default_rng(seed).standard_normal(n_fitted))
    return np.array([np.interp(x, np.sort(x[:n_fitted]), draws) for x in points])
