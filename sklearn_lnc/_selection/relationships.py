"""The strongest pairs of a table. All are scored, and only the best are tested and described."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import false_discovery_control

from .._columns.joint import is_complete
from .._columns.prepared import Columns
from .._estimates.pairs.scores import Method
from .._estimates.problem import Problem
from .._inference.pvalues import scores_with_pvalues
from .._input.sampling import Sampling
from .._input.table import Table
from .._messages import silenced, with_progress
from .._parallel import run_tasks
from .._regression.one_column import predicted_share
from .._threads import fitting
from .._typing import Floats, Ints
from .patterns import pattern_of, spearman

_N_PERMUTATIONS = 999  # as in mutual_info_test


class Description(NamedTuple):
    n_samples: int
    pvalue: float
    x_predicts: float
    y_predicts: float
    spearman: float
    pattern: str


def best_pairs(scores: Floats, columns: Columns, top: int) -> tuple[Ints, int]:
    """Return the best pairs of columns that vary, as (n_pairs, 2), and the number of all such."""
    varies = columns.levels.max(axis=1) > 0
    is_tried = np.triu(~np.isnan(scores) & np.outer(varies, varies), 1)
    return np.argwhere(is_tried)[np.argsort(-scores[is_tried], kind="stable")[:top]], is_tried.sum()


def described(
    table: Table,
    scores: Floats,
    pairs: Ints,
    sampling: Sampling,
    method: Method,
    n_jobs: int | None,
    verbose: int,
) -> dict[str, Any]:
    """Return each field of ``Description`` as an array with an entry for each pair."""
    tasks = ((table[pair], scores[tuple(pair)], sampling, method) for pair in pairs)
    found = list(with_progress(run_tasks(_describe, tasks, n_jobs), len(pairs), "best", verbose))
    kinds = int, float, float, float, float, object
    return {
        field: np.array([each[place] for each in found], dtype=kind)
        for place, (field, kind) in enumerate(zip(Description._fields, kinds))
    }


def qvalues(pvalues: Floats, n_tried: int) -> Floats:
    """Correct by Benjamini and Hochberg's (1995) method. A pair that was not tested counts as 1."""
    if not len(pvalues):
        return pvalues
    return np.minimum(false_discovery_control(pvalues) * n_tried / len(pvalues), 1)


def _describe(two: Table, score: float, sampling: Sampling, method: Method) -> Description:
    rows = np.flatnonzero(is_complete([two]))
    two, sampling = two.take_rows(rows), sampling.take(rows)
    pair, pvalue = Columns.of(two), 1.0
    is_one_unit = sampling.groups is not None and not (sampling.groups.any() or sampling.is_ordered)
    with silenced(), fitting(1):  # the matrix has warned of what concerns the whole table
        if not is_one_unit:
            problem = Problem([two[:1], two[1:]], sampling, method, n_jobs=1)
            pvalue = scores_with_pvalues(problem, [[0]], _N_PERMUTATIONS, verbose=0).pvalues[0]
        predicts = np.array(
            [predicted_share(pair[i], pair[1 - i], sampling, method.seed) for i in (0, 1)]
        )
        pattern = pattern_of(pair, score, predicts, sampling, method.seed)
    return Description(len(rows), pvalue, predicts[0], predicts[1], spearman(pair), pattern)
