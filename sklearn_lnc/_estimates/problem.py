"""Features and a target, read once and scored a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._columns.copies import rows_to_keep
from .._columns.joint import is_complete
from .._columns.prepared import Columns
from .._columns.serials import warn_if_best_is_a_serial_number
from .._columns.sparse import SparseColumns
from .._formulas.counting import Cells
from .._input import parameters
from .._input.lazy_table import read_features
from .._input.reading import check_same_length, read_target
from .._input.sampling import Sampling, read_sampling
from .._input.series import in_time_order, refuse_repeated_times
from .._input.table import BATCH_CELLS, Table
from .._messages import join_names, warn, with_progress
from .._parallel import count_workers, cut, run_in_threads, run_tasks, uses_threads
from .._typing import Floats, Ints, Mask
from ..exceptions import AccuracyWarning
from .given import Given, scores_given, warn_of_doubts
from .pairs import Method, pair_scores, sparse_scores
from .targets import fused_if_few, joint_target_scores
from .weights import population_draws, warn_if_too_uneven, weighted_counts

_FEW_ROWS = 20  # a score on fewer is mostly luck
_LONG_COLUMN = 100_000  # long enough for threads to share
_MOST_DRAWS, _MOST_MODELLED_DRAWS = 16, 3  # each draw has a fixed cost, and more with models
_LUCK = 3.5 * 0.7  # over the root of the rows: 3.5 standard errors of an independent pair's score


def read_method(n_neighbors: Any, method: str, random_state: Any, n_jobs: Any) -> Method:
    parameters.check_option("method", method, "lnc", "ksg")
    parameters.check_jobs(n_jobs)
    k, is_default = parameters.check_neighbors(n_neighbors), method == "lnc"
    return Method(k, is_default, is_default, parameters.draw_seed(random_state))


def discount_luck(scores: Floats, sizes: Floats | Ints, n_rows: Ints | int) -> Floats:
    """Clip at zero, and shrink the scores that rest on under half the rows by their extra noise.

    This is Breiman's garrote: it zeroes what luck explains, and hardly moves a strong score.
    """
    luck = _LUCK * np.maximum(np.maximum(sizes, 1) ** -0.5 - (n_rows / 2) ** -0.5, 0)
    return np.where(scores > luck, scores - luck**2 / np.maximum(scores, 1e-300), 0.0)


def settle_scores(
    features: Table, scores: Floats, sizes: Floats, n_rows: Ints | int, method: Method
) -> tuple[Floats, Mask]:
    """Clip scores at zero, and void those that rest on too few rows. Features run along a row."""
    too_few = sizes < n_rows
    if not np.count_nonzero(too_few):
        return np.maximum(scores, 0), too_few
    too_few &= (sizes <= method.k) | (sizes < np.minimum(_FEW_ROWS, n_rows / 2))
    if too_few.any():
        which = np.flatnonzero(np.atleast_2d(too_few).any(axis=0))
        names = join_names([features.label(j) for j in which])
        warn(
            f"Too few complete rows are left in {names}; the score is 0. Impute or drop it.",
            AccuracyWarning,
        )
    scores = discount_luck(scores, sizes, n_rows) if method.debiased else scores
    return np.where(too_few, 0.0, np.maximum(scores, 0)), too_few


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
    X: Any,
    y: Any,
    discrete_features: Any,
    discrete_target: Any,
    nan_policy: str,
    accept_many: bool = False,
) -> tuple[Table, Table]:
    parameters.check_option("discrete_target", discrete_target, "auto", True, False)
    features = read_features(X, discrete_features, nan_policy)
    reading = {"discrete": discrete_target, "nan_policy": nan_policy, "accept_many": accept_many}
    return features, read_target(y, features.n_rows, **reading)


def check_rows_suffice(features: Table, target: Table, k: int) -> None:
    only_counts = target.discrete[0] or features.discrete.all()
    parameters.check_enough_rows(target.n_rows, 0 if only_counts else k)


class Problem:
    """The features as a table, and the target and any condition prepared, on the rows in use."""

    def __init__(
        self, tables: Sequence[Table], sampling: Sampling, method: Method, n_jobs: int | None
    ) -> None:
        """``tables`` are the features, the target, and the condition if there is one."""
        n_workers = count_workers(n_jobs)
        n_jobs = 1 if n_workers == 1 else n_jobs  # so that joblib need not be asked again
        self.method, self.n_jobs, self.sampling, self._tables = method, n_jobs, sampling, tables
        self.features, target, *condition = tables
        self.condition = Columns.of(condition[0]) if condition else None
        # With fewer long columns than threads, the threads share the work on each column.
        is_narrow = len(self.features) < n_workers
        is_narrow = is_narrow and not (self.features.is_sparse or self.features.is_lazy)
        is_shared = is_narrow and target.n_rows >= _LONG_COLUMN and uses_threads(n_jobs)
        is_shared = is_shared and len(target) == 1 and not condition and sampling.weights is None
        long = [self.features[j : j + 1] for j in range(len(self.features) * is_shared)]
        self.target, *self._long_columns = run_in_threads(Columns.of, [target, *long], n_jobs)
        self.is_numeric_target = target.column(0).labels is None
        if len(target) > 1 and target.discrete.all():
            self.target = fused_if_few(self.target)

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
        accept_many: bool = False,
        condition: Table | None = None,
        sample_weight: Any = None,
        groups: Any = None,
        ordered: Any = False,
    ) -> Self:
        """Leave out rows of no weight, rows with a gap in y or the condition, and copied rows."""
        parameters.check_reading(nan_policy, repeated_rows)
        tables = [*read_tables(X, y, discrete_features, discrete_target, nan_policy, accept_many)]
        if condition is not None:
            check_same_length(tables[0].n_rows, condition)
            tables.append(condition)
        sampling = read_sampling(tables[0].n_rows, sample_weight, groups, ordered)
        if sampling.is_ordered:
            order, units, times = in_time_order(X, y, sampling.groups, sampling.n_rows)
            if sampling.groups is None:
                refuse_repeated_times(order, units, times)
            if times is not None:
                tables = [table.take_rows(order) for table in tables]
                sampling = sampling._replace(groups=units if units.any() else None).take(order)
        is_used = True if nan_policy == "raise" else is_complete(tables[1:])
        is_used = is_used if sampling.weights is None else is_used & (sampling.weights > 0)
        rows = None if is_used is True or np.all(is_used) else np.flatnonzero(is_used)
        tables = tables if rows is None else [table.take_rows(rows) for table in tables]
        check_rows_suffice(tables[0], tables[1], method.k)
        problem = cls(tables, sampling.take(rows), method, n_jobs)
        has_ties = problem.target.levels.max() < problem.target.n_rows - 1
        kept = rows_to_keep([*tables[1:], tables[0]], repeated_rows) if has_ties else None
        return problem if kept is None else problem.take_rows(kept)

    def take_rows(self, rows: Ints, is_weighted: bool = True) -> Self:
        sampling = self.sampling if is_weighted else self.sampling._replace(weights=None)
        tables = [table.take_rows(rows) for table in self._tables]
        return type(self)(tables, sampling.take(rows), self.method, self.n_jobs)

    def with_classes(self) -> Self:
        """Return the same problem, with the target's values taken for classes."""
        features, target, *condition = self._tables
        tables = [features, replace(target, discrete=np.ones(len(target), dtype=bool)), *condition]
        return type(self)(tables, self.sampling, self.method, self.n_jobs)

    def population_rows(self, most: int = _MOST_MODELLED_DRAWS) -> list[Ints]:
        """Return samples of the population, in which every row counts alike."""
        if self.sampling.weights is None:
            return [np.arange(self.target.n_rows)]
        return population_draws(self.sampling.weights, self.method.k, self.method.seed, most)

    def map(
        self, task: Callable[..., Floats], *arguments: Any, label: str = "", verbose: int = 0
    ) -> Iterator[Floats]:
        """Yield ``task(features, method, *arguments, *target arrays)`` for each batch."""
        n_workers = count_workers(self.n_jobs)
        # Work for another process must be large enough to pay for the trip.
        cells = BATCH_CELLS if uses_threads(self.n_jobs) else 16 * BATCH_CELLS
        n_classes = int(self.target.levels.max()) + 1 if self.target.discrete[0] else 1
        batches = self.features.batches(max(n_workers, 10 * bool(verbose)), cells, n_classes)
        shared = self.method, *arguments, *self.target.arrays
        if self.features.is_lazy:
            task = partial(_on_loaded, task)
        tasks = ((self.features[batch], *shared) for batch in batches)
        if n_workers > 1 and uses_threads(self.n_jobs) and not verbose:
            return iter(run_in_threads(lambda each: task(*each), list(tasks), self.n_jobs))
        results = run_tasks(task, tasks, self.n_jobs if len(batches) > 1 else 1)
        return iter(with_progress(results, len(batches), label, verbose))

    def scores(self, verbose: int = 0) -> tuple[Floats, Mask]:
        """Return each feature's score, and whether it had too few rows for one."""
        if self.sampling.weights is None:
            return self.finish(*self.raw_scores(verbose))
        counted = np.full(len(self.features), np.nan)
        if self.condition is None and self.features.discrete.any():
            counted = np.hstack(list(self.map(weighted_counts, self.sampling.weights)))
        if not np.isnan(counted).any():
            return self.finish(counted, np.full(len(counted), self.target.n_rows))
        warn_if_too_uneven(self.sampling.weights, self.method.k)
        most = _MOST_DRAWS if self.condition is None else _MOST_MODELLED_DRAWS
        draws = [self.take_rows(rows, is_weighted=False) for rows in self.population_rows(most)]
        found = [draw.raw_scores() for draw in with_progress(draws, len(draws), "scores", verbose)]
        scores, sizes = np.mean(found, axis=0)
        shares = sizes / np.mean([draw.target.n_rows for draw in draws])
        scores = np.where(np.isnan(counted), scores, counted)
        return self.finish(scores, np.round(shares * self.target.n_rows))

    def raw_scores(self, verbose: int = 0) -> Floats:
        """Return two rows: each feature's estimate, and the number of its complete rows."""
        if self.condition is not None:
            given = Given(self.target, self.condition, self.method)
            found = np.hstack(list(self.map(scores_given, given, label="scores", verbose=verbose)))
            warn_of_doubts(self.features, found[2])
            return found[:2]
        if self._long_columns:
            method = replace(self.method, n_threads=count_workers(self.n_jobs))
            pair = np.zeros((1, 2), dtype=np.intp)
            return np.hstack(
                [pair_scores(x, self.target, pair, method) for x in self._long_columns]
            )
        return np.concatenate(list(self.map(score_batch, label="scores", verbose=verbose)), axis=1)

    def finish(self, scores: Floats, sizes: Floats) -> tuple[Floats, Mask]:
        """Settle the scores, and warn of what misleads."""
        scores, too_few = settle_scores(
            self.features, scores, sizes, self.features.n_rows, self.method
        )
        warn_if_best_is_a_serial_number(self.features, scores)
        return scores, too_few


def _on_loaded(task: Callable[..., Floats], features: Table, *arguments: Any) -> Floats:
    """Read some lazy columns where the task runs."""
    table = features.loaded()
    return np.hstack([task(table[batch], *arguments) for batch in table.batches(1)])


def score_batch(features: Table, method: Method, *target: Any) -> Floats:
    y = Columns(*target)
    if len(y) == 1:
        return np.concatenate(Batch(features).score(y, method))
    parts = cut(len(features), BATCH_CELLS // features.n_rows)  # each is made dense
    return np.hstack([joint_target_scores(Columns.of(features[part]), y, method) for part in parts])
