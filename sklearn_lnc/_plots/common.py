"""Axes, colours and labels that all plots share."""

from collections.abc import Sequence
from typing import Any

LIGHT, DARK, ALERT = "#8fb8de", "#1b2a41", "#d1495b"
_LONGEST_LABEL = 36  # characters; longer ones would leave no room for the plot


def new_axes(width: float, height: float) -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def names_or_numbers(names: Sequence[Any] | None, n_columns: int) -> list[str]:
    return [f"x{j}" for j in range(n_columns)] if names is None else list(map(shortened, names))


def title_of(scale: str) -> str:
    units = {"correlation": "correlation scale", "share": "share of the entropy"}
    return f"mutual information ({units.get(scale, scale)})"


def shortened(label: Any) -> str:
    """Cut the middle out of a long label, since names often differ only at one end."""
    text, half = str(label), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"
