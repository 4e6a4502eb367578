"""Tree queries for every row of a table, in chunks: threads share them and Ctrl-C gets through."""

from collections.abc import Callable

import numpy as np

from .._kernels import Tree
from .._parallel import cut, run_in_threads, stop_if_interrupted
from .._typing import Floats, Ints, Raw


def chunk_size(n_fitted: int, n_dims: int, k: int) -> int:
    # From about a dozen dimensions on, a query reads most of the table.
    work_per_row = n_dims * min(n_fitted, (k + 32) * 2 ** min(n_dims, 30))
    return min(10**8 // work_per_row, 10**6 // (k * n_dims), 2**14)


class Search:
    """Neighbours among the first ``n_fitted`` rows. ``points`` has one column to a row."""

    def __init__(self, points: Floats, n_fitted: int, n_jobs: int | None = 1) -> None:
        self.points = np.ascontiguousarray(points.T, dtype=float)
        self._n_fitted, self._n_jobs = n_fitted, n_jobs
        self._tree = Tree(self.points[:n_fitted])
        # Rows of the same leaf, taken together, find the tree in the cache.
        self._order = np.r_[self._tree.order, np.arange(n_fitted, len(self.points))]

    def summarise(
        self, k: int, summary: Callable[[Ints, Floats, Ints], Raw], euclidean: bool = False
    ) -> Raw:
        """Collect ``summary(rows, distances, neighbours)``. No row is its own neighbour."""

        def run(rows: Ints) -> Floats:
            distances, neighbours = self._tree.nearest(self.points[rows], k + 1, euclidean)
            if rows[-1] < self._n_fitted:
                return summary(rows, distances[:, 1:], neighbours[:, 1:])
            ranks = np.arange(k) + (rows < self._n_fitted)[:, None]
            found = (np.take_along_axis(each, ranks, axis=1) for each in (distances, neighbours))
            return summary(rows, *found)

        return self._in_chunks(run, k)

    def distance_to(self, ranks: Ints | int, euclidean: bool = False) -> Floats:
        """Return each row's distance to its neighbour of the given rank; rank 1 is the nearest."""
        ranks = np.broadcast_to(np.maximum(ranks, 1), len(self.points))

        def pick(rows: Ints, distances: Floats, _: Ints) -> Floats:
            return distances[np.arange(len(rows)), ranks[rows] - 1]

        return self.summarise(int(ranks.max()), pick, euclidean)

    def count_within(self, radii: Floats) -> Ints:
        """Count the rows within each radius in the maximum norm, the row itself included."""
        counts = self._in_chunks(
            lambda rows: self._tree.count_within(self.points[rows], radii[rows])
        )
        counts[self._n_fitted :] += 1
        return counts

    def _in_chunks(self, run: Callable[[Ints], Raw], k: int = 8) -> Raw:
        size = chunk_size(self._n_fitted, self.points.shape[1], k)
        chunks = [self._order[part] for part in cut(len(self._order), size)]

        def unless_interrupted(rows: Ints) -> Raw:
            stop_if_interrupted()
            return run(rows)

        found = np.concatenate(run_in_threads(unless_interrupted, chunks, self._n_jobs))
        result = np.empty_like(found)
        result[self._order] = found
        return result
