"""Information in other units than nats."""

from typing import Any

import numpy as np
from scipy.special import entr

from .._input.parameters import check_option
from .._typing import Floats, Ints


def check_scale(scale: Any, has_classes: bool) -> None:
    check_option("scale", scale, "nats", "bits", "correlation", "share")
    if scale == "share" and not has_classes:
        raise ValueError(
            "scale='share' is a share of the entropy of one target of classes, and there is none "
            "here. Use scale='correlation' for a number between 0 and 1."
        )


def on_scale(
    scores: Floats, scale: str, classes: Ints | None = None, weights: Floats | None = None
) -> Floats:
    """Convert scores that are not negative. ``classes`` are the target's levels, -1 in a gap."""
    if scale == "bits":
        return scores / np.log(2)
    if scale == "correlation":
        return np.sqrt(-np.expm1(-2 * scores))
    if scale == "share" and classes is not None:
        totals = np.bincount(classes + 1, weights)[1:]
        return np.minimum(scores / max(entr(totals / totals.sum()).sum(), 1e-300), 1)
    return scores
