"""The dearest kind of link: the best of the routes that model one column from the earlier ones."""

import numpy as np

from ..._columns.hashing import hash_rows
from ..._columns.prepared import Columns
from ..._typing import Floats
from ..blocks.model_routes import MODEL_ROUTES
from ..blocks.neighbours import NeighbourEstimator
from ..blocks.sample import JointSample
from ..blocks.summaries import Summary
from ..estimate import Estimate
from ..pairs.scores import Method
from .links import Link

Fits = dict[int, Estimate]  # each on the fitted rows, under a hash of its columns' values


class ThoroughLinks:
    """Gives a chain its thorough links, and remembers the fits of those that were chosen.

    A chain that runs again for new rows is given those fits. A near-exact fit magnifies rounding
    errors, so fitting it again on another processor would move the score. A fit is reused only on
    the very same values. Computed columns, such as components, may differ and get a new one.

    Attributes
    ----------
    chosen : dict
        The fits of the links that have entered a sum, which is when their ``estimate`` is called.
    """

    def __init__(self, method: Method, chosen: Fits | None = None) -> None:
        self._method = method
        self.chosen: Fits = dict(chosen or {})

    def link(self, x: Columns, y: Columns) -> Link:
        """Return what the columns of x tell of the one column y."""
        stacked = Columns.join([x, y])
        fitted = stacked.fitted()
        as_one_row = fitted.values.reshape(-1, 1)
        key = int(hash_rows(as_one_row)[0])
        found = self.chosen[key] if key in self.chosen else self._fit(fitted)

        def estimate() -> Estimate:
            self.chosen[key] = found
            new: Floats = np.zeros(0)
            if stacked.n_held_out:
                summary = Summary(np.arange(fitted.n_rows), found.parts)
                new = summary.of_new_rows(fitted, stacked, self._method)
            return Estimate(np.r_[found.pointwise, new], np.r_[found.corrections, 0 * new])

        return Link(found.value, estimate)

    def _fit(self, fitted: Columns) -> Estimate:
        """Model the last column from the others."""
        places = np.arange(len(fitted))
        estimator = NeighbourEstimator(self._method, False)
        sample = JointSample(fitted, places[:-1], places[-1:], estimator, True)
        return sample.best_of(MODEL_ROUTES if len(sample.x) > 1 else ())
