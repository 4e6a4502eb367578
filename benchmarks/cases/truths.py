"""Samples whose mutual information follows from a closed form or from quadrature."""

import numpy as np
from scipy import stats

from sklearn_lnc._band import share_within

NOISE_LAWS = {
    "uniform": stats.uniform(-0.5, 1),
    "normal": stats.norm(),
    "laplace": stats.laplace(),
    "student": stats.t(3),
    "cauchy": stats.cauchy(),
}


def normal_pair(rng, n_rows, noise):
    x = rng.normal(size=n_rows)
    return x, x + noise * rng.normal(size=n_rows), 0.5 * np.log1p(noise**-2.0)


def curves(rng, n_rows, functions, scale, law="uniform", widening=1.0):
    """y = f(x) + noise, x uniform, f drawn evenly from ``functions`` for each row.

    The noise grows by the factor ``widening`` along x. The truth then treats its width as
    constant across one band, which is right for thin noise.
    """
    noise = NOISE_LAWS[law]

    def draw(x, quantiles, branches):
        widths = scale * widening**x
        return np.choose(branches, [f(x) for f in functions]) + widths * noise.ppf(
            quantiles
        ), widths

    n_nodes = 10_946  # with 6765, a Fibonacci lattice over x and the noise
    steps = np.arange(n_nodes)
    x = (steps + 0.5) / n_nodes
    y, widths = draw(x, (steps * 6765 % n_nodes + 0.5) / n_nodes, steps % len(functions))
    given_x = sum(noise.pdf((y - f(x)) / widths) / widths for f in functions)
    # A symmetric density with one peak is a stack of flat slabs.
    edges = np.array([0, 1]) if law == "uniform" else np.r_[0, np.geomspace(0.02, 1e5, 250)]
    heights, radii = -np.diff(noise.pdf(edges)), (edges[1:] + edges[:-1]) / 2
    overall = sum(
        height * share_within(f, y, radius * widths) / widths
        for height, radius in zip(heights, radii)
        if height > 1e-14
        for f in functions
    )
    sample = rng.uniform(size=n_rows)
    branches = rng.integers(len(functions), size=n_rows)
    truth = np.mean(np.log(given_x / overall))
    return sample, draw(sample, rng.uniform(size=n_rows), branches)[0], truth


def ring(rng, n_rows, width):
    """Rows uniform on the ring between the radii 1 - width and 1."""
    inner = (1 - width) ** 2
    area = np.pi * (1 - inner)
    angles = (np.arange(400_000) + 0.5) / 400_000 * np.pi / 2
    x = np.sin(angles)
    density = 2 * (np.cos(angles) - np.sqrt(np.maximum(inner - x**2, 0))) / area
    marginal_entropy = -np.pi * np.mean(density * np.log(density) * np.cos(angles))
    radius, angle = np.sqrt(rng.uniform(inner, 1, n_rows)), rng.uniform(0, 2 * np.pi, n_rows)
    return radius * np.cos(angle), radius * np.sin(angle), 2 * marginal_entropy - np.log(area)


def sum_of_powers(rng, n_rows, n_features, power, width):
    """y = the sum of x ** power over uniform features, plus thin uniform noise.

    The truth is h(y) - log(width), with the density of the sum by convolution.
    """
    n_cells = 20_000
    one_term = np.diff(np.linspace(0, 1, n_cells + 1) ** (1 / power))
    shares = np.fft.irfft(np.fft.rfft(one_term, n_cells * n_features) ** n_features)
    shares = shares[shares > 1e-15]
    X = rng.uniform(size=(n_rows, n_features))
    y = np.sum(X**power, axis=1) + width * rng.uniform(-0.5, 0.5, n_rows)
    return X, y, -np.sum(shares * np.log(shares * n_cells)) - np.log(width)
