"""What a block of columns predicts of a target, each row by models that did not see it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._columns.hashing import mix
from .._columns.prepared import Columns, number_cells
from .._formulas.search import Search
from .._typing import Floats, Ints
from .basis import MAX_LABELS, as_columns, expand, leading, standardised
from .boosting import binned, boosted
from .candidates import Candidates
from .folds import N_FOLDS, fold_of_rows, fold_predictions, is_better, log_scale_of, out_of_fold
from .index import curve_of, index_terms, least_squares
from .model import Target
from .stepwise import Stepwise

MIN_ROWS = 50  # on fewer, a fold is too short to fit or to judge a model
MISFIT = 0.7  # neighbours' errors agree so well only where most of them is no noise
_THIN = 0.2  # an error of this share of the target's scale stands for 1.6 nats
_LEVEL = 0.01  # the chance that a search finds anything in pure noise
_MOST_PICKS = 16  # past them, the lines of all columns and the trees take over
_NEAR_ROWS = 3000  # they tell a correlation of neighbours to within 0.03
_PENALTIES = (0, 0.01, 0.3)  # times the rows; the first leaves an exact relationship exact
_TREE_COLUMNS, _TREE_TARGETS = 24, 6  # the work of a tree is their product
_STRAY = 0.03  # of the squared weights of a sum; so little falls on useless columns by chance
_NEAR_DIMENSIONS = 8


def fitting_order(columns: Columns, seed: int) -> Ints:
    """Shuffle the fitted rows, whatever the order of rows or columns, or their copies."""
    n, levels = columns.n_fitted, columns[distinct_columns(columns)].fitted().levels
    lots = mix(mix(levels.astype(np.uint64)).sum(axis=0, dtype=np.uint64))
    order = np.lexsort([*levels[::-1], lots])[np.random.default_rng(seed).permutation(n)]
    return np.r_[order, np.arange(n, columns.n_rows)]


def distinct_columns(columns: Columns) -> list[int]:
    """List the columns that are not a copy, or a monotone map, of an earlier one."""
    firsts: dict[tuple[bool, bytes], int] = {}
    for j, levels in enumerate(columns.fitted().levels):
        key = min(levels.tobytes(), (levels.max() - levels).tobytes())
        firsts.setdefault((bool(columns.discrete[j]), key), j)
    return list(firsts.values())


def is_thin(errors: Floats, target: Floats) -> bool:
    return bool(np.median(np.abs(errors)) < _THIN * np.median(np.abs(target - np.median(target))))


class Predictors:
    """Columns in ``fitting_order``, expanded once for any number of targets."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.candidates = columns, Candidates.of_columns(columns)
        self._neighbours: dict[tuple[int, ...], Ints] = {}
        self.lines = self.lines_of(range(len(columns)))

    def lines_of(self, which: Sequence[int]) -> Floats:
        return self.candidates.terms(which, 0)

    def squares_of(self, which: Sequence[int]) -> Floats:
        numeric = [j for j in which if not self.columns.discrete[j]]
        return standardised(self.lines_of(numeric) ** 2, self.columns.n_fitted)

    def neighbours(self, which: list[int]) -> Ints:
        """Return the nearest other row of each of the first rows, in some of the columns."""
        if (key := tuple(which)) not in self._neighbours:
            n = min(self.columns.n_fitted, _NEAR_ROWS)
            points = leading(self.lines_of(which)[:, :n], n, _NEAR_DIMENSIONS)
            near = Search(points, n).summarise(1, lambda _, __, rows: rows[:, 0])
            self._neighbours[key] = near.astype(np.intp)
        return self._neighbours[key]

    def misfit(self, errors: Floats, which: list[int]) -> float:
        """Return the correlation of neighbours' errors, from their signs."""
        near, signs = self.neighbours(which), np.sign(errors[0] - np.median(errors[0]))
        return float(np.sin(np.pi / 2 * np.mean(signs[: len(near)] * signs[near])))


