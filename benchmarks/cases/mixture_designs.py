"""Random designs whose condition is a mixture of clusters, with links that saturate or multiply.

They are for checking. Change nothing in the library because of what they show.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from . import designs
from .oblique_designs import standardised

ROWS = (50, 120, 300, 800, 2000)
LINKS = {
    "ratio": lambda Z: Z[:, 0] / (1 + Z[:, -1] ** 2),
    "softplus": lambda Z: np.logaddexp(0, 2 * Z.mean(axis=1)),
    "radius": lambda Z: np.sqrt(np.sum(Z**2, axis=1)),
    "gate": lambda Z: special.expit(3 * Z[:, 0]) * Z[:, -1],
    "least column": lambda Z: Z.min(axis=1),
}
KINDS = {
    "number": lambda values, rng: values,
    "share": lambda values, rng: special.expit(values).round(2),
    "capped": lambda values, rng: np.minimum(values, np.quantile(values, 0.75)),
    "binomial": lambda values, rng: 1.0 * rng.binomial(6, special.expit(values)),
}


class Design(NamedTuple):
    """The level of each factor."""

    rows: int
    columns_of_z: int
    clusters: int
    link: str
    noise: str
    kind_of_x: str
    kind_of_y: str
    option: str


def draw_test(rng, effect=0.0):
    """Return a design, and X, y and the options of a test. ``effect`` is a share of x's noise."""
    sizes = (int(rng.choice(each)) for each in (ROWS, (1, 2, 4, 7), (2, 6)))
    factors = LINKS, designs.NOISES, KINDS, KINDS, designs.TEST_OPTIONS
    design = Design(*sizes, *(str(rng.choice(list(each))) for each in factors))
    rows = designs.Rows(design, rng)
    centres = 1.5 * rng.normal(size=(design.clusters, design.columns_of_z))
    within = np.column_stack([rows.normal() for _ in range(design.columns_of_z)])
    Z = standardised(centres[rng.integers(design.clusters, size=design.rows)] + within)

    def side(kind, shared, noise):
        return KINDS[kind](shared + 0.8 * noise, rng)

    shared = standardised(LINKS[design.link](Z))
    return design, *designs.sides_and_options(design, rows, Z, shared, side, effect, rng)
