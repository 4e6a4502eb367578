"""The paper's Algorithm 1: measure each neighbourhood again along its principal axes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._kernels import Tree
from .._parallel import cut, run_in_threads
from .._typing import Floats, Groups, Ints
from .density import log_ball_volume
from .ksg import rank_positions, separate_classes
from .search import Search, chunk_size


def log_volume_ratio(offsets: Floats) -> Floats:
    """Return log(PCA box / axis box) for neighbourhoods shaped (rows, neighbours, dimensions).

    Both boxes are centred on the row itself. An axis box of no volume has no ratio, and gives 0.
    """
    if offsets.shape[2] < 2:
        return np.zeros(len(offsets))
    sides = np.abs(offsets).max(axis=1)
    longest = np.maximum(sides.max(axis=1, keepdims=True), np.finfo(float).tiny)
    offsets, sides = offsets / longest[:, None], sides / longest
    axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)[1]
    has_volume = sides.all(axis=1, keepdims=True)
    sides = np.where(has_volume, sides, 1)
    # A width below the rounding error means nothing, and zero would make the estimate infinite.
    floor = np.finfo(float).eps * sides.min(axis=1, keepdims=True)
    turned_sides = np.maximum(np.abs(offsets @ axes).max(axis=1), floor)
    return np.sum((np.log(turned_sides) - np.log(sides)) * has_volume, axis=1)


def log_volume_ratios(fitted: Floats, queries: Floats, k: int, n_jobs: int | None) -> Floats:
    """Return ``log_volume_ratio`` about each query. One that equals a fitted row is that row."""
    exponent = int(np.frexp(max(np.abs(fitted).max(), np.abs(queries).max()))[1])
    fitted, queries = (np.ldexp(each.T, -exponent, order="C") for each in (fitted, queries))
    tree = Tree(fitted)

    def measure(part: slice) -> Floats:
        distances, rows = tree.nearest(queries[part], k + 1, False)
        neighbours = np.where(distances[:, :1] == 0, rows[:, 1:], rows[:, :-1])
        return log_volume_ratio(fitted[neighbours] - queries[part, None])

    parts = cut(len(queries), chunk_size(len(fitted), fitted.shape[1], k))
    return np.concatenate(run_in_threads(measure, parts, n_jobs))


def pca_correction(
    columns: Columns, k: int, alpha: float, groups: Groups, on_ranks: bool, n_jobs: int | None
) -> Floats:
    """Return what LNC adds to each of KSG's terms, whose boxes may have been drawn ``on_ranks``."""
    blocks = _numeric_blocks(columns, groups)
    if len(blocks) < 2:
        return np.zeros(columns.n_rows)
    space = columns.values
    if on_ranks:
        ranks = Columns.sort(space, columns.discrete, np.zeros(len(space)))
        space = rank_positions(replace(ranks, n_held_out=columns.n_held_out))[0]

    def correct(offsets: Floats, _: Floats) -> Floats:
        return -_split_log_ratio(offsets, blocks, alpha)[1]

    return _for_each_neighbourhood(columns, space, k, correct, False, n_jobs)


def ball_correction(
    columns: Columns, space: Floats, k: int, alpha: float, groups: Groups, n_jobs: int | None
) -> Floats:
    """Return what the naive log density in ``space`` gains where a thin box replaces its ball."""
    numeric, blocks = np.flatnonzero(~columns.discrete), _numeric_blocks(columns, groups)
    if len(numeric) < 2:
        return np.zeros(columns.n_rows)

    def correct(offsets: Floats, in_space: Floats) -> Floats:
        log_ratio, tiny = sum(_split_log_ratio(offsets, blocks, alpha)), np.finfo(float).tiny
        log_box = np.log(2 * np.abs(in_space[:, :, numeric]).max(axis=1) + tiny).sum(axis=1)
        log_radii = np.log(np.linalg.norm(in_space[:, -1], axis=1) + tiny)
        log_ball = log_ball_volume(len(numeric)) + len(numeric) * log_radii
        return np.where(np.exp(log_ratio) < alpha, log_ball - log_box - log_ratio, 0)

    return _for_each_neighbourhood(columns, space, k, correct, True, n_jobs)


def _numeric_blocks(columns: Columns, groups: Groups) -> list[Ints]:
    numeric = np.flatnonzero(~columns.discrete)
    return [block for group in groups if len(block := np.intersect1d(group, numeric))]


def _split_log_ratio(offsets: Floats, blocks: list[Ints], alpha: float) -> tuple[Floats, Floats]:
    """Return the thinness within the blocks, and that between them where it passes ``alpha``."""
    within = np.sum([log_volume_ratio(offsets[:, :, block]) for block in blocks], axis=0)
    between = log_volume_ratio(offsets[:, :, np.concatenate(blocks)]) - within
    return within, np.where(np.exp(between) < alpha, between, 0)


def _for_each_neighbourhood(
    columns: Columns,
    space: Floats,
    k: int,
    correct: Callable[[Floats, Floats], Floats],
    euclidean: bool,
    n_jobs: int | None,
) -> Floats:
    """Find neighbours in ``space``, and pass on their offsets in the values and in the space."""
    space, _, n_classmates = separate_classes(space, columns)
    search, points = Search(space, columns.n_fitted, n_jobs), np.ascontiguousarray(columns.values.T)

    def summary(rows: Ints, _: Floats, neighbours: Ints) -> Floats:
        offsets = (each[neighbours] - each[rows, None] for each in (points, search.points))
        return np.where(n_classmates[rows] >= k, correct(*offsets), 0)

    return search.summarise(k, summary, euclidean)
