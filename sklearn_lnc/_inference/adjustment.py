"""One feature and the target, with the condition taken out of both."""

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._estimates.condition import Side, has_point_mass
from .._estimates.given import Given
from .._estimates.small_groups import small_groups, typical_size
from .._formulas.search import Search
from .._input.sampling import Sampling
from .._regression.basis import as_columns, expand, leading, normal_scores, standardised
from .._regression.model import Target
from .._regression.predictors import Predictors
from .._typing import Floats, Ints
from .nuisance import ROWS_TO_A_TERM, STRATUM, shared_terms
from .nulls import FEW_GROUPS
from .statistics import Projection

TOO_FEW_ROWS = (
    "There are too few rows to take curves and products of the columns of Z out, so the p-value "
    "may be too small. Supply more rows, or fewer columns of Z."
)
NOT_ADJUSTED = (
    "Z drives both sides in a way that no model here follows, so the p-value may be too small. "
    "Supply more rows, or add the missing function of Z as a column of Z."
)
WIDE_STRATUM = 25  # rows; between residuals, such strata need only follow the scale
_MOST_LEVERAGE = 0.9  # a row that the fit passes through has no noise left to put back
_ROWS_TO_A_CONFOUNDER = 16  # with fewer, the squares and products of five do not fit
_N_NEIGHBOURS, _MOST_CHECKED_ROWS, _NEAR_DIMENSIONS = 6, 20_000, 8
# The misfit that neighbours show, in standard errors: from where it is allowed for, by what factor,
# and from where it is too large for that.
_SOME_MISFIT, _BIAS_TO_MISFIT, _PLAIN_MISFIT = 0.5, 0.7, 3


class Adjustment:
    """All arrays have the complete rows, in the order of the table.

    Attributes
    ----------
    originals : list of Columns
        The feature, or the block of them, and the target.
    x, y : Columns
        The same as residuals. A column with a point mass stays as it is.
    is_modelled, are_residuals : bool
        Whether Z has numbers, which a regression takes out; and if so, whether of every column.
    has_rare_events : bool
        Whether most rows of some column share one value.
    cells : ndarray of shape (n_rows,)
        The combinations of labels, within which alone rows are compared.
    known : ndarray of shape (n_terms, n_rows)
        The functions of Z that are projected out of every statistic.
    coordinates : ndarray of shape (n_coordinates, n_rows)
        Rows that are close in these may change places, in strata of ``stratum`` rows.
    margin : float
        The standard errors that what both models miss may add to a statistic.
    warning : str
    """

    def __init__(self, x: Side, given: Given, sampling: Sampling) -> None:
        self.z, self.n_rows = given.z, sampling.n_rows
        self._sides, self._back = (x, given.condition.y), np.argsort(given.order)
        self.originals = [side.columns.take_rows(self._back) for side in self._sides]
        self.x, self.y = self.originals
        self.cells = _cells(self.z, sampling.groups)
        self.known: Floats = np.zeros((0, self.n_rows))
        self.coordinates: Floats = self.known
        self.stratum, self.margin, self.warning = STRATUM, 0.0, ""
        self.are_residuals = False
        self.has_rare_events = any(map(_has_rare_events, self.originals))
        self.is_modelled = self.z.n_numeric > 0
        if self.is_modelled:
            # On few rows the estimate fits no models, but the test still needs its regression.
            predictors = given.condition.predictors
            self._take_out(predictors or Predictors(small_groups(given.condition.z)[1]), sampling)

    @property
    def lean_residuals(self) -> tuple[Columns, Columns]:
        """Those of the estimate's own models, which have fewer terms and so blur less."""
        if not self._sides[1].models:
            return self.x, self.y
        x, y = (side.residuals.take_rows(self._back) for side in self._sides)
        return x, y

    def _take_out(self, predictors: Predictors, sampling: Sampling) -> None:
        """Replace each side without a point mass by its residual over the predicted scale."""
        models = [model for side in self._sides for model in side.models]
        log_scales = [model.log_scale[0] for model in models if model.log_scale is not None]
        both = Columns.join([side.columns for side in self._sides])
        are_smooth = not any(has_point_mass(both[j]) for j in range(len(both)))
        self.are_residuals, weights = are_smooth, np.ones(self.n_rows)
        if are_smooth and log_scales and not sampling.is_ordered:
            weights = np.exp(-np.sum(log_scales, axis=0) / len(models))
        sides = np.concatenate([Target.of(both[j]).terms[:1] for j in range(len(both))])
        self.known = shared_terms(sides, models, predictors, weights)[:, self._back]

        fit, weights = Projection(self.cells, self.known), weights[self._back]
        self.x, self.y = (_residuals(each, fit, weights) for each in self.originals)
        self.coordinates = expand(self.z[~self.z.discrete], 1).terms
        self._check(fit, weights)

        if are_smooth and len(self.known) < self.n_rows / (2 * ROWS_TO_A_TERM):
            self.stratum = 2 * STRATUM  # no fine curve has shown, which the least strata are for
        if len(self.coordinates) > 2 and models:
            # Z is too wide for strata, so they are formed in the predictions.
            predictions = [*(model.mean[0] for model in models), *log_scales]
            self.coordinates = np.array(predictions)[:, self._back]
            self.stratum = WIDE_STRATUM if are_smooth else STRATUM

    def _check(self, fit: Projection, weights: Floats) -> None:
        """Look for a function of Z that both fits have missed.

        It would make x's residual on one row go with y's on the rows that are near it in Z, which a
        true effect of x does not.
        """
        first = [expand(each[0], 1).terms[:1] for each in self.originals]
        residuals = fit.left_of(np.concatenate(first) * weights)
        # Ranks tame long tails. But within a point mass they would only rank the fit.
        residuals = normal_scores(residuals) if self.are_residuals else standardised(residuals)
        deviate = _shared_misfit(residuals, _nearest_rows(self.coordinates), fit)
        self.margin = _BIAS_TO_MISFIT * max(deviate - _SOME_MISFIT, 0)
        if deviate > _PLAIN_MISFIT:
            self.warning = NOT_ADJUSTED
        if self.n_rows < _ROWS_TO_A_CONFOUNDER * self.z.n_numeric:
            self.warning = TOO_FEW_ROWS


