"""Two blocks of columns, with the fits that several routes share. Each is made when needed."""

from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._correction.screen import exceeds_chance
from .._regression import exact
from .._regression.crossfit import CrossFit
from .._regression.predictors import Predictors, distinct_columns
from .._threads import cached
from .._typing import Floats, Ints
from .estimate import Estimate
from .neighbours import Block, NeighbourEstimator
from .pairs import Method, against_one
from .summaries import Outputs, Predictor

FEW = 4  # columns on one side, that neighbours can still resolve
NOTHING = "nothing"


class JointSample:
    """Copies of a column are left out, and x is the wider block.

    Attributes
    ----------
    table : Columns
        All the columns, in ``fitting_order``.
    x, y : Columns
    of_x, of_y : ndarray of int
        Their places in the table.
    best : Estimate
        The best that the routes have found so far.
    errors : dict
        Those of the exact fits, by the name of their route.
    """

    def __init__(
        self,
        table: Columns,
        first: Ints,
        second: Ints,
        estimator: NeighbourEstimator,
        is_quick: bool = False,
    ) -> None:
        """``first`` and ``second`` index the table. A quick sample leaves out the costly fits."""
        sides = [each[distinct_columns(table[each])] for each in (first, second)]
        self.of_x, self.of_y = sorted(sides, key=len, reverse=True)
        self.table, self.x, self.y = table, table[self.of_x], table[self.of_y]
        self.has_copies = len(self.x) + len(self.y) < len(first) + len(second)
        self.estimator, self.n_rows, self.is_quick = estimator, table.n_rows, is_quick
        self.best = Estimate.constant(0, self.n_rows)._replace(route=NOTHING)
        self.errors: dict[str, Floats] = {}

    def block(self, columns: Ints) -> Block:
        return Block(self.table[columns], columns)

    def outputs(self, model: Predictor, fitted: Floats) -> Outputs:
        """Name what a model of x computes."""
        return Outputs(self.of_x, model, fitted)

    @cached
    def predictors(self) -> Predictors:
        return Predictors(self.x)

    @cached
    def model(self) -> CrossFit:
        return CrossFit(self.predictors, self.y, self.is_quick or len(self.y) > 1)

    @cached
    def plane(self) -> exact.ExactFit:
        return exact.plane(self.predictors, self.y)

    @property
    def pair_method(self) -> Method:
        method = self.estimator.method
        return replace(method, k=min(3, method.k)) if self.estimator.picks_k else method

    @cached
    def scores(self) -> Floats:
        """Each column's own information on the first few of y, as (n_targets, n_features)."""
        method = self.pair_method
        targets = range(min(len(self.y), FEW))
        return np.array([against_one(self.x, self.y[j], method) for j in targets])

    @cached
    def relevant(self) -> tuple[Ints, Ints]:
        """The places in the table of the columns that matter, on each side.

        They are the model's picks, and any with a score that those do not explain. Where no column
        of a narrow x shows anything, all of them are taken.
        """
        picks, scores = self.model.picks, self.scores.max(axis=0)
        if len(picks) < FEW:
            # A column that only echoes a pick seldom scores over half as much as that pick.
            is_unexplained = exceeds_chance(scores - scores[picks].max(initial=0) / 2, self.n_rows)
            best = np.argsort(-scores)[:FEW]
            picks = picks + best[is_unexplained[best]].tolist()
        picks = sorted(set(picks))
        if not picks:
            return self.of_x if len(self.x) <= FEW else self.of_x[:0], self.of_y
        if len(self.y) <= FEW:
            return self.of_x[picks], self.of_y
        reverse = CrossFit(Predictors(self.y), self.x[picks], is_quick=True)
        return self.of_x[picks], self.of_y[sorted(reverse.picks)]

    @property
    def are_all_relevant(self) -> bool:
        return sum(map(len, self.relevant)) == len(self.x) + len(self.y)
