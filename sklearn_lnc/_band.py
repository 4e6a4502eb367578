"""The exact information in y = f(x) + noise, for x uniform on [0, 1] and uniform noise."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ._typing import Floats

Function = Callable[[Floats], Floats]


@lru_cache(maxsize=32)
def _monotone_pieces(function: Function) -> list[tuple[Floats, Floats]]:
    """Tabulate each monotone piece as rising values of f, and the length of x below each."""
    x = np.linspace(0, 1, 100_001)
    y = function(x)
    directions = np.sign(np.diff(y))
    ends = [0, *(np.flatnonzero(np.diff(directions)) + 1), len(x) - 1]
    return [
        (np.sort(y[start : end + 1]), x[start : end + 1] - x[start])
        for start, end in pairwise(ends)
    ]


def value_range(function: Function) -> tuple[float, float]:
    pieces = _monotone_pieces(function)
    return min(values[0] for values, _ in pieces), max(values[-1] for values, _ in pieces)


def share_within(function: Function, y: Floats, radius: Floats | float) -> Floats:
    """Return P(|f(X) - y| <= radius), from the inverse of f on each monotone piece."""
    share = np.zeros(len(y))
    for values, lengths in _monotone_pieces(function):
        if values[0] == values[-1]:
            share += lengths[-1] * (np.abs(y - values[0]) <= radius)
        else:
            share += np.interp(y + radius, values, lengths) - np.interp(y - radius, values, lengths)
    return share


@lru_cache(maxsize=1024)
def band_information(function: Function, width: float) -> float:
    """Return -E log P(|f(X) - Y| <= width / 2)."""
    # A Fibonacci lattice integrates over x and the noise together.
    n_points = 46_368
    steps = np.arange(n_points)
    noise = width * ((steps * 28_657 % n_points + 0.5) / n_points - 0.5)
    y = np.sort(function((steps + 0.5) / n_points) + noise)
    probability = share_within(function, y, width / 2)
    return float(-np.log(probability[probability > 0]).mean())
