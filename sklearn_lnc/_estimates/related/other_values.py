"""What a curve of a repeated measurement tells at a value that it was not fitted to.

For any function f, I(x; y) is at least H(y) - H(y - f(x)). Here f(x) comes from the rows on other
values of x alone, so no effect of a unit can enter it.
"""

import numpy as np

from ..._columns.prepared import Columns
from ..._columns.spreading import spread
from ..._kernels import curve_between_neighbours
from ..pairs.curves import spacing_entropy


def carried_to_other_values(x: Columns, y: Columns, seed: int) -> float:
    """Return that bound, in nats, for one numeric column of each."""
    pair = Columns.join([x, y]).without_gaps()
    if pair.levels.max(axis=1, initial=0).min() < 2:
        return 0.0
    (positions, heights), levels = spread(pair, seed).points, pair.levels[0]
    counts = np.bincount(levels)
    places, means = np.bincount(levels, positions) / counts, np.bincount(levels, heights) / counts
    best = curve_between_neighbours(places, means, counts.astype(float))
    # Wide spacings, so that the ties of a unit do not pass for a high density.
    k = max(int(np.sqrt(pair.n_rows)) // 2, 1)
    of_y, of_residuals = spacing_entropy(np.array([heights, heights - best[levels]]), k)
    return float(of_y - of_residuals)
