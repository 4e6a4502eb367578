"""The scatter of two columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._api.estimators import LNCMutualInfo
from .._input.alignment import check_rows_correspond
from .._input.reading import read_table
from .._input.table import Table
from .common import legend_of, new_axes, shortened, split_off_style
from .placing import place_along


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
    def from_data(
        cls, x: Any, y: Any, *, ax: Any = None, name: str | None = None, **options: Any
    ) -> Self:
        """Fit and draw. ``options`` go to :class:`~sklearn_lnc.LNCMutualInfo`, or else to ``plot``.

        Rows with a gap are left out, unless ``nan_policy`` says otherwise.
        """
        style = split_off_style(LNCMutualInfo, options)
        options.setdefault("nan_policy", "omit")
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
        return cls(first[rows], second[rows], fitted.local_mi_, labels=names).plot(
            ax, name=name, **style
        )

    def plot(self, ax: Any = None, *, name: str | None = None, **style: Any) -> Self:
        """Draw on ``ax``, or on a new figure.

        ``name`` goes into the legend, and further keywords to matplotlib's ``scatter``.
        """
        ax = ax or new_axes(6.4, 4.6)
        low, high = np.quantile(self.local_mi, [0.01, 0.99])
        rng = np.random.default_rng(0)
        x, y = place_along(self.x, ax.xaxis, rng), place_along(self.y, ax.yaxis, rng)
        by_value = {} if {"c", "color"} & set(style) else {"c": self.local_mi}
        limits = {"vmin": low, "vmax": high} if by_value and "norm" not in style else {}
        self.scatter_ = ax.scatter(x, y, **{"s": 10, "label": name} | by_value | limits | style)
        ax.set_xlabel(shortened(self.labels[0]), parse_math=False)
        ax.set_ylabel(shortened(self.labels[1]), parse_math=False)
        ax.set_title(f"mutual information: {np.mean(self.local_mi):.2f} nats")
        if by_value:
            ax.figure.colorbar(self.scatter_, ax=ax, label="local mutual information (nats)")
        legend_of(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _name_of(data: Any, table: Table) -> str:
    name = table.names[0] if table.names else getattr(data, "name", None)
    return table.title if name is None or name == "" else str(name)
