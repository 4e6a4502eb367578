import numpy as np
import pytest
from scipy import sparse
from selection import drivers

from sklearn_lnc import MutualInfoSelector
from sklearn_lnc._regression import scans
from sklearn_lnc._selection import targets
from sklearn_lnc.exceptions import AccuracyWarning


def picks(X, y, wanted="auto", criterion="cmi", **options):
    return MutualInfoSelector(wanted, criterion=criterion, **options).fit(X, y).order_.tolist()


@pytest.mark.parametrize("shape", drivers.SHAPES)
def test_one_column_for_each_driver(rng, shape):
    X, y, owners = drivers.planted(rng, shape)
    selector = MutualInfoSelector(criterion="cmi").fit(X, y)
    assert sorted(owners[selector.order_]) == list(range(6))
    assert selector.gains_.sum() == pytest.approx(drivers.true_information(shape), rel=0.15)
    assert selector.pvalues_.max() <= 0.05
    assert "adds anything significant" in selector.stop_reason_


@pytest.mark.parametrize(
    "relate",
    [
        lambda x, noise: np.cos(40 * x) + noise / 10,
        lambda x, noise: np.sign(noise) * np.sqrt(1 - x**2),
        lambda x, noise: noise * np.exp(x),
    ],
    ids=["folded", "ring", "spread"],
)
def test_what_no_mean_shows_beside_a_linear_pick(rng, relate):
    X = rng.uniform(-1, 1, (1500, 10))
    assert picks(X, 3 * X[:, 7] + relate(X[:, 2], rng.normal(size=1500)))[:2] == [7, 2]


@pytest.mark.parametrize("as_labels", [False, True])
def test_a_hidden_pair(rng, as_labels):
    X = rng.normal(size=(800, 30))
    y = (X[:, 3] > 0) ^ (X[:, 20] > 0)
    selector = MutualInfoSelector(criterion="cmi").fit(X > 0 if as_labels else X, y)
    assert sorted(selector.order_) == [3, 20]
    assert selector.gains_ == pytest.approx([0, np.log(2)], abs=0.12)


def test_a_pick_that_later_ones_make_useless_is_dropped(rng):
    a, b, u, v = rng.normal(size=(4, 1500))
    X, y = np.c_[a + b + u / 2, a, b], a + b + v / 3
    assert picks(X, y, 1) == [0]
    assert sorted(picks(X, y)) == [1, 2]
    assert sorted(picks(X, y, include=[0])) == [0, 1, 2]


def test_a_function_of_a_pick_adds_nothing(rng):
    x = rng.uniform(0.1, 3, 1500)
    assert (
        len(picks(np.c_[x, np.log(x), x**3, 1 / x], np.sin(3 * x) + rng.normal(size=1500) / 20))
        == 1
    )


def test_many_classes_prefer_halving_to_singling_out(rng):
    y = rng.integers(16, size=900)
    X = np.c_[y == 0, y == 1, y // 4 + rng.normal(size=900) / 9, y % 4 + rng.normal(size=900) / 9]
    selector = MutualInfoSelector(2, criterion="cmi").fit(X, y)
    assert sorted(selector.order_) == [2, 3]
    assert selector.gains_ == pytest.approx([np.log(4)] * 2, abs=0.1)


def test_pure_noise_is_seldom_significant(rng):
    fits = (
        MutualInfoSelector(1, criterion="cmi").fit(
            rng.lognormal(size=(150, 8)), rng.lognormal(size=150)
        )
        for _ in range(40)
    )
    assert sum(each.pvalues_[0] <= 0.05 for each in fits) <= 4
    with pytest.warns(AccuracyWarning, match="No feature is significant"):
        assert len(picks(rng.normal(size=(300, 8)), rng.normal(size=300))) == 1


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize("density", [0.1, 0.14, 0.6])
def test_a_product_with_a_pick_in_any_storage(rng, density, is_sparse):
    X = rng.normal(size=(3000, 90)) * (rng.random((3000, 90)) < density)
    y = 9 * X[:, 0] + X[:, -1] + 2 * X[:, 0] * X[:, -2] + rng.normal(size=3000) / 2
    assert sorted(picks(sparse.csr_array(X) if is_sparse else X, y, 3)) == [0, 88, 89]


@pytest.mark.parametrize("width", [170, 172, scans.MOST_IN_PAIRS])
def test_a_hidden_pair_among_many(rng, width):
    X = rng.normal(size=(600, width))
    y = X[:, 5] * X[:, -1] + rng.normal(size=600)
    assert sorted(picks(X, y, 2)) == [5, width - 1]


@pytest.mark.parametrize("extra", [0, 1])
def test_a_parity_of_three_up_to_the_limit(rng, extra):
    X = rng.integers(2, size=(800, scans.MOST_IN_TRIPLES + extra))
    y = X[:, 2] ^ X[:, 19] ^ X[:, 30] ^ (rng.random(800) < 0.1)
    assert (sorted(picks(X, y, 3)) == [2, 19, 30]) == (not extra)


@pytest.mark.parametrize("n_rows", [499, 501])
def test_long_tables_are_sampled(rng, monkeypatch, n_rows):
    monkeypatch.setattr(targets, "MODELLED_ROWS", 500)
    X = rng.normal(size=(n_rows, 6))
    assert picks(X, 2 * X[:, 4] + X[:, 1] + rng.normal(size=n_rows)) == [4, 1]


def test_many_picks(rng):
    X = rng.normal(size=(700, 60))
    assert sorted(picks(X, X[:, :50].sum(axis=1) + rng.normal(size=700) / 2, 50)) == list(range(50))


def test_more_picks_than_rows(rng):
    X = rng.normal(size=(30, 80))
    selector = MutualInfoSelector(60, criterion="cmi").fit(X, X[:, 7] + rng.normal(size=30) / 5)
    assert (selector.order_[0], len(set(selector.order_))) == (7, 60)
    assert selector.pvalues_[0] < 0.05 < selector.pvalues_[1:].min()


@pytest.mark.parametrize("criterion", ["cmi", "mrmr", "jmi", "cmim"])
def test_noise_never_outranks_a_correlated_feature(rng, criterion):
    level, noise = rng.normal(size=(2, 400))
    X = np.c_[level[:, None] + rng.normal(size=(400, 10)) / 100, rng.normal(size=(400, 10))]
    assert max(picks(X, level + noise, 5, criterion)) < 10


def test_a_noisy_proxy_of_two_curves_goes(rng):
    a, b, u, v = rng.normal(size=(4, 1500))
    signal = a**2 + np.abs(b)
    assert sorted(picks(np.c_[signal + u / 2, a, b], signal + v / 3)) == [1, 2]


def test_the_thinner_of_two_curves_comes_first(rng):
    x = rng.uniform(size=2000)
    y = np.sin(9 * x)
    assert picks(np.c_[y + rng.normal(size=2000) / 50, x], y + 1e-5 * rng.normal(size=2000), 1) == [
        1
    ]


def test_rare_words_are_all_kept(rng):
    y = rng.integers(2, size=3000)
    words = rng.poisson(np.where(y[:, None] == np.arange(12) % 2, 0.12, 0.02))
    X = sparse.csr_array(np.c_[words, rng.poisson(0.05, (3000, 200))])
    assert set(range(12)) <= set(found := picks(X, y))
    assert len(found) <= 13
