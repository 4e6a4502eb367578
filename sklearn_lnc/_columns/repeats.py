"""Measurements that repeat only because their rows share a unit, such as a customer's income.

Rounded values, label codes, prices and doses repeat too, but they lie on a grid or are few. A
measurement's gaps are irregular, so chance would hardly ever give the same value twice.

Each sign of units counts gradually, from its least value to its whole one.
"""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._typing import Floats, Ints
from .prepared import Columns, number_cells
from .spreading import untied

REPEAT_RULES = {
    # Shares of the rows, between which a value turns from a unit into a point mass, such as 0.
    "least_mass": 0.05,
    "whole_mass": 0.1,
    # Shares of the rows that repeat a value; fewer cannot move a score.
    "least_surplus": 0.02,
    "whole_surplus": 0.1,
    # Numbers of values that repeat; an experiment seldom has over 20 doses.
    "least_values": 20,
    "whole_values": 30,
    # Shares of the repeats that rounding to a grid would explain; these count against units.
    "least_by_chance": 0.25,
    "whole_by_chance": 0.6,
    "gap_tolerance": 0.1,  # one gap in forty between random values is foretold so closely
}


class Repeats(NamedTuple):
    """Each array has shape (n_columns,)."""

    weights: Floats  # from 0 to 1: how plainly the column's values name units
    n_values: Floats  # the effective number of values that repeat

    @classmethod
    def of(cls, columns: Columns) -> "Repeats":
        weights, n_values = _kernels.measure_repeats(columns.values, columns.levels, REPEAT_RULES).T
        return cls(weights * ~columns.discrete, n_values)


def units_named_by(column: Columns, other: Columns, seed: int) -> Ints:
    """Give each row the number of its unit, which is that of its value.

    The rows of a gap or of a point mass are dealt out to units of the usual size, so that they keep
    their share of the units. They are drawn on the levels of an ``other`` column, so that the order
    of the rows does not matter.
    """
    levels = column.levels[0] + 1
    counts = np.bincount(levels)
    masses = REPEAT_RULES["least_mass"], REPEAT_RULES["whole_mass"]
    mass_weights = np.interp(counts / counts[1:].sum(), masses, (0, 1))
    mass_weights[0] = counts[0] > 0
    if not mass_weights.any():
        return column.levels[0].astype(np.intp)
    unit_weights = 1 - mass_weights[1:] + 1e-12
    usual_size = np.sum(unit_weights * counts[1:]) / np.sum(unit_weights)
    # In a balanced panel the quotient is a whole number, which rounding must not take below itself.
    n_units = np.maximum(mass_weights * counts / usual_size + 1e-6, 1).astype(np.int32)
    ranks = untied(levels[None], np.maximum(other.levels[:1], 0), seed)[0]
    return number_cells(np.array([levels, ranks % n_units.take(levels)]))
