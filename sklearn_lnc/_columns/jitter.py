"""scikit-learn's own preparation of columns, for ``method="sklearn"``."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.preprocessing import scale
from sklearn.utils import check_random_state

from .._input.table import Table
from .._typing import Floats


def scale_and_jitter(
    features: Table, target: Table, random_state: Any
) -> tuple[Iterable[Floats], Floats]:
    """Give numeric columns unit variance and a trace of noise.

    Every step rounds as scikit-learn's does, and the noise is drawn in the same order, because
    on tied data the last bit decides which rows are neighbours.
    """
    is_generator = isinstance(random_state, np.random.Generator)
    rng = random_state if is_generator else check_random_state(random_state)

    def jittered(block: Floats) -> Floats:
        block = scale(block, with_mean=False)
        sizes = np.maximum(1, np.mean(np.abs(block), axis=0))
        block += 1e-10 * sizes * rng.standard_normal(size=block.shape)
        return block

    values: Iterable[Floats] = (features[j : j + 1].numbers()[0] for j in range(len(features)))
    if not features.discrete.all():
        values = block = features.numbers().copy()
        block[~features.discrete] = jittered(block[~features.discrete].T).T
    y = target.column(0).values
    y = y if y.dtype.kind == "f" else target.numbers()[0]
    return values, y if target.discrete[0] else jittered(y)
