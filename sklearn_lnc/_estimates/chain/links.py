"""The links of a chain rule: what each column shares with all the columns before it.

Each kind of link is a lower bound, because it looks at the earlier columns only through a summary.
So the highest is the best, if it leads by more than its sampling error. ``LINK_KINDS`` lists them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from ..._columns.prepared import Columns
from ..._formulas.density import line_densities
from ..._parallel import stop_if_interrupted
from ..._regression.classes import Discriminant
from ..._regression.nested import Studentised, nested_residuals, prefix_predictions
from ..._typing import Floats, Ints
from ..estimate import Estimate
from ..pairs.held_out import pair_terms
from ..pairs.scores import Method, pair_scores
from .views import (
    View,
    as_curves,
    as_normal_scores,
    as_values,
    computed,
    indicators,
    terms_in,
    without_ties,
)

NO_PARENT, GAUSSIAN = -1, "Gaussian copula"
_SHARED_SCALES = np.array([0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97])  # shares of the variance
_ROWS_TO_A_TERM = 2  # later terms are left out, since the fit would leave too little to judge by
_LONG_TAIL = 15  # over the rows: on a few dozen, one outlying row can feign a link of this size
_TOGETHER = 2  # a kind needs no margin if its m leads sum to so many margins times the root of m
_COARSE_ERROR = 10  # over the rows; a smaller squared error is blurred by the grid of the ranks
_ROWS_TO_A_CURVE = 4  # with fewer, curves of all columns only add noise


class Link(NamedTuple):
    value: float  # in nats, on the fitted rows
    estimate: Callable[[], Estimate]  # on all rows; it is dear, and only the winner's is needed

    @classmethod
    def of_terms(cls, terms: Floats, n_fitted: int) -> "Link":
        return cls(float(terms[:n_fitted].mean()), partial(Estimate.uncorrected, terms))


@dataclass(frozen=True)
class Chain:
    """Some columns in the order of a chain rule. The rows must be in a random order.

    Attributes
    ----------
    columns : Columns
        None is constant. Any held-out rows get pointwise values, but shape nothing.
    first : int
        The first column that gets a link. Those before it only serve as predictors.
    parents : ndarray of shape (n_links,)
        The earlier column that alone tells most about each, or NO_PARENT.
    """

    columns: Columns
    first: int
    parents: Ints
    method: Method

    @cached_property
    def targets(self) -> Columns:
        return self.columns[self.first :]

    @cached_property
    def untied(self) -> Columns:
        return without_ties(self.targets, self.method.seed)

    def design(self, view: View) -> tuple[Floats, Ints]:
        """Return the terms of all columns, and how many of them each link may use."""
        terms, starts = terms_in(view, self.columns)
        ends = np.minimum(starts[self.first : -1], self.columns.n_fitted // _ROWS_TO_A_TERM - 1)
        return terms[: max(ends[-1], 1)], np.maximum(ends, 0)

    def residuals(self, view: View) -> tuple[Floats, Studentised]:
        """Return the targets without ties in a view, and what a plane leaves of them."""
        (terms, ends), targets = self.design(view), terms_in(view, self.untied)[0]
        return targets, nested_residuals(terms, targets, ends, self.columns.n_fitted)


Links = Iterator[Link | None]  # one for each target of a chain; None where the kind does not serve


def _gaussian_copula(chain: Chain) -> Links:
    """The normal law has the most entropy, so on normal scores its formula is a lower bound.

    These links sum to the log-determinant of Ince et al. (2017), with its bias taken off. Past half
    the log of the rows, ranks no longer tell one noise from another, and other kinds take over.
    """
    n = chain.columns.n_fitted
    targets, fit = chain.residuals(as_normal_scores)

    def log_variance(values: Floats, degrees_of_freedom: int) -> float:
        # Ranks resolve no noise that is finer than their own spacing.
        variance = np.mean(values[:n] ** 2) + 1 / n**1.5
        return float(
            np.log(variance) - digamma(degrees_of_freedom / 2) + np.log(degrees_of_freedom / 2)
        )

    for target, residual, degrees_of_freedom in zip(targets, fit.residuals, fit.degrees_of_freedom):
        target = target / np.sqrt(1 - 1 / n)
        value = (log_variance(target, n - 1) - log_variance(residual, degrees_of_freedom)) / 2
        yield _normal_link(value, target, residual, n) if value < np.log(n) / 2 else None


def _normal_link(value: float, target: Floats, residual: Floats, n_fitted: int) -> Link:
    """Share a value out among the rows, as the log ratio of two normal densities does."""
    spreads = _over_its_mean(target**2, n_fitted) - _over_its_mean(residual**2, n_fitted)
    return Link.of_terms(value + spreads / 2, n_fitted)


def _over_its_mean(squares: Floats, n_fitted: int) -> Floats:
    return squares / (squares[:n_fitted].mean() + 1e-300)


def _best_column(chain: Chain) -> Links:
    """The pair estimate of a column and its parent. These links sum to a tree's information."""
    which = np.flatnonzero(chain.parents != NO_PARENT)
    found = _pair_links(chain, chain.columns[chain.parents[which]], which)
    return (found.get(i) for i in range(len(chain.targets)))


