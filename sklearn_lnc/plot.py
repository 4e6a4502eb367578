"""Plots, as Display classes in scikit-learn's manner. They need matplotlib."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from ._api.estimators import LNCMutualInfo
from ._api.matrix import mutual_info_matrix
from ._api.selector import MutualInfoSelector
from ._api.series import lagged_mutual_info
from ._estimates.problem import Problem, read_method
from ._inference.interval import scores_with_bounds
from ._input import parameters
from ._input.frames import is_frame, is_series, names_of
from ._input.reading import read_table
from ._input.series import read_lags
from ._input.table import Table

__all__ = ["LagDisplay", "MatrixDisplay", "PairDisplay", "ScoresDisplay", "SelectionDisplay"]

_MAX_LABELS, _MAX_TICKS = 60, 20


def _new_axes(width: float, height: float) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def _names(names: Sequence[Any] | None, n_columns: int) -> list[str]:
    return [f"x{j}" for j in range(n_columns)] if names is None else list(map(str, names))


def _title_of(scale: str) -> str:
    units = {"correlation": "correlation scale", "share": "share of the entropy"}
    return f"mutual information ({units.get(scale, scale)})"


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
        axis.set_ticks(ticks, [str(labels[tick]) for tick in ticks], parse_math=False)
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


class ScoresDisplay:
    """Feature scores as bars, the best on top, with their confidence intervals.

    Parameters
    ----------
    scores : array-like of shape (n_features,)
    low, high : array-like of shape (n_features,), default=None
        The bounds, as from :func:`~sklearn_lnc.mutual_info_interval`.
    feature_names : sequence, default=None

    Attributes
    ----------
    ax_, figure_, bars_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self, scores: Any, *, low: Any = None, high: Any = None, feature_names: Any = None
    ) -> None:
        self.scores = scores
        self.low = low
        self.high = high
        self.feature_names = feature_names

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: Any,
        *,
        confidence: float = 0.95,
        top: int = 25,
        ax: Any = None,
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        n_neighbors: int = 3,
        nan_policy: str = "raise",
        repeated_rows: str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> Self:
        """Score and draw. The parameters are those of ``plot`` and ``mutual_info_interval``."""
        settings = read_method(n_neighbors, "lnc", random_state, n_jobs)
        problem = Problem.read(
            X,
            y,
            settings,
            discrete_features=discrete_features,
            discrete_target=discrete_target,
            nan_policy=nan_policy,
            repeated_rows=repeated_rows,
            n_jobs=n_jobs,
        )
        confidence = parameters.check_share("confidence", confidence)
        scores, low, high = scores_with_bounds(problem, confidence)
        display = cls(scores, low=low, high=high, feature_names=problem.features.names)
        return display.plot(ax, top=top)

    def plot(self, ax: Any = None, *, top: int = 25) -> Self:
        """Draw the ``top`` features on ``ax``, or on a new figure."""
        scores = np.asarray(self.scores)
        shown = np.argsort(-scores, kind="stable")[: parameters.check_count("top", top)]
        names, places = _names(self.feature_names, len(scores)), np.arange(len(shown))
        ax = ax or _new_axes(6.4, 1.2 + 0.25 * len(shown))
        self.bars_ = ax.barh(places, scores[shown], color="#8fb8de")
        if self.low is not None and self.high is not None:
            low, high = np.asarray(self.low)[shown], np.asarray(self.high)[shown]
            ax.hlines(places, low, np.where(np.isfinite(high), high, low), color="#1b2a41")
        ax.set_yticks(places, [names[j] for j in shown], parse_math=False)
        ax.set(xlabel="mutual information (nats)", ylim=(len(shown) - 0.4, -0.6))
        self.ax_, self.figure_ = ax, ax.figure
        return self


