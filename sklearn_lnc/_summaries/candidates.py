"""The columns that a stepwise search may pick, expanded once for any number of targets."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._typing import Floats, Groups, Ints, Mask
from .squares import Squares
from .terms import expand

_MOST_FACTORS = 900  # their products cost the square of this for every row
_PRODUCT_ROWS = 20_000  # a product that so many rows do not show adds under 0.001 nats


class Factors(NamedTuple):
    owners: Ints
    terms: Floats


class Candidates:
    """Each candidate is one column, or one of the given groups of columns."""

    def __init__(self, columns: Columns, groups: Groups | None = None) -> None:
        self.columns, self.n = columns, columns.n_fitted
        self.members = [
            list(group) for group in groups or np.arange(len(columns))[:, None].tolist()
        ]
        self.expansions = [expand(columns[members]) for members in self.members]
        self._stacks = []
        for sizes in dict.fromkeys(each.sizes for each in self.expansions):
            which = [j for j, each in enumerate(self.expansions) if each.sizes == sizes]
            stack = np.array([self.expansions[j].terms for j in which])
            self._stacks.append((np.array(which), sizes, stack))
            for j, terms in zip(which, stack):  # so that they are held once
                self.expansions[j] = self.expansions[j]._replace(terms=terms)

    def __len__(self) -> int:
        return len(self.members)

    def terms(self, j: int, richness: int = 2) -> Floats:
        """Return a candidate's terms for a line (0), a bend (1) or a curve (2)."""
        terms, sizes, _ = self.expansions[j]
        return terms[: sizes[min(richness, len(sizes) - 1)]]

    def stacked(self, which: Sequence[int], richness: int = 2) -> Floats:
        empty = np.zeros((0, self.columns.n_rows))
        return np.concatenate([empty, *(self.terms(j, richness) for j in which)])

    def screen(self, fit: Squares) -> Floats:
        """Return quick log p-values, with a row for each richness."""
        found = np.zeros((3, len(self)))
        for which, sizes, stack in self._stacks:
            found[: len(sizes), which] = fit.screen(stack, sizes)
        return found

    def screen_products(
        self, residuals: Floats, is_first: Mask, is_second: Mask
    ) -> tuple[Factors, Factors, Floats]:
        """Score products of two factors by their squared z-value with the residuals.

        Returns the factors of both kinds, and a score for each pair; 0 if it stands elsewhere.
        """
        first, second = self._factors_of(is_first), self._factors_of(is_second)
        rows = slice(0, self.n, -(-self.n // _PRODUCT_ROWS))
        left, right = (each.terms[:, rows].astype(np.float32) for each in (first, second))
        scores = np.zeros((len(left), len(right)))
        for residual in residuals[:, rows]:
            scaled = left * (residual / (np.abs(residual).max() + 1e-300)).astype(np.float32)
            scores += (scaled @ right.T) ** 2 / (scaled**2 @ (right**2).T + 1e-20)
        is_new = (first.owners[:, None] < second.owners) | ~is_first[second.owners]
        return first, second, scores * is_new

    def _factors_of(self, is_eligible: Mask) -> Factors:
        owners, factors = self._factors
        kept = np.flatnonzero(is_eligible[owners])
        # Where there are too many, each column keeps its first factors.
        places = kept - np.searchsorted(owners, owners[kept])
        kept = np.sort(kept[np.argsort(places, kind="stable")[:_MOST_FACTORS]])
        return Factors(owners[kept], factors[kept])

    @cached_property
    def _factors(self) -> tuple[Ints, Floats]:
        factors = [each.factors for each in self.expansions]
        return np.repeat(np.arange(len(self)), list(map(len, factors))), np.concatenate(factors)
