"""Why each column was kept or dropped."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from .._columns.serials import serial_numbers
from .._inference.statistics import neighbour_deviates
from .._regression.candidates import owners_of
from .._regression.screen import SHARES, product_gains
from .._regression.stepwise import TWIN
from .._typing import Floats, Mask
from .covers import NO_COVER, best_member, covers_of
from .criteria import Criterion
from .design_effects import design_effects
from .greedy import Selection
from .leaks import columns_that_fix_the_target
from .stand_ins import confirmed

_REASONS = {
    "kept": "It was picked.",
    "next": "It would add something to the picks.",
    "redundant": "No one pick tells what it does, but the picks together do.",
    "unconfirmed": "It tells something alone, but too little beside the picks to be significant.",
    "uninformative": "It tells nothing significant, alone or beside the picks.",
    "unusable": "It is constant, names the rows or their units, or has too few rows.",
}
_COVERED = "The pick in covered_by tells what it does."
_COUNTS_TIME = "It only counts time, so later rows lie beyond it. To keep it, name it in include."
_FINE_DETAIL = (
    "Its score comes from fine detail, such as which exact values the target takes, and not from "
    "a trend or a curve. Nothing significant was found of that beside the picks."
)


def report_of(criterion: Criterion, selection: Selection, names: Any) -> dict[str, Any]:
    """Return the arrays of ``report_``. A group's columns share all but their scores and flags."""
    sample, picks, n_candidates = criterion.sample, selection.picks, len(criterion.members)
    pvalues = _pvalues_alone(criterion)
    gains, gain_pvalues = _beside_the_picks(criterion)
    gains[picks], gain_pvalues[picks] = selection.gains, selection.pvalues

    is_significant = pvalues * n_candidates <= criterion.level
    owner_of = owners_of(criterion.members)
    is_serial = np.bincount(owner_of, ~serial_numbers(sample.features)) == 0
    status = np.where(is_significant, "redundant", "uninformative").astype(object)
    status[is_serial] = "unusable"
    status[gain_pvalues <= criterion.level] = "next"
    status[~criterion.marginal.is_usable] = "unusable"
    status[picks] = "kept"

    covers = covers_of(criterion, picks, np.flatnonzero(status == "redundant"))
    status[(status == "redundant") & ~covers.is_told_by_all] = "unconfirmed"
    is_covered = covers.picks != NO_COVER
    covered_by = np.full(n_candidates, "", dtype=object)
    covered_by[is_covered] = names[[best_member(criterion, j) for j in covers.picks[is_covered]]]

    reasons = np.array([_REASONS[each] for each in status], dtype=object)
    reasons[is_covered] = _COVERED
    reasons[(status == "unconfirmed") & _is_mostly_fine_detail(criterion)] = _FINE_DETAIL
    counts_time = np.bincount(owner_of, ~sample.reading.time_counters) == 0
    reasons[counts_time & (status == "unusable")] = _COUNTS_TIME
    return {
        "feature": names,
        "status": status[owner_of],
        "score": sample.scores.copy(),
        "pvalue": pvalues[owner_of],
        "gain": gains[owner_of],
        "gain_pvalue": gain_pvalues[owner_of],
        "covered_by": covered_by[owner_of],
        "redundancy": covers.strengths[owner_of],
        "determines_target": columns_that_fix_the_target(sample),
        "reason": reasons[owner_of],
    }


def _is_mostly_fine_detail(criterion: Criterion) -> Mask:
    """Mark the candidates whose basis functions explain under half of their score."""
    marginal = criterion.marginal
    return marginal.is_unexplained & (marginal.scores > 2 * marginal.plain.gains)


def _pvalues_alone(criterion: Criterion) -> Floats:
    """Return the better of the score test and the neighbours' score, allowing for both."""
    marginal, sample = criterion.marginal, criterion.sample
    of_basis = marginal.first_screen.pvalues(marginal.design_effects)
    n_rows = len(sample.population) / marginal.design_effects
    deviates = neighbour_deviates(marginal.scores, sample.method.k, n_rows)
    of_neighbours = np.where(marginal.is_unexplained, ndtr(-deviates) / SHARES["neighbours"], 1)
    return np.where(marginal.is_usable, np.minimum(of_basis, of_neighbours), 1)


def _beside_the_picks(criterion: Criterion) -> tuple[Floats, Floats]:
    """Return what each candidate adds to all the picks, and its p-value as the best of many."""
    search, level, n_candidates = criterion.search, criterion.level, len(criterion.members)
    is_left = criterion.marginal.is_usable.copy()
    is_left[search.picks] = False
    if search.has_unfitted_picks and is_left.any():
        search = search.without([])
    if not (is_left.any() and search.model.has_room(1)):
        return np.zeros(n_candidates), np.ones(n_candidates)

    screened = search.screen.new_pass()
    # A near-copy's product with one pick is the product of two picks, and adds no new column.
    screened.screening.product_scores[search.screen.novelties() < 1 - TWIN] = 0
    effects = design_effects(search)
    gains = screened.screening.gains + product_gains(screened.screening, search.n_rows)
    gains *= criterion.sample.entropy_ratio / effects
    pvalues = np.minimum(screened.pvalues(effects) * n_candidates, 1)
    if criterion.must_test:  # the search has stopped, so ask the test that stopped it
        for j in np.flatnonzero(is_left & (pvalues <= level)).tolist():
            step = search.best_step_of(j, n_candidates)
            if step.log_p < np.log(level):
                step = confirmed(step, search, criterion.sample, criterion.members)
            pvalues[j] = np.exp(min(step.log_p, 0))
    return np.where(is_left, gains, 0), np.where(is_left, pvalues, 1)
