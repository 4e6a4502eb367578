"""Columns that all but fix the target by themselves, as one that leaks it does."""

import numpy as np

from .._columns.prepared import Columns, number_cells
from .._estimates.pairs.scores import against_one
from .._estimates.scales import entropy_of, own_information
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._typing import Floats, Mask
from .targets import Sample

_NEARLY_ALL = 0.9  # of the target's entropy; two even classes are then 99% right
_THIN = 2.3  # nats, for a numeric target: a tenth of its spread is left, as at r = 0.995


def columns_that_fix_the_target(sample: Sample) -> Mask:
    """Tell for each column whether its values, or the places of its gaps, all but fix y."""
    problem = sample.reading.problem
    y = problem.target
    if sample.target.survival is not None:
        return sample.scores >= _THIN
    entropy = entropy_of(number_cells(y.levels), problem.sampling.weights)
    needed = _NEARLY_ALL * entropy
    if y.n_numeric:
        needed = min(needed, _THIN * len(y))
    if len(y) == y.n_numeric == 1 and needed < _THIN and problem.sampling.weights is None:
        # Beside a point mass, even a copy scores less than the values' entropy.
        needed = min(needed, _NEARLY_ALL * own_information(y, sample.method)[0])
    if not needed:
        return np.zeros(len(sample.scores), dtype=bool)
    found = sample.scores >= needed
    if needed <= np.log(2) and len(y) == 1:  # a flag for the gaps tells no more than that
        found |= _shares_told_by_gaps(sample) >= _NEARLY_ALL
    return found


def _shares_told_by_gaps(sample: Sample) -> Floats:
    found, y = np.zeros(len(sample.scores)), sample.y
    with_gaps = np.flatnonzero(sample.has_gaps)
    for part in cut(len(with_gaps), BATCH_CELLS // y.n_rows):
        which = with_gaps[part]
        flags = np.isnan(sample.features[which].numbers()) * 1.0
        columns = Columns.sort(flags, np.ones(len(which), dtype=bool), np.zeros(len(which)))
        found[which] = against_one(columns, y, sample.method) / entropy_of(y.levels[0])
    return found
