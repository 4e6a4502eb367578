"""The one loop of forward selection, and its report."""

from collections.abc import Iterator
from typing import NamedTuple

from .._messages import with_progress
from .._typing import Floats
from .criteria import Criterion, Relevance
from .gains import report


class Selection(NamedTuple):
    picks: list[int]
    gains: Floats
    pvalues: Floats
    stop_reason: str
    is_by_default: bool  # whether the only pick is there for want of a better one


def select(criterion: Criterion, limit: int, forced: list[int], verbose: int) -> Selection:
    criterion.forced = forced
    for j in forced:
        criterion.update(criterion.step_of(j, n_tried=1))
    for _ in with_progress(_steps(criterion, limit), limit - len(forced), "picks", verbose):
        pass
    n_found = len(criterion.search.picks)
    wanted = max(n_found, 1) if criterion.must_test else limit
    for j in [j for j in criterion.by_score if j not in criterion.search.picks][: wanted - n_found]:
        criterion.update(criterion.step_of(j))
    picks, is_by_default = criterion.search.picks, criterion.must_test and not n_found
    reason = "No feature is significant; the best is kept." if is_by_default else _why(criterion)
    return Selection(picks, *report(criterion), reason, is_by_default)


def _steps(criterion: Criterion, limit: int) -> Iterator[None]:
    while True:
        room = limit - len(criterion.search.picks)
        if room and (step := criterion.best(room)) is not None:
            criterion.update(step)
            yield
        elif not criterion.drop_useless():
            return


def _why(criterion: Criterion) -> str:
    n_picks = len(criterion.search.picks)
    if n_picks == len(criterion.members):
        return "No feature is left."
    if not criterion.must_test:
        return (
            f"The {n_picks} asked for are picked."
            if n_picks > 1
            else "The one asked for is picked."
        )
    if isinstance(criterion, Relevance):
        return f"The next feature's score is not significant at {criterion.level:g}."
    if not criterion.search.model.has_room(1):
        return "There are too few rows to judge another feature."
    return f"No feature that is left adds anything significant at {criterion.level:g}."
