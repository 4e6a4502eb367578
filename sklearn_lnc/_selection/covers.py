"""Why a candidate that tells something alone adds nothing: which pick, if any, tells the same.

If all that a candidate tells of y passes through a pick, the two share at least as much as that
(the data processing inequality). Quick measures propose a pick, and the pair estimate judges it.
"""

from typing import NamedTuple

import numpy as np

from .._columns.prepared import Columns
from .._estimates.matrix import against_own
from .._estimates.scales import normalized, own_information
from .._formulas.chatterjee import RankBlock
from .._input.table import BATCH_CELLS
from .._parallel import cut
from .._typing import Floats, Ints, Mask
from .criteria import Criterion

NO_COVER = -1
_MOST_PROBES = 256  # basis functions of the picks that go into one pass over all candidates
_RANKED_ROWS = 1000  # they tell Chatterjee's coefficient to within 0.03
_ENOUGH = 0.7  # of a candidate's score, that a cover must share with it; the rest is for noise


class Covers(NamedTuple):
    """Each array has shape (n_candidates,)."""

    picks: Ints  # the one that covers the candidate, or NO_COVER
    strengths: Floats  # what that pick tells of the candidate, on the normalized scale
    is_told_by_all: Mask  # whether the picks together tell enough of it


def covers_of(criterion: Criterion, picks: list[int], which: Ints) -> Covers:
    """Look for the covers of some candidates. The others get none."""
    size = len(criterion.members)
    found = Covers(np.full(size, NO_COVER), np.zeros(size), np.zeros(size, dtype=bool))
    if not len(which):
        return found
    shares = _shares_explained(criterion, picks)[which]
    _judge(criterion, np.array(picks)[shares.argmax(axis=1)], which, found)

    # Basis functions miss a fast curve, such as the month along a date. Ranks do not.
    left = which[found.picks[which] == NO_COVER]
    if len(left) and len(picks) > 1:
        smoothest = _rank_coefficients(criterion, picks, left).argmax(axis=1)
        is_another = smoothest != shares.argmax(axis=1)[np.searchsorted(which, left)]
        _judge(criterion, np.array(picks)[smoothest[is_another]], left[is_another], found)

    search = criterion.search.without([])
    search.screen.new_pass()
    by_all_picks = -np.log(np.maximum(search.screen.novelties(), 1e-300)) / 2
    by_chance = search.model.fit.size / (2 * search.n_rows)
    is_enough = by_all_picks - by_chance >= _ENOUGH * criterion.marginal.scores
    found.is_told_by_all[which] = is_enough[which] | (found.picks[which] != NO_COVER)
    return found


def _judge(criterion: Criterion, proposed: Ints, which: Ints, found: Covers) -> None:
    """Enter the ``proposed`` pick of each candidate, if it shares enough with the candidate."""
    sample = criterion.sample
    for part in cut(len(which), BATCH_CELLS // sample.y.n_rows):
        in_order = np.argsort(proposed, kind="stable")[part]
        own, (picks, places) = which[in_order], np.unique(proposed[in_order], return_inverse=True)
        columns, covers = (_best_columns(criterion, each.tolist()) for each in (own, picks))
        shared = against_own(columns, covers, places, sample.method, sample.sampling)
        is_covered = (shared > 0) & (shared >= _ENOUGH * criterion.marginal.scores[own])
        if is_covered.any():
            ceilings = own_information(columns[is_covered], sample.method)
            found.picks[own[is_covered]] = picks[places[is_covered]]
            found.strengths[own[is_covered]] = normalized(shared[is_covered], ceilings)


def best_member(criterion: Criterion, candidate: int) -> int:
    """Return the column that stands for a candidate: of a group, the one with the best score."""
    return max(criterion.members[candidate], key=criterion.sample.scores.__getitem__)


def _best_columns(criterion: Criterion, candidates: list[int], rows: Ints | None = None) -> Columns:
    table = criterion.sample.features[[best_member(criterion, j) for j in candidates]]
    return Columns.of((table if rows is None else table.take_rows(rows)).loaded())


def _shares_explained(criterion: Criterion, picks: list[int]) -> Floats:
    """Return the mean R2 of each candidate's functions on each pick's: (n_candidates, n_picks)."""
    candidates = criterion.search.candidates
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
    of_picks = RankBlock(_best_columns(criterion, picks, rows).levels)
    of_others = RankBlock(_best_columns(criterion, which.tolist(), rows).levels)
    return 1 - np.column_stack([of_others.roughness(each) for each in of_picks.sorted_rows])