class CrossFit:
    """A stacked model (Wolpert, 1992): each stage is blended in if it lowers the held-out error.

    ``mean`` has a row for each of the target's terms. ``support`` lists the columns that it
    uses, and ``terms`` are those of its smooth stages. A quick one grows no trees.
    """

    def __init__(self, predictors: Predictors, target: Columns, is_quick: bool = False) -> None:
        self._predictors, self._n, columns = predictors, target.n_fitted, predictors.columns
        self.target = Target.of(target)
        search = Stepwise(predictors.candidates, self.target)
        alone = search.screen.of_all().log_p + np.log(len(columns) / _LEVEL)
        while len(search.picks) < _MOST_PICKS and (steps := search.significant_steps(_LEVEL)):
            search.take(steps[0])
        search.refine()
        self.picks, self.support = search.picks, sorted(search.picks)
        self.terms = search.model.terms() if search.model.parts else predictors.lines[:0]
        pairs = [part.terms for part in search.model.parts if len(part.owners) > 1]
        self.products = np.concatenate([self.terms[:0], *pairs[: len(self.picks)]])
        self._by_fold: Floats = np.zeros((N_FOLDS, len(self.target.terms), columns.n_rows))
        self.mean, self.is_informative = self._by_fold[0], False
        self._add_terms(self.terms[:0], [])
        self._add_the_weak(search)
        if len(self.target.terms) == 1 and 1 < len(predictors.lines) < self._n / N_FOLDS:
            self._add_curves()
        self._add_label_means()
        if not is_quick and self.is_informative:
            ranked = np.argsort(alone, kind="stable")[: np.sum(alone < 0)].tolist()
            self._add_trees(list(dict.fromkeys(self.picks + ranked))[:_TREE_COLUMNS])

    @property
    def residual(self) -> Floats:
        return self.target.terms - self.mean[:, : self._n]

    @property
    def is_thin(self) -> bool:
        return is_thin(self.residual, self.target.terms)

    @cached_property
    def log_scale(self) -> Floats | None:
        """The log of the residual's size, if that can be predicted."""
        if not self.target.has_spread:
            return None
        terms = [self._predictors.lines, self._predictors.candidates.terms(self.picks)]
        if self.is_informative:
            terms.append(expand(as_columns(self.mean, self._n)).terms)
        return log_scale_of(self.residual, np.concatenate(terms))

    def _blend(self, by_fold: Floats | None, support: Sequence[int]) -> bool:
        if by_fold is None:
            return False
        residual, change = self.residual, (out_of_fold(by_fold, self._n) - self.mean)[:, : self._n]
        weight = np.clip(np.vdot(residual, change) / (np.vdot(change, change) + 1e-300), 0, 1)
        if not is_better(residual**2, (residual - weight * change) ** 2):
            return False
        self._by_fold = self._by_fold + weight * (by_fold - self._by_fold)
        self.mean, self.is_informative = out_of_fold(self._by_fold, self._n), True
        self.support = sorted({*self.support, *support})
        return True

    def _ridge(self, terms: Floats) -> tuple[float, Floats | None]:
        """Raise the penalty for as long as that lowers the held-out error. Return that too."""
        target, least, best = self.target.terms, np.inf, None
        for penalty in _PENALTIES if len(terms) else ():
            found = fold_predictions(terms, target, penalty * self._n)
            error = np.sum((target - out_of_fold(found, self._n)[:, : self._n]) ** 2)
            if error >= least:
                break
            least, best = error, found
        return least, best

    def _add_terms(self, new: Floats, support: Sequence[int]) -> None:
        """New terms are tried alone too, since the old ones may only have stood in for them."""
        both = np.concatenate([self.terms, new])
        fits = [
            (*self._ridge(each), each) for each in [both, new][: 1 + (0 < len(new) < len(both))]
        ]
        _, by_fold, terms = min(fits, key=lambda each: each[0])
        if self._blend(by_fold, support):
            self.terms = terms

    def _add_the_weak(self, search: Stepwise) -> None:
        """Add the lines of all columns, or their squares, if those not picked matter together."""
        predictors, everyone = self._predictors, range(len(self._predictors.columns))
        others = [j for j in everyone if j not in self.picks]
        for family in (predictors.lines_of, predictors.squares_of):
            has_room = 0 < len(terms := family(others)) < self._n / 2
            if has_room and search.model.test(terms, is_robust=True).log_p < np.log(_LEVEL):
                self._add_terms(family(everyone), everyone)

    def _add_curves(self) -> None:
        """Try a curve of a sum of the columns or of their squares, then one of the prediction."""
        target, n, predictors = self.target.terms, self._n, self._predictors
        everyone = list(range(len(predictors.columns)))
        for family, which in [
            (predictors.lines_of, self.support),
            (predictors.squares_of, self.support),
            (predictors.lines_of, everyone if self.support != everyone else []),
        ]:
            if len(lines := family(which)) > 1 and (index := index_terms(lines, target[0])):
                weights = index[1] ** 2 / np.sum(index[1] ** 2)
                owners = predictors.candidates.owners[predictors.candidates.functions_of(which, 0)]
                if which is not everyone or weights[~np.isin(owners, self.support)].sum() > _STRAY:
                    self._add_terms(index[0], which)
        if len(self.support) > 1:
            found = []
            for fold, mean in enumerate(self._by_fold):
                curve = np.concatenate([curve_of(mean[0], n), np.ones_like(mean)])
                seen = np.arange(n) % N_FOLDS != fold
                found.append(least_squares(curve[:, :n] * seen, target * seen) @ curve)
            self._blend(np.array(found), [])

    def _add_label_means(self) -> None:
        """Labels too many for indicators, and all labels as one, get shrunken mean errors."""
        columns, n = self._predictors.columns, self._n
        labels = np.flatnonzero(columns.discrete).tolist()
        sets = [[j] for j in labels if columns.levels[j].max() >= MAX_LABELS // 2]
        folds = fold_of_rows(n, n)
        for which in sets + [labels] * (len(labels) > 1):
            cells, found = number_cells(columns.levels[which]), self._by_fold.copy()
            for fold, mean in enumerate(found):
                seen, size = folds != fold, cells.max() + 1
                counts = np.bincount(cells[:n], seen, size)
                for row, errors in zip(mean, (self.target.terms - mean[:, :n]) * seen):
                    row += (np.bincount(cells[:n], errors, size) / (counts + 1))[cells]
            self._blend(found, which)

    def _add_trees(self, which: list[int]) -> None:
        """They start from the smooth model or from nothing, on the target's leading directions."""
        if which:
            start, target = self._by_fold[:, :_TREE_TARGETS], self.target.terms[:_TREE_TARGETS]
            found = boosted(binned(self._predictors.columns[which]), target, [start, 0 * start])
            if found is not None:
                self._blend(np.concatenate([found, self._by_fold[:, _TREE_TARGETS:]], 1), which)
