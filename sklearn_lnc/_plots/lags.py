"""Scores against the lag."""

from typing import Any, Self

import numpy as np

from .._api.series import lagged_mutual_info, lagged_scores_by_chance
from .._input import parameters
from .._input.frames import is_frame, is_series, names_of
from .._input.series import read_lags
from .._messages import silenced
from .common import names_or_numbers, new_axes, title_of

_OFF_THE_SCALE = 2  # times the highest score at any other lag, as for a series against itself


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
    chance : array-like of shape (n_features,), default=None
        The score that chance reaches for each feature. The highest of those drawn is shaded.

    Attributes
    ----------
    ax_, figure_, lines_, band_
        The matplotlib objects, after ``plot``.
    """

    def __init__(
        self,
        lags: Any,
        scores: Any,
        *,
        feature_names: Any = None,
        label: str = "mutual information (nats)",
        chance: Any = None,
    ) -> None:
        self.lags = lags
        self.scores = scores
        self.feature_names = feature_names
        self.label = label
        self.chance = chance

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
        """Score and draw. ``scale`` and ``options`` go to ``lagged_mutual_info``.

        The band for chance is the highest score against 19 copies of y, shifted far in time.
        """
        lags, name = read_lags(lags), getattr(X, "name", None) if is_series(X) else None
        scores = lagged_mutual_info(X, y, lags, scale=scale, **options)
        names = None if name in (None, "") else [name]
        with silenced():  # the same warnings have just been issued
            chance = lagged_scores_by_chance(X, y, scale, **options)
        display = cls(lags, scores, feature_names=names, label=title_of(scale), chance=chance)
        return display.plot(ax, top=top)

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
        lags = np.asarray(self.lags)[order]
        self.lines_, self.band_ = ax.plot(lags, scores[:, shown], ".-"), None
        handles, labels = list(self.lines_), [names[j] for j in shown]
        if self.chance is not None:
            level = np.ravel(self.chance)[shown].max()
            self.band_ = ax.axhspan(0, level, color="lightgrey", zorder=0)
            handles, labels = [*handles, self.band_], [*labels, "chance"]
        for text, label in zip(ax.legend(handles, ["line"] * len(handles)).get_texts(), labels):
            text.set(text=label, parse_math=False)  # the legend itself would hide "_name"
        ax.xaxis.get_major_locator().set_params(integer=True)
        ax.set(
            xlabel="lag (steps by which the feature comes first)", ylabel=self.label, ylim=(0, None)
        )
        _leave_out_a_spike(ax, lags, scores[:, shown])
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _leave_out_a_spike(ax: Any, lags: Any, scores: Any) -> None:
    """Keep a very high score at lag 0 from flattening all the others, and print it instead."""
    elsewhere, at_zero = scores[lags != 0].max(initial=0), scores[lags == 0].max(initial=0)
    if at_zero > _OFF_THE_SCALE * elsewhere > 0:
        top = 1.15 * scores[scores <= _OFF_THE_SCALE * elsewhere].max()
        ax.set_ylim(0, top)
        ax.annotate(f"{at_zero:.1f} at lag 0", (0, top), (0, 4), textcoords="offset points")
