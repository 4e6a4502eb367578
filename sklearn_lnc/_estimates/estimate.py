"""What every route returns, and what a route is."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._typing import Floats, Ints
from .blocks.summaries import Part

Sample = TypeVar("Sample")


class Estimate(NamedTuple):
    """An estimate in nats, row by row."""

    pointwise: Floats  # shape (n_rows,)
    corrections: Floats  # what the correction for thin structure added to those
    parts: tuple[Part, ...] = ()  # whose sum gives the pointwise information of new rows
    route: str = ""
    warning: str = ""

    @classmethod
    def uncorrected(cls, pointwise: Floats, *parts: Part) -> "Estimate":
        return cls(pointwise, np.zeros(len(pointwise)), parts)

    @classmethod
    def constant(cls, value: float, n_rows: int) -> "Estimate":
        """For a route that gives no value to each row."""
        return cls.uncorrected(np.full(n_rows, value))

    @property
    def value(self) -> float:
        return float(self.pointwise.mean())

    @property
    def standard_error(self) -> float:
        return float(self.pointwise.std() / np.sqrt(len(self.pointwise)))

    def plus(self, other: "Estimate") -> "Estimate":
        corrections = self.corrections + other.corrections
        return Estimate(self.pointwise + other.pointwise, corrections, self.parts + other.parts)

    def minus(self, other: "Estimate") -> "Estimate":
        negated = tuple(part._replace(sign=-part.sign) for part in other.parts)
        return self.plus(Estimate(-other.pointwise, -other.corrections, negated))

    def on_rows(self, rows: Ints | slice) -> "Estimate":
        return self._replace(pointwise=self.pointwise[rows], corrections=self.corrections[rows])

    def times(self, weight: float) -> "Estimate":
        """Scale an estimate that has no parts."""
        return Estimate(weight * self.pointwise, weight * self.corrections)

    def shifted(self, offset: float) -> "Estimate":
        """Add a constant to every row, fitted or new."""
        parts = tuple(self.parts[:-1])
        if self.parts:
            last = self.parts[-1]
            parts += (last._replace(offset=last.offset + offset * last.sign),)
        return self._replace(pointwise=self.pointwise + offset, parts=parts)

    def beats(self, other: "Estimate") -> bool:
        """Tell whether it is higher by a standard error, so that choosing it adds little bias."""
        difference = self.minus(other)
        return difference.value > difference.standard_error


class Route(NamedTuple, Generic[Sample]):
    """One way to estimate. ``fit`` returns None if it turns out not to serve after all."""

    name: str
    applies: Callable[[Sample], bool]
    fit: Callable[[Sample], Estimate | None]

    def run(self, sample: Sample) -> Estimate | None:
        found = self.fit(sample) if self.applies(sample) else None
        return None if found is None else found._replace(route=found.route or self.name)
