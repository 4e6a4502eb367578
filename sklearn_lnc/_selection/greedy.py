"""A whole selection: the forced picks, a criterion's steps, and their gains."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._messages import with_progress
from .._regression.candidates import Candidates, owners_of
from .._regression.forward import forward_steps
from .._regression.stepwise import Step
from .._typing import Floats, Groups, Ints
from .criteria import Conditional, Criterion, Relevance
from .gains import gains_and_pvalues
from .label_means import with_label_means
from .pairwise import Cmim, Jmi, Mrmr
from .targets import Sample
from .trees import improve_by_trees

CRITERIA: dict[str, type[Criterion]] = {
    "relevance": Relevance,
    "cmi": Conditional,
    "mrmr": Mrmr,
    "jmi": Jmi,
    "cmim": Cmim,
}


class Plan(NamedTuple):
    """What the user asked of a selection, but for the number of picks."""

    criterion: str
    members: Groups  # the columns of each candidate
    forced: list[int]  # the candidates that are picked first
    level: float  # of significance

    @property
    def owner_of(self) -> Ints:
        return owners_of(self.members)

    def candidates_of(self, sample: Sample) -> Candidates:
        """Return what all folds share. ``with_label_means`` completes it."""
        options = sample.n_jobs, sample.verbose, self.forced
        return Candidates.of_table(sample.features, self.members, *options)

    def criterion_on_all_rows(
        self, sample: Sample, candidates: Candidates, must_test: bool = False
    ) -> Criterion:
        completed = with_label_means(candidates, sample, np.arange(candidates.n_rows))
        return self.criterion_for(sample, completed, must_test)

    def criterion_for(
        self, sample: Sample, candidates: Candidates, must_test: bool = False
    ) -> Criterion:
        """Return a criterion that has taken the forced picks."""
        found = CRITERIA[self.criterion](sample, candidates, self.members, self.level, must_test)
        for j in self.forced:
            found.force(j)
        return found


class Selection(NamedTuple):
    picks: list[int]
    gains: Floats
    pvalues: Floats
    stop_reason: str
    is_by_default: bool  # whether the only pick is there for want of a better one


def select(
    criterion: Criterion,
    limit: int,
    verbose: int,
    revise: Callable[[Criterion], None] | None = improve_by_trees,
) -> Selection:
    """Pick, ``revise`` the picks, and say what each adds and why there are no more."""
    is_by_default = pick(criterion, limit, verbose)
    if revise is not None:
        revise(criterion)
    reason = "No feature is significant; the best is kept." if is_by_default else _why(criterion)
    return Selection(criterion.picks, *gains_and_pvalues(criterion), reason, is_by_default)


def pick(criterion: Criterion, limit: int, verbose: int, most_tested: int | None = None) -> bool:
    """Pick ``limit`` candidates; or if the criterion must test, up to so many and at least one.

    After ``most_tested`` picks, a criterion with a quicker sequel goes on with that.
    Tell whether the only pick is there for want of a significant one.
    """
    for _ in with_progress(
        _steps(criterion, limit, most_tested or limit),
        limit - len(criterion.picks),
        "picks",
        verbose,
    ):
        pass
    is_by_default = criterion.must_test and not criterion.picks
    n_missing = int(is_by_default) if criterion.must_test else limit - len(criterion.picks)
    for j in [j for j in criterion.marginal.by_score if j not in criterion.picks][:n_missing]:
        criterion.take(criterion.step_of(j))
    return is_by_default


def _steps(criterion: Criterion, limit: int, most_tested: int) -> Iterator[Step]:
    yield from forward_steps(criterion, min(limit, most_tested))
    if not criterion.must_test and len(criterion.picks) < limit:
        yield from forward_steps(criterion.sequel(), limit)


def _why(criterion: Criterion) -> str:
    n_picks = len(criterion.picks)
    if n_picks == len(criterion.members):
        return "No feature is left."
    if criterion.must_test:
        return criterion.why_it_stopped()
    return f"The {n_picks} asked for are picked." if n_picks > 1 else "The one asked for is picked."
