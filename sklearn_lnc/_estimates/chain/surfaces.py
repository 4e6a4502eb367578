"""Which parts of a block are free, and which only follow from earlier ones.

A block that lies on a surface has as many free parts as the surface has dimensions. Any further
part is a curve of those. Whatever tells the free parts tells it too, so it must not count again.
"""

import numpy as np

from ..._columns.prepared import Columns
from ..._parallel import stop_if_interrupted
from ..._regression.basis import normal_scores
from ..._regression.ridge import Ridge
from ..._typing import Floats, Ints
from ..garrote import discount
from .views import as_normal_scores, as_values, terms_in

_ROWS = 2000  # among which neighbours are sought
_ASKING_ROWS = 700  # whose neighbours are sought
_N_NEIGHBOURS = 3
_MOST_DIMENSIONS = 24  # in more, the nearest row is as far as any, so it shows no surface
_SIGNIFICANT = 3.5  # standard errors of a correlation
_ROUNDING = 1e-10  # a smaller residual is that of an exact sum of the earlier parts
_RIPPLE = 0.8  # of a part's variance; a plane leaves more of one that is unrelated to the surface
_FREE = 0.25, 0.5  # between these shares of its variance that neighbours explain, a part fades out
_FOLDED = 0.6  # if neighbours explain so much of a part's size, it is fixed but for its sign


def explained_by_neighbours(parts: Columns) -> Floats:
    """Return the share of each part that the earlier free ones explain, beyond what a plane does.

    It is the correlation between the part's residuals on rows that are neighbours in those. The
    rows must be in a random order.
    """
    parts = parts.fitted().take_rows(np.arange(min(parts.n_fitted, _ROWS)))
    views = [terms_in(view, parts) for view in (as_normal_scores, as_values)]
    planes, found = [Ridge(terms[:0]) for terms, _ in views], np.ones(len(parts))
    # Whitened free parts show a thin direction, and all parts as they are show a folded surface.
    in_free_parts, in_all_parts = _Neighbours(parts.n_rows), _Neighbours(parts.n_rows)
    for j in range(len(parts)):
        stop_if_interrupted()
        if 2 * planes[0].size > parts.n_rows:
            break
        own = [terms[starts[j] : starts[j + 1]] for terms, starts in views]
        residuals = [_largest(plane.left_of(each)) for plane, each in zip(planes, own)]
        residual = min(residuals, key=lambda each: np.median(np.abs(each)))
        # Once half the parts follow from others, the block lies on a surface. A small residual is
        # then a ripple of that surface, even if it is too fine for neighbours to show.
        n_free = weights_of(found[:j]).sum()
        if j - n_free >= max(n_free, 2) and np.mean(residuals[0] ** 2) < _RIPPLE:
            continue
        if np.abs(residual).max(initial=0) > _ROUNDING:
            found[j] = max(each.explained(residual[0]) for each in (in_free_parts, in_all_parts))
        in_all_parts.add(own[0])
        if weights_of(found[j]):
            in_free_parts.add(planes[0].new_directions(own[0]))
            for plane, each in zip(planes, own):
                plane.add(each)
    return found


def _largest(residuals: Floats) -> Floats:
    """Keep the term of which most is left. A label is free if any of its indicators is."""
    return residuals[np.argsort(-np.sum(residuals**2, axis=1), kind="stable")[:1]]


class _Neighbours:
    """The nearest rows of the first few, in coordinates that are added one by one."""

    def __init__(self, n_rows: int) -> None:
        is_itself = np.eye(min(n_rows, _ASKING_ROWS), n_rows, dtype=bool)
        self._distances = np.where(is_itself, np.float32(np.inf), np.float32(0))
        self._nearest: Ints | None = None
        self._n_dimensions, self._k = 0, min(_N_NEIGHBOURS, n_rows - 1)

    def add(self, coordinates: Floats) -> None:
        if self._n_dimensions >= _MOST_DIMENSIONS:
            return
        self._n_dimensions += 1
        for each in coordinates.astype(np.float32):
            self._distances += (each[: len(self._distances), None] - each) ** 2
        self._nearest = None

    def _find_nearest(self) -> Ints:
        """For so few neighbours, repeated minima are far quicker than a partition."""
        distances, rows = self._distances.copy(), np.arange(len(self._distances))
        nearest = np.empty((len(rows), self._k), dtype=np.intp)
        for place in range(self._k):
            nearest[:, place] = distances.argmin(axis=1)
            distances[rows, nearest[:, place]] = np.inf
        return nearest

    def explained(self, residual: Floats) -> float:
        if not self._n_dimensions:
            return 0.0
        if self._nearest is None:
            self._nearest = self._find_nearest()
        scores = normal_scores(np.array([residual, np.abs(residual - np.median(residual))]))
        products = scores[:, : len(self._nearest), None] * scores[:, self._nearest]
        by_chance = np.asarray(_SIGNIFICANT / np.sqrt(self._nearest.size))
        of_value, of_size = discount(products.mean(axis=(1, 2)), by_chance)
        return float(max(of_value, of_size * (of_size > _FOLDED)))


def weights_of(explained: Floats | float) -> Floats:
    """Tell how far each part counts as free, from 1 down to 0."""
    return np.asarray(np.interp(explained, _FREE, (1, 0)))
