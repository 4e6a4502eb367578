"""The default correction: flatten the data piece by piece, and measure what is left.

docs/method.md gives the formulas.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from .._columns.prepared import Columns, number_cells
from .._columns.spreading import spread
from .._formulas.counting import cell_sizes
from .._formulas.density import line_densities, log_share
from .._parallel import cut
from .._typing import Floats, Ints, Mask
from .piece import SMALLEST_PIECE, Piece

MAX_FLATTENED_DIMENSIONS = 20
_LARGEST_PIECE = 2**17  # bounds the memory, and keeps a piece in the cache
_SMEARED = 3.5  # a row that a shear costs this much lay on something thin of its own
_PATIENCE = 6  # cuts in a row that gain nothing, after which a surface is left as it is


@dataclass(frozen=True)
class Flattening:
    alpha: float  # a thin piece fills less than its d-th root of the volume that chance would
    seed: int = 0
    over_cells: bool = True  # whether ties are spread over their cells
    margin: float = 1.5  # a gain counts as evidence if it is this many times what luck may bring
    n_jobs: int | None = 1


class Recipe(NamedTuple):
    """How a piece was flattened, so that some of its columns can be flattened alike."""

    rows: Ints
    is_response: Mask


def flatten(
    columns: Columns, terms: Floats, settings: Flattening, also_try: Sequence[Recipe] = ()
) -> tuple[Floats, list[Recipe]]:
    """Replace the terms of a total correlation wherever a flat piece explains its rows better.

    Also returns the recipes of the pieces that did so; ``also_try`` takes such a list.
    """
    n, n_dims = columns.n_fitted, columns.n_numeric
    if not 2 <= n_dims <= MAX_FLATTENED_DIMENSIONS or not settings.alpha:
        return terms, []
    places = _canonical_order(columns)
    points, _, noise = spread(columns[places], settings.seed, settings.over_cells)
    points, noise, terms = points[:n_dims], noise[:n_dims], terms.copy()
    line_ks = [3] if n >= 100 else [3, 5, 8]  # wider windows steady a short sample
    marginals, order = _marginals(columns, points, line_ks)
    least_thinness = -math.log(settings.alpha) / n_dims
    accepted: list[Recipe] = []
    is_plain = np.ones(columns.n_rows, dtype=bool)

    def offer(rows: Ints, candidates: Sequence[int] = range(n_dims)) -> tuple[Piece, bool, Mask]:
        """Flatten some rows. Tell whether that was in vain, and which rows it did not serve."""
        m = int(np.count_nonzero(rows < n))
        piece = Piece(
            points.take(rows, axis=1),
            m,
            noise.take(rows, axis=1),
            candidates,
            line_ks,
            settings.n_jobs,
        )
        own = piece.log_density + log_share(m, n) - marginals[rows]
        gains, was_plain = own - terms[rows], is_plain[rows]
        is_unserved = piece.is_outlier | (was_plain & (gains < -_SMEARED))
        if own[:m].sum() <= m * least_thinness and was_plain[:m].all():
            return piece, False, is_unserved
        # KSG overrates rows just off a thin curve, so they change with it unless that costs much.
        takes_own, is_inlier = np.zeros(len(rows), dtype=bool), ~piece.is_outlier
        for part in (is_inlier | was_plain, is_inlier, piece.is_outlier):
            judged = gains[:m][(part & ~takes_own)[:m]]
            if judged.sum() > settings.margin * piece.luck(len(judged)):
                takes_own |= part
                if len(judged) == len(rows):
                    break
        if not len(changed := rows[takes_own]):
            return piece, bool(piece.responses), is_unserved
        terms[changed], is_plain[changed] = own[takes_own], False
        is_response = np.zeros(len(columns), dtype=bool)
        is_response[places[piece.responses]] = True
        accepted.append(Recipe(rows, is_response))
        return piece, False, is_unserved

    queue: list[tuple[int, int, Ints, int, Floats | None]] = []
    tickets = count()

    def enqueue(rows: Ints, n_failures: int = 0, full_widths: Floats | None = None) -> None:
        if (m := int(np.count_nonzero(rows < n))) >= max(SMALLEST_PIECE, 3 * n_dims):
            heapq.heappush(queue, (-m, next(tickets), rows, n_failures, full_widths))

    for rows in _classes(columns, order):
        for slab in _slabs(rows, points[0], n):
            enqueue(slab)
    # Large pieces go first, so the budget ends a hopeless search where little is left to gain.
    budget = len(queue) + (400 + n // 100) // (n_dims - 1)
    while queue and (budget := budget - 1) >= 0:
        _, _, rows, n_failures, full_widths = heapq.heappop(queue)
        piece, failed, is_unserved = offer(rows)
        n_failures = n_failures + 1 if failed and n_dims > 2 else 0
        full_widths = piece.widths if full_widths is None else full_widths
        if n_failures == _PATIENCE:
            continue
        if not piece.is_resolved():
            side = piece.cut(full_widths)
            enqueue(rows[side], n_failures, full_widths)
            enqueue(rows[~side], n_failures, full_widths)
        elif np.count_nonzero(is_unserved) and not is_unserved[rows < n].all():
            enqueue(rows[is_unserved], n_failures, full_widths)  # perhaps a curve of their own
        del piece  # before the next one is built beside it
    for rows, is_response in also_try:
        offer(rows)
        if is_response.any():
            offer(rows, np.flatnonzero(is_response[places]).tolist())
    return terms, accepted


def _canonical_order(columns: Columns) -> Ints:
    """Order the columns by their shape, numeric ones first, so that their given order is lost."""
    heights = columns.values[:, : columns.n_fitted] / 2  # so that no difference overflows
    heights -= heights.min(axis=1, keepdims=True)
    heights /= heights.max(axis=1, keepdims=True) + 1e-300
    shapes = np.abs(heights.sum(axis=1) / columns.n_fitted - 0.5)
    return np.lexsort([shapes, columns.discrete])


def _marginals(columns: Columns, points: Floats, line_ks: list[int]) -> tuple[Floats, Ints]:
    """Sum each row's log density in each numeric column and log share of each class.

    Also returns an order of the rows that owes nothing to the given one, the fitted rows first.
    """
    n = columns.n_fitted
    densities, ranks = line_densities(points, n, line_ks)
    total = densities.sum(axis=0)
    for j in columns.discrete.nonzero()[0].tolist():
        total += digamma(np.maximum(cell_sizes(columns, [j]), 1)) - digamma(n)
    order = np.empty(columns.n_rows, dtype=np.intp)
    order[ranks[0]] = np.arange(columns.n_rows)
    if columns.n_held_out:
        order = np.concatenate([order[order < n], order[order >= n]])
    return total, order


def _classes(columns: Columns, rows: Ints) -> list[Ints]:
    if columns.n_numeric == len(columns):
        return [rows]
    cells = number_cells(columns.levels[columns.discrete])[rows]
    return np.split(rows[np.argsort(cells, kind="stable")], np.cumsum(np.bincount(cells))[:-1])


def _slabs(rows: Ints, key: Floats, n_fitted: int) -> list[Ints]:
    """Cut a long list of rows, whose fitted ones are in the order of ``key``, along that key."""
    if len(rows) <= _LARGEST_PIECE:
        return [rows]
    fitted, held_out = rows[rows < n_fitted], rows[rows >= n_fitted]
    parts = cut(len(fitted), _LARGEST_PIECE)
    owners = np.searchsorted([key[fitted[part.start]] for part in parts[1:]], key[held_out])
    return [np.concatenate([fitted[part], held_out[owners == i]]) for i, part in enumerate(parts)]
