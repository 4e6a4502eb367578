"""Class probabilities from predictions of the classes' indicators."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from .._typing import Floats, Ints
from .folds import N_FOLDS, fold_of_rows

_BLUR = 0.003  # of a prediction's variance, added within classes, so that no split is too sharp
_LEAST_RATIO, _N_STEPS = 0.02, 4  # of a probability to its share; and Newton's steps
_MOST_SLOPES = 400  # past them a logit is slow, and discriminant analysis does as well
_MOST_CLASSES = 200  # the rarer ones are told apart only from the commoner


def class_terms(predictions: Floats, classes: Ints, n: int) -> Floats:
    """Return log p(class | predictions) / p(class), whose mean bounds the information below.

    The probabilities are pooled from linear discriminant analysis and from least squares, and
    mixed with the plain shares as far as that raises the likelihood.
    """
    counts = np.bincount(classes[:n], minlength=classes.max() + 1)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    classes = np.minimum(ranks, min(_MOST_CLASSES, int(np.count_nonzero(counts))) - 1)[classes]
    is_member = classes[:n] == np.arange(classes.max() + 1)[:, None]
    shares, fitted = is_member.mean(axis=1), predictions[:, :n]
    means = fitted @ is_member.T / (shares * n)
    errors = fitted - means[:, classes[:n]]
    blur = _BLUR * np.mean(fitted**2) + 1e-30
    slopes = np.linalg.solve(errors @ errors.T / n + blur * np.eye(len(means)), means)
    # Least squares estimates the probabilities too, and needs no normal law.
    direct = np.linalg.lstsq(fitted @ fitted.T, means * shares * n, rcond=1e-9)[0].T @ predictions
    scores = [
        slopes.T @ predictions - np.sum(means * slopes, axis=0)[:, None] / 2,
        np.log(np.maximum(1 + direct / shares[:, None], _LEAST_RATIO)),
    ]
    return _doubted(_pooled(np.array(scores), shares, classes, n), n)


def logistic_terms(terms: Floats, classes: Ints, n: int) -> Floats:
    """Return the same by a multinomial logit of some terms, fitted without each row's fold.

    It is 0 where a fold would lack a class, or where the slopes are too many for the rows.
    """
    counts, folds = (
        np.bincount(classes[:n], minlength=classes.max() + 1),
        fold_of_rows(n, len(classes)),
    )
    seen = [np.flatnonzero(folds[:n] != fold) for fold in range(N_FOLDS)]
    sizes = {len(np.unique(classes[rows])) for rows in seen}
    if sizes != {np.count_nonzero(counts)} or not 0 < len(terms) * max(sizes) < min(
        n / 4, _MOST_SLOPES
    ):
        return np.zeros(len(classes))
    model, ratios = LogisticRegression(tol=1e-3, max_iter=1000), np.ones(len(classes))
    for fold, rows in enumerate(seen):
        own = np.flatnonzero((folds == fold) & (counts[classes] > 0))
        chances = model.fit(terms.T[rows], classes[rows]).predict_proba(terms.T[own])
        places = np.searchsorted(model.classes_, classes[own])
        ratios[own] = chances[np.arange(len(own)), places] * n / counts[classes[own]]
    return _doubted(ratios, n)


def _doubted(ratios: Floats, n: int) -> Floats:
    doubts = np.array([0.25 / n, 0.003, 0.03, 0.1, 0.3, 1])[:, None]
    terms = np.log((1 - doubts) * ratios + doubts)
    return terms[terms[:, :n].sum(axis=1).argmax()]


def _pooled(scores: Floats, shares: Floats, classes: Ints, n: int) -> Floats:
    """Fit one weight for each kind of score by a conditional logit. Return p(class) / share."""
    rows = np.arange(len(classes))
    own = scores[:, classes, rows]

    def chances_at(weights: Floats) -> tuple[float, Floats]:
        logits = np.tensordot(weights, scores, 1)
        odds = np.exp(logits - logits.max(axis=0)) * shares[:, None]
        chances = odds / odds.sum(axis=0)
        return float(np.log(chances[classes, rows][:n] + 1e-300).sum()), chances

    weights = np.array([0.6, 0.4])
    best, chances = chances_at(weights)
    for _ in range(_N_STEPS):
        weighted = scores[..., :n] * chances[:, :n]
        expected = weighted.sum(axis=1)
        curvature = (
            np.tensordot(weighted, scores[..., :n], ((1, 2), (1, 2))) - expected @ expected.T
        )
        step = np.linalg.solve(curvature + np.eye(2), np.sum(own[:, :n] - expected, axis=1))
        value, tried = chances_at(weights + step)
        if value < best + 1:
            break
        weights, best, chances = weights + step, value, tried
    return chances[classes, rows] / shares[classes]
