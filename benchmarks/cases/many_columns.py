"""Families of many columns whose information has a closed form, in nats.

Each case is a function of ``(rng, n_rows)``, and is meant for about 2000 rows. Those of
``TOTAL_CORRELATIONS`` and ``ENTROPIES`` return ``(X, truth)``, and those of ``TWO_BLOCKS`` return
``(X, Y, truth)``. The columns of each block come in random order.

The information lies between 1 and 30 nats. An entropy depends on the unit, and may be 0 or larger.
"""

from functools import partial

import numpy as np
from scipy import optimize, special, stats

from cases import blocks

# Correlation matrices. Each takes (rng, width), so that one may stand for another.


def chain(rng, width, r):
    """Columns that are h places apart have correlation r ** h."""
    places = np.arange(width)
    return r ** np.abs(places[:, None] - places)


def equal(rng, width, r):
    """Any two columns have correlation r."""
    return r + (1 - r) * np.eye(width)


def factors(rng, width, n_factors, share):
    """Common factors with random loadings explain a share of each column's variance."""
    loadings = rng.normal(size=(width, n_factors))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return share * loadings @ loadings.T + (1 - share) * np.eye(width)


def half_log_det(matrix):
    return np.linalg.slogdet(matrix)[1] / 2


def draw_normal(rng, n_rows, correlation):
    return rng.normal(size=(n_rows, len(correlation))) @ np.linalg.cholesky(correlation).T


def draw_scales(rng, n_rows, degrees_of_freedom):
    """Return the factor for each row that turns a normal law into Student's."""
    return np.sqrt(degrees_of_freedom / rng.chisquare(degrees_of_freedom, (n_rows, 1)))


def draw_log_gamma(rng, shape, size):
    """Use Gamma(a) = Gamma(a + 1) U ** (1 / a), since a small shape's own draws underflow."""
    return np.log(rng.gamma(shape + 1, size=size)) - rng.exponential(size=size) / shape


def standard_student_entropy(width, degrees_of_freedom):
    """Return the entropy of Student's law whose dispersion matrix is the identity.

    With v degrees of freedom, a = v / 2 and b = (v + width) / 2, it is
    log Gamma(a) - log Gamma(b) + (width / 2) log(v pi) + b (digamma(b) - digamma(a)).
    """
    a, b = degrees_of_freedom / 2, (degrees_of_freedom + width) / 2
    log_volume = width / 2 * np.log(degrees_of_freedom * np.pi)
    log_constant = special.gammaln(a) - special.gammaln(b) + log_volume
    return log_constant + b * (special.digamma(b) - special.digamma(a))


def lomax_entropy(width, shape):
    """Return the entropy of exponential columns whose common rate has a gamma law of shape a.

    With b = a + width, the density is Gamma(b) / Gamma(a) (1 + sum of x) ** -b. The mean of
    log(1 + sum of x) is digamma(b) - digamma(a).
    """
    a, b = shape, shape + width
    return special.gammaln(a) - special.gammaln(b) + b * (special.digamma(b) - special.digamma(a))


def noisy_fold(rng, x, information):
    """Fold standard normal values about 0, and add noise. The result is standard normal too.

    Given x it is normal with variance s², so the two share -log s. They are uncorrelated.
    """
    folded = special.ndtri(special.erf(np.abs(x) / np.sqrt(2)))
    s = np.exp(-information)
    return np.sqrt(1 - s**2) * folded + s * rng.normal(size=x.shape)


# Injective maps of a block. Each takes (rng, X), and keeps what the block shares with another.
# Only a map of single columns, which is ``bent``, also keeps a total correlation.


def turned(rng, X):
    """Rotate the block at random."""
    return X @ stats.special_ortho_group.rvs(X.shape[1], random_state=rng)


def bent(rng, X):
    """Pass each column through a rising curve, and give all the same standard deviation."""
    curved = blocks.monotone(X)
    return curved / curved.std(axis=0)


def tanh_layer(rng, X, width):
    """The weights have full rank if the layer is no narrower than X, and tanh is monotone."""
    weights = rng.normal(size=(X.shape[1], width)) / np.sqrt(X.shape[1])
    biases = 0.5 * rng.normal(size=width)
    return np.tanh(X @ weights + biases)


