"""Columns as the terms of a linear model, in the three views that the chain rule tries.

All statistics come from the fitted rows, and any held-out rows are only mapped.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ..._columns.prepared import Columns, mid_ranks
from ..._columns.spreading import spread
from ..._regression.basis import Scaling, as_columns
from ..._typing import Floats, Ints

MOST_INDICATORS = 16  # of a label; its rarer levels count through the pair estimate alone

View = Callable[[Columns], Floats]  # from one column to its terms, with shape (n_terms, n_rows)


def shares_below(column: Columns) -> Floats:
    """Return the mid-rank of each value as a share. A new value lies between fitted ones."""
    n, counts, levels = column.n_fitted, column.level_counts(0), column.levels[0]
    by_level = mid_ranks(counts) / n
    found = by_level[levels]
    if column.n_held_out:
        halves, knots = column.values[0] / 2, np.empty(len(counts))  # so that no gap overflows
        knots[levels[:n]] = halves[:n]
        found[n:] = np.interp(halves[n:], knots[counts > 0], by_level[counts > 0])
    return found


def standardised_on(terms: Floats, n_fitted: int) -> Floats:
    scaling, fitted = Scaling.fit(terms[:, :n_fitted])
    return (
        fitted
        if n_fitted == terms.shape[1]
        else np.hstack([fitted, scaling.apply(terms[:, n_fitted:])])
    )


def as_values(column: Columns) -> Floats:
    """Sums, and laws with long tails, are linear in the values."""
    return column.values


def as_normal_scores(column: Columns) -> Floats:
    """No monotone map of a column changes its normal scores."""
    return ndtri(shares_below(column))[None]


def as_curves(column: Columns) -> Floats:
    """The normal scores, their square, and two cosines of the rank."""
    shares = shares_below(column)
    scores = ndtri(shares)
    curves = np.array([scores, scores**2, np.cos(2 * np.pi * shares), np.cos(3 * np.pi * shares)])
    return curves[: max(np.count_nonzero(column.level_counts(0)) - 1, 1)]


def indicators(column: Columns) -> Floats:
    """Flag a label's commonest levels. One level is left out, as the intercept stands for it."""
    counts = column.level_counts(0)
    commonest = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts) - 1]
    return (column.levels[0] == commonest[:MOST_INDICATORS, None]) * 1.0


def terms_in(view: View, columns: Columns) -> tuple[Floats, Ints]:
    """Return the standardised terms of all columns in turn, and the number before each column.

    The second has one more entry, which is the number of all terms.
    """
    parts = [
        indicators(columns[j]) if columns.discrete[j] else view(columns[j])
        for j in range(len(columns))
    ]
    starts, terms = np.cumsum([0, *map(len, parts)]), np.concatenate(parts)
    del parts  # a long table has no room for a third copy
    return standardised_on(terms, columns.n_fitted), starts


def count_terms(columns: Columns) -> Ints:
    """Return the second result of ``terms_in``, for a view with one term to a number."""
    n_levels = columns.fitted().levels.max(axis=1) + 1
    sizes = np.where(columns.discrete, np.minimum(n_levels - 1, MOST_INDICATORS), 1)
    return np.r_[0, sizes.cumsum()]


def without_ties(columns: Columns, seed: int) -> Columns:
    """Spread tied values over their cells. That keeps all information, and gives them a density."""
    return computed(spread(columns, seed).points, columns)


def computed(values: Floats, like: Columns) -> Columns:
    """Make numeric columns of computed values, with the held-out rows of some other columns."""
    return as_columns(values).held_out_like(like)
