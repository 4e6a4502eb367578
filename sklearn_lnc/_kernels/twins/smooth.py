"""A smooth estimate of weak dependence, from a table of quantiles."""

from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ..constants import N_BINS


def smooth_pairs(first: Any, second: Any, pairs: Ints, basis: Floats) -> Floats:
    """Return five rows, with an entry for each pair.

    They are a sum of squares, its degrees of freedom, the chance that two rows differ, and then the
    parts of the first two that belong to the trend: the first function of each numeric side.

    The sum is over the correlations between the two sides' functions: those of ``basis``, which has
    them at evenly spaced shares, or the indicators of a label. Each square is shrunk where a few
    rows carry it (Bennett, 1962). All are 0 for two labels, or for too many labels.
    """
    found = np.zeros((5, len(pairs)))
    for i, (a, b) in enumerate(pairs):
        sides = [(first.levels[a], first.discrete[a]), (second.levels[b], second.discrete[b])]
        (x, are_both), (y, has_label) = sorted(sides, key=lambda side: side[1])
        if not are_both:
            found[:, i] = _estimate(x, y, has_label, basis)
    return found


def smooth_sparse(levels: Ints, starts: Ints, rows: Ints, classes: Ints, basis: Floats) -> Floats:
    """Do the same for sparse labels against one numeric column."""
    found = np.zeros((5, len(starts) - 1))
    for j, entries in enumerate(map(slice, starts[:-1], starts[1:])):
        labels = np.zeros(len(levels), dtype=int)
        labels[rows[entries]] = classes[entries] + 1
        found[:, j] = _estimate(levels, labels, True, basis)
    return found


def blend_estimates(
    scores: Floats, sizes: Floats, smooth: Floats, k: int, n_samples: int, rules: dict[str, float]
) -> Floats:
    """Weigh each neighbour score and its smooth estimate by the other's mean squared error.

    The smooth estimate's weight is ``noise / (error + noise)``. Here ``noise`` is the neighbours'
    variance, and ``error`` the smooth estimate's variance plus its squared bias. That bias is
    judged from the estimate's own size, and from what it differs by beyond the noise.

    Returns the three rows of a ``Blend``. _estimates/weak.py has that, and the rules.
    """
    n = np.maximum(sizes, 2)
    squares, degrees_of_freedom, chance_to_differ, of_trend, trend_degrees_of_freedom = smooth

    # Both are chi-squared less its mean in noise. In those units a nat is 2 n.
    trend = of_trend * (n - 1) - trend_degrees_of_freedom
    curves = squares * (n - 1) - degrees_of_freedom - trend

    # On few rows, the noise of so many functions would drown a trend. So their sum is shrunk,
    # unless it is clear.
    curve_degrees_of_freedom = degrees_of_freedom - trend_degrees_of_freedom
    beyond_chance = np.maximum(
        curves**2 - _clear_excess(curve_degrees_of_freedom, rules["clear"]) ** 2, 0
    )
    signal = (2 * n * n_samples * rules["usual_curve"]) ** 2 + beyond_chance
    curve_weights = signal / (signal + 2 * curve_degrees_of_freedom)
    curves *= curve_weights

    explained = (trend + curves) / np.maximum(n - 1 - degrees_of_freedom, 1)
    estimates = -0.5 * np.log1p(-np.minimum(np.maximum(explained, -1), rules["most_explained"]))

    variance = rules["neighbour_error"] ** 2 * chance_to_differ / n  # with one neighbour
    noise = variance / min(k, rules["usual_k"])
    differences = scores - estimates
    unexplained = np.maximum(differences**2 - rules["clear"] ** 2 * variance / k, 0)

    # Where curves show, finer ones may follow. A plain trend hides much less.
    of_curves = np.minimum(np.maximum(curves / (2 * n), 0), np.abs(estimates))
    share_missed = of_curves / rules["rough"] + estimates / rules["rough_trend"]
    squared_bias = unexplained + (share_missed * estimates) ** 2 + rules["hidden"] * noise
    error = squared_bias + trend_degrees_of_freedom / 2 / n**2
    weights = (degrees_of_freedom > 0) * noise / (noise + error + 1e-300)
    return np.array([estimates, weights, curve_weights])


def _clear_excess(degrees_of_freedom: Floats, n_errors: float) -> Floats:
    """Return chi-squared less its mean at so many standard errors (Wilson and Hilferty, 1931)."""
    variance = 2 / (9 * np.maximum(degrees_of_freedom, 1))
    return degrees_of_freedom * ((1 - variance + n_errors * np.sqrt(variance)) ** 3 - 1)


def _bins(levels: Ints) -> Ints:
    _, levels, counts = np.unique(levels, return_inverse=True, return_counts=True)
    if len(counts) <= N_BINS:
        return levels
    return ((np.cumsum(counts) - counts / 2) * (N_BINS / len(levels))).astype(int)[levels]


def _functions(shares: Floats, basis: Floats) -> Floats:
    places = ((np.cumsum(shares) - shares / 2) * basis.shape[1] + 1e-6).astype(int)
    found = np.ones((1, N_BINS))
    for function in basis.take(places, axis=1, mode="clip")[: np.count_nonzero(shares) - 1]:
        left = function - found @ (function * shares) @ found
        if (variance := left**2 @ shares) >= 1e-14:
            found = np.vstack([found, left / np.sqrt(variance)])
    return found[1:]


def _estimate(x: Ints, y: Ints, has_label: bool, basis: Floats) -> tuple[float, ...]:
    x, y = np.array([x, y])[:, (x >= 0) & (y >= 0)]
    if len(x) < 2 or (has_label and len(np.unique(y)) > N_BINS):
        return 0, 0, 0, 0, 0
    cells = _bins(x) * N_BINS + _bins(y)
    table = np.bincount(cells, minlength=N_BINS**2).reshape(N_BINS, -1) / len(cells)
    p, q = table.sum(axis=1), table.sum(axis=0)
    f = _functions(p, basis)
    g = np.eye(N_BINS)[q > 0] / np.sqrt(q[q > 0, None]) if has_label else _functions(q, basis)
    ratio = np.maximum(f**2 @ table @ g.T**2, 1 + 1e-4)
    kept = np.where(ratio > 1 + 1e-4, 2 * (ratio * np.log(ratio) - ratio + 1) / (ratio - 1) ** 2, 1)
    squares, degrees_of_freedom = (f @ table @ g.T) ** 2 * kept, len(f) * (len(g) - has_label)
    of_trend = squares[:1] if has_label else squares[:1, :1]
    trend_degrees_of_freedom = min(degrees_of_freedom, len(g) - 1 if has_label else 1)
    return (
        squares.sum(),
        degrees_of_freedom,
        (1 - p @ p) * (1 - q @ q),
        of_trend.sum(),
        trend_degrees_of_freedom,
    )
