"""Out-of-fold predictions of a target from a block, by a ladder of models."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import TargetEncoder

from .._formulas.search import Search
from .._typing import Floats, Ints
from .folds import best_penalty, out_of_fold, ridge, ridge_fit, ridge_prediction
from .squares import Squares
from .stepwise import LINK_KNOTS, Stepwise, link_terms
from .terms import MAX_INDICATORS, leading, plain_terms, powers, splines, standardised

_CLEAR = 3  # standard errors
_NEAR_DIMENSIONS, _NEAR_ROWS = 5, 3000  # in more dimensions, no neighbour is near enough to tell
_LANDMARKS = 300  # of the kernel model; its cost grows with their square
_MOST_DIRECTIONS = 3  # of a target of many columns, that trees are grown for
_SPREAD_LEVEL = 1e-3
_ROWS_FOR_ROUNDS = 8000  # for fits that repeat; more would gain under 0.02 nats
_N_LINK_STEPS = 3  # they converge quadratically
_ROWS_TO_A_KNOT, _MOST_KNOTS, _N_REWEIGHTINGS = 15, 60, 4


class Ladder:
    """Each model sees the best prediction so far, and takes its place if it errs less."""

    def __init__(self, search: Stepwise, seed: int, is_quick: bool = False) -> None:
        self._search, self._candidates, self._seed = search, search.candidates, seed
        self._target, self._n = search.target, search.target.shape[1]
        self.mean: Floats = np.zeros((len(self._target), self._candidates.columns.n_rows))
        self.is_informative = False
        self.errors: dict[str, float] = {}  # the mean squared error after each step that helped
        self._all_lines = self._candidates.stacked(range(len(self._candidates)), 0)
        self._climb(is_quick)

    @property
    def residual(self) -> Floats:
        return self._target - self.mean[:, : self._n]

    @cached_property
    def log_spread(self) -> Floats | None:
        """Predict the log of the residual's size, if the picks tell anything about it."""
        search, n = self._search, self._n
        if not (search.has_spread and search.picks):
            return None
        sizes = np.abs(self.residual)
        sizes = np.log(sizes + 0.1 * np.median(sizes) + 1e-300)  # a residual near 0 is luck
        sizes -= sizes.mean()
        offers = [self._candidates.terms(j) for j in search.picks] + [
            splines(self.mean[0], n, LINK_KNOTS)
        ]
        offers += [self._all_lines]
        fit, terms = Squares(sizes), []
        for offer in sorted(offers, key=lambda each: fit.weigh(each).log_p):
            if fit.has_room(len(offer)) and fit.weigh(offer).log_p < np.log(_SPREAD_LEVEL):
                fit.add(offer)
                terms.append(offer)
        return ridge(np.concatenate(terms), sizes) if terms else None

    def _climb(self, is_quick: bool) -> None:
        search, target = self._search, self._target
        terms, lines = search.terms(), self._candidates.stacked(search.picks, 0)
        if search.picks:
            self._try("additive", ridge(terms, target))
        has_more = len(search.picks) < len(self._candidates)
        if has_more and search.fit.weigh(self._all_lines).log_p < -_CLEAR:
            # Many columns may matter together, each too little to be picked.
            terms, lines = np.concatenate([terms, self._all_lines]), self._all_lines
            self._try("linear", ridge(terms, target))
        if self.is_informative and len(lines) > 1:
            curve = splines(leading(self.mean, self._n, 1)[0], self._n, LINK_KNOTS)
            if self._improves(curve):
                self._try("link", _linked(terms, lines, target))
        for levels in self._many_labels():
            self._try("encoded", self.mean + _encoded(levels, self.residual))
        if len(search.picks) > 1 and not is_quick and self._may_have_missed():
            self._try("kernel", self.mean + ridge(self._kernel_terms(), self.residual))
            self._try("trees", self.mean + self._trees())

    def _try(self, name: str, prediction: Floats) -> None:
        before, after = self.residual**2, (self._target - prediction[:, : self._n]) ** 2
        gains = (before - after).sum(axis=0)
        if gains.mean() > gains.std() / np.sqrt(self._n):
            self.mean, self.is_informative = prediction, True
            self.errors[name] = float(after.mean())

    def _improves(self, terms: Floats) -> bool:
        fit = Squares(standardised(self.residual, self._n))
        return fit.has_room(len(terms)) and fit.weigh(terms, is_strict=False).log_p < -2 * _CLEAR

    def _many_labels(self) -> list[Ints]:
        columns = self._candidates.columns
        picked = [j for pick in self._search.picks for j in self._candidates.members[pick]]
        labels = columns.levels[picked][columns.discrete[picked]]
        return [each for each in labels if len(np.unique(each[: self._n])) > MAX_INDICATORS]

    def _may_have_missed(self) -> bool:
        """Tell whether rows that are neighbours in the picks still err alike."""
        if len(self._search.picks) > _NEAR_DIMENSIONS:
            return True
        n = min(self._n, _NEAR_ROWS)
        errors = leading(self.residual, self._n, 1)[0, :n]
        errors = np.sign(errors) * np.sqrt(np.abs(errors))
        errors -= errors.mean()
        points = self._candidates.stacked(self._search.picks, 0)[:, :n]
        near = Search(points, n).summarise(3, lambda _, __, rows: errors[rows].mean(axis=1))
        agreement = errors * near
        return bool(agreement.sum() > _CLEAR * np.sqrt(2 * agreement @ agreement))

    def _kernel_terms(self) -> Floats:
        points = self._candidates.stacked(self._search.picks, 0).T
        size = min(_LANDMARKS, self._n // 3)
        kernel = Nystroem(gamma=0.5 / points.shape[1], n_components=size, random_state=self._seed)
        return kernel.fit(points[: self._n]).transform(points).T

    def _trees(self) -> Floats:
        residual, n = self.residual, self._n
        directions = np.linalg.svd(residual, full_matrices=False)[0][:, :_MOST_DIRECTIONS]
        columns = self._candidates.columns
        picked = [j for pick in self._search.picks for j in self._candidates.members[pick]]
        terms = np.concatenate([plain_terms(columns[picked]), leading(self.mean, n, 2)])

        def learner(X: Floats, y: Floats) -> Callable[[Floats], Floats]:
            model = HistGradientBoostingRegressor(
                learning_rate=0.2,
                max_leaf_nodes=15,
                min_samples_leaf=min(20, n // 40 + 2),
                early_stopping=True,
                n_iter_no_change=6,
                tol=0,
                random_state=self._seed,
            )
            return model.fit(X, y[:, 0]).predict

        found = [out_of_fold(learner, terms, each[None])[0] for each in directions.T @ residual]
        return directions @ np.array(found)


def _linked(terms: Floats, lines: Floats, target: Floats) -> Floats:
    """Fit a curve of a weighted sum of the lines.

    All steps stay inside a fold: beside the lines, an out-of-fold sum would betray the target.
    """
    penalty = best_penalty(terms, target)

    def fit_and_predict(X: Floats, y: Floats) -> Floats:
        own, turning = X[: len(terms)], X[len(terms) :]
        prediction = ridge_prediction(own, y, penalty)
        for _ in range(_N_LINK_STEPS):
            link = link_terms(standardised(prediction, y.shape[1]), y, turning)
            prediction = ridge_prediction(np.concatenate([own, link]), y, min(penalty, 1))
        return prediction[:, y.shape[1] :].T

    def learner(X: Floats, y: Floats) -> Callable[[Floats], Floats]:
        return lambda new: fit_and_predict(np.concatenate([X, new]).T, y.T)

    return out_of_fold(learner, np.concatenate([terms, lines]), target, _ROWS_FOR_ROUNDS)


def _encoded(levels: Ints, target: Floats) -> Floats:
    def learner(X: Floats, y: Floats) -> Callable[[Floats], Floats]:
        return TargetEncoder(target_type="continuous").fit(X, y[:, 0]).transform

    return np.array([out_of_fold(learner, levels[None] * 1.0, each[None])[0] for each in target])


def straightened(search: Stepwise, target: Floats, scores: Floats) -> Floats:
    """Predict some function of a target closely, as a sum of fine splines of the picks.

    That undoes monotone maps of all the columns. ``scores`` are the target's normal scores.
    """
    candidates, n = search.candidates, search.target.shape[1]
    columns = candidates.columns[search.picks]
    n_knots = int(np.clip(n // (_ROWS_TO_A_KNOT * (len(columns) + 1)), 2, _MOST_KNOTS))

    def curve(values: Floats) -> Floats:
        return np.concatenate([splines(values, n, n_knots), powers(values, n)])

    curves = list(map(curve, columns.values[~columns.discrete]))
    pairs = [terms for owners, terms in search.accepted if len(owners) == 2 and len(terms) == 1]
    terms = np.concatenate(
        [plain_terms(columns), *curves, *pairs[: len(columns)], np.ones((1, columns.n_rows))]
    )
    bends = curve(target[:n])
    # The function may be any whose covariance with the scores is 1.
    scores = (np.linalg.lstsq(bends.T, scores[:n], rcond=1e-9)[0] @ bends)[None]
    bends -= (bends @ scores.T) * scores / (scores @ scores.T)

    def learner(X: Floats, y: Floats) -> Callable[[Floats], Floats]:
        design, weights = np.hstack([X, y[:, 1:]]), np.ones(len(X))
        for _ in range(_N_REWEIGHTINGS):  # tails that a spline cannot follow must not bend the rest
            found = ridge_fit(design, y[:, 0], 1e-14 * design.size, weights)
            errors = y[:, 0] - design @ found[:, 0]
            weights = 1 / (1 + (errors / (4 * np.median(np.abs(errors)) + 1e-300)) ** 2)
        return lambda new: new @ found[: len(terms)]

    return out_of_fold(learner, terms, np.concatenate([scores, bends]), _ROWS_FOR_ROUNDS)


def class_terms(predictions: Floats, classes: Ints, n: int) -> Floats:
    """Return log p(class | predictions) / p(class), whose mean bounds the information below."""
    counts = np.bincount(classes[:n], minlength=classes.max() + 1)
    is_common = np.zeros(len(counts), dtype=bool)
    is_common[np.argsort(-counts, kind="stable")[:MAX_INDICATORS]] = True
    merged = np.where(is_common & (counts > 0), np.arange(len(counts)), len(counts))[classes]
    merged = np.unique(merged, return_inverse=True)[1]
    shares = np.maximum(np.bincount(merged[:n], minlength=merged.max() + 1), 1) / n

    def learner(X: Floats, y: Floats) -> Callable[[Floats], Floats]:
        seen = np.unique(y).astype(int)
        if len(seen) < 2:
            return lambda new: np.tile(shares, (len(new), 1))
        model = LogisticRegression(C=10, tol=1e-3, max_iter=1000).fit(X, y[:, 0])
        return lambda new: model.predict_proba(new) @ np.eye(len(shares))[seen]

    terms = standardised(leading(predictions, n, MAX_INDICATORS), n)
    chances = out_of_fold(learner, terms, merged[None, :n] * 1.0)[merged, np.arange(len(merged))]
    doubt = 1 / np.sqrt(n) / 4  # no single row may cost without bound
    return np.log((1 - doubt) * chances / shares[merged] + doubt)
