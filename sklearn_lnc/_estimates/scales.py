"""Information in other units than nats."""

from typing import Any

import numpy as np
from scipy.special import entr

from .._columns.prepared import Columns, number_cells
from .._input.parameters import check_option
from .._input.table import BATCH_CELLS, Table
from .._parallel import cut
from .._typing import Floats, Ints
from .pairs.scores import Method, pair_scores

_AS_IF_CONTINUOUS = 4  # nats; so much entropy is 0.9998 on the correlation scale


def check_scale(scale: Any, has_classes: bool) -> None:
    check_option("scale", scale, "nats", "bits", "correlation", "normalized", "share")
    if scale == "share" and not has_classes:
        raise ValueError(
            "scale='share' is a share of the entropy of one target of classes, and there is none "
            "here. Use scale='normalized' for a number between 0 and 1."
        )


def on_scale(
    scores: Floats,
    scale: str,
    features: Table,
    target: Columns,
    method: Method,
    weights: Floats | None = None,
) -> Floats:
    """Convert the scores of features against a target. Features run along the last axis."""
    if scale == "share":
        entropy = entropy_of(_cells_of(target), weights)
        return np.minimum(scores / max(entropy, 1e-300), 1)
    if scale != "normalized":
        return in_units(scores, scale)
    parts = features.batches(1) if features.is_lazy else _dense_parts(features)
    of_features = [own_information(Columns.of(features[part]), method, weights) for part in parts]
    of_target = own_information(target, method, weights)[0]
    if len(target) > 1:
        of_target = entropy_of(_cells_of(target), weights)
    return normalized(scores, np.minimum(np.concatenate(of_features), of_target))


def in_units(scores: Floats, scale: str) -> Floats:
    """Convert to "nats", "bits" or "correlation", which need nothing but the scores."""
    if scale == "correlation":
        return np.sqrt(-np.expm1(-2 * scores))  # Linfoot (1957)
    return scores / np.log(2) if scale == "bits" else scores


def normalized(scores: Floats, ceilings: Floats) -> Floats:
    """Divide by the most that could be told, both on the correlation scale (Joe, 1989)."""
    most = in_units(ceilings, "correlation")
    shares = in_units(scores, "correlation") / np.where(most > 0, most, np.inf)
    return np.minimum(shares, 1)


def own_information(columns: Columns, method: Method, weights: Floats | None = None) -> Floats:
    """Return what each column tells of itself: its entropy, or infinity for a measurement.

    It is estimated as any other pair is, so that a copy gets exactly 1 on the normalized scale.
    """
    found = np.array([entropy_of(levels, weights) for levels in columns.levels])
    are_few_levels = (found > 0) & (found < _AS_IF_CONTINUOUS)
    found[found >= _AS_IF_CONTINUOUS] = np.inf
    if weights is None and are_few_levels.any():
        pairs = np.flatnonzero(are_few_levels).repeat(2).reshape(-1, 2)
        found[are_few_levels] = np.maximum(pair_scores(columns, columns, pairs, method)[0], 0)
    return found


def entropy_of(levels: Ints, weights: Floats | None = None) -> float:
    """Count the levels of one column, without its gaps."""
    totals = np.bincount(levels + 1, weights)[1:]
    return float(entr(totals / max(totals.sum(), 1e-300)).sum())


def _cells_of(target: Columns) -> Ints:
    return target.levels[0] if len(target) == 1 else number_cells(target.levels)


def _dense_parts(features: Table) -> list[slice]:
    return cut(len(features), BATCH_CELLS // features.n_rows)
