"""find_relationships, and the filter's exact derivations and several sources."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_lnc import RedundancyThreshold, find_relationships, find_synergies, mutual_info_matrix
from sklearn_lnc._selection.relationships import qvalues

SHAPES = [
    ("copy", lambda x, noise: np.exp(-x)),
    ("labels", lambda x, noise: np.where(x + noise > 0, "high", "low")),
    ("rising", lambda x, noise: x + noise),
    ("rising", lambda x, noise: np.maximum(x, 0.5) + noise / 10),
    ("falling", lambda x, noise: -np.tanh(3 * x) + noise / 3),
    ("curved", lambda x, noise: x**2 + noise / 3),
    ("curved", lambda x, noise: np.sin(4 * x) + noise / 3),
    ("spread", lambda x, noise: np.exp(x) * noise),
    ("spread", lambda x, noise: np.abs(x) * noise),
    ("other", lambda x, noise: x * np.sign(noise) + noise / 20),
]


@pytest.mark.parametrize(("pattern", "derive"), SHAPES)
@pytest.mark.parametrize("step", [1, -1])
def test_the_shape_is_named_whichever_column_comes_first(rng, pattern, derive, step):
    x, noise = rng.normal(size=(2, 800))
    X = pd.DataFrame({"x": x, "y": derive(x, noise)}).iloc[:, ::step]
    assert list(find_relationships(X)["pattern"]) == [pattern]


def test_the_numbers_of_a_table_with_gaps_and_text(rng):
    a, b, noise = rng.normal(size=(3, 3000))
    X = pd.DataFrame({"a": a, "square": a**2, "b": b, "like b": 0.8 * b + 0.6 * noise, "one": 1})
    X = X.assign(side=np.where(a > 0, "right", "left")).mask(rng.random((3000, 6)) < 0.1)
    found = pd.DataFrame(find_relationships(X, top=99, n_jobs=2)).set_index(["x", "y"])
    matrix = mutual_info_matrix(X)
    assert len(found) == 10
    assert list(found.index[:3]) == [("a", "square"), ("a", "side"), ("b", "like b")]
    assert_allclose(found.score, [matrix.loc[pair] for pair in found.index])
    assert list(found.n_samples) == [len(X[list(pair)].dropna()) for pair in found.index]
    assert list(found.qvalue < 0.01) == [True] * 3 + [False] * 7
    of_normal_pair = (6 / np.pi * np.arcsin(0.4)) ** 2
    expected = [[1, 0], [1, 0.75], [of_normal_pair] * 2]
    assert_allclose(found[["x_predicts", "y_predicts"]][:3], expected, atol=0.04)
    assert found.spearman.iloc[2] == pytest.approx(X.b.corr(X["like b"], "spearman"))
    assert np.isnan(found.spearman.iloc[1])


def test_attributes_of_units_predict_nothing_in_new_units(rng):
    unit = np.arange(1200) // 12
    found = find_relationships(rng.normal(size=(100, 2))[unit], groups=unit, repeated_rows="keep")
    assert found["qvalue"] > 0.01
    assert found["x_predicts"] < 0.1
    assert list(found["pattern"]) == ["other"]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=9), st.integers(0, 30))
def test_untested_pairs_count_as_not_significant(pvalues, n_untested):
    expected = stats.false_discovery_control(pvalues + [1] * n_untested)[: len(pvalues)]
    assert_allclose(qvalues(np.array(pvalues), len(pvalues) + n_untested), expected, atol=1e-300)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(10, 60), st.booleans(), st.booleans())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_short_and_messy_table_is_described(seed, n_rows, has_groups, ordered):
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(n_rows, 5)) * [0.3, 1, 2, 9, 99]).round()
    X[rng.random(X.shape) < rng.random(5) ** 2] = np.nan
    groups = np.arange(n_rows) * 3 // n_rows if has_groups else None
    found = find_relationships(
        X, min_samples=1, discrete_features=[1], groups=groups, ordered=ordered
    )
    for key in ("qvalue", "x_predicts", "y_predicts"):
        assert np.all((found[key] >= 0) & (found[key] <= 1))
    assert np.all(np.diff(found["score"]) <= 0)


def test_one_column_has_no_pairs(rng):
    with pytest.raises(ValueError, match="needs 2 columns"):
        find_relationships(rng.normal(size=(50, 1)))


def covers(X, *args, **options):
    report = RedundancyThreshold(*args, **options).fit(X).report_
    return {name: cover for name, cover in zip(report["feature"], report["covered_by"]) if cover}


@pytest.mark.parametrize("derive", [lambda x: x // 30, lambda x: (x - 900) ** 2, np.sqrt])
def test_a_threshold_of_1_drops_exact_derivations_alone(rng, derive):
    days, blur = rng.integers(1, 3000, 2000), 1 + rng.normal(size=2000) / 1000
    X = pd.DataFrame({"days": days, "new": derive(days), "near": days * blur})
    assert covers(X, 1) == {"new": "days"}
    assert len(covers(X.iloc[:, ::-1], 1)) == 1


def test_amounts_that_meet_on_a_few_thin_lines_are_both_kept(rng):
    x = rng.uniform(1, 2, 2000)
    assert not covers(np.c_[x, x * rng.integers(1, 6, 2000)])


SEVERAL = {
    "total": lambda a, b, c: a + b + c,
    "difference": lambda a, b, c: a - b,
    "ratio": lambda a, b, c: a / b,
}


@pytest.mark.parametrize("kind", SEVERAL)
@pytest.mark.parametrize("threshold", [0.95, 1])
def test_a_column_that_several_others_fix(rng, kind, threshold):
    X = pd.DataFrame(rng.lognormal(0, 0.5, (600, 9)), columns=list("abcdefghi"))
    X["new"] = SEVERAL[kind](X.a, X.b, X.c)
    X.loc[:9, "a"] = X.loc[:9, "new"] = np.nan
    assert not covers(X, threshold)
    assert covers(X, threshold, max_sources=3) == {"new": "a, b, c" if kind == "total" else "a, b"}
    assert len(covers(X, threshold, max_sources=3, include=["new"])) == 1


def test_a_total_does_not_drop_its_own_parts(rng):
    """Each bill can come from one order only, so in a filter of pairs it covers a part."""
    X = pd.DataFrame(rng.integers(6, size=(600, 2)), columns=["teas", "cakes"])
    X["bill"] = 2.3 * X.teas + 3.7 * X.cakes
    X["minutes"] = rng.exponential(size=600)  # so that equal orders are not copies of a row
    assert covers(X)["cakes"] == "bill"
    assert list(covers(X, max_sources=2)) == ["bill"]
    assert covers(X, 0.99, max_sources=2) == {"bill": "teas, cakes"}
    assert "bill" not in covers(X, max_sources=2, include=["bill"])


def test_too_many_columns_for_several_sources(rng):
    with pytest.raises(ValueError, match=r"2001 columns.*max_sources=1"):
        covers(rng.normal(size=(20, 2001)), max_sources=2)


def test_the_last_of_some_shares_and_of_some_dummies_goes(rng):
    X = np.c_[rng.dirichlet(np.ones(4), 500), np.eye(5)[rng.integers(5, size=500)]]
    assert covers(X, 1, max_sources=4) == {"x3": "x0, x1, x2", "x8": "x4, x5, x6, x7"}
    assert list(covers(X, 1, max_sources=3)) == ["x3"]
    with pytest.raises(ValueError, match="'max_sources' parameter"):
        covers(X, max_sources=0)


def test_a_difference_that_fails_on_a_few_rows_is_a_synergy(rng):
    amount, others = rng.integers(10, 400, 2000) * 100.0, rng.normal(size=(2000, 3))
    paid = (amount * rng.beta(1, 9, 2000)).round(2)
    balance = np.where(rng.random(2000) < 0.01, 0, amount - paid)
    (best,) = find_synergies(np.c_[amount, paid, balance, others], top=1)
    assert best.columns == (0, 1, 2)
    assert best.joint > 10
