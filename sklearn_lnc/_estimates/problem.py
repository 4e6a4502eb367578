"""Features and a target, read once and scored a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, Self, TypeVar

import numpy as np

from .._columns.copies import rows_to_keep
from .._columns.joint import is_complete
from .._columns.prepared import Columns
from .._columns.serials import warn_if_best_is_a_serial_number
from .._columns.signs_of_units import warn_if_rows_come_in_units
from .._input import parameters
from .._input.alignment import check_rows_correspond
from .._input.lazy_table import read_features
from .._input.reading import check_same_length, read_target
from .._input.sampling import Sampling, check_several_groups, read_sampling, with_groups_as_labels
from .._input.series import put_in_time_order
from .._input.table import BATCH_CELLS, Table
from .._messages import with_progress
from .._parallel import count_workers, run_in_threads, run_tasks, uses_threads
from .._typing import Floats, Ints, Mask
from .batch import score_batch
from .conditions.given import ConditionalScorer, Given
from .feature_scores import FeatureScores, settle
from .pairs.scores import LONG_COLUMN, Method
from .related.rows import RelatedRows
from .scorers import FeatureScorer, PairScorer, scorer_for
from .targets import fused_if_few
from .weights import population_draws, warn_if_too_uneven, weighted_counts

Result = TypeVar("Result")

_MOST_DRAWS, _MOST_MODELLED_DRAWS = 16, 3  # each draw has a fixed cost, and more with models


def read_method(n_neighbors: Any, method: str, random_state: Any, n_jobs: Any) -> Method:
    parameters.check_option("method", method, "lnc", "ksg")
    parameters.check_jobs(n_jobs)
    k, is_default = parameters.check_neighbors(n_neighbors), method == "lnc"
    return Method(k, is_default, is_default, parameters.draw_seed(random_state))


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
        is_shared = is_narrow and target.n_rows >= LONG_COLUMN and uses_threads(n_jobs)
        is_shared = is_shared and len(target) == 1 and not condition and sampling.weights is None
        long = [self.features[j : j + 1] for j in range(len(self.features) * is_shared)]
        self.target, *self._long_columns = run_in_threads(Columns.of, [target, *long], n_jobs)
        self.is_numeric_target = target.column(0).labels is None
        if len(target) > 1 and target.discrete.all() and self.target.levels.min() >= 0:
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
        needs_every_target: bool = True,
        condition: Table | None = None,
        sample_weight: Any = None,
        groups: Any = None,
        ordered: Any = False,
    ) -> Self:
        """Leave out rows of no weight, rows with a gap in y or the condition, and copied rows."""
        parameters.check_reading(nan_policy, repeated_rows)
        tables = [*read_tables(X, y, discrete_features, discrete_target, nan_policy, accept_many)]
        check_rows_correspond(X, True, y=y, groups=groups, sample_weight=sample_weight)
        if condition is not None:
            check_same_length(tables[0].n_rows, condition)
            tables.append(with_groups_as_labels(condition, groups))
        sampling = read_sampling(tables[0].n_rows, sample_weight, groups, ordered)
        tables, sampling = put_in_time_order(X, y, tables, sampling)
        is_used = True if nan_policy == "raise" else is_complete(tables[1:])
        if not needs_every_target and len(tables[1]) > 1:
            is_used = np.count_nonzero(~np.isnan(tables[1].numbers()), axis=0) > 0
        is_used = is_used if sampling.weights is None else is_used & (sampling.weights > 0)
        rows = None if is_used is True or np.all(is_used) else np.flatnonzero(is_used)
        tables = tables if rows is None else [table.take_rows(rows) for table in tables]
        check_rows_suffice(tables[0], tables[1], method.k)
        problem = cls(tables, sampling.take(rows), method, n_jobs)
        check_several_groups(problem.sampling)
        has_ties = problem.target.levels.max() < problem.target.n_rows - 1
        return problem._without_copies(repeated_rows) if has_ties else problem

    def _without_copies(self, repeated_rows: str) -> Self:
        features, target, *condition = self._tables
        prepared = None
        if len(target) == 1 and not condition and self._only_batch is not None:
            prepared = [self.target, self._only_batch]
        tables = [target, *condition, features]
        kept = rows_to_keep(tables, repeated_rows, sampling=self.sampling, prepared=prepared)
        return self if kept is None else self.take_rows(kept)

    @cached_property
    def _only_batch(self) -> Columns | None:
        """The features prepared, if they are one dense batch for one worker, and else None."""
        features = self.features
        if self.n_jobs != 1 or features.is_sparse or features.is_lazy:
            return None
        return Columns.of(features) if len(self._batches(1, BATCH_CELLS)) == 1 else None

    def _batches(self, n_workers: int, cells: int) -> list[slice]:
        n_classes = int(self.target.levels.max()) + 1 if self.target.discrete[0] else 1
        return self.features.batches(n_workers, cells, n_classes)

    def take_rows(self, rows: Ints, is_weighted: bool = True) -> Self:
        sampling = self.sampling if is_weighted else self.sampling._replace(weights=None)
        tables = [table.take_rows(rows) for table in self._tables]
        return type(self)(tables, sampling.take(rows), self.method, self.n_jobs)

    @property
    def origins(self) -> Ints:
        """The place of each row in use among the rows that the user passed."""
        rows = self.features.rows
        return np.arange(self.target.n_rows) if rows is None else rows

    def target_as_passed(self) -> Floats:
        """Return y on all the user's rows, with codes for labels, as (n_columns, n_rows)."""
        return replace(self._tables[1], rows=None).numbers()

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

    @cached_property
    def related(self) -> RelatedRows:
        return RelatedRows(self.target, self.sampling, self.method, self.condition)

    def map(
        self, task: Callable[..., Result], *arguments: Any, label: str = "", verbose: int = 0
    ) -> Iterator[Result]:
        """Yield ``task(features, method, *arguments, *target arrays)`` for each batch."""
        n_workers = count_workers(self.n_jobs)
        # Work for another process must be large enough to pay for the trip.
        cells = BATCH_CELLS if uses_threads(self.n_jobs) else 16 * BATCH_CELLS
        batches = self._batches(max(n_workers, 10 * bool(verbose)), cells)
        shared = self.method, *arguments, *self.target.arrays
        run: Callable[..., list[Result]] = partial(_on_loaded, task)
        tasks = ((self.features[batch], *shared) for batch in batches)
        if n_workers > 1 and uses_threads(self.n_jobs) and not verbose:
            return chain(*run_in_threads(lambda each: run(*each), list(tasks), self.n_jobs))
        results = run_tasks(run, tasks, self.n_jobs if len(batches) > 1 else 1)
        return chain.from_iterable(with_progress(results, len(batches), label, verbose))

    def scores(self, verbose: int = 0) -> tuple[Floats, Mask]:
        """Return each feature's score, and whether it had too few rows for one."""
        return self.finish(self.estimates(verbose))

    def estimates(self, verbose: int = 0) -> FeatureScores:
        is_weighted = self.sampling.weights is not None
        return self._weighted(verbose) if is_weighted else self.estimates_by(None, verbose)

    def estimates_by(self, scorer: FeatureScorer | None, verbose: int = 0) -> FeatureScores:
        """Estimate with the caller's scorer, or else, without weights, with one that suits y."""
        if scorer is None and self.condition is not None:
            scorer = ConditionalScorer(Given(self.target, self.condition, self.method))
        if scorer is None and self._long_columns:
            method = replace(self.method, n_threads=count_workers(self.n_jobs))
            shared = PairScorer(self.target, method)
            return FeatureScores.join(self.related.score(x, shared) for x in self._long_columns)
        if not verbose and self._only_batch is not None:
            scorer = scorer or scorer_for(self.target, self.method)
            return self.related.score(self._only_batch, scorer)
        batches = self.map(_estimate_batch, scorer, self.related, label="scores", verbose=verbose)
        return FeatureScores.join(batches)

    def finish(self, found: FeatureScores) -> tuple[Floats, Mask]:
        """Settle the scores, and warn of what misleads."""
        scores, too_few = settle(self.features, found, self.features.n_rows, self.method)
        warn_if_best_is_a_serial_number(self.features, scores)
        # Units that move no score need no groups, so only those that do are looked into.
        if self.sampling.is_independent and np.count_nonzero(found.chance_level):
            assert self.related.guard is not None
            target, of_target = self._tables[1], self.related.guard.target_repeats
            is_target_repeated = np.resize(of_target.weights > 0, len(target))
            are_repeated = [found.is_repeated & (found.chance_level > 0), is_target_repeated]
            warn_if_rows_come_in_units([self.features, target], are_repeated)
        return scores, too_few

    def _weighted(self, verbose: int) -> FeatureScores:
        """Count labels by their weights, and score the rest on samples of the population."""
        weights, n_rows = self.sampling.weights, self.target.n_rows
        assert weights is not None
        counted = np.full(len(self.features), np.nan)
        if self.condition is None and self.sampling.is_independent and self.features.discrete.any():
            counted = np.hstack(list(self.map(weighted_counts, weights)))
        if not np.isnan(counted).any():
            return FeatureScores.of(counted, np.full(len(counted), n_rows))
        warn_if_too_uneven(weights, self.method.k)
        most = _MOST_DRAWS if self.condition is None else _MOST_MODELLED_DRAWS
        draws = [self.take_rows(rows, is_weighted=False) for rows in self.population_rows(most)]
        samples = [draw.estimates() for draw in with_progress(draws, len(draws), "scores", verbose)]
        found = FeatureScores.mean(samples, self.method.k)
        complete_shares = found.n_rows / sum(draw.target.n_rows for draw in draws)
        values = np.where(np.isnan(counted), found.values, counted)
        return found._replace(values=values, n_rows=np.round(complete_shares * n_rows))


def _on_loaded(task: Callable[..., Result], features: Table, *arguments: Any) -> list[Result]:
    """Run a task on a batch. Lazy columns are read here, and then cut into smaller batches."""
    if not features.is_lazy:
        return [task(features, *arguments)]
    table = features.loaded()
    return [task(table[batch], *arguments) for batch in table.batches(1)]


def _estimate_batch(
    features: Table, method: Method, scorer: FeatureScorer | None, related: RelatedRows, *y: Any
) -> FeatureScores:
    return score_batch(features, scorer or scorer_for(Columns(*y), method), related)
