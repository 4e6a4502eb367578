"""A survival target: a structured array of an event flag and a time, as in scikit-survival."""

from typing import Any

import numpy as np

from .._typing import Floats


def _is_survival(y: Any) -> bool:
    names = y.dtype.names if isinstance(y, np.ndarray) else None
    return bool(names and len(names) == 2 and y.dtype[0].kind == "b" and y.dtype[1].kind in "iufm")


def read_survival(y: Any) -> Floats | None:
    """Return the flags and the times as two columns, or None if y is no survival target."""
    if not _is_survival(y):
        return None
    events, times = (y[name].ravel() for name in y.dtype.names)
    if not events.any():
        raise ValueError(
            "No row of y has an event, so it tells nothing of the time to one. Check the flags."
        )
    if times.dtype.kind == "m":
        times = times / np.ones(1, dtype=times.dtype)
    return np.column_stack([events, times]).astype(float)


def refuse_survival(data: Any, title: str) -> None:
    if title == "y" and _is_survival(data):
        raise ValueError(
            "y is a survival target, an event flag and a time, and only MutualInfoSelector and "
            "MutualInfoSelectorCV allow for censoring. Use one, or pass the fields as two columns."
        )
