"""A soft step across a weighted sum of variables, as one unit of a neural network has.

Splines of the sum would blur a sharp step, and a stump cannot turn it.
"""

import numpy as np
from scipy import optimize

from .._typing import Floats
from .basis import leading, standardised
from .ridge import Ridge
from .stump import best_stump

# For each standard deviation. A smooth step has a gradient, so its direction can be optimised.
_FIRST_SLOPE = 3.0
_MOST_EVALUATIONS = 20


def soft_step(fit: Ridge, variables: Floats, start: Floats) -> Floats:
    """Return the step that adds most to a fit, and then its derivatives by each weight.

    ``variables`` has shape (n_variables, n_rows), and ``start`` has a first weight for each. There
    are no terms unless the sum with those weights shows a step.
    """
    start = start / (np.std(start @ variables) or 1)
    threshold, score = best_stump(fit, start @ variables)
    if score < 2 * np.log(fit.n_rows):  # what the best threshold in pure noise reaches
        return variables[:0]
    inputs = np.concatenate([variables, np.ones((1, fit.n_rows))])
    weights = _best_weights(fit, inputs, _FIRST_SLOPE * np.append(start, -threshold))
    return standardised(_step_and_derivatives(weights, inputs))


def _step_and_derivatives(weights: Floats, inputs: Floats) -> Floats:
    step = np.tanh(weights @ inputs)
    return np.vstack([step, (1 - step**2) * inputs])


def _best_weights(fit: Ridge, inputs: Floats, weights: Floats) -> Floats:
    """Fit the step's height and weights to the residual, by Levenberg and Marquardt's method."""
    target = leading(standardised(fit.residual), 1)[0]

    def unit_step(weights: Floats) -> Floats:
        return fit.left_of(fit.weighted(np.tanh(weights @ inputs)))

    def errors(parameters: Floats) -> Floats:
        height, weights = parameters[0], parameters[1:]
        return height * unit_step(weights) - target

    def jacobian(parameters: Floats) -> Floats:
        height, weights = parameters[0], parameters[1:]
        terms = fit.left_of(fit.weighted(_step_and_derivatives(weights, inputs)))
        terms[1:] *= height
        return terms.T

    first = unit_step(weights)
    parameters = np.append(first @ target / (first @ first + 1e-9), weights)
    found = optimize.least_squares(
        errors,
        parameters,
        jacobian,
        method="lm",
        ftol=0.5 / fit.n_rows,  # a gain of half a unit of chi-squared no longer matters
        max_nfev=_MOST_EVALUATIONS,
    )
    return found.x[1:]
