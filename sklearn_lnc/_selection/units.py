"""What a selector picks: single columns, or groups of columns that stand together."""

import numpy as np

from .._columns.prepared import Columns
from .._estimates.pairs import Method, against_one
from .._estimates.predictions import MIN_ROWS, Predictor, fitting_order
from .._estimates.problem import Problem
from .._estimates.targets import as_one_label, joint_target_score
from .._input.column import Column
from .._input.table import Table
from .._summaries.candidates import Candidates
from .._summaries.terms import as_columns, leading, plain_terms
from .._typing import Floats, Ints, Mask

_ROWS_TO_A_CELL = 10  # with fewer, the combinations of a group are too many to count


class Units:
    """Where neighbours judge a group, one column stands for it: its proxy."""

    def __init__(
        self, problem: Problem, members: list[list[int]], scores: Floats, is_void: Mask
    ) -> None:
        self.problem, self.members = problem, members
        self.firsts = np.array([group[0] for group in members])
        self.relevance, self.is_void = scores[self.firsts], is_void[self.firsts]
        self._proxies: dict[int, Columns] = {}
        for unit, group in enumerate(members):
            if len(group) > 1:
                columns = Columns.of(problem.features[group])
                proxy = _proxy(columns, problem.target, problem.method)
                score, best = self._score(proxy), int(np.argmax(scores[group]))
                self._proxies[unit] = proxy if score >= scores[group[best]] else columns[best]
                self.relevance[unit] = max(score, scores[group[best]])
                self.is_void[unit] = is_void[group].all()

    def __len__(self) -> int:
        return len(self.members)

    def proxies(self, units: Ints) -> Table:
        features = self.problem.features
        if not self._proxies:
            return features[units]
        data, discrete = [], features.discrete[self.firsts[units]]
        for place, unit in enumerate(units):
            if (proxy := self._proxies.get(unit)) is None:
                data.append(features.column(self.firsts[unit]))
            else:
                data.append(Column(proxy.values[0]))
                discrete[place] = proxy.discrete[0]
        return Table(data, discrete, gaps_are_levels=features.gaps_are_levels)

    def _score(self, proxy: Columns) -> float:
        method, target, found = self.problem.method, self.problem.target, []
        for rows in self.problem.population_rows():
            x, y = proxy.take_rows(rows), target.take_rows(rows)
            is_pair = len(y) == 1
            found.append(
                against_one(x, y, method)[0] if is_pair else joint_target_score(x, y, method)[0]
            )
        return float(np.mean(found))


def _proxy(group: Columns, target: Columns, method: Method) -> Columns:
    """Return the group's combinations if they are few, as in a one-hot block, else a prediction."""
    n, label = group.n_rows, as_one_label(group)
    n_cells = label.levels.max() + 1
    if n_cells and (n_cells <= max(n / _ROWS_TO_A_CELL, len(group) + 1) or group.discrete.all()):
        return label
    if n >= MIN_ROWS:
        order = fitting_order(Columns.join([group, target]), method.seed)
        candidates = Candidates(group.take_rows(order))
        ladder = Predictor(candidates, target.take_rows(order), method, is_quick=True).ladder
        if ladder.is_informative:
            return as_columns(leading(ladder.mean, n, 1)[:, np.argsort(order)], n)
    return as_columns(leading(plain_terms(group), n, 1), n)
