"""The compiled kernels take other paths once a column outgrows the cache."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_lnc._kernels import SUM_UNIT, twins

compiled = pytest.importorskip("sklearn_lnc._kernels._compiled")
sort_into_levels = pytest.importorskip("sklearn_lnc._kernels._compiled").sort_into_levels

N_ROWS = 2**17 + 1000


def test_levels(rng):
    values = np.array([rng.standard_cauchy(N_ROWS), rng.poisson(3, N_ROWS) * 1.0])
    expected = [np.unique(column, return_inverse=True)[1] for column in values]
    assert_array_equal(sort_into_levels(values, np.zeros(2)), expected)


@pytest.mark.parametrize("decimals", [15, 4])
def test_pair_terms_and_their_sum_in_parts(rng, decimals):
    x, noise = rng.normal(size=(2, N_ROWS))
    y = np.where(x > 0, noise, np.sin(3 * x) + 1e-5 * noise).round(decimals)
    levels = sort_into_levels(np.array([x, y]), np.zeros(2))
    expected = twins.pair_terms(*levels, 4, 5)
    assert_allclose(compiled.pair_terms(*levels, 4, 5), expected, atol=1e-9)
    pairs = np.array([[0, 1], [1, 0]], dtype=np.intp)
    whole = compiled.pair_sums(levels, levels, pairs, 4, 5)
    assert_allclose(whole[0] * SUM_UNIT, expected.sum(), rtol=1e-10)
    parts = [compiled.pair_sums(levels, levels, pairs, 4, 5, i, 3) for i in range(3)]
    assert_array_equal(sum(parts), whole)
