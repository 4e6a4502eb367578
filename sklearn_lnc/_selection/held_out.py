"""How many picks to keep: the fewest whose held-out information is about the highest."""

from typing import NamedTuple

import numpy as np

from .._columns.splits import Split, independent_blocks
from .._messages import with_progress
from .._parallel import run_tasks
from .._regression.candidates import Candidates
from .._regression.classes import Discriminant
from .._typing import Floats, Ints
from .greedy import Plan
from .path import Path, path_of
from .targets import Sample

_EVERY_COUNT, _GROWTH = 10, 1.2  # up to ten picks each count is tried, then a fifth more each time
_LOSS_IN_ERRORS = 0.25  # standard errors that a smaller count may lose against the best one
_NEGLIGIBLE = 0.005  # of the best information; so small a loss is taken however sure it is
_CLEARLY_ABOVE_ZERO = 1.5  # standard errors, which the best of many counts seldom reaches in noise
_EXACT = 1e-10  # of the target's variance; a smaller error is the rounding of the basis


class HeldOutCurve(NamedTuple):
    counts: Ints  # the numbers of picks that were tried
    by_split: Floats  # the held-out information in nats, with shape (n_splits, n_counts)
    mean: Floats  # over all held-out rows, with shape (n_counts,), as is the next
    errors: Floats  # the standard error of each count's loss against the best
    n_kept: int  # the count that was chosen
    is_informative: bool  # whether the best count clearly predicts anything
    frequencies: Floats  # for each candidate, the share of folds that had it among so many picks


def counts_up_to(least: int, most: int) -> Ints:
    n_steps = int(np.log(max(most / _EVERY_COUNT, 1)) / np.log(_GROWTH) + 1.5)
    spaced = np.geomspace(min(_EVERY_COUNT, most), most, n_steps).round().astype(int)
    return np.unique(np.clip(np.r_[np.arange(_EVERY_COUNT), spaced, most], least, most))


def held_out_curve(
    sample: Sample, candidates: Candidates, plan: Plan, splits: list[Split], counts: Ints
) -> HeldOutCurve:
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
    errors = _standard_errors(pointwise[best] - pointwise, weights, clusters)
    allowed_loss = np.maximum(_LOSS_IN_ERRORS * errors, _NEGLIGIBLE * abs(mean[best]))
    error_of_best = _standard_errors(pointwise[[best]], weights, clusters)[0]
    is_informative = bool(mean[best] > _CLEARLY_ABOVE_ZERO * error_of_best)
    count = int(counts[np.argmax(mean >= mean[best] - allowed_loss) if is_informative else 0])

    ends = np.cumsum(sizes)[:-1]
    parts = zip(np.split(pointwise, ends, axis=1), np.split(weights, ends))
    by_split = np.array([np.average(part, 1, own_weights) for part, own_weights in parts])
    picked = np.concatenate([path.picks[:count] for path in paths])
    frequencies = np.bincount(picked, minlength=len(candidates)) / len(paths)
    return HeldOutCurve(counts, by_split, mean, errors, count, is_informative, frequencies)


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
    found = []
    for place in range(paths[0].predictions.shape[1]):
        by_penalty = np.concatenate([path.predictions[:, place] for path in paths], axis=-1)
        errors = np.sum((target - by_penalty) ** 2, axis=1) @ weights
        predictions = by_penalty[errors.argmin()].astype(float)
        if has_classes:
            found.append(_of_classes(predictions - baseline, classes, weights))
        else:
            null = _normal_log_likelihood(target - baseline, weights)
            found.append(_normal_log_likelihood(target - predictions, weights) - null)
    return np.array(found)


def _of_classes(predictions: Floats, classes: Ints, weights: Floats) -> Floats:
    """Turn predictions into probabilities, on rows that are repeated as often as they weigh."""
    ends = np.floor(np.cumsum(weights) * len(weights) / weights.sum() + 0.5).astype(int)
    counts = np.diff(ends, prepend=0)
    first_rows = np.unique(classes, return_index=True)[1]
    is_lost = np.bincount(classes, counts) == 0
    counts[first_rows[is_lost]] = 1  # however light a class is, the model must know it
    model, _ = Discriminant.fit(predictions.repeat(counts, axis=1), classes.repeat(counts))
    return model.log_ratios(predictions, classes)


def _normal_log_likelihood(errors: Floats, weights: Floats) -> Floats:
    """Return that of each row, up to a constant. ``errors`` has shape (n_targets, n_rows)."""
    variances = np.average(errors**2, 1, weights)[:, None] + _EXACT
    return -np.sum(np.log(variances) + errors**2 / variances, axis=0) / 2


def _standard_errors(values: Floats, weights: Floats, clusters: Ints) -> Floats:
    """Return that of the weighted mean of each row of ``values`` (Liang and Zeger, 1986).

    A few clusters can show no spread at all, so it is at least that of independent rows.
    """
    deviations = (values - np.average(values, 1, weights)[:, None]) * weights / weights.sum()
    sums = np.array([np.bincount(clusters, each) for each in deviations])
    n_clusters = len(np.unique(clusters))
    between = np.sum(sums**2, axis=1) * n_clusters / max(n_clusters - 1, 1)
    return np.sqrt(np.maximum(between, np.sum(deviations**2, axis=1)))
