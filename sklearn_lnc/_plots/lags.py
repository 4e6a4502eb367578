"""Scores against the lag."""

from typing import Any, Self

import numpy as np

from .._api.series import lagged_mutual_info
from .._input import parameters
from .._input.frames import is_frame, is_series, names_of
from .._input.series import read_lags
from .common import names_or_numbers, new_axes, title_of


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
        return cls(lags, scores, feature_names=names, label=title_of(scale)).plot(ax, top=top)

    def plot(self, ax: Any = None, *, top: int = 10) -> Self:
        """Draw the ``top`` features, by their highest score, on ``ax`` or on a new figure."""
        order, names = np.argsort(self.lags), self.feature_names
        scores = np.array(self.scores, dtype=float).reshape(len(order), -1)[order]
        names = names_or_numbers(
            names_of(self.scores) if names is None and is_frame(self.scores) else names,
            scores.shape[1],
        )
        shown = np.argsort(-scores.max(axis=0), kind="stable")[: parameters.check_count("top", top)]
        ax = ax or new_axes(6.4, 3.6)
        self.lines_ = ax.plot(np.asarray(self.lags)[order], scores[:, shown], ".-")
        for text, j in zip(ax.legend(self.lines_, ["line"] * len(shown)).get_texts(), shown):
            text.set(text=names[j], parse_math=False)  # the legend itself would hide "_name"
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.set(
            xlabel="lag (steps by which the feature comes first)", ylabel=self.label, ylim=(0, None)
        )
        self.ax_, self.figure_ = ax, ax.figure
        return self
