"""The correction of pairs of numeric columns: flattened where thin, and by levels where tied."""

from math import log

import numpy as np

from .. import _kernels
from .._columns.prepared import ONE_PAIR, Columns, complete_pair
from .._columns.spreading import draws_for
from .._formulas.ksg import pair_terms
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._typing import Floats, Ints
from .cut import COARSER
from .grower import Flattening, flatten
from .rules import RULES
from .ties import TiedScreening


def corrected_means(
    first: Columns, second: Columns, pairs: Ints, bound: int, settings: Flattening, min_rows: int
) -> tuple[Floats, Ints, Floats]:
    """Return each pair's estimate, its number of complete rows, and the screen's smoothness.

    A thin pair with fewer than ``min_rows`` is not flattened, and its estimate must not be used.
    """
    screening = TiedScreening(first, second, pairs, bound, settings.n_jobs or 1)
    means, sizes = screening.means, screening.sizes
    if len(thin := (screening.is_thin & (sizes >= max(min_rows, 2))).nonzero()[0]):
        is_whole = sizes[thin] == first.n_rows
        whole = thin[is_whole]
        means[whole] = _flattened_means(first, second, pairs[whole], bound, settings)
        for i in thin[~is_whole]:
            pair = complete_pair(first, second, pairs[i])
            means[i] = _flattened_means(pair, pair, ONE_PAIR, bound, settings)[0]
    return screening.raised_means(means, settings.seed), sizes, screening.smoothness


def corrected_pair_terms(pair: Columns, terms: Floats, bound: int, settings: Flattening) -> Floats:
    """Correct the terms of one pair without gaps, which may have held-out rows."""
    if not settings.alpha:
        return terms
    fitted = pair.fitted()
    screening = TiedScreening(fitted, fitted, ONE_PAIR, bound, 1, heeds_ties=settings.over_cells)
    is_thin = screening.is_thin
    if is_thin[0] and pair.n_held_out:
        terms = flatten(pair, terms, settings)[0]
    elif is_thin[0]:
        terms = _flattened(pair, pair, ONE_PAIR, terms[None].copy(), settings)[0]
    return screening.raised_terms(pair, terms, settings.seed)


def _flattened_means(
    first: Columns, second: Columns, pairs: Ints, bound: int, settings: Flattening
) -> Floats:
    means = np.empty(len(pairs))
    for part in cut(len(pairs), BATCH_CELLS // first.n_rows):
        terms = np.array([pair_terms(first, second, pair, bound) for pair in pairs[part].tolist()])
        means[part] = _flattened(first, second, pairs[part], terms, settings).mean(axis=1)
    return means


def _flattened(
    first: Columns, second: Columns, pairs: Ints, terms: Floats, settings: Flattening
) -> Floats:
    """Flatten pairs without gaps or held-out rows. ``terms`` has a row for each, and is reused."""
    if _kernels.flatten_pairs is None or not fits_the_kernels(settings.bound(2)):
        joined = (complete_pair(first, second, pair) for pair in pairs)
        return np.array([flatten(pair, own, settings)[0] for pair, own in zip(joined, terms)])
    draws, options = draws_for(settings.seed, 2, first.n_rows), kernel_options(settings)
    _kernels.flatten_pairs(first, second, pairs, terms, draws, RULES._asdict(), options)
    return terms


def fits_the_kernels(bound: int) -> bool:
    """Tell whether the compiled search holds the neighbours of the largest boxes."""
    return COARSER * bound <= _kernels.MAX_VECTOR_K


def kernel_options(settings: Flattening) -> dict[str, float]:
    """Return the settings for a pair, as the compiled loops take them."""
    return {
        "least_thinness": -log(settings.alpha) / 2,
        "margin": settings.margin,
        "over_cells": settings.over_cells,
        "k": settings.bound(2) - 1,
        "line_k": settings.line_k,
    }
