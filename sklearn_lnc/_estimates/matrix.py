"""Every pair of a table's columns."""

from typing import Any

import numpy as np

from .._columns.prepared import Columns
from .._messages import with_progress
from .._parallel import count_workers, cut_for_workers, run_tasks
from .._typing import Floats, Ints
from .pairs import Method, pair_scores
from .problem import discount_luck

MOST_COLUMNS = 10_000  # their pairs need 2 GB, and hours


def all_pairs(
    columns: Columns, method: Method, min_samples: int, n_jobs: int | None, verbose: int
) -> Floats:
    if len(columns) > MOST_COLUMNS:
        raise ValueError(
            f"X has {len(columns)} columns, and a matrix takes at most {MOST_COLUMNS}. Keep fewer, "
            "as with SelectKBest, or score them against one target with mutual_info_regression."
        )
    # Pairs that share their second column stand together, so the kernel lays it out once.
    pairs = np.column_stack(np.tril_indices(len(columns))[::-1])
    parts = cut_for_workers(len(pairs), min(2**21 // columns.n_rows, 1000), count_workers(n_jobs))
    tasks = ((pairs[part], method, min_samples, *columns.arrays) for part in parts)
    found = with_progress(run_tasks(_score_pairs, tasks, n_jobs), len(parts), "pairs", verbose)
    matrix = np.empty((len(columns), len(columns)))
    matrix[tuple(pairs.T)] = matrix[tuple(pairs.T[::-1])] = np.concatenate(list(found))
    return matrix


def _score_pairs(pairs: Ints, method: Method, min_samples: int, *arrays: Any) -> Floats:
    columns, min_samples = Columns(*arrays), max(min_samples, method.k + 1)
    scores, sizes = pair_scores(columns, columns, pairs, method, min_samples)
    scores = discount_luck(scores, sizes, columns.n_rows) if method.debiased else scores
    return np.where(sizes >= min_samples, np.maximum(scores, 0), np.nan)
