"""What neighbours see in the residual of a smooth model: folds, rings and thin curves."""

from dataclasses import replace
from math import log

import numpy as np

from .._columns.prepared import Columns
from .._correction.screen import exceeds_chance
from .._estimates.adjustment import is_heaped
from .._estimates.pairs import against_one
from .._estimates.scoring import NOISE
from .._estimates.targets import as_one_label
from .._estimates.triples import conditional_scores
from .._estimates.weights import population_draws
from .._inference.permutation import log_p_against, reordered
from .._inference.reordering import reorderings
from .._summaries.stepwise import NEIGHBOUR_PARTS, Offer, Stepwise
from .._summaries.terms import MAX_INDICATORS, as_columns, leading
from .._typing import Floats, Ints
from .pool import Sample

_MOST_ROWS = 5000  # on so many, neighbours see 0.04 nats
_N_REORDERINGS, _N_DIRECTIONS = 30, 3
_RELATED = 0.9  # a candidate is related to the picks if they leave less of its variance


class Neighbours:
    """Scores against the state of a search. Make a new one once that has changed."""

    def __init__(self, search: Stepwise, sample: Sample) -> None:
        self._search, self._proxies, self._method = search, sample.proxies, sample.method
        n, weights, seed = search.fit.n, sample.sampling.weights, sample.method.seed
        rows = (
            np.arange(n)
            if weights is None
            else population_draws(weights, self._method.k, seed, 1)[0]
        )
        self._rows = rows[:: -(-len(rows) // _MOST_ROWS)]
        self._sampling = sample.sampling.take(self._rows)
        targets, self._given = sample.target[:_N_DIRECTIONS], None
        if search.picks and len(targets) == 1 and is_heaped(targets):
            # The residual of a heaped target would betray the prediction, and so the picks.
            self._given = self._prediction()
        elif search.picks:
            targets = as_columns(leading(search.fit.residual, n, _N_DIRECTIONS).round(11), n)
        self._targets = targets.take_rows(self._rows)

    def scan(self, slots: Ints) -> Floats:
        """Return a quick score for each candidate, or 0 where chance explains it."""
        columns = self._proxies[slots].take_rows(self._rows)
        scores = self._scores(columns, self._given)
        return scores * exceeds_chance(scores, np.maximum(columns.count_present(), 1))

    def offer(self, slot: int, merit_to_beat: float = -np.inf) -> Offer | None:
        """Test a candidate, unless it could not win. Its relation to the picks must not count."""
        column, n = self._proxies[slot].take_rows(self._rows), len(self._rows)
        if not self.scan(np.array([slot]))[0]:
            return None
        cost = log(NEIGHBOUR_PARTS * self._search.n_tried * len(self._targets))
        gain = self._scores(column, self._given, is_corrected=self._given is None)[0]
        # Beside a smooth model's gain, this one is noisy, so it competes by its lower bound.
        merit = (gain - NOISE / np.sqrt(n)) * self._search.fit.n * np.mean(
            column.levels >= 0
        ) - cost
        if merit < merit_to_beat or not (views := self._views(slot, column)):
            return None
        orders = reorderings(
            self._sampling, np.random.default_rng(self._method.seed), _N_REORDERINGS
        )
        log_p = -np.inf
        for x, given in views:
            score, null = self._scores(x, given)[0], self._scores(reordered(x, orders), given)
            log_p = max(log_p, log_p_against(score, null, self._sampling.is_independent))
        return Offer(
            (slot,), self._search.candidates.terms(slot), merit, log_p + cost, gain, is_unseen=True
        )

    def _views(self, slot: int, column: Columns) -> list[tuple[Columns, Columns | None]]:
        """List the columns and conditions under which the dependence must all show."""
        search, views = self._search, [(column, self._given)]
        if not search.picks:
            return views
        picks = self._proxies[search.picks].take_rows(self._rows)
        shared = against_one(picks, column, replace(self._method, corrected=False))
        if exceeds_chance(shared.max() / 2, len(self._rows)):
            views.append((column, picks[int(shared.argmax())]))
        news = search.fit.unexplained(search.candidates.terms(slot, 0))
        if np.mean(news**2) < _RELATED * (1 - 2 * len(search.fit.design) / search.fit.n):
            if column.levels.max() < MAX_INDICATORS or np.mean(news**2) < 1e-12:
                return []  # the smooth model has all that its few levels can tell
            if not column.discrete[0]:
                views[0] = self._computed(leading(news, search.fit.n, 1)), self._given
        return views

    def _prediction(self) -> Columns:
        """Return the prediction or, among several classes, the likeliest."""
        prediction, target = self._search.fit.prediction, self._search.target
        if len(target) == 1:
            return self._computed(prediction)
        classes = np.unique(target.round(9), axis=1)
        distances = np.sum(classes**2, axis=0)[:, None] - 2 * classes.T @ prediction
        return as_one_label(self._computed(distances.argmin(axis=0)[None] * 1.0))

    def _computed(self, values: Floats) -> Columns:
        return as_columns(values[:, self._rows].round(11), len(self._rows))

    def _scores(
        self, columns: Columns, given: Columns | None, is_corrected: bool = False
    ) -> Floats:
        method = replace(self._method, corrected=is_corrected)
        targets = [self._targets[j] for j in range(len(self._targets))]
        if given is None:
            return np.max([against_one(columns, y, method) for y in targets], axis=0)
        return np.max([conditional_scores(columns, given, y, method) for y in targets], axis=0)
