"""Rows that come in units, and how alike a column is within them.

A unit is a customer, a patient or a county. A series is one unit, and a panel is several, whose
rows are the more alike the closer they are in time. Rows of one unit are called related.
"""

from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from .. import _kernels
from .._input.sampling import Sampling
from .._typing import Floats, Ints
from .prepared import Columns
from .sparse import SparseClasses
from .spreading import untied

# A column is clustered if it shows this many standard errors of likeness. One that is not must
# seldom pass, because then its scores stay exactly as they are without units.
CLUSTERING_ERRORS = 3.5
_N_SHARES = 1024  # normal scores are looked up at so many shares


class Clustering(NamedTuple):
    """How alike some columns are on related rows. Each array has shape (n_columns, n_bands).

    A band is a range of lags. Where rows have no order in time, one band holds all related pairs.
    """

    pair_shares: Floats  # the band's share of all pairs of rows
    correlation: Floats  # the intraclass correlation, or the autocorrelation, of normal scores
    crowding: Floats  # how many times likelier than chance the two rows are neighbours, less 1

    def of_block(self) -> "Clustering":
        """Take the columns for one variable, which is as clustered as the most clustered one."""
        return Clustering(*(each.max(axis=0, keepdims=True, initial=0) for each in self))

    def less(self, explained: Floats, n_rows: int) -> "Clustering":
        """Return what is left once a model explains a share of each column's variance."""
        explained = np.minimum(explained, 1)[:, None]
        excess = self.correlation - explained
        n_pairs = self.pair_shares * n_rows**2 / 2
        is_left = excess * np.sqrt(n_pairs) > CLUSTERING_ERRORS
        correlation = np.where(is_left, excess / np.maximum(1 - explained, 1e-12), 0)
        crowding = self.crowding * correlation / np.maximum(self.correlation, 1e-300)
        return Clustering(self.pair_shares * is_left, correlation, crowding)


