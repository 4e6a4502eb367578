import numpy as np
import pytest

from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._correction.piece import Piece


@pytest.fixture
def columns():
    def make(*vectors):
        blank = np.zeros(len(vectors))
        return Columns.sort(np.array(vectors, dtype=float), blank > 0, blank)

    return make


@pytest.fixture
def piece(rng):
    def make(*vectors):
        points = np.array(vectors).take(np.argsort(vectors[0]), axis=1)
        noise = rng.uniform(-0.5, 0.5, points.shape)
        return Piece(
            points, points.shape[1], noise, range(len(points)), [3], len(points) + 2, 1
        ), points

    return make
