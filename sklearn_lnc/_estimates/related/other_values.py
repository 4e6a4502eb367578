"""What a curve of a repeated measurement tells at a value that it was not fitted to.

For any function f, I(x; y) is at least H(y) - H(y - f(x)). Here f(x) comes from the rows on other
values of x alone, so no effect of a unit can enter it.
"""

import numpy as np

from ..._columns.prepared import Columns
from ..._columns.spreading import spread
from ..._typing import Floats
from ..pairs.curves import spacing_entropy


def carried_to_other_values(x: Columns, y: Columns, seed: int) -> float:
    """Return that bound, in nats, for one numeric column of each."""
    pair = Columns.join([x, y]).without_gaps()
    if pair.levels.max(axis=1, initial=0).min() < 2:
        return 0.0
    (positions, heights), levels = spread(pair, seed).points, pair.levels[0]
    counts = np.bincount(levels)
    places, means = np.bincount(levels, positions) / counts, np.bincount(levels, heights) / counts
    curves = _between_neighbours(places, means)
    best = curves[np.argmin(np.abs(curves - means) @ counts)]
    # Wide spacings, so that the ties of a unit do not pass for a high density.
    k = max(int(np.sqrt(pair.n_rows)) // 2, 1)
    of_y, of_residuals = spacing_entropy(np.array([heights, heights - best[levels]]), k)
    return float(of_y - of_residuals)


def _between_neighbours(places: Floats, means: Floats) -> Floats:
    """Predict each value's mean by the line between those of the values on either side of it.

    Returns shape (n_widths, n_values), for 1, 2, 4, ... values on each side.
    """
    n_values = len(places)
    own, widths = np.arange(n_values), 2 ** np.arange((n_values // 2).bit_length())[:, None]
    totals = np.pad(np.cumsum([places, means], axis=1), [(0, 0), (1, 0)])

    def centre(start: np.ndarray, end: np.ndarray) -> Floats:
        start, end = np.broadcast_arrays(start.clip(0, n_values), end.clip(0, n_values))
        return (totals[:, end] - totals[:, start]) / np.maximum(end - start, 1)

    left, right = centre(own - widths, own), centre(own + 1, own + 1 + widths)
    left[..., 0], right[..., -1] = right[..., 0], left[..., -1]  # the ends have one side only
    shares = np.clip((places - left[0]) / np.maximum(right[0] - left[0], 1e-150), 0, 1)
    return left[1] + shares * (right[1] - left[1])
