"""Searches for neighbours.

Levels are int32 and number a column's distinct values from 0 upwards, none skipped; -1 is a gap.
A row's box is the largest open cube about it that stops short of its k-th neighbour, or of its
(k + extra)-th if the row has a tied value. Counts include the row itself.
"""

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import digamma

from ..._typing import Floats, Ints
from .. import ROWS_TO_A_STEP, SUM_UNIT
from ..positions import STEP, level_positions, rank_of_bound


class Tree:
    """Neighbour queries on the rows of ``points``."""

    def __init__(self, points: Floats) -> None:
        self._tree = cKDTree(points)
        self.order = self._tree.indices

    def nearest(self, queries: Floats, k: int, euclidean: bool) -> tuple[Floats, Ints]:
        """Return the distances and indices of the k nearest rows, from near to far."""
        return self._tree.query(queries, range(1, k + 1), p=2 if euclidean else np.inf)

    def count_within(self, queries: Floats, radii: Floats) -> Ints:
        """Count the rows within each radius in the maximum norm, the boundary included."""
        return self._tree.query_ball_point(queries, radii, p=np.inf, return_length=True)


def pair_terms(x: Ints, y: Ints, k: int, extra: int) -> Floats:
    """Return KSG's term in rank space for each row that has both levels."""
    return _rank_terms(_complete_rows([x, y]), k, extra)


def pair_sums(
    first: Ints,
    second: Ints,
    pairs: Ints,
    k: int,
    extra: int,
    part: int = 0,
    n_parts: int = 1,
    with_nearest: bool = False,
) -> Ints:
    """Return four rows of totals over one part of ``pair_terms``, with a column for each pair.

    They are the sum in SUM_UNIT, the number of terms, those within 1 of their ceiling, and if
    asked for, the sum for boxes that hold no more than the nearest neighbour.
    """
    totals = np.zeros((4, len(pairs)), dtype=np.int64)
    for i, (a, b) in enumerate(pairs):
        x, y = first[a], second[b]
        terms = pair_terms(x, y, k, extra)
        terms = np.array([terms, pair_terms(x, y, min(k, 2), 0) if with_nearest else 0 * terms])
        n, terms = terms.shape[1], terms[:, part::n_parts]
        n_near = np.sum(terms[0] > _ceiling(n, k) - 1 + 1e-9) if n > 1 else 0
        total, nearest = np.rint(terms / SUM_UNIT).astype(np.int64).sum(axis=1)
        totals[:, i] = total, terms.shape[1], n_near, nearest
    return totals


def pair_smoothness(first: Ints, second: Ints, pairs: Ints) -> Floats:
    """For each pair, tell how smoothly the second runs along the first.

    This is the log of the mean step between unrelated rows over that between adjacent rows,
    after Chatterjee (2021). Along a column with over four rows to a level it is 0.
    """
    return np.array([_smoothness(*_complete_rows([first[a], second[b]])) for a, b in pairs])


def triple_means(
    levels: Ints, triples: Ints, k: int, extra: int, max_rows: int
) -> tuple[Floats, Ints]:
    """Return KSG's total correlation on the first complete rows, and the count of them all."""
    means, sizes = np.zeros(len(triples)), np.zeros(len(triples), dtype=np.int32)
    for i, triple in enumerate(triples):
        complete = _complete_rows(list(levels[triple]))
        terms = _rank_terms(complete[:, :max_rows], k, extra)
        means[i], sizes[i] = terms.sum() / max(len(terms), 1), complete.shape[1]
    return means, sizes


def conditional_means(
    columns: Ints, y: Ints, z: Ints, y_is_label: bool, z_is_label: bool, k: int, extra: int
) -> Floats:
    """Return KSG's I(x; y | z) for each numeric column x. No column has gaps."""
    n, far, means = len(y), 4.0 * STEP * len(y), []
    is_label = np.array([False, y_is_label, z_is_label])
    classes = np.unique(np.c_[y * y_is_label, z * z_is_label], axis=0, return_inverse=True)[1]
    n_classmates = np.bincount(classes.ravel())[classes.ravel()] - 1
    for x in columns:
        levels = np.array([x, y, z])
        points = np.where(is_label, far * levels.T, _positions(levels))
        bounds = _bounds(levels[~is_label], k, extra).clip(1, np.maximum(n_classmates, 1))
        counts = _box_counts(points, bounds, [[0, 1, 2], [2], [0, 2], [1, 2]], far / 2)
        means.append(np.sum([1, 1, -1, -1] @ digamma(counts)) / n)
    return np.array(means)


def class_means(
    values: Floats, levels: Ints, classes: Ints, pairs: Ints, k: int, extra: int
) -> Floats:
    """Return Ross's estimate for each pair of a numeric column and a gapless column of classes."""
    return np.array([_class_mean(values[a], levels[a], classes[b], k, extra) for a, b in pairs])


