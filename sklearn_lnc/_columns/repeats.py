"""Measurements that repeat only because their rows share a unit, such as a customer's income.

Rounded values, label codes, prices and doses repeat too, but they lie on a grid or are few. A
measurement's gaps are irregular, so chance would hardly ever give the same value twice.
"""

import numpy as np

from .. import _kernels
from .._typing import Ints
from .prepared import Columns, number_cells

_RULES = {
    "least_values": 21,  # that repeat; up to 20 are taken for the levels of a design
    "least_repeats": 1.3,  # rows to a value; with fewer, a grid is too empty to be recognised
    "point_mass_share": 0.1,  # of the rows; so common a value, such as 0, is no unit
    "gap_tolerance": 0.1,  # two gaps that differ by less than this share of one are equal
    "most_regular": 0.5,  # of the gaps; random values have 0.2, a grid that is a third full 0.5
}


def count_repeated_values(columns: Columns) -> Ints:
    """Return, for each column that is such a measurement, how many of its values repeat; else 0."""
    counts = _kernels.count_repeats_off_grid(columns.values, columns.levels, _RULES)
    counts[columns.discrete] = 0
    return counts


def units_named_by(column: Columns) -> Ints:
    """Give each row the number of its value. A row in a gap or a point mass stands alone."""
    levels = column.levels[0]
    counts = np.bincount(levels + 1)
    is_lone_level = counts > _RULES["point_mass_share"] * counts[1:].sum()
    is_lone_level[0] = counts[0] > 0
    if not is_lone_level.any():
        return levels.astype(np.intp)
    own_numbers = is_lone_level[levels + 1] * np.arange(len(levels))
    return number_cells(np.array([levels, own_numbers]))
