"""Scores against a target, and of every pair of columns."""

from typing import Any, Self

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from .._api.matrix import mutual_info_matrix
from .._estimates.problem import Problem, read_method
from .._formulas.ksg import each_alone
from .._inference.interval import scores_with_bounds
from .._input import parameters
from .._input.frames import is_series
from .common import (
    DARK,
    legend_of,
    named_bars,
    names_or_numbers,
    new_axes,
    own_names,
    split_off_style,
    title_of,
)

_MAX_LABELS = 60  # along one side of a matrix


class ScoresDisplay:
    """Feature scores as bars, the best on top, with their confidence intervals.

    Parameters
    ----------
    scores : array-like of shape (n_features,)
    low, high : array-like of shape (n_features,), default=None
        The bounds, as from :func:`~sklearn_lnc.mutual_info_interval`.
    feature_names : sequence, default=None
        By default, the index of a pandas series.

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
        name: str | None = None,
        **style: Any,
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
        scores, low, high = scores_with_bounds(
            problem, each_alone(len(problem.features)), confidence
        )
        display = cls(scores, low=low, high=high, feature_names=problem.features.names)
        return display.plot(ax, top=top, name=name, **style)

    def plot(self, ax: Any = None, *, top: int = 25, name: str | None = None, **style: Any) -> Self:
        """Draw the ``top`` features on ``ax``, or on a new figure.

        ``name`` goes into the legend, and further keywords to matplotlib's ``barh``.
        """
        scores, names = np.asarray(self.scores, dtype=float), self.feature_names
        if names is None and is_series(self.scores) and hasattr(self.scores, "index"):
            names = list(self.scores.index)
        names = names_or_numbers(names, len(scores))
        shown = np.argsort(-scores, kind="stable")[: parameters.check_count("top", top)]
        ax = ax or new_axes(6.4, 1.2 + 0.25 * len(shown))
        style = {"label": name} | style
        self.bars_, places = named_bars(ax, [names[j] for j in shown], scores[shown], style)
        if self.low is not None and self.high is not None:
            low, high = np.asarray(self.low)[shown], np.asarray(self.high)[shown]
            ax.hlines(places, low, np.where(np.isfinite(high), high, low), color=DARK)
        ax.set_xlabel("mutual information (nats)")
        legend_of(ax, loc="lower right")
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
        The title of the colour bar. For a matrix with a diagonal of 1, the default says 0 to 1.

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
        cls,
        X: Any,
        *,
        scale: str = "correlation",
        ax: Any = None,
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """Score and draw. ``options`` go to ``mutual_info_matrix``, or else to ``plot``."""
        style = split_off_style(mutual_info_matrix, options)
        matrix = mutual_info_matrix(X, scale=scale, **options)
        display = cls(matrix, feature_names=own_names(X), label=title_of(scale))
        return display.plot(ax, name=name, **style)

    def plot(self, ax: Any = None, *, name: str | None = None, **style: Any) -> Self:
        """Draw on ``ax``, or on a new figure.

        ``name`` is the title, and further keywords go to matplotlib's ``imshow``.
        """
        matrix, label = np.array(self.matrix, dtype=float), self.label
        n, names = len(matrix), self.feature_names
        names = names_or_numbers(own_names(self.matrix) if names is None else names, n)
        # In nats, no diagonal is 1 throughout.
        if label == title_of("nats") and set(matrix.diagonal()[matrix.diagonal() >= 0]) == {1}:
            label = title_of("0 to 1")
        distances = squareform(np.exp(-np.nan_to_num(matrix)), checks=False)
        tree = linkage(distances, "average", optimal_ordering=n <= 500) if n > 1 else None
        self.order_ = order = np.arange(n) if tree is None else leaves_list(tree)
        side = 4.5 + 0.14 * min(n, _MAX_LABELS)
        ax = ax or new_axes(side + 1, side)
        # A column against itself would use up the whole range of colours.
        highest = np.nanmax(matrix[~np.eye(n, dtype=bool)], initial=1e-9)
        limits = {} if "norm" in style else {"vmin": 0, "vmax": highest}
        self.image_ = ax.imshow(matrix[np.ix_(order, order)], **limits | style)
        if name is not None:
            ax.set_title(name, parse_math=False)
        ax.set_facecolor("lightgrey")
        ticks = np.arange(0, n, -(-n // _MAX_LABELS))
        ax.set_xticks(
            ticks, [names[j] for j in order[ticks]], rotation=90, fontsize="small", parse_math=False
        )
        ax.set_yticks(ticks, [names[j] for j in order[ticks]], fontsize="small", parse_math=False)
        ax.figure.colorbar(self.image_, ax=ax, label=label, shrink=0.7)
        self.ax_, self.figure_ = ax, ax.figure
        return self
