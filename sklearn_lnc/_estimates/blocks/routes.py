"""The routes of a joint estimate, in order. docs/method.md repeats the table.

A summary that was fitted on other rows cannot add information, so each route aims at a lower bound,
and the highest is the best.
"""

from dataclasses import replace

import numpy as np

from ..._correction.screen import exceeds_chance
from ..._formulas.chance import BEST_OF_SEVERAL
from ..._regression.crossfit import MIN_ROWS, MISFIT
from ..chain.routes import by_chain
from ..estimate import Estimate, Route
from .model_routes import MODEL_ROUTES
from .neighbours import NeighbourEstimator
from .sample import FEW, NOTHING, JointSample
from .summaries import PairPart

ALL_COLUMNS, DISTINCT_COLUMNS, FEW_COLUMNS = "all columns", "distinct columns", "few columns"
MOST_DIMENSIONS = 6  # in more, neighbours are slow to find, and a model sees more than they do
_THIN_GROWTH = 0.7  # of the log(4) / d that four times the rows add on a thin surface in d columns
_GROWTH_ROWS = 4000  # they tell that growth to within 0.05 nats


def best_estimate(sample: JointSample) -> Estimate:
    """Try the routes in order. A later one must win by a standard error."""
    if len(sample.x) == 1:
        pair = sample.block(sample.of_x), sample.block(sample.of_y)
        return sample.estimator.fit(*pair)._replace(route=_name_of_all(sample))
    return sample.best_of(JOINT_ROUTES)


def _is_narrow(sample: JointSample) -> bool:
    return sample.x.n_numeric + sample.y.n_numeric <= MOST_DIMENSIONS


def _name_of_all(sample: JointSample) -> str:
    return DISTINCT_COLUMNS if sample.has_copies else ALL_COLUMNS


def all_columns(sample: JointSample, is_corrected: bool = False) -> Estimate:
    estimator = sample.estimator if is_corrected else sample.estimator.plain
    found = estimator.fit(sample.block(sample.of_x), sample.block(sample.of_y), is_second_form=True)
    return found._replace(route=_name_of_all(sample))


def _best_columns(sample: JointSample) -> Estimate:
    """One column a side, so that a block tells about as much as its best part, or more."""
    target, feature = np.unravel_index(sample.scores.argmax(), sample.scores.shape)
    columns = np.array([sample.of_x[feature], sample.of_y[target]])
    found = sample.estimator.estimate(sample.table[columns[:1]], sample.table[columns[1:]])
    as_scored = found.pointwise + sample.scores.max() - found.value
    return Estimate(
        as_scored, found.corrections, (PairPart(columns, sample.estimator.pair_method.k),)
    )


def _few_columns_applies(sample: JointSample) -> bool:
    if sample.n_rows < MIN_ROWS or sample.are_all_relevant:
        return False
    n_x, n_y = map(len, sample.relevant)
    return 0 < n_x <= FEW and 0 < n_y <= FEW and n_x + n_y > 2


def _few_columns(sample: JointSample) -> Estimate:
    of_x, of_y = sample.relevant
    return sample.estimator.plain.fit(sample.block(of_x), sample.block(of_y))


def _correction_applies(sample: JointSample) -> bool:
    """The relevant columns lie on a thin surface, which no model has followed down to its noise."""
    if sample.n_rows < MIN_ROWS:
        return _is_narrow(sample)
    x, y = (sample.table[each] for each in sample.relevant)
    if not (2 < len(x) + len(y) <= MOST_DIMENSIONS and x.n_numeric and y.n_numeric):
        return False
    is_modelled = sample.best.route not in (_name_of_all(sample), FEW_COLUMNS, NOTHING)
    if is_modelled and len(sample.y) > 1 and sample.best.route.startswith("chain"):
        return False
    if is_modelled and len(sample.y) == 1 and sample.model.is_informative:
        errors = sample.errors.get(sample.best.route, sample.model.residual)
        if sample.predictors.misfit(errors, sample.model.support) < MISFIT:
            return False

    # On a thin surface, KSG's estimate keeps growing with the number of rows.
    ksg = NeighbourEstimator(replace(sample.estimator.method, k=3, corrected=False), False)
    rows = np.arange(min(sample.n_rows, _GROWTH_ROWS))
    quarter = rows[: len(rows) // 4]
    growth = ksg.estimate(x.take_rows(rows), y.take_rows(rows)).value
    growth -= ksg.estimate(x.take_rows(quarter), y.take_rows(quarter)).value
    return bool(growth >= _THIN_GROWTH * np.log(4) / max(x.n_numeric + y.n_numeric - 1, 2))


def corrected_columns(sample: JointSample) -> Estimate:
    if sample.n_rows < MIN_ROWS or sample.are_all_relevant:
        return all_columns(sample, is_corrected=True)
    of_x, of_y = sample.relevant
    return sample.estimator.fit(sample.block(of_x), sample.block(of_y))._replace(route=FEW_COLUMNS)


JOINT_ROUTES: tuple[Route[JointSample], ...] = (
    Route(ALL_COLUMNS, lambda s: _is_narrow(s) and not s.is_quick, all_columns),
    Route(
        "best columns",
        lambda s: bool(exceeds_chance(s.scores.max() / BEST_OF_SEVERAL, s.n_rows)),
        _best_columns,
    ),
    Route("chain", lambda s: len(s.y) > 1, by_chain),
    *MODEL_ROUTES,
    Route(FEW_COLUMNS, _few_columns_applies, _few_columns),
    Route("corrected columns", _correction_applies, corrected_columns),
)
