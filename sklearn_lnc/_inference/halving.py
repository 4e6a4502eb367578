"""The error and the bias of any estimate, from halves and quarters of the rows.

Unlike a bootstrap, splitting makes no copies, which neighbours would take for dependence.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._columns.splits import N_STRETCHES, random_parts
from .._typing import Floats, Ints


class Effort(NamedTuple):
    n_halvings: int
    n_quarterings: int


FOR_PAIRS, FOR_MODELS = Effort(16, 6), Effort(6, 1)  # the second costs about seven whole fits


class Variability(NamedTuple):
    """What parts of the rows show about some estimates. Each array has shape (n_estimates,)."""

    errors: Floats  # the standard error
    degrees_of_freedom: Floats  # of that error
    drifts: Floats  # the estimate less that of a quarter of the rows

    def bounds(self, values: Floats, confidence: float) -> tuple[Floats, Floats]:
        """Return the lower and the upper bounds, which may be negative."""
        reach = stdtrit(self.degrees_of_freedom, (1 + confidence) / 2) * self.errors
        # A bias that shrinks like 1 / sqrt(rows) equals the drift from a quarter to the whole. Hard
        # edges also leave one of about an error that no drift shows, though not in a score near 0.
        hidden = np.clip(values / 2, 0, self.errors)
        high = np.maximum(values, 0) + reach + np.maximum(self.drifts, 0) + hidden
        # A drift may end before the whole sample, so it moves the lower bound only a little.
        return values - reach + self.drifts / 4 - hidden / 2, high


def variability_of(
    score: Callable[[Ints], Floats], values: Floats, blocks: Ints, effort: Effort, seed: int
) -> Variability:
    """``score`` estimates on some rows, and gave ``values`` on all. The blocks are kept whole."""
    rng, n_rows, n_blocks = np.random.default_rng(seed), len(blocks), int(blocks.max()) + 1

    # Two halves are independent. If they hold shares p and q of the rows, their difference has
    # 1 / (p q) times the variance of the whole.
    variances = []
    for _ in range(effort.n_halvings):
        first, second = random_parts(blocks, 2, rng)
        shares = len(first) * len(second) / n_rows**2
        variances.append((score(first) - score(second)) ** 2 * shares)
    degrees_of_freedom = np.full(len(values), min(effort.n_halvings, n_blocks - 1))

    if n_blocks < N_STRETCHES:  # a quarter of so few groups would be another population
        blocks = np.arange(n_rows)
    quarters = [
        score(rows) for _ in range(effort.n_quarterings) for rows in random_parts(blocks, 4, rng)
    ]
    # Summed in turn: NumPy would round otherwise for a batch of one feature than for several.
    errors = np.sqrt(sum(variances) / len(variances))
    return Variability(errors, degrees_of_freedom, values - sum(quarters) / len(quarters))


def check_rows_for_quarters(n_rows: int, least: int) -> None:
    if n_rows < least:
        raise ValueError(
            f"An interval needs at least {least} rows, but n_samples={n_rows}. Lower n_neighbors "
            "or supply more rows."
        )