def _prediction(view: View, chain: Chain) -> Links:
    """The pair estimate of a number and its out-of-fold prediction by a plane."""
    n, numeric = chain.columns.n_fitted, np.flatnonzero(~chain.targets.discrete)
    terms, ends = chain.design(view)
    which = numeric[ends[numeric] > 0]
    found: dict[int, Link] = {}
    if len(which) and (view is not as_curves or _ROWS_TO_A_CURVE * len(terms) <= n):
        target_view = as_values if view is as_values else as_normal_scores
        targets = terms_in(target_view, chain.targets[which])[0]
        predictions = prefix_predictions(terms, targets, ends[which], n)
        # Ranks of near-copies can agree to the last row, and would then pass for an exact copy.
        errors = np.mean((predictions - targets)[:, :n] ** 2, axis=1)
        is_valid = (errors > _COARSE_ERROR / n) | (view is as_values)
        found = _pair_links(chain, computed(predictions[is_valid], chain.columns), which[is_valid])
        # Such a fine prediction gets the normal law's lower bound in place of the pair estimate.
        # That is still high enough for the thorough model to be tried.
        for place in np.flatnonzero(~is_valid):
            residual = predictions[place] - targets[place]
            value = -np.log(max(errors[place], 1 / n)) / 2
            found[int(which[place])] = _normal_link(value, targets[place], residual, n)
    return (found.get(i) for i in range(len(chain.targets)))


def _pair_links(chain: Chain, summaries: Columns, which: Ints) -> dict[int, Link]:
    """Set each of some targets against its own summary of the earlier columns."""
    if not len(which):
        return {}
    pairs = np.column_stack([np.arange(len(which)), which])
    values = pair_scores(summaries.fitted(), chain.targets.fitted(), pairs, chain.method)[0]

    def estimate(place: int) -> Estimate:
        pair = Columns.join([summaries[place], chain.targets[int(which[place])]])
        return Estimate(*pair_terms(pair, values[place], chain.method))

    return {i: Link(values[place], partial(estimate, place)) for place, i in enumerate(which)}


def _shared_scale(chain: Chain) -> Links:
    """H(x) - H(r / s) - E log s, where the residual's scale s grows with the earlier columns'.

    That is the exact form for Student's law, and volatility or brightness act much like it.
    """
    n = chain.columns.n_fitted
    targets, fit = chain.residuals(as_values)
    for target, residual, distance, degrees_of_freedom, is_label in zip(
        targets, fit.residuals, fit.distances, fit.degrees_of_freedom, chain.targets.discrete
    ):
        if is_label:
            yield None
            continue
        variances = 1 - _SHARED_SCALES[:, None] + _SHARED_SCALES[:, None] * distance[:n]
        sizes = np.mean(np.abs(residual[:n]) / np.sqrt(variances), axis=1)
        best = _SHARED_SCALES[
            np.argmin(np.log(sizes + 1e-300) + np.log(variances).mean(axis=1) / 2)
        ]
        scales = np.sqrt(1 - best + best * distance)
        scaled = residual / scales
        of_scaled, of_target = line_densities(np.array([scaled, target]), n, wide_window(n))[0]
        # The fit's own error blurs the noise, so a peak narrower than that blur is an artefact.
        # Rare labels make one, where they leave several rows with the very same residual.
        mean_leverage = 1 - degrees_of_freedom / n
        blur = np.sqrt(mean_leverage) * np.median(np.abs(scaled[:n]))
        of_scaled = np.minimum(of_scaled, -np.log(blur + 1e-300))
        yield Link.of_terms(of_scaled - np.log(scales) - of_target, n)


