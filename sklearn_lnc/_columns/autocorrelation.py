"""Autocorrelation: how to measure it, and how to take it out."""

import numpy as np
from scipy.special import ndtri

from .._typing import Floats, Ints
from .prepared import Columns

_COMMONEST = 8  # labels that are followed through time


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
        scores = ndtri((np.cumsum(counts) - counts / 2 + 0.5) / (counts.sum() + 1))
        found = (scores - scores @ counts / max(counts.sum(), 1))[levels][None]
    return unit_length(found * (levels >= 0))


def unit_length(series: Floats) -> Floats:
    length = np.sqrt(np.sum(series**2))
    return series / length if length > 1e-9 else series * 0


def lag_one(series: Floats) -> float:
    """Return the least-squares slope of each row on the one before it."""
    before, after = series[:, :-1], series[:, 1:]
    return float(np.sum(before * after) / (np.sum(before**2) + 1e-300))


def prewhitened(series: Floats, autocorrelation: float, groups: Ints | None = None) -> Floats:
    """Return what is new in each row, given the one before it in its group. The first has 0."""
    groups = np.zeros(series.shape[1], dtype=np.intp) if groups is None else groups
    rows, found = np.argsort(groups, kind="stable"), np.zeros_like(series)
    follows = groups[rows[1:]] == groups[rows[:-1]]
    after, before = rows[1:][follows], rows[:-1][follows]
    found[:, after] = series[:, after] - autocorrelation * series[:, before]
    return found
