"""Picks that are not significant, ranked by their Bayes factor in a ridge regression.

On few rows the first picks overfit, so that a noisy twin of a good one looks useless. A penalty
leaves part of each pick's signal for its like to claim.
"""

import numpy as np

from .._regression.ridge import Ridge
from .._regression.stepwise import Step, Stepwise
from .._typing import Floats
from .design_effects import design_effects

_LEAST_PENALTY = 0.02  # times the rows, on a narrow table; on a wide one it nears the rows
_MOST_PRIOR = 3  # log-odds in favour of a feature that is significant alone
# A squared correlation that only rounding leaves. Columns that are merely close, as in a spectrum,
# can still differ in a useful way.
_COPY = 0.9999
CURVE_PENALTY = 5  # the prior variance of a linear function's coefficient, over that of a curve's


class Shrinkage:
    """A rule of the forward loop. Its picks are not tested, and are never dropped."""

    def __init__(self, search: Stepwise, log_p_alone: Floats) -> None:
        self._search, self.picks, self.take = search, search.picks, search.append
        candidates, target, width = search.candidates, search.model.target, len(search.candidates)
        null = target.new_fit()
        self._fit = Ridge(null.unweighted(null.residual), target.weights)
        penalty = search.n_rows * (_LEAST_PENALTY + (width / (width + search.n_rows)) ** 2)
        self._penalties = penalty * np.where(candidates.degrees, CURVE_PENALTY, 1)
        self._penalties = self._penalties.astype(np.float32)
        self._effects = design_effects(search)[candidates.owners]
        self._log_prior = np.clip(-log_p_alone - np.log(width), 0, _MOST_PRIOR)
        self._norms_left = search.norms.astype(np.float32)
        self._n_picks_fitted = self._n_projected = 0
        self._linear_variances = candidates.by_degree(candidates.variances)[0]
        self._is_a_copy = np.zeros(width, dtype=bool)

    def propose(self, most_new: int) -> Step | None:
        if not self._search.is_open.any():
            return None
        by_degree = self._search.candidates.by_degree(self._log_bayes_factors())
        linear, quadratic, cubic = by_degree.astype(np.float32)
        # A curve counts only as far as it helps: the Bayes factors of the degrees are averaged.
        curves = np.logaddexp(0, quadratic + np.logaddexp(0, cubic) - np.log(2))
        # A copy would only halve the penalty on its pick, so it comes after all others.
        is_new = self._search.is_open & ~self._is_a_copy
        is_eligible = is_new if is_new.any() else self._search.is_open
        log_odds = np.where(is_eligible, self._log_prior + linear + curves, -np.inf)
        return self._search.plain_step(int(log_odds.argmax()))

    def drop_useless(self) -> bool:
        return False

    def _mark_copies(self, linear: Floats, shared: Floats) -> None:
        """``shared`` has the inner products of all functions with some picks' linear ones."""
        candidates = self._search.candidates
        for own, products in zip(linear, shared.T):
            squares = products**2 / (own @ own * candidates.n_rows + 1e-30)
            self._is_a_copy |= candidates.by_degree(squares)[0] > _COPY * self._linear_variances

    def _log_bayes_factors(self) -> Floats:
        """Bring the fit up to the picks so far, and weigh each basis function beside them."""
        fit, candidates = self._fit, self._search.candidates
        new_picks = self.picks[self._n_picks_fitted :]
        functions = candidates.functions_of(new_picks)
        singles = [own[0] for j in new_picks if len(own := candidates.functions_of([j], 0)) == 1]
        linear = candidates.take(np.array(singles, dtype=int))
        if len(functions):
            fit.add(candidates.take(functions), self._penalties[functions])
        new_directions = fit.directions[self._n_projected :]
        self._n_picks_fitted, self._n_projected = len(self.picks), fit.size

        probes = fit.weighted(np.concatenate([new_directions, fit.residual]))
        found = candidates.dot(np.concatenate([linear, probes]))
        with_picks, with_probes = found[:, : len(linear)], found[:, len(linear) :]
        n_new = len(new_directions)
        spanned, with_residual = with_probes[:, :n_new], with_probes[:, n_new:]
        self._mark_copies(linear, with_picks)
        self._norms_left -= np.einsum("ij,ij->i", spanned, spanned)
        # Related rows count for fewer, by the design effect.
        with_residual = with_residual / self._effects[:, None]
        return fit.evidence(
            with_residual, self._norms_left.clip(0) / self._effects, self._penalties
        )
