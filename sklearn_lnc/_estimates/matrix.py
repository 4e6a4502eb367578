"""Every pair of a table's columns."""

from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._columns.repeats import Repeats
from .._input.sampling import Sampling
from .._messages import with_progress
from .._parallel import count_workers, cut_for_workers, run_tasks
from .._typing import Floats, Ints, Mask
from .feature_scores import discount_for_gaps
from .pairs.scores import Method, pair_scores
from .related.rows import RelatedRows
from .scorers import PairScorer

MOST_COLUMNS = 10_000  # their pairs need 2 GB, and hours


def all_pairs(
    columns: Columns,
    sampling: Sampling,
    method: Method,
    min_samples: int,
    n_jobs: int | None,
    verbose: int,
) -> Floats:
    """Return the scores with shape (n_columns, n_columns). NaN marks a pair with too few rows."""
    if len(columns) > MOST_COLUMNS:
        raise ValueError(
            f"X has {len(columns)} columns, and a matrix takes at most {MOST_COLUMNS}. Keep fewer, "
            "as with SelectKBest, or score them against one target with mutual_info_regression."
        )
    has_units = _may_have_units(columns, sampling, method)
    # Pairs that share their target stand together. Its units are then found only once.
    order = np.argsort(has_units, kind="stable")
    pairs = order[np.column_stack(np.tril_indices(len(columns))[::-1])]
    parts = cut_for_workers(len(pairs), min(2**21 // columns.n_rows, 1000), count_workers(n_jobs))
    shared = has_units, sampling, method, max(min_samples, method.k + 1), *columns.arrays
    tasks = ((pairs[part], *shared) for part in parts)
    found = with_progress(run_tasks(_score_pairs, tasks, n_jobs), len(parts), "pairs", verbose)
    matrix = np.empty((len(columns), len(columns)))
    matrix[tuple(pairs.T)] = matrix[tuple(pairs.T[::-1])] = np.concatenate(list(found))
    return matrix


def against_each(x: Columns, others: Columns, method: Method) -> tuple[Floats, Floats]:
    """Return the scores of one column against some others, and the complete rows of each pair."""
    related = RelatedRows(x, Sampling(x.n_rows), method)
    found = related.score(others, PairScorer(x, method))
    scores = discount_for_gaps(found.values, found.n_rows, x.n_rows)
    return np.where(found.n_rows > method.k, scores, 0), found.n_rows


def against_own(
    others: Columns, targets: Columns, places: Ints, method: Method, sampling: Sampling
) -> Floats:
    """Score each of the other columns against its own target, which ``places`` names."""
    both = Columns.join([others, targets])
    pairs = np.column_stack([np.arange(len(others)), len(others) + places])
    has_units = _may_have_units(both, sampling, method)
    has_units[pairs[has_units[: len(others)], 1]] = True  # the target's work covers both sides
    return np.nan_to_num(
        _score_pairs(pairs, has_units, sampling, method, method.k + 1, *both.arrays)
    )


def _may_have_units(columns: Columns, sampling: Sampling, method: Method) -> Mask:
    """Mark the columns whose pairs may not be scored as independent rows."""
    if not sampling.is_independent:
        return np.ones(len(columns), dtype=bool)
    is_guarded = method.corrected and not sampling.has_own_groups
    return (Repeats.of(columns).weights > 0) & is_guarded


def _score_pairs(
    pairs: Ints, has_units: Mask, sampling: Sampling, method: Method, min_samples: int, *arrays: Any
) -> Floats:
    columns = Columns(*arrays)
    scores: Floats = np.zeros(len(pairs))
    n_complete = np.zeros(len(pairs))
    is_plain = ~has_units[pairs[:, 1]]
    plain = pair_scores(columns, columns, pairs[is_plain], method, min_samples)
    scores[is_plain], n_complete[is_plain] = plain
    for target in np.unique(pairs[~is_plain, 1]):
        is_own = pairs[:, 1] == target
        y = columns[target]
        related = RelatedRows(y, sampling, method)
        found = related.score(columns[pairs[is_own, 0]], PairScorer(y, method))
        scores[is_own], n_complete[is_own] = found.values, found.n_rows
    if method.debiased:
        scores = discount_for_gaps(scores, n_complete, columns.n_rows)
    return np.where(n_complete >= min_samples, np.maximum(scores, 0), np.nan)
