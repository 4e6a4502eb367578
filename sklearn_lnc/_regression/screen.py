"""One pass over all candidates: a quick score test of each against a model's residual."""

from itertools import combinations
from math import log
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .basis import N_ORDERS, products
from .candidates import Candidates
from .evidence import quick_log_tail
from .model import Model

# Bonferroni's shares of the significance level. Most go to the plainest kinds of step.
SHARES = {"product": 0.04, "fold": 0.02, "neighbours": 0.02}
_MEAN_AND_SPREAD, _CLASSES_AND_TREND = (1, 0.1), (0.5, 0.5)
_BY_ORDER = np.array([0.5, 0.1, 0.1])
FEW_DIRECTIONS = 2  # of a residual; with more, products with the picks cost much and gain nothing
_PARTNERS = 8  # the first picks, whose products with all candidates are screened at every step
_ROUNDING = 1e-6  # of a squared length; single precision leaves so much of a spanned function


class Lead(NamedTuple):
    """Terms that a screen or a scan has found, and the log of the number that it tried."""

    owners: tuple[int, ...]  # all the candidates that the terms depend on
    terms: Floats
    cost: float
    view: int = 0  # of the residual, as in ``Model.views``


class Screening(NamedTuple):
    """An entry for each candidate."""

    gains: Floats
    log_p: Floats  # of its best view and order, allowing for the others
    by_kind: Floats  # the same with a row for each kind: a view times N_ORDERS, plus an order
    crossed: Floats  # the squared z of its best product with a partner
    partners: Ints


class Screen:
    """The model may grow between passes, but not lose terms."""

    def __init__(self, candidates: Candidates, model: Model, norms: Floats) -> None:
        self._candidates, self._model, self._norms = candidates, model, norms
        self._left, self._n_screened = norms, 0
        self._partner_owners: list[tuple[int, ...]] = []
        self._partners: Floats = np.zeros((0, candidates.n_rows))
        by_view = _MEAN_AND_SPREAD if model.target.trend is None else _CLASSES_AND_TREND
        self._costs = -np.log(np.outer(by_view, _BY_ORDER)).ravel()

    def set_partners(self, picks: list[int]) -> None:
        """Take the lines of the first picks, and the products of pairs of half as many."""
        if len(self._model.fit.residual) > FEW_DIRECTIONS or (
            len(picks) > _PARTNERS and len(self._partners)
        ):
            return
        firsts = [f for j in picks[:_PARTNERS] for f in self._candidates.functions_of([j])[:1]]
        lines = self._candidates.take(np.array(firsts, dtype=int))
        owners = self._candidates.owners[firsts].tolist()
        pairs = list(combinations(range(min(len(lines), _PARTNERS // 2)), 2))
        self._partners = np.concatenate([lines, *(lines[[a]] * lines[b] for a, b in pairs)])
        self._partner_owners = [(j,) for j in owners] + [(owners[a], owners[b]) for a, b in pairs]

    def of_all(self) -> Screening:
        fit, candidates = self._model.fit, self._candidates
        new, self._n_screened = fit.directions[self._n_screened :], fit.size
        found = candidates.dot(fit.weighted(np.concatenate([new, self._probes()])))
        known, shared = found[:, : len(new)], found[:, len(new) :]
        self._left = self._left - np.einsum("ij,ij->i", known, known)
        return self._screened(slice(None), shared, self._left, candidates.owners, len(candidates))

    def of_one(self, j: int) -> Screening:
        fit, functions = self._model.fit, self._candidates.functions_of([j])
        terms = fit.weighted(self._candidates.take(functions))
        left = self._norms[functions] - np.sum((terms @ fit.directions.T) ** 2, axis=1)
        return self._screened(functions, terms @ self._probes().T, left, 0 * functions, 1)

    def novelties(self) -> Floats:
        """Return the share of each candidate that the design left at the last pass.

        Of a number, that is the least over its line and all its functions.
        """
        by_order = self._candidates.by_order
        left, whole = (by_order(each).cumsum(axis=0) for each in (self._left, self._norms))
        return np.clip(left / (whole + 1e-300), 0, 1).min(axis=0)

    def lead(self, j: int, kind: int, n_tried: int) -> Lead:
        view, order = divmod(int(kind), N_ORDERS)
        return Lead(
            (j,), self._candidates.terms([j], order), self._costs[kind] + log(n_tried), view
        )

    def leads(self, j: int, by_kind: Floats, n_tried: int) -> list[Lead]:
        """Return the best of a candidate, and of any other view that could be significant."""
        kinds = by_kind.reshape(-1, N_ORDERS).argmin(axis=1) + np.arange(0, len(by_kind), N_ORDERS)
        return [
            self.lead(j, k, n_tried)
            for k in kinds
            if k == by_kind.argmin() or by_kind[k] < -log(n_tried)
        ]

    def product_leads(self, j: int, partner: int, score: float, n_tried: int) -> list[Lead]:
        """Return the product of a candidate's lines with a partner, if it could be significant."""
        cost = log(n_tried * max(len(self._partners), 1) / SHARES["product"])
        if score <= cost:
            return []
        lines = self._candidates.terms([j], 0)
        terms = products(self._partners[[partner]], lines, self._candidates.n)
        return [Lead((*self._partner_owners[partner], j), terms, cost)]

    def _probes(self) -> Floats:
        """Return each view of the residual, and then its products with the partners."""
        views, n = self._model.views, self._candidates.n
        crossed = (self._partners[:, None, :n] * views[0].white).reshape(-1, n)
        crossed /= np.sqrt(np.einsum("ij,ij->i", crossed, crossed) + 1e-300)[:, None]
        return np.concatenate([*(view.white for view in views), crossed])

    def _screened(
        self, functions: Ints | slice, shared: Floats, left: Floats, owners: Ints, size: int
    ) -> Screening:
        orders, variances = (
            self._candidates.orders[functions],
            self._candidates.variances[functions],
        )
        norms, cells = self._norms[functions], orders * size + owners

        def summed(each: Floats) -> Floats:
            return np.bincount(cells, each, N_ORDERS * size).reshape(-1, size).cumsum(axis=0)

        weights, sizes = variances / np.maximum(left, _ROUNDING * norms + 1e-300), summed(variances)
        excess, log_p, start = [], [], 0
        for view in self._model.views:
            own, start = shared[:, start : start + len(view.white)], start + len(view.white)
            statistics = view.statistic(summed(np.einsum("ij,ij->i", own, own) * weights), sizes)
            excess.append((statistics - sizes * view.freedom) / (2 * view.n_free))
            log_p.append(quick_log_tail(statistics, sizes * view.freedom))
        costed = np.concatenate(log_p) + self._costs[: len(log_p) * N_ORDERS, None]
        best = costed.argmin(axis=0), np.arange(size)
        crossed: Floats = np.zeros((max(len(self._partners), 1), size))
        if start < shared.shape[1]:
            lines = np.flatnonzero(orders == 0)
            # A constant or an identifier has no lines, so no length can be left to NumPy to infer.
            shape = len(lines), len(crossed), len(self._model.views[0].white)
            squares = (shared[lines, start:] ** 2).reshape(shape).sum(axis=2)
            squares *= (variances[lines] * self._candidates.n / (norms[lines] + 1e-300))[:, None]
            freedom = sizes[0] * self._model.views[0].freedom
            crossed[:] = [np.bincount(owners[lines], each, size) for each in squares.T]
            crossed = -2 * quick_log_tail(crossed, freedom)
        gains = np.maximum(np.concatenate(excess)[best], 0)
        return Screening(gains, costed[best], costed, crossed.max(axis=0), crossed.argmax(axis=0))
