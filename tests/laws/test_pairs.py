"""One question, one answer: the laws of a pair, and the sizes at which they once broke."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from laws.real_tables import slack
from numpy.testing import assert_allclose

from sklearn_lnc import (
    LNCMutualInfo,
    MutualInfoSelector,
    RedundancyThreshold,
    mutual_info_matrix,
    mutual_info_regression,
    mutual_info_test,
)

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_lnc.exceptions.DataWarning")

RECORDINGS = {
    "as it is": lambda x, rng: x,
    "rounded": lambda x, rng: x.round(1),
    "with a floor": lambda x, rng: np.maximum(x, -0.3),
    "a price list": lambda x, rng: (prices := np.sort(rng.normal(size=60)))[
        prices[:-1].searchsorted(x)
    ],
}
CURVES = [np.zeros_like, np.tanh, np.square, lambda x: np.sin(4 * x)]


@st.composite
def pairs(draw):
    """Return one feature of 1000 rows with shape (n_rows, 1), a target, and a generator."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    x = RECORDINGS[draw(st.sampled_from(list(RECORDINGS)))](rng.normal(size=1000), rng)
    y = draw(st.sampled_from(CURVES))(x) + draw(st.floats(0.2, 2)) * rng.normal(size=1000)
    return x[:, None], y.round(draw(st.sampled_from([1, 12]))), rng


def score(x, y, **options):
    return mutual_info_regression(np.reshape(x, (-1, 1)), y, **options)[0]


def assert_alike(first, second):
    assert abs(first - second) <= slack(first, second)


@settings(max_examples=25)
@given(pairs())
def test_every_function_gives_a_pair_one_score(pair):
    X, y, _ = pair
    expected = score(X, y)
    tested = mutual_info_test(X, y, n_permutations=1, discrete_target=False)
    assert tested.scores[0] == pytest.approx(expected)
    assert_alike(mutual_info_matrix(np.c_[X, y])[0, 1], expected)
    assert_alike(score(y, X[:, 0]), expected)
    independent = score(X, y, groups=np.arange(len(y)))
    assert max(LNCMutualInfo(3).fit(X, y).mi_, 0) == pytest.approx(independent)


@settings(max_examples=25)
@given(pairs())
def test_a_score_depends_on_neither_other_columns_nor_gaps(pair):
    X, y, rng = pair
    beside = mutual_info_regression(np.c_[X, rng.integers(2, size=len(y))], y)[0]
    assert beside == pytest.approx(score(X, y))
    is_kept = rng.random(len(y)) < 0.4
    with_gaps = score(np.where(is_kept, X[:, 0], np.nan), y, nan_policy="omit")
    assert_alike(with_gaps, score(X[is_kept], y[is_kept]))


@settings(max_examples=25)
@given(pairs())
def test_held_out_means_held_out(pair):
    X, y, rng = pair
    model = LNCMutualInfo().fit(X[:500], y[:500])
    assert_alike(model.score(X[500:], y[500:]), model.mi_)
    assert model.score(X[500:], rng.permutation(y[500:])) < 0.05


@pytest.mark.parametrize("n_periods", [10, 25])
def test_a_fitted_curve_is_judged_on_the_new_rows(rng, n_periods):
    x = rng.random((800, 1))
    y = np.sin(2 * np.pi * n_periods * x[:, 0]) + 0.3 * rng.normal(size=800)
    model = LNCMutualInfo().fit(x[:300], y[:300])
    assert 0.5 < model.score(x[300:], y[300:]) < 0.95  # the truth is 0.85, by quadrature
    assert model.score(x[300:], rng.permutation(y[300:])) < 0


def test_the_smooth_estimate_is_judged_on_the_new_rows(rng):
    x, noise = rng.normal(size=(2, 20_400))
    y = 0.3 * x + noise
    model = LNCMutualInfo().fit(x[:400, None], y[:400])
    assert model.score(x[400:, None], y[400:]) == pytest.approx(np.log(1.09) / 2, abs=0.02)
    assert model.score(x[400:, None], rng.permutation(y[400:])) < 0


@pytest.mark.parametrize("seed", range(4))
def test_new_rows_of_an_exact_rule_score_its_entropy(seed):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.integers(2, size=(900, 2)), rng.normal(size=(900, 6))]
    y = np.maximum(X[:, 0], X[:, 1])
    entropy = -0.25 * np.log(0.25) - 0.75 * np.log(0.75)
    found = LNCMutualInfo().fit(X[:600], y[:600]).score(X[600:], y[600:])
    assert found == pytest.approx(entropy, abs=0.08)


def test_tied_new_rows_are_not_taken_for_fitted_ones(rng):
    clock = rng.integers(900, size=4000)
    X, y = clock[:, None] * 1.0, clock % 60 * 1.0
    model = LNCMutualInfo().fit(X[:2400], y[:2400])
    assert model.score(X[:2400], y[:2400]) == pytest.approx(model.mi_)
    assert_alike(model.score(X[2400:], y[2400:]), model.mi_)


