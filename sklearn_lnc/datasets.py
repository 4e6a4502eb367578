"""Relationships whose mutual information is known."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import cos, pi, sin

from ._band import band_information, value_range
from ._input.parameters import MAX_ROWS, check_count, check_option, check_seed, reject
from ._typing import Floats

__all__ = ["RELATIONSHIPS", "make_relationship"]


def _cubic(x: Floats) -> Floats:
    t = 2.4 * x - 1.3
    return 4 * t**3 + t**2 - 4 * t


def _periodic(height: float, frequency: float) -> Callable[[Floats], Floats]:
    return lambda x: height * sin(frequency * (2 * x - 1)) + 1.1 * (2 * x - 1)


# After a public transcription of Table S3 in Reshef et al. (Science, 2011).
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "line": lambda x: x,
    "parabola": lambda x: 4 * (x - 0.5) ** 2,
    "cubic": _cubic,
    "cubic_stretched": lambda x: 41 * _cubic(x),
    "exp2": lambda x: 2 ** (10 * x),
    "exp10": lambda x: 10 ** (10 * x),
    "periodic_low": _periodic(0.2, 4),
    "periodic_medium": lambda x: sin(10 * pi * x) + x,
    "periodic_high": _periodic(0.1, 10.6),
    "periodic_high_2": _periodic(0.2, 10.6),
    "spike": lambda x: np.interp(x, [0, 0.05, 0.1, 1], [0, 1, 0.1, 0]),
    "sine_low": lambda x: sin(8 * pi * x),
    "sine_high": lambda x: sin(16 * pi * x),
    "sine_non_fourier": lambda x: sin(9 * pi * x),
    "cosine_non_fourier": lambda x: cos(7 * pi * x),
    "cosine_high": lambda x: cos(14 * pi * x),
    "sine_chirp": lambda x: sin(6 * pi * x * (1 + x)),
    "cosine_chirp": lambda x: cos(5 * pi * x * (1 + x)),
    "sigmoid": lambda x: np.clip(50 * (x - 0.5) + 0.5, 0, 1),
    "l_shaped": lambda x: np.interp(x, [0, 0.99, 1], [0, 0.01, 1]),
    "lopsided_l": lambda x: np.interp(x, [0, 0.005, 0.01, 1], [0, 1, 0.01, 0]),
}

#: The names that :func:`make_relationship` takes.
RELATIONSHIPS = tuple(_FUNCTIONS)


def make_relationship(
    name: str, n_samples: int = 1000, noise: float = 0.1, random_state: Any = None
) -> tuple[Floats, Floats, float]:
    """Draw one of the 21 relationships of Gao, Ver Steeg and Galstyan (2015).

    x is uniform on [0, 1], and y is f(x), rescaled to [0, 1], plus uniform noise.

    Parameters
    ----------
    name : str
        One of ``RELATIONSHIPS``.
    n_samples : int, default=1000
        The number of rows.
    noise : float, default=0.1
        The full width of the noise: 0, or from 1e-12 to 1e6.
    random_state : int, random generator or None, default=None
        Fixes the sample.

    Returns
    -------
    X : ndarray of shape (n_samples, 1)
    y : ndarray of shape (n_samples,)
    mi : float
        The true mutual information in nats, by quadrature. It is infinite without noise.

    Examples
    --------
    >>> from sklearn_lnc.datasets import make_relationship
    >>> X, y, mi = make_relationship("line", noise=0.001, random_state=0)
    >>> round(mi, 2)
    6.91
    """
    check_option("name", name, *RELATIONSHIPS)
    check_count("n_samples", n_samples, 1, MAX_ROWS)
    check_seed(random_state)
    if not isinstance(noise, int | float | np.number) or not (noise == 0 or 1e-12 <= noise <= 1e6):
        raise reject("noise", noise, "0, or a number from 1e-12 to 1e6")
    function = _FUNCTIONS[name]
    lowest, highest = value_range(function)
    is_legacy = isinstance(random_state, np.random.RandomState)
    rng = random_state if is_legacy else np.random.default_rng(random_state)
    x = rng.uniform(size=n_samples)
    y = (function(x) - lowest) / (highest - lowest) + noise * rng.uniform(-0.5, 0.5, n_samples)
    mi = band_information(function, float(noise) * (highest - lowest)) if noise else np.inf
    return x[:, None], y, mi
