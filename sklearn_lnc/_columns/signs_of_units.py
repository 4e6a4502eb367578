"""The warning that a table's rows come in units, although no groups were passed."""

import numpy as np

from .. import _kernels
from .._input.table import Table
from .._messages import warn
from .._typing import Ints, Mask
from ..exceptions import DataWarning
from .copies import SMOOTH_FUNCTION
from .prepared import ONE_PAIR, Columns
from .repeats import units_named_by

# The search is cut short at so many columns. One pair of them is enough for a warning.
_MOST_MEASUREMENTS, _MOST_PARTNERS, _MOST_SUSPECTS = 3, 2000, 5
_N_SAMPLED_UNITS = 40  # a flag agrees within nearly all of so many by a chance under 1e-6
_AGREEMENT = 0.9  # of those units; two units may share a value by chance and differ elsewhere
_COMMON_VALUE = 0.6  # of those units; a column with a commoner value would agree by chance


def warn_if_rows_come_in_units(tables: list[Table], are_repeated: list[Mask]) -> None:
    """Warn if a repeated measurement, and a column that is no function of it, repeat together.

    ``tables`` share their rows. ``are_repeated`` marks the repeated measurements of each.
    """
    measurements = [
        (table, j) for table, mask in zip(tables, are_repeated) for j in mask.nonzero()[0].tolist()
    ]
    for table, j in measurements[:_MOST_MEASUREMENTS]:
        column = Columns.of(table[j : j + 1])
        first_rows, last_rows = _ends_of_units(units_named_by(column, column, seed=0))
        for others, mask in zip(tables, are_repeated):
            if (partner := _repeating_partner(first_rows, last_rows, others, mask)) is not None:
                warn(
                    "The rows seem to come in units, such as customers or patients: "
                    f"{table.label(j)} and {others.label(partner)} repeat on the same rows. Pass "
                    "each row's unit as groups, so that the result holds for new units.",
                    DataWarning,
                )
                return


def _ends_of_units(labels: Ints) -> tuple[Ints, Ints]:
    """Return the first and the last row of each unit that has several."""
    rows, n_units = np.arange(len(labels)), labels.max() + 1
    first_rows, last_rows = np.full(n_units, len(labels)), np.full(n_units, -1)
    np.minimum.at(first_rows, labels, rows)
    np.maximum.at(last_rows, labels, rows)
    has_several = first_rows < last_rows
    return first_rows[has_several], last_rows[has_several]


def _repeating_partner(
    first_rows: Ints, last_rows: Ints, table: Table, are_repeated: Mask
) -> int | None:
    """Find a column that is constant within the units, and jumps from each to the next.

    The units come in the order of the measurement that names them.
    """
    count = min(len(first_rows), _N_SAMPLED_UNITS)
    sampled = np.arange(count) * len(first_rows) // count

    if table.is_lazy:  # it gives whole columns only, so look at few
        which = np.flatnonzero(are_repeated)[:_MOST_SUSPECTS]
        partners = table[which]
    else:
        which = np.arange(min(len(table), _MOST_PARTNERS))
        partners = table[: len(which)]
    if not len(which):
        return None
    values = partners.take_rows(np.concatenate([first_rows[sampled], last_rows[sampled]])).numbers()
    first, last = values[:, :count], values[:, count:]
    agreeing = np.flatnonzero((first == last).mean(axis=1) >= _AGREEMENT)
    if not len(agreeing):
        return None
    n_equal = (first[agreeing, :, None] == first[agreeing, None]).sum(axis=2)
    suspects = agreeing[n_equal.max(axis=1) <= _COMMON_VALUE * count]

    in_order = np.arange(len(first_rows), dtype=np.int32)
    for j in suspects[:_MOST_SUSPECTS].tolist():
        levels = np.array(
            [in_order, Columns.of(partners[j : j + 1].take_rows(first_rows)).levels[0]]
        )
        both_ways = np.concatenate([ONE_PAIR, ONE_PAIR[:, ::-1]])
        if _kernels.pair_smoothness(levels, levels, both_ways).max() < SMOOTH_FUNCTION:
            return int(which[j])
    return None
