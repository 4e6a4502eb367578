"""Hashes of whole rows and columns."""

import numpy as np

from .._typing import Floats, Hashes, Ints


def hash_rows(values: Floats) -> Hashes:
    """Hash each row of the table to 64 bits, each of which is as good as random."""
    values = values + 0.0  # so that -0 is 0, as every NaN is the same one
    values[np.isnan(values)] = np.nan
    salts = mix(np.arange(1, len(values) + 1, dtype=np.uint64))[:, None]
    return mix(values.view(np.uint64) ^ salts).sum(axis=0, dtype=np.uint64)


def mix(keys: Hashes) -> Hashes:
    # The multipliers are those of SplitMix64 (Steele, Lea and Flood, 2014).
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        keys = (keys ^ (keys >> np.uint64(31))) * np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))


def hash_columns(levels: Ints) -> Hashes:
    """Return a number for each column of ``levels``, whose shape is (n_columns, n_rows)."""
    places = np.arange(levels.shape[1], dtype=np.uint64)
    hashes = [mix(mix(each.astype(np.uint64)) + places).sum(dtype=np.uint64) for each in levels]
    return np.array(hashes, dtype=np.uint64)
