"""RedundancyThreshold, the normalized scale, and columns that are derived from two others."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import sklearn_lnc as lnc
from sklearn_lnc import RedundancyThreshold
from sklearn_lnc._formulas.chatterjee import RankBlock, of_normal_pair
from sklearn_lnc._selection import redundancy
from sklearn_lnc.exceptions import DataWarning

DERIVED = {
    "fold": np.abs,
    "wave": lambda x: np.sin(5 * x),
    "bins": lambda x: pd.qcut(x, 4).astype(str),
    "fine bins": lambda x: x.round(1),
    "rare flag": lambda x: x > np.quantile(x, 0.99),
    "band": lambda x: 1.0 * (np.abs(x - 1) < 0.2),
}


def covers(X, y=None, **options):
    return RedundancyThreshold(**options).fit(X, y).report_["covered_by"].tolist()


def test_roughness_is_one_less_chatterjees_coefficient(rng):
    x, noise = rng.normal(size=(2, 3000))
    values = np.array([x, 0.8 * x + 0.6 * noise, (x + noise).round()])
    levels = np.array([np.unique(each, return_inverse=True)[1] for each in values])
    block = RankBlock(levels)
    found = 1 - block.roughness(block.sorted_rows[0])
    y = values[2, np.argsort(x)]
    below, above = np.sum(y <= y[:, None], axis=1), np.sum(y >= y[:, None], axis=1)
    by_formula = 1 - 3000 * np.abs(np.diff(below)).sum() / (2 * np.sum(above * (3000 - above)))
    assert found[2] == pytest.approx(by_formula, abs=0.001)
    assert found[1] == pytest.approx(of_normal_pair(0.8), abs=0.03)


@pytest.mark.parametrize("kind", DERIVED)
def test_the_column_that_determines_the_other_is_kept(rng, kind):
    x = rng.normal(size=800)
    X = pd.DataFrame({"new": DERIVED[kind](x), "x": x})
    X["shuffled"] = rng.permutation(X.new)
    assert covers(X) == ["x", "", ""]


def test_of_equals_the_earlier_the_better_or_the_forced_is_kept(rng):
    x, blur, error = rng.normal(size=(3, 2000))
    X = pd.DataFrame({"blurred": x + 0.3 * blur, "x": x, "exp": np.exp(x)})
    assert covers(X) == ["", "blurred", "blurred"]
    assert covers(X[["blurred", "x"]], x + 0.2 * error) == ["x", ""]
    assert covers(X, include=["exp", "x"])[1:] == ["", ""]
    assert covers(X, threshold=1) == ["", "", "x"]


def test_nested_and_recoded_labels(rng):
    town = rng.integers(40, size=2000)
    X = pd.DataFrame({"state": town % 4, "county": town % 12, "code": rng.permutation(40)[town]})
    X = X.assign(town=town).astype("category")
    assert covers(X) == ["code", "code", "", "code"]


@pytest.mark.parametrize(("r", "is_dropped"), [(0.65, False), (0.78, True)])
def test_the_threshold_is_a_correlation(rng, r, is_dropped):
    X = rng.multivariate_normal([0, 0], [[1, -r], [-r, 1]], 3000)
    report = RedundancyThreshold(0.72).fit(X).report_
    assert report["redundancy"][1] == pytest.approx(r, abs=0.03)
    assert (report["status"][1] == "redundant") == is_dropped


def test_a_column_with_gaps_does_not_cover_a_whole_one(rng):
    x = rng.normal(size=1000)
    X = pd.DataFrame({"half": np.where(rng.random(1000) < 0.5, x, np.nan), "whole": x})
    assert covers(X)[1] == ""


def test_blocks_workers_and_sparse_input(rng, monkeypatch):
    monkeypatch.setattr(redundancy, "BATCH_CELLS", 2000)
    monkeypatch.setattr(redundancy, "MOST_ROWS", 500)
    X = (rng.random((700, 20)) < 0.05) * 1.0
    selector = RedundancyThreshold(n_jobs=2).fit(
        matrix := sparse.csr_array(np.c_[X, 3 * X[:, ::4]])
    )
    assert list(selector.get_support(indices=True)) == list(range(20))
    assert sparse.issparse(selector.transform(matrix))


def test_frames_keep_their_types_and_an_identifier_is_named(rng):
    X = pd.DataFrame(
        {"id": range(600), "year": np.arange(600) // 100, "g": rng.choice(["a", None], 600)}
    )
    with pytest.warns(DataWarning, match="'id'"):
        kept = RedundancyThreshold().set_output(transform="pandas").fit_transform(X)
    pd.testing.assert_frame_equal(kept, X[["id", "g"]])


@pytest.mark.parametrize("threshold", [0, 1.5, "high", True, np.nan])
def test_a_bad_threshold(rng, threshold):
    with pytest.raises(ValueError, match="'threshold' parameter"):
        RedundancyThreshold(threshold).fit(rng.normal(size=(50, 2)))


def test_too_many_columns_are_refused():
    with pytest.raises(ValueError, match="Keep fewer"):
        RedundancyThreshold().fit(np.zeros((5, redundancy.MOST_COLUMNS + 1)))


@settings(max_examples=25)
@given(st.integers(0, 9999), st.integers(5, 300), st.floats(0.3, 1))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_each_dropped_column_names_a_kept_one(seed, n_rows, threshold):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 3))[:, rng.integers(3, size=8)]
    X = np.round(X + rng.random(8) ** 4 * rng.normal(size=X.shape), 1) ** rng.integers(3, size=8)
    X[rng.random(X.shape) < rng.random(8) ** 3] = np.nan
    report = pd.DataFrame(RedundancyThreshold(threshold).fit(X).report_).set_index("feature")
    dropped = report[report.status == "redundant"]
    assert (report.status[dropped.covered_by] == "kept").all()
    assert ((report.redundancy >= threshold - 1e-6) == (report.status == "redundant")).all()


def test_the_normalized_scale(rng):
    x, noise = rng.normal(size=(2, 4000))
    flag, label = rng.random(4000) < 0.005, rng.integers(5, size=4000)
    X = pd.DataFrame({"x": x, "normal": 0.6 * x + 0.8 * noise, "flag": flag, "copy": 1.0 - flag})
    X = X.assign(label=pd.Categorical(label), recoded=np.array(list("edcab"))[label])
    matrix = lnc.mutual_info_matrix(X, scale="normalized")
    assert matrix.x.normal == pytest.approx(0.6, abs=0.03)
    assert_allclose([matrix.flag["copy"], matrix.label.recoded], 1, atol=0.01)
    assert matrix.x.flag < 0.2
    scores = lnc.mutual_info_classif(X, flag, scale="normalized")
    assert_allclose(scores[2:4], 1, atol=0.01)
    assert lnc.lagged_mutual_info(flag, np.roll(flag, 1), [1], scale="normalized") > 0.97
    weights = rng.uniform(1, 3, 4000)
    assert lnc.mutual_info_classif(X, flag, scale="normalized", sample_weight=weights)[2] > 0.97


@pytest.mark.parametrize("derive", [np.divide, np.multiply, np.add])
def test_a_column_derived_from_two_rounded_and_skewed_ones(rng, derive):
    a, b, *others = np.ceil(rng.lognormal(4, 0.6, (5, 1500)) / 5) * 5
    X = np.column_stack([a, b, derive(a, b), *others])
    best, second = lnc.find_synergies(X, top=2)
    assert best.columns == (0, 1, 2)
    assert best.score > 2 * second.score
    whole = lnc.LNCMutualInfo(repeated_rows="keep").fit(X[:1200, :3])
    part = lnc.LNCMutualInfo(repeated_rows="keep").fit(X[:1200, :2], X[:1200, 2])
    assert whole.mi_ > part.mi_ - 0.1
    assert whole.score(X[1200:, :3]) == pytest.approx(whole.mi_, rel=0.25)


@pytest.mark.parametrize("share_of_zeros", [0.03, 0.25])
def test_a_ratio_whose_numerator_is_often_zero(rng, share_of_zeros):
    a, b, *others = np.ceil(rng.lognormal(6, 0.7, (5, 1000)))
    a *= rng.random(1000) > share_of_zeros
    (best,) = lnc.find_synergies(np.column_stack([a, b, a / b, *others]), top=1)
    assert best.columns == (0, 1, 2)
    assert best.joint > 4


@pytest.mark.parametrize("n_values", [2, 600, 10**9])
def test_a_copy_is_dropped_however_rare_its_values(rng, n_values):
    codes = np.arange(600) == 7 if n_values == 2 else rng.integers(n_values, size=600)
    X = pd.DataFrame({"a": [f"label {code}" for code in codes]})
    assert covers(X.assign(copy=X.a, shuffled=rng.permutation(X.a)), threshold=1) == ["", "a", ""]


@pytest.mark.parametrize("n_rows", [20, 35, 50, 60])
def test_distinct_values_on_few_rows_are_no_bins_of_each_other(rng, n_rows):
    for x, noise in rng.normal(size=(20, 2, n_rows)):
        assert RedundancyThreshold(0.99).fit(np.c_[x, x + noise]).get_support().all()
