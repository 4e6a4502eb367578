"""Every way in which the library splits rows: folds, independent blocks, and random parts.

A model's own folds take every fifth row, which is a view and no copy. So its rows are first put in
``fitting_order``. The folds of a selector keep units together and share out the classes.
"""

from typing import NamedTuple

import numpy as np

from .._input.sampling import Sampling
from .._typing import Floats, Ints
from .hashing import mix
from .prepared import Columns, distinct_columns, number_cells

N_FOLDS = 5
N_STRETCHES = 16  # of a series; shorter ones would be related, and fewer give too few halvings


class Split(NamedTuple):
    """Sorted places of rows."""

    train: Ints
    test: Ints

    def among(self, rows: Ints) -> "Split":
        """Return the same split as places among some of the rows."""
        return Split(*(np.flatnonzero(np.isin(rows, own)) for own in self))


def fitting_order(columns: Columns, seed: int) -> Ints:
    """Shuffle the rows, in a way that depends neither on their order nor on the columns'."""
    levels = columns[distinct_columns(columns)].levels
    hashes = mix(mix(levels.astype(np.uint64)).sum(axis=0, dtype=np.uint64))
    canonical = np.lexsort([*levels[::-1], hashes])
    return canonical[np.random.default_rng(seed).permutation(columns.n_rows)]


def fold_of_each(n_rows: int, n_folds: int = N_FOLDS) -> Ints:
    return np.arange(n_rows) % n_folds


def rows_of_fold(fold: int, stop: int | None = None, start: int = 0) -> slice:
    """Return the rows of one fold among some rows. ``start`` must be a multiple of the folds."""
    return slice(start + fold, stop, N_FOLDS)


def own_splits(n_folds: int, y: Columns, sampling: Sampling, seed: int) -> list[Split]:
    """Hold out whole groups; or else stretches of a series; or else a fair share of each class."""
    rng, n_rows = np.random.default_rng(seed), y.n_rows
    if n_folds > n_rows:
        raise ValueError(
            f"cv={n_folds} needs as many rows, but n_samples={n_rows}. Lower cv or supply more."
        )
    if sampling.groups is not None and sampling.groups.any():
        folds = _dealt(sampling.groups, y, n_folds, rng)
    elif sampling.is_ordered:
        folds = np.arange(n_rows) * n_folds // n_rows
    else:
        folds = _dealt(np.arange(n_rows), y, n_folds, rng)
    return [Split(np.flatnonzero(folds != i), np.flatnonzero(folds == i)) for i in np.unique(folds)]


def _dealt(units: Ints, y: Columns, n_folds: int, rng: np.random.Generator) -> Ints:
    """Deal units out to the folds in turn, sorted by their class, and return each row's fold."""
    sizes = np.bincount(units)
    classes = number_cells(y.levels[y.discrete])
    mean_classes = np.bincount(units, classes) / sizes
    order = np.lexsort([rng.random(len(sizes)), mean_classes])
    return (np.argsort(order) % n_folds)[units]


def independent_blocks(sampling: Sampling) -> Ints:
    """Number the rows' groups, or the stretches of a series. An independent row is its own."""
    n = sampling.n_rows
    groups = np.zeros(n, dtype=np.intp) if sampling.groups is None else sampling.groups
    if not sampling.is_ordered:
        return np.arange(n) if sampling.groups is None else groups
    if groups.max() + 1 >= N_STRETCHES:
        return groups
    places = np.argsort(np.argsort(groups, kind="stable"))
    return places * min(N_STRETCHES, n) // n


def standard_errors(values: Floats, weights: Floats, blocks: Ints) -> Floats:
    """Return that of the weighted mean of each row of ``values`` (Liang and Zeger, 1986).

    A few blocks can show no spread at all, so it is at least that of independent rows.
    """
    deviations = (values - np.average(values, 1, weights)[:, None]) * weights / weights.sum()
    sums = np.array([np.bincount(blocks, each) for each in deviations])
    n_blocks = len(np.unique(blocks))
    between = np.sum(sums**2, axis=1) * n_blocks / max(n_blocks - 1, 1)
    return np.sqrt(np.maximum(between, np.sum(deviations**2, axis=1)))


def random_parts(blocks: Ints, n_parts: int, rng: np.random.Generator) -> list[Ints]:
    """Deal whole blocks out to parts of equally many, and return each part's rows in order."""
    part_of_block = np.empty(blocks.max() + 1, dtype=np.intp)
    for part, own in enumerate(np.array_split(rng.permutation(len(part_of_block)), n_parts)):
        part_of_block[own] = part
    part_of_row = part_of_block[blocks]
    return [np.flatnonzero(part_of_row == part) for part in range(n_parts)]
