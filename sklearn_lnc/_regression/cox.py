"""Proportional hazards (Cox, 1972), as a fit that grows like the least squares."""

import numpy as np

from .._typing import Floats, Ints, Mask
from .ridge import Ridge

_MOST_STEPS, _SETTLED = 25, 1e-3  # Newton steps, and the gain in log-likelihood that ends them
_PRIOR_EVENTS = 0.5  # a weak ridge, so that a term that orders all events has a finite fit


class Cox(Ridge):
    """The residual is the martingale residual, so its products with a term are a score test.

    ``times`` are levels. Ties follow Breslow (1974).
    """

    def __init__(self, events: Mask, times: Ints, weights: Floats | None = None) -> None:
        self._times, self._events = times, events
        self._weights = np.ones(len(times)) if weights is None else weights / weights.mean()
        self._deaths = np.bincount(times, events * self._weights)
        self.log_hazard = np.zeros(len(times))
        self.log_likelihood, expected = self._likelihood(self.log_hazard)
        self._null = self.log_likelihood
        super().__init__((events - expected)[None], weights)

    @property
    def information(self) -> float:
        """The likelihood ratio for each event (O'Quigley, Xu and Stare, 2005), less chance's."""
        gain = self.log_likelihood - self._null - (self.size - 1) / 2
        return max(gain, 0) / max(self._deaths.sum(), 1)

    def add(self, terms: Floats, penalties: Floats | None = None) -> None:
        super().add(terms, penalties)
        if self.size > 1:
            self._refit(self.unweighted(self.directions[1:]) * np.sqrt(self.n_rows))

    def _refit(self, design: Floats) -> None:
        slopes = design @ (self.log_hazard * self._weights) / self.n_rows
        best, expected = self._likelihood(slopes @ design)
        best -= _PRIOR_EVENTS * slopes @ slopes / 2
        for _ in range(_MOST_STEPS):
            # Poisson's curvature is at least Cox's, so the steps seldom overshoot.
            rates = expected * self._weights
            centred = design - (design @ rates / max(rates.sum(), 1e-300))[:, None]
            curvature = (centred * rates) @ centred.T + _PRIOR_EVENTS * np.eye(len(design))
            score = design @ (self._events * self._weights - rates) - _PRIOR_EVENTS * slopes
            step, before = np.linalg.solve(curvature, score), best
            for length in (1, 1 / 4, 1 / 16):
                trial = slopes + length * step
                value, fitted = self._likelihood(trial @ design)
                if (value := value - _PRIOR_EVENTS * trial @ trial / 2) > before:
                    best, slopes, expected = value, trial, fitted
                    break
            if best - before < _SETTLED:
                break
        self.log_hazard = slopes @ design
        self.log_likelihood = self._likelihood(self.log_hazard)[0]
        self.residual = self.left_of(self.weighted((self._events - expected)[None]))

    def _likelihood(self, log_hazard: Floats) -> tuple[float, Floats]:
        """Return the partial log-likelihood, and each row's expected number of events."""
        log_hazard = np.maximum(log_hazard - log_hazard.max(), -600)
        hazard = np.exp(log_hazard)
        at_risk = np.cumsum(np.bincount(self._times, hazard * self._weights)[::-1])[::-1]
        value = log_hazard @ (self._events * self._weights) - self._deaths @ np.log(at_risk)
        return float(value), hazard * np.cumsum(self._deaths / at_risk)[self._times]
