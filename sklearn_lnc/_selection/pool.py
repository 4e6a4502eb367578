"""The units that are held ready as candidates. On a wide table they take turns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._columns.prepared import Columns
from .._estimates.pairs import Method
from .._estimates.weights import chances_to_stay
from .._input.sampling import Sampling
from .._input.table import Table
from .._summaries.candidates import Candidates
from .._summaries.squares import log_tail
from .._summaries.stepwise import Stepwise
from .._summaries.terms import leading, standardised
from .._typing import Floats, Ints
from .units import Units

MOST_ROWS = 50_000  # they show a gain of 0.0003 nats
_CELLS, _FEWEST, _MOST = 1_600_000, 64, 512  # a cell takes up to 300 bytes as terms
_LASTING = 4  # one place in so many goes by a unit's own score
_N_PARTNERS = 4  # the picks whose products with every unit are sought


class Sample(NamedTuple):
    """Copies of some units, with all that is needed to judge them."""

    columns: Columns
    members: list[list[int]]  # the columns of each unit
    proxies: Columns
    target: Columns
    sampling: Sampling
    method: Method


def rows_in_use(units: Units, most: int) -> Ints:
    n = units.problem.target.n_rows
    if n <= most:
        return np.arange(n)
    return np.sort(np.random.default_rng(units.problem.method.seed).choice(n, most, replace=False))


def sample_of(units: Units, which: Ints, rows: Ints) -> Sample:
    problem, sizes = units.problem, [len(units.members[unit]) for unit in which]

    def copied(table: Table) -> Columns:
        return Columns.of(table.take_rows(rows))

    columns = copied(problem.features[[j for unit in which for j in units.members[unit]]])
    members = [part.tolist() for part in np.split(np.arange(len(columns)), np.cumsum(sizes)[:-1])]
    proxies = columns if len(columns) == len(which) else copied(units.proxies(which))
    target, sampling = problem.target.take_rows(rows), problem.sampling.take(rows)
    if sampling.weights is not None:  # trimmed as for the scores
        sampling = sampling._replace(
            weights=chances_to_stay(sampling.weights, problem.method.k)
        ).take(None)
    return Sample(columns, members, proxies, target, sampling, replace(problem.method, n_threads=1))


class Pool:
    """``units[slot]`` is the unit in each slot. A pick keeps its slot."""

    def __init__(self, units: Units, forced: list[int]) -> None:
        self._all, self._rows = units, rows_in_use(units, MOST_ROWS)
        self._size = int(np.clip(_CELLS // len(self._rows), _FEWEST, _MOST))
        self._by_score = np.lexsort([-units.relevance, units.is_void])
        self.units = np.sort(self._first([*forced, *self._by_score], len(forced) + self._size))
        self._load()

    @property
    def is_whole(self) -> bool:
        return len(self.units) == len(self._all)

    def refill(self, search: Stepwise, barred: list[int]) -> None:
        """Give the open slots to the units that go best with what the picks leave unexplained."""
        taken = {*self.units[search.picks].tolist(), *barred}
        lasting = [unit for unit in self._by_score[: self._size // _LASTING] if unit not in taken]
        order = np.lexsort([self._quick_log_p(search), self._all.is_void])
        fresh = self._first([*lasting, *(unit for unit in order if unit not in taken)], self._size)
        length = max(len(search.picks) + len(fresh), len(self.units))
        spare = [unit for unit in self.units if unit not in fresh]
        fresh = np.r_[fresh, [u for u in spare if u not in self.units[search.picks]]].astype(int)
        units = np.r_[self.units, np.zeros(length - len(self.units), dtype=int)]
        is_open = ~np.isin(np.arange(length), search.picks)
        units[is_open] = fresh[: is_open.sum()]
        self.units = units
        self._load()

    @staticmethod
    def _first(units: list[int], count: int) -> Ints:
        return np.array(list(dict.fromkeys(units))[:count], dtype=int)

    def _load(self) -> None:
        self.sample = sample_of(self._all, self.units, self._rows)
        self.candidates = Candidates(self.sample.columns, self.sample.members)

    def _quick_log_p(self, search: Stepwise) -> Floats:
        """Correlate every column, as it is, with the residual, its size, and its products."""
        n, features = search.fit.n, self._all.problem.features.take_rows(self._rows)
        residuals = leading(search.fit.residual, n, _N_PARTNERS)
        partners = [search.candidates.terms(j, 0)[0] for j in search.picks[:_N_PARTNERS]]
        probes = np.array(
            [*residuals, np.abs(residuals[0]), *(residuals[0] * each for each in partners)]
        )
        probes = standardised(search.fit.unexplained(probes), n)
        found = np.concatenate([_log_p_of(features[part], probes) for part in features.batches(1)])
        return np.array([found[group].min() for group in self._all.members])


def _log_p_of(features: Table, probes: Floats) -> Floats:
    n = probes.shape[1]
    if features.is_compressed:
        entries = sparse.csr_array(features.data[features.rows].T, dtype=float)
        variances = (entries**2).sum(axis=1) - entries.sum(axis=1) ** 2 / n
        return log_tail(((entries @ probes.T) ** 2).max(axis=1) / (variances + 1e-300), 1)
    values = features.numbers()
    lines = standardised(values, n)
    squares = [(each @ probes.T) ** 2 / n for each in (lines, standardised(lines**2, n))]
    found = log_tail(np.maximum(*squares).max(axis=1), 1)
    for j in np.flatnonzero(features.discrete):
        labels, counts = np.unique(values[j], return_inverse=True, return_counts=True)[1:]
        between = max(np.sum(np.bincount(labels, probe) ** 2 / counts) for probe in probes)
        found[j] = log_tail(between, len(counts) - 1)
    return found
