"""What each pick adds to those before it, in nats, and the p-value of that."""

import numpy as np
from scipy.special import chdtrc

from .._columns.prepared import Columns
from .._estimates.measures import joint_entropy
from .._estimates.pairs import Method, against_one
from .._estimates.scoring import NOISE
from .._formulas.counting import entropy_of_levels
from .._regression.basis import as_columns
from .._regression.classes import class_terms
from .._regression.cox import Cox
from .._regression.folds import N_FOLDS, log_scale_of, nested_predictions
from .._regression.model import SPREAD_VIEW
from .._typing import Floats
from .criteria import Criterion
from .neighbours import NEIGHBOUR_VIEW
from .targets import Sample

_LARGE = 0.03  # nats; a smaller gain is lost in the noise of two estimates
_MOST_ROWS, _MOST_ESTIMATES = 10_000, 6  # between estimates, the model shares the gain out
_ROOM = 0.7  # of the rows; with more terms, a fold would fit exactly


def report(criterion: Criterion) -> tuple[Floats, Floats]:
    """Return the gain and the p-value of each pick.

    A small gain is the model's own. That assumes normal noise, so a large one is the step
    between two estimates on out-of-fold predictions.
    """
    picks, sample = criterion.search.picks, criterion.sample
    steps, blocks = [criterion.steps[j] for j in picks], _terms_of_each_pick(criterion)
    gains = _modelled(sample, blocks)
    # A pick made under shrinkage has only this plain test, and is known not to be significant.
    freedom = np.maximum(list(map(len, blocks)), 1) * len(sample.target.terms)
    plain = chdtrc(freedom, 2 * sample.y.n_rows * gains + freedom) * len(criterion.members)
    pvalues = np.exp(np.minimum([step.log_p for step in steps], 0))
    pvalues = np.where(np.isnan(pvalues), plain.clip(np.nextafter(criterion.level, 1), 1), pvalues)
    if sample.target.survival is not None:
        return np.r_[criterion.relevance[picks[0]], gains[1:]], pvalues
    gains = np.maximum(gains, [step.gain * (step.view > 0) for step in steps]) * sample.dilution
    gains[0] = criterion.relevance[picks[0]]
    if len(sample.y) == 1 and len(sample.population) >= N_FOLDS**2:
        _estimate_large(gains, blocks, [step.view for step in steps], sample, criterion.method)
    if sample.y.discrete.all() and sample.target.weights is None:
        ceiling = max(sum(map(entropy_of_levels, sample.y.levels)) * sample.dilution, gains[0])
        gains = np.diff(np.minimum(np.cumsum(gains), ceiling), prepend=0)
    return gains, pvalues


def _terms_of_each_pick(criterion: Criterion) -> list[Floats]:
    """A term belongs to the last of the picks that it depends on."""
    search = criterion.search
    place = {j: i for i, j in enumerate(search.picks)}
    found: list[list[Floats]] = [[np.zeros((0, search.n))] for _ in place]
    size = 0
    for part in search.model.parts:
        if (size := size + len(part.terms)) < _ROOM * search.n:
            found[max(place[j] for j in part.owners)].append(part.terms)
    return list(map(np.concatenate, found))


def _modelled(sample: Sample, blocks: list[Floats]) -> Floats:
    """Return the Gaussian conditional information of each block of terms, less chance's."""
    fit, totals = sample.target.new_fit(), [0.0]
    if isinstance(fit, Cox):
        for block in blocks:
            fit.add(block)
            totals.append(fit.information)
        return np.maximum(np.diff(totals), 0)
    terms, size = fit.left_of(fit.weighted(np.concatenate(blocks))), len(fit.residual)
    factor = np.linalg.cholesky(terms @ terms.T + 1e-10 * fit.n * np.eye(len(terms)))
    shared, ends = (
        np.linalg.solve(factor, terms @ fit.residual.T),
        np.cumsum([0, *map(len, blocks)]),
    )
    whole = fit.residual @ fit.residual.T
    left = np.array([whole - shared[:end].T @ shared[:end] for end in ends])
    # The indicators of one label share a variance, as in ``Residual``.
    squares = left.trace(0, 1, 2)[:, None] if len(sample.y) == 1 else np.linalg.eigvalsh(left)
    variances = np.maximum(squares, 1e-12 * fit.n) / np.maximum(fit.n - 1 - ends, 1)[:, None]
    return np.maximum(-np.diff(np.log(variances).mean(axis=1)) * size / 2, 0)


def _estimate_large(
    gains: Floats, blocks: list[Floats], views: list[int], sample: Sample, method: Method
) -> None:
    """Scale the gains in place, so that up to each large one they sum to an estimate."""
    large = np.flatnonzero(gains[1:] >= _LARGE) + 1
    if not len(large):
        return
    if len(large) > _MOST_ESTIMATES:
        large = large[
            np.unique(np.geomspace(1, len(large), _MOST_ESTIMATES).round()).astype(int) - 1
        ]
    y = sample.y.take_rows(rows := sample.population[:_MOST_ROWS])
    terms, target = np.concatenate(blocks[: large[-1] + 1])[:, rows], sample.target.terms[:, rows]
    ends = np.cumsum(list(map(len, blocks)))[large].tolist()
    for last, i, end, mean in zip(
        [0, *large], large, ends, nested_predictions(terms, target, ends)
    ):
        if len(target) == 1:
            total = float(against_one(as_columns(mean, y.n_rows), y, method)[0])
        else:
            total = float(class_terms(mean, y.levels[0], y.n_rows).mean())
        if sample.target.has_spread and SPREAD_VIEW in views[: i + 1]:
            total = max(total, _told_with_scale(mean, target, terms[:end], method))
        if views[i] != NEIGHBOUR_VIEW:
            # The estimate is the noisier of the two, so it counts as far as it differs clearly.
            since, gap = gains[last + 1 : i + 1], total - gains[: i + 1].sum()
            total -= gap * min(NOISE**2 / y.n_rows / (gap**2 + 1e-300), 1)
            since *= max(total - gains[: last + 1].sum(), 0) / since.sum()


def _told_with_scale(mean: Floats, target: Floats, terms: Floats, method: Method) -> float:
    """Return H(y) less the entropy of its errors, each in units of its predicted scale."""
    n, errors = target.shape[1], target - mean
    if (log_scale := log_scale_of(errors, terms)) is None:
        return 0.0

    def entropy(columns: Columns) -> float:
        return joint_entropy(columns, np.zeros((1, n), dtype=bool), method)

    # Normal scores lie too evenly for neighbours, but no law of variance 1 has more entropy.
    whole = min(entropy(as_columns(target, n)), (1 + np.log(2 * np.pi)) / 2)
    return whole - entropy(as_columns(errors * np.exp(-log_scale), n)) - float(log_scale.mean())
