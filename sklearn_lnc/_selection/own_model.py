"""The held-out scores of the user's own model, on the first picks of each fold.

The picks cost little, and the model may cost much. So it is fitted on a coarse grid of counts, and
then only about the count that would be kept.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.model_selection import cross_val_score

from .._columns.splits import Split
from .._messages import silenced, with_progress
from .._parallel import run_tasks, stop_if_interrupted
from .._regression.candidates import Candidates
from .._threads import fitting
from .._typing import Floats
from .counts import HeldOutCurve
from .greedy import Plan
from .path import picks_of_fold
from .targets import Sample
from .trees import N_RANKED, order_by_trees

_FINE_ENOUGH = 0.1  # the search ends once a count within this share below the kept one was tried
_NOT_ALL_NUMBERS = (
    "The estimator got an array of objects, because some picks are not numbers. Call "
    "set_output(transform='pandas') on the selector, so that it gets a frame with their dtypes, "
    "and encode text in a pipeline if the estimator cannot take it."
)


class OwnModel(NamedTuple):
    estimator: Any
    scoring: Any
    take_columns: Callable[[list[int]], Any]  # gives some columns of X, as ``transform`` would
    y: Any
    params: dict[str, Any]  # for the estimator and the scorer, on all rows
    config: dict[str, Any]  # scikit-learn's, which no worker inherits

    def score(self, columns: list[int], split: Split) -> float:
        """Fit a clone, and score it. The split is of the rows as the user passed them."""
        stop_if_interrupted()
        options = {
            "scoring": self.scoring,
            "params": self.params,
            "error_score": "raise",
            "n_jobs": 1,
        }
        with config_context(**self.config):
            X = self.take_columns(columns)
            try:
                (found,) = cross_val_score(self.estimator, X, self.y, cv=[split], **options)
            except (TypeError, ValueError) as error:
                if isinstance(X, np.ndarray) and X.dtype == object:
                    error.add_note(_NOT_ALL_NUMBERS)
                raise
        if not np.isfinite(found):
            raise ValueError(
                f"The estimator scores {found} on a fold of {len(split.test)} rows. Use fewer "
                "folds, so that each has all the classes, or another scoring."
            )
        return float(found)


class ModelSearch:
    """Fits the model on ``splits``, which are of the rows as the user passed them."""

    def __init__(self, model: OwnModel, sample: Sample, plan: Plan, splits: list[Split]) -> None:
        self._model, self._sample, self._plan, self._splits = model, sample, plan, splits
        self._scores: dict[tuple[int, frozenset[int]], float] = {}

    def curve(
        self, candidates: Candidates, sample_splits: list[Split], most: int, tolerance: float | None
    ) -> tuple[HeldOutCurve, bool]:
        """Return the curve, and whether the model does better in the order that trees give.

        ``sample_splits`` are the same splits among the rows of the sample, on which we pick.
        """
        sample, least = self._sample, max(len(self._plan.forced), 1)
        tasks = ((split, sample, candidates, self._plan, most) for split in sample_splits)
        results = run_tasks(_both_orders, tasks, sample.n_jobs)
        plain, by_trees = map(
            list, zip(*with_progress(results, len(sample_splits), "folds", sample.verbose))
        )

        n_counts = int(np.log2(most / least)) + 2  # each about twice the one before
        counts = sorted(set(np.geomspace(least, most, n_counts).round().astype(int).tolist()))
        probes = [count for count in counts if count <= N_RANKED + len(self._plan.forced)][-3:]
        takes_trees = self._table(by_trees, probes).sum() > self._table(plain, probes).sum()
        orders = by_trees if takes_trees else plain
        while True:
            curve = self._curve_at(orders, counts)
            kept = curve.fewest_within(tolerance)
            below = max([count for count in counts if count < kept], default=kept)
            if kept - below <= max(_FINE_ENOUGH * kept, 1):
                return curve, bool(takes_trees)
            counts = sorted([*counts, (below + kept) // 2])

    def _curve_at(self, orders: list[list[int]], counts: list[int]) -> HeldOutCurve:
        by_split = self._table(orders, counts)
        mean = by_split.mean(axis=0)
        losses = by_split[:, [mean.argmax()]] - by_split
        errors = losses.std(axis=0) / np.sqrt(max(len(orders) - 1, 1))
        return HeldOutCurve(np.array(counts), by_split, mean, errors, 0.0, orders)

    def _table(self, orders: list[list[int]], counts: list[int]) -> Floats:
        """Return the scores, with shape (n_splits, n_counts). No set of picks is fitted twice."""
        keys = [(i, frozenset(order[:count])) for i, order in enumerate(orders) for count in counts]
        if new := [key for key in keys if key not in self._scores]:
            members, sample = self._plan.members, self._sample
            tasks = (([c for j in picks for c in members[j]], self._splits[i]) for i, picks in new)
            scores = run_tasks(self._model.score, tasks, sample.n_jobs)
            self._scores |= zip(new, list(with_progress(scores, len(new), "fits", sample.verbose)))
        return np.reshape([self._scores[key] for key in keys], (len(orders), len(counts)))


def _both_orders(
    split: Split, sample: Sample, candidates: Candidates, plan: Plan, most: int
) -> tuple[list[int], list[int]]:
    with fitting(1), silenced():
        criterion = picks_of_fold(split, sample, candidates, plan, most)[0]
        return list(criterion.picks), order_by_trees(criterion)
