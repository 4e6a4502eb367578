"""What a block of columns predicts of a target, each row by coefficients fitted without it.

The terms, and the weights of the stages, are chosen on all the fitted rows.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from .._columns.prepared import Columns
from .._columns.splits import N_FOLDS
from .._typing import Floats
from .basis import as_columns, expand
from .boosting import boosted
from .fitted import FittedModel, Linear, Stage
from .folds import FoldEquations, FoldFits, is_better, log_scale_of, out_of_fold
from .forward import forward_steps
from .index import single_index
from .model import Target
from .predictors import Predictors
from .recipes import Terms
from .stepwise import Step, Stepwise

MIN_ROWS = 50  # on fewer, a fold is too short to fit or to judge a model
MISFIT = 0.7  # a correlation of neighbours' errors; above it, they are mostly a missed curve
_THIN = 0.2  # an error of this share of the target's scale stands for 1.6 nats
_LEVEL = 0.01  # the chance that a search finds anything in pure noise
_MOST_PICKS = 16  # past them, the linear terms of all columns and the trees take over
_PENALTIES = (0, 0.01, 0.3)  # times the rows; the first leaves an exact relationship exact
_TREE_COLUMNS, _TREE_TARGETS = 24, 6  # the work of a tree is their product
_STRAY = 0.03  # of the squared weights of a sum; so little falls on useless columns by chance

TermsOf = Callable[[Sequence[int]], Terms]  # gives one kind of term for each of some columns


def is_thin(errors: Floats, target: Floats) -> bool:
    """Tell whether the errors are so small that the relationship is a thin surface."""
    scale = np.median(np.abs(target - np.median(target)))
    return bool(np.median(np.abs(errors)) < _THIN * scale)


def _best_ridge(equations: FoldEquations, n_rows: int) -> tuple[float, Floats]:
    """Raise the penalty while the held-out error falls. Return that, and the coefficients."""
    found: list[tuple[float, Floats]] = []
    for penalty in _PENALTIES:
        coefficients = equations.solve(penalty * n_rows)
        error = equations.held_out_error(coefficients)
        if found and error >= found[-1][0]:
            break
        found.append((error, coefficients))
    return found[-1]


class _MostSignificant:
    """The rule that takes the most significant step, and never drops a pick."""

    def __init__(self, search: Stepwise) -> None:
        self._search, self.picks, self.take = search, search.picks, search.take

    def propose(self, most_new: int) -> Step | None:
        return next(iter(self._search.significant_steps(_LEVEL, most_new=most_new)), None)

    def drop_useless(self) -> bool:
        return False


class CrossFit:
    """A stacked model (Wolpert, 1992): each stage is blended in if it lowers the held-out error.

    The stages are the terms that a forward search finds; the linear or squared terms of all
    columns; a single-index model; and, unless ``is_quick``, boosted trees.

    With ``n_trained``, only so many of the first rows are fitted, and the rest are predicted.

    Attributes
    ----------
    mean : ndarray of shape (n_targets, n_rows)
        The out-of-fold predictions of the target's standardised terms.
    is_informative : bool
        Whether any stage was blended in. If not, the predictions are 0.
    picks, support : list of int
        The columns that the search took, and those that any stage uses.
    recipes, n_terms
        The terms of the best linear stage, and their number.
    products : Terms
        The products of columns that the search found, on the fitted rows.
    """

    mean: Floats
    _predictors: Predictors
    _terms: Terms  # of the best linear stage so far

    def __init__(
        self,
        predictors: Predictors,
        target: Columns,
        is_quick: bool = False,
        n_trained: int | None = None,
    ) -> None:
        whole = Target.of(target)
        if n_trained is None or n_trained >= target.n_rows:
            self._train(predictors, whole, is_quick)
            return
        first = whole._replace(terms=whole.terms[:, :n_trained])
        self._train(predictors.first_rows(n_trained), first, is_quick)
        rows, predictions = predictors.coded_like(self._predictors), np.zeros_like(whole.terms)
        for stage, loadings in zip(self._stages, self._loadings):
            predictions += loadings @ stage.predict(rows)
        # A row unlike any trained one, as with a rare label, can be predicted far out of range.
        lowest, highest = whole.terms.min(axis=1)[:, None], whole.terms.max(axis=1)[:, None]
        predictions = predictions.clip(lowest, highest)
        predictions[:, :n_trained] = self.mean
        self._predictors, self.target, self.mean = predictors, whole, predictions

    def _train(self, predictors: Predictors, target: Target, is_quick: bool) -> None:
        self._predictors, self.target, self._n_rows = predictors, target, target.terms.shape[1]
        self._by_fold: Floats = np.zeros((N_FOLDS, *self.target.terms.shape))
        self.mean = self._by_fold[0]
        self._stages: list[Stage] = []
        self._loadings: list[Floats] = []

        log_p_alone, weak_terms = self._search()
        self._add_terms(Terms.join([], self._n_rows), [])
        for terms_of in weak_terms:
            self._add_terms(terms_of(predictors.all_columns), predictors.all_columns)
        self._add_single_index()
        self.recipes, self.n_terms = self._terms.recipes, len(self._terms.values)
        del self._terms  # a long table has no room to keep them
        if self.is_informative and not is_quick:
            self._add_trees(log_p_alone)

    def _search(self) -> tuple[Floats, list[TermsOf]]:
        """Find the first terms. Return each column's log p-value alone, and ``_weak_terms``."""
        search = Stepwise(self._predictors.candidates, self.target)
        log_p_alone = search.screen.of_all().log_p
        for _ in forward_steps(_MostSignificant(search), _MOST_PICKS):
            pass
        search.refine()
        self.picks, self.support = search.picks, sorted(search.picks)
        self._terms = search.model.terms()
        # Refinement can add many products. A few are enough for the exact fits and the logit.
        interactions = [part.terms for part in search.model.parts if len(part.owners) > 1]
        self.products = Terms.join(interactions[: len(self.picks)], self._n_rows)
        return log_p_alone, list(self._weak_terms(search))

    @property
    def is_informative(self) -> bool:
        return bool(self._stages)

    @property
    def residual(self) -> Floats:
        return self.target.terms - self.mean

    @property
    def is_thin(self) -> bool:
        return is_thin(self.residual, self.target.terms)

    @cached_property
    def fitted(self) -> FittedModel:
        """What predicts new rows. The model must be informative."""
        return self._predictors.model_of(self._stages, self._loadings)

    @cached_property
    def log_scale(self) -> Floats | None:
        """The log of the residual's size, with shape (1, n_rows), if that can be predicted."""
        if not self.target.has_spread:
            return None
        terms = [self._predictors.linear, self._predictors.candidates.terms(self.picks).values]
        if self.is_informative:
            terms.append(expand(as_columns(self.mean)).terms)
        return log_scale_of(self.residual, np.concatenate(terms))

    def _blend(self, stage: Stage, by_fold: Floats, is_on_top: bool = False) -> bool:
        """Move towards a stage's predictions as far as is best, if that clearly lowers the error.

        ``by_fold`` may cover only the first targets. With ``is_on_top`` it includes the
        predictions so far, and ``stage`` is only what was added to them.
        """
        n_targets = by_fold.shape[1]
        residual = self.residual[:n_targets]
        change = out_of_fold(by_fold) - self.mean[:n_targets]
        weight = np.clip(np.vdot(residual, change) / (np.vdot(change, change) + 1e-300), 0, 1)
        if not is_better(residual**2, (residual - weight * change) ** 2):
            return False
        self._by_fold[:, :n_targets] += weight * (by_fold - self._by_fold[:, :n_targets])
        self.mean = out_of_fold(self._by_fold)
        for loadings in () if is_on_top else self._loadings:
            loadings[:n_targets] *= 1 - weight
        self._stages.append(stage)
        self._loadings.append(weight * np.eye(len(self.mean), n_targets))
        return True

    def _add_terms(self, new: Terms, columns: Sequence[int]) -> None:
        """New terms are tried alone too, since the old ones may only have stood in for them."""
        terms = Terms.join([self._terms, new], self._n_rows)
        if not len(terms.values):
            return
        equations = FoldEquations.of(terms.values, self.target.terms)
        error, coefficients = _best_ridge(equations, self._n_rows)
        if 0 < len(new.values) < len(terms.values):
            error_alone, alone = _best_ridge(equations.of_last(len(new.values)), self._n_rows)
            if error_alone < error:
                terms, coefficients = new, alone
        by_fold = FoldFits.of(coefficients, terms.values).by_fold
        if self._blend(Linear(terms.recipes, coefficients.mean(axis=0)), by_fold):
            self._terms = terms
            self.support = sorted({*self.support, *columns})

    def _weak_terms(self, search: Stepwise) -> Iterator[TermsOf]:
        """Yield the kinds of term in which the columns that were not picked matter together."""
        predictors = self._predictors
        others = [j for j in predictors.all_columns if j not in self.picks]
        for terms_of in (predictors.linear_terms, predictors.squared_terms):
            terms = terms_of(others).values
            has_room = 0 < len(terms) < self._n_rows / 2
            if has_room and search.model.test(terms, is_robust=True).log_p < np.log(_LEVEL):
                yield terms_of

    def _add_single_index(self) -> None:
        """Try a curve of a sum: of the columns in use, of their squares, and of all columns."""
        predictors, target = self._predictors, self.target.terms
        if len(target) > 1 or not 1 < len(predictors.linear) < self._n_rows / N_FOLDS:
            return
        used = self.support
        for terms_of in (predictors.linear_terms, predictors.squared_terms):
            inner = terms_of(used)
            if len(inner.values) > 1 and (found := single_index(inner, target[0])):
                self._add_terms(found[0], used)
        if used == predictors.all_columns:
            return
        if found := single_index(predictors.linear_terms(predictors.all_columns), target[0]):
            terms, weights = found
            functions = predictors.candidates.functions_of(predictors.all_columns, 0)
            is_unused = ~np.isin(predictors.candidates.owners[functions], used)
            if np.sum(weights[is_unused] ** 2) > _STRAY * np.sum(weights**2):
                self._add_terms(terms, predictors.all_columns)

    def _add_trees(self, log_p_alone: Floats) -> None:
        """Boost on the picks and the other significant columns, for the first few targets."""
        n_significant = np.sum(log_p_alone < np.log(_LEVEL / len(log_p_alone)))
        significant = np.argsort(log_p_alone, kind="stable")[:n_significant].tolist()
        which = list(dict.fromkeys(self.picks + significant))[:_TREE_COLUMNS]
        if not which:
            return
        target, by_fold = self.target.terms[:_TREE_TARGETS], self._by_fold[:, :_TREE_TARGETS]
        found = boosted(self._predictors.columns, which, target, by_fold)
        if found is not None and self._blend(found.trees, found.by_fold, found.is_on_top):
            self.support = sorted({*self.support, *which})