def sparse_class_means(
    values: Floats, levels: Ints, starts: Ints, rows: Ints, classes: Ints, k: int, extra: int
) -> Floats:
    """Do the same for compressed sparse columns, whose unlisted rows form one class."""
    means = np.zeros(len(starts) - 1)
    for i in np.flatnonzero(np.diff(starts)):
        column = np.zeros(len(levels), dtype=np.int32)
        column[rows[starts[i] : starts[i + 1]]] = classes[starts[i] : starts[i + 1]] + 1
        means[i] = _class_mean(values, levels, column, k, extra)
    return means


def line_widths(points: Floats, n_fitted: int, k: int) -> tuple[Floats, Ints]:
    """In each row of ``points``, measure the windows that reach k fitted values, and rank all.

    A window is centred on its value, leaves that value out, and is cut where the fitted ones end.
    """
    widths = np.empty_like(points)
    places = np.arange(points.shape[1])
    for values, of_values in zip(points, widths):
        fitted = values[:n_fitted]
        distances = cKDTree(fitted[:, None]).query(values[:, None], [k, k + 1], p=np.inf)[0]
        radii = distances[places, (places < n_fitted).astype(int)]
        below, above = values - fitted.min(), fitted.max() - values
        of_values[:] = np.clip(below, 0, radii) + np.clip(above, 0, radii)
    return widths, np.argsort(np.argsort(points, kind="stable")).astype(np.int32)


def _complete_rows(columns: list[Ints]) -> Ints:
    levels = np.array(columns)
    return levels[:, (levels >= 0).all(axis=0)]


def _smoothness(x: Ints, y: Ints) -> float:
    # One row stands for each level, drawn by a lot that ignores the order of the rows.
    lots = (y.astype(np.uint32) + np.uint32(40503) * x.astype(np.uint32)) * np.uint32(2654435761)
    order = np.lexsort([lots, x])
    path = y[order][np.diff(x[order], append=-1) != 0].astype(np.int64)
    if ROWS_TO_A_STEP * len(path) < len(x) or not len(x):
        return 0.0
    far = np.abs(path - path[3 * np.arange(len(path)) % len(path)]).sum()
    return float(np.log((1 + far) / (1 + np.abs(np.diff(path)).sum())))


def _box_counts(
    points: Floats, bounds: Ints, spaces: list[list[int]], reach: float = np.inf
) -> list[Ints]:
    distances = Tree(points).nearest(points, bounds.max() + 1, False)[0]
    radii = np.nextafter(np.minimum(distances[np.arange(len(points)), bounds], reach), 0)
    return [Tree(points[:, space]).count_within(points[:, space], radii) for space in spaces]


def _positions(levels: Ints) -> Floats:
    return 1.0 * np.column_stack([level_positions(np.bincount(each))[each] for each in levels])


def _bounds(levels: Ints, k: int, extra: int) -> Ints:
    is_tied, n = np.any([np.bincount(each)[each] > 1 for each in levels], axis=0), levels.shape[1]
    return np.where(is_tied, rank_of_bound(k, extra, n), rank_of_bound(k, 0, n))


def _rank_terms(levels: Ints, k: int, extra: int) -> Floats:
    n_dims, n = levels.shape
    if n < 2:
        return np.zeros(n)
    axes = list(range(n_dims))
    n_box, *n_axes = _box_counts(
        _positions(levels), _bounds(levels, k, extra), [axes, *([j] for j in axes)]
    )
    terms = digamma(n_box) + (n_dims - 1) * digamma(n) - digamma(n_axes).sum(axis=0)
    return np.minimum(terms, (n_dims - 1) * _ceiling(n, k))


def _ceiling(n_rows: int, k: int) -> float:
    return digamma(n_rows) - digamma(rank_of_bound(k, 0, n_rows))


def _class_mean(values: Floats, levels: Ints, classes: Ints, k: int, extra: int) -> float:
    values, classes, levels = values[levels >= 0], classes[levels >= 0], levels[levels >= 0]
    counts, sizes = np.bincount(levels), np.bincount(classes)[classes]
    used = sizes > 1
    if not used.any():
        return 0.0
    line = level_positions(counts)[levels].astype(float) if counts.max() > 1 else values
    line = np.ldexp(line, -np.frexp(np.abs(line).max())[1])  # within (-1, 1), and exact
    n = int(used.sum())
    bounds = np.where(counts[levels] > 1, rank_of_bound(k, extra, n), rank_of_bound(k, 0, n))
    points = np.column_stack([line, 4.0 * classes])[used]
    n_box, n_line = _box_counts(points, np.minimum(bounds, sizes - 1)[used], [[0, 1], [0]])
    return float(np.mean(digamma(n_box) + digamma(n) - digamma(sizes[used]) - digamma(n_line)))
