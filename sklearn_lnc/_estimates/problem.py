"""Features and a target, read once and scored a batch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from .._columns.copies import rows_to_keep
from .._columns.joint import is_complete
from .._columns.prepared import Columns
from .._columns.serials import warn_if_best_is_a_serial_number
from .._columns.sparse import SparseColumns
from .._formulas.counting import Cells
from .._input import parameters
from .._input.reading import read_table, read_target
from .._input.table import BATCH_CELLS, Table
from .._messages import join_names, warn, with_progress
from .._parallel import count_workers, run_in_threads, run_tasks, uses_threads
from .._typing import Floats, Ints, Mask
from ..exceptions import AccuracyWarning
from .pairs import Method, pair_scores, sparse_scores

Result = TypeVar("Result")

_FEW_ROWS = 20  # a score on fewer is mostly luck
_LONG_COLUMN = 100_000  # long enough for threads to share
_LUCK = 3.5 * 0.7  # over the root of the rows: 3.5 standard errors of an independent pair's score


def read_method(n_neighbors: Any, method: str, random_state: Any, n_jobs: Any) -> Method:
    parameters.check_option("method", method, "lnc", "ksg")
    parameters.check_jobs(n_jobs)
    k, is_default = parameters.check_neighbors(n_neighbors), method == "lnc"
    return Method(k, is_default, is_default, parameters.draw_seed(random_state))


def discount_luck(scores: Floats, sizes: Floats | Ints, n_rows: int) -> Floats:
    """Clip at zero, and shrink the scores that rest on under half the rows by their extra noise.

    This is Breiman's garrote: it zeroes what luck explains, and hardly moves a strong score.
    """
    luck = _LUCK * np.maximum(np.maximum(sizes, 1) ** -0.5 - (n_rows / 2) ** -0.5, 0)
    return np.where(scores > luck, scores - luck**2 / np.maximum(scores, 1e-300), 0.0)


class Batch:
    """A few features, prepared once for any number of targets."""

    def __init__(self, features: Table) -> None:
        self._features = features
        self._prepared = SparseColumns(features) if features.is_compressed else Columns.of(features)

    def score(
        self, targets: Columns, method: Method, which: Ints | None = None
    ) -> tuple[Floats, Ints]:
        """Return scores and complete rows, with a row for each target and a column per feature."""
        which = np.arange(len(self._features)) if which is None else which
        prepared = self._prepared
        if isinstance(prepared, Columns):
            pairs = np.empty((len(targets), len(which), 2), dtype=np.intp)
            pairs[..., 0], pairs[..., 1] = which, np.arange(len(targets))[:, None]
            scores, sizes = pair_scores(prepared, targets, pairs.reshape(-1, 2), method)
            return scores.reshape(len(targets), -1), sizes.reshape(len(targets), -1)
        if len(which) < len(self._features):
            prepared = SparseColumns(self._features[which])
        scores = np.array(
            [sparse_scores(prepared, targets[i], method) for i in range(len(targets))]
        )
        return scores, np.full(scores.shape, targets.n_rows)

    def cells(self, classes: Ints) -> Cells:
        """Tabulate each discrete feature against ``classes``, on its complete rows."""
        if isinstance(self._prepared, SparseColumns):
            return Cells.of_sparse(self._prepared.listed, classes)
        levels = self._prepared.levels[self._features.discrete]
        return Cells.of_pairs([(x[x >= 0], classes[x >= 0]) for x in levels])


def read_tables(
    X: Any, y: Any, k: int, discrete_features: Any, discrete_target: Any, nan_policy: str
) -> tuple[Table, Table]:
    """Return the features and the target, on the rows where the target is present."""
    parameters.check_option("discrete_target", discrete_target, "auto", True, False)
    features = read_table(X, discrete=discrete_features, nan_policy=nan_policy, accept_sparse=True)
    target = read_target(y, features.n_rows, discrete=discrete_target, nan_policy=nan_policy)
    if nan_policy != "raise" and not (is_present := is_complete([target])).all():
        features, target = (t.take_rows(np.flatnonzero(is_present)) for t in (features, target))
    needs_neighbours = not (target.discrete[0] or features.discrete.all())
    parameters.check_enough_rows(target.n_rows, k if needs_neighbours else 0)
    return features, target


class Problem:
    """The features as a table and the target prepared, both without copied rows."""

    def __init__(
        self, features: Table, target: Table, method: Method, repeated_rows: str, n_jobs: int | None
    ) -> None:
        self.method, self.n_jobs = method, n_jobs
        self._prepare(features, target)
        has_ties = self.target.levels.max() < self.target.n_rows - 1
        if has_ties and (kept := rows_to_keep([target, features], repeated_rows)) is not None:
            self._prepare(features.take_rows(kept), target.take_rows(kept))

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        method: Method,
        *,
        discrete_features: Any,
        discrete_target: Any,
        nan_policy: str,
        repeated_rows: str,
        n_jobs: int | None,
    ) -> Self:
        parameters.check_reading(nan_policy, repeated_rows)
        tables = read_tables(X, y, method.k, discrete_features, discrete_target, nan_policy)
        return cls(*tables, method, repeated_rows, n_jobs)

    def _prepare(self, features: Table, target: Table) -> None:
        # With fewer long columns than threads, the threads share the work on each column.
        is_narrow = len(features) < count_workers(self.n_jobs) and not features.is_sparse
        is_shared = is_narrow and features.n_rows >= _LONG_COLUMN and uses_threads(self.n_jobs)
        tables = [target, *(features[j : j + 1] for j in range(len(features) * is_shared))]
        self.target, *self._long_columns = run_in_threads(Columns.of, tables, self.n_jobs)
        self.features = features

    def map(
        self, task: Callable[..., Result], *arguments: Any, label: str = "", verbose: int = 0
    ) -> Iterator[Result]:
        """Yield ``task(features, method, *arguments, *target arrays)`` for each batch."""
        n_workers = count_workers(self.n_jobs)
        # Work for another process must be large enough to pay for the trip.
        cells = BATCH_CELLS if uses_threads(self.n_jobs) else 16 * BATCH_CELLS
        n_classes = int(self.target.levels.max()) + 1 if self.target.discrete[0] else 1
        batches = self.features.batches(max(n_workers, 10 * bool(verbose)), cells, n_classes)
        shared = self.method, *arguments, *self.target.arrays
        tasks = ((self.features[batch], *shared) for batch in batches)
        results = run_tasks(task, tasks, self.n_jobs if len(batches) > 1 else 1)
        return iter(with_progress(results, len(batches), label, verbose))

    def scores(self, verbose: int = 0) -> tuple[Floats, Mask]:
        """Return each feature's score, and whether it had too few rows for one."""
        if self._long_columns:
            method = replace(self.method, n_threads=count_workers(self.n_jobs))
            pair = np.zeros((1, 2), dtype=np.intp)
            found = [
                np.array(pair_scores(x, self.target, pair, method)) for x in self._long_columns
            ]
        else:
            found = list(self.map(_score_batch, label="scores", verbose=verbose))
        scores, sizes = np.concatenate(found, axis=1)
        return self.finish(scores, sizes)

    def finish(self, scores: Floats, sizes: Floats) -> tuple[Floats, Mask]:
        """Clip scores at zero, void those that rest on too few rows, and warn of what misleads."""
        n_rows = self.features.n_rows
        too_few = (sizes < n_rows) & (
            (sizes <= self.method.k) | (sizes < min(_FEW_ROWS, n_rows / 2))
        )
        if too_few.any():
            names = join_names([self.features.label(j) for j in np.flatnonzero(too_few)])
            warn(
                f"Too few complete rows are left in {names}; the score is 0. Impute or drop it.",
                AccuracyWarning,
            )
        scores = discount_luck(scores, sizes, n_rows) if self.method.debiased else scores
        scores = np.where(too_few, 0.0, np.maximum(scores, 0))
        warn_if_best_is_a_serial_number(self.features, scores)
        return scores, too_few


def _score_batch(features: Table, method: Method, *target: Any) -> Floats:
    return np.concatenate(Batch(features).score(Columns(*target), method))
