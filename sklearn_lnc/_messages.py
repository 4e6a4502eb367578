"""Warnings and progress lines."""

import os
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import TypeVar

Item = TypeVar("Item")

_is_silenced = ContextVar("is_silenced", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back our own warnings in this thread. Python's filters would act on all threads."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)


def warn(message: str, category: type[UserWarning]) -> None:
    """Issue a warning that points at the first line outside this package."""
    if _is_silenced.get():
        return
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def join_names(names: Sequence[str], limit: int = 8) -> str:
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def with_progress(items: Iterable[Item], total: int, label: str, verbose: int) -> Iterable[Item]:
    """Pass ``items`` through; if ``verbose``, show the share done and the time left."""
    if not verbose:
        return items
    try:
        from tqdm.auto import tqdm
    except ImportError:
        return _with_plain_lines(items, total, label)
    return tqdm(items, total=total, desc=label)


def _with_plain_lines(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    start, last_line = time.monotonic(), -float("inf")
    for done, item in enumerate(items, 1):
        now = time.monotonic()
        if now - last_line >= 1 or done == total:
            left = (now - start) * (total - done) / done
            print(f"{label}: {done}/{total}, about {left:.0f} s left", file=sys.stderr)
            last_line = now
        yield item
