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
from .._input.frames import is_frame, names_of
from .common import DARK, LIGHT, names_or_numbers, new_axes, title_of

_MAX_LABELS = 60  # along one side of a matrix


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
        scores, low, high = scores_with_bounds(
            problem, each_alone(len(problem.features)), confidence
        )
        display = cls(scores, low=low, high=high, feature_names=problem.features.names)
        return display.plot(ax, top=top)

    def plot(self, ax: Any = None, *, top: int = 25) -> Self:
        """Draw the ``top`` features on ``ax``, or on a new figure."""
        scores = np.asarray(self.scores)
        shown = np.argsort(-scores, kind="stable")[: parameters.check_count("top", top)]
        names, places = names_or_numbers(self.feature_names, len(scores)), np.arange(len(shown))
        ax = ax or new_axes(6.4, 1.2 + 0.25 * len(shown))
        self.bars_ = ax.barh(places, scores[shown], color=LIGHT)
        if self.low is not None and self.high is not None:
            low, high = np.asarray(self.low)[shown], np.asarray(self.high)[shown]
            ax.hlines(places, low, np.where(np.isfinite(high), high, low), color=DARK)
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
        return cls(matrix, label=title_of(scale)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on ``ax``, or on a new figure."""
        matrix = np.array(self.matrix, dtype=float)
        n, names = len(matrix), self.feature_names
        names = names_or_numbers(
            names_of(self.matrix) if names is None and is_frame(self.matrix) else names, n
        )
        distances = squareform(np.exp(-np.nan_to_num(matrix)), checks=False)
        tree = linkage(distances, "average", optimal_ordering=n <= 500) if n > 1 else None
        self.order_ = order = np.arange(n) if tree is None else leaves_list(tree)
        side = 4.5 + 0.14 * min(n, _MAX_LABELS)
        ax = ax or new_axes(side + 1, side)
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
