"""A lazy source as a table. Its columns are read, and checked, by whoever needs their values."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._messages import silenced
from .._parallel import cut_for_workers
from .._typing import Floats, Index, Ints, Mask
from . import lazy
from .alignment import UNSTEADY
from .column import Column
from .reading import column_mask, read_table
from .table import BATCH_CELLS, Table

READ_CELLS = 6 * 2**20  # 50 MB; fewer would pay too often for opening the source
_LABELS_CHECKED = 1000


class Source(NamedTuple):
    frame: Any
    names: list[Any] | None
    declared: Mask  # as labels
    nan_policy: str
    witness: int  # a column that is read with all others, to show that the rows are the same
    fingerprint: tuple[int, int] | None = None  # its length and its checksum

    def read(self, which: Ints) -> Table:
        wanted, places = np.unique([*which, self.witness], return_inverse=True)
        part = lazy.collect(lazy.select(self.frame, wanted.tolist()), "X")
        names = wanted.tolist() if self.names is None else [self.names[j] for j in wanted]
        table = read_table(
            part, discrete=self.declared[wanted], nan_policy=self.nan_policy, names=names
        )
        if self.fingerprint not in (None, _fingerprint(table, places[-1])):
            raise ValueError(UNSTEADY.format("X"))
        return table[places[:-1]]


@dataclass(frozen=True)
class LazyTable(Table):
    """``data`` is the source and the indices of the columns in it."""

    @property
    def is_sparse(self) -> bool:
        return False

    @property
    def is_lazy(self) -> bool:
        return True

    @property
    def n_rows(self) -> int:
        return self.data[0].fingerprint[0] if self.rows is None else len(self.rows)

    def __getitem__(self, which: Any) -> Table:
        data = self.data[0], self.data[1][which]
        return replace(self, data=data, discrete=self.discrete[which], names=None)

    def __sizeof__(self) -> int:
        return 0 if self.rows is None else self.rows.nbytes

    def batches(self, n_workers: int, cells: int = BATCH_CELLS, least: int = 1) -> list[slice]:
        return cut_for_workers(len(self), READ_CELLS // self.data[0].fingerprint[0], n_workers)

    def loaded(self) -> Table:
        table = self.data[0].read(self.data[1])
        if self.rows is None:
            return table
        # The other rows are let go at once.
        return replace(table, data=[table.column(j).take(self.rows) for j in range(len(table))])

    def column(self, j: Index) -> Column:
        return self[[j]].loaded().column(0)

    def numbers(self) -> Floats:
        return self._cached.numbers()

    def precision(self) -> Floats:
        return self._cached.precision()

    @cached_property
    def _cached(self) -> Table:
        return self.loaded()


def read_features(X: Any, discrete: Any, nan_policy: str) -> Table:
    """Read a table that is to be scored by the column, and so need never be held whole."""
    if not lazy.is_lazy(X) or getattr(X, "ndim", 2) != 2:
        return read_table(X, discrete=discrete, nan_policy=nan_policy)
    first, names = lazy.head(X, "X"), lazy.names_of(X)
    declared = column_mask(discrete, lazy.width_of(X), names)
    kinds, n_distinct = declared, np.zeros(1)
    if len(first):
        with silenced():  # the warnings come again with the whole column
            glance = read_table(first, discrete=declared, nan_policy="omit")
        kinds, n_distinct = glance.discrete, np.array([len(np.unique(v)) for v in glance.numbers()])
    source = Source(X, names, declared, nan_policy, int(n_distinct.argmax()))
    witness = source.read(np.array([source.witness]))
    data = source._replace(fingerprint=_fingerprint(witness, 0)), np.arange(len(declared))
    return LazyTable(data, kinds, "X", names, gaps_are_levels=nan_policy == "level")


def _fingerprint(table: Table, j: int) -> tuple[int, int]:
    """Labels are numbered as they are met, so their numbers alone do not show the order."""
    column = table.column(j)
    first_labels = "" if column.labels is None else repr(column.labels[:_LABELS_CHECKED].tolist())
    return table.n_rows, zlib.crc32(column.numbers().data, zlib.crc32(first_labels.encode()))
