"""The default correction: flatten the data piece by piece, and measure what is left.

docs/method.md gives the formulas.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from .. import _kernels
from .._columns.prepared import Columns, number_cells
from .._columns.spreading import spread
from .._formulas.counting import cell_sizes
from .._formulas.density import line_densities, log_share
from .._formulas.ksg import bound_for
from .._parallel import cut
from .._typing import Floats, Ints, Mask
from .accept import Offer, accepted_rows, chance_gain_of_the_fit
from .cut import is_resolved, lower_side
from .piece import Piece
from .rules import RULES

MAX_FLATTENED_DIMENSIONS = 20  # beyond it, no sample has the rows to show a curved surface
_LARGEST_SURFACE = 2**17  # rows in a piece of more than two columns, whose fits have more terms
_PATIENCE = 6  # cuts in a row that gain nothing, after which a surface is left as it is


@dataclass(frozen=True)
class Flattening:
    alpha: float  # a thin piece fills less than its d-th root of the volume that chance would
    seed: int = 0
    over_cells: bool = True  # whether ties are spread over their cells
    margin: float = 1.5  # a gain counts as evidence if it is this many times what chance may bring
    n_jobs: int | None = 1
    k: int = 3  # the neighbours that measure a piece once it is flat
    most_cuts: float = np.inf  # a caller that only ranks many blocks can stop early

    @property
    def line_k(self) -> int:
        """A window on a line is biased by a density's slope sooner than a box is, so it is less."""
        return min(self.k, max((self.k + 1) // 2, 3))

    def bound(self, n_dims: int) -> int:
        """Return the rank of the neighbour that bounds a box within a piece."""
        return bound_for(self.k)

    def plain_bound(self, n_dims: int) -> int:
        """Return the same for the boxes that are drawn before any flattening."""
        return bound_for(self.k)


class PiecePlan(NamedTuple):
    """How a piece was flattened, so that some of its columns can be flattened alike."""

    rows: Ints
    is_response: Mask


@dataclass(order=True)
class Task:
    """Rows that wait. Large pieces go first, so the budget ends where little is left to gain."""

    priority: tuple[int, int]
    rows: Ints = field(compare=False)
    n_failures: int = field(compare=False)  # of the pieces in a row that it was cut from
    full_widths: Floats | None = field(compare=False)  # of the columns, before any cut


def flatten(
    columns: Columns, terms: Floats, settings: Flattening, also_try: Sequence[PiecePlan] = ()
) -> tuple[Floats, list[PiecePlan]]:
    """Replace the terms of a total correlation wherever a flat piece explains its rows better.

    Also returns the recipes of the pieces that did so; ``also_try`` takes such a list.
    """
    if not 2 <= columns.n_numeric <= MAX_FLATTENED_DIMENSIONS or not settings.alpha:
        return terms, []
    grower = PieceGrower(columns, terms, settings)
    grower.grow()
    for recipe in also_try:
        grower.follow(recipe)
    return grower.terms, grower.recipes


class PieceGrower:
    """A queue of pieces: each is fitted, offered to its rows, and cut if structure is left."""

    def __init__(self, columns: Columns, terms: Floats, settings: Flattening) -> None:
        self.terms = terms.copy()
        self.recipes: list[PiecePlan] = []
        self._settings, self._n, self._n_dims = settings, columns.n_fitted, columns.n_numeric
        self._places = _canonical_order(columns)
        points, _, noise = spread(columns[self._places], settings.seed, settings.over_cells)
        self._points, self._noise = points[: self._n_dims], noise[: self._n_dims]
        self._line_ks = [settings.line_k]
        if self._n < RULES.short_sample:
            self._line_ks += [settings.line_k + 2, settings.line_k + 5]
        self._marginals, order = _marginals(columns, self._points, self._line_ks)
        self._is_plain = np.ones(columns.n_rows, dtype=bool)
        self._queue: list[Task] = []
        self._tickets = count()
        largest = RULES.largest_piece if self._n_dims == 2 else _LARGEST_SURFACE
        for rows in _classes(columns, order):
            for slab in _slabs(rows, points[0], self._n, largest):
                self._enqueue(slab)

    def grow(self) -> None:
        n_cuts = (RULES.base_pieces + self._n // RULES.rows_to_a_piece) // (self._n_dims - 1)
        for _ in range(len(self._queue) + int(min(n_cuts, self._settings.most_cuts))):
            if not self._queue:
                break
            self._flatten_next()

    def follow(self, recipe: PiecePlan) -> None:
        """Flatten the rows of a recipe freely, and then with its choice of responses."""
        self._offer(recipe.rows, range(self._n_dims))
        if recipe.is_response.any():
            self._offer(recipe.rows, np.flatnonzero(recipe.is_response[self._places]).tolist())

    def _enqueue(self, rows: Ints, n_failures: int = 0, full_widths: Floats | None = None) -> None:
        if (m := int(np.count_nonzero(rows < self._n))) >= max(
            RULES.smallest_piece, 3 * self._n_dims
        ):
            heapq.heappush(
                self._queue, Task((-m, next(self._tickets)), rows, n_failures, full_widths)
            )

    def _flatten_next(self) -> None:
        task = heapq.heappop(self._queue)
        piece, was_in_vain, is_unserved = self._offer(task.rows, range(self._n_dims))
        n_failures = task.n_failures + 1 if was_in_vain and self._n_dims > 2 else 0
        widths = piece.widths if task.full_widths is None else task.full_widths
        if n_failures == _PATIENCE:
            return
        if not is_resolved(piece):
            side = lower_side(piece, widths)
            self._enqueue(task.rows[side], n_failures, widths)
            self._enqueue(task.rows[~side], n_failures, widths)
        elif is_unserved.any() and not is_unserved[: piece.n_fitted].all():
            # They may have a curve of their own.
            self._enqueue(task.rows[is_unserved], n_failures, widths)

    def _offer(self, rows: Ints, candidates: Sequence[int]) -> tuple[Piece, bool, Mask]:
        """Flatten some rows. Tell whether that was in vain, and which rows it did not serve."""
        settings, m = self._settings, int(np.count_nonzero(rows < self._n))
        points, noise = (each.take(rows, axis=1) for each in (self._points, self._noise))
        piece = Piece(
            points,
            m,
            noise,
            candidates,
            self._line_ks,
            settings.bound(self._n_dims),
            settings.n_jobs,
        )
        own = piece.log_density + log_share(m, self._n) - self._marginals[rows]
        offer = Offer(own, own - self.terms[rows], self._is_plain[rows], piece.is_outlier, m)
        if not offer.is_thin(-math.log(settings.alpha) / self._n_dims):
            return piece, False, offer.unserved_rows()
        accepts = accepted_rows(
            offer, settings.margin, chance_gain_of_the_fit(piece.n_terms, self._n_dims)
        )
        if accepts.any():
            self.terms[rows[accepts]], self._is_plain[rows[accepts]] = own[accepts], False
            is_response = np.isin(np.arange(len(self._places)), self._places[piece.responses])
            self.recipes.append(PiecePlan(rows, is_response))
        return piece, bool(piece.responses) and not accepts.any(), offer.unserved_rows()


def _canonical_order(columns: Columns) -> Ints:
    """Order the columns by their shape, numeric ones first, so that their given order is lost."""
    heights = columns.values[:, : columns.n_fitted] / 2  # so that no difference overflows
    heights -= heights.min(axis=1, keepdims=True)
    heights /= heights.max(axis=1, keepdims=True) + 1e-300
    shapes = np.abs(heights.sum(axis=1) / columns.n_fitted - 0.5)
    smoothness = np.zeros(len(columns))
    if columns.n_numeric == 2 and columns.n_fitted > RULES.largest_piece:
        # Slabs are cut along the first. If the other is its function, each holds one stretch.
        levels, pair = columns.fitted().levels, np.flatnonzero(~columns.discrete)
        smoothness[pair] = _kernels.pair_smoothness(levels, levels, np.array([pair, pair[::-1]]))
    return np.lexsort([shapes, -smoothness, columns.discrete])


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


def _slabs(rows: Ints, key: Floats, n_fitted: int, largest: int) -> list[Ints]:
    """Cut a long list of rows, whose fitted ones are in the order of ``key``, along that key."""
    if len(rows) <= largest:
        return [rows]
    fitted, held_out = rows[rows < n_fitted], rows[rows >= n_fitted]
    parts = cut(len(fitted), largest)
    owners = np.searchsorted([key[fitted[part.start]] for part in parts[1:]], key[held_out])
    return [np.concatenate([fitted[part], held_out[owners == i]]) for i, part in enumerate(parts)]
