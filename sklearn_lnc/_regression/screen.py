"""One pass over all candidates: a quick score test of each against a model's residual."""

from itertools import combinations
from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from .._typing import Floats, Ints
from .basis import N_DEGREES
from .candidates import Candidates
from .evidence import SLACK, Residual, bennett_factor, quick_log_tail
from .model import Aspect, Model
from .recipes import Products, Terms

# Bonferroni's shares of the significance level. Most go to the plainest kinds of step.
SHARES = {"product": 0.04, "curve": 0.02, "neighbours": 0.02}
_MEAN_AND_SPREAD, _CLASSES_AND_TREND = (1, 0.1), (0.5, 0.5)
_BY_DEGREE = np.array([0.5, 0.1, 0.1])
FEW_TARGETS = 2  # with more, products with the picks cost much and gain nothing
_PARTNERS = 8  # the first picks, whose products with all candidates are screened at every step
_ROUNDING = 1e-6  # of a squared length; single precision leaves so much of a spanned function


class Proposal(NamedTuple):
    """Terms that a screen or a scan has found, and that a careful test has yet to judge."""

    owners: tuple[int, ...]  # all the candidates that the terms depend on
    terms: Terms
    log_bonferroni: float  # the log of the Bonferroni factor for all that was tried
    aspect: Aspect = Aspect.MEAN


class Screening(NamedTuple):
    """Each array has shape (n_candidates,), unless stated."""

    gains: Floats  # in nats, of its best test
    log_p: Floats  # of its best test, allowing for the others
    log_p_by_test: Floats  # shape (n_aspects, N_DEGREES, n_candidates); each up to that degree
    product_scores: Floats  # the squared z of its best product with a partner
    partners: Ints  # that partner


def product_gains(screening: Screening, n_rows: int) -> Floats:
    """Return what each candidate's best product adds in nats, beyond the best of a few in noise."""
    return np.maximum(screening.product_scores - 2 * SLACK, 0) / (2 * n_rows)


class Pass(NamedTuple):
    """A screening of all candidates, with what it takes to turn it into true p-values later."""

    screening: Screening
    candidates: Candidates
    residuals: list[Residual]
    roots: Floats | None  # of the rows' weights
    squares: Floats  # of each test's score, with shape (n_aspects, N_DEGREES, n_candidates)
    log_bonferronis: Floats  # of each test, with shape (n_aspects, N_DEGREES)

    def pvalues(self, design_effects: Floats) -> Floats:
        """Return the p-value of each candidate's best test, allowing for its other tests.

        Unlike the bounds of a screening, these allow for weights, and for a few rows that carry
        the evidence.
        """
        candidates, found = self.candidates, []
        n_functions = candidates.by_degree(candidates.variances).cumsum(axis=0)
        weights = np.ones(candidates.n_rows) if self.roots is None else self.roots**2
        for residual, squares, log_bonferronis in zip(
            self.residuals, self.squares, self.log_bonferronis
        ):
            by_row = (np.sum(residual.white**2, axis=0) * weights).astype(np.float32)
            expected = n_functions * residual.degrees_of_freedom
            ratios = candidates.by_degree(candidates.squares(by_row)).cumsum(axis=0)
            ratios /= expected + 1e-300
            inflation = bennett_factor(ratios) if self.roots is None else np.maximum(ratios, 1)
            statistics = residual.statistic(squares, n_functions) / inflation / design_effects
            tails = np.where(expected > 0, chdtrc(np.maximum(expected, 1e-9), statistics), 1)
            found.append(tails * np.exp(log_bonferronis)[:, None])
        n_products = _PARTNERS / SHARES["product"]
        of_products = n_products * np.exp(-self.screening.product_scores / design_effects / 2)
        return np.minimum(np.concatenate(found).min(axis=0), of_products).clip(0, 1)


class Partner(NamedTuple):
    """A pick's linear function, or the product of two, that candidates are multiplied by."""

    owners: tuple[int, ...]
    functions: tuple[int, ...]


