"""Information across time. It holds at times far from those seen, as under ``ordered``."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._input.sampling import Sampling
from .._input.series import Timeline
from .._input.table import BATCH_CELLS, Table
from .._parallel import cut
from .._typing import Ints
from .feature_scores import FeatureScores
from .given import ConditionalScorer, Given
from .pairs import Method
from .related import RelatedRows
from .scorers import PairScorer


def on_steps(table: Table, timeline: Timeline) -> Columns:
    """Place each row at its step, with gaps between."""
    values = np.full((len(table), len(timeline.units)), np.nan)
    values[:, timeline.steps] = table.numbers()
    return Columns.sort(values, table.discrete, table.precision())


def _sampling_of(timeline: Timeline, steps: Ints) -> Sampling:
    units = timeline.units if timeline.units.any() else None
    return Sampling(len(timeline.units), None, units, is_ordered=True, is_lagged=True).take(steps)


def lag_scores(
    features: Table, method: Method, lags: Ints, timeline: Timeline, *target: Any
) -> FeatureScores:
    """Score each feature at each lag. The lags of the first feature come first."""
    y = Columns(*target)
    steps = np.flatnonzero(y.levels[0] >= 0)
    y = y.take_rows(steps)
    related, scorer = RelatedRows(y, _sampling_of(timeline, steps), method), PairScorer(y, method)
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

    @property
    def source_lags(self) -> Ints:
        return self.lag + np.arange(self.source_history)


class Transfer:
    """The target, and what is known before it, on the steps where all of that is present."""

    def __init__(self, series: Columns, reach: Reach, timeline: Timeline, method: Method) -> None:
        """``series`` has the target, and then any others that are given."""
        self._reach, self._timeline, self._method = reach, timeline, method
        steps, units = np.arange(series.n_rows), timeline.units
        lags = [np.arange(reach.history + 1), *[reach.source_lags] * (len(series) - 1)]
        own = Columns.join(
            [_earlier(series[j], steps, each[:, None], timeline) for j, each in enumerate(lags)]
        )
        has_source = steps - np.searchsorted(units, units) >= reach.source_lags[-1]
        self.steps = np.flatnonzero((own.levels.min(axis=0) >= 0) & has_source)
        self.own, self.sampling = own.take_rows(self.steps), _sampling_of(timeline, self.steps)

    def source(self, feature: Table) -> Columns:
        lags = self._reach.source_lags[:, None]
        return _earlier(on_steps(feature, self._timeline), self.steps, lags, self._timeline)

    @cached_property
    def given(self) -> Given:
        return Given(self.own[0], self.own[1:], self._method)


def transfer_scores(
    features: Table, method: Method, reach: Reach, timeline: Timeline, *series: Any
) -> FeatureScores:
    transfer = Transfer(Columns(*series), reach, timeline, method)
    if len(transfer.steps) <= method.k:
        return FeatureScores.zeros(len(features))
    related = RelatedRows(transfer.own[0], transfer.sampling, method, transfer.own[1:])
    scorer = ConditionalScorer(transfer.given, is_block=True)
    found = []
    for j in range(len(features)):
        x = transfer.source(features[j : j + 1])
        found.append(related.score_block(x, scorer, partial(scorer.score, x)))
    return FeatureScores.join(found)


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
