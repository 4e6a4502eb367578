"""The statistics and the null of a test given a condition, or among rows that are not independent."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._columns.memory import changes, lag_one, tracks
from .._columns.prepared import Columns, number_cells
from .._estimates.conditional import Side, has_point_mass
from .._estimates.given import Given
from .._estimates.groups import typical_size
from .._estimates.pairs import against_one
from .._input.sampling import Sampling
from .._regression.basis import as_columns, expand, leading, products
from .._regression.index import curve_of
from .._typing import Floats, Ints
from .nulls import FEW_GROUPS, Null, WithinStrata, null_of, reordered
from .statistics import Covariances, Neighbours, Projection, Statistic

_STRATUM = 5  # rows at least; they leave four fifths of the information, and 120 orders
_ROWS_TO_A_TERM, _MOST_TERMS = 5, 200  # of the condition, that both sides are regressed on
_MOST_MODULATORS, _MOST_FACTORS = 16, 8  # terms of Z, and lines of a block, that enter products
_WANDERING = 25  # a series of fewer memory spans than this is compared by its changes alone


class PairTest:
    """One feature, or one block of them, on its complete rows in their own order."""

    def __init__(self, x: Side, given: Given, sampling: Sampling) -> None:
        self._sampling, self._method, self._n = sampling, given.method, sampling.n_rows
        self._sides, self._back = (x, given.condition.y), np.argsort(given.order)
        self._given, z, groups = given, given.z, sampling.groups
        self._cells = number_cells(z.levels[z.discrete])
        if not z.discrete.all() and typical_size(self._cells) < _STRATUM:
            # The means of so many combinations would take too much, so a model takes their place.
            small = given.condition.groups
            self._cells = 0 * self._cells if small is None else small[self._back]
        if groups is not None and groups.max() + 1 < FEW_GROUPS:
            self._cells = number_cells(groups[None], self._cells)
        self._has_models = not z.discrete.all() and given.condition.predictors is not None
        self._known = self._known_terms()
        self._x, self._y = (
            (side.residuals if self._has_models else side.columns).take_rows(self._back)
            for side in self._sides
        )

    def design(self) -> tuple[list[Statistic], Null]:
        groups, is_ordered, null = self._sampling.groups, self._sampling.is_ordered, null_of(self._sampling)
        strata = self._cells
        if isinstance(null, WithinStrata):
            null = WithinStrata(strata := split(self._cells, self._coordinates()))
        sides = [_terms_of(each) for each in (self._x, self._y)]
        found = self._covariances(sides, Projection(strata, self._known))
        if groups is not None and groups.max() + 1 >= FEW_GROUPS:
            strata = number_cells(groups[None], strata)  # also within groups, whose effects are noise
            found += self._covariances(sides, Projection(strata, self._known))
        if is_ordered:
            rows = np.arange(self._n) if groups is None else np.argsort(groups, kind="stable")
            memory = [lag_one(tracks(side.columns[0])[:, self._back[rows]]) for side in self._sides]
            if groups is None and self._n * (1 - min(memory)) < _WANDERING:
                originals = [side.columns.take_rows(self._back) for side in self._sides]
                return self._of_changes(originals, strata, rows), null
            found += self._of_changes([self._x, self._y], strata, rows)
        return found + self._neighbours(), null

    def _known_terms(self) -> Floats:
        """What both models miss passes for dependence, so both sides get the terms of both."""
        n, predictors = self._n, self._given.condition.predictors
        if not self._has_models or predictors is None:
            z = self._given.z
            return expand(z[~z.discrete], 1).terms[: n // _ROWS_TO_A_TERM]
        models = [model for side in self._sides for model in side.models]
        found = [curve_of(mean, n) for m in models if m.is_informative for mean in m.mean[:2]]
        found += [curve_of(m.log_scale[0], n)[::2] for m in models if m.log_scale is not None]
        found += [predictors.lines, *(m.terms for m in models), predictors.squares]
        return np.concatenate(found)[: min(n // _ROWS_TO_A_TERM, _MOST_TERMS), self._back]

    def _coordinates(self) -> Floats:
        """Strata are formed in Z itself if it is narrow, and else in what it predicts."""
        z = self._given.z
        lines = expand(z[~z.discrete], 1).terms
        if len(lines) <= 2 or not self._has_models:
            return lines
        models = [model for side in self._sides for model in side.models]
        found = [m.mean[:1] for m in models] + [m.log_scale for m in models if m.log_scale is not None]
        return np.concatenate(found)[:, self._back]

    def _covariances(self, sides: list[tuple[Floats, Floats]], fit: Projection) -> list[Statistic]:
        white = fit.whitened
        (x_lines, x_terms), (y_lines, y_terms) = ([white(t) for t in side] for side in sides)
        pairs = {"trend": (x_lines, y_lines), "curves": (x_terms, y_terms)}
        if len(x_lines) and len(z := self._given.z):  # an effect may change its sign with Z
            basis = expand(z, 2)
            modulators = basis.terms[np.argsort(basis.orders, kind="stable")[:_MOST_MODULATORS]]
            pairs["modulated"] = white(products(x_lines[-2:], modulators, self._n)), y_lines
        return [
            Covariances(name, x, np.zeros(len(x), dtype=np.intp), y, fit)
            for name, (x, y) in pairs.items()
            if len(x) and len(y)
        ]

    def _of_changes(self, sides: list[Columns], strata: Ints, rows: Ints) -> list[Statistic]:
        """Compare what is new in each row (prewhitening: Box and Jenkins, 1970)."""
        memory = np.mean([lag_one(tracks(each[0])[:, rows]) for each in sides])
        new_in = partial(changes, memory=float(memory), groups=self._sampling.groups)
        fit = Projection(strata, new_in(self._known))

        def terms(columns: Columns) -> tuple[Floats, Floats]:
            lines, curves = map(new_in, _terms_of(columns))
            if any(has_point_mass(columns[j]) for j in range(len(columns))):
                return lines, curves
            return _terms_of(as_columns(fit.left_of(lines).round(12), self._n))

        return self._covariances(list(map(terms, sides)), fit)

    def _neighbours(self) -> list[Statistic]:
        x, y, method = self._x, self._y, replace(self._method, corrected=False)
        is_residual = self._has_models and not (has_point_mass(x[0]) or has_point_mass(y[0]))
        if len(x) + len(y) > 2 or (len(self._given.z) and not (is_residual or self._sampling.is_independent)):
            return []

        def scores(orders: Ints, _: Ints) -> Floats:
            return against_one(reordered(y, orders), x, method)[:, None]

        return [Neighbours(scores, method.k, np.array([self._n]))]


def _terms_of(columns: Columns) -> tuple[Floats, Floats]:
    """Return the lines, and all terms. A block also has the products of its lines."""
    basis, n = expand(columns), columns.n_rows
    terms = [basis.terms]
    if len(columns) > 1 and len(basis.lines) <= _MOST_FACTORS:
        first, second = np.triu_indices(len(basis.lines), 1)
        terms.append(basis.lines[first] * basis.lines[second])
    most = max(n // _ROWS_TO_A_TERM, 1)
    return leading(basis.lines, n, most), leading(np.concatenate(terms), n, most)


def split(cells: Ints, coordinates: Floats) -> Ints:
    """Halve each cell along its widest coordinate, as a k-d tree does, down to small strata."""
    rows = np.arange(len(cells))
    while len(coordinates):
        sizes = np.bincount(cells)
        means = np.array([np.bincount(cells, each) / sizes for each in coordinates])
        widths = np.array([np.bincount(cells, each) for each in (coordinates - means[:, cells]) ** 2])
        values = coordinates[widths.argmax(axis=0)[cells], rows]
        places = np.empty(len(cells), dtype=np.intp)
        places[np.lexsort([values, cells])] = rows
        places -= (np.cumsum(sizes) - sizes)[cells]
        is_cut = (sizes >= 2 * _STRATUM) & (widths.max(axis=0) > 1e-18)
        if not is_cut.any():
            break
        # A cut at a multiple of the stratum leaves nearly all of them at the least size.
        halves = sizes // (2 * _STRATUM) * _STRATUM
        cells = number_cells((is_cut[cells] & (places >= halves[cells]))[None] * 1, cells)
    return cells
