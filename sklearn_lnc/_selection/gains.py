"""The gain of each pick, and its p-value.

A pick's gain is the information about the target that it adds to the picks before it, in nats.

The first pick's gain is its score. A later one's is half the
log of the ratio of the residual variances before and after it, which is exact for normal noise.
Where that is large, other noise would make it err much. So the gains up to there are scaled to sum
to our pair estimate between the target and its out-of-fold prediction from those picks. A pick that
leaves the mean alone, and changes the spread or the shape, starts from the gain that its test found
if that is higher. Picks that come after the rows have no more room for terms add nothing.
"""

import numpy as np
from scipy.special import chdtrc

from .._columns.splits import N_FOLDS
from .._estimates.blocks.neighbours import NeighbourEstimator
from .._estimates.blocks.total import joint_entropy
from .._estimates.pairs.scores import Method, against_one
from .._formulas.chance import chance_score
from .._regression.basis import as_columns
from .._regression.classes import Discriminant
from .._regression.cox import Cox
from .._regression.folds import log_scale_of
from .._regression.model import Aspect, Model, OwnedTerms
from .._regression.nested import prefix_predictions
from .._regression.recipes import Terms
from .._regression.ridge import Ridge
from .._regression.stepwise import Step
from .._typing import Floats
from .criteria import Criterion
from .targets import Sample, entropy_where_known

_LARGE = 0.03  # nats; a smaller gain is lost in the noise of two estimates
_ESTIMATED_ROWS, _MOST_ESTIMATES = 10_000, 6  # both limit the time that the pair estimates take
_ROOM = 0.7  # of the rows; with more terms, a fold would fit exactly


def gains_and_pvalues(criterion: Criterion) -> tuple[Floats, Floats]:
    """Return both, each with shape (n_picks,)."""
    picks, sample = criterion.picks, criterion.sample
    blocks = [each.values for each in criterion.search.terms_of_each_pick(_ROOM * sample.y.n_rows)]
    gains = _gains_of_the_model(sample, blocks)
    pvalues = _pvalues(criterion, blocks, gains)
    first_score = criterion.marginal.scores[picks[0]]
    if sample.target.survival is not None:
        return np.r_[first_score, gains[1:]], pvalues

    aspects = [criterion.steps[j].aspect if j in criterion.steps else Aspect.MEAN for j in picks]
    for i, j in enumerate(picks):
        if aspects[i] is not Aspect.MEAN:  # the model of the mean does not show what it adds
            gains[i] = max(gains[i], criterion.steps[j].gain)
    # A long table's common classes were thinned, which raised the entropy and all gains with it.
    gains *= sample.entropy_ratio
    gains[0] = first_score
    if len(sample.y) == 1 and len(sample.population) >= N_FOLDS**2:
        gains = _with_large_ones_estimated(gains, blocks, aspects, sample)
    if sample.y.discrete.all() and sample.target.weights is None:
        # Together the picks cannot tell more than the entropy of the classes.
        entropy = entropy_where_known(sample.y) * sample.entropy_ratio
        gains = np.diff(np.minimum(np.cumsum(gains), max(entropy, first_score)), prepend=0)
    return gains, pvalues


def _pvalues(criterion: Criterion, blocks: list[Floats], gains: Floats) -> Floats:
    """A pick that the search did not test gets a likelihood ratio test, as the best of many."""
    sample = criterion.sample
    degrees_of_freedom = np.maximum(list(map(len, blocks)), 1) * len(sample.target.terms)
    statistics = 2 * sample.y.n_rows * gains + degrees_of_freedom
    statistics /= criterion.marginal.design_effects[criterion.picks]
    plain = chdtrc(degrees_of_freedom, statistics) * len(criterion.members)
    pvalues = np.minimum(plain, 1)
    for i, j in enumerate(criterion.picks):
        step: Step | None = criterion.steps.get(j)
        if step is not None:
            pvalues[i] = np.exp(min(step.log_p, 0))
        elif pvalues[i] < 1 and not sample.sampling.is_independent:
            # A design effect is too rough for related rows, so the search's own test must agree.
            earlier = Terms(np.concatenate([blocks[i][:0], *blocks[:i]]), ())
            model = Model(sample.target, [OwnedTerms((), earlier)] if len(earlier.values) else [])
            careful = np.exp(model.test(blocks[i]).log_p) * len(criterion.members)
            pvalues[i] = np.clip(careful, pvalues[i], 1)
    return pvalues


