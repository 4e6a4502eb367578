"""What a condition explains of a column: a summary of the condition, and a residual."""

from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._summaries.candidates import Candidates
from .._summaries.stepwise import link_knots
from .._summaries.terms import as_columns, leading, plain_terms, splines, standardised
from .._typing import Floats, Ints
from .groups import group_means
from .pairs import Method
from .predictions import Predictor

_CLASS_DIRECTIONS = 2  # of a label's predicted shares, that neighbours can afford
_HEAPED = 0.1  # the share of rows on one value, past which a residual would betray the prediction
_N_BACKFITS = 3


class Adjusted(NamedTuple):
    column: Columns  # the residual, or the column itself where it has none
    summary: Floats  # all that the condition seems to tell of the column
    picks: list[int] | None  # the columns that matter, or None if all do a little
    unexplained: Floats  # one term that follows the column, less its prediction
    model: Floats  # the terms of the smooth model, and a curve of the best prediction
    log_spread: Floats | None


def is_heaped(column: Columns) -> bool:
    return bool(column.discrete[0] or column.level_counts(0).max() > _HEAPED * column.n_fitted)


def adjust(column: Columns, candidates: Candidates, method: Method, is_quick: bool) -> Adjusted:
    """The rows must be in ``fitting_order``."""
    n, predictor = column.n_rows, Predictor(candidates, column, method, is_quick)
    ladder, log_spread = predictor.ladder, predictor.ladder.log_spread
    summary = leading(ladder.mean, n, _CLASS_DIRECTIONS)[
        : _CLASS_DIRECTIONS * ladder.is_informative
    ]
    residual = ladder.residual if log_spread is None else ladder.residual * np.exp(-log_spread)
    if log_spread is not None and (is_heaped(column) or not len(summary)):
        summary = np.concatenate([summary, log_spread])
    if len(summary) and not is_heaped(column):
        column = as_columns(residual, n)
    model = [
        predictor.search.terms(),
        summary,
        *(splines(each, n, link_knots(n)) for each in summary[:1]),
    ]
    picks = None if "linear" in ladder.errors else predictor.search.picks
    return Adjusted(
        column, summary, picks, leading(residual, n, 1)[0], np.concatenate(model), log_spread
    )


def beside_groups(column: Columns, candidates: Candidates, groups: Ints, method: Method) -> Columns:
    """Take out what the candidates explain, fitted in turn with the effects of the groups."""
    if column.discrete[0]:
        return column
    n, values = column.n_rows, plain_terms(column)
    prediction = np.zeros_like(values)
    for _ in range(_N_BACKFITS):
        target = values - group_means(values - prediction, groups)
        ladder = Predictor(candidates, as_columns(target, n), method, True).ladder
        # The ladder works on its own scale of the target.
        prediction = ladder.mean * np.mean(standardised(target, n) * target)
    return as_columns(values - prediction, n) if prediction.any() else column
