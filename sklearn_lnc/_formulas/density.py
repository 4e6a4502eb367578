"""Nearest-neighbour densities (Kozachenko and Leonenko), and the paper's naive estimator."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import digamma, gammaln

from .. import _kernels
from .._columns.prepared import Columns
from .._typing import Floats, Groups, Ints
from .counting import cell_sizes
from .ksg import separate_classes
from .search import Search


@lru_cache
def log_share(n_inside: int, n_rows: int) -> float:
    """Return the expected log probability of a window that reaches so many of the rows."""
    return float(digamma(n_inside) - digamma(n_rows))


def line_densities(points: Floats, n_fitted: int, ks: Sequence[int]) -> tuple[Floats, Ints]:
    """Return the log density of each untied value within its own column, and its rank there.

    It is the mean over ``ks``. A row's window is cut where the sample ends, which removes the
    bias at a hard edge.
    """
    densities = []
    for k in (min(k, n_fitted - 1) for k in ks):
        widths, ranks = _kernels.line_widths(points, n_fitted, k)
        widths += 1e-300
        densities.append(log_share(k, n_fitted) - np.log(widths, out=widths))
    return (np.mean(densities, axis=0) if len(ks) > 1 else densities[0]), ranks


def log_ball_volume(n_dims: int) -> float:
    return float(n_dims / 2 * np.log(np.pi) - gammaln(n_dims / 2 + 1))


def ball_log_density(columns: Columns, k: int, n_jobs: int | None = 1) -> Floats:
    """Return the log density from the Euclidean ball that reaches each row's k-th neighbour."""
    n_dims = columns.n_numeric
    n_others = columns.n_fitted - (np.arange(columns.n_rows) < columns.n_fitted)
    if not n_dims:
        return np.log(np.maximum(cell_sizes(columns, range(len(columns))), 1) / columns.n_fitted)
    points, _, n_classmates = separate_classes(columns.values, columns)
    ranks = np.clip(n_classmates, 1, k)
    radii = Search(points, columns.n_fitted, n_jobs).distance_to(ranks, euclidean=True)
    if not radii.all():
        raise ValueError(
            f"More than n_neighbors={k} rows share a value, so the naive density is infinite "
            "there. Use preprocess='auto', or declare the column in discrete_features."
        )
    return digamma(ranks) - np.log(n_others) - log_ball_volume(n_dims) - n_dims * np.log(radii)


def naive_terms(columns: Columns, k: int, groups: Groups, n_jobs: int | None = 1) -> Floats:
    """Return the log of the joint density over the product of the groups' densities."""
    margins = sum(ball_log_density(columns[list(group)], k, n_jobs) for group in groups)
    has_classmates = separate_classes(columns.values, columns)[2] > 0
    return np.where(has_classmates, ball_log_density(columns, k, n_jobs) - margins, 0)


def naive_ceiling(n_rows: int, k: int, group_dims: list[int]) -> float:
    """Return the bound of the paper's theorem: no group's ball is wider than the joint one."""
    balls = sum(map(log_ball_volume, group_dims)) - log_ball_volume(sum(group_dims))
    return float((len(group_dims) - 1) * (np.log(n_rows - 1) - digamma(k)) + balls)
