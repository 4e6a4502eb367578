"""What is left of a column once least squares has taken a condition Z out of it.

Every column gets the same terms. So the errors of two fits go together only as far as the columns
themselves do, which is not so for two models that each chose their own terms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._columns.autocorrelation import tracks
from .._columns.prepared import Columns, number_cells
from .._typing import Floats, Ints
from .basis import as_columns, expand, leading, standardised
from .ridge import Ridge

_ROWS_TO_A_TERM = 10  # more terms would fit the noise, so the fit gets simpler on few rows


class TermKind(NamedTuple):
    name: str
    terms: Callable[[Columns], Floats]  # from the numbers in Z, with shape (n_terms, n_rows)


LINES = TermKind("lines", lambda numbers: expand(numbers, 1).terms)
CURVES = TermKind("curves", lambda numbers: expand(numbers).terms)
TERM_KINDS = LINES, CURVES  # in this order, while the rows last


def group_means(values: Floats, groups: Ints) -> Floats:
    """Give each row the mean of its group. ``values`` has shape (n_columns, n_rows)."""
    sizes = np.maximum(np.bincount(groups), 1)
    means = [(np.bincount(groups, each) / sizes)[groups] for each in values]
    return np.reshape(means, values.shape)


class Residualizer:
    """Takes out the mean of each combination of Z's labels, and then terms of its numbers.

    Parameters
    ----------
    z : Columns or None
        Without any columns, every column is left as it is.
    kinds : tuple of TermKind
    first_terms : ndarray of shape (n_terms, n_rows), optional
        Functions of Z that come before all kinds, such as the predictions of a model.
    """

    def __init__(
        self,
        z: Columns | None,
        kinds: tuple[TermKind, ...] = TERM_KINDS,
        first_terms: Floats | None = None,
    ) -> None:
        self.is_empty = z is None or not len(z)
        if z is None or self.is_empty:
            return
        self._cells = number_cells(z.levels[z.discrete])
        self._fit = Ridge(np.zeros((0, z.n_rows)))
        if first_terms is not None and len(first_terms):
            self._fit.add(self._centred(standardised(first_terms)))
        most_terms = max(z.n_rows // _ROWS_TO_A_TERM, 1)
        for kind in kinds if z.n_numeric else ():
            room = most_terms - (self._fit.size - 1)  # the intercept is free
            terms = self.left_of(kind.terms(z[~z.discrete]))
            if room > 0 and len(terms):
                self._fit.add(leading(terms, room))

    def left_of(self, series: Floats) -> Floats:
        """Return the residuals of some series, each a row of shape (n_rows,)."""
        return series if self.is_empty else self._fit.left_of(self._centred(series))

    def residuals(self, columns: Columns) -> Columns:
        """Return what is left of each column's normal scores, or of its commonest label."""
        if self.is_empty:
            return columns
        series = np.array([tracks(columns[j])[0] for j in range(len(columns))])
        left = self.left_of(series).round(12)  # so that equal residuals stay tied
        return as_columns(np.where(columns.levels >= 0, left, np.nan))

    def _centred(self, series: Floats) -> Floats:
        return series - group_means(series, self._cells)
