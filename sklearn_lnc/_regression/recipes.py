"""How terms are computed from a table, so that a model can compute them again for new rows.

Each ``fit`` returns ``Terms``: the recipe, with its values on the fitted rows.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from .. import _kernels
from .._typing import Floats, Ints
from .basis import Scaling

_POWERS = np.array([1 / 5, 1 / 3, 1 / 2, 3 / 4, 3 / 2])  # together they follow any root's cusp at 0


class BasisFunctions(Protocol):
    def take(self, functions: Ints) -> Floats:
        """Return some basis functions, with shape (len(functions), n_rows)."""


class Rows(BasisFunctions, Protocol):
    """The rows that a recipe is evaluated on."""

    @property
    def values(self) -> Floats:
        """The columns as they are, with shape (n_columns, n_rows)."""


class Recipe(Protocol):
    @property
    def functions(self) -> Ints:
        """The indices of the basis functions that it needs."""

    def evaluate(self, rows: Rows) -> Floats:
        """Return its terms, with shape (n_terms, n_rows)."""


class Terms(NamedTuple):
    """Terms on the fitted rows, and the recipes that give them one after another."""

    values: Floats  # shape (n_terms, n_rows)
    recipes: tuple[Recipe, ...]

    @classmethod
    def join(cls, parts: Sequence["Terms"], n_rows: int) -> "Terms":
        parts = [part for part in parts if len(part.values)]
        values = np.concatenate([np.zeros((0, n_rows)), *(part.values for part in parts)])
        return cls(values, tuple(recipe for part in parts for recipe in part.recipes))

    def first(self, n_terms: int) -> "Terms":
        if n_terms >= len(self.values):
            return self
        return Terms(self.values[:n_terms], (FirstTerms(self.recipes, n_terms),))


def evaluate_all(recipes: Sequence[Recipe], rows: Rows) -> Floats:
    no_terms = np.zeros((0, rows.values.shape[1]))
    return np.concatenate([no_terms, *(recipe.evaluate(rows) for recipe in recipes)])


def combined(weights: Floats, terms: Floats) -> Floats:
    """Return ``weights @ terms``, rounded alike however many rows there are, which BLAS is not."""
    return np.einsum("...i,ij->...j", weights, np.ascontiguousarray(terms))


def functions_in(recipes: Sequence[Recipe]) -> Ints:
    return np.concatenate([np.zeros(0, dtype=int), *(recipe.functions for recipe in recipes)])


class Functions(NamedTuple):
    """Some basis functions as they are."""

    functions: Ints

    @classmethod
    def fit(cls, basis: BasisFunctions, functions: Ints) -> Terms:
        return Terms(basis.take(functions), (cls(functions),))

    def evaluate(self, rows: Rows) -> Floats:
        return rows.take(self.functions)


class Products(NamedTuple):
    """Standardised products of basis functions. A square has the same factor twice."""

    factors: Ints  # shape (n_terms, n_factors)
    scaling: Scaling

    @classmethod
    def fit(cls, basis: BasisFunctions, factors: Ints) -> Terms:
        scaling, values = Scaling.fit(_multiplied(basis, factors))
        return Terms(values, (cls(factors, scaling),))

    @property
    def functions(self) -> Ints:
        return self.factors.ravel()

    def evaluate(self, rows: Rows) -> Floats:
        return self.scaling.apply(_multiplied(rows, self.factors))


def _multiplied(basis: BasisFunctions, factors: Ints) -> Floats:
    product = basis.take(factors[:, 0])
    for functions in factors.T[1:]:
        product = product * basis.take(functions)
    return product


class Splines(NamedTuple):
    """Standardised cubic B-splines of one variable, which are constant beyond its fitted range."""

    unit: float  # of the knots, so that no difference overflows
    knots: Floats
    scaling: Scaling

    @classmethod
    def fit(cls, values: Floats, n_knots: int) -> tuple["Splines", Floats]:
        """Place the knots as normal quantiles lie, so that they reach into the tails."""
        ordered = np.sort(values)
        unit = float(max(-ordered[0], ordered[-1])) or 1.0
        knots = np.unique(ordered[_ranks_of_knots(len(values), n_knots)] / unit)
        terms = _b_splines(values / unit, knots)
        return cls(unit, knots, Scaling.fit_in_place(terms)), terms

    def at(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.scaling.apply(_b_splines(values / self.unit, self.knots))


@lru_cache
def _ranks_of_knots(n_rows: int, n_knots: int) -> Ints:
    """Return the ranks of the inner knots, between those of the least and the greatest value."""
    reach = -ndtri(max(0.5 / n_knots**1.5, min(5 / n_rows, 0.25)))
    inner = ndtr(np.linspace(-reach, reach, n_knots)) * (n_rows - 1)
    return np.r_[0, inner.astype(int), n_rows - 1]


def _b_splines(values: Floats, knots: Floats) -> Floats:
    if len(knots) == 1:
        return np.zeros((1, len(values)))
    return _kernels.cubic_splines(values, knots)


def splines(values: Floats, n_knots: int) -> Floats:
    """Return the splines of a variable of shape (n_rows,), where no new rows will follow."""
    return Splines.fit(values, n_knots)[1]


class Curve(NamedTuple):
    """Splines of one basis function."""

    functions: Ints  # that one
    splines: Splines

    @classmethod
    def fit(cls, basis: BasisFunctions, function: int, n_knots: int) -> Terms:
        functions = np.array([function])
        fitted, values = Splines.fit(basis.take(functions)[0], n_knots)
        return Terms(values, (cls(functions, fitted),))

    def evaluate(self, rows: Rows) -> Floats:
        return self.splines.at(rows.take(self.functions)[0])


class RawValues(NamedTuple):
    """Numeric columns, standardised but neither rounded nor ranked, however long their tails."""

    columns: Ints
    scaling: Scaling

    @classmethod
    def fit(cls, rows: Rows, columns: Ints) -> Terms:
        scaling, values = Scaling.fit(rows.values[columns])
        return Terms(values, (cls(columns, scaling),))

    @property
    def functions(self) -> Ints:
        return np.zeros(0, dtype=int)

    def evaluate(self, rows: Rows) -> Floats:
        return self.scaling.apply(rows.values[self.columns])


class FineCurve(NamedTuple):
    """Splines and roots of a column's own values, for relationships with very little noise."""

    column: int
    splines: Splines
    root_scaling: Scaling

    @classmethod
    def fit(cls, values: Floats, column: int, n_knots: int) -> Terms:
        """``values`` are those of the column, with shape (n_rows,)."""
        fitted, spline_terms = Splines.fit(values, n_knots)
        root_scaling, root_terms = Scaling.fit(_roots(values, fitted))
        recipe = cls(column, fitted, root_scaling)
        return Terms(np.concatenate([spline_terms, root_terms]), (recipe,))

    @property
    def functions(self) -> Ints:
        return np.zeros(0, dtype=int)

    def evaluate(self, rows: Rows) -> Floats:
        values = rows.values[self.column]
        roots = self.root_scaling.apply(_roots(values, self.splines))
        return np.concatenate([self.splines.at(values), roots])


def _roots(values: Floats, fitted: Splines) -> Floats:
    inside = np.clip(values, *(fitted.unit * fitted.knots[[0, -1]])) / fitted.unit
    return np.sign(inside) * np.abs(inside) ** _POWERS[:, None]


class FirstTerms(NamedTuple):
    """The first few terms of other recipes, where a model had no room for all."""

    recipes: tuple[Recipe, ...]
    n_terms: int

    @property
    def functions(self) -> Ints:
        return functions_in(self.recipes)

    def evaluate(self, rows: Rows) -> Floats:
        return evaluate_all(self.recipes, rows)[: self.n_terms]
