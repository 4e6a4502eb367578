"""The paper's estimators against brute force, its theorems and its published values."""

import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose
from scipy.special import digamma

from sklearn_lnc import KNNMutualInfo, KSGMutualInfo, LNCMutualInfo
from sklearn_lnc._kernels.positions import level_positions


@pytest.fixture(params=[2, 3, 5])
def X(request, rng):
    x = rng.uniform(size=(250, 1))
    noise = np.where(x < 0.5, 1e-3, 0.2) * rng.normal(size=(250, request.param))
    return x ** np.arange(1, request.param + 1) + noise


@pytest.mark.parametrize("extra", [1, 3, 8])
def test_algorithm_1(X, extra):
    k = X.shape[1] + extra
    fitted = LNCMutualInfo(k, alpha=0.2, correction="pca", preprocess="none").fit(X)
    expected, plain = oracles.lnc(X, k, 0.2), oracles.ksg_second_form(X, k)
    assert_allclose(fitted.local_mi_, expected, rtol=0, atol=1e-9)
    assert fitted.correction_ == pytest.approx(np.mean(expected - plain), abs=1e-9)
    assert 0 < fitted.corrected_fraction_ == np.mean(expected != plain) < 1


@pytest.mark.parametrize("k", [1, 5])
@pytest.mark.filterwarnings("ignore:The estimate")
def test_ksg_and_naive(X, k):
    for estimator, oracle in [
        (KSGMutualInfo(k), oracles.ksg_second_form),
        (KSGMutualInfo(k, variant=1), oracles.ksg_first_form),
        (KNNMutualInfo(k), oracles.naive),
    ]:
        terms = estimator.set_params(preprocess="none").fit(X).local_mi_
        assert_allclose(terms, oracle(X, k), rtol=0, atol=1e-9)


def test_ksg_between_blocks(X):
    last = X.shape[1] - 1
    fitted = KSGMutualInfo(preprocess="none").fit(X[:, :last], X[:, last])
    expected = oracles.ksg_second_form(X, 5, [list(range(last)), [last]])
    assert_allclose(fitted.local_mi_, expected, rtol=0, atol=1e-9)


def test_a_held_out_row_scores_as_if_it_were_the_only_one_added(X):
    fitted = LNCMutualInfo(8, alpha=0.2, correction="pca", preprocess="none").fit(X[5:])
    expected = [oracles.lnc(np.vstack([row, X[5:]]), 8, 0.2)[0] for row in X[:5]]
    assert_allclose(fitted.score_samples(X[:5]), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("power", "n_copies", "n_rows", "alpha", "published"),
    [
        (1, 1, 500, 0.25, 15.94),
        (2, 1, 1000, 0.25, 11.46),
        (1, 2, 500, 0.167, 32.18),
        (2, 2, 500, 0.167, 25.67),
    ],
)
def test_the_values_in_the_authors_readme(rng, power, n_copies, n_rows, alpha, published):
    estimator, values = LNCMutualInfo(5, alpha=alpha, correction="pca", preprocess="none"), []
    for x, *noises in rng.uniform(size=(20, n_copies + 1, n_rows)):
        values.append(
            estimator.fit(np.column_stack([x, *(x**power + 1e-7 * e for e in noises)])).mi_
        )
    assert abs(np.mean(values) - published) < 3.5 * np.std(values)


@pytest.mark.parametrize("preprocess", ["auto", "none"])
@pytest.mark.parametrize("estimator", [KSGMutualInfo(), KSGMutualInfo(variant=1), KNNMutualInfo()])
def test_a_thin_line_stops_at_the_ceiling_and_warns(rng, estimator, preprocess):
    X = rng.uniform(size=(1000, 1)) + 1e-9 * rng.uniform(size=(1000, 2))
    with pytest.warns(UserWarning, match="ceiling.*LNCMutualInfo"):
        estimator.set_params(preprocess=preprocess).fit(X)
    assert estimator.ceiling_ - 0.75 < estimator.mi_ <= estimator.ceiling_ + 1e-9 < 6


def test_the_ceiling_is_the_theorems(rng):
    fitted = KSGMutualInfo(4).fit(rng.uniform(size=(300, 3)))
    assert fitted.ceiling_ == pytest.approx(2 * (digamma(300) - digamma(4) - 1 / 4))


@pytest.mark.parametrize("preprocess", ["auto", "none"])
@pytest.mark.parametrize(
    "estimator", [LNCMutualInfo(correction="pca"), KNNMutualInfo("auto", alpha="auto")]
)
def test_pca_lifts_the_ceiling_but_ignores_thinness_within_a_block(rng, estimator, preprocess):
    x, noise, y = rng.uniform(size=(3, 2000))
    X = np.c_[x, x + 1e-6 * noise]
    estimator.set_params(preprocess=preprocess)
    assert estimator.fit(X).mi_ == pytest.approx(np.log(1e6), abs=0.4)
    assert abs(estimator.fit(X, y).mi_) < 0.15


@pytest.mark.filterwarnings("ignore:The estimate")
def test_preprocessing_applies_the_same_equation_to_ranks(X):
    places = level_positions(np.ones(len(X), dtype=int))[X.argsort(axis=0).argsort(axis=0)]
    # Among integers the k-th neighbour may tie with the next, and either one will do.
    distances = np.sort(np.abs(oracles.offsets(places)).max(axis=2), axis=1)
    is_clear = distances[:, 5] < distances[:, 6]
    terms = KSGMutualInfo().fit(X).local_mi_
    assert is_clear.mean() > 0.8
    assert_allclose(terms[is_clear], oracles.ksg_second_form(places, 5)[is_clear], atol=1e-9)