def relu_layer(rng, X, width):
    """The units come in pairs, with opposite weights and positive biases.

    One unit of each pair is always active, so every projection of X can be recovered. The layer is
    then injective if it is at least twice as wide as X.
    """
    weights = rng.normal(size=(X.shape[1], width // 2)) / np.sqrt(X.shape[1])
    biases = rng.uniform(0.1, 1, size=width)
    return np.maximum(X @ np.hstack([weights, -weights]) + biases, 0)


# Total correlations: the entropies of the columns, less that of the block.


def normal_columns(rng, n_rows, width, structure):
    """The total correlation is -log det(R) / 2, for the correlation matrix R."""
    correlation = structure(rng, width)
    return draw_normal(rng, n_rows, correlation), -half_log_det(correlation)


def student_columns(rng, n_rows, width, structure, degrees_of_freedom):
    """The shared scale adds width H(1) - H(width) to the normal law's total correlation.

    H(d) is the entropy of d columns of the standard Student's law.
    """
    X, of_normal = normal_columns(rng, n_rows, width, structure)
    of_each = standard_student_entropy(1, degrees_of_freedom)
    of_all = standard_student_entropy(width, degrees_of_freedom)
    return X * draw_scales(rng, n_rows, degrees_of_freedom), of_normal + width * of_each - of_all


def uniform_columns(rng, n_rows, width, structure):
    """Normal columns through their distribution function, which keeps the total correlation."""
    X, truth = normal_columns(rng, n_rows, width, structure)
    return special.ndtr(X), truth


def uniform_steps(rng, n_rows, width, step):
    """Each column is the one before plus uniform noise of width ``step``, modulo 1.

    All columns are uniform, and form a Markov chain whose links each share -log(step).
    """
    start = rng.random((n_rows, 1))
    steps = rng.uniform(-step / 2, step / 2, (n_rows, width - 1))
    return np.hstack([start, steps]).cumsum(axis=1) % 1, -(width - 1) * np.log(step)


def log_gamma_columns(rng, n_rows, width, shape):
    """The logs of exponential columns whose common rate has a gamma law.

    Before the logs this is Lomax's law, so the total correlation is width H(1) - H(width).
    """
    log_rates = draw_log_gamma(rng, shape, (n_rows, 1))
    X = np.log(rng.exponential(size=(n_rows, width))) - log_rates
    return X, width * lomax_entropy(1, shape) - lomax_entropy(width, shape)


def folded_columns(rng, n_rows, width, link):
    """Each column is a fold of the one before: a Markov chain whose links each share ``link``."""
    columns = [rng.normal(size=n_rows)]
    for _ in range(width - 1):
        columns.append(noisy_fold(rng, columns[-1], link))
    return np.column_stack(columns), (width - 1) * link


# Two blocks. Where they consist of independent pairs of columns, the pairs' information adds up.


def normal_blocks(rng, n_rows, width, structure):
    """The even columns of a normal law against the odd ones.

    They share (log det(R of X) + log det(R of Y) - log det(R)) / 2.
    """
    correlation = structure(rng, 2 * width)
    both = draw_normal(rng, n_rows, correlation)
    of_x, of_y = half_log_det(correlation[0::2, 0::2]), half_log_det(correlation[1::2, 1::2])
    return both[:, 0::2], both[:, 1::2], of_x + of_y - half_log_det(correlation)


def normal_pairs(rng, n_rows, width, truth, n_pairs=None):
    """Each pair shares -log(1 - r²) / 2. Any columns beyond ``n_pairs`` are noise."""
    return blocks.paired_normals(rng, n_rows, width, n_pairs or width, truth)


def student_pairs(rng, n_rows, width, truth, degrees_of_freedom):
    """The shared scale gives 2 H(width) - H(2 width), and normal pairs give the rest.

    H(d) is the entropy of d columns of the standard Student's law.
    """
    of_each = standard_student_entropy(width, degrees_of_freedom)
    of_both = standard_student_entropy(2 * width, degrees_of_freedom)
    X, Y, _ = normal_pairs(rng, n_rows, width, truth - (2 * of_each - of_both))
    scales = draw_scales(rng, n_rows, degrees_of_freedom)
    return X * scales, Y * scales, truth


def uniform_pairs(rng, n_rows, width, truth):
    """Normal pairs through their distribution function, which keeps the information."""
    X, Y, _ = normal_pairs(rng, n_rows, width, truth)
    return special.ndtr(X), special.ndtr(Y), truth


def uniform_noise_pairs(rng, n_rows, width, truth):
    """x is uniform on (0, 1), and y adds noise that is uniform on (-e, e).

    For e up to 1/2, y has a trapezoid density of entropy e. So a pair shares e - log(2 e), which
    must be half a nat or more.
    """
    reach = optimize.brentq(lambda e: e - np.log(2 * e) - truth / width, 1e-9, 0.5)
    X = rng.random((n_rows, width))
    return X, X + rng.uniform(-reach, reach, X.shape), truth


def log_gamma_pairs(rng, n_rows, width, truth):
    """The logs of a gamma variable of shape a, and of an exponential one with that rate.

    A pair shares digamma(a + 1) - log(a).
    """
    shape = optimize.brentq(lambda a: special.digamma(a + 1) - np.log(a) - truth / width, 1e-9, 1e3)
    X = draw_log_gamma(rng, shape, (n_rows, width))
    return X, np.log(rng.exponential(size=X.shape)) - X, truth


def folded_pairs(rng, n_rows, width, truth):
    """Each column of Y is a fold of its partner in X, and shares truth / width with it."""
    X = rng.normal(size=(n_rows, width))
    return X, noisy_fold(rng, X, truth / width), truth


# Entropies.


def cube(rng, n_rows, width):
    """The entropy is the log of the volume, which is 0. A rotation keeps it."""
    return rng.random((n_rows, width)), 0.0


def normal_entropy(rng, n_rows, width, structure):
    """The entropy is (width log(2 pi e) + log det(R)) / 2."""
    X, total_correlation = normal_columns(rng, n_rows, width, structure)
    return X, width * np.log(2 * np.pi * np.e) / 2 - total_correlation


def student_entropy(rng, n_rows, width, structure, degrees_of_freedom):
    """The entropy is that of the standard law, plus log det(R) / 2."""
    X, of_normal = normal_columns(rng, n_rows, width, structure)
    truth = standard_student_entropy(width, degrees_of_freedom) - of_normal
    return X * draw_scales(rng, n_rows, degrees_of_freedom), truth


def draw_case(family, maps, parameters, rng, n_rows):
    """Draw from a family. Pass each block through the maps, and shuffle its columns."""
    *drawn, truth = family(rng, n_rows, **parameters)
    results = []
    for block in drawn:
        for apply_map in maps:
            block = apply_map(rng, block)
        results.append(block[:, rng.permutation(block.shape[1])])
    return *results, float(truth)


def case(family, *maps, **parameters):
    return partial(draw_case, family, maps, parameters)


CHAIN = partial(chain, r=0.7)
WEAK_CHAIN = partial(chain, r=0.4)
EQUAL = partial(equal, r=0.5)
NEARLY_COPIES = partial(equal, r=0.95)
UNCORRELATED = partial(equal, r=0.0)
THREE_FACTORS = partial(factors, n_factors=3, share=0.7)
WEAK_FACTORS = partial(factors, n_factors=5, share=0.2)


def tanh(width):
    return partial(tanh_layer, width=width)


def relu(width):
    return partial(relu_layer, width=width)


TOTAL_CORRELATIONS = {
    "normal, three factors, 10": case(normal_columns, width=10, structure=THREE_FACTORS),
    "normal, three factors, 50": case(normal_columns, width=50, structure=THREE_FACTORS),
    "normal, weak factors, 200": case(normal_columns, width=200, structure=WEAK_FACTORS),
    "normal, chain, 50": case(normal_columns, width=50, structure=CHAIN),
    "normal, weak chain, 200": case(normal_columns, width=200, structure=WEAK_CHAIN),
    "normal, nearly copies, 5": case(normal_columns, width=5, structure=NEARLY_COPIES),
    "normal, equal correlation, 20": case(normal_columns, width=20, structure=EQUAL),
    "bent, three factors, 20": case(normal_columns, bent, width=20, structure=THREE_FACTORS),
    "Student, chain, 10": case(student_columns, width=10, structure=CHAIN, degrees_of_freedom=5),
    "Student, equal correlation, 20": case(
        student_columns, width=20, structure=EQUAL, degrees_of_freedom=3
    ),
    "Student, uncorrelated, 50": case(
        student_columns, width=50, structure=UNCORRELATED, degrees_of_freedom=4
    ),
    "uniform, chain, 30": case(uniform_columns, width=30, structure=CHAIN),
    "uniform noise, chain, 10": case(uniform_steps, width=10, step=0.2),
    "log-gamma, 12": case(log_gamma_columns, width=12, shape=0.5),
    "folds, 5": case(folded_columns, width=5, link=2.0),
    "folds, 20": case(folded_columns, width=20, link=1.2),
}

# The number in a name is that of the columns on each side.
TWO_BLOCKS = {
    "normal, pairs, 5": case(normal_pairs, width=5, truth=10),
    "normal, pairs, 64": case(normal_pairs, width=64, truth=30),
    "normal, three factors, 25": case(normal_blocks, width=25, structure=THREE_FACTORS),
    "normal, chain, 16": case(normal_blocks, width=16, structure=CHAIN),
    "normal, equal correlation, 100": case(blocks.one_factor, width=100),
    "normal, four directions, 64": case(normal_pairs, turned, width=64, n_pairs=4, truth=8),
    "normal, four directions, 256": case(normal_pairs, turned, width=256, n_pairs=4, truth=8),
    "Student, 3": case(student_pairs, width=3, truth=2, degrees_of_freedom=5),
    "Student, 8": case(student_pairs, width=8, truth=12, degrees_of_freedom=3),
    "Student, 32": case(student_pairs, width=32, truth=6, degrees_of_freedom=4),
    "uniform, 16": case(uniform_pairs, width=16, truth=12),
    "uniform, turned, 8": case(uniform_pairs, turned, width=8, truth=12),
    "uniform noise, 3": case(uniform_noise_pairs, width=3, truth=10),
    "uniform noise, 16": case(uniform_noise_pairs, width=16, truth=20),
    "uniform noise, turned, 8": case(uniform_noise_pairs, turned, width=8, truth=12),
    "log-gamma, 16": case(log_gamma_pairs, width=16, truth=12),
    "log-gamma, turned, 8": case(log_gamma_pairs, turned, width=8, truth=8),
    "folds, 3": case(folded_pairs, width=3, truth=6),
    "folds, 8": case(folded_pairs, width=8, truth=16),
    "folds, turned, 4": case(folded_pairs, turned, width=4, truth=6),
    "bent, 16": case(normal_pairs, bent, width=16, truth=16),
    "turned, then bent, 8": case(normal_pairs, turned, bent, width=8, truth=12),
    "bent, then turned, 8": case(normal_pairs, bent, turned, width=8, truth=12),
    "two latent, tanh, 16": case(normal_pairs, tanh(16), width=2, truth=1),
    "two latent, tanh, 100": case(normal_pairs, tanh(100), width=2, truth=4),
    "three latent, two tanh layers, 50": case(normal_pairs, tanh(16), tanh(50), width=3, truth=6),
    "three latent, ReLU, 16": case(normal_pairs, relu(16), width=3, truth=5),
    "four latent, ReLU, turned, 32": case(normal_pairs, relu(32), turned, width=4, truth=2),
}

ENTROPIES = {
    "cube, turned, 5": case(cube, turned, width=5),
    "cube, turned, 10": case(cube, turned, width=10),
    "cube, turned, 30": case(cube, turned, width=30),
    "normal, nearly copies, 5": case(normal_entropy, width=5, structure=NEARLY_COPIES),
    "normal, three factors, 20": case(normal_entropy, width=20, structure=THREE_FACTORS),
    "normal, chain, 50": case(normal_entropy, width=50, structure=CHAIN),
    "Student, chain, 5": case(student_entropy, width=5, structure=CHAIN, degrees_of_freedom=3),
    "Student, equal correlation, 20": case(
        student_entropy, width=20, structure=EQUAL, degrees_of_freedom=4
    ),
    "Student, three factors, 50": case(
        student_entropy, width=50, structure=THREE_FACTORS, degrees_of_freedom=5
    ),
}
