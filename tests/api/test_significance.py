import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.feature_selection import SelectFdr, SelectFwe

from sklearn_lnc import mutual_info_interval, mutual_info_regression, mutual_info_test


@pytest.mark.parametrize("shape", [np.positive, np.round, np.sign, lambda v: np.maximum(v, 1.3)])
def test_p_values_are_uniform_under_independence(rng, shape):
    tables = shape(rng.normal(size=(60, 150, 41)))
    pvalues = np.ravel(
        [mutual_info_test(t[:, 1:], t[:, 0], random_state=i)[1] for i, t in enumerate(tables)]
    )
    assert 0.03 <= np.mean(pvalues <= 0.05) <= 0.07


def test_false_discovery_selection(rng):
    X = np.c_[rng.normal(size=(600, 20)), np.ones(600)]
    y = X[:, 0] ** 2 + X[:, 1]
    selector = SelectFdr(mutual_info_test, alpha=0.02).fit(X, y)
    assert list(selector.get_support(indices=True)) == [0, 1]
    assert_array_equal(selector.scores_, mutual_info_regression(X, y))
    assert selector.pvalues_[:2].max() < 1e-9
    assert selector.pvalues_[20] == 1


@pytest.mark.parametrize("selector", [SelectFdr, SelectFwe])
def test_thousands_of_columns_with_the_defaults(rng, selector):
    X, y = rng.standard_t(3, size=(120, 3000)), np.arange(120) % 3
    X[:, 5:8] += 3 * y[:, None]
    kept = selector(mutual_info_test).fit(X, y).get_support()
    assert kept[5:8].all()
    assert kept.sum() <= 5  # either rule lets a false one through now and then


@pytest.mark.parametrize("n_shared", [4, 6, 10])
def test_the_tail_of_rare_events_is_no_less_than_fishers(rng, n_shared):
    rows = rng.permutation(2000)
    x, y = rows < 20, (rows >= 20 - n_shared) & (rows < 40 - n_shared)
    exact = stats.hypergeom.sf(n_shared - 1, 2000, 20, 20)
    assert exact / 2 < mutual_info_test(x[:, None], y).pvalues[0] < exact**0.5


def test_about_spearmans_power_for_a_trend(rng):
    y, *noises = rng.normal(size=(401, 200))
    X = y[:, None] / 5 + np.transpose(noises)
    theirs = np.mean([stats.spearmanr(x, y).pvalue <= 0.05 for x in X.T])
    assert np.mean(mutual_info_test(X, y).pvalues <= 0.05) > theirs - 0.07


@pytest.mark.parametrize("is_given", [False, True])
def test_a_block_of_features(rng, is_given):
    X, (z, noise) = rng.normal(size=(600, 5)), rng.normal(size=(2, 600))
    y = X[:, 0] * X[:, 3] + noise / 2 + z * is_given
    found = mutual_info_test(X, y, feature_groups=list("abbac"), Z=z if is_given else None)
    assert found._fields == ("scores", "pvalues")
    assert_array_equal(np.array(found)[:, [0, 1]], np.array(found)[:, [3, 2]])
    assert found.pvalues[0] < 1e-4 < found.pvalues[[1, 4]].min()
    assert found.scores[0] > 0.4 > 0.06 > found.scores[1]


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n_labels", [2, 8])
def test_a_target_of_several_columns(rng, store, n_labels):
    X = rng.normal(size=(600, 10))
    pvalues = mutual_info_test(X, store(X[:, :n_labels] + rng.normal(size=(600, n_labels)) > 0))[1]
    assert pvalues[:n_labels].max() < 1e-6 < 1e-3 < pvalues[n_labels:].min()


@pytest.mark.parametrize("call", [mutual_info_test, mutual_info_interval])
@pytest.mark.parametrize("decimals", [0, 9])
def test_sparse_equals_dense(rng, call, decimals):
    X = rng.poisson(0.2, (300, 6))
    y = (X[:, 0] + rng.normal(size=300)).round(decimals)
    assert_allclose(call(sparse.csr_array(X), y), call(X, y, discrete_features=True), atol=1e-9)


@pytest.mark.parametrize("noise", [2, 0.1, 1e-4])
def test_intervals_cover_and_are_not_too_wide(rng, noise):
    found = []
    for seed, (x, other) in enumerate(rng.normal(size=(100, 2, 400, 1))):
        y = (x + noise * other).ravel()
        found.append(
            np.ravel([*mutual_info_interval(x, y, random_state=seed), mutual_info_regression(x, y)])
        )
    low, high, scores = np.transpose(found)
    truth = 0.5 * np.log1p(noise**-2.0)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert np.mean(high - low) <= 2 * 3.92 * scores.std()
    assert np.all((low <= scores) & (scores <= high))


@pytest.mark.parametrize("n_neighbors", [1, 3])
def test_intervals_on_the_fewest_rows_allowed(rng, n_neighbors):
    X = rng.normal(size=(2 * n_neighbors + 2, 2))
    low, high = mutual_info_interval(X, X[:, 0], n_neighbors=n_neighbors, discrete_target=False)
    assert np.all((low >= 0) & (low <= high) & np.isfinite(high))


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress(rng, capsys, monkeypatch, has_tqdm):
    if has_tqdm:
        pytest.importorskip("tqdm")
    else:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    X = rng.normal(size=(50, 4))
    mutual_info_test(X, X[:, 0])
    assert capsys.readouterr().err == ""
    mutual_info_test(X, X[:, 0], verbose=1)
    assert ("4/4 [" if has_tqdm else "4/4, about 0 s left") in capsys.readouterr().err
