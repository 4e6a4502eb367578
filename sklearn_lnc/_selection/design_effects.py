"""How much related rows inflate the evidence for each candidate."""

import numpy as np

from .._estimates.garrote import discount
from .._estimates.related.thinning import CHANCE_ERRORS
from .._regression.model import Aspect
from .._regression.residualizer import group_means
from .._regression.screen import Screening
from .._regression.stepwise import Stepwise
from .._typing import Floats, Ints


def design_effects(search: Stepwise) -> Floats:
    """Return, for each candidate, the variance of its score test over that on independent rows.

    This is Kish's (1965) design effect. It is measured on the null's draws of the model's residual,
    which keep each unit together. The result has shape (n_candidates,), and is at least 1.
    """
    model, candidates = search.model, search.candidates
    permutations, residual = model.target.permutations, model.residuals[Aspect.MEAN].white
    if permutations is None or not len(residual):
        return search.known_effects
    draws = _draws(residual[0], permutations, model.target.groups)
    draws -= draws.mean(axis=1, keepdims=True)
    variances = np.mean(candidates.dot(model.fit.weighted(draws)) ** 2, axis=1)
    independent = search.norms / search.n_rows
    ratios = candidates.by_degree(variances)[0] / (candidates.by_degree(independent)[0] + 1e-300)
    # A candidate that is not clustered should keep its evidence, whatever the draws were.
    sampling_error = np.sqrt(2 / len(permutations))
    return search.known_effects * np.maximum(ratios - 3 * sampling_error, 1)


def _draws(residual: Floats, permutations: Ints, groups: Ints | None) -> Floats:
    """Return residuals as the null would give them, with shape (n_draws, n_rows).

    Only groups of about one size change places. If size goes with the target, as a patient's visits
    do with survival, that hardly changes the groups' means. So those get random signs instead.
    """
    if groups is None:
        return residual[permutations]
    means = group_means(residual[None], groups)[0]
    signs = np.random.default_rng(0).choice([-1, 1], (len(permutations), groups.max() + 1))
    return (residual - means)[permutations] + signs[:, groups] * means


def allowing_for(screening: Screening, effects: Floats, n_rows: int) -> Screening:
    """Discount gains by what related rows explain, and divide the evidence by the design effect."""
    chance_level = CHANCE_ERRORS**2 * (effects - 1) / (2 * n_rows)
    return screening._replace(
        gains=discount(screening.gains, chance_level),
        log_p=screening.log_p / effects,
        product_scores=screening.product_scores / effects,
    )
