"""What one block predicts of a target: the columns that matter, and models of them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._columns.hashing import mix
from .._columns.prepared import Columns
from .._correction.screen import exceeds_chance
from .._summaries.candidates import Candidates
from .._summaries.models import Ladder
from .._summaries.stepwise import Stepwise
from .._typing import Floats, Ints
from .pairs import Method, against_one

MIN_ROWS = 50  # on fewer, a fold is too short to fit or to judge a model
_LEVEL = 0.01  # the chance that a search finds anything in pure noise
_N_HINTS = 3


def fitting_order(columns: Columns, seed: int) -> Ints:
    """Shuffle the fitted rows, whatever the order of rows or columns, or their copies."""
    n, levels = columns.n_fitted, columns[distinct_columns(columns)].fitted().levels
    lots = mix(mix(levels.astype(np.uint64)).sum(axis=0, dtype=np.uint64))
    order = np.lexsort([*levels[::-1], lots])[np.random.default_rng(seed).permutation(n)]
    return np.r_[order, np.arange(n, columns.n_rows)]


def distinct_columns(columns: Columns) -> list[int]:
    """List the columns that are not a copy, or a monotone map, of an earlier one."""
    firsts: dict[tuple[bool, bytes], int] = {}
    for j, levels in enumerate(columns.fitted().levels):
        key = min(levels.tobytes(), (levels.max() - levels).tobytes())
        firsts.setdefault((bool(columns.discrete[j]), key), j)
    return list(firsts.values())


class Predictor:
    """The rows must be in ``fitting_order``. Nothing is computed before it is needed."""

    def __init__(
        self, candidates: Candidates, target: Columns, method: Method, is_quick: bool = False
    ) -> None:
        self.candidates, self.target = candidates, target
        self._method, self._is_quick = method, is_quick

    @cached_property
    def scores(self) -> Floats:
        """Each column's own information, which also shows what no smooth model sees."""
        method = replace(self._method, k=5, corrected=False)
        return against_one(self.candidates.columns.fitted(), self.target.fitted(), method)

    @cached_property
    def search(self) -> Stepwise:
        search = Stepwise.of(self.candidates, self.target)
        search.grow(_LEVEL)
        has_more = len(search.picks) < len(self.candidates)
        if len(self.target) == 1 and has_more and (hints := self._unseen(search)):
            search.grow(_LEVEL, hints)
        return search

    @cached_property
    def ladder(self) -> Ladder:
        return Ladder(self.search, self._method.seed, self._is_quick)

    def _unseen(self, search: Stepwise) -> list[int]:
        """List the best columns that score above chance, and that the picks do not explain."""
        best = np.argsort(-self.scores, kind="stable")[:_N_HINTS].tolist()
        floor = max(self.scores[search.picks], default=0) / 2
        return [
            j
            for j in best
            if j not in search.picks
            and exceeds_chance(self.scores[j] - floor, self.target.n_fitted)
            and np.mean(search.fit.unexplained(self.candidates.terms(j, 0)) ** 2) > 0.5
        ]
