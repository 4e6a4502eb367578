"""Load the compiled loops, or their NumPy twins where they were not built."""

import os
import warnings
from functools import cache
from importlib import import_module
from types import ModuleType


def load() -> ModuleType:
    """Return the compiled module if it can be used, and the twins otherwise."""
    if os.environ.get("SKLEARN_LNC_KERNELS") != "numpy":
        try:
            return import_module(f"{__package__}._compiled")
        except ImportError:
            _warn_once()
    return import_module(f"{__package__}.twins")


@cache
def _warn_once() -> None:
    warnings.warn(
        "sklearn-lnc is running without its compiled kernels: the results are the same, but "
        "slower. Install a C++ compiler and reinstall the package for full speed.",
        stacklevel=2,
    )
