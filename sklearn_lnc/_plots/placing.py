"""Where to draw a column of any kind along an axis."""

from typing import Any

import numpy as np

from .._input.reading import read_table
from .common import shortened

_MAX_TICKS = 20
_WIDTH = 40  # characters that fit side by side below the plot


def place_along(data: Any, axis: Any, rng: np.random.Generator) -> Any:
    """Return where to draw a column: labels at their ticks, and tied values a little apart."""
    table = read_table(data, "column", nan_policy="level", accept_vector=True)
    column = table.column(0)
    if table.discrete[0]:
        items = column.plain().tolist()
        try:
            labels = sorted(set(items))
        except TypeError:
            labels = sorted(set(items), key=str)
        index = {label: place for place, label in enumerate(labels)}
        ticks = range(0, len(labels), -(-len(labels) // _MAX_TICKS))
        texts = [shortened(labels[tick]) for tick in ticks]
        is_crowded = axis.axis_name == "x" and len(texts) * max(map(len, texts)) > _WIDTH
        slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        axis.set_ticks(ticks, texts, parse_math=False, **slanted)
        values = np.array([index[item] for item in items], dtype=float)
    elif column.values.dtype.kind == "M":
        from matplotlib.dates import ConciseDateFormatter, date2num

        axis.axis_date()
        axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator()))
        values = date2num(column.plain())
    elif column.values.dtype.kind == "m":
        values = column.plain() / np.timedelta64(1, "s")
    else:
        values = table.numbers()[0]
    levels, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    step = np.nanmedian(np.diff(levels)) if np.isfinite(levels).sum() > 1 else 1
    if axis.get_scale() == "log":  # no value may be moved to 0 or below
        step = np.minimum(step, np.abs(values))
    return values + step * (counts[places] > 1) * rng.uniform(-0.3, 0.3, len(values))
