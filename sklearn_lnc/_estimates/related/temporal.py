"""Information across time. It holds at times far from those seen, as under ``ordered``."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..._columns.autocorrelation import prewhitened, tracks
from ..._columns.prepared import Columns
from ..._input.sampling import Sampling
from ..._input.series import Timeline
from ..._input.table import BATCH_CELLS, Table
from ..._parallel import cut
from ..._typing import Ints
from ..conditions.condition import has_point_mass
from ..conditions.given import ConditionalScorer, Given
from ..feature_scores import FeatureScores
from ..pairs.scores import Method
from ..scorers import PairScorer
from .rows import RelatedRows

_WANDERING = 0.9, 0.97  # autocorrelations between which changes take the place of levels
_ROUNDING = 1e-14  # of a series' size; a difference of its values is no more exact


def on_steps(table: Table, timeline: Timeline) -> Columns:
    """Place each row at its step, with gaps between."""
    values = np.full((len(table), len(timeline.units)), np.nan)
    values[:, timeline.steps] = table.numbers()
    return Columns.sort(values, table.discrete, table.precision())


def sampling_of(timeline: Timeline, steps: Ints) -> Sampling:
    units = timeline.units if timeline.units.any() else None
    return Sampling(len(timeline.units), None, units, is_ordered=True, is_lagged=True).take(steps)


def lag_scores(
    features: Table, method: Method, lags: Ints, timeline: Timeline, *target: Any
) -> FeatureScores:
    """Score each feature at each lag. The lags of the first feature come first."""
    y = Columns(*target)
    steps = np.flatnonzero(y.levels[0] >= 0)
    y = y.take_rows(steps)
    related, scorer = RelatedRows(y, sampling_of(timeline, steps), method), PairScorer(y, method)
    found = []
    for j in range(len(features)):
        x = on_steps(features[j : j + 1], timeline)
        for part in cut(len(lags), 4 * BATCH_CELLS // len(steps)):
            found.append(related.score(_earlier(x, steps, lags[part, None], timeline), scorer))
    return FeatureScores.join(found)


class Reach(NamedTuple):
    """How far back a transfer entropy looks."""

    lag: int
    history: int
    source_history: int
    horizon: int  # the steps back at which the target's own past ends
    condition_lag: int

    @property
    def source_lags(self) -> Ints:
        return self.lag + np.arange(self.source_history)

    @property
    def target_lags(self) -> Ints:
        """The value to be predicted, and then the known ones."""
        return np.r_[0, self.horizon + np.arange(self.history)]

    @property
    def condition_lags(self) -> Ints:
        return self.condition_lag + np.arange(self.source_history)


class Transfer:
    """The target, and what is known before it, on the steps where all of that is present."""

    def __init__(
        self,
        series: Columns,
        reach: Reach,
        timeline: Timeline,
        method: Method,
        takes_changes: bool = False,
    ) -> None:
        """``series`` has the target, and then any others that are given.

        An estimate ``takes_changes`` of a wandering series. A test must not: it has to see that the
        levels wander, since a change goes with any such level by chance (Dickey and Fuller, 1979).
        """
        self._takes_changes = takes_changes
        self._reach, self._timeline, self._method = reach, timeline, method
        steps, units = np.arange(series.n_rows), timeline.units
        lags = [reach.target_lags, *[reach.condition_lags] * (len(series) - 1)]
        own = Columns.join(
            [self._history(series[j], steps, each, j == 0) for j, each in enumerate(lags)]
        )
        has_source = steps - np.searchsorted(units, units) >= reach.source_lags[-1]
        self.steps = np.flatnonzero((own.levels.min(axis=0) >= 0) & has_source)
        self.own, self.sampling = own.take_rows(self.steps), sampling_of(timeline, self.steps)

    def source(self, features: Table) -> Columns:
        """Return the lags of one feature, or of a group of them."""
        series, lags = on_steps(features, self._timeline), self._reach.source_lags
        return Columns.join(
            [self._history(series[j], self.steps, lags) for j in range(len(series))]
        )

    def _history(
        self, series: Columns, steps: Ints, lags: Ints, is_target: bool = False
    ) -> Columns:
        found = _earlier(series, steps, lags[:, None], self._timeline)
        if not self._takes_changes or len(lags) == 1:
            return found
        # The target's own value is not known, so its latest known level is the second lag.
        return _as_changes(found, int(is_target), _wandering_of(series, self._timeline))

    @cached_property
    def given(self) -> Given:
        return Given(self.own[0], self.own[1:], self._method)


def transfer_scores(
    sources: list[Table], method: Method, reach: Reach, timeline: Timeline, *series: Any
) -> FeatureScores:
    """Score each source: one feature, or a group of them."""
    transfer = Transfer(Columns(*series), reach, timeline, method, takes_changes=method.corrected)
    if len(transfer.steps) <= method.k:
        return FeatureScores.zeros(len(sources))
    related = RelatedRows(transfer.own[0], transfer.sampling, method, transfer.own[1:])
    scorer = ConditionalScorer(transfer.given, is_block=True)
    found = []
    for x in map(transfer.source, sources):
        found.append(related.score_block(x, scorer, partial(scorer.score, x)))
    return FeatureScores.join(found)


def _as_changes(lags: Columns, level: int, weight: float) -> Columns:
    """Keep one of a series' successive lags as a level, and turn the others into changes.

    The lags of a price are near-copies, and all that is new lies in their small differences. The
    changes hold the same information, in plain view. With a ``weight`` of 0 nothing changes.
    """
    if not weight or not np.nanmax(np.abs(lags.values), initial=0):
        return lags
    values = lags.values.copy()
    values[:level] -= weight * lags.values[level]
    values[level + 1 :] -= weight * lags.values[level:-1]
    # Equal changes of a rounded price must stay tied.
    unit = _ROUNDING * 10 ** np.floor(np.log10(np.nanmax(np.abs(lags.values))))
    return Columns.sort(np.round(values / unit) * unit, lags.discrete, 0 * lags.precision)


def _wandering_of(series: Columns, timeline: Timeline) -> float:
    """Tell how far a series wanders, from 0 to 1. Labels and point masses have no changes."""
    if not series.levels.max() > 0 or has_point_mass(series.without_gaps()):
        return 0.0
    track = tracks(series)
    changes = prewhitened(track, 1, timeline.units)
    is_pair = (series.levels[0] >= 0) & np.roll(series.levels[0] >= 0, 1)
    autocorrelation = 1 - np.sum(changes[:, is_pair] ** 2) / 2
    return float(np.interp(autocorrelation, _WANDERING, (0, 1)))


def _earlier(column: Columns, steps: Ints, lags: Ints | int, timeline: Timeline) -> Columns:
    """Return copies of one column, so many steps back, with gaps beyond the ends of a group."""
    values, units = np.r_[np.nan, column.values[0], np.nan], np.r_[-1, timeline.units, -1]
    places = steps + 1 - lags
    is_inside = units.take(places, mode="clip") == units.take(steps + 1, mode="clip")
    found = np.where(is_inside, values.take(places, mode="clip"), np.nan).reshape(
        -1, steps.shape[-1]
    )
    return Columns.sort(
        found, column.discrete.repeat(len(found)), column.precision.repeat(len(found))
    )
