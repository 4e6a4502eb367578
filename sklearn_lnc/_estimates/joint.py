"""The information between two blocks, by one ordered table of routes.

A summary that was fitted on other rows cannot add information, so each route gives a lower bound.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._correction.screen import exceeds_chance
from .._regression import exact
from .._regression.basis import leading
from .._regression.classes import class_terms, logistic_terms
from .._regression.crossfit import (
    MIN_ROWS,
    MISFIT,
    CrossFit,
    Predictors,
    distinct_columns,
    fitting_order,
    is_thin,
)
from .._regression.folds import is_better
from .._threads import fitting
from .._typing import Floats
from .pairs import against_one
from .scoring import NOISE, Scorer
from .variates import variate_terms

ALL_COLUMNS, FEW_COLUMNS, NOTHING = "all columns", "few columns", "nothing"
MOST_DIMENSIONS = 6  # in more, neighbours are slow to find, and a model sees more than they do
_FEW = 4  # columns a side
_BENT = 0.95  # of a plane's error; a model that errs less has found a bend
_MOST_CURVES = 12  # more would leave each too few knots
_THIN_GROWTH = 0.7  # of the log(4) / d that four times the rows add on a thin surface in d columns
_GROWTH_ROWS = 4000


class Estimate(NamedTuple):
    route: str
    pointwise: Floats  # as from ``local_information``


def joint_estimate(
    x: Columns, y: Columns, scorer: Scorer, route: str | None = None, is_corrected: bool = False
) -> Estimate:
    """Take the best route; or, to score held-out rows, the one that was taken before."""
    order = fitting_order(Columns.join([x, y]), scorer.method.seed)
    with fitting(scorer.method.n_threads):
        joint = Joint(x.take_rows(order), y.take_rows(order), scorer)
        found = joint.again(route, is_corrected) if route else joint.best()
    return Estimate(found.route, found.pointwise[:, np.argsort(order)])


def joint_information(x: Columns, y: Columns, scorer: Scorer) -> float:
    """Return the default estimate between two blocks without gaps."""
    return float(joint_estimate(x, y, scorer).pointwise[0].mean()) if len(x) and len(y) else 0.0


class Joint:
    """Each route returns pointwise information, or None without evidence that it can win."""

    def __init__(self, x: Columns, y: Columns, scorer: Scorer, is_quick: bool = False) -> None:
        sides = [each[distinct_columns(each)] for each in (x, y)]
        self.x, self.y = sides if len(sides[0]) >= len(sides[1]) else sides[::-1]
        self._scorer, self._n, self._is_quick = scorer, x.n_fitted, is_quick
        self._all = ALL_COLUMNS if sum(map(len, sides)) == len(x) + len(y) else "distinct columns"
        self._errors: dict[str, Floats] = {}  # of the exact fits

    def routes(self) -> dict[str, Callable[[], Floats | None]]:
        found = {self._all: self._all_columns, "best columns": self._best_columns}
        if self._n < MIN_ROWS:
            return found
        if len(self.y) > 1:
            found |= {"canonical variates": self._variates, "chain": self._chain}
        elif self.y.discrete[0]:
            found |= {"prediction": self._prediction, "class probabilities": self._classifier}
        else:
            found |= {"prediction": self._prediction, "prediction and spread": self._with_scale}
            found |= {"linear": self._linear, "additive": self._additive}
        return found | {FEW_COLUMNS: self._few_columns}

    def best(self) -> Estimate:
        """A later route must win by a standard error. The costly correction comes last."""
        if len(self.x) == 1:
            return Estimate(self._all, self._scorer.terms(self.x, self.y))
        best = Estimate(NOTHING, np.zeros((2, self.x.n_rows)))
        for route, run in self.routes().items():
            best = self._better(best, route, run())
        if (thin := self._thin_columns(best)) is not None:
            best = self._better(best, thin, self.again(thin, is_corrected=True).pointwise)
        return best

    def again(self, route: str, is_corrected: bool) -> Estimate:
        if route == self._all and (is_corrected or len(self.x) == 1):
            return Estimate(route, self._scorer.terms(self.x, self.y, is_second_form=True))
        if route == FEW_COLUMNS and is_corrected and all(map(len, self._few)):
            return Estimate(route, self._scorer.terms(*self._few))
        pointwise = self.routes().get(route, lambda: None)()
        return self.best() if pointwise is None else Estimate(route, pointwise)

    def _better(self, best: Estimate, route: str, pointwise: Floats | None) -> Estimate:
        if pointwise is None:
            return best
        wins = best.route == NOTHING or is_better(*(-p[0, : self._n] for p in (best[1], pointwise)))
        return Estimate(route, pointwise) if wins else best

    def _thin_columns(self, best: Estimate) -> str | None:
        """Name the columns worth correcting: thin, and not yet explained down to their noise."""
        if self._n < MIN_ROWS:
            return self._all if self.x.n_numeric + self.y.n_numeric <= MOST_DIMENSIONS else None
        (x, y), n = self._few, min(self._n, _GROWTH_ROWS)
        if not (2 < len(x) + len(y) <= MOST_DIMENSIONS and x.n_numeric and y.n_numeric):
            return None
        if best.route not in (self._all, FEW_COLUMNS, NOTHING) and self._model.is_informative:
            errors = self._errors.get(best.route, self._model.residual)
            if len(y) > 1 or self._predictors.misfit(errors, self._model.support) < MISFIT:
                return None
        plain = Scorer(replace(self._scorer.method, k=3, corrected=False), False)
        fine, coarse = (
            plain.mean(*(each.fitted().take_rows(np.arange(size)) for each in (x, y)))
            for size in (n, n // 4)
        )
        if fine - coarse < _THIN_GROWTH * np.log(4) / max(x.n_numeric + y.n_numeric - 1, 2):
            return None
        return self._all if len(x) + len(y) == len(self.x) + len(self.y) else FEW_COLUMNS

    @cached_property
    def _predictors(self) -> Predictors:
        return Predictors(self.x)

    @cached_property
    def _model(self) -> CrossFit:
        return CrossFit(self._predictors, self.y, self._is_quick or len(self.y) > 1)

    @cached_property
    def _scores(self) -> Floats:
        """Each column's own information about each of the first columns of y."""
        x, y, method = self.x.fitted(), self.y.fitted(), self._scorer.method
        method = replace(method, k=min(3, method.k)) if self._scorer.picks_k else method
        return np.array([against_one(x, y[j], method) for j in range(min(len(y), _FEW))])

    @cached_property
    def _picks(self) -> tuple[list[int], list[int]]:
        """The columns that matter on each side: to a model, or else to neighbours alone."""
        of_x, scores = self._model.picks, self._scores.max(axis=0)
        is_unseen = exceeds_chance(scores - scores[of_x].max(initial=0) / 2, self._n)
        if len(of_x) < _FEW:
            of_x = list({*of_x, *(j for j in np.argsort(-scores)[:_FEW].tolist() if is_unseen[j])})
        if len(self.y) <= _FEW or not of_x:
            return sorted(of_x), list(range(len(self.y)))
        return sorted(of_x), sorted(CrossFit(Predictors(self.y), self.x[of_x], True).picks)

    @property
    def _few(self) -> tuple[Columns, Columns]:
        """Those columns; or all of a narrow block, where none shows anything alone."""
        of_x, of_y = self._picks
        return self.x[of_x] if of_x or len(self.x) > _FEW else self.x, self.y[of_y]

    def _all_columns(self) -> Floats | None:
        if self.x.n_numeric + self.y.n_numeric > MOST_DIMENSIONS or self._is_quick:
            return None
        return self._scorer.plain.terms(self.x, self.y, is_second_form=True)

    def _few_columns(self) -> Floats | None:
        x, y = self._few
        is_all = len(x) + len(y) == len(self.x) + len(self.y)
        if is_all or len(x) + len(y) == 2 or not (0 < len(x) <= _FEW and 0 < len(y) <= _FEW):
            return None
        return self._scorer.plain.terms(x, y)

    def _best_columns(self) -> Floats | None:
        """One column a side, so that a block never tells less than its best part."""
        if not exceeds_chance(self._scores.max() / NOISE, self._n):
            return None
        i, j = np.unravel_index(self._scores.argmax(), self._scores.shape)
        pointwise = self._scorer.terms(self.x[j], self.y[i])
        return (
            pointwise + self._scores[i, j] - pointwise[0, : self._n].mean()
        )  # as the scorers have it

    def _prediction(self) -> Floats | None:
        if not self._model.is_informative:
            return None
        # A function of one column's ranks lies too evenly for the correction's densities.
        scorer = self._scorer if len(self._model.support) > 1 else self._scorer.plain
        return scorer.steady_terms(leading(self._model.mean, self._n, _FEW - 1), self.y)

    def _with_scale(self) -> Floats | None:
        model = self._model
        if model.log_scale is None:
            return None
        parts = [model.mean] * model.is_informative + [model.log_scale]
        return self._scorer.plain.steady_terms(np.concatenate(parts), self.y)

    def _classifier(self) -> Floats | None:
        if not self._model.is_informative:
            return None
        model, classes, n = self._model, self.y.levels[0], self._n
        terms = [self._predictors.candidates.terms(model.picks), model.products, model.mean]
        found = [class_terms(model.mean, classes, n), logistic_terms(np.vstack(terms), classes, n)]
        return np.tile(max(found, key=lambda each: each[:n].sum()), (2, 1))

    def _linear(self) -> Floats | None:
        if not self._model.is_informative or len(self._predictors.lines) > self._n / 2:
            return None
        prediction, errors = exact.plane(self.x, self.y)
        self._errors["linear"] = errors
        is_close = is_thin(errors, prediction[:, : self._n] + errors)
        return self._scorer.steady_terms(prediction, self.y) if is_close else None

    def _additive(self) -> Floats | None:
        model, errors = self._model, self._errors.get("linear", np.inf)
        is_bent = np.median(np.abs(model.residual)) < _BENT * np.median(np.abs(errors))
        if not (model.is_thin and is_bent and 1 < len(model.picks) <= _MOST_CURVES):
            return None
        found = exact.sum_of_curves(self.x[sorted(model.picks)], self.y, model.products)
        self._errors["additive"] = found[1]
        return self._scorer.steady_terms(found[0], self.y)

    def _variates(self) -> Floats | None:
        # The chain follows the curves of a narrow y, unless its block is twisted as a whole.
        may_bend = len(self.y) > _FEW or len(self._model.products) > 0
        return variate_terms(self.x, self.y, self._scorer, may_bend)

    def _chain(self) -> Floats | None:
        """Sum I(X, earlier columns; column) - I(earlier columns; column) over a narrow y."""
        if (
            not self._model.is_informative
            or not all(map(len, self._few))
            or len(self._few[1]) > _FEW
        ):
            return None
        x, y = self._few

        def told(block: Columns, j: int) -> Floats:
            return Joint(block, y[j], self._scorer, True).best().pointwise

        pointwise = told(x, 0)
        for j in range(1, len(y)):
            pointwise = pointwise + told(Columns.join([x, y[:j]]), j) - told(y[:j], j)
        return pointwise