def _gains_of_the_model(sample: Sample, blocks: list[Floats]) -> Floats:
    """Return the Gaussian conditional information of each block of terms, less chance's."""
    fit = sample.target.new_fit()
    totals = [_information(fit, len(sample.y))]
    for block in blocks:
        if len(block):
            fit.add(block)
        totals.append(_information(fit, len(sample.y)))
    return np.maximum(np.diff(totals), 0)


def _information(fit: Ridge, n_columns: int) -> float:
    """Return what a fit explains of a target of so many columns, up to a constant."""
    if isinstance(fit, Cox):
        return fit.information
    gram = fit.residual @ fit.residual.T
    # The indicators of one label share a variance, as in ``Residual``.
    squares = np.array([gram.trace()]) if n_columns == 1 else np.linalg.eigvalsh(gram)
    variances = np.maximum(squares, 1e-12 * fit.n_rows) / max(fit.n_rows - fit.size, 1)
    return float(-np.log(variances).mean() * len(gram) / 2)


def _with_large_ones_estimated(
    gains: Floats, blocks: list[Floats], aspects: list[Aspect], sample: Sample
) -> Floats:
    """Scale the gains, so that up to each large one they sum to an estimate on the predictions."""
    gains, large = gains.copy(), np.flatnonzero(gains[1:] >= _LARGE) + 1
    if not len(large):
        return gains
    if len(large) > _MOST_ESTIMATES:  # the early picks matter most, so each gets an estimate
        ranks = np.unique(np.geomspace(1, len(large), _MOST_ESTIMATES).round()).astype(int)
        large = large[ranks - 1]
    rows = sample.population[:_ESTIMATED_ROWS]
    y, target = sample.y.take_rows(rows), sample.target.terms[:, rows]
    terms = np.concatenate(blocks[: large[-1] + 1])[:, rows]
    ends = np.cumsum(list(map(len, blocks)))[large]
    targets = np.tile(target, (len(ends), 1))
    predictions = prefix_predictions(terms, targets, ends.repeat(len(target)), len(rows))
    predictions = predictions.reshape(len(ends), *target.shape)

    for previous, last, end, mean in zip([0, *large], large, ends, predictions):
        if Aspect.NEIGHBOURS in aspects[: last + 1]:
            break  # no prediction shows what that pick adds, so any later total would lack it
        if len(target) == 1:
            by_estimate = float(against_one(as_columns(mean), y, sample.method)[0])
        else:
            by_estimate = float(Discriminant.fit(mean, y.levels[0])[1].mean())
        if sample.target.has_spread and Aspect.SPREAD in aspects[: last + 1]:
            by_estimate = max(by_estimate, _with_scale(mean, target, terms[:end], sample.method))

        # The estimate is the noisier of the two, so it counts only as far as it differs clearly.
        difference = by_estimate - gains[: last + 1].sum()
        share_of_noise = min(chance_score(y.n_rows) ** 2 / (difference**2 + 1e-300), 1)
        total = by_estimate - share_of_noise * difference

        # The picks since the last large one share what is new in that total, by their gains.
        since = slice(previous + 1, last + 1)
        new = max(total - gains[: previous + 1].sum(), 0)
        gains[since] *= new / gains[since].sum()
    return gains


def _with_scale(mean: Floats, target: Floats, terms: Floats, method: Method) -> float:
    """Return H(y) less the entropy of its errors, each in units of its predicted scale."""
    errors = target - mean
    if (log_scale := log_scale_of(errors, terms)) is None:
        return 0.0

    def entropy(values: Floats) -> float:
        no_gaps = np.zeros(values.shape, dtype=bool)
        return joint_entropy(as_columns(values), no_gaps, NeighbourEstimator(method, False))

    # Evenly spaced normal scores make neighbours overrate the entropy. The normal law's is the most
    # that a variance of 1 allows.
    whole = min(entropy(target), (1 + np.log(2 * np.pi)) / 2)
    return whole - entropy(errors * np.exp(-log_scale)) - float(log_scale.mean())
