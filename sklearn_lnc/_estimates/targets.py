"""Single features against a target of several columns."""

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._correction.screen import exceeds_chance
from .._summaries.folds import fitting, ridge
from .._summaries.terms import as_columns, leading, plain_terms
from .._typing import Floats
from .pairs import Method, against_one
from .predictions import MIN_ROWS
from .scoring import Scorer

_FEW = 4  # columns of a target that neighbours handle as they are


def as_one_label(columns: Columns) -> Columns:
    """Return the combinations of some columns as one label, with a gap where any has one."""
    cells = np.where(columns.levels.min(axis=0) < 0, np.nan, number_cells(columns.levels))
    return Columns.sort(cells[None], np.ones(1, dtype=bool), np.zeros(1))


def joint_target_score(x: Columns, target: Columns, method: Method) -> tuple[float, int]:
    """Return the best of three lower bounds, and the number of complete rows."""
    both = Columns.join([x, target]).without_gaps()
    x, target, n = both[0], both[1:], both.n_rows
    if n <= method.k + 1 or x.levels.max() == 0:
        return 0.0, n
    found = [float(against_one(target, x, method).max())]
    if len(target) <= _FEW:
        found.append(Scorer(method, False).mean(x, target))
    if n >= MIN_ROWS:
        with fitting(1):
            prediction: Floats = ridge(plain_terms(target), leading(plain_terms(x), n, 1))
        found.append(float(against_one(as_columns(prediction, n), x, method)[0]))
    # Among scores that chance explains, the best would be biased upwards.
    return (max(found) if exceeds_chance(max(found) / 2, n) else float(np.mean(found))), n
