"""Every container gives the result of the clean table, and gaps mean what they are told to."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import feature_selection

from sklearn_lnc import (
    LNCMutualInfo,
    MutualInfoSelector,
    MutualInfoSelectorCV,
    RedundancyThreshold,
    entropy,
    mutual_info_classif,
    mutual_info_regression,
)
from sklearn_lnc.exceptions import DataWarning

pd, pl, pa = map(pytest.importorskip, ["pandas", "polars", "pyarrow"])
LIBRARIES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "pyarrow": pa.Table.from_pandas,
}


@pytest.fixture
def mixed(rng):
    x = rng.normal(size=300)
    columns = {
        "kind": pd.Categorical(np.where(x > 0, "up", "down")),
        "flag": x > 1,
        "day": pd.Timestamp("2020", tz="Asia/Tokyo") + pd.to_timedelta((1e4 * x).round(), unit="s"),
        "count": pd.array([None, *(2**60 + (3 * x[1:]).astype(int))], dtype="Int64"),
        "text": [None, *np.where(x[1:] > -1, "a", "b")],
    }
    return pd.DataFrame(columns), x + 0.3 * rng.normal(size=300)


@pytest.mark.parametrize("library", LIBRARIES)
def test_frames_score_like_their_numbers(mixed, library):
    frame, y = mixed
    seconds = (frame["day"] - frame["day"].min()).dt.total_seconds()
    count = (frame["count"] - 2**60).to_numpy(dtype=float, na_value=np.nan)
    plain = np.c_[
        frame["kind"] == "up", frame["flag"], seconds, count, frame["text"].map({"a": 0, "b": 1})
    ]
    expected = mutual_info_regression(plain, y, discrete_features=[0, 1, 4], nan_policy="omit")
    assert_allclose(
        mutual_info_regression(LIBRARIES[library](frame), y, nan_policy="omit"), expected
    )


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_transform_keeps_values_and_dtypes(mixed, library, output):
    frame, y = mixed
    selector = MutualInfoSelector(5, nan_policy="level").set_output(transform=output)
    kept = selector.fit_transform(LIBRARIES[library](frame), y)
    if output == "default":
        assert_array_equal(kept[:, :2], frame.iloc[:, :2].to_numpy())
    else:
        kept = pl.DataFrame(kept)
        assert kept.dtypes[:3] == pl.from_pandas(frame).dtypes[:3]
        assert kept["text"].to_list() == pl.from_pandas(frame)["text"].to_list()


def test_bins_and_mixed_labels_reach_polars(rng):
    x = rng.normal(size=100)
    frame = pd.DataFrame({"bin": pd.cut(x, 3), "odd": [1, "a"] * 50, "x": x})
    kept = MutualInfoSelector(3).set_output(transform="polars").fit_transform(frame, x)
    assert kept["bin"].n_unique() == 3
    assert_array_equal(kept["x"], x)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda v, gaps: np.ma.array(np.where(gaps, 0, v), mask=gaps),
        lambda v, gaps: pd.array(np.where(gaps, None, v), dtype="Int64"),
        lambda v, gaps: pd.Index(np.where(gaps, np.nan, v)),
        lambda v, gaps: pd.arrays.SparseArray(np.where(gaps, np.nan, v)),
        lambda v, gaps: pa.array(v, mask=gaps),
        lambda v, gaps: np.where(gaps, None, v).tolist(),
    ],
)
@pytest.mark.parametrize("scorer", [mutual_info_classif, mutual_info_regression])
def test_any_vector_is_a_target(rng, wrap, scorer):
    X, gaps = rng.normal(size=(300, 1)), rng.random(300) < 0.3
    y = (X[:, 0] + rng.normal(size=300)).astype(int)
    assert scorer(X, wrap(y, gaps), nan_policy="omit") == pytest.approx(scorer(X[~gaps], y[~gaps]))


def test_names_in_levels_and_names_that_repeat(rng):
    X, y = rng.integers(4, size=(200, 2)), rng.normal(size=200)
    frame = pd.DataFrame(X, columns=pd.MultiIndex.from_tuples([("a", "x"), ("a", "y")]))
    expected = mutual_info_regression(X, y, discrete_features=[1])
    assert_array_equal(mutual_info_regression(frame, y, discrete_features=[("a", "y")]), expected)
    frame.columns = ["a", "a"]
    assert_array_equal(
        mutual_info_regression(frame, y, discrete_features=np.where([0, 1])), expected
    )


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y/%m/%d 12:00", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y"])
def test_dates_as_text(rng, form):
    days, y = pd.date_range("2020", periods=300), np.arange(300) + 30 * rng.normal(size=300)
    with pytest.warns(DataWarning, match="Dates .* text in column 'day'"):
        found = mutual_info_regression(pd.DataFrame({"day": days.strftime(form)}), y)
    expected = mutual_info_regression(pd.DataFrame({"day": days}), y) * form.startswith("%Y")
    assert found == pytest.approx(expected)


def test_method_sklearn_reads_a_frame_as_scikit_learn_does(rng):
    frame = pd.DataFrame(
        {"flag": rng.random(200) < 0.5, "code": pd.Categorical(rng.integers(3, size=200))}
    )
    y = rng.integers(2, size=200)
    expected = feature_selection.mutual_info_classif(frame, y, random_state=1)
    assert_allclose(
        mutual_info_classif(frame, y, method="sklearn", random_state=1), expected, atol=1e-9
    )


@pytest.mark.parametrize("discrete", [False, True])
def test_a_gap_as_a_level_is_information(rng, discrete):
    y = rng.random(2000) < 0.3
    X = np.where(y, np.nan, rng.normal(size=2000).round(0 if discrete else 9))[:, None]
    options, truth = {"discrete_features": discrete, "nan_policy": "level"}, stats.entropy([3, 7])
    assert mutual_info_classif(X, y, **options) == pytest.approx(truth, abs=0.02)
    fitted = LNCMutualInfo(**options).fit(X[:1500], y[:1500])
    assert fitted.score(X[1500:], y[1500:]) == pytest.approx(truth, abs=0.04)
    if not discrete:
        expected = truth + 0.7 * stats.norm.entropy()
        assert entropy(X, nan_policy="level") == pytest.approx(expected, abs=0.05)


def test_nearly_empty_noise_does_not_outrank_a_feature(rng):
    X = rng.normal(size=(2000, 201))
    y = 0.5 * X[:, 0] + rng.normal(size=2000)
    X[:, 1:][rng.random((2000, 200)) > 0.025] = np.nan
    assert mutual_info_regression(X, y, nan_policy="omit").argmax() == 0
    X[50:, 1], X[:50, 1] = np.nan, y[:50] + 0.1 * rng.normal(size=50)
    assert mutual_info_regression(X, y, nan_policy="omit")[1] > 1.8


STRUCTURED = {
    "records": lambda frame: frame.to_records(index=False),
    "structured": lambda frame: np.array(
        list(map(tuple, frame.values)), list(frame.dtypes.items())
    ),
}
SELECTORS = [lambda: MutualInfoSelector(2), MutualInfoSelectorCV, RedundancyThreshold]


@pytest.fixture
def named(rng):
    frame = pd.DataFrame(rng.normal(size=(200, 7)), columns=list("abcdefg"))
    return frame, (frame.b + frame.d + 0.3 * rng.normal(size=200)).to_numpy()


@pytest.mark.parametrize("form", STRUCTURED)
@pytest.mark.parametrize("make", SELECTORS)
def test_fields_are_named_as_columns_are(named, make, form):
    (frame, y), convert = named, STRUCTURED[form]
    found, expected = make().fit(convert(frame), y), make().fit(frame, y)
    assert_array_equal(found.feature_names_in_, expected.feature_names_in_, strict=True)
    assert_array_equal(found.get_feature_names_out(), expected.get_feature_names_out())
    assert_array_equal(found.report_["feature"], expected.report_["feature"])
    assert_array_equal(found.transform(frame), expected.transform(frame))
    assert expected.transform(convert(frame)).dtype.names == tuple(found.get_feature_names_out())

    for other in (frame.iloc[:, ::-1], frame.iloc[:, 1:], frame.add_prefix("new_")):
        with pytest.raises(ValueError, match="feature names should match") as of_frame:
            expected.transform(other)
        with pytest.raises(ValueError) as of_fields:
            found.transform(convert(other))
        assert str(of_fields.value) == str(of_frame.value)

    for library in ("pandas", "polars"):
        chosen = found.set_output(transform=library).transform(convert(frame))
        assert list(chosen.columns) == list(expected.get_feature_names_out())
        assert_array_equal(chosen.to_numpy(), expected.transform(frame))
    assert not hasattr(found.fit(frame.to_numpy(), y), "feature_names_in_")


def test_an_estimator_stored_without_its_fields_still_transforms(named):
    records = named[0].to_records(index=False)
    selector = RedundancyThreshold().fit(records)
    del selector.feature_names_in_
    assert_array_equal(selector.transform(records), records)
    with pytest.raises(ValueError, match="X has 2 features"):
        selector.transform(records[["a", "b"]])
