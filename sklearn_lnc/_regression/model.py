"""A least-squares model of a target that knows which candidates each of its terms came from."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from .._columns.autocorrelation import best_whitening, prewhitened
from .._columns.prepared import Columns
from .._parallel import stop_if_interrupted
from .._typing import Floats, Ints, Mask
from .basis import MAX_LABELS, expand, leading, orthonormal
from .cox import Cox
from .evidence import Evidence, NullDraws, Residual, log_tail
from .recipes import Terms
from .ridge import SPANNED, Ridge

_ROWS_TO_A_TERM = 2  # with fewer, the chi-squared law no longer holds
_LEAST_SHARE = 1e-6  # of a permuted residual; single precision leaves so much of a spanned one


class Aspect(IntEnum):
    """What a test finds a candidate to change. The first two index ``Model.residuals``."""

    MEAN = 0
    SPREAD = 1  # or, for classes that are numbers, the trend over their order
    NEIGHBOURS = 2  # anything else, which only a neighbour estimate sees


class Target(NamedTuple):
    """What is modelled, and how its rows were sampled."""

    terms: Floats  # shape (n_targets, n_rows)
    is_label: bool = False
    trend: Floats | None = None  # of classes that are numbers, and so may have an order
    survival: tuple[Mask, Ints] | None = None  # the events, and the levels of the times
    weights: Floats | None = None
    permutations: Ints | None = None  # draws of a null, if the rows are not independent
    series: Ints | None = None  # if the rows are a few time series, the one of each row
    groups: Ints | None = None  # if those draws swap whole groups, the one of each row

    @classmethod
    def of(cls, columns: Columns) -> "Target":
        linear = expand(columns, 1).terms
        terms = leading(linear, MAX_LABELS) if len(linear) else np.zeros((1, columns.n_rows))
        return cls(terms, not columns.n_numeric)

    @property
    def has_spread(self) -> bool:
        return len(self.terms) == 1 and not self.is_label and self.survival is None

    def new_fit(self) -> Ridge:
        if self.survival is None:
            return Ridge(self.terms, self.weights)
        return Cox(*self.survival, self.weights)


class OwnedTerms(NamedTuple):
    owners: tuple[int, ...]  # all the candidates that the terms depend on
    terms: Terms


class _Prewhitened(NamedTuple):
    """A fit on what is new in each row of a series (Cochrane and Orcutt, 1949)."""

    fit: Ridge
    residuals: list[Residual]
    whiten: Callable[[Floats], Floats]


class Model:
    def __init__(self, target: Target, parts: list[OwnedTerms] | None = None) -> None:
        self.target, self.fit, self.parts = target, target.new_fit(), parts or []
        if self.parts:
            self.fit.add(self.terms().values)
        self._forget_the_residual()

    def _forget_the_residual(self) -> None:
        """Drop all that was computed from the residual. It is computed again when it is needed."""
        self._residuals: list[Residual] = []
        self._nulls: dict[tuple[Aspect, bool], NullDraws] = {}
        self._prewhitened: _Prewhitened | None = None

    def terms(self) -> Terms:
        return Terms.join([part.terms for part in self.parts], self.fit.n_rows)

    def has_room(self, n_terms: int) -> bool:
        return (self.fit.size + n_terms) * _ROWS_TO_A_TERM <= self.fit.n_rows

    def add(self, owners: tuple[int, ...], terms: Terms) -> None:
        """Add as many of the terms as there is room for."""
        terms = terms.first(max(self.fit.n_rows // _ROWS_TO_A_TERM - self.fit.size, 0))
        if len(terms.values):
            self.parts.append(OwnedTerms(owners, terms))
            self.fit.add(terms.values)
            self._forget_the_residual()

    @property
    def variance(self) -> float:
        return float(np.vdot(self.fit.residual, self.fit.residual)) / self.fit.residual.size

    @property
    def residuals(self) -> list[Residual]:
        """The residual; then its size (Glejser, 1969), or the trend over ordered classes."""
        if not self._residuals:
            fit, second = self.fit, self.target.trend
            self._residuals = [mean := Residual(fit.residual, fit.size, self.target.is_label)]
            if self.target.has_spread and mean.degrees_of_freedom:
                second = np.sqrt(np.abs(fit.unweighted(mean.white)) * np.sqrt(fit.n_rows))
            if second is not None:
                self._residuals.append(Residual(fit.left_of(fit.weighted(second)), fit.size))
        return self._residuals

    def test(
        self,
        terms: Floats,
        aspect: Aspect = Aspect.MEAN,
        beyond: Floats | None = None,
        is_robust: bool = False,
    ) -> Evidence:
        """Test what some terms add to the design, and to any terms in ``beyond``."""
        stop_if_interrupted()
        target, residual, null = self.target, self.residuals[aspect], self._null_of(aspect)
        if target.series is None:
            is_robust = is_robust or target.weights is not None or target.survival is not None
            return _test(self.fit, residual, terms, beyond, is_robust, null)

        # In a series the gain is that of the levels, but the changes give the surer p-value.
        gain = _test(self.fit, residual, terms, beyond, False, null).gain
        fit, residuals, whiten = self._of_changes()
        terms = whiten(self.fit.weighted(terms))
        if beyond is not None:
            beyond = whiten(self.fit.weighted(beyond))
        null = self._null_of(aspect, of_changes=True)
        return Evidence(gain, _test(fit, residuals[aspect], terms, beyond, True, null).log_p)

    def losses(self, owners: list[int]) -> Floats:
        """Return about how many standard errors of fit would go with each owner's terms.

        That is Wald's statistic for its slopes, less its mean over its standard deviation.
        """
        fit = self.fit
        coordinates = fit.weighted(self.terms().values) @ fit.directions.T
        gram = coordinates @ coordinates.T + SPANNED * fit.n_rows * np.eye(len(coordinates))
        covariance = np.linalg.inv(gram)
        slopes = covariance @ coordinates @ (fit.target @ fit.directions.T).T
        sizes, found = [len(part.terms.values) for part in self.parts], []
        for owner in owners:
            own = np.flatnonzero(np.repeat([owner in part.owners for part in self.parts], sizes))
            squares = np.vdot(slopes[own], np.linalg.solve(covariance[own][:, own], slopes[own]))
            degrees_of_freedom = max(slopes[own].size, 1)
            found.append(
                (squares / (self.variance + 1e-300) - degrees_of_freedom)
                / np.sqrt(2 * degrees_of_freedom)
            )
        return np.array(found)

    def _null_of(self, aspect: Aspect, of_changes: bool = False) -> NullDraws | None:
        """Permute the residual, or its changes, once for all the tests against it."""
        permutations, key = self.target.permutations, (aspect, of_changes)
        if permutations is None or key in self._nulls:
            return self._nulls.get(key)
        residual = (self._of_changes().residuals if of_changes else self.residuals)[aspect].white
        shuffled = residual.astype(np.float32).take(permutations, axis=1)
        shares_left = np.ones(len(permutations))
        if len(residual) and not of_changes:
            spanned = shuffled @ self.fit.directions.T.astype(np.float32)
            left = np.einsum("ijk,ijk->j", shuffled, shuffled) - np.sum(spanned**2, axis=(0, 2))
            shares_left = np.maximum(left / np.sum(residual**2), _LEAST_SHARE)
        self._nulls[key] = NullDraws(shuffled, shares_left)
        return self._nulls[key]

    def _of_changes(self) -> _Prewhitened:
        if self._prewhitened is None:
            series, scale = self.target.series, np.sqrt(self.fit.n_rows)
            assert series is not None
            slope, memory = best_whitening(self.fit.residual, series)
            whiten = partial(prewhitened, autocorrelation=slope, groups=series, memory=memory)
            fit = Ridge(self.fit.residual)
            fit.add(whiten(self.fit.directions) * scale)
            residuals = []
            for each in self.residuals:
                changes = fit.left_of(whiten(each.white) * scale)
                residuals.append(Residual(changes, fit.size, self.target.is_label))
            self._prewhitened = _Prewhitened(fit, residuals, whiten)
        return self._prewhitened


def _test(
    fit: Ridge,
    residual: Residual,
    terms: Floats,
    beyond: Floats | None,
    is_robust: bool,
    null: NullDraws | None,
) -> Evidence:
    new = fit.new_directions(terms)
    known = new[:0]
    if beyond is not None:
        known = fit.new_directions(beyond)
        new = orthonormal(new - (new @ known.T) @ known, SPANNED)
        left = (residual.white - (residual.white @ known.T) @ known) * np.sqrt(fit.n_rows)
        residual = Residual(left, fit.size + len(known), True)
    evidence = residual.test(new, is_robust, null, fit.roots)
    if isinstance(fit, Cox) and null is None and len(new):
        return evidence._replace(log_p=log_tail(fit.score_statistic(new, known), len(new)))
    return evidence
