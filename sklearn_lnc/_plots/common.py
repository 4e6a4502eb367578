"""Axes, colours and labels that all plots share."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._input.frames import is_frame, is_structured, names_of
from .._typing import Floats

LIGHT, DARK, ALERT = "#8fb8de", "#1b2a41", "#d1495b"
_LONGEST_LABEL = 36  # characters; longer ones would leave no room for the plot


def new_figure(width: float, height: float) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return plt.figure(figsize=(width, height), layout="constrained")


def new_axes(width: float, height: float) -> Any:
    return new_figure(width, height).add_subplot()


def split_off_style(function: Callable[..., Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """Take out of ``keywords`` those that the function does not know, and return them."""
    known = inspect.signature(function).parameters
    return {name: keywords.pop(name) for name in list(keywords) if name not in known}


def styled(style: dict[str, Any], **defaults: Any) -> dict[str, Any]:
    """Let the user's keywords overrule the defaults, also by a short name such as "c" or "lw"."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return defaults | normalize_kwargs(style, Line2D)


def colour_for(n_drawn: int, first: str) -> str:
    """A further display on the same axes takes the next colour of matplotlib's cycle."""
    return f"C{n_drawn}" if n_drawn else first


def named_bars(
    ax: Any, names: list[str], lengths: Floats, style: dict[str, Any]
) -> tuple[Any, Floats]:
    """Draw a bar for each name, from the top down. Return the bars and their places.

    A name that these axes, or axes that share their y, already show keeps its place.
    """
    from matplotlib.ticker import FixedLocator

    shown: list[str] = []
    if isinstance(ax.yaxis.get_major_locator(), FixedLocator):
        shown = list(ax.yaxis.get_major_formatter().format_ticks(ax.get_yticks()))
    places: list[int] = []
    for name in names:
        free = [i for i, other in enumerate(shown) if other == name and i not in places]
        places.append(free[0] if free else len(shown))
        shown += [] if free else [name]
    n_drawn = len(ax.containers)  # later bars are thinner, so that they hide no earlier ones
    defaults = {"color": colour_for(n_drawn, LIGHT), "height": 0.8 / (1 + n_drawn)}
    bars = ax.barh(places, lengths, **styled(style, **defaults))
    ax.set_yticks(range(len(shown)), shown, parse_math=False)
    ax.set_ylim(len(shown) - 0.4, -0.6)
    return bars, np.array(places, dtype=float)


def tick_whole_numbers(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    if isinstance(locator := axis.get_major_locator(), MaxNLocator):
        locator.set_params(integer=True)


def legend_of(ax: Any, **placing: Any) -> None:
    """Give each label one entry, shown as it was typed. A label that starts with "_" has none."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles))
    for text in ax.legend(entries.values(), entries, **placing).get_texts() if entries else ():
        text.set_parse_math(False)


def own_names(data: Any) -> list[Any] | None:
    """Return the names of a table's columns, or a list with the name of a series, or None."""
    if is_frame(data):
        return names_of(data)
    if is_structured(data):
        return list(data.dtype.names)
    name = getattr(data, "name", None)
    return None if name is None or name == "" else [name]


def names_or_numbers(names: Sequence[Any] | None, n_columns: int) -> list[str]:
    return [f"x{j}" for j in range(n_columns)] if names is None else list(map(shortened, names))


def title_of(scale: str) -> str:
    units = {
        "correlation": "correlation scale",
        "share": "share of the entropy",
        "normalized": "normalized, 0 to 1",
    }
    return f"mutual information ({units.get(scale, scale)})"


def shortened(label: Any, longest: int = _LONGEST_LABEL) -> str:
    """Cut the middle out of a long label, since names often differ only at one end."""
    text, half = str(label), longest // 2
    return text if len(text) <= longest else f"{text[:half]}…{text[1 - half :]}"
