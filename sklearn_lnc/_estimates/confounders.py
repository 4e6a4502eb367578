"""How alike some columns are on related rows, once a condition is taken out of them."""

import numpy as np

from .._columns.autocorrelation import tracks
from .._columns.prepared import Columns, number_cells
from .._columns.units import Clustering, Units
from .._regression.basis import as_columns, expand, leading
from .._regression.ridge import Ridge
from .._typing import Floats
from .small_groups import group_means

_ROWS_TO_A_FUNCTION = 10  # of the confounders; more functions would fit the noise


class Confounders:
    """A rough fit on the confounders: the means of their labels, and curves of their numbers.

    Without any, it leaves every column as it is.
    """

    def __init__(self, z: Columns | None) -> None:
        self._fit = None
        if z is None or not len(z):
            return
        self._cells = number_cells(z.levels[z.discrete])
        functions = self._centred(expand(z[~z.discrete]).terms)
        self._fit = Ridge(np.zeros((0, z.n_rows)))
        if len(functions):
            self._fit.add(leading(functions, max(z.n_rows // _ROWS_TO_A_FUNCTION, 1)))

    def residuals(self, columns: Columns) -> Columns:
        """Return what is left of each column's normal scores, or of its commonest label."""
        if self._fit is None:
            return columns
        series = np.array([tracks(columns[j])[0] for j in range(len(columns))])
        left = self._fit.left_of(self._centred(series)).round(12)
        return as_columns(np.where(columns.levels >= 0, left, np.nan))

    def clustering(self, columns: Columns, units: Units) -> Clustering:
        """Only what the confounders leave of a column can mislead."""
        whole = units.clustering(columns)
        if self._fit is None:
            return whole
        # Ties do not survive in a residual, so their crowding is carried over in proportion.
        left = units.clustering(self.residuals(columns))
        share_left = np.minimum(left.correlation / np.maximum(whole.correlation, 1e-300), 1)
        return left._replace(crowding=np.maximum(left.crowding, whole.crowding * share_left))

    def _centred(self, series: Floats) -> Floats:
        return series - group_means(series, self._cells).reshape(series.shape)
