"""Blocks of columns whose information is known from a closed form or by quadrature."""

import numpy as np
from scipy import signal, special, stats

N_QUADRATURE = 1_000_000


def information_of_signal(values, noise):
    """Return I(s; s + noise * normal), from a histogram of s blurred by the noise."""
    step = noise / 20
    density = np.bincount(((values - values.min()) / step).astype(int)) / len(values)
    blur = stats.norm.pdf(np.arange(-160, 161) / 20)
    shares = signal.fftconvolve(density, blur / blur.sum()).clip(0)
    return special.entr(shares).sum() + np.log(step) - stats.norm(0, noise).entropy()


def friedman(X):
    a, b, c, d, e = special.ndtr(X[:, :5].T)
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


SIGNALS = {
    "linear, three columns": lambda X: X[:, :3].sum(axis=1),
    "linear, all columns": lambda X: X.sum(axis=1),
    "additive": lambda X: (
        np.sin(2 * X[:, 0]) + np.abs(X[:, 1]) + X[:, 2] ** 2 / 2 + np.tanh(X[:, 3])
    ),
    "Friedman's first": friedman,
    "steps": lambda X: (X[:, :4] > [0, 0.5, -0.5, 1]) @ [1, 1.5, -1, 2],
    "a tree": lambda X: np.where(X[:, 0] > 0, 2.0 * (X[:, 1] > 0.3), (X[:, 2] > 0) * (X[:, 3] > 0)),
    "product": lambda X: X[:, 0] * X[:, 1],
}


def one_target(rng, name, n_rows, width, noise):
    """``noise`` is a share of the signal's standard deviation."""
    f = SIGNALS[name]
    is_linear = name.startswith("linear")
    many = f(rng.normal(size=(N_QUADRATURE, 5))) if not is_linear else None
    X = rng.normal(size=(n_rows, width))
    scale = noise * (np.linalg.norm(f(np.eye(width))) if is_linear else many.std())
    truth = np.log1p(noise**-2) / 2 if is_linear else information_of_signal(many, scale)
    return X, f(X) + scale * rng.normal(size=n_rows), truth


def classes(rng, n_rows, width, n_classes):
    def chances(X):
        logits = 2 * np.array(
            [X[:, 0], X[:, 1] ** 2 - 1, X[:, 2] - X[:, 0], np.sin(2 * X[:, 3]), X[:, 4]]
        )
        return special.softmax(logits[:n_classes], axis=0)

    many, X = chances(rng.normal(size=(N_QUADRATURE, 5))), rng.normal(size=(n_rows, width))
    truth = special.entr(many.mean(axis=1)).sum() - special.entr(many).sum(axis=0).mean()
    return X, np.sum(chances(X).cumsum(axis=0) < rng.random(n_rows), axis=0), truth


def paired_normals(rng, n_rows, width, n_pairs, truth):
    r = np.sqrt(-np.expm1(-2 * truth / n_pairs)) * (np.arange(width) < n_pairs)
    X = rng.normal(size=(n_rows, width))
    return X, r * X + np.sqrt(1 - r**2) * rng.normal(size=X.shape), truth


def one_factor(rng, n_rows, width):
    both = rng.normal(size=(n_rows, 2 * width)) + rng.normal(size=(n_rows, 1))
    return both[:, :width], both[:, width:], np.log(1 + width) - np.log(1 + 2 * width) / 2


def shared_scale(rng, n_rows, width, freedom=3):
    both = rng.normal(size=(n_rows, 2 * width)) / np.sqrt(rng.chisquare(freedom, (n_rows, 1)))

    def part(d):
        return special.gammaln(half := (freedom + d) / 2) - half * special.digamma(half)

    return both[:, :width], both[:, width:], part(0) + part(2 * width) - 2 * part(width)


TWO_BLOCKS = {
    "two pairs": lambda rng, n, width: paired_normals(rng, n, width, 2, 1.0),
    "all paired": lambda rng, n, width: paired_normals(rng, n, width, width, 2.0),
    "one factor": one_factor,
    "shared scale": shared_scale,
}


def monotone(X):
    maps = [np.exp, lambda x: x * np.sqrt(np.abs(x)), np.arcsinh, special.ndtr, lambda x: x**3]
    return np.column_stack(
        [maps[j % 5](x / np.quantile(np.abs(x), 0.999) * 3.3) for j, x in enumerate(X.T)]
    )


def spiral(X):
    """Turn the first two columns by an angle that grows with the row's distance from 0."""
    squares = np.mean(X**2, axis=1)
    turned = (X[:, 0] + 1j * X[:, 1]) * np.exp(1j * np.log1p(squares / np.median(squares)) * 2)
    return np.column_stack([turned.real, turned.imag, X[:, 2:]])


def sheared(X):
    """Add a curve of each column to the next, and rotate the block."""
    bent = np.column_stack([X[:, 0], X[:, 1:] + np.sin(1.5 * X[:, :-1]) / 2])
    return bent @ stats.ortho_group.rvs(X.shape[1], random_state=0)


MAPS = {"as drawn": lambda X: X, "monotone": monotone, "spiral": spiral, "sheared": sheared}


def strong_blocks(rng, n_rows, width, n_targets, truth):
    X, noise = rng.normal(size=(n_rows, width)), np.expm1(2 * truth / n_targets) ** -0.5
    Y = X @ stats.ortho_group.rvs(width, random_state=rng)[:, :n_targets]
    return X, Y + noise * rng.normal(size=Y.shape), noise


CONFOUNDERS = {
    "tanh of the sum": lambda Z: np.tanh(2 * Z.sum(axis=1) / np.sqrt(Z.shape[1])),
    "additive": lambda Z: np.sin(2 * Z[:, 0]) + np.abs(Z[:, 1 % Z.shape[1]]) + Z[:, -1] ** 2 / 2,
    "product": lambda Z: Z[:, 0] * Z[:, -1] + np.cos(Z[:, Z.shape[1] // 2]),
    "radius": lambda Z: 2 * np.linalg.norm(Z, axis=1) - 2 * np.sqrt(Z.shape[1]),
    "wave of three": lambda Z: np.sin(Z[:, :3].sum(axis=1)),
}


def confounded(rng, name, n_rows, width, effect, varies=False):
    """Return x, y, Z and I(x; y | Z). If ``varies``, Z drives the spread of both as well."""
    Z, (u, v) = rng.normal(size=(n_rows, width)), rng.normal(size=(2, n_rows))
    c = CONFOUNDERS[name](Z)
    scale = 0.3 * np.exp(varies * (Z[:, 0] + Z[:, -1]) / 3)
    y = (c**3 if name.startswith("tanh") else c + np.tanh(c)) + scale * (v + effect * u)
    return c + scale * u, y, Z, np.log1p(effect**2) / 2
