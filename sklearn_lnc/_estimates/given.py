"""Each feature against the target, given one condition."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._input.table import Table
from .._messages import join_names, warn
from .._summaries.folds import fitting
from .._typing import Floats
from ..exceptions import AccuracyWarning
from .conditions import SMALL_GROUPS, UNEXPLAINED, Condition
from .measures import information
from .pairs import Method, against_one
from .predictions import distinct_columns, fitting_order
from .scoring import Scorer

_DOUBTS = (SMALL_GROUPS, UNEXPLAINED)


class Given:
    """The work on a target and a condition, done once for all the features."""

    def __init__(self, y: Columns, z: Columns, method: Method) -> None:
        z = z[z.levels.max(axis=1) > 0]
        self.method = replace(method, n_threads=1)
        self.y, self.z = y, z[distinct_columns(z)] if method.corrected and len(z) else z
        self.order = fitting_order(Columns.join([y, z]), method.seed)
        self.condition = Condition(
            y.take_rows(self.order), self.z.take_rows(self.order), Scorer(self.method, False)
        )
        if method.corrected and len(z):
            with fitting(1):
                self.condition.prepare()

    def on_rows_of(self, x: Columns) -> tuple[Columns, "Given | None"]:
        """Leave out a feature's gaps. None stands for nothing left to score."""
        rows = np.flatnonzero(x.levels[0] >= 0)
        has_gaps, x = len(rows) < x.n_rows, x.without_gaps()
        if len(rows) <= self.method.k or x.levels.max() == 0 or not np.ptp(self.y.levels[0, rows]):
            return x, None
        if has_gaps:
            return x, Given(self.y.take_rows(rows), self.z.take_rows(rows), self.method)
        return x, self

    def score(self, x: Columns) -> tuple[float, set[str]]:
        """Return the estimate for a feature without gaps, and any doubts about it."""
        if not len(self.z):
            return float(against_one(x, self.y, self.method)[0]), set()
        if not self.method.corrected:
            joint = Columns.join([x, self.y, self.z])
            return information(joint, self.method, [[0], [1]], range(2, len(joint))), set()
        if len(distinct_columns(Columns.join([self.z, x]))) == len(self.z):
            return 0.0, set()  # the feature is part of the condition
        condition = self.condition.afresh()
        with fitting(1):
            return condition.information(x.take_rows(self.order)), condition.doubts


def scores_given(features: Table, _: Method, given: Given, *__: Any) -> Floats:
    """Return three rows: the estimates, the numbers of complete rows, and a bit for each doubt."""
    found = np.zeros((3, len(features)))
    for j in range(len(features)):
        x, own = given.on_rows_of(Columns.of(features[j : j + 1]))
        score, doubts = (0.0, set()) if own is None else own.score(x)
        found[:, j] = score, x.n_rows, sum(1 << _DOUBTS.index(doubt) for doubt in doubts)
    return found


def warn_of_doubts(features: Table, bits: Floats) -> None:
    for bit, doubt in enumerate(_DOUBTS):
        if names := [features.label(j) for j in np.flatnonzero(bits.astype(int) >> bit & 1)]:
            warn(f"{doubt} This concerns {join_names(names)}.", AccuracyWarning)