def test_the_guard_sets_in_gradually_and_can_be_declined(rng):
    values, effects = rng.normal(size=(2, 40))
    unit = np.arange(40).repeat(60)
    x, y = values[unit], effects[unit] + 0.3 * rng.normal(size=len(unit))
    scores = np.array([score(x[: 60 * n], y[: 60 * n]) for n in range(18, 41)])
    assert scores[0] > 0.8
    assert scores[-1] < 0.1
    assert np.abs(np.diff(scores)).max() < 0.25
    declined = score(x, y, groups=np.arange(len(y)))
    assert declined == pytest.approx(LNCMutualInfo(3).fit(x[:, None], y).mi_)


@pytest.mark.filterwarnings("error")
def test_a_group_for_each_row_silences_the_warnings(rng):
    X = rng.normal(size=(100, 4))[rng.integers(100, size=900)]
    rows = np.arange(900)
    assert mutual_info_regression(X[:, 1:], X[:, 0], groups=rows).min() > 3
    assert mutual_info_matrix(X, groups=rows).min() > 3


@pytest.mark.parametrize("has_condition", [False, True])
def test_the_guard_leaves_what_a_curve_carries_over(rng, has_condition):
    unit = rng.integers(150, size=3000)
    x, level = rng.normal(size=(2, 150))
    y = (0.6 * x + level)[unit] + 0.3 * rng.normal(size=3000)
    of_line = -np.log1p(-(np.corrcoef(x[unit], y)[0, 1] ** 2)) / 2
    options = {"Z": rng.normal(size=3000)} if has_condition else {}
    assert of_line - 0.03 < score(x[unit], y, **options) < of_line + 0.08


def test_rows_that_differ_in_other_columns_are_no_copies(rng):
    """Payments repeat where amount, rate and term do, and some of those are far commoner."""
    amount = 1000 * np.ceil(rng.lognormal(2, 0.6, 6000))
    rate, term = rng.choice(rng.uniform(5, 25, 50), 6000), rng.choice([36, 60], 6000)
    X = np.c_[(amount * (1 + rate / 100) / term).round(2), term]
    assert len(LNCMutualInfo(alpha=0).fit(X, rate).rows_used_) == 6000


@pytest.mark.parametrize("n_units", [10, 15, 19, 20, 25])
def test_few_groups_show_what_holds_between_them(rng, n_units):
    unit = np.arange(n_units).repeat(40)
    x = np.linspace(-1.7, 1.7, n_units)[unit]
    found = score(x, x + 0.1 * rng.normal(size=len(x)), groups=unit)
    assert 1.2 < found <= np.log(n_units)


def test_a_fast_noisy_wave_is_found_on_a_long_table(rng):
    x = rng.random(30_000)
    y = np.sin(1500 * x) + 0.3 * rng.normal(size=30_000)
    assert score(x, y) == pytest.approx(0.85, abs=0.05)


def with_shared_ties(X, kind, rng):
    if kind == "a copied row":
        return np.r_[X, X[-1:]]
    if kind == "imputed rows":
        return np.r_[X, np.tile(np.median(X, axis=0), (400, 1))]
    if kind == "rows imputed by class":
        return np.r_[X, X[:4].repeat(200, axis=0)]
    if kind == "a join":
        return X[rng.integers(200, size=2000)]
    return np.exp(X) * (rng.random((len(X), 1)) < float(kind.split()[0]))


@pytest.mark.parametrize(
    "kind",
    ["a copied row", "imputed rows", "rows imputed by class", "a join", "0.5 paid", "0.04 paid"],
)
def test_shared_ties_do_not_fool_the_filter(rng, kind):
    X = rng.normal(size=(1500, 1)) + rng.normal(size=(1500, 4))
    X = with_shared_ties(X, kind, rng)
    filtered = RedundancyThreshold(repeated_rows="keep").fit(np.c_[X, 3 * X[:, 0]])
    assert filtered.get_support().tolist() == [True] * 4 + [False]


def test_the_report_names_only_true_covers(rng):
    a, b, noise, blur, other_blur = rng.normal(size=(5, 3000))
    month = rng.integers(3, size=3000)
    X = pd.DataFrame({"a": a, "b": b, "echo": a + blur / 2, "total": a + b + other_blur / 3})
    X["month"] = pd.Categorical(month)
    y = np.round(2 * (a + b) + noise) + month / 100  # the month shows only in the last digit
    selector = MutualInfoSelector(2, criterion="cmi", include=["a", "b"], discrete_target=False)
    report = pd.DataFrame(selector.fit(X, y).report_).set_index("feature")[2:]
    assert report.covered_by.tolist() == ["a", "", ""]
    assert_allclose(report.redundancy, [1 / np.sqrt(1.25), 0, 0], atol=0.02)
    assert report.status.tolist() == ["redundant", "redundant", "unconfirmed"]
    assert "together" in report.reason.total
    assert "fine detail" in report.reason.month


@pytest.mark.parametrize("wanted", ["auto", 12])
def test_no_pvalue_is_raised_to_the_level(rng, wanted):
    X = rng.normal(size=(300, 12))
    y = np.tanh(3 * X[:, 0]) + 0.1 * X[:, 1:].sum(axis=1) + 0.3 * rng.normal(size=300)
    report = MutualInfoSelector(wanted, criterion="cmi").fit(X, y).report_
    assert not np.isclose(report["gain_pvalue"], 0.05, rtol=1e-9, atol=0).any()
