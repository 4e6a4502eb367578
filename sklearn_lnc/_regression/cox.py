"""Proportional hazards (Cox, 1972), as a fit that grows like the least squares."""

import numpy as np

from .._typing import Floats, Ints, Mask
from .ridge import Ridge

_MOST_STEPS, _SETTLED = 25, 1e-3  # Newton steps, and the gain in log-likelihood that ends them
_PRIOR_EVENTS = 0.5  # a weak ridge, so that a term that orders all events has a finite fit
_LEAST_LOG_HAZARD = -600  # below the highest, so that no sum of hazards underflows to 0
_SINGULAR = 1e-9  # of the largest eigenvalue; a smaller one is rounding error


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
        by_chance = self._design_effect * (self.size - 1) / 2
        gain = self.log_likelihood - self._null - by_chance
        return max(gain, 0) / max(self._deaths.sum(), 1)

    @property
    def _design_effect(self) -> float:
        """By how much unequal weights inflate a likelihood ratio (Kish, 1965)."""
        of_events = self._weights[self._events]
        return float(of_events @ of_events / of_events.sum()) if of_events.any() else 1.0

    def score_statistic(self, new: Floats, known: Floats) -> float:
        """Return Cox's score test of some directions, beside the design and the ``known`` ones.

        Each term is compared with its mean among the rows still at risk. A plain covariance with
        the residual would compare it with its mean over all rows, and so lose power where the
        term also drives censoring. The variance is the larger of the model's, and of Lin and
        Wei's (1989) robust one.
        """
        terms = self.unweighted(np.concatenate([new, known, self.directions[1:]]))
        hazard = np.exp(np.maximum(self.log_hazard - self.log_hazard.max(), _LEAST_LOG_HAZARD))
        at_risk = self._sum_at_risk(hazard)
        means = np.array([self._sum_at_risk(hazard * each) for each in terms]) / at_risk
        baseline = self._deaths / at_risk
        expected = hazard * np.cumsum(baseline)[self._times]
        information = (terms * expected * self._weights) @ terms.T - means * self._deaths @ means.T

        # Take out of each new term what the others explain of it.
        size = len(new)
        slopes = information[:size, size:] @ np.linalg.pinv(information[size:, size:], _SINGULAR)
        contrasts = np.hstack([np.eye(size), -slopes])
        terms, means = contrasts @ terms, contrasts @ means
        variance = self._design_effect * contrasts @ information @ contrasts.T

        expected_means = hazard * np.cumsum(means * baseline, axis=1)[:, self._times]
        of_events = self._events * (terms - means[:, self._times])
        by_row = self._weights * (of_events - terms * expected + expected_means)
        score = by_row.sum(axis=1)
        step = np.linalg.pinv(variance, _SINGULAR) @ score
        statistic, robust_variance = float(step @ score), float(np.sum((step @ by_row) ** 2))
        return statistic / max(robust_variance / statistic, 1) if statistic > 0 else 0.0

    def _sum_at_risk(self, values: Floats) -> Floats:
        """Return the weighted sum over the rows still at risk, at each time."""
        by_time = np.bincount(self._times, values * self._weights)
        return np.cumsum(by_time[::-1], dtype=float)[::-1]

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
        log_hazard = np.maximum(log_hazard - log_hazard.max(), _LEAST_LOG_HAZARD)
        hazard = np.exp(log_hazard)
        at_risk = self._sum_at_risk(hazard)
        value = log_hazard @ (self._events * self._weights) - self._deaths @ np.log(at_risk)
        return float(value), hazard * np.cumsum(self._deaths / at_risk)[self._times]
