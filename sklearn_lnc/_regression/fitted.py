"""What a fit keeps, and its predictions for new rows.

New rows are an array of shape (n_columns, n_rows). A numeric column has its values. A label has the
level that it had among the fitted rows, or NaN if it is new.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._columns.prepared import Columns
from .._typing import Floats, Ints
from .basis import Basis
from .recipes import Recipe, Rows, combined, evaluate_all, functions_in

_ROUNDING = 1e-6  # of a standardised function; basis functions are held in single precision


class Lookup(NamedTuple):
    """One basis function, as a table over the values of its column."""

    column: int
    is_label: bool
    knots: Floats  # the sorted values of a number; of a straight line, only the two outer ones
    table: Floats  # the function on those, or on each level of a label

    @classmethod
    def of(cls, columns: Columns, column: int, term: Floats, degree: int) -> "Lookup":
        """``term`` has the function on the fitted rows."""
        levels = columns.levels[column]
        knots, table = np.empty((2, levels.max() + 1))
        knots[levels], table[levels] = columns.values[column], term
        if columns.discrete[column]:
            return cls(column, True, knots[:0], table)
        line = cls(column, False, knots[[0, -1]], table[[0, -1]])
        if degree == 0 and np.abs(line.at(knots) - table).max() < _ROUNDING:
            return line
        return cls(column, False, knots, table)

    def at(self, values: Floats) -> Floats:
        """A new label gets the mean, 0. A straight line goes on beyond the fitted range."""
        if self.is_label:
            is_known = ~np.isnan(values)
            return self.table[np.where(is_known, values, 0).astype(int)] * is_known
        unit = np.abs(self.knots[[0, -1]]).max()  # so that no difference overflows
        with np.errstate(over="ignore"):
            knots, values = self.knots / unit, np.clip(values / unit, -1e20, 1e20)
        if len(knots) > 2:
            return np.interp(values, knots, self.table)
        slope = (self.table[1] - self.table[0]) / (knots[1] - knots[0])
        return self.table[0] + slope * (values - knots[0])


def coded_as_fitted(levels: Ints, fitted_levels: Ints) -> Floats:
    """Give each row's label the level that it had among the fitted rows, or NaN if it is new.

    ``levels`` number the labels of all rows, the fitted ones first. ``fitted_levels`` number those
    of the fitted rows alone.
    """
    by_level = np.full(levels.max() + 1, np.nan)
    by_level[levels[: len(fitted_levels)]] = fitted_levels
    return by_level[levels]


class NewRows:
    """Rows that were not fitted, with the basis functions that a model needs of them."""

    def __init__(self, values: Floats, lookups: dict[int, Lookup]) -> None:
        self.values, self._lookups = values, lookups

    def take(self, functions: Ints) -> Floats:
        found = np.empty((len(functions), self.values.shape[1]))
        for row, function in zip(found, functions.tolist()):
            lookup = self._lookups[function]
            row[:] = lookup.at(self.values[lookup.column])
        return found


def lookups_of(columns: Columns, basis: Basis, functions: Sequence[int]) -> dict[int, Lookup]:
    """Tabulate basis functions, and file them under the numbers in ``functions``."""
    return {
        number: Lookup.of(columns, int(column), term, degree)
        for number, term, column, degree in zip(functions, *basis)
    }


class Stage(Protocol):
    @property
    def functions(self) -> Ints:
        """The indices of the basis functions that it needs."""

    def predict(self, rows: Rows) -> Floats:
        """Return predictions with shape (n_targets, n_rows)."""


class Linear(NamedTuple):
    """A weighted sum of terms."""

    recipes: tuple[Recipe, ...]
    coefficients: Floats  # shape (n_targets, 1 + n_terms), the intercept first

    @property
    def functions(self) -> Ints:
        return functions_in(self.recipes)

    def predict(self, rows: Rows) -> Floats:
        intercepts, slopes = self.coefficients[:, :1], self.coefficients[:, 1:]
        return intercepts + combined(slopes, evaluate_all(self.recipes, rows))


class FittedModel(NamedTuple):
    """A sum of stages. Each stage is the mean of its fits to the folds."""

    lookups: dict[int, Lookup]
    stages: tuple[Stage, ...]
    loadings: tuple[Floats, ...]  # of each stage, with shape (n_outputs, n_targets)

    def predict(self, values: Floats) -> Floats:
        """Return predictions for new rows, with shape (n_outputs, n_rows)."""
        rows = NewRows(values, self.lookups)
        predictions = [stage.predict(rows) for stage in self.stages]
        return np.sum(list(map(combined, self.loadings, predictions)), axis=0)

    def projected(self, directions: Floats) -> "FittedModel":
        """Return the model that predicts ``directions @`` these outputs."""
        return self._replace(loadings=tuple(directions @ each for each in self.loadings))
