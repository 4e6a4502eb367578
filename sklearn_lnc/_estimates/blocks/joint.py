"""The default estimate of the information between two blocks without gaps."""

import numpy as np

from ..._columns.prepared import Columns
from ..._columns.splits import fitting_order
from ..._threads import fitting
from ..._typing import Ints
from ..estimate import Estimate
from ..pairs.scores import Method, against_one
from .neighbours import NeighbourEstimator
from .routes import best_estimate
from .sample import JointSample
from .summaries import PairPart, Summary


def fit_joint(x: Columns, y: Columns, estimator: NeighbourEstimator) -> tuple[Estimate, Summary]:
    """Return the estimate, and what scores new rows of the columns of x and then y."""
    sample, order = joint_sample_of(x, y, estimator)
    with fitting(estimator.method.n_threads):
        found = best_estimate(sample)
    return found.on_rows(np.argsort(order))._replace(parts=()), Summary(order, found.parts)


def as_scored(found: Estimate, pair: Columns, method: Method) -> tuple[Estimate, Summary]:
    """Shift the neighbour terms of a pair's fitted rows to the value that the scorers give."""
    offset = against_one(pair[0], pair[1], method)[0] - found.value
    found = found._replace(pointwise=found.pointwise + offset)
    return found, Summary(np.arange(pair.n_rows), (PairPart(np.arange(2), method.k),))


def joint_estimate(x: Columns, y: Columns, estimator: NeighbourEstimator) -> Estimate:
    """Return the estimate alone. A block of no columns tells nothing."""
    if not (len(x) and len(y)):
        return Estimate.constant(0, x.n_rows)
    return fit_joint(x, y, estimator)[0]


def joint_sample_of(
    x: Columns, y: Columns, estimator: NeighbourEstimator
) -> tuple[JointSample, Ints]:
    table = Columns.join([x, y])
    order = fitting_order(table, estimator.method.seed)
    of_x, of_y = np.split(np.arange(len(table)), [len(x)])
    return JointSample(table.take_rows(order), of_x, of_y, estimator), order
