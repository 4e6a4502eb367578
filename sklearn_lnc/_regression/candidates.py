"""The basis functions of a whole table, held for passes over all of them at once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from .._columns.prepared import Columns
from .._input.table import BATCH_CELLS, Table
from .._messages import with_progress
from .._parallel import cut, run_tasks
from .._typing import Floats, Groups, Ints, Mask
from .basis import MAX_LABELS, N_DEGREES, expand, functions_of_levels, orthonormal
from .recipes import Functions, Terms

FEW_LABELS = 20  # past them, a selector gives a label the means of its target, and no indicators
_SPARSE = 0.12  # the share of entries below which a sparse product is the quicker


def owners_of(members: Groups) -> Ints:
    """Return the group of each column."""
    groups = np.arange(len(members)).repeat(np.fromiter(map(len, members), int))
    return groups[np.fromiter(chain.from_iterable(members), int).argsort()]


class BasisBlock(NamedTuple):
    """Basis functions in single precision: ``matrix + offsets[:, None]``, the linear ones first."""

    matrix: Any  # an array, or with ``offsets`` a CSR matrix
    offsets: Floats | None
    columns: Ints
    degrees: Ints

    def dot(self, probes: Floats) -> Floats:
        found = self.matrix @ probes
        return found if self.offsets is None else found + self.offsets[:, None] * probes.sum(axis=0)

    def squares(self, weights: Floats) -> Floats:
        if self.offsets is None and weights.dtype == np.float32:
            return np.square(self.matrix) @ weights
        if self.offsets is None:
            return np.einsum("ij,ij,j->i", self.matrix, self.matrix, weights)
        mixed = 2 * self.matrix @ weights + self.offsets * weights.sum()
        return self.matrix.power(2) @ weights + self.offsets * mixed

    def take_rows(self, rows: Ints) -> "BasisBlock":
        matrix = self.matrix[:, rows]
        return self._replace(
            matrix=np.ascontiguousarray(matrix) if self.offsets is None else matrix
        )

    def take(self, which: Ints) -> Floats:
        if self.offsets is None:
            return self.matrix[which]
        found, starts = (
            self.offsets[which, None].repeat(self.matrix.shape[1], 1),
            self.matrix.indptr,
        )
        for row, i in zip(found, which):
            entries = slice(starts[i], starts[i + 1])
            row[self.matrix.indices[entries]] += self.matrix.data[entries]
        return found


class Candidates:
    """Each candidate is one column, or one group of columns that stand together.

    ``columns``, ``owners``, ``degrees``, ``variances`` and ``is_dense`` have an entry for each
    basis function. Its owner is its candidate. ``labels`` has the levels of each column of many
    labels. Their functions depend on the target, so they come later, through ``with_block``.
    """

    def __init__(
        self, blocks: list[BasisBlock], members: Groups, labels: dict[int, Ints] | None = None
    ) -> None:
        self.labels = labels or {}
        self.n_rows, self._blocks = blocks[0].matrix.shape[1], blocks
        self._members, self._starts = members, np.cumsum([0, *(len(b.degrees) for b in blocks)])
        owner_of = owners_of(members)
        self.columns = np.concatenate([block.columns for block in blocks])
        self.degrees = np.concatenate([block.degrees for block in blocks])
        self.owners = owner_of[self.columns]
        self.variances = self.squares(np.ones(self.n_rows)) / self.n_rows
        self.is_dense: Mask = np.repeat([b.offsets is None for b in blocks], np.diff(self._starts))
        self._by_owner = np.lexsort([self.degrees, self.owners])
        self._firsts = np.searchsorted(self.owners[self._by_owner], np.arange(len(members) + 1))

    @classmethod
    def of_columns(cls, columns: Columns) -> Self:
        blocks = list(_blocks_of(columns, np.arange(len(columns))))
        return cls(blocks, np.arange(len(columns))[:, None].tolist())

    @classmethod
    def of_table(
        cls,
        table: Table,
        members: Groups,
        n_jobs: int | None = 1,
        verbose: int = 0,
        forced: Sequence[int] = (),
    ) -> Self:
        """Expand a batch of columns at a time. A sparse table is read by its entries alone.

        The ``forced`` candidates are conditions, so their labels keep indicators however many.
        """
        labels: dict[int, Ints] = {}
        is_forced = np.isin(owners_of(members), forced)
        groups = [np.array(group) for group in members if 1 < len(group) <= MAX_LABELS]
        blocks = [_whitened(Columns.of(table[group].loaded()), group[0]) for group in groups]
        alone = np.setdiff1d(np.arange(len(table)), np.concatenate([[], *groups]))
        single = table[alone] if groups else table
        batches = single.batches(1, 4 * BATCH_CELLS) if len(alone) else []
        parts: Iterable[Table] = (single[batch] for batch in batches)
        if table.is_lazy:  # the workers read it, and send only the rows in use
            loaded = run_tasks(type(table).loaded, ((part,) for part in parts), n_jobs)
            parts = with_progress(loaded, len(batches), "sample", verbose)
        for part, batch in zip(parts, batches):
            which = alone[batch]
            if part.is_compressed:
                matrix = part.data if part.rows is None else part.data[part.rows]
                blocks.append(_sparse_block(sparse.csr_array(matrix.T, dtype=float), which))
                continue
            values = part.numbers()
            is_sparse = np.count_nonzero(values, axis=1) < _SPARSE * part.n_rows
            is_sparse &= ~part.discrete & ~np.isnan(values).any(axis=1)
            if is_sparse.any():
                blocks.append(_sparse_block(_compressed(values, is_sparse), which[is_sparse]))
            if len(rest := np.flatnonzero(~is_sparse)):
                columns = Columns.sort(values[rest], part.discrete[rest], part.precision()[rest])
                has_many = columns.discrete & (columns.levels.max(axis=1) >= FEW_LABELS)
                has_many &= ~is_forced[which[rest]]
                labels |= zip(which[rest][has_many].tolist(), columns.levels[has_many])
                blocks.extend(_blocks_of(columns[~has_many], which[rest][~has_many]))
        return cls(_with_sparse_joined(blocks), members, labels)

    def __len__(self) -> int:
        return len(self._members)

    def take_rows(self, rows: Ints) -> Self:
        """Return the same functions on some rows, where they are only about orthonormal."""
        labels = {column: levels[rows] for column, levels in self.labels.items()}
        return type(self)([block.take_rows(rows) for block in self._blocks], self._members, labels)

    def with_block(self, block: BasisBlock) -> Self:
        return type(self)([*self._blocks, block], self._members, self.labels)

    def dot(self, probes: Floats) -> Floats:
        """Return the inner products with some terms, with shape (n_functions, len(probes))."""
        transposed = np.ascontiguousarray(probes.T, dtype=np.float32)
        return np.concatenate([block.dot(transposed) for block in self._blocks])

    def squares(self, weights: Floats) -> Floats:
        """Return the weighted sum of squares of each function, as precise as the weights are."""
        return np.concatenate([block.squares(weights) for block in self._blocks])

    def by_degree(self, values: Floats) -> Floats:
        """Sum a value of each function, with a row for each degree and a column per candidate."""
        cells = self.degrees * len(self) + self.owners
        return (
            np.bincount(cells, values, N_DEGREES * len(self)).reshape(N_DEGREES, -1).astype(float)
        )

    def by_owner(self, values: Floats) -> Floats:
        """Sum rows of values, one for each function, into a row for each candidate."""
        entries = np.ones(len(self.owners)), self._by_owner, self._firsts
        return sparse.csr_array(entries, shape=(len(self), len(self.owners))) @ values

    def functions_of(self, which: Sequence[int], degree: int = N_DEGREES) -> Ints:
        """List the basis functions of some candidates, up to a degree."""
        found = [self._by_owner[self._firsts[j] : self._firsts[j + 1]] for j in which]
        functions = np.concatenate([self._by_owner[:0], *found])
        return functions[self.degrees[functions] <= degree]

    def take(self, functions: Ints, dtype: type = float) -> Floats:
        if len(self._blocks) == 1:
            return self._blocks[0].take(functions).astype(dtype, copy=False)
        found: Floats = np.empty((len(functions), self.n_rows), dtype=dtype)
        homes = np.searchsorted(self._starts, functions, side="right") - 1
        for home in set(homes.tolist()):
            here = homes == home
            found[here] = self._blocks[home].take(functions[here] - self._starts[home])
        return found

    def terms(self, which: Sequence[int], degree: int = N_DEGREES) -> Terms:
        return Functions.fit(self, self.functions_of(which, degree))


def _blocks_of(columns: Columns, which: Ints) -> Iterator[BasisBlock]:
    """Yield a dense block of the numeric columns, and a sparse one of each label's indicators."""
    is_label = columns.discrete & (columns.levels.max(axis=1, initial=0) > 1)
    numeric = np.flatnonzero(~is_label)
    for part in cut(len(numeric), BATCH_CELLS // columns.n_rows) or [slice(0)]:
        terms, owners, degrees = expand(columns[numeric[part]])
        yield BasisBlock(terms.astype(np.float32), None, which[numeric[part]][owners], degrees)
    for j in np.flatnonzero(is_label):
        terms, owners, degrees = expand(columns[j])
        terms = terms.astype(np.float32)
        offsets = terms.min(axis=1)
        matrix = _compressed(terms - offsets[:, None], degrees == 0)
        yield BasisBlock(matrix, offsets, which[j] + owners, degrees)


def _whitened(group: Columns, first: int) -> BasisBlock:
    """A screen takes a candidate's functions for orthogonal, so make those of a group so."""
    basis, n, parts = expand(group), group.n_rows, list[Floats]()
    for degree in range(N_DEGREES):
        terms = basis.terms[basis.degrees == degree]
        for lower in parts:
            terms = terms - terms @ lower.T @ lower
        parts.append(orthonormal(terms, 1e-8 * n))
    degrees = np.repeat(range(N_DEGREES), list(map(len, parts)))
    matrix = (np.concatenate(parts) * np.sqrt(n)).astype(np.float32)
    return BasisBlock(matrix, None, np.full(len(degrees), first), degrees)


def _compressed(values: Floats, is_wanted: Mask) -> sparse.csr_array:
    places = np.flatnonzero((values != 0) & is_wanted[:, None])
    starts = np.searchsorted(
        places, np.r_[np.flatnonzero(is_wanted), len(values)] * values.shape[1]
    )
    entries = values.ravel()[places], places % values.shape[1], starts
    return sparse.csr_array(entries, shape=(len(starts) - 1, values.shape[1]))


def _sparse_block(matrix: sparse.csr_array, which: Ints) -> BasisBlock:
    """Expand the rows of a matrix as numbers. Each function's value at 0 is its offset."""
    (size, n), lengths = matrix.shape, np.diff(matrix.indptr)
    owners = np.r_[np.arange(size), np.arange(size).repeat(lengths)]
    distinct, ranks = np.unique(np.r_[np.zeros(size), matrix.data], return_inverse=True)
    keys, levels = np.unique(owners * len(distinct) + ranks, return_inverse=True)
    counts = np.bincount(levels, np.r_[n - lengths, np.ones(matrix.nnz)]).astype(int)
    starts = np.searchsorted(keys, np.arange(size) * len(distinct))
    functions, is_real = functions_of_levels(distinct[keys % len(distinct)], counts, starts, n)
    offsets = functions[:, levels[:size]]
    entries = (functions[:, levels[size:]] - offsets.repeat(lengths, axis=1)).astype(np.float32)
    stacked = sparse.vstack(
        [sparse.csr_array((each, matrix.indices, matrix.indptr), matrix.shape) for each in entries],
        format="csr",
    )
    degrees, columns = np.nonzero(is_real)
    kept = sparse.csr_array(stacked[np.flatnonzero(is_real)])
    return BasisBlock(kept, offsets[degrees, columns].astype(np.float32), which[columns], degrees)


def _with_sparse_joined(blocks: list[BasisBlock]) -> list[BasisBlock]:
    dense = [block for block in blocks if block.offsets is None]
    if len(dense) == len(blocks):
        return dense
    matrices, *fields = zip(*(block for block in blocks if block.offsets is not None))
    matrix = sparse.csr_array(sparse.vstack(matrices, format="csr"))
    return [*dense, BasisBlock(matrix, *map(np.concatenate, fields))]
