"""Orders of the rows that part two columns, and keep what each has by itself."""

import numpy as np

from .._estimates.groups import next_in_group
from .._input.sampling import Sampling
from .._typing import Ints

FEW_GROUPS = 8  # with fewer, whole groups cannot be told from chance; rows are compared within
_MARGIN = 0.1  # of a series; a shorter shift would leave part of a true relationship in place


def reorderings(
    sampling: Sampling, rng: np.random.Generator, count: int, margin: float = _MARGIN
) -> Ints:
    """Return so many orders. Among groups of uneven size, an order repeats some rows.

    A test by rank needs every shift, so no ``margin``; a fitted tail does better with one.
    """
    n, groups = sampling.n_rows, sampling.groups
    if sampling.is_independent:
        return np.array([rng.permutation(n) for _ in range(count)])
    groups = np.zeros(n, dtype=np.intp) if groups is None else groups
    rows, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    starts, back = np.cumsum(sizes) - sizes, np.argsort(rows)
    places = back - starts[groups]
    orders = np.empty((count, n), dtype=np.intp)
    for order in orders:
        if len(sizes) >= FEW_GROUPS:
            donors = _donors(sizes, rng)[groups]
            order[:] = rows[starts[donors] + places % sizes[donors]]
        elif sampling.is_ordered:
            shifts = (rng.uniform(margin, 1 - margin, len(sizes)) * sizes).astype(int)
            order[:] = rows[starts[groups] + (places + shifts[groups]) % sizes[groups]]
        else:
            order[:] = np.lexsort([rng.random(n), groups])[back]
    return orders


def _donors(sizes: Ints, rng: np.random.Generator) -> Ints:
    """Give each group another of about its size."""
    n_groups = len(sizes)
    pools = np.empty(n_groups, dtype=np.intp)
    pools[np.lexsort([rng.random(n_groups), sizes])] = (
        np.arange(n_groups) * (n_groups // FEW_GROUPS) // n_groups
    )
    ring = np.lexsort([rng.random(n_groups), pools])
    donors = np.empty(n_groups, dtype=np.intp)
    donors[ring] = ring[next_in_group(pools[ring])]
    return donors
