"""The design matrix of a ``Residualizer``, while the kinds of term are offered to it."""

from collections.abc import Sequence

import numpy as np

from .._parallel import stop_if_interrupted
from .._typing import Floats
from .basis import standardised
from .crossfit import CrossFit
from .evidence import Residual
from .predictors import Predictors
from .ridge import Ridge

ROWS_TO_A_TERM, _MOST_TERMS = 5, 200  # both limit the terms that are offered at once
_ROWS_TO_A_SPARE_TERM = 9  # terms without evidence cost at most so small a share of the rows
_MOST_SPARE_TERMS = 80
# To leave out a term that shows no evidence on n rows biases a statistic by about 1 / sqrt(n)
# standard errors. So from this many rows on, ever fewer such terms are taken.
_LONG = 5000
_NARROW = 5  # linear terms, that all get curves and products even if no model has used them
_USUAL_FINDS = 80  # terms with evidence, beyond the models'; a design with more must be copied
_EVIDENT = np.log(0.01)


class Design:
    """A fit that takes terms with evidence freely, and terms without it up to a budget.

    A term has *evidence* if it is significant for the residuals so far. One without is *spare*. The
    budget is a share of the rows, so the fit gets gradually simpler on few of them. No more terms
    than half the rows are ever taken.

    Parameters
    ----------
    sides : ndarray of shape (n_columns, n_rows)
        The standardised columns that Z is to be taken out of.
    predictors : Predictors
        The columns of Z.
    models : list of CrossFit
        Any models of the sides that exist already. Their terms are offered too.
    weights : ndarray of shape (n_rows,), optional
        By which each row is multiplied, so these are the roots of the usual weights.
    n_units : int, optional
        If Z describes groups and not rows, their number. It then bounds the optional terms.

    Attributes
    ----------
    support : list of int
        The columns of Z that get curves and products: those that a model uses, or all of a few.
    has_sums : bool
        Whether Z has several columns, and rows enough to look for a weighted sum of them.
    most_at_once : int
        The most terms that one curve, or one set of products, may have.
    """

    def __init__(
        self,
        sides: Floats,
        predictors: Predictors,
        models: Sequence[CrossFit] = (),
        weights: Floats | None = None,
        most_spare: int = _MOST_SPARE_TERMS,
        n_units: int | None = None,
    ) -> None:
        n_rows = sides.shape[1]
        n_units = n_units or n_rows
        self.sides, self.models, self.predictors = sides, models, predictors
        n_lines = len(predictors.linear)
        self.support = sorted({j for model in models for j in model.support})
        if not models or n_lines <= _NARROW:
            self.support = predictors.all_columns
        self.has_sums = 1 < n_lines <= n_rows // ROWS_TO_A_TERM

        self._n_units = n_units
        self.most_at_once = min(n_units // ROWS_TO_A_TERM, _MOST_TERMS)
        most_spare = min(most_spare, most_spare * _LONG // n_units)
        self._n_spare = min(n_units // _ROWS_TO_A_SPARE_TERM, most_spare)
        n_foreseen = n_lines + sum(model.n_terms for model in models)
        capacity = min(n_foreseen + self._n_spare + _USUAL_FINDS, 2 * _MOST_TERMS)
        self.fit = Ridge(sides, None if weights is None else weights**2, capacity)

    def predictions(self) -> Floats:
        """They are rounded, or splines would tell equal ones apart by their rounding errors."""
        return self.fit.unweighted(self.fit.target - self.fit.residual).round(9)

    def residuals(self) -> Floats:
        return self.fit.unweighted(self.fit.residual).round(9)

    def may_take(self, values: Floats, n_knots: int, n_spanned: int) -> bool:
        """Tell cheaply whether splines are worth computing, from the residual's mean in each bin.

        Coarser splines may have taken ``n_spanned`` degrees of freedom already.
        """
        if n_knots <= self._n_spare:
            return True
        bins = np.empty(len(values), dtype=np.intp)
        bins[np.argsort(values)] = np.arange(len(values)) * n_knots // len(values)
        sums = np.array([np.bincount(bins, each) for each in standardised(self.fit.residual)])
        statistics = np.sum(sums**2 / np.bincount(bins), axis=1)
        # Chi-squared must lie two standard deviations above its mean.
        return bool(statistics.max() > n_knots - n_spanned + 2 * np.sqrt(2 * n_knots))

    def add_if_few(self, terms: Floats) -> None:
        if len(terms) <= self.most_at_once:
            self.add(terms)

    def add(self, terms: Floats, is_needed: bool = False) -> bool:
        """Take terms that are needed, evident or affordable.

        Tell whether they were tested and found significant. Needed terms are not tested.
        """
        stop_if_interrupted()
        fit = self.fit
        room = max((fit.n_rows if is_needed else self._n_units) // 2 - fit.size, 0)
        terms = terms[:room] if is_needed else terms
        if not 0 < len(terms) <= room:
            return False
        new = fit.new_directions(terms)
        if is_needed:
            fit.add_directions(new)
            return False
        is_evident = Residual(fit.residual, fit.size).test(new, is_robust=True).log_p < _EVIDENT
        if is_evident or len(new) <= self._n_spare:
            self._n_spare -= 0 if is_evident else len(new)
            fit.add_directions(new)
        return is_evident
