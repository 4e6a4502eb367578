"""How alike a column is on related rows, and how its values repeat."""

from itertools import pairwise

import numpy as np
from scipy.special import entr

from ..._typing import Floats, Ints, Mask


def measure_clustering(
    levels: Ints,
    is_label: Mask,
    order: Ints,
    starts: Ints,
    edges: Ints,
    scores: Floats,
    n_errors: float,
) -> Floats:
    """Describe each column on the pairs of rows that share a unit, by bands of their lag.

    Parameters
    ----------
    levels : ndarray of shape (n_columns, n_rows)
    is_label : ndarray of shape (n_columns,)
    order, starts : ndarray of shape (n_rows,)
        The row at each place, and the place at which that row's unit begins.
    edges : ndarray of shape (n_bands + 1,)
        Band b holds the lags from ``edges[b]`` up to ``edges[b + 1]``.
    scores : ndarray of shape (n_shares,)
        Normal scores at evenly spaced shares.
    n_errors : float
        A figure within so many standard errors of 0 is 0. The first band in which both are ends
        the column, so that the return of a season does not count as closeness in time.

    Returns
    -------
    ndarray of shape (n_columns, n_bands, 3)
        The band's share of all pairs; the correlation between the two rows; and the crowding,
        which is how many times likelier than chance they are to share a bin, less 1.
    """
    result = np.zeros((len(levels), len(edges) - 1, 3))
    for column, label, bands in zip(levels[:, order], is_label, result):
        if column.max() < 1:
            continue
        is_present = column >= 0
        normal, bins = _scores_and_bins(column, label, scores)
        sizes = np.bincount(bins)[bins] * is_present
        weights = (sizes > 1) * (is_present.sum() - 1) / np.maximum(sizes - 1, 1)
        n_shared_bins = len(np.unique(bins[sizes > 1]))
        for band, (least_lag, end_lag) in zip(bands, pairwise(edges)):
            places = np.arange(len(column))
            first = np.maximum(places - end_lag + 1, starts)
            end = np.maximum(places - least_lag + 1, first)
            n_pairs = is_present @ _window_sums(is_present, first, end)
            if not n_pairs:
                break
            correlation = normal @ _window_sums(normal, first, end) / n_pairs
            crowding = weights @ _window_matches(bins, first, end) / n_pairs
            crowding -= np.sum(sizes > 1) / is_present.sum()
            chance_level = n_errors / np.sqrt(n_pairs)
            correlation *= correlation > chance_level
            crowding *= crowding > chance_level * np.sqrt(n_shared_bins)
            if not (correlation or crowding):
                break
            # Labels have no order. Theirs is the mean correlation of their indicators.
            correlation = min(max(correlation, crowding / max(n_shared_bins - 1, 1)), 1)
            band[:] = 2 * n_pairs / is_present.sum() ** 2, correlation, crowding
    return result


def _scores_and_bins(levels: Ints, is_label: bool, scores: Floats) -> tuple[Floats, Ints]:
    """Return each row's standardised normal score, and its bin. Both are 0 in a gap."""
    counts = np.bincount(levels + 1)[1:]
    n_present = counts.sum()
    shares = (2 * np.cumsum(counts) - counts) * (0.5 / n_present)
    normal = scores[(shares * len(scores)).astype(int)] * (not is_label)
    normal -= normal @ counts / n_present
    variance = normal**2 @ counts / n_present
    normal *= 1 / np.sqrt(variance) if variance > 1e-12 else 0
    # Where ties are common, estimates see each level apart. Otherwise they see about a box.
    if is_label or 4 * len(counts) <= 3 * n_present:
        bins = np.arange(len(counts))
    else:
        bins = (shares * int(np.sqrt(n_present))).astype(int)
    return np.r_[0, normal][levels + 1], np.r_[0, bins + 1][levels + 1]


def _window_sums(values: Floats | Mask, first: Ints, end: Ints) -> Floats:
    totals = np.r_[0, np.cumsum(values)]
    return totals[end] - totals[first]


def _window_matches(bins: Ints, first: Ints, end: Ints) -> Ints:
    """Count the places in each window that have the bin of the window's own row."""
    offsets = bins.astype(np.int64) * len(bins)
    keys = np.sort(offsets + np.arange(len(bins)))
    return np.searchsorted(keys, offsets + end) - np.searchsorted(keys, offsets + first)


def measure_repeats(values: Floats, levels: Ints, rules: dict[str, float]) -> Floats:
    """Tell how plainly each column's values name units.

    ``values`` and ``levels`` have shape (n_columns, n_rows). _columns/repeats.py has the rules.
    A *surplus* row repeats the value of an earlier one. Those of a point mass do not count.

    Returns
    -------
    ndarray of shape (n_columns, 2)
        A weight from 0 to 1; and where that is above 0, the effective number of values that the
        surplus rows lie on, which is the exponential of their entropy.
    """

    def ramp(value: Floats | float, name: str) -> Floats | float:
        return np.interp(value, (rules[f"least_{name}"], rules[f"whole_{name}"]), (0, 1))

    result = np.zeros((len(levels), 2))
    for j, column in enumerate(levels):
        counts = np.bincount(column + 1)[1:]
        weights = 1 - ramp(counts / max(counts.sum(), 1), "mass")
        surplus = weights * (counts - 1)
        if len(counts) <= rules["least_values"] or not surplus.any():
            continue
        halves = np.empty(len(counts) + 1)  # so that no gap overflows
        halves[column + 1] = values[j] / 2
        fills = _fills(np.diff(halves[1:]) + 1e-300, rules["gap_tolerance"])
        # If a share f of a grid's cells is in use, about a share f of the rows meet by chance.
        fill_about_level = np.minimum(np.r_[fills[0], fills], np.r_[fills, fills[-1]])
        by_chance = (weights * counts) @ fill_about_level
        n_values = np.exp(entr(surplus / surplus.sum()).sum())
        weight = ramp(surplus.sum() / counts.sum(), "surplus") * ramp(n_values, "values")
        weight *= 1 - ramp(by_chance / surplus.sum(), "by_chance")
        result[j] = weight, n_values * (weight > 0)
    return result


def _fills(gaps: Floats, tolerance: float) -> Floats:
    """Return the share of a grid's cells that are in use, at each gap between adjacent values.

    The step of an even grid is at most the smallest gap. On an uneven one, such as the logarithms
    of counts, each gap is about the geometric mean of those beside it.
    """
    with np.errstate(all="ignore"):
        bends = gaps[:-2] / gaps[1:-1] * (gaps[2:] / gaps[1:-1])
    is_regular = np.pad(np.abs(bends - 1) <= tolerance, 1, mode="edge")
    return np.where(is_regular, 1, gaps.min() / gaps)
