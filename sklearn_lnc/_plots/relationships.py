"""A panel for each of a table's strongest pairs."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._api.relationships import find_relationships, relationships_with_table
from .._columns.joint import is_complete
from .._input.table import Table
from .._typing import Ints
from .common import ALERT, DARK, new_figure, shortened, split_off_style
from .placing import place_along

_MOST_POINTS = 3000  # more would only blacken a panel
_MOST_LABELS = 8  # the commonest ones
_LONGEST_TICK, _LONGEST_NAME = 18, 32  # characters
_SKEWED = 0.03  # of a positive column's range; if half its rows lie within that, its axis is a log


class RelationshipsDisplay:
    """The strongest pairs of a table: scatter plots, strips by label, and tables of counts.

    Each panel's title has the pair's score, its pattern and its complete rows. Of two numbers, the
    one that predicts the other better runs across. A panel draws up to 3000 rows, and the eight
    commonest labels.

    Parameters
    ----------
    relationships : dict of arrays, or data frame
        As from :func:`~sklearn_lnc.find_relationships`.
    pairs : sequence of (x, y)
        The values of each pair's two columns, on their complete rows.
    are_labels : array-like of shape (n_pairs, 2)
        Whether each of those columns holds labels.

    Attributes
    ----------
    axes_ : ndarray of shape (n_pairs,)
    figure_
        The matplotlib objects, after ``plot``.
    """

    def __init__(self, relationships: Any, pairs: Sequence[Any], are_labels: Any) -> None:
        self.relationships = relationships
        self.pairs = pairs
        self.are_labels = are_labels

    @classmethod
    def from_data(
        cls,
        X: Any,
        *,
        top: int = 9,
        ax: Any = None,
        n_cols: int = 3,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """Search and draw. ``options`` go to ``find_relationships``, or else to ``plot``."""
        style = split_off_style(find_relationships, options)
        options = (find_relationships.__kwdefaults__ or {}) | options | {"top": top}
        found, table, places = relationships_with_table(X, **options)
        pairs = [_complete_values(table[each]) for each in places]
        return cls(found, pairs, table.discrete[places]).plot(ax, n_cols=n_cols, name=name, **style)

    def plot(
        self, ax: Any = None, *, n_cols: int = 3, name: str | None = None, **style: Any
    ) -> Self:
        """Draw on a new figure, in the place of one ``ax``, or on an array with axes for each pair.

        ``name`` is the figure's title, and further keywords go to matplotlib's ``scatter``.
        """
        if not len(self.pairs):
            raise ValueError("No pair has enough complete rows to be drawn. Lower min_samples.")
        self.axes_ = _panels(ax, len(self.pairs), n_cols)
        self.figure_, rng = self.axes_[0].figure, np.random.default_rng(0)
        keys = "x", "y", "score", "pattern", "n_samples", "x_predicts", "y_predicts"
        rows = zip(*(np.asarray(self.relationships[key]) for key in keys))
        for panel, row, pair, are_labels in zip(self.axes_, rows, self.pairs, self.are_labels):
            *names, score, pattern, n_rows, x_predicts, y_predicts = row
            # A label runs down, where its names have room.
            is_turned = are_labels[0] if any(are_labels) else y_predicts > x_predicts + 0.05
            across, down = (1, 0) if is_turned else (0, 1)
            if all(are_labels):
                _table_of_counts(panel, pair[across], pair[down])
            elif any(are_labels):
                _strips(panel, pair[across], pair[down], rng, style)
            else:
                _scatter(panel, pair[across], pair[down], rng, style)
            for axis, place in ((panel.xaxis, across), (panel.yaxis, down)):
                title = f"x{names[place]}" if isinstance(names[place], np.integer) else names[place]
                axis.set_label_text(shortened(title, _LONGEST_NAME), parse_math=False)
            panel.set_title(f"{score:.2f} nats, {pattern}, {n_rows:,} rows", fontsize="medium")
            panel.tick_params(labelsize="small")
        if name is not None:
            self.figure_.suptitle(name, parse_math=False)
        return self


def _complete_values(two: Table) -> tuple[Any, Any]:
    complete = two.take_rows(np.flatnonzero(is_complete([two])))
    return complete.column(0).plain(), complete.column(1).plain()


def _panels(ax: Any, n_panels: int, n_cols: int) -> Any:
    if ax is not None and (np.ndim(ax) or n_panels == 1):
        if np.size(ax) < n_panels:
            raise ValueError(
                f"ax has {np.size(ax)} axes for {n_panels} pairs. Lower top, or pass more."
            )
        return np.ravel(np.array(ax, dtype=object))[:n_panels]
    n_cols = min(n_cols, n_panels)
    n_rows = -(-n_panels // n_cols)
    if ax is None:
        figure = new_figure(4.2 * n_cols, 3.3 * n_rows)
        grid = figure.add_gridspec(n_rows, n_cols)
    else:
        figure, grid = ax.figure, ax.get_subplotspec().subgridspec(n_rows, n_cols)
        ax.set_axis_off()
    return np.array([figure.add_subplot(grid[i]) for i in range(n_panels)], dtype=object)


def _scatter(ax: Any, x: Any, y: Any, rng: np.random.Generator, style: dict[str, Any]) -> None:
    rows = rng.permutation(len(x))[:_MOST_POINTS]
    _points(ax, _along(x[rows], ax.xaxis, rng), _along(y[rows], ax.yaxis, rng), style)


def _strips(ax: Any, x: Any, labels: Any, rng: np.random.Generator, style: dict[str, Any]) -> None:
    """Draw a strip for each label, in the order of their medians, which are marked."""
    codes, names = _commonest(labels)
    # Each label gets an equal share of the points, so that a rare one stays visible.
    shuffled = rng.permutation(len(x))
    rows = [shuffled[codes[shuffled] == i][: _MOST_POINTS // len(names)] for i in range(len(names))]
    codes = codes[np.concatenate(rows)]
    across = _along(x[np.concatenate(rows)], ax.xaxis, rng)
    medians = np.array([np.median(across[codes == i]) for i in range(len(names))])
    places = np.argsort(np.argsort(medians, kind="stable"))
    _points(ax, across, places[codes] + rng.uniform(-0.3, 0.3, len(codes)), style)
    ax.vlines(medians, places - 0.4, places + 0.4, color=ALERT)
    ax.set_yticks(places, names, parse_math=False)


def _table_of_counts(ax: Any, x: Any, y: Any) -> None:
    """The colour is each count's share of its row, so that a rare label shows its pattern too."""
    (x_codes, x_names), (y_codes, y_names) = _commonest(x), _commonest(y)
    counts = np.zeros((len(y_names) + 1, len(x_names) + 1), dtype=int)  # the last are for the rest
    np.add.at(counts, (y_codes, x_codes), 1)
    shares = counts / counts.sum(axis=1, keepdims=True).clip(1)
    shares, counts = shares[:-1, :-1], counts[:-1, :-1]
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for row, column in np.argwhere(counts):
        colour = "white" if shares[row, column] > 0.6 else DARK
        centred = {"ha": "center", "va": "center", "fontsize": "x-small", "color": colour}
        ax.text(column, row, counts[row, column], **centred)
    slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(len(x_names)), x_names, parse_math=False, **slanted)
    ax.set_yticks(range(len(y_names)), y_names, parse_math=False)


def _commonest(labels: Any) -> tuple[Ints, list[str]]:
    """Return each row's place among the commonest labels, or -1, and their sorted names."""
    labels = labels.astype(str) if labels.dtype == object else labels
    names, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    kept = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LABELS])
    places = np.full(len(names), -1)
    places[kept] = np.arange(len(kept))
    return places[codes], [shortened(name, _LONGEST_TICK) for name in names[kept]]


def _along(values: Any, axis: Any, rng: np.random.Generator) -> Any:
    is_positive = values.dtype.kind in "iuf" and np.all(values > 0)
    if is_positive and np.median(values) - values.min() < _SKEWED * np.ptp(values):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    elif values.dtype.kind in "iuf" and axis.get_scale() == "linear":
        axis.axes.locator_params(axis.axis_name, nbins=5)  # long numbers would run together
    return place_along(values, axis, rng)


def _points(ax: Any, x: Any, y: Any, style: dict[str, Any]) -> None:
    defaults = {"s": 8, "linewidths": 0, "alpha": np.clip(400 / len(x), 0.25, 0.8)}
    ax.scatter(x, y, **defaults | ({} if "c" in style else {"color": DARK}) | style)
