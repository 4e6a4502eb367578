"""The statistics and the null of a test given a condition, or among dependent rows."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._columns.autocorrelation import lag_one, prewhitened, tracks
from .._columns.prepared import Columns, number_cells
from .._estimates.condition import Side, has_point_mass
from .._estimates.given import Given
from .._estimates.pairs import against_one
from .._estimates.small_groups import typical_size
from .._input.sampling import Sampling
from .._regression.basis import as_columns, expand, leading, products
from .._typing import Floats, Ints
from .nuisance import ROWS_TO_A_TERM, STRATUM, shared_terms, split
from .nulls import FEW_GROUPS, Null, WholeGroups, WithinStrata, null_of, reordered
from .permutation import pvalues
from .statistics import Covariances, Neighbours, Projection, Statistic

_MOST_MODULATORS, _MOST_FACTORS = 16, 8  # terms of Z, and lines of a block, that enter products
_WIDE_STRATUM = 25  # rows; between residuals, such strata need only follow the scale
_MODEL_ERROR = 0.15  # standard errors, that errors shared by both models may add to a statistic
_MOST_LEVERAGE = 0.9
_WANDERING = 25  # a series of fewer memory spans than this is compared by its changes alone


class PairTest:
    """One feature, or one block of them, on its complete rows in their own order."""

    def __init__(self, x: Side, given: Given, sampling: Sampling) -> None:
        self._sampling, self._method, self._n = sampling, given.method, sampling.n_rows
        self._sides, self._back = (x, given.condition.y), np.argsort(given.order)
        self._given, z, groups = given, given.z, sampling.groups
        self._cells = number_cells(z.levels[z.discrete])
        if not z.discrete.all() and typical_size(self._cells) < STRATUM:
            # The means of so many combinations would take too much, so a model takes their place.
            small = given.condition.groups
            self._cells = 0 * self._cells if small is None else small[self._back]
        if groups is not None and groups.max() + 1 < FEW_GROUPS:
            self._cells = number_cells(groups[None], self._cells)
        self._originals = [side.columns.take_rows(self._back) for side in self._sides]
        self._x, self._y = self._originals
        self._known = self._coordinates = expand(z[~z.discrete], 1).terms[
            : self._n // ROWS_TO_A_TERM
        ]
        self._stratum = STRATUM
        self._has_models = bool(z.n_numeric) and given.condition.predictors is not None
        if self._has_models:
            self._take_out()

    def pvalue(self, n_permutations: int) -> float:
        statistics, null = self._design()
        if not statistics:  # Z leaves nothing of one side
            return 1.0
        allowance = _MODEL_ERROR * bool(self._given.z.n_numeric)
        return float(pvalues(statistics, null, 1, n_permutations, self._method.seed, allowance)[0])

    def _design(self) -> tuple[list[Statistic], Null]:
        groups, is_ordered, null = (
            self._sampling.groups,
            self._sampling.is_ordered,
            null_of(self._sampling),
        )
        strata = self._cells
        if isinstance(null, WithinStrata):
            null = WithinStrata(strata := split(self._cells, self._coordinates, self._stratum))
        sides = [_terms_of(each) for each in (self._x, self._y)]
        found = self._covariances(sides, Projection(strata, self._known))
        # A short group's mean would mix the past with the future (Nickell, 1981).
        if isinstance(null, WholeGroups) and not self._sampling.is_lagged:
            strata = number_cells(
                null.sets[None], strata
            )  # also within groups, whose effects are noise
            found += self._covariances(sides, Projection(strata, self._known))
        if is_ordered:
            rows = np.arange(self._n) if groups is None else np.argsort(groups, kind="stable")
            memory = [lag_one(tracks(each[0])[:, rows]) for each in self._originals]
            if groups is None and self._n * (1 - min(memory)) < _WANDERING:
                return self._of_changes(self._originals, strata, rows), null
            found += self._of_changes([self._x, self._y], strata, rows)
        return found + self._neighbours(), null

    def _take_out(self) -> None:
        """Replace each side without a point mass by its residual over the predicted scale."""
        predictors, n, back = self._given.condition.predictors, self._n, self._back
        assert predictors is not None
        models = [model for side in self._sides for model in side.models]
        scales = [each.log_scale[0] for each in models if each.log_scale is not None]
        are_smooth = not any(has_point_mass(c[j]) for c in self._originals for j in range(len(c)))
        weights = np.ones(n)
        if are_smooth and scales and not self._sampling.is_ordered:
            weights = np.exp(-np.sum(scales, axis=0) / len(models))
        self._known, weights = shared_terms(models, predictors, weights)[:, back], weights[back]
        fit = Projection(self._cells, self._known)
        # With what the fit took of each row's own noise put back.
        lost = np.sqrt(1 - np.minimum(np.sum(fit.design**2, axis=0), _MOST_LEVERAGE))

        def residual(column: Columns) -> Columns:
            if has_point_mass(column):
                return column
            return as_columns((fit.left_of(expand(column, 1).terms * weights) / lost).round(12))

        self._x, self._y = (
            Columns.join([residual(each[j]) for j in range(len(each))]) for each in self._originals
        )
        if are_smooth and len(self._known) < n / (2 * ROWS_TO_A_TERM):
            self._stratum = 2 * STRATUM  # no fine curve has shown, which the least strata are for
        if len(self._coordinates) > 2:  # too wide for strata, which are formed in the predictions
            self._coordinates = np.vstack([*(each.mean[0] for each in models), *scales])[:, back]
            self._stratum = _WIDE_STRATUM if are_smooth else STRATUM

    def _covariances(self, sides: list[tuple[Floats, Floats]], fit: Projection) -> list[Statistic]:
        white = fit.whitened
        (x_lines, x_terms), (y_lines, y_terms) = ([white(t) for t in side] for side in sides)
        pairs = {"trend": (x_lines, y_lines), "curves": (x_terms, y_terms)}
        if len(x_lines) and len(z := self._given.z):  # an effect may change its sign with Z
            basis = expand(z, 2)
            modulators = basis.terms[np.argsort(basis.degrees, kind="stable")[:_MOST_MODULATORS]]
            pairs["modulated"] = white(products(x_lines[-2:], modulators)), y_lines
        return [
            Covariances(name, x, np.zeros(len(x), dtype=np.intp), y, fit)
            for name, (x, y) in pairs.items()
            if len(x) and len(y)
        ]

    def _of_changes(self, sides: list[Columns], strata: Ints, rows: Ints) -> list[Statistic]:
        """Compare what is new in each row (prewhitening: Box and Jenkins, 1970)."""
        memory = np.mean([lag_one(tracks(each[0])[:, rows]) for each in sides])
        new_in = partial(prewhitened, autocorrelation=float(memory), groups=self._sampling.groups)
        fit = Projection(strata, new_in(self._known))

        def terms(columns: Columns) -> tuple[Floats, Floats]:
            lines, curves = map(new_in, _terms_of(columns))
            if any(has_point_mass(columns[j]) for j in range(len(columns))):
                return lines, curves
            return _terms_of(as_columns(fit.left_of(lines).round(12)))

        return self._covariances(list(map(terms, sides)), fit)

    def _neighbours(self) -> list[Statistic]:
        x, y, method = self._x, self._y, replace(self._method, corrected=False)
        if self._has_models and self._stratum < _WIDE_STRATUM and self._sampling.is_independent:
            # Small strata keep what the models miss, so the lean fits will do, which blur less.
            x, y = (side.residuals.take_rows(self._back) for side in self._sides)
        is_residual = self._has_models and not (has_point_mass(x[0]) or has_point_mass(y[0]))
        if len(x) + len(y) > 2 or (
            len(self._given.z) and not (is_residual or self._sampling.is_independent)
        ):
            return []

        def scores(orders: Ints, _: Ints) -> Floats:
            return against_one(reordered(y, orders), x, method)[:, None]

        return [Neighbours(scores, method.k, np.array([self._n]))]


def _terms_of(columns: Columns) -> tuple[Floats, Floats]:
    """Return the lines, and all terms. A block also has the products of its lines."""
    basis, n = expand(columns), columns.n_rows
    terms = [basis.terms]
    if len(columns) > 1 and len(basis.linear) <= _MOST_FACTORS:
        first, second = np.triu_indices(len(basis.linear), 1)
        terms.append(basis.linear[first] * basis.linear[second])
    most = max(n // ROWS_TO_A_TERM, 1)
    return leading(basis.linear, most), leading(np.concatenate(terms), most)
