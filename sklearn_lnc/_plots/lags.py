"""Scores against the lag."""

from typing import Any, Self

import numpy as np

from .._api.series import lagged_mutual_info, lagged_scores_by_chance
from .._input import parameters
from .._input.series import read_lags
from .._messages import silenced
from .common import (
    names_or_numbers,
    new_axes,
    own_names,
    split_off_style,
    styled,
    tick_whole_numbers,
    title_of,
)

_CHANCE = "_chance level"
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
        The score that chance reaches for each feature. It is drawn as a dotted line in the
        feature's colour, and the range below the lowest of those is shaded.

    Attributes
    ----------
    ax_, figure_, lines_, chance_lines_, band_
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
        name: str | None = None,
        **options: Any,
    ) -> Self:
        """Score and draw. ``options`` go to ``lagged_mutual_info``, or else to ``plot``.

        A feature's chance level is its highest score against 19 copies of y, shifted far in time.
        """
        lags, style = read_lags(lags), split_off_style(lagged_mutual_info, options)
        scores = lagged_mutual_info(X, y, lags, scale=scale, **options)
        with silenced():  # the same warnings have just been issued
            chance = lagged_scores_by_chance(X, y, scale, **options)
        display = cls(
            lags, scores, feature_names=own_names(X), label=title_of(scale), chance=chance
        )
        return display.plot(ax, top=top, name=name, **style)

    def plot(self, ax: Any = None, *, top: int = 10, name: str | None = None, **style: Any) -> Self:
        """Draw the ``top`` features, by their highest score, on ``ax`` or on a new figure.

        ``name`` goes into the legend, and further keywords to matplotlib's ``plot``.
        """
        order, names = np.argsort(self.lags), self.feature_names
        lags = np.asarray(self.lags)[order]
        scores = np.array(self.scores, dtype=float).reshape(len(order), -1)[order]
        names = names_or_numbers(
            own_names(self.scores) if names is None else names, scores.shape[1]
        )
        if name is not None:
            names = [name] if len(names) == 1 else [f"{name}: {each}" for each in names]
        highest = np.nan_to_num(scores).max(axis=0)
        shown = np.argsort(-highest, kind="stable")[: parameters.check_count("top", top)]
        ax = ax or new_axes(6.4, 3.6)
        self.lines_ = ax.plot(lags, scores[:, shown], **styled(style, marker="."))
        for line, j in zip(self.lines_, shown):
            line.set_label(style.get("label", names[j]))
        self.chance_lines_, self.band_ = [], None
        if self.chance is not None:
            levels = np.ravel(self.chance)[shown]
            self.band_ = ax.axhspan(0, levels.min(), color="0.92", zorder=0)
            for line, level in zip(self.lines_, levels):
                dotted = {"color": line.get_color(), "linestyle": ":", "linewidth": 1}
                self.chance_lines_.append(ax.axhline(level, label=_CHANCE, **dotted))
        _draw_the_legend(ax)
        tick_whole_numbers(ax.xaxis)
        ax.set(xlabel="lag (steps by which the feature comes first)", ylabel=self.label)
        is_alone = len(ax.lines) == len(self.lines_) + len(self.chance_lines_)
        if (
            is_alone
            and ax.get_yscale() == "linear"
            and len(ax.get_shared_y_axes().get_siblings(ax)) == 1
        ):
            ax.set_ylim(0, None, auto=True)
            _leave_out_a_spike(ax, lags, np.nan_to_num(scores[:, shown]))
        else:
            ax.autoscale(axis="y")
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _draw_the_legend(ax: Any) -> None:
    """List the lines of all displays on these axes, and then one entry for their chance levels."""
    named = [line for line in ax.lines if not line.get_label().startswith(("_child", _CHANCE))]
    handles = named + [line for line in ax.lines if line.get_label() == _CHANCE][:1]
    for text, line in zip(ax.legend(handles, ["line"] * len(handles)).get_texts(), handles):
        label = "chance" if line.get_label() == _CHANCE else line.get_label()
        text.set(text=label, parse_math=False)  # the legend itself would hide "_name"


def _leave_out_a_spike(ax: Any, lags: Any, scores: Any) -> None:
    """Keep a very high score at lag 0 from flattening all the others, and print it instead."""
    elsewhere, at_zero = scores[lags != 0].max(initial=0), scores[lags == 0].max(initial=0)
    if at_zero > _OFF_THE_SCALE * elsewhere > 0:
        top = 1.15 * scores[scores <= _OFF_THE_SCALE * elsewhere].max()
        ax.set_ylim(0, top)
        ax.annotate(f"{at_zero:.1f} at lag 0", (0, top), (0, 4), textcoords="offset points")
