"""Hashes of whole rows."""

import numpy as np

from .._typing import Floats, Hashes


def hash_rows(values: Floats, first_column: int = 0) -> Hashes:
    """Hash each row of the table to 64 bits. Hashes of different columns may be added up."""
    bits = np.where(np.isnan(values), np.nan, values + 0.0).view(np.uint64)
    salts = mix(np.arange(first_column + 1, first_column + 1 + len(values), dtype=np.uint64))
    return mix(bits ^ salts[:, None]).sum(axis=0, dtype=np.uint64)


def mix(keys: Hashes) -> Hashes:
    # The multipliers are those of SplitMix64 (Steele, Lea and Flood, 2014).
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys = (keys ^ (keys >> np.uint64(31))) * np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))
