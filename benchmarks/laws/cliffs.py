"""Walks across the sizes at which the estimate of a pair may change its method.

Each step of a walk adds one row, group, label or value, or a small share, to the same sample. The
evidence then hardly moves, and neither should the score. Scores are averaged over several samples,
and a jump between two adjacent steps is a cliff if it is over 0.1 nats plus a fifth of the value.

A switch that depends on the data falls on another step in each sample, so the mean smooths it out.
The column "in one sample" shows it: the median, over the samples, of each one's own largest jump.
That figure includes sampling noise, and no verdict rests on it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from common import main, print_table

from laws.real_tables import slack
from laws.walks import (
    against_a_repeated_measurement,
    against_two_classes,
    as_classes,
    as_classes_of_rounded,
    as_labels,
    as_numbers,
    as_target,
    as_target_of_unstated_kind,
    labels_against_two_classes,
    larger_common_value,
    larger_floor,
    larger_groups,
    more_complete_rows,
    more_gaps,
    more_gaps_in_groups,
    more_groups,
    more_incomplete_rows,
    more_repeats,
    more_rounded_rows,
    more_rows,
    more_small_classes,
    more_times,
    more_values,
    more_values_off_grid,
    normalized_labels,
    normalized_numbers,
    one_large_group,
)

N_SAMPLES, QUICK_STEPS = 6, 3

# Each gives y from x, which lies in (0, 1), from an effect that each value or group has of its
# own, and from noise. The last two are standard normal.
RELATIONSHIPS = {
    "weak trend": lambda x, effect, noise: 2 * x + noise,
    "noisy wave": lambda x, effect, noise: np.sin(30 * x) + 0.2 * noise,
    "thin curve": lambda x, effect, noise: (2 * x - 1) ** 2 + 0.001 * noise,
    "own effect": lambda x, effect, noise: effect + 0.3 * noise,
    "two branches": lambda x, effect, noise: x * np.sign(effect) + 0.001 * noise,
    "very fast wave": lambda x, effect, noise: np.sin(5000 * x) + 0.3 * noise,
}
USUAL = ("weak trend", "noisy wave", "thin curve", "own effect")
FOR_UNTIED_ROWS = ("weak trend", "noisy wave", "thin curve", "two branches")
FOR_MANY_ROWS = ("weak trend", "very fast wave", "thin curve")


class Walk(NamedTuple):
    """``function(rng, relationship, steps)`` draws one sample, and yields a score for each step."""

    name: str
    steps: Sequence[float]
    function: Callable
    relationships: Sequence[str] = USUAL


def through(first, last, step=1):
    """Return the steps from the first to the last, which is included."""
    steps = np.arange(first, last + step / 2, step)
    return steps.astype(int) if isinstance(step, int) else steps.round(6)


# The tables of walks. A comment names the sizes at which a method has been known to change.

ROWS = [
    # Curves and high degrees from 30 rows, large boxes from 64, narrow windows from 100.
    Walk("rows", through(15, 105), more_rows, FOR_UNTIED_ROWS),
    # Fits use a sample of 1000 rows.
    Walk("rows", through(998, 1003), more_rows, FOR_UNTIED_ROWS),
    # No curves above 20,000 rows, and pieces of at most 32,768.
    Walk("rows", through(19_999, 20_002), more_rows, FOR_MANY_ROWS),
    Walk("rows", through(32_767, 32_769), more_rows, FOR_MANY_ROWS),
    Walk("rows, two classes", through(15, 45), partial(more_rows, score=against_two_classes)),
    # A thinned sample has 20 rows or more, and a new band of lags begins at each power of 2.
    Walk("rows of a series", through(30, 85), more_times),
    Walk("rows of a series", through(254, 259), more_times),
    Walk("rows of a series", through(1022, 1027), more_times),
]

GROUPS = [
    # From 20 groups on, a thinned sample has one row of each.
    Walk("groups", through(3, 45), more_groups),
    Walk("groups, x constant in each", through(3, 45), partial(more_groups, varies=False)),
    Walk("groups, two classes", through(15, 25), partial(more_groups, score=against_two_classes)),
    Walk(
        "groups, each a series",
        through(15, 25),
        partial(more_groups, score=partial(as_numbers, ordered=True)),
    ),
    Walk("rows to each of 200 groups", through(1, 2.2, 0.05), partial(larger_groups, n_groups=200)),
    Walk("rows to each of 10 groups", through(2, 4.5, 0.1), partial(larger_groups, n_groups=10)),
    Walk("rows added to one of 40 groups", through(0, 100, 4), one_large_group),
]

LABELS = [
    # The smooth estimate takes up to 32 labels.
    Walk("labels", through(15, 45), partial(more_values, score=as_labels)),
    Walk("classes", through(28, 36), partial(more_values, score=as_classes)),
    Walk(
        "labels, two classes",
        through(15, 45),
        partial(more_values, score=labels_against_two_classes),
    ),
    # Up to 20 values of a target are taken for classes.
    Walk(
        "values of a target of unstated kind",
        through(17, 24),
        partial(more_values, score=as_target_of_unstated_kind),
    ),
    # From an entropy of 4 nats, or 55 labels, a column counts as continuous.
    Walk("labels, normalized", through(50, 60), partial(more_values, score=normalized_labels)),
    Walk(
        "values on a grid, normalized",
        through(50, 60),
        partial(more_values, score=normalized_numbers, grid=60),
    ),
    # Labels that occur once are not credited, and a class of 4 rows holds 3 neighbours.
    Walk("rows to a label", through(1, 1.2, 0.005), partial(more_repeats, score=as_labels)),
    Walk("rows to a label", through(1.2, 2, 0.025), partial(more_repeats, score=as_labels)),
    Walk("rows to a label", through(2, 4.2, 0.1), partial(more_repeats, score=as_labels)),
    # Ties are broken at random from 30 rows on, if 5% of them are in classes of under 30.
    Walk(
        "rows to each of 5 classes, tied feature",
        through(4, 8, 0.2),
        partial(more_repeats, score=as_classes_of_rounded, n_values=5),
    ),
    Walk(
        "rows to each of 5 classes, tied feature",
        through(28, 32, 0.2),
        partial(more_repeats, score=as_classes_of_rounded, n_values=5),
    ),
    Walk("small classes, tied feature", through(0, 15), more_small_classes),
    # A label with half as many levels as a repeated measurement is taken for the unit itself.
    Walk(
        "labels against 60 repeated values",
        through(20, 40),
        partial(against_a_repeated_measurement, score=as_labels),
    ),
]

REPEATS = [
    # From 21 irregular values on, they name units. Curves need 30 values, and there are 32 bins.
    Walk("repeated values", through(15, 45), more_values),
    Walk("repeated values of the target", through(15, 35), partial(more_values, score=as_target)),
    Walk("values on a grid of 45", through(25, 45), partial(more_values, grid=45)),
    # Of two repeated measurements, the one with fewer values names the units.
    Walk(
        "repeated values against 60 others",
        through(50, 60),
        partial(against_a_repeated_measurement, score=as_numbers),
    ),
    # Ties are common from 1.2 rows to a value, name units from 1.3, and are heavy from 3.
    # Smoothness is measured up to 4.
    Walk("rows to a repeated value", through(1, 2, 0.025), more_repeats),
    Walk("rows to a value on a grid", through(1, 2, 0.025), partial(more_repeats, on_grid=True)),
    Walk("rows to a value on a grid", through(2.5, 4.5, 0.1), partial(more_repeats, on_grid=True)),
    # Irregular values are those of which under half the gaps are equal: a grid a third full.
    Walk("values on a grid of 150", through(25, 75), partial(more_values, size=5, grid=150)),
    Walk("values moved off a grid of 60", through(10, 40), more_values_off_grid),
]

TIES = [
    # Ties are common from a sixth of the rows, and heavy if under a tenth stand alone.
    Walk("share at a floor", through(0, 0.4, 0.01), larger_floor, FOR_UNTIED_ROWS),
    Walk("share at a floor", through(0.62, 0.94, 0.01), larger_floor, FOR_UNTIED_ROWS),
    # A value that holds over a tenth of the rows is no unit.
    Walk("share of one repeated value", through(0.05, 0.15, 0.005), larger_common_value),
    Walk("share of x rounded", through(0, 1, 0.02), more_rounded_rows, FOR_UNTIED_ROWS),
    Walk(
        "share of x and y rounded",
        through(0.7, 1, 0.01),
        partial(more_rounded_rows, rounds_y=True),
        FOR_UNTIED_ROWS,
    ),
]

GAPS = [
    # On under half the rows a score is discounted, and on under 20 of them it is 0.
    Walk("share of gaps", through(0, 0.8, 0.025), more_gaps, FOR_UNTIED_ROWS),
    Walk(
        "share of gaps, as a level",
        through(0, 0.2, 0.01),
        partial(more_gaps, nan_policy="level"),
        FOR_UNTIED_ROWS,
    ),
    Walk("share of gaps, in 30 groups", through(0, 0.8, 0.025), more_gaps_in_groups),
    Walk(
        "complete rows of 400",
        through(15, 70),
        partial(more_complete_rows, n_rows=400),
        FOR_UNTIED_ROWS,
    ),
    Walk(
        "complete rows of 30",
        through(10, 30),
        partial(more_complete_rows, n_rows=30),
        FOR_UNTIED_ROWS,
    ),
    Walk(
        "complete rows of 100, two classes",
        through(15, 35),
        partial(more_complete_rows, n_rows=100, score=against_two_classes),
    ),
    # The limit on the rows of a curve counts the incomplete ones too.
    Walk("rows, 300 complete", through(19_999, 20_002), more_incomplete_rows, FOR_UNTIED_ROWS),
]


def scores_along(walk, relationship, arguments):
    """Return the scores, with a row for each sample and a column for each step."""
    n_samples = 2 if arguments.quick else N_SAMPLES * arguments.repeats
    steps = walk.steps[:QUICK_STEPS] if arguments.quick else walk.steps
    generators = np.random.default_rng(arguments.seed).spawn(n_samples)
    return np.array([list(walk.function(rng, relationship, steps)) for rng in generators])


def largest_jump(steps, scores):
    """Describe the jump of the mean score that is largest for its slack, and list any cliffs."""
    means = scores.mean(axis=0)
    jumps = np.diff(scores, axis=1)
    slacks = np.array([slack(before, after) for before, after in pairwise(means)])
    severity = np.abs(jumps.mean(axis=0)) / slacks
    worst = severity.argmax()
    cliffs = [f"{steps[i + 1]:g}" for i in np.flatnonzero(severity > 1)]
    return {
        "between": f"{steps[worst]:g} and {steps[worst + 1]:g}",
        "before": means[worst],
        "after": means[worst + 1],
        "jump": jumps[:, worst].mean(),
        "its error": jumps[:, worst].std(ddof=1) / np.sqrt(len(scores)),
        "in one sample": np.median(np.abs(jumps).max(axis=1)),
        "cliffs at": ", ".join(cliffs),
    }


def report(walks, arguments):
    """Print a line for each walk and relationship."""
    lines = []
    for walk in walks:
        title = f"{walk.name}, {walk.steps[0]:g} to {walk.steps[-1]:g}"
        for name in walk.relationships:
            scores = scores_along(walk, RELATIONSHIPS[name], arguments)
            lines.append({"walk": title, "relationship": name} | largest_jump(walk.steps, scores))
    n_with_cliffs = sum(1 for line in lines if line["cliffs at"])
    print(f"{n_with_cliffs} of {len(lines)} lines have a cliff.\n")
    print_table(lines[0], [line.values() for line in lines])


def rows(arguments):
    """one more row"""
    report(ROWS, arguments)


def groups(arguments):
    """one more group, or a few more rows in the groups"""
    report(GROUPS, arguments)


def labels(arguments):
    """one more label, or a few more rows to the labels"""
    report(LABELS, arguments)


def repeats(arguments):
    """one more repeated value, or a few more rows to the values"""
    report(REPEATS, arguments)


def ties(arguments):
    """a slightly larger share of tied rows"""
    report(TIES, arguments)


def gaps(arguments):
    """one more complete row, or a slightly larger share of gaps"""
    report(GAPS, arguments)


if __name__ == "__main__":
    main(__doc__, [rows, groups, labels, repeats, ties, gaps])
