"""Random designs, in which x and y depend on Z, and on each other only if an effect is asked for.

Every factor is drawn independently of the others, so a fault of any pair of levels turns up.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal, special

ROWS = (15, 30, 49, 90, 200, 500, 1500, 5000)
ROW_SHARES = np.array([2, 3, 3, 4, 4, 3, 1, 0.3]) / 20.3  # long tables are slow, so they are rarer
LINKS = {
    "plane": lambda Z: Z.sum(axis=1),
    "single index": lambda Z: np.tanh(Z.sum(axis=1) / np.sqrt(Z.shape[1])),
    "steps": lambda Z: np.sum(Z > 0.3, axis=1),
    "product": lambda Z: Z[:, 0] * Z[:, -1] + 0.5 * Z[:, Z.shape[1] // 2],
    "fold": lambda Z: np.abs(Z.sum(axis=1)),
}
NOISES = ("normal", "heavy tails", "skewed", "scale follows Z")
KINDS = {
    "number": lambda values, rng: values,
    "rounded": lambda values, rng: values.round(),
    "flag": lambda values, rng: 1.0 * (values > np.quantile(values, 0.7)),
    "count": lambda values, rng: 1.0 * rng.poisson(3 * special.expit(values)),
}
TEST_OPTIONS = ("none", "gaps", "groups", "ordered", "block", "several targets", "a label in Z")
SELECTOR_OPTIONS = (*TEST_OPTIONS[:-1], "few ordered groups", "weights", "survival")


class Design(NamedTuple):
    """The level of each factor."""

    rows: int
    columns_of_z: int
    link: str
    noise: str
    kind_of_x: str
    kind_of_y: str
    option: str

    @classmethod
    def draw(cls, rng, options, fewest_rows=0):
        shares = ROW_SHARES * (np.array(ROWS) >= fewest_rows)
        rows = int(rng.choice(ROWS, p=shares / shares.sum()))
        others = (str(rng.choice(list(each))) for each in (LINKS, NOISES, KINDS, KINDS, options))
        return cls(rows, int(rng.choice([1, 2, 3, 5])), *others)


class Rows:
    """Draws columns whose rows are related as a design's option says."""

    def __init__(self, design, rng):
        self._design, self._rng, self.groups = design, rng, None
        self.is_ordered = design.option in ("ordered", "few ordered groups")
        if design.option == "groups":
            self.groups = rng.integers(max(design.rows // rng.choice([3, 10]), 3), size=design.rows)
        if design.option == "few ordered groups":
            self.groups = np.arange(design.rows) * 4 // design.rows

    def normal(self):
        values = self._rng.normal(size=self._design.rows)
        if self.is_ordered:
            values = signal.lfilter([0.6], [1, -0.8], values)
        if self.groups is not None:
            values = (values + self._rng.normal(size=len(values))[self.groups]) / np.sqrt(2)
        return values

    def noise(self, Z):
        values = self.normal()
        if self._design.noise == "heavy tails":
            return values / np.sqrt(self._rng.chisquare(2, len(values)))
        if self._design.noise == "skewed":
            return np.exp(values) / 2
        if self._design.noise == "scale follows Z":
            return values * (0.2 + np.abs(Z.sum(axis=1)) / np.sqrt(Z.shape[1]))
        return values


def unit_link(design, Z):
    values = LINKS[design.link](Z)
    return (values - values.mean()) / (values.std() or 1)


def draw_test(rng, effect=0.0):
    """Return a design, and X, y and the options of a test. ``effect`` is a share of x's noise."""
    design = Design.draw(rng, TEST_OPTIONS)
    rows = Rows(design, rng)
    Z = np.column_stack([rows.normal() for _ in range(design.columns_of_z)])

    def side(kind, shared, noise):
        return KINDS[kind](shared + 0.7 * noise, rng)

    return design, *sides_and_options(design, rows, Z, unit_link(design, Z), side, effect, rng)


def sides_and_options(design, rows, Z, shared, side, effect, rng):
    """Return X, y and the options of a test. ``side`` makes a column of ``shared`` and a noise."""
    options = {"groups": rows.groups, "ordered": rows.is_ordered}
    if design.option == "a label in Z":
        labels = rng.integers(3, size=design.rows)
        shared, Z = shared + labels / 2, np.c_[Z, labels]
        options["discrete_condition"] = [design.columns_of_z]
    own = rows.noise(Z)
    X = side(design.kind_of_x, shared, own)[:, None]
    y = side(design.kind_of_y, shared, rows.noise(Z) + effect * own)
    if design.option == "block":
        X, options["feature_groups"] = np.c_[X, side("number", shared, rows.noise(Z))], [0, 0]
    if design.option == "several targets":
        y = np.c_[y, side("number", shared, rows.noise(Z))]
    if design.option == "gaps":
        X[rng.random(design.rows) < 0.4 * special.expit(shared)] = np.nan
        options["nan_policy"] = "omit"
    return X, y, options | {"Z": Z}


def draw_selection(rng):
    """Return a design, X, y, and the options of the selector and of its fit.

    The columns that drive y are forced in. Beside them stand four of noise, and four noisy proxies.
    """
    design = Design.draw(rng, SELECTOR_OPTIONS, fewest_rows=90)
    rows, width = Rows(design, rng), design.columns_of_z
    Z = np.column_stack([rows.normal() for _ in range(width)])
    shared = unit_link(design, Z)
    sources = [0, 0, 0, 0, Z[:, 0], Z[:, -1], Z.sum(axis=1), shared]
    useless = [KINDS[design.kind_of_x](each + 0.7 * rows.normal(), rng) for each in sources]
    X, latent = np.column_stack([Z, *useless]), shared + 0.7 * rows.noise(Z)
    y = KINDS[design.kind_of_y](latent, rng)
    options, fitting = {"include": list(range(width)), "ordered": rows.is_ordered}, {}
    if rows.groups is not None:
        fitting["groups"] = rows.groups
    if design.option == "gaps":
        is_gap = rng.random((design.rows, len(useless))) < 0.5 * special.expit(latent)[:, None]
        X[:, width:][is_gap], options["nan_policy"] = np.nan, "omit"
    if design.option == "block":
        options["feature_groups"] = [*range(width), *(width + np.arange(len(useless)) // 2)]
    if design.option == "several targets":
        y = np.c_[y, shared + rows.noise(Z)]
    if design.option == "weights":
        fitting["sample_weight"] = rng.lognormal(0, 1, design.rows)
    if design.option == "survival":
        times, ends = rng.exponential(np.exp(-shared)), rng.exponential(2, design.rows)
        y = np.rec.fromarrays([times < ends, np.minimum(times, ends)], names="event,time")
    return design, X, y, options, fitting
