"""The default correction: flatten the data piece by piece, and measure what is left.

docs/method.md gives the formulas.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.special import digamma

from .._columns.cells import spread
from .._columns.prepared import Columns, number_cells
from .._typing import Floats, Ints
from .counting import cell_sizes
from .density import line_density
from .piece import SMALLEST_PIECE, Piece

MAX_FLATTENED_DIMENSIONS = 20
_PATIENCE = 3  # cuts in a row that gain nothing, after which a surface is left as it is


@dataclass(frozen=True)
class Flattening:
    alpha: float  # a thin piece fills less than its d-th root of the volume that chance would
    seed: int = 0
    over_cells: bool = True  # whether ties are spread over their cells
    margin: float = 1.5  # the gain in the sum of m terms that counts as evidence, over sqrt(m)
    n_jobs: int | None = 1


def marginal_log_densities(columns: Columns, points: Floats) -> Floats:
    """Sum over the columns each row's log density in ``points``, or its log class share."""
    total, n = np.zeros(columns.n_rows), columns.n_fitted
    for j, discrete in enumerate(columns.discrete):
        if discrete:
            total += digamma(np.maximum(cell_sizes(columns, [j]), 1)) - digamma(n)
        else:
            total += line_density(points[j], n)[0]
    return total


def flatten(
    columns: Columns, terms: Floats, settings: Flattening, also_try: Sequence[Ints] = ()
) -> tuple[Floats, list[Ints]]:
    """Replace the terms of a total correlation wherever a flat piece explains its rows better.

    Also returns the rows of the pieces that did so; ``also_try`` takes such a list.
    """
    n, n_dims = columns.n_fitted, int(np.sum(~columns.discrete))
    if not 2 <= n_dims <= MAX_FLATTENED_DIMENSIONS or not settings.alpha:
        return terms, []
    columns = columns[_canonical_order(columns)]
    points, _, noise = spread(columns, settings.seed, settings.over_cells)
    marginals = marginal_log_densities(columns, points)
    points, noise, terms = points[:n_dims], noise[:n_dims], terms.copy()
    accepted: list[Ints] = []
    is_plain = np.ones(columns.n_rows, dtype=bool)

    def offer(rows: Ints) -> tuple[Piece, bool]:
        """Flatten some rows, and tell whether they were thin to no avail."""
        is_fitted = rows < n
        m = int(np.count_nonzero(is_fitted))
        piece = Piece(points.take(rows, axis=1), m, noise.take(rows, axis=1), settings.n_jobs)
        own = piece.log_density + (digamma(m) - digamma(n)) - marginals[rows]
        if own[:m].mean() <= -np.log(settings.alpha) / n_dims and is_plain[rows[:m]].all():
            return piece, False
        failed = True
        # KSG overrates rows just off a thin curve, so they change with it unless that costs much.
        inliers = ~piece.is_outlier
        for part in (inliers | is_plain[rows], inliers, ~inliers):
            gains = (own - terms[rows])[part & is_fitted]
            if gains.sum() > settings.margin * np.sqrt(max(len(gains), SMALLEST_PIECE)):
                terms[rows[part]], is_plain[rows[part]], failed = own[part], False, False
        if not failed:
            accepted.append(rows)
        return piece, failed and piece.is_sheared

    queue: list[tuple[int, int, Ints, int, Floats | None]] = []
    tickets = count()

    def enqueue(rows: Ints, n_failures: int = 0, full_widths: Floats | None = None) -> None:
        if (m := int(np.count_nonzero(rows < n))) >= SMALLEST_PIECE:
            heapq.heappush(queue, (-m, next(tickets), rows, n_failures, full_widths))

    for rows in _classes(columns, points[0]):
        enqueue(rows)
    # Large pieces go first, so the budget ends a hopeless search where little is left to gain.
    budget = len(queue) + (400 + n // 100) // (n_dims - 1)
    while queue and (budget := budget - 1) >= 0:
        _, _, rows, n_failures, full_widths = heapq.heappop(queue)
        piece, failed = offer(rows)
        n_failures = n_failures + 1 if failed and n_dims > 2 else 0
        full_widths = piece.widths if full_widths is None else full_widths
        if n_failures == _PATIENCE:
            continue
        if not piece.is_resolved():
            side = piece.cut(full_widths)
            enqueue(rows[side], n_failures, full_widths)
            enqueue(rows[~side], n_failures, full_widths)
        elif not piece.is_outlier[rows < n].all():
            enqueue(rows[piece.is_outlier], n_failures, full_widths)  # perhaps a curve of their own
    for rows in also_try:
        offer(rows)
    return terms, accepted


def _canonical_order(columns: Columns) -> Ints:
    """Order the columns by their shape, numeric ones first, so that their given order is lost."""
    values = columns.values[:, : columns.n_fitted]
    values = values / (np.abs(values).max(axis=1, keepdims=True) + 1e-300)
    deviations = np.abs(values - values.mean(axis=1, keepdims=True))
    shapes = deviations.mean(axis=1) / (deviations.max(axis=1) + 1e-300)
    return np.lexsort([shapes, columns.discrete])


def _classes(columns: Columns, key: Floats) -> list[Ints]:
    """List the rows of each class: the fitted ones in the order of ``key``, then the others."""
    n = columns.n_fitted
    rows = np.r_[np.argsort(key[:n]), np.arange(n, columns.n_rows)]
    if not columns.discrete.any():
        return [rows]
    cells = number_cells(columns.levels[columns.discrete])[rows]
    return np.split(rows[np.argsort(cells, kind="stable")], np.cumsum(np.bincount(cells))[:-1])
