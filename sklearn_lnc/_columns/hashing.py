"""Hashes of whole rows."""

import numpy as np

from .._typing import Floats, Hashes


def hash_rows(values: Floats) -> Hashes:
    """Hash each row of the table to 64 bits, each of which is as good as random."""
    return mix(_bits(values) ^ _salts(0, len(values))).sum(axis=0, dtype=np.uint64)


def fingerprint_rows(values: Floats, first_column: int) -> Hashes:
    """Tell rows apart more cheaply. The prints of different columns may be added up."""
    bits = _bits(values)
    bits ^= bits >> np.uint64(32)  # whole numbers differ in their high bits only
    bits *= _salts(first_column, len(values)) | np.uint64(1)
    return bits.sum(axis=0, dtype=np.uint64)


def _bits(values: Floats) -> Hashes:
    values = values + 0.0  # so that -0 is 0, as every NaN is the same one
    values[np.isnan(values)] = np.nan
    return values.view(np.uint64)


def _salts(first_column: int, n_columns: int) -> Hashes:
    return mix(np.arange(first_column + 1, first_column + 1 + n_columns, dtype=np.uint64))[:, None]


def mix(keys: Hashes) -> Hashes:
    # The multipliers are those of SplitMix64 (Steele, Lea and Flood, 2014).
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys = (keys ^ (keys >> np.uint64(31))) * np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))
