"""A lower bound on I(x; y given Z) that needs no neighbours in Z: the pair of the two residuals.

If the residual r of x is independent of Z, then I(x; y given Z) = I(r; y, Z) >= I(r; s), where s is
the residual of y. The bound is tight if Z only shifts and scales the two. It is a pair estimate, so
it is as sharp as a score without Z, and equals that score if Z is noise.
"""

import numpy as np

from ..._columns.prepared import Columns
from ..._correction.screen import exceeds_chance
from ..._formulas.chance import chance_score
from ..._regression.basis import expand, leading, standardised
from ..._regression.design import ROWS_TO_A_TERM
from ..._regression.predictors import nearest_rows
from ..._regression.residualizer import Residualizer
from ..pairs.scores import against_one
from .condition import Condition, Side, scaled_residual

_MOST_LEAK = 0.2  # nats that the residuals of nearby rows share, at which the bound counts as 0


def of_residual_pair(
    x: Side, condition: Condition, support: list[int], predictions: Columns
) -> float:
    """``support`` lists the columns of Z that any model uses, and ``predictions`` holds theirs."""
    assert condition.predictors is not None
    of_x, of_y = _residuals_of_both(x, condition.y, condition.z)
    method = condition.estimator.pair_method
    value = against_one(of_x, of_y, method)[0]
    if not (exceeds_chance(value, of_x.n_rows) and len(predictions)):
        return value

    # If both residuals still depend on Z, one also tells of the other on a row with a similar Z.
    near_in_z = condition.predictors.neighbours(support)
    n_rows = len(near_in_z)
    near_in_predictions = nearest_rows(standardised(predictions.values[:, :n_rows]), 1)[:, 0]
    own = of_x.take_rows(np.arange(n_rows))
    leak = max(
        against_one(own, of_y.take_rows(rows), method)[0]
        for rows in (near_in_z, near_in_predictions)
    )
    # A neighbour is never at the same Z, so the leak understates the harm, and to subtract it would
    # not be enough.
    return value * np.interp(leak - chance_score(n_rows), (0, _MOST_LEAK), (1, 0))


def _residuals_of_both(x: Side, y: Side, z: Columns) -> list[Columns]:
    """Return the errors over their predicted scale. What Z does not predict stays as it is."""
    models = [*x.models, *y.models]
    errors = [model.residual for model in models]
    if z.n_numeric and all(model.is_informative for model in models):
        # Two models err in different ways, which would blur a thin pair. One fit errs alike.
        means = np.concatenate([model.mean for model in models])
        lines = leading(expand(z[~z.discrete], 1).terms, z.n_rows // ROWS_TO_A_TERM)
        one_cell = np.zeros(z.n_rows, dtype=np.intp)
        fit = Residualizer(one_cell, standardised(np.concatenate([means, lines])))
        errors = [fit.left_of(model.target.terms) for model in models]

    found = [x.columns, y.columns]
    for place, (model, error) in enumerate(zip(models, errors)):
        if model.is_informative and found[place].n_numeric:
            found[place] = scaled_residual(found[place], model, error)
    return found
