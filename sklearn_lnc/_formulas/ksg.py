"""The estimators of Kraskov, Stögbauer and Grassberger (2004).

Counting within a condition follows Frenzel and Pompe (2007), and within a class Ross (2014).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import digamma

from .. import _kernels
from .._columns.prepared import Columns
from .._kernels.positions import level_positions, rank_of_bound
from .._typing import Floats, Groups, Ints, Mask
from .counting import cell_sizes
from .search import Search

# Rows with a tied value look this many neighbours further, which steadies their terms.
EXTRA_FOR_TIES = 5


def bound_for(k: int, variant: int = 2) -> int:
    """Return the rank of the neighbour that bounds a box. Variant 2 holds k inside it."""
    return k + variant - 1


def ceiling(n_rows: int, bound: int, n_groups: int = 2) -> float:
    """Return the largest possible estimate: the paper's theorem on KSG's sample size."""
    return float((n_groups - 1) * (digamma(n_rows) - digamma(bound)))


def each_alone(n_columns: int) -> Groups:
    return [[j] for j in range(n_columns)]


def rank_terms(
    columns: Columns,
    bound: int,
    groups: Groups | None = None,
    condition: Sequence[int] = (),
    *,
    extra: int = EXTRA_FOR_TIES,
    n_jobs: int | None = 1,
) -> Floats:
    """Return KSG's terms on ranks, which no monotone map changes. Ties count as they stand."""
    is_plain_pair = len(columns) == columns.n_numeric == 2 and not columns.n_held_out
    if is_plain_pair and bound + extra <= _kernels.MAX_VECTOR_K:
        return _kernels.pair_terms(columns.levels[0], columns.levels[1], bound, extra)

    groups = groups or each_alone(len(columns))
    n, itself = columns.n_fitted, _is_held_out(columns)
    points, is_tied = rank_positions(columns)
    points, reach, n_classmates = separate_classes(points, columns)
    bounds = np.where(is_tied, rank_of_bound(bound, extra, n), rank_of_bound(bound, 0, n))
    bounds = np.clip(n_classmates, 1, bounds)

    def open_box(rows: Ints, distances: Floats, _: Ints) -> Floats:
        radii = np.minimum(distances[np.arange(len(rows)), bounds[rows] - 1], reach)
        return np.column_stack([radii, 1 + np.sum(distances < radii[:, None], axis=1)])

    radii, n_box = Search(points, n, n_jobs).summarise(bounds.max(), open_box).T
    if not radii.all():
        n_box = np.where(radii > 0, n_box, cell_sizes(columns, range(len(columns))) + itself)
    terms = _box_terms(points, n, np.nextafter(radii, 0), n_box, groups, condition, n_jobs)
    if columns.discrete.any():
        return terms
    return np.minimum(terms, ceiling(n, rank_of_bound(bound, 0, n), len(groups)))


def pair_terms(first: Columns, second: Columns, pair: Sequence[int], bound: int) -> Floats:
    """Return ``rank_terms`` for one numeric column of each, both without gaps."""
    if bound + EXTRA_FOR_TIES > _kernels.MAX_VECTOR_K:
        return rank_terms(Columns.join([first[pair[0]], second[pair[1]]]), bound)
    return _kernels.pair_terms(first.levels[pair[0]], second.levels[pair[1]], bound, EXTRA_FOR_TIES)


def first_form_terms(columns: Columns, k: int, groups: Groups, n_jobs: int | None = 1) -> Floats:
    """Return the terms of Kraskov's first form, on the values as given."""
    points, reach, n_classmates = separate_classes(columns.values, columns)
    ranks = np.clip(n_classmates, 1, k)
    radii = np.minimum(Search(points, columns.n_fitted, n_jobs).distance_to(ranks), reach)
    radii = np.nextafter(radii, 0)
    return _box_terms(points, columns.n_fitted, radii, ranks, groups, (), n_jobs)


