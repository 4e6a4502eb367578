"""A class for each way in which rows may be related. It chooses the statistics and the null."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from .._columns.autocorrelation import lag_one, prewhitened, tracks
from .._columns.prepared import Columns, number_cells
from .._estimates.conditions.condition import has_point_mass
from .._estimates.conditions.given import MORE_NEIGHBOURS
from .._estimates.conditions.triples import conditional_scores
from .._estimates.pairs.scores import Method, against_one
from .._input.sampling import Sampling
from .._regression.basis import as_columns, expand, leading, products
from .._regression.design import ROWS_TO_A_TERM
from .._regression.residualizer import Residualizer
from .._typing import Floats, Ints
from .adjustment import Adjustment
from .nulls import Null, WholeGroups, WithinStrata, null_of, reordered, split
from .permutation import pvalues
from .statistics import Covariances, Neighbours, Statistic

_MOST_MODULATORS, _MOST_FACTORS = 16, 8  # terms of Z, and of a block, that enter products
_WANDERING = 25  # a series of fewer autocorrelation times is compared by its changes alone


class SamplingDesign(ABC):
    """The test of one feature, or one block of them, on its complete rows."""

    def __init__(self, adjusted: Adjustment, sampling: Sampling, method: Method) -> None:
        self._adjusted, self._sampling = adjusted, sampling
        self._method = replace(method, corrected=False)
        self._null: Null = null_of(sampling)
        self._strata = adjusted.cells
        if isinstance(self._null, WithinStrata):
            self._strata = split(adjusted.cells, adjusted.coordinates, adjusted.stratum)
            self._null = WithinStrata(self._strata)

    @abstractmethod
    def statistics(self) -> list[Statistic]: ...

    def pvalue(self, n_permutations: int) -> float:
        statistics, margin = self.statistics(), self._adjusted.margin
        if not statistics:  # Z leaves nothing of one side
            return 1.0
        seed = self._method.seed
        return float(pvalues(statistics, self._null, 1, n_permutations, seed, margin)[0])

    def _of_levels(self, strata: Ints) -> list[Statistic]:
        adjusted = self._adjusted
        sides = [_terms_of(adjusted.x), _terms_of(adjusted.y)]
        return self._covariances(sides, Residualizer(strata, adjusted.known))

    def _covariances(
        self, sides: list[tuple[Floats, Floats]], fit: Residualizer
    ) -> list[Statistic]:
        (x_linear, x_all), (y_linear, y_all) = (map(fit.whitened, side) for side in sides)
        pairs = {"trend": (x_linear, y_linear), "curves": (x_all, y_all)}
        if len(x_linear) and len(self._adjusted.z):  # an effect may change its sign with Z
            basis = expand(self._adjusted.z, 2)
            modulators = basis.terms[np.argsort(basis.degrees, kind="stable")[:_MOST_MODULATORS]]
            pairs["modulated"] = fit.whitened(products(x_linear[-2:], modulators)), y_linear
        # The robust variance would cost rare events most of their power.
        shares_left = None if self._adjusted.has_rare_events else self._adjusted.shares_left
        return [
            Covariances(name, x, np.zeros(len(x), dtype=np.intp), y, fit, shares_left)
            for name, (x, y) in pairs.items()
            if len(x) and len(y)
        ]

    def _neighbours(self, x: Columns, y: Columns) -> list[Statistic]:
        if len(x) + len(y) > 2:
            return []

        def scores(permutations: Ints, _: Ints) -> Floats:
            return against_one(reordered(y, permutations), x, self._method)[:, None]

        return [Neighbours(scores, self._method.k, np.array([x.n_rows]))]


class IndependentRows(SamplingDesign):
    """Rows change places freely, or within strata of the condition."""

    def statistics(self) -> list[Statistic]:
        adjusted = self._adjusted
        if adjusted.is_wide and not adjusted.are_residuals:
            return self._of_levels(self._strata)  # neighbours would see what the strata miss of Z
        return self._of_levels(self._strata) + self._neighbours(*adjusted.lean_residuals)


class Groups(SamplingDesign):
    """Whole groups change places. With few groups, rows do so within their group."""

    def statistics(self) -> list[Statistic]:
        return self._between_and_within() + self._neighbours_of_residuals()

    def _between_and_within(self) -> list[Statistic]:
        found = self._of_levels(self._strata)
        # The groups' effects are noise, so compare within groups too. But a short group's mean
        # would mix the past with the future (Nickell, 1981).
        if isinstance(self._null, WholeGroups) and not self._sampling.is_lagged:
            found += self._of_levels(number_cells(self._null.sets[None], self._strata))
        return found

    def _neighbours_of_residuals(self) -> list[Statistic]:
        """This null does not keep Z, so neighbours may look only if Z was taken out of both."""
        adjusted = self._adjusted
        if len(adjusted.z) and not adjusted.are_residuals:
            return []
        return self._neighbours(adjusted.x, adjusted.y)


class Series(Groups):
    """A series is shifted in a circle. Many series change places as groups do."""

    def statistics(self) -> list[Statistic]:
        adjusted = self._adjusted
        slowest = min(map(self._autocorrelation, adjusted.originals))
        is_circular = not isinstance(self._null, WholeGroups)
        if is_circular and adjusted.n_rows * (1 - slowest) < _WANDERING:
            return self._of_changes(adjusted.originals)
        of_changes = self._of_changes([adjusted.x, adjusted.y])
        return self._between_and_within() + of_changes + self._neighbours_of_residuals()

    def _neighbours(self, x: Columns, y: Columns) -> list[Statistic]:
        """Given one series, as a target's last value, neighbours also look within its values.

        That shows an effect whose shape turns with it, as between two coupled phases.
        """
        z = self._adjusted.z
        if len(z) != 1 or len(x) + len(y) > 2:
            return super()._neighbours(x, y)
        method = replace(self._method, k=self._method.k + MORE_NEIGHBOURS)

        def scores(permutations: Ints, _: Ints) -> Floats:
            return conditional_scores(reordered(x, permutations), z, y, method)[:, None]

        return [Neighbours(scores, method.k, np.array([x.n_rows]))]

    def _autocorrelation(self, block: Columns) -> float:
        series, groups = tracks(block[0]), self._sampling.groups
        return lag_one(series if groups is None else series[:, np.argsort(groups, kind="stable")])

    def _of_changes(self, sides: list[Columns]) -> list[Statistic]:
        """Compare what is new in each row (prewhitening: Box and Jenkins, 1970)."""
        autocorrelation = float(np.mean(list(map(self._autocorrelation, sides))))

        def changes(terms: Floats) -> Floats:
            return prewhitened(terms, autocorrelation, self._sampling.groups)

        fit = Residualizer(self._strata, changes(self._adjusted.known))

        def terms_of_changes(block: Columns) -> tuple[Floats, Floats]:
            linear, everything = map(changes, _terms_of(block))
            if any(has_point_mass(block[j]) for j in range(len(block))):
                return linear, everything
            return _terms_of(as_columns(fit.left_of(linear).round(12)))

        return self._covariances(list(map(terms_of_changes, sides)), fit)


def design_of(adjusted: Adjustment, sampling: Sampling, method: Method) -> SamplingDesign:
    if sampling.is_ordered:
        return Series(adjusted, sampling, method)
    return (IndependentRows if sampling.groups is None else Groups)(adjusted, sampling, method)


def _terms_of(block: Columns) -> tuple[Floats, Floats]:
    """Return the linear terms, and all terms. A block also has the products of its linear ones."""
    basis = expand(block)
    terms, linear = [basis.terms], basis.linear
    if len(block) > 1 and len(linear) <= _MOST_FACTORS:
        first, second = np.triu_indices(len(linear), 1)
        terms.append(linear[first] * linear[second])
    most = max(block.n_rows // ROWS_TO_A_TERM, 1)
    return leading(linear, most), leading(np.concatenate(terms), most)
