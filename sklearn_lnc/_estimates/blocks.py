"""The information between two blocks, on the summary that keeps most of it.

A summary that was fitted on other rows cannot add information, so each gives a lower bound.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._correction.screen import exceeds_chance
from .._summaries.candidates import Candidates
from .._summaries.folds import fitting, ridge
from .._summaries.models import class_terms, straightened
from .._summaries.terms import leading, normal_scores, raw_terms
from .._typing import Floats
from .pairs import against_one
from .predictions import MIN_ROWS, Predictor, distinct_columns, fitting_order
from .scoring import NOISE, Scorer
from .variates import variate_terms

ALL_COLUMNS, NOTHING = "all columns", "nothing"
MOST_DIMENSIONS = 10  # past them, a neighbour search reads every row and still sees little
_FEW = 4  # columns a side
_THIN = 0.2  # a residual of this share of the target's spread stands for 1.6 nats
_STRAIGHTENED_COLUMNS = 12  # more would leave each too few knots


class Summary(NamedTuple):
    name: str
    terms: Floats  # as from ``local_information``


def suits_all_columns(columns: Columns) -> bool:
    return columns.n_numeric <= MOST_DIMENSIONS and len(distinct_columns(columns)) == len(columns)


def best_summary(x: Columns, y: Columns, scorer: Scorer, whole: Floats | None) -> Summary:
    """Estimate on each summary that suits the blocks. ``whole`` is the estimate on all columns."""
    order = fitting_order(Columns.join([x, y]), scorer.method.seed)
    with fitting(scorer.method.n_threads):
        blocks = Blocks(x.take_rows(order), y.take_rows(order), scorer)
        name, terms = blocks.best(None if whole is None else whole[:, order])
    return Summary(name, terms[:, np.argsort(order)])


def named_summary(x: Columns, y: Columns, scorer: Scorer, name: str) -> Floats:
    """Fit a summary again, to score held-out rows on it."""
    order = fitting_order(Columns.join([x, y]), scorer.method.seed)
    with fitting(scorer.method.n_threads):
        blocks = Blocks(x.take_rows(order), y.take_rows(order), scorer)
        terms = blocks.summaries().get(name, lambda: None)()
        terms = blocks.best(None).terms if terms is None else terms
    return terms[0, np.argsort(order)]


def block_information(x: Columns, y: Columns, scorer: Scorer) -> float:
    """Return the default estimate between two blocks without gaps."""
    if not len(x) or not len(y):
        return 0.0
    return float(best_summary(x, y, scorer, None).terms[0].mean())


class Blocks:
    """Each summary returns terms, or None if it does not suit these blocks."""

    def __init__(self, x: Columns, y: Columns, scorer: Scorer, is_quick: bool = False) -> None:
        sides = [each[distinct_columns(each)] for each in (x, y)]
        self.x, self.y = sides if len(sides[0]) >= len(sides[1]) else sides[::-1]
        self._scorer, self._method = scorer, scorer.method
        self._n, self._is_quick = x.n_fitted, is_quick

    def summaries(self) -> dict[str, Callable[[], Floats | None]]:
        found = {"distinct columns": self._distinct_columns}
        if len(self.x) == 1 or self._n < MIN_ROWS:
            return found
        found |= {"few columns": self._few_columns, "best columns": self._best_columns}
        if len(self.y) > 1:
            variates = partial(variate_terms, self.x, self.y, self._scorer)
            return found | {"canonical variates": variates, "chain": self._chain}
        found |= {"prediction": self._prediction, "prediction and spread": self._with_spread}
        if self.y.discrete[0]:
            return found | {"class probabilities": self._classifier}
        return found | {"linear": self._linear, "additive": self._additive}

    def best(self, whole: Floats | None, without: Collection[str] = ()) -> Summary:
        """A later summary must win by a standard error, so that the choice adds next to no bias."""
        best, n = None if whole is None else Summary(ALL_COLUMNS, whole), self._n
        for name, summarise in list(self.summaries().items())[whole is not None :]:
            if name not in without and (terms := summarise()) is not None:
                gains = terms[0, :n] - (0 if best is None else best.terms[0, :n])
                if best is None or gains.mean() > gains.std() / np.sqrt(n):
                    best = Summary(name, terms)
        return best or Summary(NOTHING, np.zeros((2, self.x.n_rows)))

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(Candidates(self.x), self.y, self._method, self._is_quick)

    @cached_property
    def _picks(self) -> tuple[list[int], list[int]]:
        """The columns that matter on each side."""
        of_x = self._predictor.search.picks
        if len(self.y) == 1 or not of_x:
            return of_x, list(range(len(self.y)))
        return of_x, Predictor(Candidates(self.y), self.x[of_x], self._method).search.picks

    def _distinct_columns(self) -> Floats | None:
        is_narrow = self.x.n_numeric + self.y.n_numeric <= MOST_DIMENSIONS or self._n < MIN_ROWS
        return self._scorer.terms(self.x, self.y) if is_narrow else None

    def _few_columns(self) -> Floats | None:
        of_x, of_y = self._picks
        is_all = len(of_x) + len(of_y) == len(self.x) + len(self.y)
        if is_all or not (0 < len(of_x) <= _FEW and 0 < len(of_y) <= _FEW):
            return None
        return self._scorer.terms(self.x[sorted(of_x)], self.y[sorted(of_y)])

    def _best_columns(self) -> Floats | None:
        """One column a side, so that a block never tells less than its best part."""
        x, y = self.x.fitted(), self.y.fitted()
        method = replace(self._method, k=3) if self._scorer.picks_k else self._method
        targets = range(len(y)) if len(y) <= _FEW else self._picks[1][:_FEW]
        scores = np.array([against_one(x, y[j], method) for j in targets])
        if not exceeds_chance(scores.max(initial=0) / NOISE, self._n):
            return None
        i, j = np.unravel_index(scores.argmax(), scores.shape)
        terms = Scorer(method, False).terms(self.x[j], self.y[targets[i]])
        return terms + scores[i, j] - terms[0, : self._n].mean()  # as the scorers treat labels

    def _prediction(self) -> Floats | None:
        ladder = self._predictor.ladder
        if not ladder.is_informative:
            return None
        return self._scorer.steady_terms(leading(ladder.mean, self._n, _FEW - 1), self.y)

    def _with_spread(self) -> Floats | None:
        ladder = self._predictor.ladder
        if ladder.log_spread is None:
            return None
        parts = [ladder.mean] * ladder.is_informative + [ladder.log_spread]
        return self._scorer.steady_terms(np.concatenate(parts), self.y)

    def _classifier(self) -> Floats | None:
        ladder = self._predictor.ladder
        if not ladder.is_informative:
            return None
        return np.tile(class_terms(ladder.mean, self.y.levels[0], self._n), (2, 1))

    def _linear(self) -> Floats | None:
        """The values as they are, however long their tails, so that an exact sum stays exact."""
        if not self._picks[0]:
            return None
        target = raw_terms(self.y)[:, : self._n]
        prediction = ridge(raw_terms(self.x), target)
        errors = np.abs(target - prediction[:, : self._n])
        is_close = np.median(errors) < _THIN * np.median(np.abs(target - np.median(target)))
        return self._scorer.steady_terms(prediction, self.y) if is_close else None

    def _additive(self) -> Floats | None:
        search = self._predictor.search
        is_thin = np.median(np.abs(search.fit.residual)) < _THIN
        if not (is_thin and 1 < len(search.picks) <= _STRAIGHTENED_COLUMNS):
            return None
        return self._scorer.steady_terms(
            straightened(search, self.y.values[0], normal_scores(self.y)[0]), self.y
        )

    def _chain(self) -> Floats | None:
        """Sum I(X, earlier columns; column) - I(earlier columns; column) over a narrow y."""
        of_x, of_y = self._picks
        if not 0 < len(of_y) <= _FEW:
            return None
        search = self._predictor.search
        thinnest = np.linalg.svd(search.fit.residual, compute_uv=False)[-1] / np.sqrt(self._n)
        if self.y.n_numeric == len(self.y) and search.is_linear and thinnest > _THIN:
            return None  # the canonical variates have it all
        x, y = self.x[of_x], self.y[sorted(of_y)]

        def told(block: Columns, j: int) -> Floats:
            return Blocks(block, y[j], self._scorer, True).best(None).terms

        terms = told(x, 0)
        for j in range(1, len(y)):
            terms = terms + told(Columns.join([x, y[:j]]), j) - told(y[:j], j)
        return terms
