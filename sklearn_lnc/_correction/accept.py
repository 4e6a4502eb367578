"""Accept: which rows of a piece exchange their terms for those that the piece gives."""

import math
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Mask
from .rules import RULES

_OPTIMISM = 1.5  # for each term of a fit, times the log of the pairs that it chose among


class Offer(NamedTuple):
    """Terms for the rows of a piece, of which the first ``n_fitted`` are judged."""

    terms: Floats
    gains: Floats  # over the terms that the rows have now
    was_plain: Mask  # whether those are still KSG's
    is_outlier: Mask
    n_fitted: int

    def is_thin(self, least_thinness: float) -> bool:
        m = self.n_fitted
        return bool(self.terms[:m].sum() > m * least_thinness or not self.was_plain[:m].all())

    def unserved_rows(self) -> Mask:
        return self.is_outlier | (self.was_plain & (self.gains < -RULES.smeared))


def chance_gain_of_the_fit(n_terms: int, n_dims: int) -> float:
    return _OPTIMISM * n_terms * math.log(math.comb(n_dims, 2))


def accepted_rows(offer: Offer, margin: float, chance_gain: float) -> Mask:
    """Return the rows whose summed gain is ``margin`` times what chance may bring."""
    m, is_inlier = offer.n_fitted, ~offer.is_outlier
    accepts = np.zeros(len(is_inlier), dtype=bool)
    # KSG overrates rows just off a thin curve, so they change with it unless that costs much.
    for part in (is_inlier | offer.was_plain, is_inlier, offer.is_outlier):
        gains = offer.gains[:m][(part & ~accepts)[:m]]
        if gains.sum() > margin * (math.sqrt(max(len(gains), RULES.smallest_piece)) + chance_gain):
            accepts |= part
    return accepts