def _has_rare_events(block: Columns) -> bool:
    return any(block.level_counts(j).max() > block.n_rows / 2 for j in range(len(block)))


def _cells(z: Columns, groups: Ints | None) -> Ints:
    cells = number_cells(z.levels[z.discrete])
    if not z.discrete.all() and typical_size(cells) < STRATUM:
        # The means of so many combinations would take too much, so a model takes their place.
        small = small_groups(z)[0]
        cells = np.zeros_like(cells) if small is None else small
    if groups is not None and groups.max() + 1 < FEW_GROUPS:
        cells = number_cells(groups[None], cells)
    return cells


def _residuals(block: Columns, fit: Projection, weights: Floats) -> Columns:
    """Each is divided by sqrt(1 - leverage), which puts back what the fit took of its own noise."""
    share_left = np.sqrt(1 - np.minimum(np.sum(fit.design**2, axis=0), _MOST_LEVERAGE))
    found = [block[j] for j in range(len(block))]
    for j, column in enumerate(found):
        if not has_point_mass(column):
            residual = fit.left_of(expand(column, 1).terms * weights) / share_left
            found[j] = as_columns(residual.round(12))
    return Columns.join(found)


def _nearest_rows(coordinates: Floats) -> Ints:
    """Return the neighbours of the first rows among those, with shape (n_checked, n_neighbours)."""
    n_rows = min(coordinates.shape[1], _MOST_CHECKED_ROWS)
    search = Search(leading(coordinates[:, :n_rows], _NEAR_DIMENSIONS), n_rows)
    nearest = search.summarise(min(_N_NEIGHBOURS, n_rows - 1), lambda _, __, rows: rows)
    return nearest.astype(np.intp).reshape(n_rows, -1)


def _shared_misfit(residuals: Floats, nearest: Ints, fit: Projection) -> float:
    """Return the standard errors by which the two residuals go together between neighbours.

    The sign is positive if they do so in the same direction as on the rows themselves.
    """
    n_rows, k = nearest.shape
    x, y = residuals[:, :n_rows]
    products = x[:, None] * y[nearest] + y[:, None] * x[nearest]
    # A fit makes the residuals of neighbours differ, by what it took of each one's own noise.
    design = fit.design[:, :n_rows]
    leverages = np.array([np.einsum("ij,ij->j", design, design[:, each]) for each in nearest.T])
    own, share_left = np.mean(x * y), max(1 - len(design) / residuals.shape[1], 0.1)
    excess = products.mean() / 2 + own * leverages.mean() / share_left
    n_distinct = 1.2 * n_rows * k  # products; there are twice n k, but most neighbours are mutual
    return float(np.sign(own) * excess * np.sqrt(n_distinct))
