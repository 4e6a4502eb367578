"""Checks of parameters, and the limits of the library."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

MAX_ROWS = 50_000_000  # rank positions and their distances must fit 32 bits
MAX_DIMENSIONS = 1_000
MAX_NEIGHBORS = 10_000
MAX_TRIALS = 100_000_000


class InvalidParameterError(ValueError, TypeError):
    """Both kinds at once, like the error that scikit-learn raises for a bad parameter."""


def reject(name: str, value: Any, expected: str) -> InvalidParameterError:
    return InvalidParameterError(f"The {name!r} parameter must be {expected}. Got {value!r}.")


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def is_flag(value: Any) -> bool:
    return isinstance(value, (bool, np.bool_))


def check_option(name: str, value: Any, *options: Any) -> None:
    if not (isinstance(value, (str, Integral, np.bool_)) and value in options):
        raise reject(name, value, "one of " + ", ".join(map(repr, options)))


def check_count(name: str, value: Any, lowest: int = 1, highest: float = np.inf) -> int:
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        bound = f"from {lowest} to {highest:,}" if highest < np.inf else f"of at least {lowest}"
        raise reject(name, value, f"an integer {bound}")
    return int(value)


def check_share(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise reject(name, value, "a number between 0 and 1")
    return float(value)


def share_of(share: float, n_features: int) -> int:
    """Round down, but not to 0, and not for the error of a float such as 0.29 * 100."""
    return max(int(share * n_features + 1e-9), 1)


def check_neighbors(value: Any, n_dims: int | None = None) -> int:
    """Return k. If the dimension is given, "auto" stands for the dimension plus 3."""
    if n_dims is not None and is_auto(value):
        return n_dims + 3
    return check_count("n_neighbors", value, 1, MAX_NEIGHBORS)


def fit_neighbors(
    value: Any, n_dims: int, n_rows: int, only_counts: bool | np.bool_ = False
) -> int:
    """Return k for this many complete rows: "auto" shrinks to fit, and a number must fit."""
    k = check_neighbors(value, n_dims)
    if is_auto(value):
        k = max(min(k, n_rows - 1), 1)
    check_enough_rows(n_rows, 0 if only_counts else k)
    return k


def check_reading(nan_policy: Any, repeated_rows: Any = "auto") -> None:
    check_option("nan_policy", nan_policy, "raise", "omit", "level")
    check_option("repeated_rows", repeated_rows, "auto", "keep", "once")


def check_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise reject("n_jobs", n_jobs, "None or a non-zero integer, such as -1 for all cores")


def check_seed(random_state: Any) -> None:
    if random_state is None:
        return
    if isinstance(random_state, Integral):
        check_count("random_state", random_state, 0, 2**32 - 1)
    elif not isinstance(random_state, np.random.RandomState | np.random.Generator):
        raise reject("random_state", random_state, "None, an integer or a NumPy random generator")


def draw_seed(random_state: Any) -> int:
    """Reduce ``random_state`` to one integer. None is seed 0, so that results repeat."""
    check_seed(random_state)
    if random_state is None or isinstance(random_state, Integral):
        return int(random_state or 0)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return int(check_random_state(random_state).randint(2**31))


def check_enough_rows(n_rows: int, k: int) -> None:
    if n_rows <= k:
        raise ValueError(
            f"n_neighbors={k} needs at least {k + 1} complete rows, but n_samples={n_rows}. "
            "Lower n_neighbors or supply more rows."
        )


def check_dimension(n_dims: int) -> None:
    if n_dims > MAX_DIMENSIONS:
        raise ValueError(
            f"A joint estimate takes at most {MAX_DIMENSIONS:,} columns, not {n_dims:,}. Score "
            "the columns one by one with mutual_info_regression, or reduce them first."
        )
