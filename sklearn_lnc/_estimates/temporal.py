"""Information across time. Each estimate is made on rows far enough apart to be unrelated."""

from typing import Any, NamedTuple

import numpy as np

from .._columns.memory import autocorrelations, tracks, unit_length
from .._columns.prepared import Columns
from .._input.series import Timeline
from .._input.table import BATCH_CELLS, Table
from .._parallel import cut
from .._regression.basis import expand
from .._typing import Floats, Ints
from .given import Given
from .pairs import Method, pair_scores

_BIAS = 0.005  # nats that closeness in time may add
_FADED = 0.2  # an autocorrelation; a later return above it is recurrence, not closeness
_FEWEST_ROWS = 25
_MOST_PHASES = 8  # of a conditional estimate, each of which needs its own models


def on_steps(table: Table, timeline: Timeline) -> Columns:
    """Place each row at its step, with gaps between."""
    values = np.full((len(table), len(timeline.units)), np.nan)
    values[:, timeline.steps] = table.numbers()
    return Columns.sort(values, table.discrete, table.precision())


def crowding(series: Floats, is_label: bool) -> Floats:
    """Tell, for each lag, how much likelier than chance two rows are to be neighbours, less 1."""
    correlations = np.abs(autocorrelations(series))
    correlations = correlations[: np.argmax(np.r_[correlations, 0] < _FADED)]
    if is_label:
        return correlations * np.sqrt(max(len(series) - 1, 1) / 2)
    return 1 / np.sqrt(np.maximum(1 - correlations**2, 1e-12)) - 1


def stride_for(first: Floats, second: Floats, n: int, k: int) -> tuple[int, bool]:
    """Return the shortest step between rows that keeps the bias small, and whether one does."""
    length = min(len(first), len(second))
    excess, longest = first[:length] * second[:length], max(n // max(_FEWEST_ROWS, 2 * k), 1)
    for stride in range(1, longest + 1):
        bias = 2 * stride / n * excess[stride::stride].sum()
        if bias <= _BIAS:
            return stride, True
    return longest, bias <= 10 * _BIAS


def lag_scores(
    features: Table, method: Method, lags: Ints, timeline: Timeline, *target: Any
) -> Floats:
    """Return the estimates, their rows, and whether the series is too short; by lag and feature."""
    y, found = Columns(*target), np.zeros((3, len(lags), len(features)))
    of_y = crowding(tracks(y), y.discrete[0])
    for j in range(len(features)):
        x = on_steps(features[j : j + 1], timeline)
        n = int(np.sum((x.levels >= 0) & (y.levels >= 0)))
        stride, is_enough = stride_for(
            crowding(tracks(x), x.discrete[0]), of_y, max(n, 1), method.k
        )
        times = np.arange(-(-y.n_rows // stride) * stride).reshape(-1, stride).T
        phases = _earlier(y, times, 0, timeline)
        for part in cut(len(lags), 4 * BATCH_CELLS // times.size):
            lagged = _earlier(x, times, lags[part, None, None], timeline)
            pairs = np.column_stack([np.arange(len(lagged)), np.arange(len(lagged)) % stride])
            scores, sizes = (
                each.reshape(-1, stride) for each in pair_scores(lagged, phases, pairs, method)
            )
            sizes = sizes * (sizes > method.k)
            found[0, part, j] = np.sum(scores * sizes, axis=1) / np.maximum(sizes.sum(axis=1), 1)
            found[1, part, j] = sizes.sum(axis=1)
        found[2, :, j] = not is_enough
    return found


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
        self.own, self._given = own.take_rows(self.steps), dict[tuple[int, int], Given]()

    def source(self, feature: Table) -> Columns:
        lags = self._reach.source_lags[:, None]
        return _earlier(on_steps(feature, self._timeline), self.steps, lags, self._timeline)

    def given(self, stride: int = 1, phase: int = 0) -> Given:
        if (stride, phase) not in self._given:
            part = self.own.take_rows(np.arange(phase, len(self.steps), stride))
            self._given[stride, phase] = Given(part[0], part[1:], self._method)
        return self._given[stride, phase]


def transfer_scores(
    features: Table, method: Method, reach: Reach, timeline: Timeline, *series: Any
) -> Floats:
    """Return the estimates, their rows, whether the series is too short, and numbers of doubts."""
    transfer, found = (
        Transfer(Columns(*series), reach, timeline, method),
        np.zeros((4, len(features))),
    )
    if len(transfer.steps) <= method.k:
        return found
    past = expand(transfer.own[1:], 1).terms
    of_y = _crowding_beyond(transfer.own[0], past)
    for j in range(len(features)):
        x = transfer.source(features[j : j + 1])
        n = int(np.sum(x.levels.min(axis=0) >= 0))
        stride, is_enough = stride_for(_crowding_beyond(x[0], past), of_y, max(n, 1), method.k)
        results = []
        for phase in range(0, stride, -(-stride // _MOST_PHASES)):
            part = x.take_rows(np.arange(phase, x.n_rows, stride))
            given = transfer.given(stride, phase).on_rows_of(part)[1]
            results.append((0.0, 0) if given is None else given.score(given.side(part)))
        scores, doubts = zip(*results)
        found[:, j] = np.mean(scores), n, not is_enough, max(doubts)
    return found


def _crowding_beyond(column: Columns, past: Floats) -> Floats:
    series = expand(column, 1).terms if not column.discrete[0] else tracks(column)
    left = series - np.linalg.lstsq(past.T, series.T, rcond=None)[0].T @ past
    return crowding(unit_length(left * (column.levels >= 0)), column.discrete[0])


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
