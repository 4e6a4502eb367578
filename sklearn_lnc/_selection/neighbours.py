"""Dependence that changes neither the mean nor the spread, which only neighbours see."""

from dataclasses import replace
from math import log

import numpy as np

from .._columns.prepared import Columns
from .._estimates.pairs import Method, against_one
from .._estimates.scoring import NOISE
from .._estimates.triples import conditional_scores
from .._inference.nulls import reordered
from .._inference.tails import log_p_against
from .._regression.basis import as_columns, leading
from .._regression.screen import SHARES
from .._regression.stepwise import Step, Stepwise
from .._typing import Groups
from .targets import Sample

_MOST_ROWS, _N_DRAWS = 5000, 30  # on so many rows, neighbours see 0.04 nats
NEIGHBOUR_VIEW = 2  # after the mean and the spread


def neighbour_step(
    search: Stepwise, sample: Sample, members: Groups, j: int, method: Method, given: list[int]
) -> Step:
    """Test a candidate against y, given the prediction and given the pick most like it."""
    is_shuffled = sample.target.orders is None
    rows = np.sort(sample.population[:_MOST_ROWS]) if is_shuffled else np.arange(search.n)
    plain, step = replace(method, corrected=False), Step((j,), search.candidates.terms([j]))

    def columns_of(which: list[int]) -> Columns:
        return Columns.of(sample.features[[members[i][0] for i in which]].take_rows(rows))

    x, y, conditions = columns_of([j]), sample.y.take_rows(rows), list[Columns | None]([None])
    if given:
        fit, picks = search.model.fit, columns_of(given)
        prediction = leading(fit.unweighted(fit.target - fit.residual), fit.n, 1)[:, rows]
        nearest = picks[int(against_one(picks, x, plain).argmax())]
        conditions = [nearest, as_columns(prediction.round(9), len(rows))]

    def scores(columns: Columns, z: Columns | None) -> np.ndarray:
        return (
            against_one(columns, y, plain)
            if z is None
            else conditional_scores(columns, z, y, plain)
        )

    found = []
    for z in conditions:
        found.append(float(scores(x, z)[0]))
        if found[-1] < NOISE / np.sqrt(len(rows)):
            return step
    orders = sample.target.orders
    if orders is None:
        orders = np.random.default_rng(method.seed).random((_N_DRAWS, len(rows))).argsort(axis=1)
    copies = reordered(x, orders[:_N_DRAWS])
    log_p = max(
        log_p_against(score, scores(copies, z), is_shuffled) for score, z in zip(found, conditions)
    )
    cost = log(search.n_tried / SHARES["neighbours"])
    return step._replace(gain=min(found), log_p=log_p + cost, view=NEIGHBOUR_VIEW)
