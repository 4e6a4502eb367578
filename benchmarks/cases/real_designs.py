"""Random designs whose condition is some columns of a real table, with their ties and tails.

They are for checking. Change nothing in the library because of what they show.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from . import tables

PACKAGES = ("AER", "Ecdat", "wooldridge")
ROWS = (40, 100, 250, 600, 2000)
NOISES = {
    "Laplace": lambda rng, size: rng.laplace(size=size) / np.sqrt(2),
    "uniform": lambda rng, size: rng.uniform(-np.sqrt(3), np.sqrt(3), size),
    "gamma": lambda rng, size: rng.gamma(2, size=size) / np.sqrt(2),
    "Student": lambda rng, size: rng.standard_t(3, size) / np.sqrt(3),
}
KINDS = {
    "number": lambda values, rng: values,
    "price": lambda values, rng: np.exp(3 + values / 2).round(),
    "event": lambda values, rng: 1.0 * (rng.random(len(values)) < special.expit(2 * values - 3)),
    "count": lambda values, rng: 1.0 * rng.poisson(np.exp(np.clip(values, -4, 4) / 2)),
}


def _network(scores, rng):
    hidden = np.maximum(scores @ rng.normal(size=(scores.shape[1], 5)) + rng.normal(size=5), 0)
    return hidden @ rng.normal(size=5)


def _tree(scores, rng):
    columns = rng.integers(scores.shape[1], size=3)
    leaves = (scores[:, columns] > rng.normal(size=3) / 2) @ [1, 2, 4]
    return rng.normal(size=8)[leaves]


def _bump(scores, rng):
    return np.exp(-np.mean((scores - rng.normal(size=scores.shape[1]) / 2) ** 2, axis=1))


LINKS = {"network": _network, "tree": _tree, "bump": _bump}


class Design(NamedTuple):
    """The level of each factor."""

    rows: int
    columns_of_z: int
    link: str
    noise: str
    kind_of_x: str
    kind_of_y: str


@cache
def _long_tables():
    """Return the complete rows of the tables that have enough, without columns of many labels."""
    found = []
    for _, table in tables.each_table(PACKAGES, (max(ROWS), 30_000), (6, 60)):
        is_number = table.columns.isin(table.select_dtypes("number").columns)
        table = table.loc[:, (table.nunique() > 1) & (is_number | (table.nunique() <= 10))].dropna()
        if len(table) >= max(ROWS) and table.shape[1] >= 6:
            found.append(table)
    return found


def draw_test(rng, effect=0.0):
    """Return a design, and X, y and the options of a test. ``effect`` is a share of x's noise."""
    levels = (str(rng.choice(list(each))) for each in (LINKS, NOISES, KINDS, KINDS))
    design = Design(int(rng.choice(ROWS)), int(rng.choice([1, 2, 4, 6])), *levels)
    table = _long_tables()[rng.integers(len(_long_tables()))]
    Z = table.sample(design.rows, random_state=rng).sample(
        design.columns_of_z, axis=1, random_state=rng
    )
    codes = np.column_stack([pd.factorize(Z[name], sort=True)[0] for name in Z])
    scores = special.ndtri(stats.rankdata(codes, axis=0) / (design.rows + 1))
    shared = LINKS[design.link](scores, rng)
    shared = (shared - shared.mean()) / (shared.std() or 1)
    own, other = NOISES[design.noise](rng, (2, design.rows))
    x = KINDS[design.kind_of_x](shared + 0.7 * own, rng)
    y = KINDS[design.kind_of_y](shared + 0.7 * (other + effect * own), rng)
    return design, x[:, None], y, {"Z": Z}
