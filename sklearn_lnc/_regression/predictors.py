"""A block of columns, prepared once for regressions of any number of targets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._formulas.search import Search
from .._typing import Floats, Ints
from .basis import Basis, leading
from .candidates import Candidates
from .fitted import FittedModel, Stage, coded_as_fitted, lookups_of
from .recipes import Products, Rows, Terms

_NEAR_ROWS = 3000  # they tell a correlation of neighbours to within 0.03
_NEAR_DIMENSIONS = 8  # in more, the search is slow, and the nearest row is not near


def nearest_rows(coordinates: Floats, k: int) -> Ints:
    """Return the k nearest other rows of each, with shape (n_rows, k)."""
    n_rows = coordinates.shape[1]
    search = Search(leading(coordinates, _NEAR_DIMENSIONS), n_rows)
    return search.summarise(k, lambda _, __, rows: rows).astype(np.intp).reshape(n_rows, k)


class _RecodedRows(NamedTuple):
    candidates: Candidates
    values: Floats

    def take(self, functions: Ints) -> Floats:
        return self.candidates.take(functions)


class Predictors:
    """The columns must be in ``fitting_order``, because folds take every fifth row."""

    def __init__(self, columns: Columns, candidates: Candidates | None = None) -> None:
        self.columns = columns
        self.candidates = Candidates.of_columns(columns) if candidates is None else candidates
        self.all_columns = list(range(len(columns)))
        self.numeric_columns: list[int] = np.flatnonzero(~columns.discrete).tolist()
        self.linear = self.linear_terms(self.all_columns).values
        self._neighbours: dict[tuple[int, ...], Ints] = {}

    def first_rows(self, n_rows: int) -> "Predictors":
        """Return the same basis functions on the first rows, so that a model carries over."""
        rows = np.arange(n_rows)
        return Predictors(self.columns.take_rows(rows), self.candidates.take_rows(rows))

    def coded_like(self, first_rows: "Predictors") -> Rows:
        """Return all the rows as a model of the first ones takes them; see fitted.py."""
        values = self.values.copy()
        for j in np.flatnonzero(self.columns.discrete):
            values[j] = coded_as_fitted(self.columns.levels[j], first_rows.columns.levels[j])
        return _RecodedRows(self.candidates, values)

    @property
    def values(self) -> Floats:
        return self.columns.values

    def take(self, functions: Ints) -> Floats:
        return self.candidates.take(functions)

    def linear_terms(self, which: Sequence[int]) -> Terms:
        return self.candidates.terms(which, 0)

    def squared_terms(self, which: Sequence[int]) -> Terms:
        numeric = [j for j in which if not self.columns.discrete[j]]
        functions = self.candidates.functions_of(numeric, 0)
        return Products.fit(self, np.column_stack([functions, functions]))

    def model_of(self, stages: Sequence[Stage], loadings: Sequence[Floats]) -> FittedModel:
        """Bundle fitted stages with tables of the basis functions that they need."""
        used = np.unique(np.concatenate([stage.functions for stage in stages]))
        basis = Basis(self.take(used), self.candidates.columns[used], self.candidates.degrees[used])
        lookups = lookups_of(self.columns, basis, used.tolist())
        return FittedModel(lookups, tuple(stages), tuple(loadings))

    def neighbours(self, which: list[int]) -> Ints:
        """Return the nearest other row of each of the first rows, in some of the columns.

        An empty list stands for all: a model that picks no column may still fit its scale to all.
        """
        which = which or self.all_columns
        if (key := tuple(which)) not in self._neighbours:
            coordinates = self.linear_terms(which).values[:, :_NEAR_ROWS]
            self._neighbours[key] = nearest_rows(coordinates, 1)[:, 0]
        return self._neighbours[key]

    def misfit(self, errors: Floats, which: list[int]) -> float:
        """Return the correlation between the errors of neighbours in some of the columns.

        Near 0 the errors are noise. Near 1 they are a function of those columns that the model has
        missed. It is estimated from the errors' signs, so that outliers do not matter.
        """
        nearest = self.neighbours(which)
        signs = np.sign(errors[0] - np.median(errors[0]))
        agreement = np.mean(signs[: len(nearest)] * signs[nearest])
        return float(np.sin(np.pi / 2 * agreement))
