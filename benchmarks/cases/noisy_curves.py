"""Curves of a uniform x with wide normal noise, whose information follows by quadrature."""

from functools import cache

import numpy as np
from numpy import pi, sin
from scipy import special, stats

SHARES_EXPLAINED = (0.2, 0.5, 0.8, 0.95)
CURVES = {
    "line": lambda x: x,
    "parabola": lambda x: (x - 0.5) ** 2,
    "cubic": lambda x: 4 * (2.4 * x - 1.3) ** 3 + (2.4 * x - 1.3) ** 2 - 4 * (2.4 * x - 1.3),
    "exponential": lambda x: np.exp(5 * x),
    "one period": lambda x: sin(2 * pi * x),
    "two periods": lambda x: sin(4 * pi * x),
    "four periods": lambda x: sin(8 * pi * x),
    "eight periods": lambda x: sin(16 * pi * x),
    "chirp": lambda x: sin(6 * pi * x * (1 + x)),
    "saw": lambda x: 3 * x % 1,
    "step": lambda x: 1.0 * (x > 0.5),
    "spike": lambda x: np.exp(-(((x - 0.4) / 0.04) ** 2)),
}
# Written after the method was settled, and never used to tune it.
OTHER_CURVES = {
    "root": np.sqrt,
    "vee": lambda x: np.abs(x - 0.35),
    "staircase": lambda x: np.floor(4 * x),
    "square wave": lambda x: np.sign(sin(6 * pi * x)),
    "two bumps": lambda x: stats.norm.pdf(x, 0.25, 0.05) - stats.norm.pdf(x, 0.7, 0.1),
    "damped wave": lambda x: np.exp(-3 * x) * np.cos(30 * x),
    "wave on a slope": lambda x: 3 * x + sin(11 * pi * x),
    "triangle wave": lambda x: np.abs(5 * x % 1 - 0.5),
}
_GRID = (np.arange(4000) + 0.5) / 4000


def _deviation(curve, share):
    return curve(_GRID).std() * np.sqrt(1 / share - 1)


@cache
def information(curve, share):
    """Return h(y) - h(noise), with the density of y as a mixture over a grid of x."""
    means = curve(_GRID) / _deviation(curve, share)
    y, step = np.linspace(means.min() - 7, means.max() + 7, 1500, retstep=True)
    density = stats.norm.pdf(y[:, None] - means).mean(axis=1)
    return special.entr(density).sum() * step - stats.norm.entropy()


def draw(rng, n_rows, curve, share):
    """Return x, y and their information. The curve explains ``share`` of the variance of y."""
    x = rng.uniform(size=n_rows)
    y = curve(x) + _deviation(curve, share) * rng.normal(size=n_rows)
    return x, y, information(curve, share)
