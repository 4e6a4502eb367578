"""Information across time. Each estimate is made on rows far enough apart to be unrelated."""

from typing import Any

import numpy as np

from .._columns.memory import autocorrelations, tracks, unit_length
from .._columns.prepared import Columns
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


def on_steps(table: Table, steps: Ints) -> Columns:
    """Place each row at its step, with gaps between."""
    values = np.full((len(table), steps[-1] + 1), np.nan)
    values[:, steps] = table.numbers()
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


def lag_scores(features: Table, method: Method, lags: Ints, steps: Ints, *target: Any) -> Floats:
    """Return the estimates, their rows, and whether the series is too short; by lag and feature."""
    y, found = Columns(*target), np.zeros((3, len(lags), len(features)))
    of_y = crowding(tracks(y), y.discrete[0])
    for j in range(len(features)):
        x = on_steps(features[j : j + 1], steps)
        n = int(np.sum((x.levels >= 0) & (y.levels >= 0)))
        stride, is_enough = stride_for(
            crowding(tracks(x), x.discrete[0]), of_y, max(n, 1), method.k
        )
        times = np.arange(-(-y.n_rows // stride) * stride).reshape(-1, stride).T
        phases = _at(y, times)
        for part in cut(len(lags), 4 * BATCH_CELLS // times.size):
            lagged = _at(x, np.concatenate(times - lags[part, None, None]))
            pairs = np.column_stack([np.arange(len(lagged)), np.arange(len(lagged)) % stride])
            scores, sizes = (
                each.reshape(-1, stride) for each in pair_scores(lagged, phases, pairs, method)
            )
            sizes = sizes * (sizes > method.k)
            found[0, part, j] = np.sum(scores * sizes, axis=1) / np.maximum(sizes.sum(axis=1), 1)
            found[1, part, j] = sizes.sum(axis=1)
        found[2, :, j] = not is_enough
    return found


def transfer_scores(
    features: Table, method: Method, lag: int, history: int, steps: Ints, *target: Any
) -> Floats:
    """Return the estimates, their rows, whether the series is too short, and bits for doubts."""
    times, found = np.arange(target[0].shape[1]), np.zeros((4, len(features)))
    own = _at(Columns(*target), times - np.arange(history + 1)[:, None])
    rows = np.flatnonzero((own.levels.min(axis=0) >= 0) & (times >= lag))
    if len(rows) <= method.k:
        return found
    own, shared = own.take_rows(rows), dict[tuple[int, int], Given]()
    past = expand(own[1:], 1).terms
    of_y = _crowding_beyond(own[0], past)
    for j in range(len(features)):
        x = _at(on_steps(features[j : j + 1], steps), rows[None] - lag)
        n = int(x.count_present()[0])
        stride, is_enough = stride_for(_crowding_beyond(x, past), of_y, max(n, 1), method.k)
        scores, doubts = list[float](), 0
        for phase in range(0, stride, -(-stride // _MOST_PHASES)):
            some = np.arange(phase, len(rows), stride)
            if (stride, phase) not in shared:
                part = own.take_rows(some)
                shared[stride, phase] = Given(part[0], part[1:], method)
            given = shared[stride, phase].on_rows_of(column := x.take_rows(some))[1]
            score, more = (0.0, 0) if given is None else given.score(given.side(column))
            scores, doubts = [*scores, score], max(doubts, more)
        found[:, j] = np.mean(scores), n, not is_enough, doubts
    return found


def _crowding_beyond(column: Columns, past: Floats) -> Floats:
    series = expand(column, 1).terms if not column.discrete[0] else tracks(column)
    left = series - np.linalg.lstsq(past.T, series.T, rcond=None)[0].T @ past
    return crowding(unit_length(left * (column.levels >= 0)), column.discrete[0])


def _at(column: Columns, times: Ints) -> Columns:
    """Return a copy of one column for each row of ``times``, with gaps beyond its ends."""
    padded = np.r_[np.nan, column.values[0], np.nan]
    values = padded.take(times + 1, mode="clip")
    return Columns.sort(
        values, column.discrete.repeat(len(times)), column.precision.repeat(len(times))
    )
