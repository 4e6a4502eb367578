"""The default estimate on a summary, which has few dimensions."""

from dataclasses import dataclass, replace

import numpy as np

from .._columns.prepared import Columns
from .._regression.basis import as_columns
from .._typing import Floats
from .measures import local_information
from .pairs import Method

NOISE = 1.5  # over the root of the rows: about two standard errors of a weak estimate
_STEADY_NEIGHBOURS, _ROWS_TO_A_NEIGHBOUR, _WEAK = 20, 100, 1.0  # up to _WEAK nats they cost no bias


@dataclass(frozen=True)
class Scorer:
    method: Method
    picks_k: bool  # whether each summary takes the number of neighbours that suits it

    @property
    def plain(self) -> "Scorer":
        return replace(self, method=replace(self.method, corrected=False))

    def terms(
        self, x: Columns, y: Columns, z: Columns | None = None, is_second_form: bool = False
    ) -> Floats:
        """Return I(x; y given z) as from ``local_information``."""
        joint = Columns.join([x, y] if z is None else [x, y, z])
        *groups, condition = np.split(np.arange(len(joint)), [len(x), len(x) + len(y)])
        k = max(min(len(joint) + 3, joint.n_fitted - 1), 1) if self.picks_k else self.method.k
        method = replace(self.method, k=k)
        blocks = [each.tolist() for each in groups]
        return local_information(joint, method, blocks, condition.tolist(), is_second_form)

    def mean(self, x: Columns, y: Columns, z: Columns | None = None) -> float:
        return float(self.terms(x, y, z)[0, : x.n_fitted].mean())

    def steady_terms(self, x: Columns | Floats, y: Columns) -> Floats:
        """Score what a model gives. Where the dependence is weak, more neighbours steady it."""
        n = y.n_fitted
        x = x if isinstance(x, Columns) else as_columns(x, n)
        is_pair, k = len(x) == len(y) == 1, min(_STEADY_NEIGHBOURS, n // _ROWS_TO_A_NEIGHBOUR)
        terms = (self if is_pair else self.plain).terms(x, y)
        if self.picks_k and is_pair and k > 5 and terms[0, :n].mean() < _WEAK:
            steady = Scorer(replace(self.method, k=k, corrected=False), False).terms(x, y)
            if np.mean(terms[0, :n] - steady[0, :n]) < NOISE / np.sqrt(n):
                return steady
        return terms
