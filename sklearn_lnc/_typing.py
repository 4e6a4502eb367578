"""Array aliases. The dtype is in the name, for the reader."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Raw: TypeAlias = NDArray[Any]  # numbers, times or labels, as the user gave them
Index: TypeAlias = int | np.integer[Any]
Groups: TypeAlias = Sequence[Sequence[int]]  # the column indices of each variable
