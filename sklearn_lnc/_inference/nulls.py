"""Orders of the rows that part two columns, and keep what each has by itself."""

from abc import ABC, abstractmethod

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._input.sampling import Sampling
from .._typing import Floats, Ints

FEW_GROUPS = 8  # with fewer, whole groups cannot be told from chance; rows are compared within
ALIKE_DRAWS = 8  # what the null scores of dependent rows are worth, being alike and skewed
_UNRELATED_SHIFT = 25  # autocorrelation times; shifts so far apart share nothing, even in bursts
_N_STRETCHES = 16  # that slip apart; a true cycle then stands out by about this factor
_MARGIN = 0.1  # of a series; a shorter shift would leave part of a true relationship in place


class Null(ABC):
    """``sets`` numbers the strata or groups from 0, and skips none."""

    def __init__(self, sets: Ints) -> None:
        self.sets, self._rows, self._sizes = (
            sets,
            np.argsort(sets, kind="stable"),
            np.bincount(sets),
        )
        self._starts, self._back = np.cumsum(self._sizes) - self._sizes, np.argsort(self._rows)
        self._places = self._back - self._starts[sets]

    @property
    def is_free(self) -> bool:
        return False

    @abstractmethod
    def n_distinct(self, design_effect: float) -> float:
        """Return about how many draws are unrelated, which bounds how well they tell a tail.

        ``design_effect`` is the variance of a statistic over its variance on independent rows.
        """

    def for_a_tail(self) -> "Null":
        """Return the null whose mean and variance tell the tail beyond the last draw."""
        return self

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        """Return so many permutations. Two calls give what one would for both counts."""


class WithinStrata(Null):
    """Any order within each stratum (Anderson and Robinson, 2001). With one stratum it is free."""

    @property
    def is_free(self) -> bool:
        return len(self._sizes) == 1

    def n_distinct(self, design_effect: float) -> float:
        return max(len(self.sets) - len(self._sizes), 1)

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        if self.is_free:
            return np.array([rng.permutation(len(self.sets)) for _ in range(count)])
        keys = self.sets[self._rows] + rng.random((count, len(self.sets)))
        return self._rows[keys.argsort(axis=1)][:, self._back]


class Circular(Null):
    """Each series is shifted in a circle, which keeps its autocorrelation.

    Every shift of a cycle, such as the weekday, would fit as well as the true one. So each stretch
    of the series also slips by a few rows of its own. Slow movements hardly notice that, but the
    phase of a cycle then differs from stretch to stretch.
    """

    def __init__(self, sets: Ints, margin: float = 0) -> None:
        super().__init__(sets)
        self._margin = margin

    def n_distinct(self, design_effect: float) -> float:
        return max(len(self.sets) / (_UNRELATED_SHIFT * design_effect), ALIKE_DRAWS)

    def for_a_tail(self) -> Null:
        """A test by rank needs every shift, but a short one keeps part of a true relationship."""
        return Circular(self.sets, _MARGIN)

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        numbers = rng.random((count, len(self._sizes), 1 + _N_STRETCHES))
        shares = self._margin + (1 - 2 * self._margin) * numbers[..., 0]
        shifts = (shares * self._sizes).astype(int)
        longest_slips = self._sizes[:, None] / (2 * _N_STRETCHES)
        slips = (numbers[..., 1:] * longest_slips).astype(int)

        sizes = self._sizes[self.sets]
        stretches = self._places * _N_STRETCHES // sizes
        places = self._places + (shifts[..., None] + slips)[:, self.sets, stretches]
        return self._rows[self._starts[self.sets] + places % sizes]


class WholeGroups(Null):
    """Groups of about the same size change places. A shorter one repeats some of its rows."""

    def n_distinct(self, design_effect: float) -> float:
        return len(self._sizes) // 2

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        size, by_size = len(self._sizes), np.argsort(self._sizes, kind="stable")
        pools = np.arange(size) * (size // FEW_GROUPS) // size
        pools = pools[
            np.searchsorted(self._sizes[by_size], self._sizes[by_size])
        ]  # equals stay together
        donors = by_size[(pools + rng.random((count, size))).argsort(axis=1)]
        donors = donors[:, np.argsort(by_size)[self.sets]]
        return self._rows[self._starts[donors] + self._places % self._sizes[donors]]


def split(cells: Ints, coordinates: Floats, least: int) -> Ints:
    """Halve each cell along its widest coordinate, as a k-d tree does, down to small strata."""
    rows = np.arange(len(cells))
    while len(coordinates):
        sizes = np.bincount(cells)
        means = np.array([np.bincount(cells, each) / sizes for each in coordinates])
        widths = np.array(
            [np.bincount(cells, each) for each in (coordinates - means[:, cells]) ** 2]
        )
        values = coordinates[widths.argmax(axis=0)[cells], rows]
        places = np.empty(len(cells), dtype=np.intp)
        places[np.lexsort([values, cells])] = rows
        places -= (np.cumsum(sizes) - sizes)[cells]
        is_cut = (sizes >= 2 * least) & (widths.max(axis=0) > 1e-18)
        if not is_cut.any():
            break
        # A cut at a multiple of the least size leaves nearly all of them that small.
        halves = sizes // (2 * least) * least
        cells = number_cells((is_cut[cells] & (places >= halves[cells]))[None] * 1, cells)
    return cells


def null_of(sampling: Sampling) -> Null:
    groups = (
        np.zeros(sampling.n_rows, dtype=np.intp) if sampling.groups is None else sampling.groups
    )
    if groups.max() + 1 >= FEW_GROUPS:
        return WholeGroups(groups)
    return Circular(groups) if sampling.is_ordered else WithinStrata(groups)


def reordered(column: Columns, orders: Ints) -> Columns:
    """Return a copy of one column for each order, which may leave rows out."""
    orders = np.ascontiguousarray(orders)
    discrete, precision = column.discrete.repeat(len(orders)), column.precision.repeat(len(orders))
    if all(np.bincount(order).max() == 1 for order in orders):
        return Columns(column.values[0][orders], column.levels[0][orders], discrete, precision)
    return Columns.sort(column.values[0][orders], discrete, precision)
