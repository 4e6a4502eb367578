import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.tree import DecisionTreeRegressor

from sklearn_lnc import _kernels
from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._estimates.conditions.condition import model_of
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
    twice = loops.sum_of_leaves(bins, np.array([found[1]] * 2), np.array([found[2]] * 2))
    assert_allclose(twice, 2 * expected)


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


def test_rows_past_the_trained_ones_are_predicted_without_a_look_at_their_target(rng):
    X = rng.normal(size=(4000, 4))
    signal = 3.0 * (X[:, 0] > 0.4) * (X[:, 3] < 0.2) + np.sin(2 * X[:, 1])
    y = signal + rng.normal(size=4000) / 2
    y[2000:] = rng.permutation(y[2000:])
    model = CrossFit(Predictors(as_columns(X.T)), as_columns(y[None]), n_trained=2000)
    errors = signal - y.mean() - model.mean[0] * y.std()
    assert errors[:2000].std() < 0.25
    assert errors[2000:].std() < 0.25


@pytest.mark.parametrize(
    ("n_rows", "share_of_events", "n_trained"),
    [(2500, 0.5, 2500), (10_000, 0.5, 5000), (10_000, 0.1, 10_000)],
)
def test_a_long_condition_is_fitted_on_some_rows_unless_events_are_rare(
    rng, n_rows, share_of_events, n_trained
):
    z = rng.normal(size=(1, n_rows))
    events = 1.0 * (z < np.quantile(z, share_of_events))
    model = model_of(as_columns(events), Predictors(as_columns(z)), is_quick=True)
    assert model.products.values.shape[1] == n_trained
    assert model.mean.shape == (1, n_rows)


def test_noise_is_not_predicted(rng):
    fits = [fit(X[:, 1:], X[:, 0]) for X in rng.normal(size=(30, 300, 9))]
    assert sum(each.is_informative for each in fits) <= 2


def test_the_scale(rng):
    X = rng.normal(size=(3000, 4))
    model = fit(X, X[:, 0] + np.exp(X[:, 2] / 3) * rng.normal(size=3000))
    assert np.std(model.log_scale[0] - X[:, 2] / 3) < 0.1


def test_trees_predict_the_later_rows_of_labels_with_any_codes(rng):
    number, labels = rng.normal(size=(2, 4000)), rng.choice([10, 20, 30, 40], 4000)
    labels[3000] = 5  # the trained rows have not seen it, so they number the labels otherwise
    signal = 3.0 * (labels > 25) * (number[0] > 0.3) * (number[1] < 0.5)
    y = signal + rng.normal(size=4000) / 2
    z = Columns.sort(np.vstack([number, labels]), np.arange(3) == 2, np.zeros(3))
    model = CrossFit(Predictors(z), as_columns(y[None]), n_trained=2000)
    errors = signal - y.mean() - model.mean[0] * y.std()
    assert errors[2000:].std() < 0.3
