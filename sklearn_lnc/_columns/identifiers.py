"""Columns that name the rows. They fit any target on these rows, and predict nothing on others."""

from collections.abc import Sequence

import numpy as np

from .._input.raw import as_numbers
from .._input.table import Table
from .._messages import warn
from .._typing import Floats, Index

MIN_IDENTIFIED_ROWS = 20


def warn_if_best_is_an_identifier(features: Table, scores: Floats) -> None:
    best = int(np.argmax(scores))
    if len(features) > 1 and scores[best] > 0 and _identifies_rows(features, best):
        warn(
            f"The best score belongs to {features.label(best)}, which looks like a row "
            "identifier. If it is one, drop it: its score says nothing about new rows."
        )


def warn_of_unique_labels(tables: Sequence[Table]) -> None:
    for table in tables:
        for j in np.flatnonzero(table.discrete):
            if _identifies_rows(table, j):
                warn(
                    f"Most labels in {table.label(j)} occur once, like row identifiers, so the "
                    "estimate means little. Drop the column, or merge its rare labels."
                )


def _identifies_rows(table: Table, column: Index) -> bool:
    if table.n_rows < MIN_IDENTIFIED_ROWS:
        return False
    vector = table.vector(column)
    if table.discrete[column]:
        numbers = as_numbers(vector)
        return 2 * len(np.unique(numbers)) > len(numbers)
    if vector.dtype.kind in "mM" or np.any(vector[:100] != np.floor(vector[:100])):
        return False
    steps = np.diff(as_numbers(vector))
    if np.all(steps >= 1) or np.all(steps <= -1):
        return True
    # Shuffled, or thinned out by a train-test split, serial numbers are still dense and distinct.
    steps = np.diff(np.sort(as_numbers(vector)))
    return bool(np.all(steps >= 1) and np.median(steps) <= 2)
