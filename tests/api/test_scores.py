"""The two scorers as stand-ins for scikit-learn's."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, sparse, stats
from sklearn import datasets, feature_selection
from sklearn.feature_selection import SelectKBest, SelectPercentile

from sklearn_lnc import mutual_info_classif, mutual_info_regression

SCORERS = [mutual_info_regression, mutual_info_classif]


def theirs(scorer):
    return getattr(feature_selection, scorer.__name__)


@pytest.mark.parametrize("scorer", SCORERS)
def test_the_signature_extends_scikit_learns(scorer):
    ours, expected = (
        [(p.name, p.kind, p.default) for p in inspect.signature(f).parameters.values()]
        for f in (scorer, theirs(scorer))
    )
    assert ours[: len(expected)] == expected


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize("table", ["iris", "wine", "diabetes", "breast_cancer", "digits"])
@pytest.mark.parametrize(
    ("dtype", "k", "discrete"), [(float, 3, "auto"), ("f4", 7, [1]), (int, 1, False)]
)
@pytest.mark.filterwarnings("ignore::UserWarning:sklearn")
def test_method_sklearn_returns_scikit_learns_numbers(scorer, table, dtype, k, discrete):
    X, y = getattr(datasets, f"load_{table}")(return_X_y=True)
    X, y = X[:500, :12].astype(dtype), y[:500].astype(dtype)
    options = {"n_neighbors": k, "discrete_features": discrete, "random_state": 7}
    expected = theirs(scorer)(X, y, **options)
    assert_allclose(scorer(X, y, method="sklearn", **options), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize("layout", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
@pytest.mark.parametrize("method", ["lnc", "sklearn"])
def test_sparse_equals_dense(rng, scorer, layout, method):
    X = rng.poisson([0, 0.005, 0.05, 1, 9], size=(400, 5))
    y = X[:, 3] + rng.normal(size=400)
    y = y if scorer is mutual_info_regression else y.round()
    expected = scorer(X, y, discrete_features=True, method=method, random_state=0)
    assert_allclose(scorer(layout(X), y, method=method, random_state=0), expected, atol=1e-9)
    assert expected[3] > 0.2


def test_sparse_input_is_never_made_dense():
    n = 2_000_000
    X = sparse.csc_array(
        (np.ones(100_000), np.arange(100_000), np.arange(100_001)), shape=(n, 100_000)
    )
    scores = mutual_info_classif(X, np.arange(n) % 2, method="ksg")
    assert_allclose(scores, np.log(2) / n, rtol=0.02)
    assert mutual_info_classif(X * 0.5, np.arange(n) % 2).max() < 1e-6


def test_discrete_pairs_are_counted():
    X, y = np.array([[0, 5], [0, 5], [1, 5], [1, 5], [1, 5], [2, 5]]), list("aabbab")
    expected = np.log(2) - stats.entropy([2, 1]) / 2
    scores = mutual_info_classif(X, y, discrete_features=True, method="ksg")
    assert_allclose(scores, [expected, 0], atol=1e-12)


@pytest.mark.parametrize("share", [0.5, 0.05])
def test_classes_against_quadrature(rng, share):
    def mixture(x):
        return (1 - share) * stats.norm.pdf(x) + share * stats.norm.pdf(x, 2)

    truth = (
        integrate.quad(lambda x: -mixture(x) * np.log(mixture(x)), -9, 11)[0] - stats.norm.entropy()
    )
    y = rng.random(20_000) < share
    x = 2 * y + rng.normal(size=20_000)
    assert mutual_info_classif(x[:, None], y)[0] == pytest.approx(truth, abs=0.015)
    assert mutual_info_regression(y[:, None], x)[0] == pytest.approx(truth, abs=0.015)


def test_classes_of_one_or_two_members(rng):
    x = rng.normal(size=(600, 1))
    assert mutual_info_classif(x, np.arange(600))[0] == 0
    assert mutual_info_classif(x, np.arange(600) // 2)[0] < 0.15
    y = np.r_[x[:590, 0] > 0, 2 + np.arange(10)]
    assert mutual_info_classif(x, y)[0] == pytest.approx(np.log(2), abs=0.02)


@pytest.mark.parametrize("scorer", SCORERS)
def test_every_form_of_discrete_features(rng, scorer):
    X, y = rng.integers(4, size=(200, 3)), rng.integers(3, size=200)
    forms = [[0, 2], [-1, 0], [True, False, True], np.array([0, 2]), (0, 2)]
    scores = [scorer(X, y, discrete_features=form) for form in forms]
    assert_array_equal(scores, [scores[0]] * len(forms))
    assert_array_equal(scores[0][::2], scorer(X, y, discrete_features=True)[::2])
    assert scores[0][1] == scorer(X, y, discrete_features=False)[1]


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize(
    "change",
    [
        {"X": np.arange(20.0)},
        {"X": np.zeros((20, 0))},
        {"X": np.zeros((20, 2, 2))},
        {"X": None},
        {"X": sparse.eye(20).tocsr(), "discrete_features": False},
        {"y": None},
        {"y": np.full(20, np.nan)},
        {"discrete_features": [5]},
        {"discrete_features": [True, False, True]},
        {"discrete_features": [0.5]},
        {"discrete_features": None},
        {"n_neighbors": 2.5},
        {"n_neighbors": "auto"},
        {"copy": "yes"},
        {"random_state": -1},
        {"n_jobs": 1.5},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:invalid value encountered in cast")
def test_the_same_exceptions(rng, scorer, change):
    arguments = {"X": rng.normal(size=(20, 2)), "y": np.arange(20) % 2} | change
    with pytest.raises((ValueError, TypeError, IndexError)) as expected:
        theirs(scorer)(**arguments)
    with pytest.raises((ValueError, TypeError, IndexError)) as found:
        scorer(**arguments)
    kinds = [
        kind for kind in (ValueError, TypeError, IndexError) if isinstance(expected.value, kind)
    ]
    assert all(isinstance(found.value, kind) for kind in kinds)


def test_each_scorer_points_to_the_other_for_the_wrong_target(rng):
    X = rng.normal(size=(20, 2))
    with pytest.raises(ValueError, match="Unknown label type.*mutual_info_regression"):
        mutual_info_classif(X, X[:, 0])
    with pytest.raises(ValueError, match="mutual_info_classif"):
        mutual_info_regression(X, ["a", "b"] * 10)


@pytest.mark.parametrize("scorer", SCORERS)
@pytest.mark.parametrize("n_rows", [4, 5, 12])
def test_tiny_tables_and_constant_columns(rng, scorer, n_rows):
    X = np.c_[rng.normal(size=n_rows), np.ones(n_rows)]
    scores = scorer(X.tolist(), list(np.arange(n_rows) % 2))
    assert scores.dtype == np.float64
    assert scores[0] >= 0 == scores[1]


def test_many_neighbours(rng):
    x, noise = rng.normal(size=(2, 3000))
    scores = mutual_info_regression(x[:, None] + np.outer(noise, [1, 1e-4]), x, n_neighbors=80)
    assert_allclose(scores, 0.5 * np.log1p([1, 1e8]), atol=0.1)


@pytest.mark.parametrize("selector", [SelectKBest(k=1), SelectPercentile(percentile=25)])
def test_selection_tells_very_strong_features_apart(rng, selector):
    y = rng.normal(size=1000)
    X = y[:, None] + [1e-5, 1e-6, 1e-8, 1e-7] * rng.normal(size=(1000, 4))
    selector.set_params(score_func=mutual_info_regression)
    assert list(selector.fit(X, y).get_support(indices=True)) == [2]
