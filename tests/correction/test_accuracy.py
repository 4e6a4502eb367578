"""The default correction against closed forms and quadrature."""

import numpy as np
import pytest
from cases import truths
from numpy import cos, pi, sin
from sklearn.datasets import load_wine

from sklearn_lnc import KSGMutualInfo, LNCMutualInfo, mutual_info_regression
from sklearn_lnc.datasets import RELATIONSHIPS, make_relationship

N = 5000


def estimate(x, y):
    return LNCMutualInfo().fit(x.reshape(len(x), -1), y).mi_


@pytest.mark.parametrize("name", RELATIONSHIPS)
def test_the_grid(rng, name):
    errors = []
    for noise in (1, 1e-2, 1e-4, 1e-7):
        X, y, truth = make_relationship(name, N, noise, rng)
        errors += [estimate(X, y) - truth, mutual_info_regression(X, y)[0] - truth]
    assert np.abs(errors).max() < 0.25
    assert np.abs(errors).mean() < 0.08


def test_normal_pairs_from_weak_to_very_strong(rng):
    for noise in 0.1 ** np.arange(7):
        x, y, truth = truths.normal_pair(rng, N, noise)
        assert estimate(x, y) == pytest.approx(truth, abs=0.1)


@pytest.mark.parametrize("law", truths.NOISE_LAWS)
@pytest.mark.parametrize("scale", [1e-3, 1e-6])
def test_noise_laws(rng, law, scale):
    x, y, truth = truths.curves(rng, N, [lambda x: sin(7 * x) + x], scale, law)
    assert estimate(x, y) == pytest.approx(truth, abs=0.1)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: truths.ring(rng, N, 1e-5),
        lambda rng: truths.curves(rng, N, [lambda x: x, lambda x: 1 - x], 1e-5),
        lambda rng: truths.curves(rng, N, [sin, cos, lambda x: x**2 + 2], 1e-5),
        lambda rng: truths.curves(rng, N, [lambda x: np.abs(7 * x % 1 - 0.5)], 1e-7),
        lambda rng: truths.curves(rng, N, [np.square], 1e-5, "normal", widening=10),
        lambda rng: truths.sum_of_powers(rng, N, 2, 1, 1e-4),
        lambda rng: truths.sum_of_powers(rng, N, 9, 2, 1e-4),
    ],
    ids=["circle", "cross", "branches", "sawtooth", "widening", "plane", "ten dimensions"],
)
def test_shapes(rng, draw):
    x, y, truth = draw(rng)
    assert estimate(x, y) == pytest.approx(truth, abs=0.2)


def test_a_curve_folded_too_tightly_for_ksg(rng):
    x, y, truth = truths.curves(rng, N, [lambda x: sin(100 * pi * x)], 1e-4)
    assert mutual_info_regression(x[:, None], y, method="ksg")[0] < 0.5
    assert mutual_info_regression(x[:, None], y)[0] == pytest.approx(truth, abs=0.4)


def test_the_papers_quadratic_case_in_five_dimensions(rng):
    X, y, truth = truths.sum_of_powers(rng, 1000, 4, 2, 2 * 3.0**-8)
    assert LNCMutualInfo().fit(np.c_[X, y]).mi_ == pytest.approx(truth, abs=0.3)


@pytest.mark.parametrize("curve", [np.positive, np.abs, sin])
@pytest.mark.parametrize("n_columns", [2, 5])
def test_a_thin_block_tells_nothing_about_an_independent_target(rng, curve, n_columns):
    x, y = rng.normal(size=(2, N))
    X = curve(x[:, None] * np.linspace(1, 2.5, n_columns)) + 1e-5 * rng.normal(size=(N, n_columns))
    X[:, 0] = x
    assert abs(estimate(X, y)) < 0.05


def test_a_block_of_few_rows_is_flattened_as_well_alone_as_with_the_target(rng):
    for x, noise, y in rng.normal(size=(30, 3, 60)):
        assert estimate(np.c_[x, sin(rng.uniform(1, 4) * x) + 1e-5 * noise], y) < 0.4
    for x, a, b, y in rng.normal(size=(150, 4, 60)):
        X = np.c_[x, sin(rng.uniform(1, 4) * x) + 1e-4 * a, x**3 + 1e-4 * b]
        assert estimate(X, y) < 0.4


def test_a_target_that_depends_on_the_difference_of_near_copies(rng):
    x, difference, noise = rng.normal(size=(3, N))
    found = estimate(np.c_[x, x + 1e-5 * difference], difference + 0.01 * noise)
    assert found == pytest.approx(0.5 * np.log1p(1e4), abs=0.15)


def test_each_class_may_have_its_own_curve(rng):
    x, noise = rng.uniform(size=(2, N))
    flipped = rng.random(N) < 0.5
    y = np.where(flipped, 1 - x, x) + 1e-5 * noise
    found = LNCMutualInfo(discrete_features=[1]).fit(np.c_[x, flipped], y).mi_
    assert found == pytest.approx(np.log(1e5), abs=0.1)


@pytest.mark.parametrize("n_rows", [30, 300, 3000])
@pytest.mark.parametrize("n_columns", [2, 4])
@pytest.mark.filterwarnings("ignore:.* dimensions are too many")
def test_without_thin_structure_the_result_is_ksgs(rng, n_rows, n_columns):
    for X in rng.standard_t(3, size=(10, n_rows, n_columns)):
        fitted = LNCMutualInfo(5).fit(X)
        assert fitted.corrected_fraction_ == 0
        plain = KSGMutualInfo(5).fit(X).local_mi_
        if fitted.summary_ == "chain":  # it may stand in for KSG only to come nearer the truth
            assert abs(fitted.mi_) <= abs(plain.mean())
            continue
        # A pair's terms are all shifted alike, to the scorers' steadier value.
        assert np.ptp(fitted.local_mi_ - plain) < 1e-12
        assert n_columns == 2 or fitted.mi_ == pytest.approx(plain.mean(), abs=1e-12)


def test_alpha_zero_turns_the_correction_off():
    X, y, _ = make_relationship("line", 500, 1e-6, 0)
    assert LNCMutualInfo(alpha=0).fit(X, y).correction_ == 0
    assert LNCMutualInfo().fit(X, y).correction_ > 8


@pytest.mark.parametrize("n_features", [1, 3])
def test_held_out_rows_get_the_same_correction(rng, n_features):
    X, y, truth = truths.sum_of_powers(rng, 6000, n_features, 2, 1e-4)
    fitted = LNCMutualInfo().fit(X[:3000], y[:3000])
    assert fitted.score(X[3000:], y[3000:]) == pytest.approx(truth, abs=0.15)
    assert fitted.score(X[3000:], rng.permutation(y[3000:])) < 0


@pytest.mark.filterwarnings("ignore:.* are too many")
def test_many_columns_and_few_rows_invent_nothing(rng):
    X, y = load_wine(return_X_y=True)
    assert LNCMutualInfo().fit(X, rng.permutation(y)).mi_ < 0.1
    for skewed in rng.lognormal(size=(5, 200, 9)):
        assert LNCMutualInfo().fit(skewed).correction_ == 0


def test_a_long_column_is_corrected_in_slabs():
    X, y, truth = make_relationship("sine_low", 310_000, 1e-7, random_state=0)
    fitted = LNCMutualInfo().fit(X[:300_000], y[:300_000])
    assert fitted.mi_ == pytest.approx(truth, abs=0.05)
    assert fitted.score(X[300_000:], y[300_000:]) == pytest.approx(truth, abs=0.05)
