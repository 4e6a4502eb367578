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
from .adjustment import Adjusted
from .conditions import SMALL_GROUPS, UNEXPLAINED, Condition
from .measures import information
from .pairs import Method, against_one
from .predictions import MIN_ROWS, distinct_columns, fitting_order
from .scoring import Scorer

_MORE_NEIGHBOURS = 3  # a condition adds dimensions, in which few neighbours are too noisy
_DOUBTS = (SMALL_GROUPS, UNEXPLAINED)


class Given:
    """The work on a target and a condition, done once for all the features."""

    def __init__(self, y: Columns, z: Columns, method: Method) -> None:
        z = z[z.levels.max(axis=1) > 0]
        self.method = replace(method, n_threads=1)
        self.y, self.z = y, z[distinct_columns(z)] if method.corrected and len(z) else z
        self.order = fitting_order(Columns.join([y, z]), method.seed)
        scorer = Scorer(
            replace(self.method, k=max(min(method.k + _MORE_NEIGHBOURS, y.n_rows - 1), 1)), False
        )
        self.condition = Condition(y.take_rows(self.order), self.z.take_rows(self.order), scorer)
        if method.corrected and len(z):
            with fitting(1):
                self.condition.prepare()

    def prepare_models(self) -> None:
        """Fit the target's model now, which a test needs even where the estimate does not."""
        if not self.z.discrete.all() and len(self.condition.rest) and self.y.n_rows >= MIN_ROWS:
            with fitting(1):
                _ = self.condition.target

    def on_rows_of(self, x: Columns) -> tuple[Columns, "Given | None"]:
        """Leave out a feature's gaps. None: it or the target is constant, or part of Z."""
        rows = np.flatnonzero(x.levels[0] >= 0)
        has_gaps, x = len(rows) < x.n_rows, x.without_gaps()
        if len(rows) <= self.method.k or x.levels.max() == 0 or not np.ptp(self.y.levels[0, rows]):
            return x, None
        own = (
            Given(self.y.take_rows(rows), self.z.take_rows(rows), self.method) if has_gaps else self
        )
        n_known = len(distinct_columns(own.z))
        is_known = any(
            len(distinct_columns(Columns.join([own.z, each]))) == n_known for each in (x, own.y)
        )
        return x, None if is_known else own

    def score(self, x: Columns, adjusted: Adjusted | None = None) -> tuple[float, set[str]]:
        """Return the estimate for a feature without gaps, and any doubts about it."""
        if not len(self.z):
            return float(against_one(x, self.y, self.method)[0]), set()
        if not self.method.corrected:
            joint = Columns.join([x, self.y, self.z])
            return information(joint, self.method, [[0], [1]], range(2, len(joint))), set()
        condition = self.condition.afresh()
        with fitting(1):
            return condition.information(x.take_rows(self.order), adjusted), condition.doubts


def scores_given(features: Table, _: Method, given: Given, *__: Any) -> Floats:
    """Return three rows: the estimates, the numbers of complete rows, and a bit for each doubt."""
    found = np.zeros((3, len(features)))
    for j in range(len(features)):
        x, own = given.on_rows_of(Columns.of(features[j : j + 1]))
        score, doubts = (0.0, set()) if own is None else own.score(x)
        found[:, j] = score, x.n_rows, as_bits(doubts)
    return found


def as_bits(doubts: set[str]) -> int:
    return sum(1 << _DOUBTS.index(doubt) for doubt in doubts)


def warn_of_doubts(features: Table, bits: Floats) -> None:
    for bit, doubt in enumerate(_DOUBTS):
        if names := [features.label(j) for j in np.flatnonzero(bits.astype(int) >> bit & 1)]:
            warn(f"{doubt} This concerns {join_names(names)}.", AccuracyWarning)
