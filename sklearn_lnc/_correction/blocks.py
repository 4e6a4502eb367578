"""When the flattening replaces KSG: for a total correlation, for blocks, and under a condition."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._columns.prepared import Columns
from .._formulas.alpha import automatic_alpha
from .._formulas.ksg import rank_terms
from .._typing import Floats, Groups
from .block_screen import may_be_thin
from .grower import MAX_FLATTENED_DIMENSIONS, Flattening, PiecePlan, flatten
from .pair import corrected_pair_terms

_LEAST_GAIN = 0.03  # in nats, beyond three standard errors: four totals each err a little
_LEAK = 0.01  # the share of the whole correction that the parts may fail to cancel


def default_alpha(k: int, n_dims: int) -> float:
    """Return the threshold for flattening, which unlike PCA works with any k; 0 turns it off."""
    if not 2 <= n_dims <= MAX_FLATTENED_DIMENSIONS:
        return 0.0
    return automatic_alpha(k if k > n_dims else n_dims + 3, n_dims)


def default_flattening(k: int, n_dims: int, seed: int, n_jobs: int | None = 1) -> Flattening:
    return Flattening(default_alpha(k, n_dims), seed, n_jobs=n_jobs, k=k)


def corrected_terms(
    columns: Columns,
    terms: Floats,
    bound: int,
    settings: Flattening,
    groups: Groups,
    condition: Sequence[int] = (),
) -> Floats:
    """Return KSG's ``terms`` with the default correction, or unchanged where it finds nothing."""
    if columns.n_numeric < 2:
        return terms
    if len(columns) == 2:
        return corrected_pair_terms(columns, terms, bound, settings)
    if not settings.alpha or not may_be_thin(columns.fitted(), terms, bound, groups, condition):
        return terms
    if len(groups) < len(columns):
        return _corrected_for_blocks(columns, terms, settings, groups, condition)
    return flatten(columns, terms, settings)[0]


def _corrected_for_blocks(
    columns: Columns, terms: Floats, settings: Flattening, groups: Groups, condition: Sequence[int]
) -> Floats:
    """Use I(X; Y | Z) = T(XYZ) - T(XZ) - T(YZ) + T(Z), where T is the total correlation."""
    n = columns.n_fitted
    plain, joint, recipes = _total_correlation(columns, settings)
    if not recipes:
        return terms
    # Thinness missed in a part would count as dependence. So a part needs little evidence, and
    # is offered every piece that served the whole, with the same choice of columns to replace.
    eager = replace(settings, alpha=np.inf, margin=settings.margin / 3)

    def total(which: Sequence[int]) -> Floats:
        if len(which) < 2:
            return np.zeros(columns.n_rows)
        also_try = [PiecePlan(rows, is_response[list(which)]) for rows, is_response in recipes]
        return _total_correlation(columns[list(which)], eager, also_try)[1]

    parts = sum(total([*group, *condition]) for group in groups)
    corrected = joint - parts + (len(groups) - 1) * total(condition)
    change = corrected[:n] - terms[:n]
    doubt = _LEAST_GAIN + 3 * change.std() / np.sqrt(n)
    excess = change.mean() - doubt - _LEAK * np.mean(joint[:n] - plain[:n])
    if excess > 0 and excess > 2 * _gain_from_random_classes(columns, settings):
        return corrected
    # Under a condition KSG also errs upwards, where X and Y are both steep functions of Z.
    return corrected if condition and change.mean() < -doubt / 2 else terms


def _gain_from_random_classes(columns: Columns, settings: Flattening) -> float:
    """Measure how much a fit for each class gains over one fit, if the classes mean nothing."""
    if not columns.discrete.any():
        return 0.0
    fitted = columns.fitted()
    numeric, classes = fitted[~fitted.discrete], fitted[fitted.discrete]
    order = np.random.default_rng(settings.seed).permutation(fitted.n_rows)

    def total(part: Columns) -> float:
        return _total_correlation(part, settings)[1].mean() if len(part) > 1 else 0.0

    together = Columns.join([numeric, classes.take_rows(order)])
    return total(together) - total(numeric) - total(classes)


def _total_correlation(
    columns: Columns, settings: Flattening, also_try: Sequence[PiecePlan] = ()
) -> tuple[Floats, Floats, list[PiecePlan]]:
    """Return KSG's terms, the corrected terms, and the pieces that made the difference."""
    plain = rank_terms(columns, settings.plain_bound(len(columns)), n_jobs=settings.n_jobs)
    return plain, *flatten(columns, plain, settings, also_try)
