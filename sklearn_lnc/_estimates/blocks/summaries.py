"""What a joint estimate keeps, so that it can score new rows without fitting a model again.

An estimate is a sum of parts. Each is the information between a few variables on one side and a few
on the other. A variable is a column of the table, or the output of a fitted model.
"""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ..._columns.prepared import Columns
from ..._regression.basis import as_columns
from ..._regression.classes import Discriminant, Logit
from ..._regression.fitted import coded_as_fitted
from ..._typing import Floats, Ints
from ..measures import pointwise_information
from ..pairs.held_out import pair_terms_of_new_rows
from ..pairs.scores import Method

_PRECISION = 2.0**-34  # of an output's range: far above rounding error, and enough for 22 nats


class Predictor(Protocol):
    def predict(self, values: Floats) -> Floats:
        """Map new rows of shape (n_columns, n_rows) to shape (n_outputs, n_rows)."""


class NewSample(NamedTuple):
    """New rows beside the fitted ones."""

    stacked: Columns  # the fitted rows in the order of the fit, and then the new ones as held out
    values: Floats  # of the new rows, coded as in _regression/fitted.py

    @classmethod
    def of(cls, fitted: Columns, stacked: Columns, order: Ints) -> "NewSample":
        """``stacked`` has the rows of ``fitted`` and then the new ones, and may code both anew."""
        n_fitted = fitted.n_rows
        values = stacked.values[:, n_fitted:].copy()
        for j, (as_fitted, recoded) in enumerate(zip(fitted.values, stacked.values[:, :n_fitted])):
            if fitted.discrete[j]:
                values[j] = coded_as_fitted(stacked.levels[j], fitted.levels[j])[n_fitted:]
            else:
                # New rows can move the origin of huge integers, and the value that stands for a
                # gap, which is the lowest.
                is_lowest = values[j] == recoded.min()
                shift = as_fitted.max() - recoded.max()
                values[j] = np.where(is_lowest, as_fitted.min(), values[j] + shift)
        rows = np.r_[order, np.arange(n_fitted, stacked.n_rows)]
        return cls(stacked.take_rows(rows), values)


class Outputs(NamedTuple):
    """Variables that a model computes from some columns."""

    inputs: Ints  # those columns
    model: Predictor
    fitted: Floats  # on the fitted rows, each out of fold; shape (n_outputs, n_rows)

    def of_new_rows(self, sample: NewSample) -> Floats:
        return self.model.predict(sample.values[self.inputs])


Variables = Ints | Outputs  # the indices of some columns, or a model's outputs


class NeighbourPart(NamedTuple):
    """A neighbour estimate between two sides."""

    left: Variables
    right: Variables
    k: int
    is_corrected: bool
    is_second_form: bool
    sign: int = 1
    offset: float = 0.0

    def of_new_rows(self, sample: NewSample, method: Method) -> Floats:
        sides = self.left, self.right
        columns = (sample.stacked[side] for side in sides if not isinstance(side, Outputs))
        is_beside_ties = any(each.has_ties() for each in columns)
        left, right = (_stacked(side, sample, is_beside_ties) for side in sides)
        method = replace(method, k=self.k, corrected=self.is_corrected)
        pointwise, _ = pointwise_between(left, right, None, method, self.is_second_form)
        new = pointwise[left.n_fitted :]
        return self.sign * (new + self.offset * (new != 0))  # an unseen label tells nothing


class PairPart(NamedTuple):
    """The scorers' estimate between two columns."""

    columns: Ints  # shape (2,)
    k: int
    sign: int = 1
    offset: float = 0.0

    def of_new_rows(self, sample: NewSample, method: Method) -> Floats:
        terms = pair_terms_of_new_rows(sample.stacked[self.columns], replace(method, k=self.k))
        return self.sign * (terms + self.offset)


class ClassPart(NamedTuple):
    """The log ratio of a row's class probability to that class's share."""

    inputs: tuple[Outputs, ...]
    column: int  # of the classes
    classifier: Discriminant | Logit
    sign: int = 1
    offset: float = 0.0

    def of_new_rows(self, sample: NewSample, _: Method) -> Floats:
        """A class that was not seen is told by nothing, and gets 0."""
        inputs = np.concatenate([each.of_new_rows(sample) for each in self.inputs])
        classes = sample.values[self.column]
        log_ratios = self.classifier.log_ratios(inputs, np.nan_to_num(classes).astype(int))
        return self.sign * (np.where(np.isnan(classes), 0, log_ratios) + self.offset)


class Part(Protocol):
    """One term of an estimate's sum. It is a named tuple, so that it can be stored as a dict."""

    @property
    def sign(self) -> int: ...

    @property
    def offset(self) -> float: ...

    def _replace(self, *, sign: int = ..., offset: float = ...) -> "Part": ...

    def of_new_rows(self, sample: NewSample, method: Method, /) -> Floats: ...


class Summary(NamedTuple):
    order: Ints  # in which the rows were fitted
    parts: tuple[Part, ...]

    def of_new_rows(self, fitted: Columns, stacked: Columns, method: Method) -> Floats:
        """Return the pointwise information of the held-out rows of ``stacked``."""
        sample, total = NewSample.of(fitted, stacked, self.order), np.zeros(stacked.n_held_out)
        for part in self.parts:
            total += part.of_new_rows(sample, method)
        return total


def pointwise_between(
    x: Columns, y: Columns, z: Columns | None, method: Method, is_second_form: bool = False
) -> Floats:
    """Return I(x; y given z), as ``pointwise_information`` does."""
    joint = Columns.join([x, y] if z is None else [x, y, z])
    of_x, of_y, of_z = np.split(np.arange(len(joint)), [len(x), len(x) + len(y)])
    blocks = [of_x.tolist(), of_y.tolist()]
    return pointwise_information(joint, method, blocks, of_z.tolist(), is_second_form)


def _stacked(variables: Variables, sample: NewSample, is_beside_ties: bool) -> Columns:
    if not isinstance(variables, Outputs):
        return sample.stacked[variables]
    outputs = variables.of_new_rows(sample)
    if is_beside_ties:
        outputs = np.array(list(map(_settled, outputs, variables.fitted.astype(float))))
    values = np.hstack([variables.fitted, outputs])
    return as_columns(values).held_out_like(sample.stacked)


def _settled(new: Floats, fitted: Floats) -> Floats:
    """Round new outputs, and let one that is a fitted output but for rounding be that output.

    Unless a new row has a key, its values seed the breaking of its ties. The last bits of an output
    differ from one build of NumPy to the next, and must not decide that.
    """
    step, ordered = _PRECISION * (np.ptp(fitted) or 1), np.sort(fitted)
    rounded = np.round(new / step) * step
    nearest = ordered[np.searchsorted(ordered[1:] / 2 + ordered[:-1] / 2, rounded)]
    return np.where(np.abs(nearest - rounded) <= step, nearest, rounded)
