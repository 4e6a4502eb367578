"""Several tables as one sample for a joint estimate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._input.parameters import check_dimension
from .._input.table import Table
from .._messages import warn
from .._typing import Ints, Mask
from ..exceptions import AccuracyWarning
from .copies import rows_to_keep
from .prepared import Columns

_ROWS_TO_A_COLUMN = 3.5  # with fewer, a fold has too few rows to fit a plane in all columns


def usable_rows(tables: Sequence[Table], repeated_rows: str, quiet: bool = False) -> Ints:
    """List the rows that have no gap, and that ``repeated_rows`` keeps."""
    check_dimension(sum(map(len, tables)))
    rows = np.flatnonzero(is_complete(tables))
    if not len(rows):
        return rows
    kept = rows_to_keep([table.take_rows(rows) for table in tables], repeated_rows, quiet)
    return rows if kept is None else rows[kept]


def is_complete(tables: Sequence[Table]) -> Mask:
    return ~np.any([np.isnan(table.numbers()).any(axis=0) for table in tables], axis=0)


def drop_constants(columns: Columns, sizes: Sequence[int]) -> tuple[Columns, list[list[int]]]:
    """Keep the columns that vary. Return them, and their indices in each block of ``sizes``."""
    fitted = columns.levels[:, : columns.n_fitted]
    varies = fitted.max(axis=1) > fitted.min(axis=1)
    owners = np.repeat(np.arange(len(sizes)), sizes)[varies]
    varying = columns if varies.all() else columns[varies]
    return varying, [np.flatnonzero(owners == i).tolist() for i in range(len(sizes))]


def within_unit_range(columns: Columns) -> Columns:
    """Divide all numbers by one power of two: no estimate changes, and no square overflows."""
    largest = np.abs(columns.values[~columns.discrete, : columns.n_fitted]).max(initial=0)
    with np.errstate(over="ignore"):
        values = np.ldexp(columns.values, -int(np.frexp(largest)[1]))
    return replace(columns, values=np.clip(values, -1e100, 1e100))


def warn_if_too_many_dimensions(n_dims: int, n_rows: int) -> None:
    if n_dims >= 4 and n_rows < 2 ** (n_dims + 1):
        warn(
            f"{n_dims} dimensions are too many for {n_rows} rows: no row has near "
            "neighbours, so dependence will be missed. Use fewer columns or more rows.",
            AccuracyWarning,
        )


def warn_if_too_wide(n_columns: int, n_rows: int, bound: str = "a lower bound") -> None:
    if n_columns >= 4 and n_rows < _ROWS_TO_A_COLUMN * n_columns:
        warn(
            f"{n_columns} columns are too many for {n_rows} rows: some dependence will be missed, "
            f"so the value is only {bound}. Use fewer columns or more rows.",
            AccuracyWarning,
        )
