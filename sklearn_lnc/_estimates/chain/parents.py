"""The pairs of columns that a chain rule can lean on. A wide table is screened for them."""

import numpy as np

from ..._columns.prepared import Columns
from ..._formulas.chatterjee import RankBlock
from ..._typing import Floats, Mask
from ..pairs.scores import Method, pair_scores
from .views import as_curves, terms_in

_SCREENED_ROWS = 2000
_ALL_PAIRS = 1600  # so many pairs are all estimated; of more, each column gets its share
_FEWEST_PARTNERS = 2  # of each column, by each screen


def pair_information(first: Columns, second: Columns, method: Method) -> Floats:
    """Return the pair estimates with shape (len(first), len(second)), on the fitted rows.

    A pair that chance explains, or that the screens pass over, gets 0. The two may be the same
    columns. The rows must be in a random order.
    """
    is_square = first is second
    first, second = first.fitted(), second.fitted()
    is_tried = _promising(first, second, is_square)
    pairs = np.argwhere(np.triu(is_tried | is_tried.T, 1) if is_square else is_tried)
    found = np.zeros(is_tried.shape)
    found[tuple(pairs.T)] = pair_scores(first, second, pairs, method)[0]
    # The best of so many independent pairs reaches about this.
    found[found < (4 + 3 * np.log(len(first) + len(second))) / first.n_rows] = 0
    return np.maximum(found, found.T) if is_square else found


def _promising(first: Columns, second: Columns, is_square: bool) -> Mask:
    """Mark each second column's best partners, by smooth curves and by Chatterjee's coefficient."""
    shape = len(first), len(second)
    if shape[0] * shape[1] <= _ALL_PAIRS:
        return np.ones(shape, dtype=bool)
    rows = np.arange(min(first.n_rows, _SCREENED_ROWS))
    first, second = first.take_rows(rows), second.take_rows(rows)

    (x, x_starts), (y, y_starts) = terms_in(as_curves, first), terms_in(as_curves, second)
    squares = (x.astype(np.float32) @ y.astype(np.float32).T) ** 2
    squares = np.pad(squares, (0, 1))  # a column may have no terms on these rows
    by_curves = np.add.reduceat(np.add.reduceat(squares, x_starts[:-1]), y_starts[:-1], axis=1)
    by_curves *= np.outer(np.diff(x_starts) > 0, np.diff(y_starts) > 0)

    of_x, of_y = RankBlock(first.levels), RankBlock(second.levels)
    forwards = np.array([of_y.roughness(each) for each in of_x.sorted_rows])
    backwards = (
        forwards if is_square else np.array([of_x.roughness(each) for each in of_y.sorted_rows])
    )

    n_partners = max(_ALL_PAIRS // (2 * shape[1]), _FEWEST_PARTNERS)
    found = np.zeros(shape, dtype=bool)
    for closeness in (by_curves, -np.minimum(forwards, backwards.T)):
        best = np.argsort(-closeness, axis=0, kind="stable")[: n_partners + is_square]
        np.put_along_axis(found, best, True, axis=0)
    return found
