"""The default estimate on the few dimensions that a route ends in."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._columns.prepared import Columns
from ..._formulas.chance import chance_score
from ..._regression.basis import as_columns
from ..estimate import Estimate
from ..pairs.scores import Method
from .summaries import NeighbourPart, Outputs, Variables, pointwise_between

_STEADY_NEIGHBOURS, _ROWS_TO_A_NEIGHBOUR = 20, 100
_WEAK = 1.0  # nats, up to which so many neighbours cost no bias


class Block(NamedTuple):
    """Some variables on the fitted rows, and where to get them for new rows."""

    columns: Columns
    source: Variables

    @classmethod
    def of_outputs(cls, outputs: Outputs) -> "Block":
        return cls(as_columns(outputs.fitted), outputs)


@dataclass(frozen=True)
class NeighbourEstimator:
    method: Method
    picks_k: bool  # whether each estimate takes the number of neighbours that suits its dimension

    @property
    def plain(self) -> "NeighbourEstimator":
        """The same without the correction for thin structure."""
        return replace(self, method=replace(self.method, corrected=False))

    @property
    def pair_method(self) -> Method:
        """The method for single pairs. Unless the user has chosen k, it is that of the scorers."""
        return replace(self.method, k=min(3, self.method.k)) if self.picks_k else self.method

    def estimate(self, x: Columns, y: Columns, z: Columns | None = None) -> Estimate:
        """Estimate I(x; y given z), where no new rows will follow."""
        method = self._method_for(len(x) + len(y) + (0 if z is None else len(z)), x.n_rows)
        corrected, plain = pointwise_between(x, y, z, method)
        return Estimate(corrected, corrected - plain)

    def fit(self, x: Block, y: Block, is_second_form: bool = False) -> Estimate:
        """Estimate I(x; y), with the part that scores new rows."""
        method = self._method_for(len(x.columns) + len(y.columns), x.columns.n_rows)
        corrected, plain = pointwise_between(x.columns, y.columns, None, method, is_second_form)
        part = NeighbourPart(x.source, y.source, method.k, method.corrected, is_second_form)
        return Estimate(corrected, corrected - plain, (part,))

    def fit_steadily(self, x: Block, y: Block) -> Estimate:
        """Do the same for a model's outputs. More neighbours steady a weak pair."""
        if len(x.columns) + len(y.columns) > 2:
            return self.plain.fit(x, y)
        found, n_rows = self.fit(x, y), y.columns.n_rows
        k = min(_STEADY_NEIGHBOURS, n_rows // _ROWS_TO_A_NEIGHBOUR)
        if not self.picks_k or k <= self._method_for(2, n_rows).k or found.value >= _WEAK:
            return found
        steady = NeighbourEstimator(replace(self.method, k=k, corrected=False), False).fit(x, y)
        return steady if found.value - steady.value < chance_score(n_rows) else found

    def _method_for(self, n_dims: int, n_rows: int) -> Method:
        k = max(min(n_dims + 3, n_rows - 1), 1) if self.picks_k else self.method.k
        return replace(self.method, k=k)
