"""Columns that a few others predict together: a total, a difference, a ratio, a last dummy.

Such a column is a plane in the others' values, or in their logarithms. A Gram matrix of all the
columns proposes its sources, and a fit on held-out rows judges them. Labels of over two values take
no part.
"""

from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._columns.splits import N_FOLDS
from .._input.sampling import Sampling
from .._input.table import Table
from .._messages import with_progress
from .._parallel import stop_if_interrupted
from .._regression.basis import as_columns, standardised
from .._regression.exact import robust_weights
from .._regression.folds import FoldFits
from .._regression.one_column import predicted_share
from .._typing import Floats, Ints, Mask
from .redundancy import ALL_BUT_EXACT

MOST_COLUMNS = 2000  # the inverse of their Gram matrix takes seconds
_USED_ROWS = 5000
_RIDGE = 1e-9  # of a column's variance, so that an exact relationship has an inverse
_NEEDED = 0.1  # a source must lower the error that the others leave by this share
_LENIENCE = 0.5  # of the squared threshold; the Gram matrix suffers from gaps and outliers
_EXACT = 1e-5  # of the standard deviation; single precision leaves errors nearly so large
_ROWS_TO_A_SOURCE = 2 * N_FOLDS


class Rebuilt(NamedTuple):
    column: int
    sources: list[int]
    told: float  # the correlation of its ranks with their held-out prediction


class _View:
    """The values of some columns, or their logarithms, with the rows in a random order."""

    def __init__(self, values: Floats, places: Ints) -> None:
        self.places, self._is_present = places, ~np.isnan(values)
        filled = np.where(self._is_present, values, np.nanmedian(values, axis=1, keepdims=True))
        self._terms = standardised(filled)
        self._gram = self._terms @ self._terms.T / values.shape[1] + _RIDGE * np.eye(len(values))
        self._precision = np.linalg.inv(self._gram)

    def sources_of(self, j: int, is_kept: Mask, most: int, least_share: float) -> list[int]:
        """Return the few kept columns whose plane fits column j best, or none if it fits badly.

        A difference correlates little with either of its sources, so a forward search alone would
        miss it. The columns with the largest slopes in the plane of all join its finds.
        """
        others = np.flatnonzero(is_kept[self.places] & (np.arange(len(self.places)) != j))
        if len(others) < 2 or 1 - 1 / self._precision[j, j] < least_share:
            return []
        by_slope = others[np.argsort(-np.abs(self._precision[j, others]), kind="stable")]
        pool = list(
            dict.fromkeys([*self._forward(j, others, most), *by_slope[: 2 * most].tolist()])
        )
        while True:
            inverse = np.linalg.inv(self._gram[np.ix_(pool, pool)])
            slopes = inverse @ self._gram[pool, j]
            error = self._gram[j, j] - slopes @ self._gram[pool, j]
            rises = slopes**2 / inverse.diagonal()  # of the error, if a source is left out
            are_all_needed = rises.min() > _NEEDED * error + 100 * _RIDGE
            if len(pool) == 1 or (len(pool) <= most and are_all_needed):
                return pool if len(pool) > 1 and 1 - error >= least_share else []
            del pool[int(rises.argmin())]

    def held_out_correlation(self, j: int, sources: list[int], seed: int) -> float:
        """Return what the sources tell of column j on held-out rows. Only an exact fit gets 1."""
        rows = np.flatnonzero(self._is_present[[j, *sources]].all(axis=0))
        if len(rows) < _ROWS_TO_A_SOURCE * len(sources):
            return 0.0
        terms, target = self._terms[sources][:, rows], self._terms[[j]][:, rows]
        predictions = FoldFits.fit(terms, target).out_of_fold
        told = 1.0
        if np.abs(target - predictions).max() > _EXACT * target.std() or not np.ptp(target):
            weights = robust_weights(np.vstack([terms, np.ones(len(rows))]), target)
            predictions = FoldFits.fit(terms, target, weights=weights).out_of_fold
            pair = as_columns(predictions.round(9)), as_columns(target)
            told = min(np.sqrt(predicted_share(*pair, Sampling(len(rows)), seed)), ALL_BUT_EXACT)
        # Where a source has a gap, none of the variance is predicted.
        return float(told * np.sqrt(len(rows) / self._is_present[j].sum()))

    def _forward(self, j: int, others: Ints, most: int) -> list[int]:
        directions, found = np.zeros((0, len(self._gram))), list[int]()
        for _ in range(min(most, len(others))):
            shared = self._gram[j] - directions[:, j] @ directions
            left = np.maximum(self._gram.diagonal() - np.sum(directions**2, axis=0), _RIDGE)
            best = int(others[np.argmax((shared**2 / left)[others])])
            new = (self._gram[best] - directions[:, best] @ directions) / np.sqrt(left[best])
            directions, others = np.vstack([directions, new]), others[others != best]
            found.append(best)
        return found


