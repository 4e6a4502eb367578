"""The scatter of two columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._api.estimators import LNCMutualInfo
from .._input.alignment import check_rows_correspond
from .._input.reading import read_table
from .._input.table import Table
from .common import new_axes, shortened

_MAX_TICKS = 20
_WIDTH = 40  # characters that fit side by side below the plot


class PairDisplay:
    """The scatter of two columns, coloured by each row's share of their mutual information.

    Parameters
    ----------
    x, y, local_mi : array-like of shape (n_samples,)
    labels : pair of str, default=("x", "y")
        The titles of the axes.

    Attributes
    ----------
    ax_, figure_, scatter_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self, x: Any, y: Any, local_mi: Any, *, labels: Sequence[str] = ("x", "y")
    ) -> None:
        self.x = x
        self.y = y
        self.local_mi = local_mi
        self.labels = labels

    @classmethod
    def from_data(cls, x: Any, y: Any, *, ax: Any = None, **options: Any) -> Self:
        """Fit and draw. ``options`` go to :class:`~sklearn_lnc.LNCMutualInfo`."""
        check_rows_correspond(x, y=y)
        tables = [
            read_table(data, title, nan_policy="omit", accept_vector=True)
            for data, title in ((x, "x"), (y, "y"))
        ]
        if len(tables[0]) != 1 or len(tables[1]) != 1:
            raise ValueError("A scatter shows one column against another. Pass one as x, one as y.")
        first, second = (table.column(0).plain() for table in tables)
        options.setdefault("discrete_features", bool(tables[0].discrete[0]))
        fitted = LNCMutualInfo(**options).fit(first[:, None], y)
        names = [_name_of(data, table) for data, table in zip((x, y), tables)]
        rows = fitted.rows_used_
        return cls(first[rows], second[rows], fitted.local_mi_, labels=names).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on ``ax``, or on a new figure."""
        ax = ax or new_axes(6.4, 4.6)
        low, high = np.quantile(self.local_mi, [0.01, 0.99])
        rng = np.random.default_rng(0)
        x, y = _place(self.x, ax.xaxis, rng), _place(self.y, ax.yaxis, rng)
        self.scatter_ = ax.scatter(x, y, c=self.local_mi, s=10, vmin=low, vmax=high)
        ax.set_xlabel(shortened(self.labels[0]), parse_math=False)
        ax.set_ylabel(shortened(self.labels[1]), parse_math=False)
        ax.set_title(f"mutual information: {np.mean(self.local_mi):.2f} nats")
        ax.figure.colorbar(self.scatter_, ax=ax, label="local mutual information (nats)")
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _name_of(data: Any, table: Table) -> str:
    name = table.names[0] if table.names else getattr(data, "name", None)
    return table.title if name is None or name == "" else str(name)


def _place(data: Any, axis: Any, rng: np.random.Generator) -> Any:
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
        from matplotlib.dates import date2num

        axis.axis_date()
        values = date2num(column.plain())
    elif column.values.dtype.kind == "m":
        values = column.plain() / np.timedelta64(1, "s")
    else:
        values = table.numbers()[0]
    levels, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    step = np.nanmedian(np.diff(levels)) if np.isfinite(levels).sum() > 1 else 1
    return values + step * (counts[places] > 1) * rng.uniform(-0.3, 0.3, len(values))
