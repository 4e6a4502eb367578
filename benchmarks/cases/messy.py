"""Ordinary inputs that break neighbour estimators, each with its true value."""

import numpy as np

# Ways in which a column of independent normal draws comes to hold ties.
TIED_KINDS = {
    "integers": lambda v, rng: np.round(3 * v),
    "counts": lambda v, rng: rng.poisson(np.exp(v)) * 1.0,
    "prices": lambda v, rng: np.round(np.exp(2 + v)) - 0.01,
    "one decimal": lambda v, rng: np.round(v, 1),
    "two decimals": lambda v, rng: np.round(v, 2),
    "two significant digits": lambda v, rng: np.array([float(f"{x:.1e}") for x in np.exp(3 * v)]),
    "point mass": lambda v, rng: np.where(rng.random(len(v)) < 0.6, 0, v),
    "dust": lambda v, rng: np.round(v, 1) + (noise := rng.normal(size=len(v))) - noise,
}


def hard_inputs(rng, n_rows=2000):
    x, noise = rng.normal(size=(2, n_rows))
    y, truth = x + 0.1 * noise, 0.5 * np.log(101)
    rows, levels = np.arange(n_rows), rng.integers(500, size=n_rows)
    return {
        "five values of -999999": (np.where(rows < 5, -999999, x), y, truth),
        "one value of 1e12": (np.where(rows < 1, 1e12, x), y, truth),
        "x + 1.7e9": (x + 1.7e9, y, truth),
        "x * 1e-20": (x * 1e-20, y, truth),
        "exp(5x)": (np.exp(5 * x), y, truth),
        "500 levels, y = 100 - x": (levels, 100 - levels, np.log(500)),
    }
