"""The one test: the largest of a few statistics, against its own draws from a null."""

import numpy as np
from scipy.special import stdtr

from .._parallel import cut, stop_if_interrupted
from .._typing import Floats, Ints
from .nulls import Null
from .statistics import HANDICAPS, Statistic

_ENOUGH_EXCEEDANCES = 10  # after so many draws beat a feature, it is plainly null
_N_PILOT_DRAWS = 40  # they tell a statistic's standard error to within a ninth
_UNBEATEN, _FAR_BELOW = 40, 0.1  # draws, after which a tail so far below the last rank is trusted
_ROUND_CELLS = 2**19  # rows times draws, so that memory stays small and Ctrl-C gets through


def pvalues(
    statistics: list[Statistic],
    null: Null,
    size: int,
    n_permutations: int,
    seed: int,
    allowance: float = 0,
) -> Floats:
    """Test so many features. Each meets the same draws, however the table was cut.

    The observed statistic must beat a draw by the ``allowance``, in standard errors.

    A test ends once enough draws have beaten it (Besag and Clifford, 1991). Where none does, the
    p-value is the tail of the statistics' own laws, with Bonferroni's sum over them.
    """
    draws, pilot = np.random.default_rng(seed).spawn(2)
    n, active = len(null.sets), np.arange(size)
    handicaps = np.array([HANDICAPS[each.name] for each in statistics])[:, None, None]

    def deviates(orders: Ints) -> Floats:
        stop_if_interrupted()
        return np.array([each(orders, active) for each in statistics]).round(7)

    centres, scales = np.zeros((len(statistics), 1, size)), np.ones((len(statistics), 1, size))
    if not null.is_free:  # then a statistic's law is known only from draws
        parts = cut(_N_PILOT_DRAWS, _ROUND_CELLS // n)
        found = np.hstack([deviates(null.draw(pilot, part.stop - part.start)) for part in parts])
        centres = np.maximum(found.mean(axis=1, keepdims=True), centres)
        scales = np.maximum(found.std(axis=1, keepdims=True), scales)

    def largest(orders: Ints) -> Floats:
        return np.max(
            (deviates(orders) - centres[..., active]) / scales[..., active] - handicaps, 0
        )

    observed = largest(np.arange(n)[None])[0] - allowance
    freedom = 1e9 if null.is_free else min(null.n_distinct, _N_PILOT_DRAWS)
    tails = np.maximum(stdtr(freedom, -observed - handicaps[:, 0]).sum(axis=0), 1e-300)
    found, n_beaten, n_done = np.ones(size), np.zeros(size, dtype=int), 0
    while len(active) and n_done < n_permutations:
        until = min(n_permutations, _UNBEATEN if n_done < _UNBEATEN else n_permutations)
        count = min(
            max(n_done // 2, 2 * _ENOUGH_EXCEEDANCES), until - n_done, _ROUND_CELLS // n + 1
        )
        excess = largest(null.draw(draws, count)) - observed[active]
        beaten = excess > -1e-6  # a tie counts against significance
        running = n_beaten[active] + np.cumsum(beaten, axis=0)
        n_beaten[active], is_null = running[-1], running[-1] >= _ENOUGH_EXCEEDANCES
        n_needed = n_done + 1 + np.argmax(running[:, is_null] >= _ENOUGH_EXCEEDANCES, axis=0)
        found[active[is_null]] = _ENOUGH_EXCEEDANCES / n_needed
        active, n_done = active[~is_null], n_done + count
        if n_done == _UNBEATEN:
            is_clear = (n_beaten[active] == 0) & (tails[active] < _FAR_BELOW / (n_permutations + 1))
            active = active[~is_clear]
    found[active] = (n_beaten[active] + 1) / (n_permutations + 1)
    return np.where(n_beaten == 0, np.minimum(tails, 1 / (n_permutations + 1)), found)
