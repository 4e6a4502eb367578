import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from sklearn_lnc import LNCMutualInfo, MutualInfoSelector, mutual_info_regression
from sklearn_lnc._selection import targets


def fit(X, y, wanted="auto", criterion="cmi"):
    return MutualInfoSelector(wanted, criterion=criterion).fit(X, y)


@pytest.mark.parametrize("criterion", ["cmi", "relevance"])
@pytest.mark.parametrize("n_labels", [4, 5, 15])
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_many_labels(rng, criterion, n_labels, store):
    X = rng.normal(size=(1500, 25))
    Y = store(rng.random((1500, n_labels)) < expit(3 * X[:, :n_labels] - 1))
    selector = fit(X, Y, criterion=criterion)
    assert sorted(selector.order_[:n_labels]) == list(range(n_labels))
    assert selector.scores_[:n_labels].min() > 0.2 > 2 * selector.scores_[n_labels:].max()


def test_a_rare_class_keeps_its_rows(rng, monkeypatch):
    monkeypatch.setattr(targets, "MODELLED_ROWS", 2000)
    X, y = rng.normal(size=(60_000, 8)), rng.permutation(60_000) < 50
    X[y, 2:5] += 1.3
    selector = fit(X, y)
    assert sorted(selector.order_) == [2, 3, 4]
    assert selector.gains_.sum() < 0.0068  # the entropy of a class of 1 in 1200


@pytest.mark.parametrize("n_classes", [30, 90])
def test_integer_codes_are_read_as_classes(rng, n_classes):
    y, means = np.arange(900) % n_classes, rng.normal(size=(n_classes, 20)) * (np.arange(20) < 4)
    X = means[y] + rng.normal(size=(900, 20))
    assert list(fit(X, y, 4).order_) == list(fit(X, y.astype(str).astype(object) + "c", 4).order_)
    assert sorted(fit(X, y, 4).order_) == [0, 1, 2, 3]


def test_whole_numbers_with_an_order_stay_numbers(rng):
    X = rng.normal(size=(2000, 5))
    y = np.round(40 + 8 * X[:, 1] + 8 * rng.normal(size=2000))
    assert fit(X, y).scores_ == pytest.approx(mutual_info_regression(X, y, n_neighbors=5))


def test_the_default_sees_a_weak_trend_in_ratings(rng):
    X = rng.normal(size=(4000, 10))
    y = np.clip(np.round(5 + 2 * (0.09 * X[:, 3] + rng.normal(size=4000))), 0, 10)
    assert list(fit(X, y, criterion="relevance").order_) == [3]


def survival(events, times):
    return np.rec.fromarrays([events, times], names="event,time")


@pytest.mark.parametrize("criterion", ["cmi", "relevance", "jmi"])
def test_survival_is_about_the_event(rng, criterion):
    X = rng.normal(size=(2500, 8))
    event, leaving = (
        rng.weibull(2, 2500) * np.exp(-X[:, 0] / 2 - X[:, 1] ** 2 / 4),
        rng.exponential(np.exp(X[:, 2])),
    )
    selector = fit(X, survival(event <= leaving, np.minimum(event, leaving)), criterion=criterion)
    assert sorted(selector.order_) == [0, 1]
    assert selector.scores_[2:].max() < 0.01


@pytest.mark.parametrize("leaving", [np.inf, 1.0])
def test_the_survival_score_of_two_groups(rng, leaving):
    x = rng.integers(2, size=6000)
    times = rng.exponential(np.where(x, 1 / 1.5, 1))
    grid, step = np.linspace(0, 40, 40_000, retstep=True)
    laws = np.array([np.exp(-grid), 1.5 * np.exp(-1.5 * grid)])
    truth = np.sum(laws * np.log(laws / laws.mean(axis=0))) * step / 2
    found = fit(x[:, None], survival(times <= leaving, np.minimum(times, leaving)))
    assert found.scores_[0] == pytest.approx(truth, abs=0.008)


def test_only_the_selector_takes_survival(rng):
    X, y = rng.normal(size=(50, 2)), survival(rng.random(50) < 0.5, rng.random(50))
    for call in (mutual_info_regression, LNCMutualInfo().fit):
        with pytest.raises(ValueError, match="MutualInfoSelector"):
            call(X, y)
    with pytest.raises(ValueError, match="No row of y has an event"):
        fit(X, survival(np.zeros(50, dtype=bool), y.time))


@pytest.mark.parametrize("criterion", ["cmi", "relevance"])
def test_many_classes_on_few_rows(rng, criterion):
    X, y = rng.normal(size=(40, 3000)), np.arange(40) % 8
    X[:, 7] += 2 * y
    assert fit(X, y, criterion=criterion).order_[0] == 7


def test_rare_values_in_small_classes_are_seldom_significant(rng):
    y = np.arange(40) % 10
    draws = [rng.lognormal(0, 2, (40, 500)) * (rng.random((40, 500)) < 0.1) for _ in range(60)]
    assert sum(fit(X, y, 1).pvalues_[0] <= 0.05 for X in draws) <= 7


@pytest.mark.parametrize("criterion", ["cmi", "relevance"])
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_counts_with_a_thin_tail_among_many_rare_columns(rng, criterion, store):
    X = rng.poisson(0.3, (2500, 1200))
    y = rng.poisson(np.exp(X[:, :4] @ [0.4, 0.4, -0.6, -0.6]))
    assert sorted(fit(store(X), y, criterion=criterion).order_[:4]) == [0, 1, 2, 3]
