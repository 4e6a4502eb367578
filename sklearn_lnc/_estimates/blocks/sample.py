"""Two blocks of columns, with the fits that several routes share. Each is made when needed."""

from collections.abc import Iterable

import numpy as np

from ..._columns.hashing import hash_columns
from ..._columns.prepared import Columns, distinct_columns
from ..._correction.screen import exceeds_chance
from ..._regression import exact
from ..._regression.crossfit import CrossFit
from ..._regression.predictors import Predictors
from ..._threads import cached
from ..._typing import Floats, Ints
from ..chain.parents import pair_information
from ..estimate import Estimate, Route
from ..pairs.scores import against_one
from .neighbours import Block, NeighbourEstimator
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
        self.of_x, self.of_y = sorted(sides, key=lambda side: _rank_of(table[side]), reverse=True)
        self.table, self.x, self.y = table, table.shared(self.of_x), table.shared(self.of_y)
        self.has_copies = len(self.x) + len(self.y) < len(first) + len(second)
        self.estimator, self.n_rows, self.is_quick = estimator, table.n_rows, is_quick
        self.best = Estimate.constant(0, self.n_rows)._replace(route=NOTHING)
        self.errors: dict[str, Floats] = {}

    def best_of(self, routes: Iterable[Route["JointSample"]]) -> Estimate:
        """Try routes in order. A later one must win by a standard error."""
        for route in routes:
            found = route.run(self)
            if found is not None and (self.best.route == NOTHING or found.beats(self.best)):
                self.best = found
        return self.best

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
        return CrossFit(self.predictors, self.y, self.is_quick)

    @cached
    def plane(self) -> exact.ExactFit:
        return exact.plane(self.predictors, self.y)

    @cached
    def scores(self) -> Floats:
        """Each column's own information on each of y, with shape (n_targets, n_features)."""
        if len(self.y) > 1:
            return pair_information(self.x, self.y, self.estimator.pair_method).T
        return against_one(self.x, self.y, self.estimator.pair_method)[None]

    @cached
    def relevant(self) -> tuple[Ints, Ints]:
        """The places in the table of the columns that matter, on each side.

        Against one column they are the model's picks, and any with a score that those do not
        explain. Where no column of a narrow x shows anything, all of them are taken.
        """
        if len(self.y) > 1:
            by_side = self.scores.max(axis=0), self.scores.max(axis=1)
            of_x, of_y = (_best_few(scores) for scores in by_side)
            return self.of_x[of_x], self.of_y[of_y]
        picks, scores = self.model.picks, self.scores.max(axis=0)
        if len(picks) < FEW:
            # A column that only echoes a pick seldom scores over half as much as that pick.
            is_unexplained = exceeds_chance(scores - scores[picks].max(initial=0) / 2, self.n_rows)
            best = np.argsort(-scores)[:FEW]
            picks = picks + best[is_unexplained[best]].tolist()
        picks = sorted(set(picks))
        if not picks:
            return self.of_x if len(self.x) <= FEW else self.of_x[:0], self.of_y
        return self.of_x[picks], self.of_y

    @property
    def are_all_relevant(self) -> bool:
        return sum(map(len, self.relevant)) == len(self.x) + len(self.y)


def _rank_of(block: Columns) -> tuple[int, int]:
    """Order blocks by their width, and equally wide ones in a way that no swap can change."""
    if len(block) == 1:  # a pair is symmetric anyway
        return 1, 0
    return len(block), int(hash_columns(block.levels).sum(dtype=np.uint64))


def _best_few(scores: Floats) -> Ints:
    """Keep all of a few columns, or else the best few that tell anything."""
    if len(scores) < FEW:
        return np.arange(len(scores))
    best = np.argsort(-scores, kind="stable")[: FEW - 1]
    return np.sort(best[scores[best] > 0])
