import numpy as np
import pytest

from sklearn_lnc._columns.prepared import ONE_PAIR
from sklearn_lnc._correction.block_screen import may_be_thin
from sklearn_lnc._correction.screen import screen_pairs
from sklearn_lnc._formulas.ksg import rank_terms


@pytest.mark.parametrize("curve", [np.positive, np.abs, lambda x: np.sin(150 * x)])
@pytest.mark.parametrize(("noise", "is_thin"), [(1e-5, True), (3, False)])
def test_pairs(rng, columns, curve, noise, is_thin):
    x, other = rng.normal(size=(2, 3000))
    pair = columns(x, curve(x) + noise * other)
    assert screen_pairs(pair, pair, ONE_PAIR, 4, 1, np.array([False])).is_thin == is_thin


@pytest.mark.parametrize("surface", [np.add, np.multiply, np.hypot])
@pytest.mark.parametrize(("noise", "is_thin"), [(1e-4, True), (2, False)])
@pytest.mark.parametrize("n_rows", [900, 3000])
def test_blocks(rng, columns, surface, noise, is_thin, n_rows):
    a, b, other = rng.normal(size=(3, n_rows))
    block, groups = columns(a, b, surface(a, b) + noise * other), [[0, 1], [2]]
    assert may_be_thin(block, rank_terms(block, 7, groups), 7, groups, ()) == is_thin
