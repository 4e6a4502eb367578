"""Array aliases."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Hashes: TypeAlias = NDArray[np.uint64]
Mask: TypeAlias = NDArray[np.bool_]
Raw: TypeAlias = NDArray[Any]  # numbers, times or labels, as the user gave them
Index: TypeAlias = int | np.integer[Any]
Groups: TypeAlias = Sequence[Sequence[int]]  # the column indices of each variable
