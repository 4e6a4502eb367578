"""The test that suits a problem, and the warnings that go with it."""

import numpy as np

from .._columns.prepared import Columns
from .._estimates.given import Given, warn_of_doubts
from .._estimates.problem import Problem
from .._messages import warn
from .._typing import Floats
from ..exceptions import AccuracyWarning
from .dependent import dependent_batch
from .permutation import permute_batch
from .row_order import warn_of_row_order

_MOST_CHECKED = 30  # features, from the most significant on


def scores_with_pvalues(
    problem: Problem, n_permutations: int, verbose: int
) -> tuple[Floats, Floats]:
    features, y, z = problem.features, problem.target, problem.condition
    if n_permutations + 1 < 20 * len(features):
        warn(
            f"With n_permutations={n_permutations}, a lone relevant feature among {len(features)} "
            f"cannot pass a false discovery rate of 0.05. Use at least {20 * len(features)}.",
            AccuracyWarning,
        )
    if z is None and problem.sampling.is_independent:
        batches = problem.map(permute_batch, n_permutations, label="permutations", verbose=verbose)
        found = np.hstack(list(batches))
    else:
        given = Given(y, y[:0] if z is None else z, problem.method)
        given.prepare_models()
        shared = n_permutations, given, problem.sampling
        found = np.hstack(
            list(problem.map(dependent_batch, *shared, label="permutations", verbose=verbose))
        )
        warn_of_doubts(features, found[3])
    scores, too_few = problem.finish(found[0], found[1])
    pvalues = np.where(too_few, 1.0, found[2])
    warn_of_row_order(problem, np.argsort(pvalues, kind="stable"))
    return scores, pvalues