class MatrixDisplay:
    """A matrix of pairwise scores, ordered so that related columns stand together.

    Parameters
    ----------
    matrix : array-like or data frame of shape (n_features, n_features)
        As from :func:`~sklearn_lnc.mutual_info_matrix`. NaN is drawn grey.
    feature_names : sequence, default=None
        By default, the columns of a frame.
    label : str, default="mutual information (nats)"
        The title of the colour bar.

    Attributes
    ----------
    order_ : ndarray of shape (n_features,)
        The columns from left to right.
    ax_, figure_, image_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self, matrix: Any, *, feature_names: Any = None, label: str = "mutual information (nats)"
    ) -> None:
        self.matrix = matrix
        self.feature_names = feature_names
        self.label = label

    @classmethod
    def from_data(
        cls, X: Any, *, scale: str = "correlation", ax: Any = None, **options: Any
    ) -> Self:
        """Score and draw. ``scale`` and ``options`` go to ``mutual_info_matrix``."""
        matrix = mutual_info_matrix(X, scale=scale, **options)
        return cls(matrix, label=_title_of(scale)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on ``ax``, or on a new figure."""
        matrix = np.array(self.matrix, dtype=float)
        n, names = len(matrix), self.feature_names
        names = _names(
            names_of(self.matrix) if names is None and is_frame(self.matrix) else names, n
        )
        distances = squareform(np.exp(-np.nan_to_num(matrix)), checks=False)
        tree = linkage(distances, "average", optimal_ordering=n <= 500) if n > 1 else None
        self.order_ = order = np.arange(n) if tree is None else leaves_list(tree)
        side = 4.5 + 0.14 * min(n, _MAX_LABELS)
        ax = ax or _new_axes(side + 1, side)
        # A column against itself would use up the whole range of colours.
        highest = np.nanmax(matrix[~np.eye(n, dtype=bool)], initial=1e-9)
        self.image_ = ax.imshow(matrix[np.ix_(order, order)], vmin=0, vmax=highest)
        ax.set_facecolor("lightgrey")
        ticks = np.arange(0, n, -(-n // _MAX_LABELS))
        ax.set_xticks(
            ticks, [names[j] for j in order[ticks]], rotation=90, fontsize="small", parse_math=False
        )
        ax.set_yticks(ticks, [names[j] for j in order[ticks]], fontsize="small", parse_math=False)
        ax.figure.colorbar(self.image_, ax=ax, label=self.label, shrink=0.7)
        self.ax_, self.figure_ = ax, ax.figure
        return self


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
        ax = ax or _new_axes(6.4, 4.6)
        low, high = np.quantile(self.local_mi, [0.01, 0.99])
        rng = np.random.default_rng(0)
        x, y = _place(self.x, ax.xaxis, rng), _place(self.y, ax.yaxis, rng)
        self.scatter_ = ax.scatter(x, y, c=self.local_mi, s=10, vmin=low, vmax=high)
        ax.set_xlabel(self.labels[0], parse_math=False)
        ax.set_ylabel(self.labels[1], parse_math=False)
        ax.set_title(f"mutual information: {np.mean(self.local_mi):.2f} nats")
        ax.figure.colorbar(self.scatter_, ax=ax, label="local mutual information (nats)")
        self.ax_, self.figure_ = ax, ax.figure
        return self


class SelectionDisplay:
    """The gain of each pick as a bar, and their running sum as a line.

    Parameters
    ----------
    gains : array-like of shape (n_picks,)
    is_significant : array-like of shape (n_picks,), default=None
        The other picks are drawn grey.
    feature_names : sequence of shape (n_picks,), default=None

    Attributes
    ----------
    ax_, figure_, bars_, line_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self, gains: Any, *, is_significant: Any = None, feature_names: Any = None
    ) -> None:
        self.gains = gains
        self.is_significant = is_significant
        self.feature_names = feature_names

    @classmethod
    def from_estimator(
        cls, selector: Any, *, top: int = 25, ax: Any = None, feature_names: Any = None
    ) -> Self:
        """Draw a fitted :class:`~sklearn_lnc.MutualInfoSelector`. A group goes by its label.

        ``feature_names`` has a name for each column of X, where the selector saw none.
        """
        if not isinstance(selector, MutualInfoSelector):
            expected = "a fitted MutualInfoSelector; of a Pipeline, pass that step"
            raise parameters.reject("selector", selector, expected)
        gains, is_significant = selector.gains_, selector.pvalues_ <= selector.significance
        if feature_names is None:
            feature_names = getattr(selector, "feature_names_in_", None)
        names = _names(feature_names, selector.n_features_in_)
        if selector.feature_groups is not None:
            sizes = np.bincount(selector.ranking_)[selector.ranking_]
            names = [
                name if size == 1 else f"{label} ({size} columns)"
                for name, label, size in zip(names, selector.feature_groups, sizes)
            ]
        picked = [names[j] for j in selector.order_]
        return cls(gains, is_significant=is_significant, feature_names=picked).plot(ax, top=top)

    def plot(self, ax: Any = None, *, top: int = 25) -> Self:
        """Draw the first ``top`` picks on ``ax``, or on a new figure."""
        gains = np.asarray(self.gains)[: parameters.check_count("top", top)]
        places, names = np.arange(len(gains)), _names(self.feature_names, len(gains))
        ax = ax or _new_axes(6.4, 1.6 + 0.25 * len(gains))
        self.bars_ = ax.barh(places, gains, color="#8fb8de", label="gain")
        if self.is_significant is not None:
            for count, place in enumerate(places[~np.asarray(self.is_significant)[places]]):
                self.bars_[place].set(
                    color="lightgrey", label="_" * bool(count) + "not significant"
                )
        (self.line_,) = ax.plot(
            np.cumsum(gains), places, "o-", color="#1b2a41", label="running sum"
        )
        ax.set_yticks(places, names[: len(gains)], parse_math=False)
        ax.set(xlabel="information about the target (nats)", ylim=(len(gains) - 0.4, -0.6))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
        self.ax_, self.figure_ = ax, ax.figure
        return self


class LagDisplay:
    """Mutual information against the lag, a line for each feature.

    Parameters
    ----------
    lags : array-like of shape (n_lags,)
    scores : array-like or data frame of shape (n_lags, n_features)
        As from :func:`~sklearn_lnc.lagged_mutual_info`.
    feature_names : sequence, default=None
        By default, the columns of a frame.
    label : str, default="mutual information (nats)"

    Attributes
    ----------
    ax_, figure_, lines_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self,
        lags: Any,
        scores: Any,
        *,
        feature_names: Any = None,
        label: str = "mutual information (nats)",
    ) -> None:
        self.lags = lags
        self.scores = scores
        self.feature_names = feature_names
        self.label = label

    @classmethod
    def from_data(
        cls,
        X: Any,
        y: Any,
        lags: Any,
        *,
        scale: str = "nats",
        top: int = 10,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Score and draw. ``scale`` and ``options`` go to ``lagged_mutual_info``."""
        lags, name = read_lags(lags), getattr(X, "name", None) if is_series(X) else None
        scores = lagged_mutual_info(X, y, lags, scale=scale, **options)
        names = None if name in (None, "") else [name]
        return cls(lags, scores, feature_names=names, label=_title_of(scale)).plot(ax, top=top)

    def plot(self, ax: Any = None, *, top: int = 10) -> Self:
        """Draw the ``top`` features, by their highest score, on ``ax`` or on a new figure."""
        order, names = np.argsort(self.lags), self.feature_names
        scores = np.array(self.scores, dtype=float).reshape(len(order), -1)[order]
        names = _names(
            names_of(self.scores) if names is None and is_frame(self.scores) else names,
            scores.shape[1],
        )
        shown = np.argsort(-scores.max(axis=0), kind="stable")[: parameters.check_count("top", top)]
        ax = ax or _new_axes(6.4, 3.6)
        self.lines_ = ax.plot(np.asarray(self.lags)[order], scores[:, shown], ".-")
        for text, j in zip(ax.legend(self.lines_, ["line"] * len(shown)).get_texts(), shown):
            text.set(text=names[j], parse_math=False)  # the legend itself would hide "_name"
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.set(
            xlabel="lag (steps by which the feature comes first)", ylabel=self.label, ylim=(0, None)
        )
        self.ax_, self.figure_ = ax, ax.figure
        return self
