"""The default estimate of any measure of a joint sample."""

from collections.abc import Sequence

import numpy as np

from .._columns.prepared import Columns
from .._columns.spreading import spread
from .._correction.blocks import corrected_terms, default_flattening
from .._formulas.counting import counted_terms, entropy_of_levels
from .._formulas.density import line_densities
from .._formulas.ksg import bound_for, each_alone, rank_terms
from .._typing import Groups


def information(
    columns: Columns,
    k: int,
    groups: Groups,
    condition: Sequence[int] = (),
    *,
    corrected: bool = True,
    seed: int = 0,
    n_jobs: int | None = 1,
) -> float:
    """Estimate the total correlation of the groups, given the condition."""
    if len(groups) < 2 or not all(groups):
        return 0.0
    if columns.discrete.all():
        return float(counted_terms(columns, groups, condition).mean())
    terms = rank_terms(columns, bound_for(k), groups, condition, n_jobs=n_jobs)
    if corrected:
        settings = default_flattening(k, columns.n_numeric, seed, n_jobs)
        terms = corrected_terms(columns, terms, bound_for(k), settings, groups, condition)
    return float(terms.mean())


def joint_entropy(
    columns: Columns, k: int, corrected: bool, seed: int, n_jobs: int | None
) -> float:
    """Return the sum of the columns' entropies, less their total correlation."""
    points, log_units, _ = spread(columns, seed)
    numeric = ~columns.discrete
    densities = line_densities(points[numeric], columns.n_rows, [k])[0]
    differential = np.sum(log_units[numeric] - densities.mean(axis=1))
    counted = sum(map(entropy_of_levels, columns.levels[columns.discrete]))
    groups = each_alone(len(columns))
    shared = information(columns, k, groups, corrected=corrected, seed=seed, n_jobs=n_jobs)
    return float(differential + counted - shared)