class Units:
    """The rows in an order that puts each unit's side by side.

    Attributes
    ----------
    order : ndarray of shape (n_rows,)
        The row at each place. Within a unit the order is that of time, or else random.
    sizes : ndarray of shape (n_units,)
    edges : ndarray of shape (n_bands + 1,)
        Band b holds the lags from ``edges[b]`` up to ``edges[b + 1]``.
    """

    def __init__(self, labels: Ints, is_ordered: bool, target: Columns, seed: int) -> None:
        """``labels`` number the units from 0, and skip none.

        The units are numbered anew by the target's levels, and the random order is drawn on those,
        so that neither the units' names nor the order of the rows matters.
        """
        levels = np.maximum(target.levels[:1], 0)
        # Means of the levels themselves would often tie.
        marks = np.log(np.arange(levels.max() + 1) + np.pi)
        labels = _kernels.rank_units(labels, levels[0], marks)
        self.labels, self._seed = labels.astype(np.intp), seed
        self.sizes = np.bincount(self.labels)
        self.is_ordered = is_ordered
        longest = max(int(self.sizes.max()), 2)
        if is_ordered:
            self.order = np.argsort(labels, kind="stable").astype(np.int32)
            self.edges = 2 ** np.arange(int(np.ceil(np.log2(longest))) + 1, dtype=np.int32)
        else:
            places = untied(labels[None], levels, seed)[0]
            self.order = np.empty_like(places)
            self.order[places.astype(np.intp)] = np.arange(len(places), dtype=np.int32)
            self.edges = np.array([1, longest], dtype=np.int32)
        first_places = self.sizes.cumsum() - self.sizes
        self._starts = first_places.astype(np.int32).repeat(self.sizes)

    @classmethod
    def of(cls, sampling: Sampling, target: Columns, seed: int) -> Self | None:
        """Return the units that the user declared, or None for independent rows."""
        if sampling.is_independent:
            return None
        labels = sampling.groups
        if labels is None:
            labels = np.zeros(sampling.n_rows, dtype=np.intp)
        return cls(labels, sampling.is_ordered, target, seed)

    @property
    def n_rows(self) -> int:
        return len(self.order)

    @property
    def share_with_relatives(self) -> float:
        return max(1 - np.count_nonzero(self.sizes == 1) / self.n_rows, 1 / self.n_rows)

    def clustering(self, columns: Columns) -> Clustering:
        """Measure columns that have these rows. Gaps are left out."""
        layout = self.order, self._starts, self.edges
        found = _kernels.measure_clustering(
            columns.levels, columns.discrete, *layout, normal_quantiles(), CLUSTERING_ERRORS
        )
        pair_shares, correlation, crowding = found.transpose(2, 0, 1)
        # Correlated rows crowd each other by r + r² + ... (Mehler, 1866), even if no bin shows it.
        # A column of L levels has only L - 1 such terms, and at most all neighbours are related.
        series = correlation / np.maximum(1 - correlation, 1e-12)
        series = np.minimum(series, columns.levels.max(axis=1, keepdims=True))
        series = np.minimum(series, 1 / np.maximum(pair_shares, 1e-300) - 1)
        return Clustering(pair_shares, correlation, np.maximum(crowding, series))

    def clustering_of_flags(self, listed: SparseClasses, n_bands: int) -> Clustering:
        """Measure where sparse columns are not 0, from their entries, in the first few bands."""
        n, n_columns = self.n_rows, len(listed.starts) - 1
        every_place = np.arange(n)
        place_of_row = np.empty(n, dtype=np.int64)
        place_of_row[self.order] = every_place
        owners = listed.owners
        keys = np.sort(owners * n + place_of_row[listed.rows])
        places = keys - owners * n
        shares = np.diff(listed.starts) / n

        found = np.zeros((3, n_columns, len(self.edges) - 1))
        for band in range(n_bands):
            # Each place is paired with the earlier places of its unit, from first up to end.
            first = np.maximum(every_place - self.edges[band + 1] + 1, self._starts)
            end = np.maximum(every_place - self.edges[band] + 1, first)
            n_pairs = max(int(np.sum(end - first)), 1)
            n_earlier = keys.searchsorted(owners * n + end[places])
            n_earlier -= keys.searchsorted(owners * n + first[places])
            both = np.bincount(owners, n_earlier, n_columns) / n_pairs
            correlation = (both - shares**2) / np.maximum(shares * (1 - shares), 1e-300)
            is_clustered = correlation > CLUSTERING_ERRORS / np.sqrt(n_pairs)
            found[0, :, band] = 2 * n_pairs / n**2 * is_clustered
            found[1:, :, band] = np.minimum(correlation, 1) * is_clustered
        return Clustering(*found)

    @cached_property
    def _n_longer(self) -> Ints:
        """The number of units with more than 0, 1, 2, ... rows, up to the last edge."""
        n_at_most = np.bincount(self.sizes, minlength=self.edges[-1] + 1).cumsum()
        return len(self.sizes) - n_at_most

    def pairs_left(self, strides: Ints) -> Floats:
        """Tell how much of each band's share of the pairs is left within a thinned sample.

        Returns shape (n_strides, n_bands): 1 at a stride of 1, and 0 once no two rows of a sample
        are at such a lag.
        """
        # A unit of m rows has m - h pairs at lag h.
        n_pairs = self._n_longer[-2::-1].cumsum()[::-1]
        totals = np.maximum(np.add.reduceat(n_pairs, self.edges[:-1]), 1)
        found = np.empty((len(strides), len(totals)))
        band_of_lag = self.edges.searchsorted(np.arange(len(n_pairs)), side="right") - 1
        for row, stride in zip(found, strides.tolist()):
            kept = slice(stride, None, stride)
            row[:] = np.bincount(band_of_lag[kept], n_pairs[kept], len(totals))
        return found * strides[:, None] / totals

    def thinned(self, stride: int, most: int) -> Ints:
        """Deal the rows out in turn to ``stride`` samples, and return up to ``most`` of those.

        Returns shape (n_samples, sample_length). Rows of one unit and one sample are a
        multiple of the stride apart.
        """
        order = self._dealing_order
        length = len(order) // stride
        samples = order[: length * stride].reshape(length, stride).T
        n_samples = min(stride, most)
        return samples[np.arange(n_samples) * stride // n_samples]

    def one_row_of_each(self, most: int) -> Ints:
        """Return up to ``most`` samples with one row of every unit: (n_samples, n_units)."""
        n_samples = min(-(-self.n_rows // len(self.sizes)), most)
        places_within = np.arange(n_samples)[:, None] * self.sizes // n_samples
        return self._dealing_order[self.sizes.cumsum() - self.sizes + places_within]

    @property
    def _dealing_order(self) -> Ints:
        if not self.is_ordered or len(self.sizes) == 1:
            return self.order
        # Or else a sample of a balanced panel would hold the same year of every unit.
        return self._rotated(np.random.default_rng(self._seed).integers(self.sizes))

    def next_rows(self) -> Ints:
        """Give each row the next of its unit, and the last row the first."""
        found = np.empty_like(self.order)
        found[self.order] = self._rotated(np.ones_like(self.sizes))
        return found

    def _rotated(self, shifts: Ints) -> Ints:
        """Return the order with each unit's rows shifted in a circle, by its own amount."""
        places_within = np.arange(self.n_rows) - self._starts + shifts.repeat(self.sizes)
        return self.order[self._starts + places_within % self.sizes.repeat(self.sizes)]


@cache
def normal_quantiles() -> Floats:
    """Return those of evenly spaced shares, in which the kernels look up normal scores."""
    return ndtri((np.arange(_N_SHARES) + 0.5) / _N_SHARES)