def second_form_terms(columns: Columns, k: int, groups: Groups, n_jobs: int | None = 1) -> Floats:
    """Return the terms of the paper's equation, on numeric values as given."""
    return _second_form(columns, k, groups, np.zeros(columns.n_rows, dtype=bool), n_jobs)[0]


def second_form_rank_terms(
    columns: Columns, k: int, groups: Groups, n_jobs: int | None = 1
) -> Floats:
    """Return the paper's equation on ranks. It assumes no ties, so near them boxes are counted."""
    points, is_tied = rank_positions(columns)
    if columns.discrete.any() or is_tied[: columns.n_fitted].mean() > 0.5:
        return rank_terms(columns, bound_for(k), groups, n_jobs=n_jobs)
    terms, near_ties = _second_form(replace(columns, values=points), k, groups, is_tied, n_jobs)
    if near_ties.any():
        terms[near_ties] = rank_terms(columns, bound_for(k), groups, n_jobs=n_jobs)[near_ties]
    return terms


def _second_form(
    columns: Columns, k: int, groups: Groups, is_marked: Mask, n_jobs: int | None
) -> tuple[Floats, Mask]:
    """Return the terms, and for each row whether it or one of its neighbours is marked."""
    n, search = columns.n_fitted, Search(columns.values, columns.n_fitted, n_jobs)

    def half_sides(rows: Ints, _: Floats, neighbours: Ints) -> Floats:
        sides = np.abs(search.points[neighbours.T] - search.points[rows]).max(axis=0)
        return np.column_stack([sides, is_marked[rows] | is_marked[neighbours.T].any(axis=0)])

    sides = search.summarise(k, half_sides)
    terms = digamma(k) + (len(groups) - 1) * (digamma(n + _is_held_out(columns)) - 1 / k)
    for group in map(list, groups):
        radii = sides[:, group].max(axis=1)
        terms -= digamma(Search(columns.values[group], n, n_jobs).count_within(radii) - 1)
    return terms, sides[:, -1] > 0


def rank_positions(columns: Columns) -> tuple[Floats, Mask]:
    """Return the numeric columns in rank space, and which rows share a value with another."""
    points, is_tied = np.zeros(columns.levels.shape), np.zeros(columns.n_rows, dtype=bool)
    for j in np.flatnonzero(~columns.discrete):
        counts = columns.level_counts(j)
        points[j] = level_positions(counts)[columns.levels[j]]
        is_tied |= counts[columns.levels[j]] + _is_held_out(columns) > 1
    return points, is_tied


def separate_classes(points: Floats, columns: Columns) -> tuple[Floats, float, Ints]:
    """Set the classes of each discrete column further apart than any two rows of one class.

    Also returns that distance, and how many fitted rows besides itself share a row's classes.
    """
    discrete = np.flatnonzero(columns.discrete)
    n_classmates = cell_sizes(columns, discrete) - 1 + _is_held_out(columns)
    if not len(discrete):
        return points, np.inf, n_classmates
    widest = np.abs(points[~columns.discrete]).max(initial=0)
    reach = float(np.ldexp(4.0, int(np.frexp(widest * len(points))[1])))
    points = points.copy()
    points[discrete] = reach * columns.levels[discrete]
    return points, reach, n_classmates


def _is_held_out(columns: Columns) -> Ints:
    return (np.arange(columns.n_rows) >= columns.n_fitted).astype(np.intp)


def _box_terms(
    points: Floats,
    n_fitted: int,
    radii: Floats,
    n_box: Floats | Ints,
    groups: Groups,
    condition: Sequence[int],
    n_jobs: int | None,
) -> Floats:
    def count(space: Sequence[int]) -> Ints:
        if not space:
            return n_fitted + (np.arange(len(radii)) >= n_fitted)
        return Search(points[list(space)], n_fitted, n_jobs).count_within(radii)

    margins = sum(digamma(count([*group, *condition])) for group in groups)
    return digamma(n_box) + (len(groups) - 1) * digamma(count(condition)) - margins
