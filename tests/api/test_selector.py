import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_wine
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from sklearn_lnc import MutualInfoSelector


@pytest.fixture
def groups(rng):
    a, b, c = drivers = rng.uniform(-1, 1, (3, 1500))
    copies = np.repeat(drivers, 3, axis=0).T + np.tile([0, 1e-6, 1e-2], 3) * rng.normal(
        size=(1500, 9)
    )
    noise = np.c_[rng.poisson(1, (1500, 5)), rng.lognormal(0, 2, (1500, 5))]
    return np.c_[copies, noise], np.sin(3 * a) + 2 * b**2 + 2 * np.abs(c)


@pytest.mark.parametrize("criterion", ["mrmr", "jmi", "cmim"])
@pytest.mark.parametrize("wanted", [3, "auto"])
@pytest.mark.parametrize("as_classes", [False, True])
def test_one_column_of_each_group(groups, criterion, wanted, as_classes):
    X, y = groups
    selector = MutualInfoSelector(wanted, criterion=criterion).fit(
        X, y.round() if as_classes else y
    )
    assert list(selector.get_support(indices=True) // 3) == [0, 1, 2]
    assert sorted(selector.ranking_) == list(range(1, 20))


def test_relevance_keeps_all_that_is_significant(groups):
    selector = MutualInfoSelector().fit(*groups)
    assert sorted(selector.order_[:9]) == list(range(9))
    assert selector.ranking_[np.argmax(selector.scores_)] == 1


@pytest.mark.parametrize("criterion", ["jmi", "cmim"])
@pytest.mark.parametrize("wanted", [3, "auto"])
def test_a_partner_that_matters_only_beside_a_pick(rng, criterion, wanted):
    X = rng.uniform(-1, 1, (2000, 12))
    y = 2 * np.abs(X[:, 0]) + 0.3 * np.sign(X[:, 0] * X[:, 1]) + X[:, 2]
    selector = MutualInfoSelector(wanted, criterion=criterion).fit(X, y)
    assert list(selector.get_support(indices=True)) == [0, 1, 2]


@pytest.mark.parametrize("criterion", ["jmi", "cmim"])
def test_a_small_term_beside_a_very_strong_feature(rng, criterion):
    X = rng.normal(size=(1000, 8))
    selector = MutualInfoSelector(2, criterion=criterion).fit(X, X[:, 5] + 1e-4 * X[:, 2])
    assert list(np.argsort(selector.ranking_)[:2]) == [5, 2]


def test_pure_noise_keeps_one_feature_and_mostly_says_so(rng):
    with pytest.warns(UserWarning, match="No feature is significant") as caught:
        fits = [
            MutualInfoSelector().fit(X[:, 1:], X[:, 0]) for X in rng.normal(size=(200, 300, 21))
        ]
    assert len(caught) >= 182  # a rate of 0.05 passes in 99 runs of 100
    assert min(each.n_features_to_select_ for each in fits) == 1


def test_counts_and_fractions(groups):
    for wanted, expected in [(4, 4), (0.5, 9), (1.0, 19), (0.01, 1)]:
        assert MutualInfoSelector(wanted).fit_transform(*groups).shape[1] == expected
    for wanted in (0, 1.5, "all", None):
        with pytest.raises(ValueError, match="n_features_to_select"):
            MutualInfoSelector(wanted).fit(*groups)


@pytest.mark.parametrize("counts", [True, False])
def test_sparse_input(rng, counts):
    X = rng.poisson(0.3, (1000, 6)) * (1 if counts else rng.uniform(1, 2, (1000, 6)))
    X[:, 1] = X[:, 0]
    y = (X[:, 0] > 0) + 2 * (X[:, 4] > 0)
    selector = MutualInfoSelector(2, criterion="jmi").fit(sparse.csr_array(X), y)
    assert list(selector.get_support(indices=True)) == [0, 4]
    assert sparse.issparse(selector.transform(sparse.csr_array(X)))


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_with_text_and_gaps(rng, library):
    x, noise = rng.normal(size=(2, 300))
    columns = {
        "noise": noise,
        "sign": np.where(x > 0, "+", "-"),
        "x": np.where(noise > 1, np.nan, x),
    }
    frame = pytest.importorskip(library).DataFrame(columns)
    selector = MutualInfoSelector(nan_policy="omit").set_output(transform=library)
    kept = selector.fit_transform(frame, x + 0.3 * rng.normal(size=300))
    assert list(kept.columns) == list(selector.get_feature_names_out()) == ["sign", "x"]


def test_a_search_over_a_pipeline():
    pipeline = make_pipeline(MutualInfoSelector(3), DecisionTreeClassifier(random_state=0))
    grid = {
        "mutualinfoselector__criterion": ["mrmr", "jmi"],
        "mutualinfoselector__n_neighbors": [3, 9],
    }
    assert GridSearchCV(pipeline, grid, cv=3).fit(*load_wine(return_X_y=True)).best_score_ > 0.85
