"""The default estimate of the information between two blocks, given a third."""

from ..._columns.prepared import Columns, distinct_columns
from ..._columns.splits import fitting_order
from ..._threads import fitting
from ..blocks.joint import joint_estimate
from ..blocks.neighbours import NeighbourEstimator
from ..estimate import Estimate
from .condition import Condition
from .routes import ConditionalSample, first_estimate


def conditional_estimate(
    x: Columns, y: Columns, z: Columns, estimator: NeighbourEstimator
) -> Estimate:
    """Estimate I(x; y given z) on columns without gaps. The pointwise values are shuffled."""
    if not (len(x) and len(y) and len(z)):
        return joint_estimate(x, y, estimator)
    order = fitting_order(Columns.join([x, y, z]), estimator.method.seed)
    x, y, z = (each[distinct_columns(each)].take_rows(order) for each in (x, y, z))
    wider, narrower = sorted([x, y], key=len, reverse=True)
    with fitting(estimator.method.n_threads):
        condition = Condition(narrower, z, estimator)
        return first_estimate(ConditionalSample(condition.side(wider), condition))
