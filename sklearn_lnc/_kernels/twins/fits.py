"""Polynomial fits, with what comes before and after them; splines; and regression trees."""

import numpy as np
from scipy.interpolate import BSpline

from ..._typing import Floats, Ints, Mask


def scale_for_fits(points: Floats, n_fitted: int) -> tuple[Floats, Floats, Floats, Floats, Mask]:
    """Centre each row of ``points`` on its median, then scale it in two ways.

    Returns it centred, as a predictor within [-1, 1], and as a response of median size 1; that
    median size; and which fitted places no predictor was clipped in.
    """
    sample = np.sort(points[:, : n_fitted : max(n_fitted // 500, 1)], axis=1)
    size = sample.shape[1]
    middle = sample[:, size // 2, None]
    widths = np.sort(np.abs(sample - middle), axis=1)[:, size // 2] + 1e-200
    centred = points - middle
    # A sentinel far from the rest must not set the scale of a polynomial.
    reach = 10 * (sample[:, size - 1 - size // 10, None] - sample[:, size // 10, None])
    clipped = np.clip(centred, -reach, reach)
    is_usable = (clipped == centred).all(axis=0)
    is_usable[n_fitted:] = False
    lowest, highest = clipped[:, :n_fitted].min(axis=1), clipped[:, :n_fitted].max(axis=1)
    half_ranges = (highest - lowest) / 2 + 1e-200
    predictors = (clipped - (lowest + highest)[:, None] / 2) / half_ranges[:, None]
    units = np.maximum(widths, 1e-60 * np.abs(centred[:, :n_fitted]).max(axis=1))
    return centred, predictors, np.clip(centred / units[:, None], -1e60, 1e60), widths, is_usable


def studentise(
    residuals: Floats, leverages: Floats, y: Floats, lowest: float, highest: float, followed: Ints
) -> tuple[Floats, float]:
    """Keep a fit of y within limits, and inflate its residuals. Both inputs are overwritten.

    A row pulls a fit towards itself, and the inflation gives its residual the right variance back.
    Returns the inflation, and the upper median size of the ``followed`` residuals.
    """
    inflation = np.divide(1, np.sqrt(np.maximum(1 - leverages, 1e-12)), out=leverages)
    residuals[:] = np.clip(residuals, y - highest, y - lowest) * inflation
    return inflation, float(np.sort(np.abs(residuals[followed]))[len(followed) // 2])


def fit_curve(
    x: Floats, y: Floats, weights: Floats, max_degree: int, penalty: float
) -> tuple[Floats, Floats, int]:
    """Fit the polynomial with the least n log(squared error) + penalty * degree.

    Returns its residuals, leverages and degree. Every degree is tried, since a residual that is
    fitted again may have only high ones left.
    """
    previous, current, previous_norm = np.zeros_like(x), np.ones_like(x), np.inf
    residuals, leverages = y, np.zeros_like(x)
    best, best_cost = (y.copy(), leverages, 0), np.inf
    for degree in range(max_degree + 1):
        norm = np.sum(weights * current**2)
        if degree and norm <= 1e-20 * previous_norm:
            break
        residuals = residuals - np.sum(weights * current * residuals) / norm * current
        leverages = leverages + weights * current**2 / norm
        error = np.sum(weights * residuals**2) + 1e-300
        cost = np.count_nonzero(weights) * np.log(error) + penalty * degree
        if cost < best_cost:
            best, best_cost = (residuals, leverages, degree), cost
        centre = np.sum(weights * current**2 * x) / norm
        previous, current = current, (x - centre) * current - norm / previous_norm * previous
        previous_norm = norm
    return best


def cubic_splines(values: Floats, knots: Floats) -> Floats:
    """Return cubic B-splines that are constant beyond the knots, as (len(knots) + 2, n_rows)."""
    padded = np.r_[[knots[0]] * 3, knots, [knots[-1]] * 3]
    inside = np.clip(values, knots[0], knots[-1])
    return BSpline.design_matrix(inside, padded, 3, extrapolate=True).T.toarray(order="C")


def fit_tree(
    bins: Ints, targets: Floats, is_seen: Ints, n_bins: int, depth: int, least_rows: int
) -> tuple[Floats, Ints, Floats]:
    """Grow one least-squares tree on the rows that are seen. A leaf's mean is shrunk by one row.

    ``bins`` has shape (n_rows, n_columns), and ``targets`` (n_rows, n_targets). Node i has the
    children 2 i + 1 and 2 i + 2.

    Returns
    -------
    predictions : ndarray of shape (n_rows, n_targets)
    splits : ndarray of shape (n_nodes, 2)
        An inner node's column, and the last bin that goes left. Other nodes have -1.
    leaves : ndarray of shape (n_nodes, n_targets)
        A leaf's predictions. Other nodes have 0.
    """
    n_nodes = 2 ** (depth + 1) - 1
    splits, leaves = np.full((n_nodes, 2), -1, np.int16), np.zeros((n_nodes, targets.shape[1]))
    found, nodes = np.empty(targets.shape), [(np.arange(len(bins)), 0)]
    offsets = np.arange(bins.shape[1]) * n_bins
    for rows, node in nodes:
        seen = rows[is_seen[rows] > 0]
        n, total = len(seen), targets[seen].sum(axis=0)
        found[rows] = leaves[node] = total / (n + 1)
        if 2 * node + 1 >= n_nodes or n < 2 * least_rows:
            continue
        cells = (bins[seen] + offsets).ravel()
        n_left, *sums = (
            np.bincount(cells, each.repeat(len(offsets)), len(offsets) * n_bins)
            .reshape(-1, n_bins)
            .cumsum(axis=1)
            for each in [np.ones(n), *targets[seen].T]
        )
        squares = sum((left * n - whole * n_left) ** 2 for left, whole in zip(sums, total))
        is_allowed = np.minimum(n_left, n - n_left) >= least_rows
        gains = is_allowed * squares / np.maximum(n_left * (n - n_left) * n, 1)
        if gains.max() > 1e-20:
            column, last = divmod(int(np.argmax(gains * (1 + 1e-9) >= gains.max())), n_bins)
            is_left = bins[rows, column] <= last
            splits[node], leaves[node] = (column, last), 0
            nodes += [(rows[is_left], 2 * node + 1), (rows[~is_left], 2 * node + 2)]
    return found, splits, leaves


def sum_of_leaves(bins: Ints, splits: Ints, leaves: Floats) -> Floats:
    """Sum the predictions of some trees from ``fit_tree``, with shape (n_rows, n_targets)."""
    rows, totals = np.arange(len(bins)), np.zeros((len(bins), leaves.shape[2]))
    for tree_splits, tree_leaves in zip(splits, leaves):
        nodes = np.zeros(len(bins), dtype=int)
        while (tree_splits[nodes, 0] >= 0).any():
            columns, last_left_bins = tree_splits[nodes].T
            children = 2 * nodes + 1 + (bins[rows, columns] > last_left_bins)
            nodes = np.where(columns < 0, nodes, children)
        totals += tree_leaves[nodes]
    return totals
