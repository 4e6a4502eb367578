"""The estimates of some features, and how they become the scores that a user sees."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._formulas.chance import chance_score
from .._input.table import Table
from .._messages import join_names, warn
from .._typing import Floats, Ints, Mask
from ..exceptions import AccuracyWarning
from .garrote import discount
from .pairs.scores import Method

FEW_ROWS = 20  # a score on fewer is mostly sampling error
_BEST_OF_MANY = 4  # standard errors: about the best score of some hundred independent columns
_ENOUGH_ROWS = 200  # on so many, that is below the scores that decide a ranking


class FeatureScores(NamedTuple):
    """Each array has shape (n_features,)."""

    values: Floats  # in nats; sampling error can make one negative
    n_rows: Floats  # the complete rows that the estimate rests on
    chance_level: Floats  # in nats, what related rows could explain; it is already discounted
    is_repeated: Mask  # whether the feature is a measurement that repeats as a unit's would
    warnings: Any  # an array of messages, which are empty where there is nothing to say

    @classmethod
    def of(cls, values: Floats, n_rows: Floats | Ints) -> "FeatureScores":
        """Wrap the estimates on independent rows."""
        size = len(values)
        no_warnings = np.full(size, "", dtype=object)
        return cls(values, n_rows * 1.0, np.zeros(size), np.zeros(size, dtype=bool), no_warnings)

    @classmethod
    def zeros(cls, size: int) -> "FeatureScores":
        return cls.of(np.zeros(size), np.zeros(size))

    @classmethod
    def join(cls, batches: Iterable["FeatureScores"]) -> "FeatureScores":
        """Put batches of features side by side."""
        batches = list(batches)
        if len(batches) == 1:
            return batches[0]
        return cls(*(np.concatenate(field) for field in zip(*batches)))

    @classmethod
    def mean(cls, samples: Sequence["FeatureScores"], k: int) -> "FeatureScores":
        """Average the same features over samples of the rows. ``n_rows`` is the total."""
        values, n_rows, chance_level, is_repeated, warnings = map(np.array, zip(*samples))
        return cls(
            mean_over_samples(values, n_rows, k),
            n_rows.sum(axis=0),
            chance_level.mean(axis=0),
            is_repeated.max(axis=0),
            warnings.max(axis=0),
        )

    def take(self, which: Ints) -> "FeatureScores":
        return FeatureScores._make(field[which] for field in self)

    def put(self, which: Any, part: "FeatureScores") -> None:
        """Write the scores of some features in their places."""
        for field, values in zip(self, part):
            field[which] = values


def mean_over_samples(values: Floats, n_rows: Floats | Ints, k: int) -> Floats:
    """Average arrays of shape (n_samples, n_features), each sample by its complete rows."""
    weights = np.where(n_rows > k, n_rows, 0)
    return np.sum(values * weights, axis=0) / np.maximum(weights.sum(axis=0), 1)


def discount_for_gaps(scores: Floats, n_complete: Floats | Ints, n_rows: Ints | int) -> Floats:
    """Keep a column that is nearly all gaps from outranking whole ones by chance.

    On enough complete rows, or on half of a short table's, nothing changes. From there down, the
    extra sampling error is discounted, and on the last few rows the score fades to 0.
    """
    enough = np.minimum(_ENOUGH_ROWS, n_rows / 2)
    extra_chance = chance_score(n_complete, _BEST_OF_MANY) - chance_score(enough, _BEST_OF_MANY)
    fade = np.clip(n_complete / _fewest_complete(n_rows) - 1, 0, 1)
    return fade * discount(scores, np.maximum(extra_chance, 0))


def _fewest_complete(n_rows: Ints | int) -> Floats:
    """Return the complete rows up to which a score is 0. From twice as many it counts in full."""
    return np.minimum(FEW_ROWS, n_rows / 2) / 2


def settle(
    features: Table, found: FeatureScores, n_rows: Ints | int, method: Method
) -> tuple[Floats, Mask]:
    """Issue the warnings, and return the scores and which of them have too few rows.

    No score is negative, and one with too few rows is 0. Features run along the last axis.
    """
    for message in sorted(set(found.warnings.ravel().tolist()) - {""}):
        names = _names_of(features, found.warnings == message)
        warn(f"{message} This concerns {names}.", AccuracyWarning)
    scores, n_complete = found.values, found.n_rows
    too_few = n_complete < n_rows
    if not np.count_nonzero(too_few):
        return np.maximum(scores, 0), too_few
    too_few &= n_complete <= np.maximum(method.k, _fewest_complete(n_rows))
    if too_few.any():
        warn(
            f"Too few complete rows are left in {_names_of(features, too_few)}; the score is 0. "
            "Impute or drop it.",
            AccuracyWarning,
        )
    if method.debiased:
        scores = discount_for_gaps(scores, n_complete, n_rows)
    return np.where(too_few, 0.0, np.maximum(scores, 0)), too_few


def _names_of(features: Table, is_concerned: Mask) -> str:
    which = np.flatnonzero(np.atleast_2d(is_concerned).any(axis=0))
    return join_names([features.label(j) for j in which])
