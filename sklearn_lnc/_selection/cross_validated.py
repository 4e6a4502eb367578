"""A whole cross-validated selection: choose a count in the folds, then pick so many on all rows."""

from typing import NamedTuple

from .._columns.splits import Split
from .._threads import fitting
from .counts import HeldOutCurve
from .criteria import Criterion
from .greedy import Plan, Selection, pick, select
from .held_out import counts_up_to, held_out_curve
from .own_model import ModelSearch, OwnModel
from .targets import Sample
from .trees import N_RANKED, improve_by_trees, order_by_trees


class Choice(NamedTuple):
    curve: HeldOutCurve
    n_kept: int
    is_informative: bool = True  # whether the features clearly tell anything
    is_by_curve: bool = True  # if not, the count is that of the significant picks
    takes_trees: bool | None = None  # what the user's model prefers; without one, trees decide


class Folds:
    """``splits`` are of the rows that the user passed. The sample may have only some of those."""

    def __init__(self, sample: Sample, plan: Plan, splits: list[Split]) -> None:
        self._sample, self._plan = sample, plan
        origins = sample.reading.problem.origins[sample.rows]
        pairs = [(split, split.among(origins)) for split in splits]
        fewest = min(len(own.train) for _, own in pairs)
        if fewest < 2:
            raise ValueError(
                f"A fold of cv has only n_samples={fewest} to train on. Supply more rows."
            )
        self._splits = [split for split, own in pairs if len(own.test)]
        self._sample_splits = [own for _, own in pairs if len(own.test)]
        self._candidates = plan.candidates_of(sample)

    def choose(self, most: int, tolerance: float | None, model: OwnModel | None) -> Choice:
        """Choose the count. In pure noise a curve has a highest point too, which means nothing."""
        n_forced = len(self._plan.forced)
        least = max(n_forced, 1)
        if model is not None:
            search = ModelSearch(model, self._sample, self._plan, self._splits)
            curve, takes_trees = search.curve(
                self._candidates, self._sample_splits, most, tolerance
            )
            is_informative = (
                self._count_significant(n_forced + 1) > n_forced or self._ridge_curve(most)[1]
            )
            n_kept = curve.fewest_within(tolerance) if is_informative else least
            return Choice(curve, n_kept, is_informative, True, takes_trees)

        curve, is_clear = self._ridge_curve(most)
        if is_clear:
            return Choice(curve, curve.fewest_within(tolerance))
        n_significant = self._count_significant(most)
        n_kept = max(n_significant, least)
        if tolerance is not None:
            n_kept = min(n_kept, curve.fewest_within(tolerance))
        return Choice(curve, n_kept, n_significant > n_forced, is_by_curve=False)

    def select(self, choice: Choice) -> tuple[Criterion, Selection]:
        """Pick on all the rows, in the way that the folds did."""
        criterion = self._plan.criterion_on_all_rows(self._sample, self._candidates)
        n_kept, verbose = choice.n_kept, self._sample.verbose
        if not choice.takes_trees:
            criterion.look_ahead(n_kept)  # the folds also went on past this count
            revise = improve_by_trees if choice.takes_trees is None else None
            return criterion, select(criterion, n_kept, verbose, revise)

        def keep_the_first(criterion: Criterion) -> None:
            criterion.keep_only(order_by_trees(criterion)[:n_kept])

        n_ranked = min(N_RANKED + len(self._plan.forced), int(choice.curve.counts[-1]))
        return criterion, select(criterion, max(n_kept, n_ranked), verbose, keep_the_first)

    def _ridge_curve(self, most: int) -> tuple[HeldOutCurve, bool]:
        counts = counts_up_to(max(len(self._plan.forced), 1), most)
        with fitting(1):
            return held_out_curve(
                self._sample, self._candidates, self._plan, self._sample_splits, counts
            )

    def _count_significant(self, most: int) -> int:
        """Count the picks that a test on all rows would keep, the forced ones included."""
        with fitting(1):
            criterion = self._plan.criterion_on_all_rows(self._sample, self._candidates, True)
            is_by_default = pick(criterion, most, verbose=0)
        return 0 if is_by_default else len(criterion.picks)
