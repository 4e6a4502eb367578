"""The threshold alpha: the paper's Algorithm 2, and tables of its results."""

import csv
import math
from functools import cache
from importlib.resources import files

import numpy as np

from .._parallel import cut, run_tasks
from .._typing import Floats
from .pca import log_volume_ratio

EPSILON = 5e-3
N_TRIALS = 500_000
MAX_PCA_DIMENSIONS = 100


def check_pca_is_defined(k: int, n_dims: int) -> None:
    if n_dims > MAX_PCA_DIMENSIONS:
        raise ValueError(
            f"The PCA correction takes at most {MAX_PCA_DIMENSIONS} columns, not {n_dims}. "
            "Reduce the columns first."
        )
    if k < n_dims:
        raise ValueError(
            f"n_neighbors={k} is too small for {n_dims} dimensions: so few neighbours always lie "
            f"in a plane, and every row would look thin. Use n_neighbors={n_dims + 3}, with more "
            "rows than that (n_samples > n_neighbors)."
        )


def calibrate(
    k: int,
    n_dims: int,
    epsilon: float = EPSILON,
    n_trials: int = N_TRIALS,
    seed: int = 0,
    n_jobs: int | None = 1,
) -> float:
    """Return the volume ratio below which a share ``epsilon`` of uniform neighbourhoods fall."""
    check_pca_is_defined(k, n_dims)
    # The parts, and so the random streams, do not depend on the number of workers.
    parts = cut(n_trials, 200_000 // (k * n_dims))
    tasks = ((k, n_dims, part.stop - part.start, (seed, part.start)) for part in parts)
    log_ratios = np.concatenate(list(run_tasks(_simulate, tasks, n_jobs)))
    place = math.ceil(epsilon * n_trials) - 1
    return float(np.exp(np.partition(log_ratios, place)[place]))


def _simulate(k: int, n_dims: int, n_trials: int, seed: tuple[int, int]) -> Floats:
    return log_volume_ratio(np.random.default_rng(seed).uniform(-1, 1, (n_trials, k, n_dims)))


@cache
def automatic_alpha(k: int, n_dims: int) -> float:
    """Look alpha up, or calibrate it with as many trials as take about a second."""
    if (k, n_dims) in read_table("calibrated"):
        return read_table("calibrated")[k, n_dims]
    n_trials = min(max(10**7 // (k * n_dims), 5_000), N_TRIALS)
    return calibrate(k, n_dims, n_trials=n_trials)


def published_alpha(k: int, n_dims: int) -> float:
    """Look alpha up in the authors' table (github.com/BiuBiuBiLL/NPEET_LNC)."""
    if (k, n_dims) not in read_table("published"):
        raise ValueError(
            f"alpha='paper' has no entry for n_neighbors={k} in {n_dims} dimensions. The authors "
            "cover 2, 3, 5 and 10 dimensions, with n_neighbors above that and up to 20. Use "
            "alpha='auto'."
        )
    return read_table("published")[k, n_dims]


@cache
def read_table(name: str) -> dict[tuple[int, int], float]:
    lines = (files(__package__) / f"alpha_{name}.csv").read_text().splitlines()
    return {(int(row["k"]), int(row["d"])): float(row["alpha"]) for row in csv.DictReader(lines)}
