"""The order of significant offers."""

import numpy as np
from scipy.special import softmax

from .._summaries.stepwise import Offer, Stepwise
from .._summaries.terms import standardised
from .._typing import Floats, Ints

_TIE = 2  # standard errors
_NOISIER = 2  # a neighbour estimate than a smooth one, on a few hundred rows
_BLUR = 0.01  # of a term's variance, added within classes, so that no split looks infinitely sharp
_MOST_ROWS = 5000


def by_merit(search: Stepwise, offers: list[Offer]) -> list[Offer]:
    """Sort from the best down. Where a curve ties with a line, the line suits more models."""
    offers = _in_nats(search, offers) if search.fit.is_pooled else offers
    best, *others = sorted(offers, key=lambda offer: -offer.merit)
    fit, error = search.fit, np.sqrt(-search.fit.n * np.expm1(-2 * best.gain))

    error *= _NOISIER if best.is_unseen else 1

    def straight_gain(offer: Offer) -> float:
        return fit.weigh(search.candidates.stacked(offer.columns, 0)).gain

    if len(best.columns) == 1 and not fit.is_pooled and straight_gain(best) < best.gain / 2:
        for place, other in enumerate(others):
            is_tied = len(other.columns) == 1 and other.merit > best.merit - _TIE * error
            if is_tied and straight_gain(other) > best.gain / 2:
                return [others.pop(place), best, *others]
    return [best, *others]


def _in_nats(search: Stepwise, offers: list[Offer]) -> list[Offer]:
    """Squares value singling out one class of many as much as halving them all. Nats do not."""
    n, rows = search.fit.n, slice(0, None, -(-search.fit.n // _MOST_ROWS))
    classes = np.unique(search.target[:, rows].round(9), axis=1, return_inverse=True)[1].ravel()
    known = standardised(search.fit.prediction[:, rows], len(classes))
    before = _log_loss(known, classes)
    chance = np.mean(search.fit.residual**2) * len(known) / (2 * len(classes))

    def gain(terms: Floats) -> float:
        news = search.fit.unexplained(terms)[:, rows]
        return before - _log_loss(np.concatenate([known, news]), classes) - chance * len(terms)

    found = []
    for offer in offers:
        new = [j for j in offer.columns if j not in search.picks]
        lines = search.candidates.stacked(new, 0)
        best = max(gain(lines), gain(np.concatenate([lines, offer.terms])))
        merit = max(best * n / len(new), offer.merit if offer.is_unseen else -np.inf)
        found.append(offer._replace(merit=merit, gain=max(best, offer.gain * offer.is_unseen)))
    return found


def _log_loss(terms: Floats, classes: Ints) -> float:
    """Return the entropy of the class given the terms, if they were normal within each class."""
    n, counts = len(classes), np.bincount(classes)
    means = np.array([np.bincount(classes, each) for each in terms]) / counts
    errors = terms - means[:, classes]
    slopes = np.linalg.solve(errors @ errors.T / n + _BLUR * np.eye(len(terms)), means)
    logits = terms.T @ slopes - np.sum(means * slopes, axis=0) / 2 + np.log(counts)
    chances = softmax(logits, axis=1)[np.arange(n), classes]
    # No single row may cost without bound.
    return float(-np.mean(np.log(chances + 0.01 * counts[classes] / n)))
