"""Units in an order that their names do not decide, and a curve through their means."""

import numpy as np

from ..._typing import Floats, Ints


def rank_units(labels: Ints, levels: Ints, marks: Floats) -> Ints:
    """Number the units anew, in the order of the mean mark of their rows.

    ``labels`` and ``levels`` have shape (n_rows,), and no unit is empty. ``marks`` has one for each
    level. Means are compared to nine decimals, so that the order of the rows does not matter.
    """
    means = np.bincount(labels, marks[levels]) / np.bincount(labels)
    by_mean = np.argsort(np.rint(means * 1e9), kind="stable")
    return np.argsort(by_mean).astype(np.int32)[labels]


def curve_between_neighbours(places: Floats, means: Floats, counts: Floats) -> Floats:
    """Predict each value's mean by the line between those of the values on either side of it.

    Each array has shape (n_values,), by rising place. Of the curves for 1, 2, 4, ... values on each
    side, the one with the least absolute error over the ``counts`` of rows is returned.
    """
    n_values = len(places)
    own, widths = np.arange(n_values), 2 ** np.arange((n_values // 2).bit_length())[:, None]
    totals = np.pad(np.cumsum([places, means], axis=1), [(0, 0), (1, 0)])

    def centre(start: Ints, end: Ints) -> Floats:
        start, end = np.broadcast_arrays(start.clip(0, n_values), end.clip(0, n_values))
        return (totals[:, end] - totals[:, start]) / np.maximum(end - start, 1)

    left, right = centre(own - widths, own), centre(own + 1, own + 1 + widths)
    left[..., 0], right[..., -1] = right[..., 0], left[..., -1]  # the ends have one side only
    shares = np.clip((places - left[0]) / np.maximum(right[0] - left[0], 1e-150), 0, 1)
    curves = left[1] + shares * (right[1] - left[1])
    return curves[np.argmin(np.abs(curves - means) @ counts)]
