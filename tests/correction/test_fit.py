import numpy as np
import pytest

from sklearn_lnc._correction.fit import shear


def sheared(rng, *vectors):
    points = np.array(vectors)
    return shear(points, points.shape[1], rng.uniform(-0.5, 0.5, points.shape), range(len(points)))


def test_the_residual_is_the_noise_and_outliers_are_marked(rng):
    x, noise = rng.uniform(-1, 1, (2, 1000))
    is_outlier = np.arange(1000) < 30
    found = sheared(rng, x, np.where(is_outlier, 0.5, x**2 + 1e-6 * noise))
    assert found.responses == [1]
    assert np.abs(found.points[1] / 1e-6 - noise)[30:].max() < 0.2
    assert np.array_equal(found.is_outlier, is_outlier)


def test_one_branch_is_followed(rng):
    x, noise = rng.uniform(size=(2, 1000))
    found = sheared(rng, x, np.where(np.arange(1000) % 2, x, 2 - 3 * x) + 1e-6 * noise)
    assert np.mean(found.is_outlier) == pytest.approx(0.5, abs=0.01)


def test_a_surface_leans_on_the_columns_that_shape_it(rng):
    a, b, c, noise = rng.uniform(-1, 1, (4, 1000))
    found = sheared(rng, a, b, c, a**2 + b**2 + 1e-6 * noise)
    assert (found.responses, found.degrees) == ([3], [2, 2, 0, 0])
