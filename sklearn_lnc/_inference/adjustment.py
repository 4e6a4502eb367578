"""One feature and the target, with the condition taken out of both."""

from typing import TypeGuard

import numpy as np
from scipy.special import ndtri

from .._columns.prepared import Columns, number_cells
from .._estimates.conditions.condition import Side, has_point_mass
from .._estimates.conditions.given import Given
from .._estimates.conditions.small_groups import small_groups, typical_size
from .._input.sampling import Sampling
from .._regression.basis import as_columns, expand, normal_scores, standardised
from .._regression.design import ROWS_TO_A_TERM, Design
from .._regression.model import Target
from .._regression.predictors import Predictors
from .._regression.residualizer import Residualizer
from .._typing import Floats, Ints
from .misfit import PLAIN_MISFIT, NeighbourCheck, bias_of, unseen_bias
from .nulls import FEW_GROUPS

TOO_FEW_ROWS = (
    "There are too few rows to take curves and products of the columns of Z out, so the p-value "
    "may be too small. Supply more rows, or more groups if Z describes those, or fewer columns."
)
NOT_ADJUSTED = (
    "Z drives both sides in a way that no model here follows, so the p-value may be too small, or "
    "hide an effect. Supply more rows, or add the missing function of Z as a column of Z."
)
NOT_CLEAR = (
    "Several columns of Z drive both sides through curves or products, and what the models miss of "
    "those could explain a p-value of this size. Supply more rows, or fewer columns of Z."
)
_SMALL = 0.1  # a larger p-value claims nothing, so it does no harm if it is too small
_PLAIN_CORRELATION = 3  # standard errors
_MOST_STRATIFIED = 2  # numeric columns; in more, a stratum of a few rows is no longer narrow
STRATUM = 5  # rows at least; they leave four fifths of the information, and 120 orders
_WIDE_STRATUM = 25  # rows; between residuals, such strata need only follow the scale
_ROWS_TO_A_CONFOUNDER = 16  # with fewer, the squares and products of five do not fit
_MOST_LEVERAGE = 0.9  # a row that the fit passes through has no noise left to put back


