"""A least-squares model of a target that knows which candidates each of its terms came from."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._columns.memory import changes, lag_one
from .._columns.prepared import Columns
from .._parallel import stop_if_interrupted
from .._typing import Floats, Ints, Mask
from .basis import MAX_LABELS, expand, leading, orthonormal
from .cox import Cox
from .evidence import Evidence, NullDraws, Residual
from .ridge import SPANNED, Ridge

SPREAD_VIEW = 1  # of ``Model.views``
_ROWS_TO_A_TERM = 2  # with fewer, the chi-squared law no longer holds


class Target(NamedTuple):
    """What is modelled, on the fitted rows, and how those rows were sampled."""

    terms: Floats
    is_label: bool = False
    trend: Floats | None = None  # the line of classes that are numbers, and so may have an order
    survival: tuple[Mask, Ints] | None = None  # the events, and the levels of the times
    weights: Floats | None = None
    orders: Ints | None = None  # draws of a null, if the rows are not independent
    is_series: bool = False

    @classmethod
    def of(cls, columns: Columns) -> "Target":
        n = columns.n_fitted
        lines = expand(columns, 1).terms[:, :n]
        terms = leading(lines, n, MAX_LABELS) if len(lines) else np.zeros((1, n))
        return cls(terms, not columns.n_numeric)

    @property
    def has_spread(self) -> bool:
        return len(self.terms) == 1 and not self.is_label and self.survival is None

    def new_fit(self) -> Ridge:
        if self.survival is None:
            return Ridge(self.terms, self.weights)
        return Cox(*self.survival, self.weights)


class Part(NamedTuple):
    owners: tuple[int, ...]  # all the candidates that the terms depend on
    terms: Floats


class Model:
    def __init__(self, target: Target, parts: list[Part] | None = None) -> None:
        self.target, self.fit, self.parts = target, target.new_fit(), parts or []
        self._nulls: dict[int, NullDraws] = {}
        if self.parts:
            self.fit.add(self.terms())

    def terms(self) -> Floats:
        return np.concatenate([part.terms for part in self.parts])

    def has_room(self, n_terms: int) -> bool:
        return (self.fit.size + n_terms) * _ROWS_TO_A_TERM <= self.fit.n

    def add(self, owners: tuple[int, ...], terms: Floats) -> None:
        """Add as many of the terms as there is room for."""
        terms = terms[: max(self.fit.n // _ROWS_TO_A_TERM - self.fit.size, 0)]
        if len(terms):
            self.parts.append(Part(owners, terms))
            self.fit.add(terms)
            self._nulls = {}
            vars(self).pop("views", None)
            vars(self).pop("_prewhitened", None)

    @property
    def variance(self) -> float:
        return float(np.vdot(self.fit.residual, self.fit.residual)) / self.fit.residual.size

    @cached_property
    def views(self) -> list[Residual]:
        """The residual; then its size (Glejser, 1969), or the trend over ordered classes."""
        fit, target = self.fit, self.target
        views, second = [Residual(fit.residual, fit.size, target.is_label)], target.trend
        if target.has_spread and views[0].freedom:
            second = np.sqrt(np.abs(fit.unweighted(views[0].white)) * np.sqrt(fit.n))
        if second is not None:
            views.append(Residual(fit.left_of(fit.weighted(second)), fit.size))
        return views

    def test(
        self, terms: Floats, view: int = 0, beyond: Floats | None = None, is_robust: bool = False
    ) -> Evidence:
        """Test what some terms add to the design, and to any terms in ``beyond``."""
        stop_if_interrupted()
        target = self.target
        is_robust = is_robust or target.weights is not None or target.survival is not None
        null = self._null_of(view)
        if not target.is_series:
            return _test(self.fit, self.views[view], terms, beyond, is_robust, null)
        fit, views, memory = self._prewhitened
        news = changes(self.fit.weighted(terms), memory)
        known = None if beyond is None else changes(self.fit.weighted(beyond), memory)
        null_of_changes = null and null._replace(shares_left=np.ones(len(null.shares_left)))
        log_p = _test(fit, views[view], news, known, True, null_of_changes).log_p
        return Evidence(_test(self.fit, self.views[view], terms, beyond, False, null).gain, log_p)

    def _null_of(self, view: int) -> NullDraws | None:
        permutations, residual = self.target.orders, self.views[view].white
        if permutations is None or view in self._nulls:
            return self._nulls.get(view)
        shares_left = np.ones(len(permutations))
        for i, rows in enumerate(permutations if len(residual) else ()):
            shuffled = residual[:, rows]
            spanned = np.sum((shuffled @ self.fit.directions.T) ** 2)
            shares_left[i] = (np.sum(shuffled**2) - spanned) / np.sum(residual**2)
        self._nulls[view] = NullDraws(permutations, np.maximum(shares_left, SPANNED))
        return self._nulls[view]

    @cached_property
    def _prewhitened(self) -> tuple[Ridge, list[Residual], float]:
        """The same fit on what is new in each row of a series (Cochrane and Orcutt, 1949)."""
        memory, scale = max(lag_one(self.fit.residual), 0), np.sqrt(self.fit.n)
        fit = Ridge(self.fit.residual)
        fit.add(changes(self.fit.directions, memory) * scale)
        news = (fit.left_of(changes(view.white, memory) * scale) for view in self.views)
        return fit, [Residual(each, fit.size, self.target.is_label) for each in news], memory

    def losses(self, owners: list[int]) -> Floats:
        """Return about how many standard errors of fit would go with each owner's terms."""
        coordinates = self.fit.weighted(self.terms()) @ self.fit.directions.T
        gram = coordinates @ coordinates.T + SPANNED * self.fit.n * np.eye(len(coordinates))
        inverse = np.linalg.inv(gram)
        fitted = self.fit.target @ self.fit.directions.T
        slopes, found = inverse @ coordinates @ fitted.T, []
        sizes = [len(part.terms) for part in self.parts]
        for owner in owners:
            own = np.flatnonzero(np.repeat([owner in part.owners for part in self.parts], sizes))
            squares = np.vdot(slopes[own], np.linalg.solve(inverse[own][:, own], slopes[own]))
            freedom = max(slopes[own].size, 1)
            found.append((squares / (self.variance + 1e-300) - freedom) / np.sqrt(2 * freedom))
        return np.array(found)


def _test(
    fit: Ridge,
    view: Residual,
    terms: Floats,
    beyond: Floats | None,
    is_robust: bool,
    null: NullDraws | None,
) -> Evidence:
    new = fit.new_directions(terms)
    if beyond is not None:
        known = fit.new_directions(beyond)
        new = orthonormal(new - (new @ known.T) @ known, SPANNED)
        left = (view.white - (view.white @ known.T) @ known) * np.sqrt(fit.n)
        view = Residual(left, fit.size + len(known), True)
    return view.test(new, is_robust, null)
