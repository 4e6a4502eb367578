"""Picks that are not significant, ranked by their Bayes factor in a ridge regression.

On few rows the first picks overfit, so that a noisy twin of a good one looks useless. A penalty
leaves part of each pick's signal for its like to claim.
"""

import numpy as np

from .._regression.ridge import Ridge
from .._regression.stepwise import Stepwise
from .._typing import Floats
from .design_effects import design_effects

_LEAST_PENALTY = 0.02  # times the rows, on a narrow table; on a wide one it nears the rows
_MOST_PRIOR = 3  # log-odds in favour of a feature that is significant alone
_CURVE = 5  # the prior variance of a line's coefficient, over that of a curve's


class Shrinkage:
    def __init__(self, search: Stepwise, own_log_p: Floats) -> None:
        self._search, self._n_added, self._n_screened = search, 0, 0
        candidates, n, width = search.candidates, search.n, len(search.candidates)
        null = search.model.target.new_fit()
        self._fit = Ridge(null.unweighted(null.residual), search.model.target.weights)
        penalty = n * (_LEAST_PENALTY + (width / (width + n)) ** 2)
        self._penalties = np.where(candidates.orders, _CURVE * penalty, penalty).astype(np.float32)
        self._effects = design_effects(search)[candidates.owners]
        self._prior = np.clip(-own_log_p - np.log(width), 0, _MOST_PRIOR)
        self._left = search.norms.astype(np.float32)

    def best(self) -> int | None:
        search, fit, candidates = self._search, self._fit, self._search.candidates
        if not search.is_open.any():
            return None
        functions = candidates.functions_of(search.picks[self._n_added :])
        if len(functions):
            fit.add(candidates.take(functions), self._penalties[functions])
        new = fit.directions[self._n_screened :]
        self._n_added, self._n_screened = len(search.picks), fit.size
        found = candidates.dot(fit.weighted(np.concatenate([new, fit.residual])))
        self._left -= np.einsum("ij,ij->i", found[:, : len(new)], found[:, : len(new)])
        # Related rows count for fewer, by the design effect.
        shared = found[:, len(new) :] / self._effects[:, None]
        evidence = fit.evidence(shared, self._left.clip(0) / self._effects, self._penalties)
        line, bend, wiggle = candidates.by_order(evidence).astype(np.float32)
        # A curve counts only as far as it helps: the Bayes factors of the orders are averaged.
        total = self._prior + line + np.logaddexp(0, bend + np.logaddexp(0, wiggle) - np.log(2))
        return int(np.where(search.is_open, total, -np.inf).argmax())