class Screen:
    """The model may grow between passes, but not lose terms."""

    def __init__(self, candidates: Candidates, model: Model, norms: Floats) -> None:
        """``norms`` has the weighted squared length of each basis function."""
        self._candidates, self._model, self._norms = candidates, model, norms
        self._norms_left = norms  # after projecting out the design
        self._n_projected = 0  # directions of the design
        self._partners: list[Partner] = []
        self._partner_values: Floats = np.zeros((0, candidates.n_rows))
        by_aspect = _MEAN_AND_SPREAD if model.target.trend is None else _CLASSES_AND_TREND
        self._log_bonferronis = -np.log(np.outer(by_aspect, _BY_DEGREE))

    def set_partners(self, picks: list[int]) -> None:
        """Take the linear functions of the first picks, and the products of half as many."""
        is_complete = len(picks) > _PARTNERS and len(self._partners) > 0
        if is_complete or len(self._model.fit.residual) > FEW_TARGETS:
            return
        candidates = self._candidates
        firsts = [int(f) for j in picks[:_PARTNERS] for f in candidates.functions_of([j])[:1]]
        groups = [*combinations(firsts, 1), *combinations(firsts[: _PARTNERS // 2], 2)]
        self._partners = [Partner(tuple(candidates.owners[list(g)].tolist()), g) for g in groups]
        values = dict(zip(firsts, candidates.take(np.array(firsts, dtype=int))))
        products = [np.prod([values[f] for f in group], axis=0) for group in groups]
        self._partner_values = np.reshape(products, (len(groups), candidates.n_rows))

    def of_all(self) -> Screening:
        return self.new_pass().screening

    def new_pass(self) -> Pass:
        fit, candidates = self._model.fit, self._candidates
        new_directions, self._n_projected = fit.directions[self._n_projected :], fit.size
        found = candidates.dot(fit.weighted(np.concatenate([new_directions, self._probes()])))
        spanned, with_probes = found[:, : len(new_directions)], found[:, len(new_directions) :]
        self._norms_left = self._norms_left - np.einsum("ij,ij->i", spanned, spanned)
        owners, size = candidates.owners, len(candidates)
        screening, squares = self._screening(
            slice(None), with_probes, self._norms_left, owners, size
        )
        return Pass(
            screening, candidates, self._model.residuals, fit.roots, squares, self._log_bonferronis
        )

    def of_one(self, j: int) -> Screening:
        fit, functions = self._model.fit, self._candidates.functions_of([j])
        terms = fit.weighted(self._candidates.take(functions))
        norms_left = self._norms[functions] - np.sum((terms @ fit.directions.T) ** 2, axis=1)
        with_probes = terms @ self._probes().T
        return self._screening(functions, with_probes, norms_left, 0 * functions, 1)[0]

    def novelties(self) -> Floats:
        """Return the share of each candidate that the design left at the last pass.

        Of a number, that is the least over its linear function and all its functions.
        """
        left = self._candidates.by_degree(self._norms_left).cumsum(axis=0)
        whole = self._candidates.by_degree(self._norms).cumsum(axis=0)
        return np.clip(left / (whole + 1e-300), 0, 1).min(axis=0)

    def proposal(self, j: int, aspect: int, degree: int, n_tried: int) -> Proposal:
        log_bonferroni = self._log_bonferronis[aspect, degree] + log(n_tried)
        return Proposal((j,), self._candidates.terms([j], degree), log_bonferroni, Aspect(aspect))

    def proposals(self, j: int, log_p_by_test: Floats, n_tried: int) -> list[Proposal]:
        """Return a candidate's best test, and that of any other aspect if it may be significant."""
        least = log_p_by_test.min(axis=1)
        return [
            self.proposal(j, aspect, int(by_degree.argmin()), n_tried)
            for aspect, by_degree in enumerate(log_p_by_test)
            if aspect == least.argmin() or least[aspect] < -log(n_tried)
        ]

    def product_proposals(self, j: int, partner: int, score: float, n_tried: int) -> list[Proposal]:
        """Return the product of a candidate with a partner, if it may be significant."""
        log_bonferroni = log(n_tried * max(len(self._partners), 1) / SHARES["product"])
        if score <= log_bonferroni:
            return []
        owners, functions = self._partners[partner]
        factors = np.array([[*functions, own] for own in self._candidates.functions_of([j], 0)])
        return [Proposal((*owners, j), Products.fit(self._candidates, factors), log_bonferroni)]

    def _probes(self) -> Floats:
        """Return each aspect of the residual, and then its products with the partners."""
        residuals = [each.white for each in self._model.residuals]
        products = self._partner_values[:, None] * residuals[Aspect.MEAN]
        products = products.reshape(-1, self._candidates.n_rows)
        products /= np.sqrt(np.einsum("ij,ij->i", products, products) + 1e-300)[:, None]
        return np.concatenate([*residuals, products])

    def _screening(
        self, functions: Ints | slice, with_probes: Floats, left: Floats, owners: Ints, size: int
    ) -> tuple[Screening, Floats]:
        """Turn inner products, of shape (n_functions, n_probes), into tests of ``size`` candidates.

        ``left`` has the squared length that the design leaves of each function. The second result
        is the ``squares`` of a ``Pass``.
        """
        degrees = self._candidates.degrees[functions]
        variances, norms = self._candidates.variances[functions], self._norms[functions]

        def up_to_each_degree(values: Floats) -> Floats:
            sums = np.bincount(degrees * size + owners, values, N_DEGREES * size)
            return sums.reshape(N_DEGREES, size).cumsum(axis=0)

        weights = variances / np.maximum(left, _ROUNDING * norms + 1e-300)
        n_functions = up_to_each_degree(variances)
        gains, log_p, all_squares, start = [], [], [], 0
        for residual in self._model.residuals:
            own = with_probes[:, start : start + len(residual.white)]
            start += len(residual.white)
            squares = up_to_each_degree(np.einsum("ij,ij->i", own, own) * weights)
            all_squares.append(squares)
            statistics = residual.statistic(squares, n_functions)
            degrees_of_freedom = n_functions * residual.degrees_of_freedom
            gains.append((statistics - degrees_of_freedom) / (2 * residual.n_free))
            log_p.append(quick_log_tail(statistics, degrees_of_freedom))
        by_test = np.array(log_p) + self._log_bonferronis[: len(log_p), :, None]
        best = by_test.reshape(-1, size).argmin(axis=0), np.arange(size)

        scores: Floats = np.zeros((max(len(self._partners), 1), size))
        if start < with_probes.shape[1]:
            linear, mean = np.flatnonzero(degrees == 0), self._model.residuals[Aspect.MEAN]
            shape = len(linear), len(scores), len(mean.white)
            squares = (with_probes[linear, start:] ** 2).reshape(shape).sum(axis=2)
            squares *= (variances * self._candidates.n_rows / (norms + 1e-300))[linear, None]
            scores[:] = [np.bincount(owners[linear], each, size) for each in squares.T]
            scores = -2 * quick_log_tail(scores, n_functions[0] * mean.degrees_of_freedom)
        best_gains = np.maximum(np.concatenate(gains)[best], 0)
        best_log_p = by_test.reshape(-1, size)[best]
        found = Screening(
            best_gains, best_log_p, by_test, scores.max(axis=0), scores.argmax(axis=0)
        )
        return found, np.array(all_squares)
