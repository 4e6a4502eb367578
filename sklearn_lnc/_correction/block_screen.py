"""Screen, for three columns or more: signs of thin structure that cost less than KSG does."""

from collections.abc import Sequence

import numpy as np

from .._columns.hashing import mix
from .._columns.prepared import Columns
from .._formulas.ksg import rank_terms
from .._typing import Floats, Groups, Ints
from .rules import RULES
from .screen import exceeds_chance, screen_pairs

_SAMPLED_ROWS = 1000  # thin structure shows on so many, if it holds a fair share of the rows
_ROWS_TO_A_TERM = 4  # a fit on fewer says nothing, and then flattening is cheap anyway
_THIN_RESIDUAL = 0.35  # of a column's spread: about one nat, from where KSG falls short in a block
_STRONG_PAIR = 1.0  # nats, likewise
# On a thin surface in up to ten dimensions, four times the rows add at least this much.
_GROWTH = 0.1
_GROWTH_ERROR = 2  # over the root of the rows: two standard errors of an estimate on a quarter


def may_be_thin(
    columns: Columns, terms: Floats, bound: int, groups: Groups, condition: Sequence[int]
) -> bool:
    """Tell whether flattening could change KSG's ``terms``. No row is held out."""
    n = columns.n_rows
    # Lots that owe nothing to the order of the rows or of the columns.
    lots = mix(mix(columns.levels.astype(np.uint64)).sum(axis=0, dtype=np.uint64)) / 2.0**64
    numeric = columns[~columns.discrete]
    sample = numeric.take_rows(np.flatnonzero(lots * n < _SAMPLED_ROWS))
    if (
        sample.n_rows < _ROWS_TO_A_TERM * 3 * len(sample)
        or _least_residual(sample) < _THIN_RESIDUAL
    ):
        return True
    if _has_a_thin_pair(sample):
        return True
    estimate, quarter = terms[:n].mean(), np.flatnonzero(lots < 0.25)
    if not exceeds_chance(estimate, n) or len(quarter) <= bound:
        return False
    coarse = rank_terms(columns.take_rows(quarter), bound, groups, condition).mean()
    return bool(estimate - coarse > _GROWTH + _GROWTH_ERROR / np.sqrt(n))


def _has_a_thin_pair(columns: Columns) -> bool:
    pairs: Ints = np.column_stack(np.tril_indices(len(columns), -1)[::-1])
    skipped = np.ones(len(pairs), dtype=bool)  # growth is judged for the whole block instead
    found = screen_pairs(columns, columns, pairs, RULES.fine_bound, 1, skipped)
    return bool(np.any(found.is_thin | (found.means > _STRONG_PAIR)))


def _least_residual(columns: Columns) -> float:
    """Fit each column by cubics of the others, on the rows without outliers."""
    halves = columns.values / 2  # so that no difference overflows
    low, middle, high = np.quantile(halves, [0.05, 0.5, 0.95], axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        scaled = (halves - middle) / (high - low + 1e-300)
    x = scaled[:, np.abs(scaled).max(axis=0) < 2]
    if x.shape[1] < _ROWS_TO_A_TERM * 3 * len(x):
        return 0.0
    design = np.concatenate([x, x * x, x * x * x])
    design -= design.mean(axis=1, keepdims=True)
    design /= np.linalg.norm(design, axis=1, keepdims=True) + 1e-300
    # A block of the inverse holds what the other columns leave of one column's powers.
    precision = np.linalg.inv(design @ design.T + 1e-9 * np.eye(len(design)))
    own = np.arange(len(design)).reshape(3, -1).T
    residuals = np.linalg.inv(precision[own[:, :, None], own[:, None]])[:, 0, 0]
    return float(np.sqrt(np.where(x.std(axis=1) > 0, residuals, 1).clip(0).min()))
