"""Numbers and dates that were typed as text."""

import re
from collections.abc import Callable
from datetime import datetime, time
from typing import Any

import numpy as np

from .._messages import warn
from .._typing import Floats
from ..exceptions import DataWarning

_BLANKS = frozenset({"", "na", "n/a", "nan", "nat", "null", "none", "?", "-", "."})
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d)(?:[-/](\d\d)(.*?)( UTC)?)?")
_CLOCK = re.compile(r"\d\d:\d\d(:\d\d(\.\d+)?)?")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_LOOKALIKES = {
    "Dates": re.compile(
        rf"\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}\b.*|(\d\d?\W?)?{_MONTH}\W+\d.*|\d\d?:\d\d.*", re.I
    ),
    "Numbers": re.compile(r"[^\w<>]*\d[\d.,]*[^\w+]*"),  # such as $1,200 or 3,5 %
}
_SAMPLED_ITEMS = 200
_FEW_LABELS = 10  # so few are as well counted as ordered, and need no warning


def parse_text(items: list[Any], label: str) -> Floats | list[Any] | None:
    """Return distinct items as an array of numbers or a list of times, or None for labels."""
    numbers = _parse_each(items, float)
    if numbers is not None:
        _announce("Numbers", label)
        return np.array(numbers, dtype=float)
    times = parse_times(items)
    if times is not None:
        _announce("Dates", label)
        return times
    for kind in _LOOKALIKES:
        if _look_like(kind, items):
            warn(
                f"{kind} seem to be stored as text in {label}, but not all can be read, so they "
                "count as labels. Convert the column to its proper type.",
                DataWarning,
            )
            break
    return None


def parse_times(items: list[Any]) -> list[Any] | None:
    return _parse_each(items, _parse_time)


def looks_like_dates(items: list[Any]) -> bool:
    return _look_like("Dates", items)


def _look_like(kind: str, items: list[Any]) -> bool:
    sample = [str(item).strip() for item in items[:: len(items) // _SAMPLED_ITEMS + 1]]
    n_alike = sum(bool(_LOOKALIKES[kind].fullmatch(each)) for each in sample)
    return len(items) > _FEW_LABELS and n_alike > 0.8 * len(sample)


def _announce(kind: str, label: str) -> None:
    warn(
        f"{kind} are stored as text in {label}, and are read as {kind.lower()}. Convert the "
        "column to its proper type, or to a categorical one if they are labels.",
        DataWarning,
    )


def _parse_each(items: list[Any], parse: Callable[[Any], Any]) -> list[Any] | None:
    try:
        parsed = [None if str(item).strip().lower() in _BLANKS else parse(item) for item in items]
    except (TypeError, ValueError, OverflowError):
        return None
    return parsed if any(item is not None for item in parsed) else None


def _parse_time(text: str) -> datetime | time:
    """Read the forms that start with the year or the hour. In others, day and month may swap."""
    text = str.strip(text)
    if _CLOCK.fullmatch(text):
        return time.fromisoformat(text)
    if not (found := _ISO_DATE.fullmatch(text)):
        raise ValueError(text)
    year, month, day, rest, _ = found.groups()
    return datetime.fromisoformat(f"{year}-{month}-{day or '01'}{rest or ''}")