class Adjustment:
    """All arrays have the complete rows, in the order of the table.

    Attributes
    ----------
    originals : list of Columns
        The feature, or the block of them, and the target.
    x, y : Columns
        The same as residuals. A column with a point mass stays as it is.
    lean_residuals : tuple of Columns
        Those of the estimate's own models, which have fewer terms and so blur fine structure less.
        If those models miss some of Z, these are x and y.
    are_residuals : bool
        Whether Z has numbers, and a regression has taken them out of every column.
    is_wide : bool
        Whether Z has too many numbers for strata to follow it.
    has_rare_events : bool
        Whether most rows of some column share one value.
    cells : ndarray of shape (n_rows,)
        The combinations of labels, within which alone rows are compared.
    known : ndarray of shape (n_terms, n_rows)
        The functions of Z that are projected out of every statistic.
    shares_left : ndarray of shape (n_rows,) or None
        1 - leverage: the share of each row's own noise that those functions leave.
    coordinates : ndarray of shape (n_coordinates, n_rows)
        Rows that are close in these may change places, in strata of ``stratum`` rows.
    margin : float
        The standard errors that what both models miss may add to a statistic.
    """

    def __init__(self, x: Side, given: Given, sampling: Sampling) -> None:
        self.z, self.n_rows = given.z, sampling.n_rows
        self._sides = x, given.condition.y
        self._order, self._back = given.order, np.argsort(given.order)
        self.originals = [side.columns.take_rows(self._back) for side in self._sides]
        self.x, self.y = self.originals
        self.lean_residuals = self.x, self.y
        self.cells = _cells(self.z, sampling.groups)
        self.known: Floats = np.zeros((0, self.n_rows))
        self.shares_left: Floats | None = None
        self.coordinates: Floats = self.known
        self.stratum, self.margin = STRATUM, 0.0
        self._misfit = self._unseen_bias = 0.0
        self._are_correlated = False  # the residuals, before any margin
        self._n_units = self.n_rows  # the groups, if Z describes those
        self.are_residuals, self.is_wide = False, self.z.n_numeric > _MOST_STRATIFIED
        self.has_rare_events = any(map(_has_rare_events, self.originals))
        if self.z.n_numeric:
            # On few rows the estimate fits no models, but the test still needs its regression.
            predictors = given.condition.predictors
            self._take_out(predictors or Predictors(small_groups(given.condition.z)[1]), sampling)

    def warning(self, pvalue: float) -> str:
        """Return why a p-value may be false, or an empty string."""
        if pvalue <= _SMALL and self._n_units < _ROWS_TO_A_CONFOUNDER * self.z.n_numeric:
            return TOO_FEW_ROWS
        # The margin for a large misfit can make the p-value of a true effect large.
        if self._misfit > PLAIN_MISFIT and (pvalue <= _SMALL or self._are_correlated):
            return NOT_ADJUSTED
        # The standard errors that a bias must have added, if the true p-value is not small.
        needed_bias = ndtri(_SMALL) - ndtri(pvalue)
        return NOT_CLEAR if 0 <= needed_bias < self._unseen_bias else ""

    def _take_out(self, predictors: Predictors, sampling: Sampling) -> None:
        """Replace each side without a point mass by its residual over the predicted scale.

        The work is done with the rows in the order of the models.
        """
        models = [model for side in self._sides for model in side.models]
        log_scales = [model.log_scale[0] for model in models if model.log_scale is not None]
        both = Columns.join([side.columns for side in self._sides])
        self.are_residuals = not any(has_point_mass(both[j]) for j in range(len(both)))
        weights = np.ones(self.n_rows)
        if self.are_residuals and log_scales and not sampling.is_ordered:
            weights = np.exp(-np.sum(log_scales, axis=0) / len(models))
        targets = _one_term_each(both)
        groups = sampling.groups[self._order] if _has_many_groups(sampling.groups) else None
        if groups is not None:
            self._n_units = _count_units(predictors.columns, groups)
        design = Design(targets, predictors, models, weights, n_units=self._n_units)
        fit = Residualizer.fit(design, self.cells[self._order])

        leverages = np.einsum("ij,ij->j", fit.terms, fit.terms) / self.n_rows
        shares_left = 1 - np.minimum(leverages, _MOST_LEVERAGE)
        self.x, self.y = (
            _residuals(side.columns, fit, weights, shares_left).take_rows(self._back)
            for side in self._sides
        )
        coordinates = predictors.linear_terms(predictors.numeric_columns).values
        self._check(targets * weights, fit, NeighbourCheck(coordinates, fit.terms, groups))

        self.known, self.shares_left = fit.terms, shares_left[self._back]
        for term in self.known:  # one by one, since they may fill much of the memory
            term[:] = term.take(self._back)
        self._choose_strata(coordinates, [*(model.mean[0] for model in models), *log_scales])

    def _check(self, targets: Floats, fit: Residualizer, check: NeighbourCheck) -> None:
        """Look for what the fits have missed. ``targets`` has the columns of x, then those of y."""
        n_columns_of_x = len(self.x)

        def misfit_of(residuals: Floats) -> float:
            # Ranks tame long tails. But within a point mass they would only rank the fit.
            residuals = normal_scores(residuals) if self.are_residuals else standardised(residuals)
            return check.misfit(residuals[:n_columns_of_x], residuals[n_columns_of_x:])

        residuals = standardised(fit.left_of(targets))
        sums = residuals[:n_columns_of_x] @ residuals[n_columns_of_x:].T
        self._are_correlated = np.abs(sums).max() > _PLAIN_CORRELATION * np.sqrt(self.n_rows)
        self._misfit = misfit_of(residuals)
        self.margin = bias_of(self._misfit)
        x, y = targets[:n_columns_of_x], targets[n_columns_of_x:]
        self._unseen_bias = unseen_bias(x, y, fit, self.z.n_numeric)

        self.lean_residuals = self.x, self.y
        if self._sides[1].models and not self.is_wide:
            x_lean, y_lean = (side.residuals for side in self._sides)
            both = Columns.join([x_lean, y_lean])
            if not self.are_residuals or misfit_of(both.values) < PLAIN_MISFIT:
                self.lean_residuals = x_lean.take_rows(self._back), y_lean.take_rows(self._back)

    def _choose_strata(self, coordinates: Floats, predictions: list[Floats]) -> None:
        """Each stratum costs a row, so they are small only where they must follow a curve."""
        has_no_fine_curve = len(self.known) < self.n_rows / (2 * ROWS_TO_A_TERM)
        if self.are_residuals and has_no_fine_curve:
            self.stratum = 2 * STRATUM
        if self.is_wide and predictions:  # then the strata are formed in the predictions
            coordinates = np.array(predictions)
            self.stratum = _WIDE_STRATUM if self.are_residuals else STRATUM
        self.coordinates = coordinates[:, self._back]


def _one_term_each(block: Columns) -> Floats:
    """Return each column's linear term, or the first principal component of its indicators."""
    return np.concatenate([Target.of(block[j]).terms[:1] for j in range(len(block))])


def _count_units(z: Columns, groups: Ints) -> int:
    """Count the distinct rows of Z within the groups. More terms would fit a group's effect."""
    return int(number_cells(z.levels, groups).max()) + 1


def _has_many_groups(groups: Ints | None) -> TypeGuard[Ints]:
    return groups is not None and groups.max() + 1 >= FEW_GROUPS


def _has_rare_events(block: Columns) -> bool:
    return any(block.level_counts(j).max() > block.n_rows / 2 for j in range(len(block)))


def _cells(z: Columns, groups: Ints | None) -> Ints:
    cells = number_cells(z.levels[z.discrete])
    if not z.discrete.all() and typical_size(cells) < STRATUM:
        # The means of so many combinations would take too much, so a model takes their place.
        small = small_groups(z)[0]
        cells = np.zeros_like(cells) if small is None else small
    if groups is not None and not _has_many_groups(groups):
        cells = number_cells(groups[None], cells)
    return cells


def _residuals(block: Columns, fit: Residualizer, weights: Floats, shares_left: Floats) -> Columns:
    """Each is divided by sqrt(1 - leverage), which puts back what the fit took of its own noise."""
    found = [block[j] for j in range(len(block))]
    for j, column in enumerate(found):
        if not has_point_mass(column):
            residual = fit.left_of(expand(column, 1).terms * weights) / np.sqrt(shares_left)
            found[j] = as_columns(residual.round(12))
    return Columns.join(found)
