"""The families of cases on which the parts of the estimates and of the selector are weighed.

Each family is a list of tasks. A task returns a loss: an absolute error where the truth is known,
and otherwise minus the estimate or the held-out score, since those are lower bounds.
"""

import itertools
from functools import cache, partial

import numpy as np
from selection import narrow_race as race

from cases import blocks as cases
from cases import tables
from sklearn_lnc import LNCMutualInfo, MutualInfoSelector, conditional_mutual_info

N_ROWS = 2000


def joint_loss(X, y, truth=None):
    found = LNCMutualInfo(nan_policy="level").fit(X, y).mi_
    return -found if truth is None else abs(found - truth)


def conditional_loss(x, y, Z, truth, **options):
    return abs(conditional_mutual_info(x, y, Z, **options) - truth)


@cache
def real_tables():
    samples = []
    for _, X, y in tables.sweep():
        rows = np.random.default_rng(0).permutation(len(y))[:1000]
        samples.append((X.iloc[rows, :25], y.iloc[rows]))
    return samples[::2]


def real_numbers(_):
    return [partial(joint_loss, X, y) for X, y in real_tables()]


def real_classes(_):
    thirds = [(X, y.rank(pct=True).mul(2.999).astype(int).astype(str)) for X, y in real_tables()]
    return [partial(joint_loss, X, y) for X, y in thirds]


def one_target(rng):
    designs = itertools.product(cases.SIGNALS, (0.7, 0.2))
    drawn = [cases.one_target(rng, name, N_ROWS, 12, noise) for name, noise in designs]
    drawn += [cases.classes(rng, N_ROWS, 12, n_classes) for n_classes in (2, 5)]
    drawn.append(cases.one_target(rng, "linear, all columns", N_ROWS, 100, 0.7))
    for signal in cases.CONFOUNDERS.values():
        X, many = rng.normal(size=(N_ROWS, 8)), signal(rng.normal(size=(200_000, 8)))
        y = signal(X) + 0.2 * many.std() * rng.normal(size=N_ROWS)
        drawn.append((X, y, cases.information_of_signal(many, 0.2 * many.std())))
    return [partial(joint_loss, *case) for case in drawn]


def thin_blocks(rng):
    drawn = []
    for shape in [(2, 1), (3, 1), (2, 2), (3, 3)]:
        X, Y, _ = cases.strong_blocks(rng, N_ROWS, *shape, 7)
        drawn += [(X, Y, 7), (cases.monotone(X), cases.monotone(Y), 7)]
    return [partial(joint_loss, *case) for case in drawn]


def two_blocks(rng):
    tasks = []
    for draw, bend, width in itertools.product(
        cases.TWO_BLOCKS.values(), cases.MAPS.values(), (3, 8)
    ):
        X, Y, truth = draw(rng, N_ROWS, width)
        tasks.append(partial(joint_loss, bend(X), bend(Y), truth))
    return tasks


def confounded(rng):
    designs = itertools.product(cases.CONFOUNDERS, (2, 6), (0, 1), (False, True))
    drawn = [cases.confounded(rng, name, N_ROWS, *rest) for name, *rest in designs]
    return [partial(conditional_loss, *case) for case in drawn]


def special_conditions(rng):
    """Thin curves of Z, an exclusive or, a label, small groups, and a block in place of x."""
    z, u, v, w = rng.normal(size=(4, N_ROWS))
    labels, groups = rng.integers(3, size=N_ROWS), np.arange(N_ROWS) // 5
    shift, half = rng.normal(size=N_ROWS)[groups], np.log(2) / 2
    wide = np.c_[z, rng.normal(size=(N_ROWS, 4))]
    drawn = [
        (z + 1e-4 * u, z**2 + 1e-4 * v, z, 0),
        (np.sin(3 * z) + 1e-3 * u, z**3 + 1e-3 * (u + v), z, half),
        (np.sin(3 * z) + 1e-2 * u, z**2 + 1e-2 * u + 1e-5 * v, z, np.log(1e3)),
        (z + u, z + u + 1e-3 * v, wide, np.log(1e3)),
        (u, np.sign(z) * u + v, z, half),
        (u, np.sign(z) * u + v, wide, half),
        (np.c_[u + z, w], u + w + z + np.sqrt(2) * v, wide, half),
        (np.c_[u + z, w], v + z, z, 0),
    ]
    tasks = [partial(conditional_loss, *case) for case in drawn]
    labelled = [
        (u + labels, (labels - 1) * u + v, labels, 2 * half / 3),
        (u + shift, u + v + shift, groups, half),
        (u + shift, v + shift, groups, 0),
    ]
    return tasks + [partial(conditional_loss, *each, discrete_condition=True) for each in labelled]


def race_loss(fold):
    picks = fold.ours(10, "cmi")
    return -np.mean([fold.judge(picks[:count]) for count in (5, 10)])


def real_selection(_):
    return [
        partial(race_loss, race.Fold(name, 0, place)) for name in race.TABLES for place in (0, 1)
    ]


def selection_loss(X, y, drivers):
    """The share of the drivers that "auto" misses, plus a tenth for each other column kept."""
    kept = set(MutualInfoSelector(criterion="cmi").fit(X, y).order_.tolist())
    return len(drivers - kept) / len(drivers) + len(kept - drivers) / 10


def planted_selection(rng):
    tasks = []
    for _ in range(3):
        X, noise = rng.normal(size=(N_ROWS, 20)), rng.normal(size=N_ROWS)
        X[:, 5] = X[:, 0] + 0.05 * X[:, 5]  # a near-copy
        a, b, c = X[:, :3].T
        ring = np.sign(noise) * np.sqrt(9 - np.minimum(a**2, 9)) + noise / 50
        targets = [
            (a + b * c + noise, {0, 1, 2}),
            (a + np.exp(b / 2) * noise, {0, 1}),
            (np.sin(12 * a) + b + 0.3 * noise, {0, 1}),
            (a**3 + 0.02 * noise, {0}),
            (np.sign(a * b * c) + 0.5 * noise, {0, 1, 2}),
            ((a + rng.integers(4, size=N_ROWS) / 4 + 0.01 * noise) % 1, {0}),
            (ring, {0}),
        ]
        tasks += [partial(selection_loss, X, y, drivers) for y, drivers in targets]
    return tasks


@cache
def tasks_of(family, seed):
    return family(np.random.default_rng(seed))


JOINT = [real_numbers, real_classes, one_target, thin_blocks, two_blocks]
CONDITIONAL = [confounded, special_conditions]
SELECTION = [real_selection, planted_selection]
