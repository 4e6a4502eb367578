"""Each feature against the target, given one condition."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._input.table import Table
from .._messages import join_names, warn
from .._parallel import stop_if_interrupted
from .._regression.crossfit import distinct_columns, fitting_order
from .._threads import fitting
from .._typing import Floats, Ints
from ..exceptions import AccuracyWarning
from .conditional import SMALL_GROUPS, UNEXPLAINED, Condition, Side
from .joint import joint_information
from .measures import information
from .pairs import Method, against_one
from .scoring import Scorer

_MORE_NEIGHBOURS = 3  # a condition adds dimensions, in which few neighbours are too noisy
_DOUBTS = ("", SMALL_GROUPS, UNEXPLAINED)


class Given:
    """The work on a target and a condition, done once for all the features."""

    def __init__(self, y: Columns, z: Columns, method: Method) -> None:
        z = z[z.levels.max(axis=1) > 0]
        self.method = replace(method, n_threads=1)
        self.y, self.z = y, z[distinct_columns(z)] if method.corrected and len(z) else z
        self.order = fitting_order(Columns.join([y, z]), method.seed)
        k = max(min(method.k + _MORE_NEIGHBOURS, y.n_rows - 1), 1)
        self._scorer = Scorer(replace(self.method, k=k), False)
        with fitting(1):
            y, z = (each.take_rows(self.order) for each in (y, self.z))
            self.condition = Condition(y, z, self._scorer)
            _ = method.corrected and self.condition.y.models  # before the features are handed out

    def on_rows_of(self, x: Columns) -> tuple[Ints, "Given | None"]:
        """Leave out a feature's gaps. None: it or the target is constant, or part of Z."""
        stop_if_interrupted()
        rows = np.flatnonzero(x.levels.min(axis=0) >= 0)
        has_gaps, x = len(rows) < x.n_rows, x.without_gaps()
        if len(rows) <= self.method.k or not (
            x.levels.any() and np.ptp(self.y.levels[:, rows], 1).any()
        ):
            return rows, None
        own = (
            Given(self.y.take_rows(rows), self.z.take_rows(rows), self.method) if has_gaps else self
        )
        n_known = len(distinct_columns(own.z))
        sizes = [len(distinct_columns(Columns.join([own.z, each]))) for each in (x, own.y)]
        return rows, None if n_known in sizes else own

    def side(self, x: Columns) -> Side:
        x = x.without_gaps()
        return self.condition.side(x[x.levels.any(axis=1)].take_rows(self.order))

    def score(self, side: Side) -> tuple[float, int]:
        """Return the estimate for a feature or a block of them, and the number of any doubt."""
        x, y, z = side.columns, self.condition.y.columns, self.condition.z
        if not len(z) and len(x) == len(y) == 1:
            return float(
                against_one(x.take_rows(np.argsort(self.order)), self.y, self.method)[0]
            ), 0
        if not self.method.corrected:
            *groups, given = np.split(
                np.arange(len(x) + len(y) + len(z)), [len(x), len(x) + len(y)]
            )
            blocks = [each.tolist() for each in groups]
            return information(Columns.join([x, y, z]), self.method, blocks, given.tolist()), 0
        if not len(z):
            return joint_information(x, y, self._scorer), 0
        with fitting(1):
            value, doubt = self.condition.information(side)
        return value, _DOUBTS.index(doubt)


def scores_given(features: Table, _: Method, given: Given, *__: Any) -> Floats:
    """Return three rows: the estimates, the numbers of complete rows, and those of any doubts."""
    found = np.zeros((3, len(features)))
    for j in range(len(features)):
        rows, own = given.on_rows_of(x := Columns.of(features[j : j + 1]))
        score, doubt = (0.0, 0) if own is None else own.score(own.side(x))
        found[:, j] = score, len(rows), doubt
    return found


def warn_of_doubts(features: Table, numbers: Floats) -> None:
    for number, doubt in list(enumerate(_DOUBTS))[1:]:
        if names := [features.label(j) for j in np.flatnonzero(numbers == number)]:
            warn(f"{doubt} This concerns {join_names(names)}.", AccuracyWarning)
