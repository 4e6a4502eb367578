"""Held-out rows that come from another population than the fitted ones."""

import numpy as np

from .._messages import warn
from ..exceptions import AccuracyWarning
from .prepared import Columns

_PLAIN = 0.4  # Kolmogorov and Smirnov's distance; a normal column has then moved by a deviation
_LEVEL = 1e-6  # a search scores many folds, and none should warn by chance
_ROWS_TO_A_LABEL = 10  # with fewer, new rows bring new labels in any population


def warn_if_shifted(stacked: Columns) -> None:
    """Compare the held-out rows with the fitted ones, column by column."""
    n_fitted, n_new = stacked.n_fitted, stacked.n_held_out
    # The bound of Dvoretzky, Kiefer and Wolfowitz (1956) on that distance.
    by_chance = np.sqrt(np.log(2 * len(stacked) / _LEVEL) * (1 / n_fitted + 1 / n_new) / 2)
    if by_chance >= 1:
        return
    for levels, is_label in zip(stacked.levels, stacked.discrete):
        size = levels.max() + 1
        if is_label and size * _ROWS_TO_A_LABEL > n_fitted:
            continue
        fitted, new = (np.bincount(each, minlength=size) for each in np.split(levels, [n_fitted]))
        if np.abs(np.cumsum(fitted / n_fitted - new / n_new)).max() > max(_PLAIN, by_chance):
            warn(
                "The scored rows plainly come from another population than the fitted ones, so "
                "the score is no estimate of their information. If the table is sorted, shuffle "
                "the folds, as with cv=KFold(shuffle=True).",
                AccuracyWarning,
            )
            return
