"""What the first picks tell of held-out rows, in nats, by our own ridge regression."""

import numpy as np

from .._columns.splits import N_FOLDS, Split, fold_of_each, independent_blocks, standard_errors
from .._messages import with_progress
from .._parallel import run_tasks
from .._regression.candidates import Candidates
from .._regression.classes import Discriminant, smoothed
from .._typing import Floats, Ints
from .counts import HeldOutCurve
from .greedy import Plan
from .path import Path, path_of
from .targets import Sample

_EVERY_COUNT, _GROWTH = 10, 1.2  # up to ten picks each count is tried, then a fifth more each time
_NEGLIGIBLE = 0.005  # of the best information; so small a loss is taken however sure it is
# Standard errors of the information. They stand for twice as many of a held-out correlation, whose
# variance in noise is twice the usual one. The best of many counts reaches that about once in 100.
_CLEARLY_ABOVE_ZERO = 2.25
_EXACT = 1e-10  # of the target's variance; a smaller error is the rounding of the basis


def counts_up_to(least: int, most: int) -> Ints:
    n_steps = int(np.log(max(most / _EVERY_COUNT, 1)) / np.log(_GROWTH) + 1.5)
    spaced = np.geomspace(min(_EVERY_COUNT, most), most, n_steps).round().astype(int)
    return np.unique(np.clip(np.r_[np.arange(_EVERY_COUNT), spaced, most], least, most))


def held_out_curve(
    sample: Sample, candidates: Candidates, plan: Plan, splits: list[Split], counts: Ints
) -> tuple[HeldOutCurve, bool]:
    """Return the curve, and whether its best count clearly predicts anything."""
    target = sample.target.terms
    if sample.target.survival is not None:  # the martingale residuals of a model without features
        fit = sample.target.new_fit()
        target = fit.unweighted(fit.residual)
    tasks = ((split, sample, candidates, plan, target, counts) for split in splits)
    results = run_tasks(path_of, tasks, sample.n_jobs)
    paths = list(with_progress(results, len(splits), "folds", sample.verbose))

    rows = np.concatenate([path.test for path in paths])
    sizes = [len(path.test) for path in paths]
    weights = np.ones(len(rows)) if sample.target.weights is None else sample.target.weights[rows]
    pointwise = _pointwise_information(paths, sample, target[:, rows], rows, weights)
    pointwise += np.repeat([path.beyond_the_mean for path in paths], sizes, axis=0).T
    pointwise *= sample.entropy_ratio

    mean, clusters = np.average(pointwise, 1, weights), independent_blocks(sample.sampling)[rows]
    best = int(mean.argmax())
    errors = standard_errors(pointwise[best] - pointwise, weights, clusters)
    error_of_best = standard_errors(pointwise[[best]], weights, clusters)[0]

    ends = np.cumsum(sizes)[:-1]
    parts = zip(np.split(pointwise, ends, axis=1), np.split(weights, ends))
    by_split = np.array([np.average(part, 1, own_weights) for part, own_weights in parts])
    orders = [path.picks for path in paths]
    curve = HeldOutCurve(counts, by_split, mean, errors, _NEGLIGIBLE * abs(mean[best]), orders)
    return curve, bool(mean[best] > _CLEARLY_ABOVE_ZERO * error_of_best)


def _pointwise_information(
    paths: list[Path], sample: Sample, target: Floats, rows: Ints, weights: Floats
) -> Floats:
    """Return the log-likelihood ratio of each held-out row, with shape (n_counts, n_rows).

    Each count gets the penalty with the least squared error over all folds.
    """
    baseline = np.hstack([path.baseline.repeat(len(path.test), axis=1) for path in paths])
    classes = np.unique(sample.y.levels[0, rows], return_inverse=True)[1]
    # Held-out rows of one class cannot calibrate probabilities, so they count by squared error.
    has_classes = len(sample.y) == 1 and sample.y.discrete[0] and classes.any()
    folds = np.random.default_rng(sample.method.seed).permutation(fold_of_each(sample.y.n_rows))
    found = []
    for place in range(paths[0].predictions.shape[1]):
        by_penalty = np.concatenate([path.predictions[:, place] for path in paths], axis=-1)
        errors = np.sum((target - by_penalty) ** 2, axis=1) @ weights
        predictions = by_penalty[errors.argmin()].astype(float)
        if has_classes:
            found.append(_of_classes(predictions - baseline, classes, weights, folds[rows]))
        else:
            null = _normal_log_likelihood(target - baseline, weights)
            found.append(_normal_log_likelihood(target - predictions, weights) - null)
    return np.array(found)


def _of_classes(predictions: Floats, classes: Ints, weights: Floats, folds: Ints) -> Floats:
    """Turn predictions into probabilities, each fold by what the other folds show.

    With many classes, a calibration on the same rows would find information in pure noise. A class
    that the other folds lack counts as 0. Rows are repeated as often as they weigh.
    """
    ends = np.floor(np.cumsum(weights) * len(weights) / weights.sum() + 0.5).astype(int)
    repeated = np.repeat(np.arange(len(classes)), np.diff(ends, prepend=0))
    found = np.zeros(len(classes))
    for fold in range(N_FOLDS):
        fitted = repeated[folds[repeated] != fold]
        known, codes = np.unique(classes[fitted], return_inverse=True)
        own = np.flatnonzero((folds == fold) & np.isin(classes, known))
        if len(known) > 1 and len(own):
            model, _ = Discriminant.fit(predictions[:, fitted], codes)
            found[own] = model.log_ratios(predictions[:, own], np.searchsorted(known, classes[own]))
    return smoothed(np.exp(found))[1]  # those of a few rows are too sure of themselves


def _normal_log_likelihood(errors: Floats, weights: Floats) -> Floats:
    """Return that of each row, up to a constant. ``errors`` has shape (n_targets, n_rows)."""
    variances = np.average(errors**2, 1, weights)[:, None] + _EXACT
    return -np.sum(np.log(variances) + errors**2 / variances, axis=0) / 2
