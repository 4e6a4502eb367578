"""The one test: the largest of a few statistics, against its own draws from a null."""

import numpy as np

from .._formulas.tail import tail_beyond
from .._parallel import cut, stop_if_interrupted
from .._typing import Floats, Ints
from .nulls import Null
from .statistics import HANDICAPS, Statistic

_ENOUGH_EXCEEDANCES = 10  # after so many draws beat a feature, it is plainly null
_N_PILOT_DRAWS = 40  # they tell a statistic's standard error to within a ninth
_FAR_BELOW = 0.1  # a tail so far below the least rank needs no more draws, if no pilot draw beat it
_ROUND_CELLS = 2**18  # rows times draws, so that memory stays small and Ctrl-C gets through
_TIE = 1e-6  # standard errors; a draw so close counts against significance


class _Largest:
    """The largest of the statistics, each in its own standard errors and less its handicap."""

    def __init__(self, statistics: list[Statistic], n_features: int) -> None:
        self._statistics = statistics
        self._handicaps = np.array([HANDICAPS[each.name] for each in statistics])[:, None, None]
        self._centres = np.zeros((len(statistics), 1, n_features))
        self._scales = np.ones((len(statistics), 1, n_features))

    def deviates(self, permutations: Ints, which: Ints) -> Floats:
        """Return each statistic as it comes, with shape (n_statistics, n_draws, len(which))."""
        stop_if_interrupted()
        return np.array([each(permutations, which) for each in self._statistics]).round(7)

    def of_draws(self, null: Null, rng: np.random.Generator, count: int, which: Ints) -> Floats:
        """Return the ``deviates`` of so many draws."""
        rounds = cut(count, _ROUND_CELLS // len(null.sets))
        draws = (null.draw(rng, each.stop - each.start) for each in rounds)
        return np.hstack([self.deviates(each, which) for each in draws])

    def calibrate(self, deviates: Floats) -> None:
        """Allow for a null that lies higher or wider than the standard normal law."""
        self._centres = np.maximum(deviates.mean(axis=1, keepdims=True), 0)
        self._scales = np.maximum(deviates.std(axis=1, keepdims=True), 1)

    @property
    def design_effect(self) -> float:
        return float(self._scales.max() ** 2)

    def combined(self, deviates: Floats, which: Ints) -> Floats:
        """Return the largest, with shape (n_draws, len(which))."""
        standard = (deviates - self._centres[..., which]) / self._scales[..., which]
        return np.max(standard - self._handicaps, axis=0)

    def tail(self, largest: Floats, n_distinct: float) -> Floats:
        """Return Bonferroni's sum of the statistics' own tails."""
        return tail_beyond(largest + self._handicaps[:, 0], n_distinct).sum(axis=0)


def pvalues(
    statistics: list[Statistic],
    null: Null,
    n_features: int,
    n_permutations: int,
    seed: int,
    margin: float = 0,
) -> Floats:
    """Test some features. Each meets the same draws, however the table was cut.

    The observed statistic must beat a draw by the ``margin``, in standard errors. Where no draw
    beats it, the p-value is the tail of the statistics' own laws.
    """
    rng, pilot_rng = np.random.default_rng(seed).spawn(2)
    largest, features = _Largest(statistics, n_features), np.arange(n_features)
    n_distinct, pilot = np.inf, None  # the unrelated draws are the tail's degrees of freedom
    if not null.is_free:  # then a statistic's law is known only from draws
        pilot = largest.of_draws(null.for_a_tail(), pilot_rng, _N_PILOT_DRAWS, features)
        largest.calibrate(pilot)
        n_distinct = min(null.n_distinct(largest.design_effect), _N_PILOT_DRAWS)

    as_observed = np.arange(len(null.sets))[None]
    observed = largest.combined(largest.deviates(as_observed, features), features)[0] - margin
    least_rank = 1 / (n_permutations + 1)
    tails = np.minimum(largest.tail(observed, n_distinct), least_rank)

    clear = np.flatnonzero(tails < _FAR_BELOW * least_rank)
    if len(clear):
        if pilot is None:
            pilot = largest.of_draws(null, pilot_rng, _N_PILOT_DRAWS, clear)
        else:
            pilot = pilot[..., clear]
        clear = clear[largest.combined(pilot, clear).max(axis=0) < observed[clear] - _TIE]

    unclear = np.setdiff1d(features, clear)
    ranks = _ranks(largest, observed, unclear, null, rng, n_permutations)
    tails[unclear] = np.where(ranks > least_rank, ranks, tails[unclear])
    return tails


def _ranks(
    largest: _Largest,
    observed: Floats,
    which: Ints,
    null: Null,
    rng: np.random.Generator,
    n_permutations: int,
) -> Floats:
    """Return the share of draws that beat each of some features.

    A feature's test ends once enough draws have beaten it (Besag and Clifford, 1991).
    """
    ranks, n_beaten = np.ones(len(which)), np.zeros(len(which), dtype=int)
    active, n_done = np.arange(len(which)), 0
    while len(active) and n_done < n_permutations:
        count = min(max(n_done // 2, 2 * _ENOUGH_EXCEEDANCES), n_permutations - n_done)
        count = min(count, _ROUND_CELLS // len(null.sets) + 1)
        features = which[active]
        draws = largest.combined(largest.deviates(null.draw(rng, count), features), features)
        running = n_beaten[active] + np.cumsum(draws > observed[features] - _TIE, axis=0)
        n_beaten[active] = running[-1]
        is_null = running[-1] >= _ENOUGH_EXCEEDANCES
        n_needed = n_done + 1 + np.argmax(running[:, is_null] >= _ENOUGH_EXCEEDANCES, axis=0)
        ranks[active[is_null]] = _ENOUGH_EXCEEDANCES / n_needed
        active, n_done = active[~is_null], n_done + count
    ranks[active] = (n_beaten[active] + 1) / (n_permutations + 1)
    return ranks
