"""Class probabilities, as ratios p(class | x) / p(class).

The mean log ratio of the rows' own classes is a lower bound on the information.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression

from .._columns.splits import N_FOLDS, fold_of_each
from .._typing import Floats, Ints
from .ridge import least_squares

_BLUR = 0.003  # of a prediction's variance, added within classes, so that no split is too sharp
_LEAST_RATIO = (
    0.02  # of a probability by least squares, which may be negative, to the class's share
)
_N_STEPS = 4  # of Newton's method
_MOST_SLOPES = 400  # past them a logit is slow, and discriminant analysis does as well
_MOST_CLASSES = 200  # the rarer ones are told apart only from the commoner


class Discriminant(NamedTuple):
    """Probabilities pooled from linear discriminant analysis and from least squares."""

    codes: Ints  # of each class, the commonest first; the rarest share one
    shares: Floats  # of each code
    slopes: Floats  # of the discriminant, with shape (n_codes, n_inputs)
    intercepts: Floats  # shape (n_codes, 1)
    direct_slopes: Floats  # of least squares, with shape (n_codes, n_inputs)
    weights: Floats  # of the two kinds of score
    smoothing: float = 0.0

    @classmethod
    def fit(cls, inputs: Floats, classes: Ints) -> tuple["Discriminant", Floats]:
        """Return the model and each row's log ratio. The inputs are out-of-fold predictions."""
        n_rows = len(classes)
        ranks = np.argsort(np.argsort(-np.bincount(classes), kind="stable"))
        codes = np.minimum(ranks, _MOST_CLASSES - 1)
        own = codes[classes]
        is_member = own == np.arange(own.max() + 1)[:, None]
        shares, sums = is_member.mean(axis=1), inputs @ is_member.T
        means = sums / (shares * n_rows)

        errors = inputs - means[:, own]
        blur = _BLUR * np.mean(inputs**2) + 1e-30
        slopes = np.linalg.solve(errors @ errors.T / n_rows + blur * np.eye(len(means)), means)
        intercepts = -np.sum(means * slopes, axis=0)[:, None] / 2
        # Least squares estimates the probabilities too, and needs no normal law.
        direct_slopes = least_squares(inputs, is_member * 1.0)

        model = cls(codes, shares, slopes.T, intercepts, direct_slopes, np.zeros(2))
        model = model._replace(weights=_pooling_weights(model._scores(inputs), shares, own))
        smoothing, log_ratios = smoothed(model._ratios(inputs, classes))
        return model._replace(smoothing=smoothing), log_ratios

    def log_ratios(self, inputs: Floats, classes: Ints) -> Floats:
        return np.log((1 - self.smoothing) * self._ratios(inputs, classes) + self.smoothing)

    def _scores(self, inputs: Floats) -> Floats:
        """Return both kinds of log ratio, up to a constant, with shape (2, n_codes, n_rows)."""
        direct = 1 + self.direct_slopes @ inputs / self.shares[:, None]
        return np.array([self.slopes @ inputs + self.intercepts, np.log(direct.clip(_LEAST_RATIO))])

    def _ratios(self, inputs: Floats, classes: Ints) -> Floats:
        own, chances = self.codes[classes], _pooled(self._scores(inputs), self.weights, self.shares)
        return chances[own, np.arange(len(own))] / self.shares[own]


def _pooled(scores: Floats, weights: Floats, shares: Floats) -> Floats:
    return softmax(np.tensordot(weights, scores, 1) + np.log(shares)[:, None], axis=0)


def _pooling_weights(scores: Floats, shares: Floats, classes: Ints) -> Floats:
    """Fit one weight for each kind of score, by a conditional logit."""
    rows = np.arange(len(classes))

    def log_likelihood(chances: Floats) -> float:
        return float(np.log(chances[classes, rows] + 1e-300).sum())

    weights = np.array([0.6, 0.4])
    chances = _pooled(scores, weights, shares)
    for _ in range(_N_STEPS):
        weighted = scores * chances
        expected = weighted.sum(axis=1)
        gradient = np.sum(scores[:, classes, rows] - expected, axis=1)
        curvature = np.tensordot(weighted, scores, ((1, 2), (1, 2))) - expected @ expected.T
        tried = weights + np.linalg.solve(curvature + np.eye(2), gradient)
        tried_chances = _pooled(scores, tried, shares)
        if log_likelihood(tried_chances) < log_likelihood(chances) + 1:
            break
        weights, chances = tried, tried_chances
    return weights


class Logit(NamedTuple):
    """A multinomial logit: the mean of its fits to the folds."""

    slopes: Floats  # shape (n_classes, n_inputs)
    intercepts: Floats  # shape (n_classes, 1)
    shares: Floats
    smoothing: float

    @classmethod
    def fit(cls, inputs: Floats, classes: Ints) -> tuple["Logit", Floats] | None:
        """Return the model, and each row's log ratio out of fold.

        Returns None where a fold would lack a class, or the slopes are too many for the rows.
        """
        n_rows, shares = len(classes), np.bincount(classes) / len(classes)
        is_seen = fold_of_each(n_rows) != np.arange(N_FOLDS)[:, None]
        lacks_a_class = any(len(np.unique(classes[seen])) < len(shares) for seen in is_seen)
        if lacks_a_class or len(inputs) * len(shares) >= min(n_rows / 4, _MOST_SLOPES):
            return None
        fits, ratios = [], np.empty(n_rows)
        for seen in is_seen:
            peer = LogisticRegression(tol=1e-3, max_iter=1000).fit(inputs.T[seen], classes[seen])
            # For two classes, scikit-learn gives only the second's log odds.
            first = [(len(shares) - len(peer.coef_), 0), (0, 0)]
            fit = cls(np.pad(peer.coef_, first), np.pad(peer.intercept_[:, None], first), shares, 0)
            ratios[~seen] = fit._ratios(inputs[:, ~seen], classes[~seen])
            fits.append(fit)
        slopes = np.mean([fit.slopes for fit in fits], axis=0)
        intercepts = np.mean([fit.intercepts for fit in fits], axis=0)
        smoothing, log_ratios = smoothed(ratios)
        return cls(slopes, intercepts, shares, smoothing), log_ratios

    def log_ratios(self, inputs: Floats, classes: Ints) -> Floats:
        return np.log((1 - self.smoothing) * self._ratios(inputs, classes) + self.smoothing)

    def _ratios(self, inputs: Floats, classes: Ints) -> Floats:
        chances = softmax(self.slopes @ inputs + self.intercepts, axis=0)
        return chances[classes, np.arange(len(classes))] / self.shares[classes]


def smoothed(ratios: Floats) -> tuple[float, Floats]:
    """Mix in as much of the classes' shares as raises the likelihood. Return that, and the logs."""
    options = np.array([0.25 / len(ratios), 0.003, 0.03, 0.1, 0.3, 1])[:, None]
    log_ratios = np.log((1 - options) * ratios + options)
    best = log_ratios.sum(axis=1).argmax()
    return float(options[best, 0]), log_ratios[best]
