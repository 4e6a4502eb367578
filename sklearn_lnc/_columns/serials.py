"""Serial numbers. Where rows were sorted they fit the target, and predict nothing on new rows."""

import numpy as np

from .._input.sampling import Sampling
from .._input.table import Table
from .._messages import warn
from .._typing import Floats, Ints, Mask
from ..exceptions import DataWarning
from .prepared import Columns

_FEW_ROWS = 20  # so few measurements may be distinct whole numbers by chance
_SIZES_OF_STEP = 8  # as from weekends and holidays; a running total of measurements has many more
_EVEN = 0.9  # a correlation with time; a flag for before and after has at most 0.87


def warn_if_best_is_a_serial_number(features: Table, scores: Floats) -> None:
    best = int(scores.argmax())
    if len(features) > 1 and scores[best] > 0 and _numbers_the_rows(features, best):
        warn(
            f"The best score belongs to {features.label(best)}, which looks like a row "
            "identifier. If it is one, drop it: its score says nothing about new rows.",
            DataWarning,
        )


def serial_numbers(table: Table) -> Mask:
    """Tell which columns number the rows. A sparse or lazy table is not searched for them."""
    found = np.zeros(len(table), dtype=bool)
    if table.is_sparse or table.is_lazy or table.n_rows < _FEW_ROWS:
        return found
    first = np.sort(table.take_rows(np.arange(_FEW_ROWS)).numbers(), axis=1)
    may_be_serial = np.all(first % 1 == 0, axis=1) & np.all(np.diff(first) > 0, axis=1)
    for j in np.flatnonzero(may_be_serial).tolist():
        found[j] = _numbers_the_rows(table, j)
    return found


def time_counters(table: Table, y: Columns, sampling: Sampling) -> Mask:
    """Tell which columns only count time, as a date or a year does. The rows are in time order.

    Every later row lies beyond their range, so a model can only extrapolate from them. If y counts
    too, such columns may be its lags, and none is marked. A sparse or lazy table is not searched.
    """
    found = np.zeros(len(table), dtype=bool)
    if table.is_sparse or table.is_lazy or table.n_rows < _FEW_ROWS:
        return found
    series = np.zeros(table.n_rows, dtype=int) if sampling.groups is None else sampling.groups
    if _count_time(y.values, series).any():
        return found
    for part in table.batches(1):
        found[part] = _count_time(table[part].numbers(), series)
    return found & ~table.discrete


def _count_time(values: Floats, series: Ints) -> Mask:
    """A counter moves one way in every series, by a few sizes of step, and about evenly."""
    order = np.argsort(series, kind="stable")
    places = np.arange(len(order)) - np.searchsorted(series[order], series[order])
    values = values[:, order] / 2  # so that no difference overflows
    steps = np.diff(values)[:, places[1:] > 0]
    found = np.all(steps >= 0, axis=1) ^ np.all(steps <= 0, axis=1)
    for j in np.flatnonzero(found):
        moves = steps[j][steps[j] != 0]
        n_sizes = len(np.unique(np.log2(np.abs(moves)).round(1)))
        is_even = abs(np.corrcoef(values[j] / np.abs(values[j]).max(), places)[0, 1]) > _EVEN
        found[j] = n_sizes <= _SIZES_OF_STEP and is_even
    return found


def _numbers_the_rows(table: Table, j: int) -> bool:
    column = table.column(j)
    if table.n_rows < _FEW_ROWS or table.discrete[j] or column.values.dtype.kind in "mM":
        return False
    if len({value for value in column.values[:_FEW_ROWS].tolist() if value % 1 == 0}) < _FEW_ROWS:
        return False
    steps = np.diff(column.numbers())
    if np.all(steps >= 1) or np.all(steps <= -1):
        return True
    # Shuffled, or thinned out by a train-test split, serial numbers are still dense and distinct.
    steps = np.diff(np.sort(column.numbers()))
    return bool(np.all(steps >= 1) and np.median(steps) <= 2)
