"""Dependence that changes neither the mean nor the spread, which only neighbours see."""

from collections.abc import Sequence
from dataclasses import replace
from math import log

import numpy as np

from .._columns.prepared import Columns
from .._estimates.conditions.triples import conditional_scores
from .._estimates.pairs.scores import against_one
from .._formulas.chance import chance_score
from .._formulas.chatterjee import RankBlock, of_normal_pair
from .._formulas.tail import log_tail_among
from .._inference.nulls import ALIKE_DRAWS, reordered
from .._regression.basis import as_columns, leading
from .._regression.model import Aspect
from .._regression.screen import SHARES
from .._regression.stepwise import Step, Stepwise
from .._typing import Floats, Groups
from .targets import Sample

_SEARCHED_ROWS, _N_DRAWS = 5000, 30  # on so many rows, neighbours see 0.04 nats


def predicts_as_much(sample: Sample, columns: Sequence[int], information: float) -> bool:
    """Tell whether y is as nearly a function of a column as in a normal pair of that information.

    Two rates with one denominator lie on thin lines and share many nats, yet neither predicts the
    other. Such a column must not come before one that a model can use.
    """
    rows = sample.population[:_SEARCHED_ROWS]
    x = Columns.of(sample.features[list(columns)].take_rows(rows).loaded())
    of_y = RankBlock(sample.y.take_rows(rows).levels)
    roughness = min(of_y.roughness(along)[0] for along in RankBlock(x.levels).sorted_rows)
    return 1 - roughness >= of_normal_pair(np.sqrt(-np.expm1(-2 * information)))


def neighbour_step(
    search: Stepwise, sample: Sample, members: Groups, j: int, given: list[int]
) -> Step:
    """Test a candidate against y, given the prediction and given the pick most like it.

    It must pass both. Of a group of columns, the one with the best score is tested.
    """
    permutations, method = sample.target.permutations, replace(sample.method, corrected=False)
    are_independent = permutations is None
    rows = (
        np.sort(sample.population[:_SEARCHED_ROWS]) if are_independent else np.arange(search.n_rows)
    )

    def columns_of(which: list[int]) -> Columns:
        best = [members[i][int(sample.scores[members[i]].argmax())] for i in which]
        return Columns.of(sample.features[best].take_rows(rows))

    x, y = columns_of([j]), sample.y.take_rows(rows)
    conditions: list[Columns | None] = [None]
    if given:
        fit, picks = search.model.fit, columns_of(given)
        most_alike = picks[int(against_one(picks, x, method).argmax())]
        prediction = leading(fit.unweighted(fit.target - fit.residual), 1)[:, rows]
        conditions = [most_alike, as_columns(prediction.round(9))]

    def scores(columns: Columns, z: Columns | None) -> Floats:
        if z is None:
            return against_one(columns, y, method)
        return conditional_scores(columns, z, y, method)

    found = []
    for z in conditions:
        found.append(float(scores(x, z)[0]))
        if found[-1] < chance_score(len(rows)):
            return search.plain_step(j)
    if permutations is None:
        keys = np.random.default_rng(method.seed).random((_N_DRAWS, len(rows)))
        permutations = keys.argsort(axis=1)
    shuffled = reordered(x, permutations[:_N_DRAWS])
    n_distinct = _N_DRAWS - 1 if are_independent else ALIKE_DRAWS
    log_p = max(
        log_tail_among(score, scores(shuffled, z), n_distinct)
        for score, z in zip(found, conditions)
    )
    log_bonferroni = log(len(members) / SHARES["neighbours"])
    return Step(
        (j,), search.candidates.terms([j]), min(found), log_p + log_bonferroni, Aspect.NEIGHBOURS
    )
