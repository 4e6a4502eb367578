"""What each pick adds to those before it, in nats."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from .._columns.prepared import Columns
from .._estimates.pairs import Method
from .._estimates.measures import joint_entropy
from .._estimates.pairs import against_one
from .._regression.basis import as_columns
from .._regression.classes import class_terms
from .._regression.folds import fold_predictions, out_of_fold
from .._formulas.counting import entropy_of_levels
from .._regression.basis import leading
from .._regression.cox import Cox
from .._regression.folds import N_FOLDS, nested_predictions
from .._regression.model import Part, Target
from .._typing import Floats
from .criteria import Criterion
from .neighbours import NEIGHBOUR_VIEW

_LARGE = 0.03  # nats; a smaller gain is lost in the noise of two estimates
_CLEAR = 3  # standard errors
_MOST_ROWS, _MOST_ESTIMATES = 10_000, 6  # between estimates, the model shares the gain out


def report(criterion: Criterion) -> tuple[Floats, Floats]:
    """Return the gain and the p-value of each pick.

    A small gain is the model's own. That assumes normal noise, so a large one is the step
    between two estimates on out-of-fold predictions.
    """
    picks, sample, model = criterion.search.picks, criterion.sample, criterion.search.model
    place = {j: i for i, j in enumerate(picks)}
    parts = [[np.zeros((0, criterion.search.n))] for _ in picks]
    for part, end in zip(model.parts, np.cumsum([len(part.terms) for part in model.parts])):
        if end < sample.y.n_rows * 0.7:
            parts[max(map(place.__getitem__, part.owners))].append(part.terms)
    blocks = list(map(np.concatenate, parts))
    steps = [criterion.steps[j] for j in picks]
    gains = _modelled(sample.target, blocks)
    # A pick made under shrinkage has only this plain test, and is known not to be significant.
    freedom = np.maximum(list(map(len, blocks)), 1) * len(model.fit.residual)
    plain = chdtrc(freedom, 2 * sample.y.n_rows * gains + freedom) * len(criterion.members)
    pvalues = np.exp(np.minimum([step.log_p for step in steps], 0))
    pvalues = np.where(np.isnan(pvalues), np.clip(plain, 1.001 * criterion.level, 1), pvalues)
    if sample.target.survival is None:
        gains = np.maximum(gains, [step.gain * (step.view > 0) for step in steps]) * sample.dilution
    gains[0] = criterion.relevance[picks[0]]
    y = sample.y.take_rows(rows := sample.population[:_MOST_ROWS])
    large = np.flatnonzero(gains[1:] >= _LARGE) + 1
    if len(large) and sample.target.survival is None and len(rows) >= 4 * N_FOLDS:
        large = large[np.unique(np.geomspace(1, len(large), _MOST_ESTIMATES).round().astype(int)) - 1] if len(large) > _MOST_ESTIMATES else large
        ends = np.cumsum(list(map(len, blocks)))[large].tolist()
        terms, target = np.concatenate(blocks[: large[-1] + 1])[:, rows], sample.target.terms[:, rows]
        predictions = nested_predictions(terms, target, ends)
        for last, i, end, prediction in zip([0, *large], large, ends, predictions):
            total = _told(prediction, target, y, criterion.method)
            if sample.target.has_spread and any(step.view == 1 for step in steps[: i + 1]):
                total = max(total, _told_with_spread(prediction, target, terms[:end], criterion.method))
            if steps[i].view != NEIGHBOUR_VIEW:
                since = gains[last + 1 : i + 1]
                since *= max(total - gains[: last + 1].sum(), 0) / since.sum()
    if y.discrete.all() and sample.target.weights is None:
        ceiling = max(sum(map(entropy_of_levels, sample.y.levels)), gains[0])
        gains = np.diff(np.minimum(np.cumsum(gains), ceiling), prepend=0)
    return gains, pvalues


def _told(prediction: Floats, target: Floats, y: Columns, method: Method) -> float:
    if len(target) == 1:
        return float(against_one(as_columns(prediction, y.n_rows), y[0], method)[0])
    if len(y) == 1:
        return float(class_terms(prediction, y.levels[0], y.n_rows).mean())
    before, after = (np.linalg.eigvalsh(np.cov(each)) for each in (target, target - prediction))
    return float(np.sum(np.log(np.maximum(before, 1e-12) / np.maximum(after, 1e-12))) / 2)


def _told_with_spread(prediction: Floats, target: Floats, terms: Floats, method: Method) -> float:
    """Return H(y) less the entropy of its errors, each in units of its predicted scale."""
    n, errors = target.shape[1], target - prediction
    sizes = np.log(np.abs(errors) + 0.1 * np.median(np.abs(errors)) + 1e-300)
    sizes -= sizes.mean()
    matters = np.abs(terms @ sizes[0]) > _CLEAR * np.sqrt(n) * sizes.std()
    log_scale = out_of_fold(fold_predictions(terms[matters], sizes), n).clip(sizes.min(), sizes.max())
    sides = (as_columns(each, n) for each in (target, errors * np.exp(-log_scale)))
    whole, left = (joint_entropy(each, np.zeros((1, n), dtype=bool), method) for each in sides)
    # Normal scores lie too evenly for neighbours, but no law of variance 1 has more entropy.
    return min(whole, np.log(2 * np.pi * np.e) / 2) - left - float(log_scale.mean())


def _modelled(target: Target, blocks: list[Floats]) -> Floats:
    fit, totals = target.new_fit(), [0.0]
    if isinstance(fit, Cox):
        for block in blocks:
            fit.add(block)
            totals.append(fit.information)
        return np.maximum(np.diff(totals), 0)
    terms = fit.left_of(fit.weighted(np.concatenate(blocks)))
    gram = terms @ terms.T
    factor = np.linalg.cholesky(gram + 1e-10 * fit.n * np.eye(len(gram)))
    explained = np.sum(np.linalg.solve(factor, terms @ fit.residual.T) ** 2, axis=1)
    ends = np.cumsum([0, *map(len, blocks)])
    left = np.sum(fit.residual**2) - np.r_[0, np.cumsum(explained)][ends]
    variances = np.maximum(left, 1e-12 * fit.n) / np.maximum(fit.n - 1 - ends, 1)
    return np.maximum(-np.diff(np.log(variances)) * len(fit.residual) / 2, 0)
