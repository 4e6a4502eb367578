"""A condition, and what it explains of a target and of a feature. No fit is made until needed."""

import numpy as np

from ..._columns.hashing import hash_columns
from ..._columns.prepared import Columns
from ..._regression.basis import as_columns, leading
from ..._regression.crossfit import MIN_ROWS, CrossFit
from ..._regression.predictors import Predictors
from ..._threads import cached
from ..._typing import Floats
from ..blocks.joint import joint_estimate
from ..blocks.neighbours import NeighbourEstimator
from ..blocks.sample import FEW
from ..estimate import Estimate
from .small_groups import small_groups

_CLASS_DIRECTIONS = 2  # of a label's predicted shares, that neighbours can afford
_ALL_TRAINED = 2500  # rows
_ROWS_TO_A_SLOPE = 200  # with so many, a plane in all of Z adds 0.5% to the residual's variance
_POINT_MASS = 0.1  # the share of rows on one value, past which a residual would betray the fit


def has_point_mass(column: Columns) -> bool:
    return bool(column.discrete[0] or column.level_counts(0).max() > _POINT_MASS * column.n_rows)


def model_of(column: Columns, predictors: Predictors, is_quick: bool) -> CrossFit:
    """Model one column by the condition. Of a long table, only some rows are fitted.

    What a fit to m rows misses has a squared correlation of about 1 / m. That is far below the
    error of an estimate, but moves a test on n rows by sqrt(n) / m standard errors. So m grows with
    the root of n, which keeps that bias where it is on ``_ALL_TRAINED`` rows.
    """
    # A rare event is as hard to model as a short table.
    n_telling = min(2 * (column.n_rows - column.level_counts(0).max()), column.n_rows)
    share = np.sqrt(_ALL_TRAINED / max(n_telling, 1))
    n_trained = max(int(share * column.n_rows), _ROWS_TO_A_SLOPE * len(predictors.linear))
    return CrossFit(predictors, column, is_quick, n_trained)


def scaled_residual(column: Columns, model: CrossFit, errors: Floats) -> Columns:
    """Return a model's errors in units of their predicted scale, with shape (1, n_rows).

    The error of a rounded value betrays the prediction, since the two sum to a round number. So a
    tied value is first moved to a random place in its cell, which keeps all information.
    """
    levels, counts = column.levels[0], column.level_counts(0)
    by_level = np.zeros(len(counts))
    by_level[levels] = model.target.terms[0]
    gaps = np.abs(np.diff(by_level))
    widths = np.minimum(np.r_[gaps[:1], gaps], np.r_[gaps, gaps[-1:]]) * (counts > 1)
    rng = np.random.default_rng(hash_columns(column.levels))  # each column has its own noise
    moved = errors + widths[levels] * rng.uniform(-0.5, 0.5, len(levels))
    return as_columns(moved if model.log_scale is None else moved / np.exp(model.log_scale))


class Side:
    """A block, and what the condition explains of it."""

    def __init__(self, columns: Columns, predictors: Predictors | None) -> None:
        self.columns, self._predictors = columns, predictors

    @cached
    def models(self) -> list[CrossFit]:
        """One for each column, or none if the condition is not modelled."""
        if self._predictors is None:
            return []
        columns = [self.columns[j] for j in range(len(self.columns))]
        return [model_of(each, self._predictors, len(columns) > FEW) for each in columns]

    @cached
    def residuals(self) -> Columns:
        """Errors in units of their predicted scale. A column with a point mass stays as it is."""
        found = [self.columns[j] for j in range(len(self.columns))]
        for j, model in enumerate(self.models):
            if model.is_informative and not has_point_mass(found[j]):
                found[j] = scaled_residual(found[j], model, model.residual)
        return Columns.join(found)

    @cached
    def predictions(self) -> Floats:
        """All that the condition seems to tell of the block, with shape (n_predictions, n_rows)."""
        found: list[Floats] = [np.zeros((0, self.columns.n_rows))]
        for j, model in enumerate(self.models):
            if model.is_informative:
                found.append(leading(model.mean, _CLASS_DIRECTIONS))
            keeps_its_scale = has_point_mass(self.columns[j]) or not model.is_informative
            if keeps_its_scale and model.log_scale is not None:
                found.append(model.log_scale)
        return np.concatenate(found)


class Condition:
    """A target and a condition in ``fitting_order``, with the work that all features share.

    Attributes
    ----------
    groups : ndarray of shape (n_rows,) or None
        The combinations of those labels in Z whose groups are too small for neighbours.
    predictors : Predictors or None
        The other columns of Z, if there are any, and enough rows to model them.
    """

    def __init__(self, y: Columns, z: Columns, estimator: NeighbourEstimator) -> None:
        self.z, self.estimator = z, estimator
        self.groups, rest = small_groups(z)
        self.predictors = Predictors(rest) if len(rest) and y.n_rows >= MIN_ROWS else None
        self.y = self.side(y)

    def side(self, columns: Columns) -> Side:
        return Side(columns, self.predictors)

    @cached
    def information_on_target(self) -> Estimate:
        return joint_estimate(self.z, self.y.columns, self.estimator)
