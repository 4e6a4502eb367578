import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.tree import DecisionTreeRegressor

from sklearn_lnc import _kernels
from sklearn_lnc._kernels import twins
from sklearn_lnc._regression.basis import as_columns
from sklearn_lnc._regression.crossfit import CrossFit
from sklearn_lnc._regression.predictors import Predictors


def fit(X, y):
    return CrossFit(Predictors(as_columns(X.T)), as_columns(y[None]))


@pytest.mark.parametrize("loops", [_kernels, twins])
@pytest.mark.parametrize("n_targets", [1, 3])
def test_a_tree_is_scikit_learns(rng, loops, n_targets):
    bins, y = rng.integers(9, size=(400, 4), dtype=np.uint8), rng.normal(size=(400, n_targets))
    is_seen = rng.random(400) < 0.8
    peer = DecisionTreeRegressor(max_depth=3, min_samples_leaf=25).fit(bins[is_seen], y[is_seen])
    sizes = peer.tree_.n_node_samples[peer.apply(bins)][:, None]
    expected = peer.predict(bins).reshape(y.shape) * sizes / (sizes + 1)
    found = loops.fit_tree(bins, y, is_seen.view(np.uint8), 9, 3, 25)
    assert_allclose(found[0], expected)
    for own, twins_own in zip(found, twins.fit_tree(bins, y, is_seen.view(np.uint8), 9, 3, 25)):
        assert_allclose(own, twins_own)


@pytest.mark.parametrize(
    ("signal", "support"),
    [
        (lambda X: np.sin(2 * X[:, 1]) + X[:, 4], [1, 4]),
        (lambda X: 2 * X[:, 2] * X[:, 7], [2, 7]),
        (lambda X: 3.0 * (X[:, 0] > 0.4) * (X[:, 3] < 0.2), [0, 3]),
        (lambda X: 2 * np.cos(X.sum(axis=1) / 3), list(range(10))),
    ],
    ids=["additive", "product", "step", "even curve of a sum"],
)
def test_fitted_and_held_out_rows_err_by_about_the_noise(rng, signal, support):
    X = rng.normal(size=(3000, 10))
    y = signal(X) + rng.normal(size=3000) / 2
    model = fit(X[:2000], y[:2000])
    predictions = np.r_[model.mean[0], model.fitted.predict(X[2000:].T)[0]]
    errors = y - y[:2000].mean() - predictions * y[:2000].std()
    assert_allclose([errors[:2000].std(), errors[2000:].std()], 0.51, atol=0.045)
    assert model.support == support


def test_noise_is_not_predicted(rng):
    fits = [fit(X[:, 1:], X[:, 0]) for X in rng.normal(size=(30, 300, 9))]
    assert sum(each.is_informative for each in fits) <= 2


def test_the_scale(rng):
    X = rng.normal(size=(3000, 4))
    model = fit(X, X[:, 0] + np.exp(X[:, 2] / 3) * rng.normal(size=3000))
    assert np.std(model.log_scale[0] - X[:, 2] / 3) < 0.1
