"""Serial numbers. Where rows were sorted they fit the target, and predict nothing on new rows."""

import numpy as np

from .._input.table import Table
from .._messages import warn
from .._typing import Floats, Mask
from ..exceptions import DataWarning

_FEW_ROWS = 20  # so few measurements may be distinct whole numbers by chance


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
