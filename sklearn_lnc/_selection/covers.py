"""For each redundant candidate, the pick that tells most about it."""

import numpy as np

from .._columns.prepared import Columns
from .._formulas.chatterjee import RankBlock
from .._parallel import cut
from .._regression.candidates import Candidates
from .._typing import Floats, Ints
from .criteria import Criterion

_MOST_PROBES = 256  # basis functions of the picks that go into one pass over all candidates
_RANKED_ROWS = 1000  # they tell Chatterjee's coefficient to within 0.03
_MOST_RANKED = 100  # candidates, the best first; a reader seldom looks further
# Chatterjee's coefficient is below a normal pair's squared correlation. So one above this, where
# the basis functions explain less, shows a function that they miss.
_PLAIN = 0.4


def most_telling_picks(criterion: Criterion, picks: list[int], which: Ints) -> Ints:
    """Return a pick for each of some candidates.

    It is the one whose basis functions explain most of the candidate's own. Those miss a fast
    curve, such as the month along a date, so a weakly explained candidate is also ranked.
    """
    shares = _shares_explained(criterion.search.candidates, picks)[which]
    best = shares.argmax(axis=1)
    weak = np.flatnonzero(shares.max(axis=1) < _PLAIN)
    weak = weak[np.argsort(-criterion.marginal.scores[which[weak]], kind="stable")[:_MOST_RANKED]]
    if len(weak) and len(picks) > 1:
        coefficients = _rank_coefficients(criterion, picks, which[weak])
        is_a_function = coefficients.max(axis=1) > _PLAIN
        best[weak[is_a_function]] = coefficients[is_a_function].argmax(axis=1)
    return np.array(picks)[best]


def _shares_explained(candidates: Candidates, picks: list[int]) -> Floats:
    """Return the mean R2 of each candidate's functions on each pick's: (n_candidates, n_picks)."""
    functions = candidates.functions_of(picks)
    explained = np.zeros((len(candidates), len(picks)))
    places = np.repeat(range(len(picks)), [len(candidates.functions_of([j])) for j in picks])
    for part in cut(len(functions), _MOST_PROBES):
        squares = candidates.dot(candidates.take(functions[part], np.float32)) ** 2
        by_pick = squares @ np.eye(len(picks), dtype=np.float32)[places[part]]
        explained += candidates.by_owner(by_pick)
    whole = candidates.by_owner(candidates.variances) * candidates.n_rows**2
    return explained / (whole[:, None] + 1e-300)


def _rank_coefficients(criterion: Criterion, picks: list[int], which: Ints) -> Floats:
    """Return Chatterjee's coefficient of each candidate along each pick: (len(which), n_picks)."""
    sample = criterion.sample
    rows = np.random.default_rng(sample.method.seed).permutation(sample.y.n_rows)[:_RANKED_ROWS]
    firsts = [criterion.members[j][0] for j in [*picks, *which]]
    levels = Columns.of(sample.features[firsts].take_rows(rows).loaded()).levels
    of_picks, of_others = RankBlock(levels[: len(picks)]), RankBlock(levels[len(picks) :])
    return 1 - np.column_stack([of_others.roughness(each) for each in of_picks.sorted_rows])
