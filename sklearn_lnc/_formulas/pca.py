"""The paper's Algorithm 1: measure each neighbourhood again along its principal axes."""

import numpy as np

from .._columns.prepared import Columns
from .._kernels import Tree
from .._kernels.search import Search, chunk_size
from .._parallel import cut, run_in_threads
from .._typing import Floats, Groups, Ints
from .density import log_ball_volume
from .ksg import separate_classes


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
    columns: Columns,
    k: int,
    alpha: float,
    groups: Groups,
    *,
    euclidean: bool = False,
    n_jobs: int | None = 1,
) -> Floats:
    """Return what LNC adds to each row's term: of KSG, or if ``euclidean`` of the naive estimator.

    Thinness within a group is no dependence between groups, so each group's ratio is divided out.
    """
    numeric = np.flatnonzero(~columns.discrete)
    blocks = [block for group in groups if len(block := np.intersect1d(group, numeric))]
    if len(blocks) < 2:
        return np.zeros(columns.n_rows)
    points, _, n_classmates = separate_classes(columns.values, columns)
    search = Search(points, columns.n_fitted, n_jobs)

    def correct(rows: Ints, _: Floats, neighbours: Ints) -> Floats:
        offsets = search.points[neighbours] - search.points[rows, None]
        joint, parts = offsets[:, :, numeric], [offsets[:, :, block] for block in blocks]
        log_ratio = log_volume_ratio(joint) - sum(map(log_volume_ratio, parts))
        is_thin = np.exp(log_ratio) < alpha
        if euclidean:
            log_ratio -= _log_ball_over_box(joint) - sum(map(_log_ball_over_box, parts))
        return np.where(is_thin & (n_classmates[rows] >= k), -log_ratio, 0)

    return search.summarise(k, correct, euclidean)


def _log_ball_over_box(offsets: Floats) -> Floats:
    tiny, n_dims = np.finfo(float).tiny, offsets.shape[2]
    log_radius = np.log(np.linalg.norm(offsets, axis=2).max(axis=1) + tiny)
    log_box = np.log(2 * np.abs(offsets).max(axis=1) + tiny).sum(axis=1)
    return log_ball_volume(n_dims) + n_dims * log_radius - log_box
