"""Harder random designs: the link follows a weighted sum of up to eight columns of any law.

No term of one or two columns follows such a link, and in eight columns no row is near another.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from . import designs

ROWS = (30, 60, 100, 200, 400, 1000, 2500)
ROW_SHARES = np.array([2, 2, 4, 4, 4, 3, 1]) / 20
LAWS_OF_Z = {
    "normal": lambda Z: Z,
    "uniform": lambda Z: np.sqrt(12) * (special.ndtr(Z) - 0.5),
    "lognormal": lambda Z: np.exp(0.8 * Z),
    "correlated": lambda Z: Z + Z.sum(axis=1, keepdims=True) / np.sqrt(Z.shape[1]),
    "rounded": lambda Z: np.round(2 * Z) / 2,
}
LINKS = {
    "line": lambda index, Z: index,
    "square": lambda index, Z: index**2,
    "sine": lambda index, Z: np.sin(2 * index),
    "exponential": lambda index, Z: np.exp(np.minimum(0.7 * index, 3)),
    "threshold": lambda index, Z: 1.0 * (index > 0.2),
    "largest column": lambda index, Z: Z.max(axis=1),
    "additive": lambda index, Z: np.cos(1.5 * Z).sum(axis=1) + index / 2,
}
KINDS = {
    "number": lambda values, rng: values,
    "amount": lambda values, rng: np.exp(np.clip(values, -6, 6)),
    "flag": lambda values, rng: 1.0 * (values > np.median(values)),
    "mostly zeros": lambda values, rng: np.maximum(values - np.quantile(values, 0.6), 0),
    "rating": lambda values, rng: np.clip(values.round(), -2, 2),
}


class Design(NamedTuple):
    """The level of each factor."""

    rows: int
    columns_of_z: int
    noise_size: float
    law_of_z: str
    link: str
    noise: str
    kind_of_x: str
    kind_of_y: str
    option: str

    @classmethod
    def draw(cls, rng):
        rows = int(rng.choice(ROWS, p=ROW_SHARES))
        width = int(rng.choice([1, 2, 3, 4, 6, 8]))
        noise_size = float(rng.choice([0.4, 1]))
        factors = LAWS_OF_Z, LINKS, designs.NOISES, KINDS, KINDS, designs.TEST_OPTIONS
        return cls(rows, width, noise_size, *(str(rng.choice(list(each))) for each in factors))


def standardised(values):
    deviations = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(deviations > 0, deviations, 1)


def draw_test(rng, effect=0.0):
    """Return a design, and X, y and the options of a test. ``effect`` is a share of x's noise."""
    design = Design.draw(rng)
    rows = designs.Rows(design, rng)
    normal = np.column_stack([rows.normal() for _ in range(design.columns_of_z)])
    Z = standardised(LAWS_OF_Z[design.law_of_z](normal))
    index = standardised(Z @ rng.normal(size=design.columns_of_z))
    shared = standardised(LINKS[design.link](index, Z))

    def side(kind, shared, noise):
        return KINDS[kind](shared + design.noise_size * noise, rng)

    return design, *designs.sides_and_options(design, rows, Z, shared, side, effect, rng)
