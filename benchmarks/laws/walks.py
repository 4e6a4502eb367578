"""The walks of cliffs.py. Each draws one sample, and yields a score for each step along it."""

from functools import partial

import numpy as np
from scipy import signal, special

from sklearn_lnc import LNCMutualInfo, mutual_info_classif, mutual_info_regression

# Ways to score a pair.


def as_numbers(x, y, **options):
    return mutual_info_regression(x[:, None], y, **options)[0]


def as_target(x, y, **options):
    return as_numbers(y, x, **options)


def as_labels(x, y, **options):
    return as_numbers(x, y, discrete_features=True, **options)


def as_classes(x, y, **options):
    """Take the values of x for the classes of the target."""
    classes = np.unique(x, return_inverse=True)[1]
    return mutual_info_classif(y[:, None], classes, **options)[0]


def as_classes_of_rounded(x, y):
    return as_classes(x, np.round(2 * y))


def against_two_classes(x, y, **options):
    return mutual_info_classif(x[:, None], y > 0.3, **options)[0]


def as_target_of_unstated_kind(x, y):
    """Leave it to the class whether the values of x are classes or numbers."""
    return LNCMutualInfo().fit(y[:, None], x).mi_


labels_against_two_classes = partial(against_two_classes, discrete_features=True)
normalized_numbers = partial(as_numbers, scale="normalized")
normalized_labels = partial(as_labels, scale="normalized")


# Samples.


def draw_rows(rng, relationship, n_rows):
    """Return x and y on independent rows without ties."""
    x = rng.random(n_rows)
    effect, noise = rng.normal(size=(2, n_rows))
    return x, relationship(x, effect, noise)


def draw_repeats(rng, relationship, owners, grid=None):
    """Return x and y, where the rows of one owner share a value of x and its effect.

    The values are irregular, or else distinct points of a grid with ``grid`` cells.
    """
    n_values = owners.max() + 1
    values = rng.random(n_values) if grid is None else rng.permutation(grid)[:n_values] / grid
    effects = rng.normal(size=n_values)
    noise = rng.normal(size=len(owners))
    return values[owners], relationship(values[owners], effects[owners], noise)


def draw_groups(rng, relationship, groups, varies=True):
    """Return x and y, where each group has an effect and a centre about which x may vary."""
    centres, effects = rng.normal(size=(2, groups.max() + 1))
    within, noise = rng.normal(size=(2, len(groups)))
    latent = 0.9 * centres[groups] + 0.4 * within if varies else centres[groups]
    x = special.ndtr(latent)
    return x, relationship(x, effects[groups], noise)


def draw_series(rng, relationship, n_rows, memory=0.9):
    """Return x and y, where x and the effect follow two independent autoregressions."""
    shocks = np.sqrt(1 - memory**2) * rng.normal(size=(2, n_rows))
    latent, effect = signal.lfilter([1], [1, -memory], shocks)
    x = special.ndtr(latent)
    return x, relationship(x, effect, rng.normal(size=n_rows))


# Walks.


def more_rows(rng, relationship, steps, score=as_numbers, draw=draw_rows):
    x, y = draw(rng, relationship, max(steps))
    for n_rows in steps:
        yield score(x[:n_rows], y[:n_rows])


more_times = partial(more_rows, score=partial(as_numbers, ordered=True), draw=draw_series)


def more_groups(rng, relationship, steps, score=as_numbers, varies=True, size=20):
    groups = np.arange(max(steps)).repeat(size)
    x, y = draw_groups(rng, relationship, groups, varies)
    for n_groups in steps:
        rows = groups < n_groups
        yield score(x[rows], y[rows], groups=groups[rows])


def larger_groups(rng, relationship, steps, n_groups):
    """Deal further rows out to the groups in turn. A step is the mean size of a group."""
    groups = np.arange(round(max(steps) * n_groups)) % n_groups
    x, y = draw_groups(rng, relationship, groups)
    for size in steps:
        rows = slice(round(size * n_groups))
        yield as_numbers(x[rows], y[rows], groups=groups[rows])


def one_large_group(rng, relationship, steps, n_groups=40, size=5):
    """Add rows to the first group alone."""
    groups = np.r_[np.arange(n_groups).repeat(size), np.zeros(max(steps), dtype=int)]
    x, y = draw_groups(rng, relationship, groups)
    for n_added in steps:
        rows = slice(n_groups * size + n_added)
        yield as_numbers(x[rows], y[rows], groups=groups[rows])


def more_values(rng, relationship, steps, score=as_numbers, size=10, grid=None):
    """Add one value of x, which may be a label, with ``size`` rows."""
    owners = np.arange(max(steps)).repeat(size)
    x, y = draw_repeats(rng, relationship, owners, grid)
    for n_values in steps:
        rows = owners < n_values
        yield score(x[rows], y[rows])


