"""What is left of a column once least squares has taken a condition Z out of it.

Every column gets the same terms. So the errors of two fits go together only as far as the columns
themselves do, which is not so for two models that each chose their own terms. What both fits miss
passes for dependence. So a test of x and y given Z also takes terms that are significant for
neither of them.
"""

from typing import Self

import numpy as np
from scipy import sparse

from .._columns.autocorrelation import tracks
from .._columns.prepared import Columns, number_cells
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._threads import cached
from .._typing import Floats, Ints
from . import term_kinds
from .basis import as_columns, orthonormal, principal_axes, standardised
from .design import Design
from .predictors import Predictors

_SPANNED = 1e-9  # of a term's variance; if the cells leave less, that is rounding error


def group_means(values: Floats, groups: Ints) -> Floats:
    """Give each row the mean of its group. ``values`` has shape (n_columns, n_rows)."""
    sizes = np.maximum(np.bincount(groups), 1)
    means = [(np.bincount(groups, each) / sizes)[groups] for each in values]
    return np.reshape(means, values.shape)


class Residualizer:
    """Takes out the mean of each cell, and what some terms explain within the cells.

    ``fit`` and ``rough`` choose the terms from the table in term_kinds.py. The terms may fill much
    of the memory, so they are never copied. They are centred and made orthonormal through their
    inner products.

    Parameters
    ----------
    cells : ndarray of shape (n_rows,)
        Numbers from 0, of which none is skipped, such as the combinations of Z's labels.
    terms : ndarray of shape (n_terms, n_rows), optional
        Functions of Z, each with a variance of about 1.
    n_simple : int
        So many of the first terms are of the simple kinds, which fit their shape well. A test
        distrusts what the later ones take out, since they only approximate.
    """

    def __init__(self, cells: Ints, terms: Floats | None = None, n_simple: int = 0) -> None:
        self.cells, self.cell_sizes = cells, np.bincount(cells)
        self.terms = np.zeros((0, len(cells))) if terms is None else terms
        self.n_simple = n_simple

    @classmethod
    def fit(cls, design: Design, cells: Ints | None = None, is_rough: bool = False) -> Self:
        """Offer each kind of term to a design in turn. A rough fit gets only the cheap kinds.

        The design is used up, because its terms are rescaled in place.
        """
        n_rows, n_simple = design.fit.n_rows, 0
        for kind in term_kinds.TERM_KINDS:
            if kind.is_cheap or not is_rough:
                kind.add_to(design)
            if kind.is_simple:
                n_simple = design.fit.size
        terms = design.fit.directions
        terms *= np.sqrt(n_rows)  # in place, to save memory
        return cls(np.zeros(n_rows, dtype=np.intp) if cells is None else cells, terms, n_simple)

    @classmethod
    def rough(cls, z: Columns | None, y: Columns) -> Self:
        """Fit Z's labels, and lines and curves of its numbers. No Z leaves all as it is."""
        if z is None or not len(z):
            return cls(np.zeros(0, dtype=np.intp))
        cells = number_cells(z.levels[z.discrete])
        if not z.n_numeric:
            return cls(cells)
        design = Design(standardised(_one_series_each(y)), Predictors(z[~z.discrete]))
        return cls.fit(design, cells, is_rough=True)

    @property
    def is_empty(self) -> bool:
        return not len(self.cells)

    @property
    def n_terms(self) -> int:
        """The number of terms that neither the cells nor the other terms span."""
        return self._whitening.shape[1] if len(self.terms) else 0

    def residuals(self, columns: Columns) -> Columns:
        """Return what is left of each column's normal scores, or of its commonest label."""
        if self.is_empty:
            return columns
        # Rounded, so that equal residuals stay tied.
        left = self.left_of(_one_series_each(columns)).round(12)
        return as_columns(np.where(columns.levels >= 0, left, np.nan))

    def left_of(self, series: Floats) -> Floats:
        """Return the residuals of some series, with shape (n_series, n_rows)."""
        if self.is_empty:
            return series
        return self.centred(self.less_the_terms(series))

    def less_the_terms(self, series: Floats) -> Floats:
        """Take out what the terms explain within the cells, and leave each cell's own effect in."""
        if not self.n_terms:
            return series
        within = series @ self.terms.T - self.cell_sums(series) @ self._term_means.T
        slopes = within @ self._whitening @ self._whitening.T
        explained = slopes @ self.terms
        return np.subtract(series, explained, out=explained)

    def centred(self, series: Floats) -> Floats:
        """Take out the means of the cells alone."""
        means = self.cell_sums(series) / self.cell_sizes
        return series - (means if len(self.cell_sizes) == 1 else means.take(self.cells, axis=1))

    def whitened(self, series: Floats) -> Floats:
        """Return uncorrelated series of variance 1 that span the residuals."""
        if not len(series):
            return series
        n_rows = len(self.cells)
        return orthonormal(self.left_of(series), _SPANNED * n_rows) * np.sqrt(n_rows)

    def cell_sums(self, series: Floats) -> Floats:
        """Return the sum of each series in each cell, with shape (n_series, n_cells)."""
        if len(self.cell_sizes) == 1:
            return series.sum(axis=1, keepdims=True)
        return (self._members @ series.T).T

    @cached
    def _members(self) -> sparse.csr_array:
        n_rows = len(self.cells)
        return sparse.csr_array((np.ones(n_rows), (self.cells, np.arange(n_rows))))

    @cached
    def _term_means(self) -> Floats:
        parts = cut(len(self.terms), BATCH_CELLS // len(self.cells))
        return (
            np.concatenate([self.cell_sums(self.terms[part]) for part in parts]) / self.cell_sizes
        )

    @cached
    def _whitening(self) -> Floats:
        between = (self._term_means * self.cell_sizes) @ self._term_means.T
        squares, axes = principal_axes(self.terms @ self.terms.T - between)
        is_real = squares > _SPANNED * len(self.cells)
        return axes[:, is_real] / np.sqrt(squares[is_real])


def _one_series_each(columns: Columns) -> Floats:
    """Return each column's normal scores, or the indicator of its commonest label."""
    return np.array([tracks(columns[j])[0] for j in range(len(columns))])
