"""scikit-learn's own scores, for ``method="sklearn"``."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._columns.jitter import scale_and_jitter
from .._columns.prepared import Columns
from .._formulas.scikit_learn import scikit_learn_score
from .._input import frames, parameters
from .._input.reading import column_mask
from .._parallel import run_tasks
from .._typing import Floats
from .pairs.scores import Method
from .problem import check_rows_suffice, read_tables
from .scales import on_scale


def imitated_scores(
    X: Any,
    y: Any,
    k: int,
    discrete: Any,
    discrete_target: bool,
    random_state: Any,
    n_jobs: Any,
    scale: str,
) -> Floats:
    if sparse.issparse(X := frames.as_native(X)):
        discrete = True if parameters.is_auto(discrete) else discrete
    elif not np.ma.is_masked(X):
        # scikit-learn makes numbers of all that it can, booleans and categories too.
        with suppress(TypeError, ValueError):
            numbers = check_array(X)
            names = frames.names_of(X) if frames.is_frame(X) else None
            discrete = column_mask(discrete, numbers.shape[1], names)
            X = numbers.astype(float) if numbers.dtype.kind == "b" else numbers
    features, target = read_tables(X, y, discrete, discrete_target, "raise")
    check_rows_suffice(features, target, k)
    columns, values = scale_and_jitter(features, target, random_state)
    tasks = (
        (x, values, (bool(is_discrete), discrete_target), k)
        for x, is_discrete in zip(columns, features.discrete)
    )
    scores = np.maximum(list(run_tasks(scikit_learn_score, tasks, n_jobs)), 0.0)
    if scale == "nats":
        return scores
    return on_scale(scores, scale, features, Columns.of(target), Method(k, False, False))
