"""Which columns repeat others. No target is needed.

A rank coefficient screens every pair, a block at a time. Only the pairs that pass are estimated.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._columns.exact import (
    is_a_function_of_levels,
    is_a_recoding,
    is_a_smooth_function,
    is_monotone,
)
from .._columns.prepared import Columns, number_cells
from .._estimates.matrix import against_each
from .._estimates.pairs.scores import Method
from .._estimates.scales import normalized, own_information
from .._formulas.chatterjee import MOST_ROWS, RankBlock, of_normal_pair
from .._input.sampling import Sampling
from .._input.table import BATCH_CELLS, Table
from .._messages import with_progress
from .._parallel import cut, run_tasks, stop_if_interrupted
from .._regression.one_column import predicted_share
from .._typing import Floats, Ints, Mask

MOST_COLUMNS = 20_000  # their pairs take about ten minutes to screen
_FEWEST_ROWS, _SCREENED_CELLS = 2000, 10**10  # a wide table is screened on fewer of its rows
# The screen passes this share of a normal pair's coefficient, because a circle or a rare flag has a
# low coefficient for its information.
_LENIENCE = 1 / 3
_ROUGHER = 1.5  # times as rough as the other way round, a pair has a direction
_ROUND = 8  # pairs to be estimated at once; after a round without a find, the rest are weaker
_BY_CHANCE = 0.01  # that any two columns of a table part the rows alike
_POINT_MASS = 10  # a value is common if it has so many times the rows of the median value
ALL_BUT_EXACT = 1 - 1e-5  # the most that an estimate gets, so that a threshold of 1 means exact
_NEARLY_ALL = 0.95  # where a function of levels is no mere pair of attributes of the same units
# Of what a normal pair at the threshold predicts, that a cover must. The rest is for the noise of
# a prediction from neighbours, and for ranks, which make less of a far outlier.
_MUST_PREDICT = 0.8
_PREDICTED_ROWS = 5000  # they tell a share of the variance to within 0.02


class Cover(NamedTuple):
    """Each array has shape (n_columns,)."""

    covered_by: Ints  # the kept column that tells enough of it, or -1 if it is kept itself
    redundancy: Floats  # the most that a kept column was found to tell of it


class RedundancyFilter:
    """Keeps columns in order of preference. Each drops the later ones that it tells enough of."""

    def __init__(self, table: Table, threshold: float, method: Method) -> None:
        if len(table) > MOST_COLUMNS:
            raise ValueError(
                f"X has {len(table)} columns, and RedundancyThreshold takes at most "
                f"{MOST_COLUMNS}. Keep fewer first, as with VarianceThreshold or SelectKBest."
            )
        self._table, self._threshold, self._method = table, threshold, method
        self._most_rough = 1 - _LENIENCE * of_normal_pair(threshold)
        n_screened = min(max(_SCREENED_CELLS // len(table) ** 2, _FEWEST_ROWS), MOST_ROWS)
        # Unlike a permutation, these draws stay as they are when rows are appended.
        rows = np.random.default_rng(method.seed).random(table.n_rows).argsort()[:n_screened]
        self._screened = table.take_rows(rows)
        self._parts = cut(len(table), BATCH_CELLS // len(rows))
        self._blocks = [RankBlock(Columns.of(self._screened[part]).levels) for part in self._parts]
        self._sorted_rows = [rows for block in self._blocks for rows in block.sorted_rows]

    def cover(
        self,
        preferred: Ints,
        forced: list[int],
        sources: dict[int, list[int]],
        n_jobs: int | None,
        verbose: int,
    ) -> Cover:
        """``preferred`` lists all columns, the best first. A determined one yields its place.

        ``sources`` holds the parts of each column that several others determine together.
        """
        n_columns = len(self._table)
        has_partners, n_determining = self._survey(n_jobs, verbose)
        order = preferred[np.argsort(n_determining[preferred], kind="stable")].tolist()
        order = _parts_first(order, sources)
        found = Cover(np.full(n_columns, -1), np.zeros(n_columns))
        is_open = np.ones(n_columns, dtype=bool)
        is_open[forced] = False
        for j in with_progress(dict.fromkeys(forced + order), n_columns, "columns", verbose):
            is_open[j] = False
            if found.covered_by[j] < 0 and has_partners[j]:
                self._drop_repeats_of(j, is_open, found)
        return found

    def _survey(self, n_jobs: int | None, verbose: int) -> tuple[Mask, Ints]:
        """Return whether each column passes the screen with any, and how many determine it."""
        places = [(a, b) for a in range(len(self._blocks)) for b in range(a + 1)]
        tasks = ((self._blocks[a], self._blocks[b], self._most_rough) for a, b in places)
        results = run_tasks(_passing_pairs, tasks, n_jobs if len(places) > 1 else 1)
        has_partners = np.zeros(len(self._table), dtype=bool)
        n_determining = np.zeros(len(self._table), dtype=int)
        for (a, b), pairs in zip(places, with_progress(results, len(places), "screen", verbose)):
            first, second = pairs.first + self._parts[a].start, pairs.second + self._parts[b].start
            has_partners[first] = has_partners[second] = True
            least = np.minimum(pairs.forwards, pairs.backwards)
            is_directed = np.maximum(pairs.forwards, pairs.backwards) > _ROUGHER * least
            is_directed &= least < 1 - of_normal_pair(min(self._threshold, _NEARLY_ALL))
            is_directed &= ~self._are_recodings(first, second, is_directed)
            determined = np.where(pairs.forwards < pairs.backwards, second, first)
            np.add.at(n_determining, determined[is_directed], 1)
        return has_partners, n_determining

    def _are_recodings(self, first: Ints, second: Ints, is_asked: Mask) -> Mask:
        """Between two codings of the same classes, roughness only reflects the order of codes."""
        found = np.zeros(len(first), dtype=bool)
        n_levels = np.concatenate([block.n_levels for block in self._blocks])
        are_classes = 2 * n_levels <= self._screened.n_rows
        for i in np.flatnonzero(
            is_asked & (n_levels[first] == n_levels[second]) & are_classes[first]
        ):
            pair = Columns.of(self._screened[[first[i], second[i]]]).without_gaps()
            found[i] = number_cells(pair.levels).max(initial=0) == pair.levels.max(initial=0)
        return found

    def _drop_repeats_of(self, j: int, is_open: Mask, found: Cover) -> None:
        roughness = np.concatenate([each.roughness(self._sorted_rows[j]) for each in self._blocks])
        passing = np.flatnonzero(is_open & (roughness < self._most_rough))
        passing = passing[np.argsort(roughness[passing], kind="stable")]
        for part in cut(len(passing), _ROUND):
            others = passing[part]
            told = self._told_by(j, others)
            found.redundancy[others] = np.maximum(found.redundancy[others], told)
            dropped = others[told >= self._threshold]
            found.covered_by[dropped], is_open[dropped] = j, False
            if not len(dropped):
                break

    def _told_by(self, j: int, others: Ints) -> Floats:
        """Return how much a column tells of each of some others, on the normalized scale.

        A cover must also predict the other column, and do so beyond any value that the two share.
        """
        x, columns = Columns.of(self._table[[j]]), Columns.of(self._table[others])
        told, is_exact = self._estimate(x, columns)
        for place, other in enumerate(others):
            y = columns[place]
            if self._is_a_copy(j, other, x, y):
                told[place] = 1
            if told[place] >= self._threshold and not (is_exact[place] or told[place] == 1):
                told[place] = min(told[place], self._by_prediction(x, y))
            if 1 > told[place] >= self._threshold:
                told[place] = min(told[place], self._beside_shared_values(x, y))
        return told

    def _by_prediction(self, x: Columns, y: Columns) -> float:
        """Return the highest threshold for which x predicts enough of y.

        Amounts that meet on a few thin lines share many nats, though neither predicts the other.
        """
        pair, seed = Columns.join([x, y]).without_gaps(), self._method.seed
        pair = pair.take_rows(
            np.random.default_rng(seed).permutation(pair.n_rows)[:_PREDICTED_ROWS]
        )
        share = predicted_share(pair[0], pair[1], Sampling(pair.n_rows), seed)
        return float(np.sqrt(share / _MUST_PREDICT))

    def _estimate(self, x: Columns, columns: Columns) -> tuple[Floats, Mask]:
        """Return what x tells of each of some columns, and whether that is an exact function."""
        scores, n_complete = against_each(x, columns, self._method)
        ceilings = own_information(columns, self._method)
        # Neighbours blur the edge of a step, and of a rare flag that is most of what there is.
        is_exact = np.array([is_a_smooth_function(x.levels[0], y) for y in columns.levels])
        is_exact &= ~x.discrete
        for place in np.flatnonzero(~is_exact & (normalized(scores, ceilings) > _NEARLY_ALL)):
            is_exact[place] = is_a_function_of_levels(x, columns[place])
        scores = np.where(is_exact, np.minimum(ceilings, np.log(x.n_rows)), scores)
        # Among so many pairs and rows, a few rare values line up by chance.
        by_chance = np.log(len(self._table) ** 2 * x.n_rows)
        scores = np.where(scores * n_complete > by_chance, scores, 0)

        # A gap tells nothing of the other column, and neither does a label that never recurs.
        is_telling = x.levels[0] >= 0
        if x.discrete[0]:
            is_telling &= np.bincount(x.levels[0] + 1)[x.levels[0] + 1] > 1
        is_present = columns.levels >= 0
        coverage = np.sum(is_present & is_telling, axis=1) / np.maximum(is_present.sum(axis=1), 1)
        told = np.minimum(normalized(scores, ceilings), ALL_BUT_EXACT)
        return np.where(is_exact & (scores > 0), 1, told) * np.sqrt(coverage), is_exact

    def _beside_shared_values(self, x: Columns, y: Columns) -> float:
        """Return what x tells of y on the rows where the two are not at a common value together.

        Amounts that are 0 together, imputed rows and skipped questions share that value, and may
        share nothing else.
        """
        rest = np.flatnonzero(~_is_at_a_shared_value(x.levels[0], y.levels[0]))
        if len(rest) == x.n_rows:
            return 1.0
        x, y = x.take_rows(rest), y.take_rows(rest)
        if y.levels.max(initial=0) < 1:  # nothing is left to tell
            return 1.0
        if is_a_function_of_levels(x, y):
            return 1.0
        return float(self._estimate(x, y)[0][0]) if len(rest) > self._method.k else 0.0

    def _is_a_copy(self, j: int, other: int, x: Columns, y: Columns) -> bool:
        """Tell whether two columns are equal, order the rows alike, or recode the same classes.

        That is certain, however rare the values are, where an estimate would be cautious.
        """
        if x.levels.max() != y.levels.max() or not np.array_equal(x.levels < 0, y.levels < 0):
            return False
        pair = Columns.join([x, y]).without_gaps()
        if not pair.n_rows or number_cells(pair.levels).max() != pair.levels.max():
            return False
        sizes = pair.level_counts(0)
        # The share of shuffles that would keep the order of the rows, or else only their classes.
        log_share = gammaln(sizes + 1).sum() - gammaln(pair.n_rows + 1)
        if not is_monotone(pair):
            log_share += gammaln(np.bincount(sizes) + 1).sum() if is_a_recoding(pair) else np.inf
        if log_share < np.log(_BY_CHANCE / len(self._table) ** 2):
            return True
        return np.array_equal(self._table.column(j).plain(), self._table.column(other).plain())


def _parts_first(order: list[int], sources: dict[int, list[int]]) -> list[int]:
    """Bring each total's parts ahead of it, so that it cannot drop one of them.

    A total may determine a part by itself, as a bill does the numbers of two items on it.
    """
    found = []
    for column in order:
        parts = sorted(sources.get(column, []), key=order.index)
        found += [*parts, column]
    return list(dict.fromkeys(found))


def _is_at_a_shared_value(x: Ints, y: Ints) -> Mask:
    """Mark the rows at a common value of y, if most of them have one value of x too."""
    counts, cells = np.bincount(y + 1)[1:], number_cells(np.array([x, y]))
    is_common = (counts > _POINT_MASS * np.median(counts)) | (counts == counts.max())
    largest_cells = np.zeros(len(counts) + 1, dtype=int)
    np.maximum.at(largest_cells, y + 1, np.bincount(cells)[cells])
    is_shared = is_common & (largest_cells[1:] > np.maximum(counts / 2, 1))
    return np.r_[False, is_shared][y + 1]


class _Pairs(NamedTuple):
    """Pairs of columns by their places in two blocks, with the roughness in each direction."""

    first: Ints
    second: Ints
    forwards: Floats  # of the second along the first
    backwards: Floats


def _passing_pairs(first: RankBlock, second: RankBlock, most_rough: float) -> _Pairs:
    stop_if_interrupted()
    forwards = np.array([second.roughness(rows) for rows in first.sorted_rows])
    if first is second:
        backwards = forwards.T
    else:
        backwards = np.array([first.roughness(rows) for rows in second.sorted_rows]).T
    passes = np.minimum(forwards, backwards) < most_rough
    pairs = np.nonzero(np.tril(passes, -1) if first is second else passes)
    return _Pairs(pairs[0], pairs[1], forwards[pairs], backwards[pairs])
