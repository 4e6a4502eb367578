"""Permutation p-values that stop early (Besag and Clifford, 1991)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtr

from .._columns.prepared import Columns
from .._estimates.pairs import Method
from .._estimates.problem import Batch
from .._input.table import Table
from .._typing import Floats, Ints

ENOUGH_EXCEEDANCES = 10  # after so many shuffles beat a feature, it is plainly null
_ALIKE_DRAWS = 8  # what the null scores of dependent rows are worth, being alike and skewed


def shuffled(column: Columns, rng: np.random.Generator, n_shuffles: int) -> Columns:
    """Return copies of one column, each in a random order."""
    orders = np.array([rng.permutation(column.n_rows) for _ in range(n_shuffles)])
    discrete, precision = column.discrete.repeat(n_shuffles), column.precision.repeat(n_shuffles)
    return Columns(column.values[0][orders], column.levels[0][orders], discrete, precision)


def reordered(column: Columns, orders: Ints) -> Columns:
    """Return a copy of one column for each order, which may leave rows out."""
    discrete, precision = column.discrete.repeat(len(orders)), column.precision.repeat(len(orders))
    return Columns.sort(column.values[0][orders], discrete, precision)


def log_p_against(score: float, null: Floats, are_rows_independent: bool) -> float:
    """Reach past the last of a few null scores, by Student's law for one more of them."""
    if null.min() >= 0:
        # Counted scores are skewed like chi-squared, whose cube root is close to normal.
        null, score = np.cbrt(null), np.cbrt(score)
    deviation = null.std(ddof=1) * np.sqrt(1 + 1 / len(null)) + 1e-12
    freedom = len(null) - 1 if are_rows_independent else _ALIKE_DRAWS
    return float(np.log(stdtr(freedom, (null.mean() - score) / deviation) + 1e-300))


def permute_batch(features: Table, method: Method, n_permutations: int, *arrays: Any) -> Floats:
    batch, target = Batch(features), Columns(*arrays)
    (scores,), (sizes,) = batch.score(target, method)
    # A shuffle leaves nothing thin to correct. Every batch meets the same shuffles, and the same
    # lots to settle equal scores, so the result does not depend on how the features were cut.
    plain = replace(method, corrected=False)
    shuffles, lots = np.random.default_rng(method.seed).spawn(2)
    own_lot = lots.random()
    n_beaten, pvalues = np.zeros(len(features), dtype=int), np.ones(len(features))
    active, n_done = np.flatnonzero(scores != 0), 0
    while len(active) and n_done < n_permutations:
        cap = max(2**22 // (target.n_rows * len(active)), 1)
        size = min(max(n_done // 3, ENOUGH_EXCEEDANCES), n_permutations - n_done, cap, 64)
        excess = batch.score(shuffled(target, shuffles, size), plain, active)[0] - scores[active]
        beaten = np.where(np.abs(excess) < 1e-9, lots.random((size, 1)) > own_lot, excess > 0)
        running = n_beaten[active] + np.cumsum(beaten, axis=0)
        n_beaten[active] = running[-1]
        is_null = running[-1] >= ENOUGH_EXCEEDANCES
        n_needed = n_done + 1 + np.argmax(running[:, is_null] >= ENOUGH_EXCEEDANCES, axis=0)
        pvalues[active[is_null]] = ENOUGH_EXCEEDANCES / n_needed
        active, n_done = active[~is_null], n_done + size
    pvalues[active] = (n_beaten[active] + 1) / (n_permutations + 1)
    return np.array([scores, sizes, pvalues])