def more_repeats(rng, relationship, steps, score=as_numbers, n_values=200, on_grid=False):
    """Deal further rows out to the values in turn. A step is the mean number of rows to a value."""
    owners = np.arange(round(max(steps) * n_values)) % n_values
    x, y = draw_repeats(rng, relationship, owners, n_values if on_grid else None)
    for size in steps:
        rows = slice(round(size * n_values))
        yield score(x[rows], y[rows])


def more_small_classes(rng, relationship, steps):
    """Add one class of 3 rows to ten classes of 50."""
    owners = np.r_[np.arange(10).repeat(50), 10 + np.arange(max(steps)).repeat(3)]
    x, y = draw_repeats(rng, relationship, owners)
    for n_small in steps:
        rows = owners < 10 + n_small
        yield as_classes_of_rounded(x[rows], y[rows])


def against_a_repeated_measurement(rng, relationship, steps, score, n_units=60, size=10):
    """y has one value in each unit. Each step gives one more unit a value of x of its own."""
    values = rng.random(n_units)
    effects, noise = rng.normal(size=(2, n_units))
    units = np.arange(n_units)
    for n_values in steps:
        owners = np.where(units < n_values, units, units % min(steps))
        y = relationship(values[owners], effects[owners], noise)
        yield score(values[owners].repeat(size), y.repeat(size))


def larger_floor(rng, relationship, steps, score=as_numbers):
    """Raise the lowest values of x to a floor, which holds a growing share of the rows."""
    x, y = draw_rows(rng, relationship, 500)
    for share in steps:
        yield score(np.maximum(x, np.quantile(x, share)), y)


def larger_common_value(rng, relationship, steps, n_values=40, size=10):
    """Add rows to the first of some repeated values, until it holds a share of all rows."""
    n_others = (n_values - 1) * size
    n_common = [round(n_others * share / (1 - share)) for share in steps]
    owners = np.r_[np.arange(1, n_values).repeat(size), np.zeros(max(n_common), dtype=int)]
    x, y = draw_repeats(rng, relationship, owners)
    for n_added in n_common:
        rows = slice(n_others + n_added)
        yield as_numbers(x[rows], y[rows])


def more_rounded_rows(rng, relationship, steps, rounds_y=False):
    """Round a growing share of the rows to two decimals, so that they have ties."""
    x, y = draw_rows(rng, relationship, 500)
    for share in steps:
        is_rounded = np.arange(len(x)) < share * len(x)
        tied_x = np.where(is_rounded, x.round(2), x)
        tied_y = np.where(is_rounded & rounds_y, y.round(2), y)
        yield as_numbers(tied_x, tied_y)


def more_values_off_grid(rng, relationship, steps, n_values=60, size=10):
    """Move one more value off a full grid, by less than half a cell."""
    owners = np.arange(n_values).repeat(size)
    x, y = draw_repeats(rng, relationship, owners, grid=n_values)
    shifts = rng.uniform(-0.5, 0.5, n_values) / n_values
    for n_moved in steps:
        yield as_numbers(x + shifts[owners] * (owners < n_moved), y)


def with_gaps(x, n_complete):
    """Keep the first values of x, and make gaps of the rest."""
    return np.where(np.arange(len(x)) < n_complete, x, np.nan)


def more_complete_rows(rng, relationship, steps, n_rows, score=as_numbers):
    x, y = draw_rows(rng, relationship, n_rows)
    for n_complete in steps:
        yield score(with_gaps(x, n_complete), y, nan_policy="omit")


def more_gaps(rng, relationship, steps, nan_policy="omit", n_rows=600):
    x, y = draw_rows(rng, relationship, n_rows)
    for share in steps:
        yield as_numbers(with_gaps(x, (1 - share) * n_rows), y, nan_policy=nan_policy)


def more_gaps_in_groups(rng, relationship, steps, n_groups=30, n_rows=600):
    groups = rng.permutation(n_rows) % n_groups
    x, y = draw_groups(rng, relationship, groups)
    for share in steps:
        yield as_numbers(with_gaps(x, (1 - share) * n_rows), y, nan_policy="omit", groups=groups)


def more_incomplete_rows(rng, relationship, steps, n_complete=300):
    """Add rows in which x is missing, and which so tell nothing."""
    x, y = draw_rows(rng, relationship, max(steps))
    x = with_gaps(x, n_complete)
    for n_rows in steps:
        yield as_numbers(x[:n_rows], y[:n_rows], nan_policy="omit")