def wide_window(n_rows: int) -> list[int]:
    """Return the neighbours for densities on a line whose noise must be small."""
    return [max(int(np.sqrt(n_rows)) // 2, 1)]


def _class_probabilities(chain: Chain) -> Links:
    """The log ratio of a label's predicted probability to its share."""
    n = chain.columns.n_fitted
    design = chain.design(as_normal_scores) if chain.targets.discrete.any() else None
    for i, is_label in enumerate(chain.targets.discrete):
        if not (is_label and design is not None and design[1][i]):
            yield None
            continue
        column, end = chain.targets[i], design[1][i]
        flags = terms_in(indicators, column)[0]
        predictions = prefix_predictions(design[0][:end], flags, np.full(len(flags), end), n)
        is_seen = column.level_counts(0) > 0
        classes = (np.cumsum(is_seen) - 1)[column.levels[0]]
        model, of_fitted = Discriminant.fit(predictions[:, :n], classes[:n])
        of_new = model.log_ratios(predictions[:, n:], classes[n:]) * is_seen[column.levels[0, n:]]
        # The discriminant is judged on its own rows, where each weight gains 1 / (2 n) by chance.
        of_fitted = of_fitted - len(flags) * classes[:n].max() / (2 * n)
        yield Link.of_terms(np.r_[of_fitted, of_new], n)


class LinkKind(NamedTuple):
    name: str
    links: Callable[[Chain], Links]
    margin: float  # by how many errors it must beat the earlier kinds


LINK_KINDS = (
    LinkKind(GAUSSIAN, _gaussian_copula, 0),
    LinkKind("best column", _best_column, 0),
    LinkKind("shared scale", _shared_scale, 1),
    LinkKind("class probabilities", _class_probabilities, 1),
    LinkKind("plane", partial(_prediction, as_values), 2),
    LinkKind("plane of ranks", partial(_prediction, as_normal_scores), 2),
    LinkKind("curves", partial(_prediction, as_curves), 2),
)


def margin_of(n_errors: float, n_rows: int) -> float:
    """Return so many errors of a neighbour estimate between independent columns, in nats."""
    return n_errors / np.sqrt(n_rows) + (_LONG_TAIL / n_rows if n_errors else 0)


class Offers(NamedTuple):
    """All the kinds of link for one column."""

    by_kind: dict[str, Link]
    kind: str  # the one that won

    @property
    def best(self) -> Link:
        return self.by_kind[self.kind]

    def with_link(self, kind: str, link: Link, margin: float = 0) -> "Offers":
        wins = not self.by_kind or link.value > self.best.value + margin
        return Offers({**self.by_kind, kind: link}, kind if wins else self.kind)


def offers_for(chain: Chain) -> list[Offers]:
    """Estimate every kind of link for every column of a chain."""
    n_rows, n_fitted = chain.columns.n_rows, chain.columns.n_fitted
    found = [Offers({}, "")] * len(chain.targets)
    for kind in LINK_KINDS:
        stop_if_interrupted()
        links = {i: link for i, link in enumerate(kind.links(chain)) if link is not None}
        leads = [link.value - found[i].best.value for i, link in links.items() if found[i].by_kind]
        margin = margin_of(kind.margin, n_fitted)
        # Small leads that are no proof one by one can be so together. No single one decides.
        if np.minimum(leads, 2 * margin).sum() > _TOGETHER * margin * np.sqrt(len(leads)):
            margin = 0
        for i, link in links.items():
            found[i] = found[i].with_link(kind.name, link, margin)
    nothing = Link.of_terms(np.zeros(n_rows), n_fitted)
    return [each if each.by_kind else each.with_link("nothing", nothing) for each in found]
