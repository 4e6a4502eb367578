"""Autocorrelation: how to measure it, and how to take it out."""

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import ndtri

from .._typing import Floats, Ints
from .prepared import Columns, mid_ranks

_COMMONEST = 8  # labels that are followed through time
_MEMORIES = 0.0, 0.5, 0.75, 0.87, 0.94, 0.97  # each about doubles the rows that a mean spans
_PRICE_OF_MEMORY = 6  # in chi-squared, which one more parameter seldom gains by chance


def tracks(column: Columns) -> Floats:
    """Return centred series that follow a column: its normal scores, or its commonest labels.

    They are 0 in a gap, and their squares sum to 1 over all.
    """
    levels = column.levels[0]
    counts = np.bincount(levels + 1, minlength=2)[1:]
    if column.discrete[0]:
        common = np.argsort(-counts, kind="stable")[:_COMMONEST]
        found = (levels == common[:, None]) - counts[common, None] / max(counts.sum(), 1)
    else:
        scores = ndtri((mid_ranks(counts) + 0.5) / (counts.sum() + 1))
        found = (scores - scores @ counts / max(counts.sum(), 1))[levels][None]
    return unit_length(found * (levels >= 0))


def unit_length(series: Floats) -> Floats:
    length = np.sqrt(np.sum(series**2))
    return series / length if length > 1e-9 else series * 0


def lag_one(series: Floats) -> float:
    """Return the least-squares slope of each row on the one before it."""
    before, after = series[:, :-1], series[:, 1:]
    return float(np.sum(before * after) / (np.sum(before**2) + 1e-300))


def prewhitened(
    series: Floats, autocorrelation: float, groups: Ints | None = None, memory: float = 0
) -> Floats:
    """Return what is new in each row, given those before it in its group. The first has 0.

    With a ``memory`` between 0 and 1, an exponentially weighted mean of all the earlier rows stands
    for the last one. That suits a slow movement under noise (Muth, 1960).
    """
    groups = np.zeros(series.shape[1], dtype=np.intp) if groups is None else groups
    rows, found = np.argsort(groups, kind="stable"), np.zeros_like(series)
    follows = groups[rows[1:]] == groups[rows[:-1]]
    after = rows[1:][follows]
    past = series[:, rows]
    if memory:
        past = _running_means(past, memory * follows)
    found[:, after] = series[:, after] - autocorrelation * past[:, :-1][:, follows]
    return found


def _running_means(series: Floats, carried: Floats) -> Floats:
    """Solve sum[t + 1] = series[t + 1] + carried[t] * sum[t], and divide by the sum of weights."""
    ones = np.ones(series.shape[1])
    bands = np.array([ones, np.r_[-carried, 0]])
    sums = solve_banded((1, 0), bands, np.vstack([series, ones]).T).T
    return sums[:-1] / sums[-1]


def best_whitening(series: Floats, groups: Ints) -> tuple[float, float]:
    """Return the autocorrelation and the memory with which ``prewhitened`` leaves the least."""
    later = prewhitened(series, 0, groups)
    found = []
    for memory in _MEMORIES:
        past = later - prewhitened(series, 1, groups, memory)
        slope = np.clip(np.vdot(past, later) / (np.vdot(past, past) + 1e-300), 0, 1)
        left = np.sum((later - slope * past) ** 2)
        price = _PRICE_OF_MEMORY / series.shape[1] if memory else 0
        found.append((left * (1 + price), float(slope), memory))
    return min(found)[1:]