class SourceSearch:
    """Drops kept columns that up to ``most`` other kept ones predict, the best predicted first."""

    def __init__(self, table: Table, is_kept: Mask, most: int, threshold: float, seed: int) -> None:
        if len(table) > MOST_COLUMNS:
            raise ValueError(
                f"X has {len(table)} columns, and max_sources above 1 takes at most "
                f"{MOST_COLUMNS}. Keep fewer first, as with a filter that has max_sources=1."
            )
        kept = np.flatnonzero(is_kept)
        self._is_kept = is_kept.copy()
        self._most, self._threshold, self._seed = most, threshold, seed
        rows = np.random.default_rng(seed).random(table.n_rows).argsort()[:_USED_ROWS]
        columns = Columns.of(table[kept].take_rows(rows))
        highest = columns.levels.max(axis=1)
        is_number = (highest == 1) | ((highest > 1) & ~columns.discrete)
        values, places = columns.values[is_number], kept[is_number]
        is_positive = ~np.any(values <= 0, axis=1)
        views = (values, places), (np.log(values[is_positive]), places[is_positive])
        self._views = [_View(*view) for view in views if len(view[1]) > 2]

    def run(self, preferred: Ints, needed: list[int], verbose: int) -> list[Rebuilt]:
        """Among exact ones, the least ``preferred`` goes. ``needed`` columns and sources stay."""
        stays, found = set(needed), []
        candidates = [j for j in preferred[::-1].tolist() if self._is_kept[j] and j not in stays]
        first_look = map(self._best, with_progress(candidates, len(candidates), "sources", verbose))
        for rebuilt in sorted(first_look, key=lambda each: -round(each.told, 3)):
            if rebuilt.column in stays or rebuilt.told < self._threshold:
                continue
            if not self._is_kept[rebuilt.sources].all():
                rebuilt = self._best(rebuilt.column)
            if rebuilt.told >= self._threshold:
                self._is_kept[rebuilt.column] = False
                stays.update(rebuilt.sources)
                found.append(rebuilt)
        return found

    def _best(self, column: int) -> Rebuilt:
        stop_if_interrupted()
        best = Rebuilt(column, [], 0.0)
        least_share = _LENIENCE * self._threshold**2
        for view in self._views:
            for j in np.flatnonzero(view.places == column).tolist():
                sources = view.sources_of(j, self._is_kept, self._most, least_share)
                told = view.held_out_correlation(j, sources, self._seed) if sources else 0.0
                if told > best.told:
                    best = Rebuilt(column, sorted(view.places[sources].tolist()), told)
        return best


def exact_sources(
    table: Table, most: int, preferred: Ints, forced: list[int], seed: int, verbose: int
) -> dict[int, list[int]]:
    """Return the parts of each column that two to ``most`` others fix exactly."""
    if most == 1:
        return {}
    search = SourceSearch(table, np.ones(len(table), dtype=bool), most, threshold=1, seed=seed)
    return {each.column: each.sources for each in search.run(preferred, forced, verbose)}
