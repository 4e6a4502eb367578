import numpy as np
import pytest
from scipy import stats

from sklearn_lnc import conditional_mutual_info, entropy

NORMAL = 0.5 * np.log(2 * np.pi * np.e)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_entropy_of_one_column(rng, scale):
    for law in (stats.norm(5 * scale, scale), stats.uniform(0, scale), stats.cauchy(0, scale)):
        assert entropy(law.rvs(10_000, rng)) == pytest.approx(law.entropy(), abs=0.05)


def test_entropy_of_a_thin_curve(rng):
    x, noise = rng.normal(size=(2, 5000))
    X = np.c_[x, np.sin(2 * x) + 1e-6 * noise]
    assert entropy(X) == pytest.approx(2 * NORMAL + np.log(1e-6), abs=0.1)
    assert entropy(X, method="ksg") > entropy(X) + 5


def test_entropy_of_rounded_and_discrete_columns(rng):
    x, codes = rng.normal(size=5000), rng.integers(6, size=5000)
    assert entropy(x.round(1)) == pytest.approx(NORMAL, abs=0.05)
    assert entropy(codes) == pytest.approx(np.log(6), abs=0.03)
    assert entropy(codes, discrete_features=True) == pytest.approx(
        stats.entropy(np.bincount(codes))
    )
    both = np.c_[x + 100 * codes, codes]
    assert entropy(both, discrete_features=[1]) == pytest.approx(NORMAL + np.log(6), abs=0.05)
    with pytest.warns(UserWarning, match="point mass"):
        entropy(np.maximum(x, 0))


@pytest.mark.parametrize("f", [np.positive, lambda z: np.sin(6 * z), np.abs])
@pytest.mark.parametrize("shared", [0, 1, 1000])
def test_thin_functions_of_the_condition(rng, f, shared):
    z = rng.uniform(-1, 1, 5000)
    a, b = 1e-3 * rng.normal(size=(2, 5000))
    found = conditional_mutual_info(f(z) + a, z**2 + (a + b / shared if shared else b), z)
    assert found == pytest.approx(0.5 * np.log1p(shared**2), abs=0.3 if shared > 1 else 0.1)


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (lambda z: np.abs(z - 0.2), lambda z: np.maximum(z, 0)),
        (lambda z: np.abs(z - 0.2), lambda z: np.sin(5 * z)),
        (lambda z: np.sin(5 * z), lambda z: np.tanh(4 * z)),
    ],
)
@pytest.mark.parametrize("noise", [1e-3, 1e-5])
def test_shared_noise_on_kinked_and_steep_functions_of_the_condition(rng, f, g, noise):
    z = rng.uniform(-1, 1, 5000)
    a, b = noise * rng.normal(size=(2, 5000))
    found = conditional_mutual_info(f(z) + a, g(z) + a + b / 100, z)
    assert found == pytest.approx(0.5 * np.log1p(1e4), abs=0.3)


def test_a_chain_and_a_collider(rng):
    a, b, c = rng.normal(size=(3, 4000))
    assert abs(conditional_mutual_info(a, a + b + c, a + b)) < 0.04
    assert conditional_mutual_info(a, b, a + b + c) == pytest.approx(0.5 * np.log(4 / 3), abs=0.04)


def test_discrete_conditions(rng):
    x, noise = rng.normal(size=(2, 4000))
    z = rng.choice(["thin", "none"], 4000)
    y = np.where(z == "thin", x + 1e-5 * noise, noise)
    truth = np.mean(z == "thin") * np.log(1e5)
    assert conditional_mutual_info(x, y, z) == pytest.approx(truth, abs=0.1)
    assert conditional_mutual_info(x > 0, (x > 0) ^ (z == "thin"), z) == pytest.approx(
        np.log(2), abs=0.01
    )
