"""The gain and the p-value of each pick, worked out when they are first asked for."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._estimates.adjustment import is_heaped
from .._estimates.blocks import Blocks
from .._estimates.measures import joint_entropy
from .._estimates.predictions import MIN_ROWS, fitting_order
from .._estimates.scoring import Scorer
from .._estimates.weights import population_draws
from .._formulas.counting import entropy_of_levels
from .._inference.row_order import OrderCheck
from .._summaries.candidates import Candidates
from .._summaries.folds import fitting
from .._summaries.stepwise import Stepwise
from .._summaries.terms import as_columns
from .._typing import Floats
from .appraisal import offer_of, start_search, take
from .pool import Sample

REVIEWED_ROWS, REVIEWED_CELLS = 10_000, 2_000_000  # bound what a fitted selector holds on to
_LARGE = 0.03  # nats; a smaller gain is lost in the noise of two joint estimates
_MOST_CHECKED = 30
_FEW = 2  # numeric columns; with more, an estimate in their own space takes seconds
_MOST_ESTIMATES, _STEADY_NEIGHBOURS = 12, 10


class Review(NamedTuple):
    sample: Sample  # the picks, in their order
    names: list[str]
    n_units: int
    n_forced: int
    first_score: float
    log_p: Floats | None  # if the search has them already

    def finish(self) -> tuple[Floats, Floats, str]:
        """Return the gains, the p-values, and any doubt about those."""
        with fitting(1):
            gains, bounds, log_p = self._by_model()
            gains = self._by_joint_estimates(gains, bounds)
        return (
            gains,
            np.exp(np.minimum(log_p if self.log_p is None else self.log_p, 0)),
            self.doubt(),
        )

    def doubt(self) -> str:
        """Return a warning if the order of the rows speaks against the p-values."""
        check, proxies = (
            OrderCheck(self.sample.target[0], None, self.sample.sampling),
            self.sample.proxies,
        )
        names = self.names[: _MOST_CHECKED * check.has_cause]
        return check.message([name for j, name in enumerate(names) if check.fails(proxies[j])])

    def _by_model(self) -> Floats:
        sample, found = self.sample, []
        search = start_search(Candidates(sample.columns, sample.members), sample, self.n_units)
        for slot in range(len(sample.members)):
            search.n_tried = 1 if slot < self.n_forced else self.n_units
            offer, before = offer_of(search, sample, slot), _explained(search)
            take(search, offer)
            gain = max(offer.gain, _explained(search) - before)
            found.append([gain, _bound(search, sample) if gain >= _LARGE else 0, offer.log_p])
        return np.transpose(found)

    def _by_joint_estimates(self, modelled: Floats, bounds: Floats) -> Floats:
        """A smooth model's gain assumes normal noise, so a large one is estimated again."""
        x, y = self._complete()
        is_large = modelled >= max(_LARGE, np.sort(modelled)[-_MOST_ESTIMATES:][0])
        ceiling = entropy_of_levels(y.levels[0]) if y.discrete.all() else np.inf
        gains = np.r_[self.first_score, modelled[1:]]
        for place in range(1, len(gains)):
            so_far = gains[:place].sum()
            block = x[: self.sample.members[place][-1] + 1]
            block = block[block.levels.max(axis=1) > 0]
            if is_large[place] and len(block) and y.n_rows > self.sample.method.k + 1:
                blocks = Blocks(block, y, Scorer(self.sample.method, True), is_quick=True)
                slow = ("distinct columns", "few columns") if block.n_numeric > _FEW else ()
                total = max(blocks.best(None, slow).terms[0].mean(), bounds[place])
                gains[place] = max(total - so_far, _LARGE / 2)
            gains[place] = min(gains[place], max(ceiling - so_far, 0))
        return gains

    def _complete(self) -> tuple[Columns, Columns]:
        """Return a plain sample in fitting order. Gaps get random values, which tell nothing."""
        x, _, _, y, sampling, method = self.sample
        values, rng = x.values.copy(), np.random.default_rng(method.seed)
        for column, gaps in zip(values, np.isnan(values)):
            column[gaps] = 0 if gaps.all() else rng.choice(column[~gaps], gaps.sum())
        both = Columns.join([Columns.sort(values, x.discrete, x.precision), y])
        if sampling.weights is not None:
            both = both.take_rows(population_draws(sampling.weights, method.k, method.seed, 1)[0])
        both = both.take_rows(fitting_order(both, method.seed))
        return both[: len(x)], both[len(x) :]


def _bound(search: Stepwise, sample: Sample) -> float:
    """Return H(y) less the entropy of the model's errors, each on the scale of its own spread."""
    y, n = sample.target, search.fit.n
    if not search.has_spread or search.weights is not None or is_heaped(y) or n < MIN_ROWS:
        return 0.0
    errors, spread = search.fit.residual[0], search.spread_fit()
    trend = spread.prediction[0]
    log_scale = trend * (trend @ np.log(np.abs(errors) + 1e-12)) / (trend @ trend + 1e-12)
    method, gaps = replace(sample.method, k=_STEADY_NEIGHBOURS), np.zeros((1, n), dtype=bool)
    whole, left = (
        joint_entropy(as_columns(values[None], n), gaps, method)
        for values in (search.target[0], errors * np.exp(-log_scale))
    )
    overfit = -np.log1p(-min((len(search.fit.design) + len(spread.design)) / n, 0.99)) / 2
    ceiling = entropy_of_levels(y.levels[0]) if y.has_ties() else np.inf
    return float(min(whole - left - overfit, ceiling))


def _explained(search: Stepwise) -> float:
    """Return the model's Gaussian information, up to a constant, and allowing for its size."""
    fit = search.fit
    squares = (
        np.linalg.svd(
            fit.residual * np.sqrt(1 if search.weights is None else search.weights),
            compute_uv=False,
        )
        ** 2
    )
    return float(-np.log(np.maximum(squares, 1e-24) / max(fit.n - len(fit.design), 1)).sum() / 2)
