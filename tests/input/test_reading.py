"""Frames, gaps, identifiers and bad input."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import sklearn_lnc
from sklearn_lnc import (
    LNCMutualInfo,
    MutualInfoSelector,
    entropy,
    mutual_info_classif,
    mutual_info_regression,
)
from sklearn_lnc._input.reading import read_table

pd = pytest.importorskip("pandas")


@pytest.fixture
def data(rng):
    X = rng.normal(size=(300, 3))
    return X, X[:, 0] + 0.3 * rng.normal(size=300)


@pytest.fixture
def mixed(rng):
    y = rng.normal(size=400)
    ticks, codes = (
        np.round(1e4 * (y + 0.1 * rng.normal(size=400))).astype(int),
        np.digitize(y, [-1, 1]),
    )
    noon = datetime.datetime(2020, 1, 1, 12)
    columns = {
        "text": np.array(["low", "mid", "high"])[codes].tolist(),
        "flag": (y > 0).tolist(),
        "count": ticks.tolist(),
        "date": [datetime.datetime(2020, 1, 1) + datetime.timedelta(seconds=int(t)) for t in ticks],
        "duration": [datetime.timedelta(seconds=int(t)) for t in ticks],
        "time": [(noon + datetime.timedelta(milliseconds=int(t))).time() for t in ticks],
    }
    plain = np.c_[codes, y > 0, ticks, ticks, ticks, ticks]
    return columns, y, plain


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("with_gaps", [False, True])
def test_each_column_type_scores_like_its_numbers(mixed, library, with_gaps):
    columns, y, plain = mixed
    if with_gaps:
        columns = {name: [None] * 30 + values[30:] for name, values in columns.items()}
        y, plain = y.copy(), np.where(np.arange(400)[:, None] < 30, np.nan, plain)
    frame = pytest.importorskip(library).DataFrame(columns)
    expected = mutual_info_regression(plain, y, discrete_features=[0, 1], nan_policy="omit")
    assert_allclose(mutual_info_regression(frame, y, nan_policy="omit"), expected, atol=0.03)
    if library == "pandas":
        frame = frame.convert_dtypes().astype({"text": "category"})
        frame["date"] = frame["date"].dt.tz_localize("UTC")
        assert_allclose(mutual_info_regression(frame, y, nan_policy="omit"), expected, atol=0.03)


def test_a_fitted_frame_keeps_its_names_and_scores_unseen_labels(mixed):
    columns, y, plain = mixed
    frame = pd.DataFrame(columns)[["text", "date"]]
    fitted = LNCMutualInfo().fit(frame[:300], y[:300])
    assert list(fitted.feature_names_in_) == ["text", "date"]
    # Given the date, y is normal. The text then cuts that law down to one of three intervals.
    given_date = stats.norm(plain[:, 3] / 1e4 / 1.01, 0.1 / np.sqrt(1.01))
    edges, codes = np.array([-np.inf, -1, 1, np.inf]), plain[:, 0].astype(int)
    chance_of_text = given_date.cdf(edges[codes + 1]) - given_date.cdf(edges[codes])
    truth = given_date.logpdf(y) - np.log(chance_of_text) - stats.norm.logpdf(y)
    assert fitted.mi_ == pytest.approx(truth[:300].mean(), abs=0.3)
    assert fitted.score(frame[300:], y[300:]) == pytest.approx(truth[300:].mean(), abs=0.3)
    unseen = frame[300:].assign(text="new")
    assert np.isfinite(fitted.score_samples(unseen, y[300:])).all()
    by_text = LNCMutualInfo().fit(frame[["text"]][:300], y[:300])
    assert_allclose(by_text.score_samples(unseen[["text"]], y[300:]), 0, atol=1e-12)
    with pytest.raises(ValueError, match="'date' is int64"):
        fitted.score(frame.assign(date=1), y)


def test_huge_integers_keep_their_last_digits(rng):
    x = rng.integers(50, size=1000)
    assert_array_equal(*(mutual_info_regression(x[:, None] + offset, x) for offset in (0, 2**62)))


def test_numbers_stored_as_text_are_named_and_read(data):
    X, y = data
    frame = pd.DataFrame({"price": X[:, 0].astype(str), "other": X[:, 1]})
    with pytest.warns(UserWarning, match="stored as text in column 'price'"):
        assert_allclose(mutual_info_regression(frame, y), mutual_info_regression(X[:, :2], y))


def test_numbers_that_cannot_be_read_are_named(data):
    frame = pd.DataFrame({"price": [f"${1000 * v:,.0f}" for v in data[0][:, 1].round(1)]})
    with pytest.warns(UserWarning, match="text in column 'price'.*count as labels"):
        mutual_info_regression(frame, data[1])


def test_discrete_features_by_name(data):
    frame = pd.DataFrame(data[0].round(), columns=list("abc"))
    by_name, by_index = (
        mutual_info_regression(frame, data[1], discrete_features=d) for d in (["b"], [1])
    )
    assert_array_equal(by_name, by_index)
    with pytest.raises(ValueError, match="'z'"):
        mutual_info_regression(frame, data[1], discrete_features=["z"])


def test_identifiers(rng):
    y = np.repeat([0, 1, 2], 100)
    frame = pd.DataFrame({"x": y + rng.normal(size=300), "name": [f"r{i}" for i in range(300)]})
    assert mutual_info_classif(frame, y)[1] == 0
    assert LNCMutualInfo().fit(frame[["name"]], y).mi_ == 0
    shuffled = rng.permutation(300)[:250]
    with pytest.warns(UserWarning, match="'id'.*row identifier"):
        mutual_info_classif(frame.assign(id=1000 + np.arange(300)).iloc[shuffled], y[shuffled])


def test_each_pair_uses_its_own_complete_rows(data, rng):
    X, y = data
    X[rng.random(X.shape) < 0.3], y[:10] = np.nan, np.nan
    for score, target in [(mutual_info_regression, y), (mutual_info_classif, np.sign(y))]:
        for discrete in (False, True):
            values = X.round() if discrete else X
            found = score(values, target, discrete_features=discrete, nan_policy="omit")
            for x, value in zip(values.T, found):
                rows = ~np.isnan(x + y)
                alone = score(x[rows, None], target[rows], discrete_features=discrete)[0]
                assert value == pytest.approx(alone, abs=1e-9)


@pytest.mark.parametrize("n_left", [0, 1, 8])
def test_a_feature_with_too_few_rows_scores_zero_and_is_picked_last(data, n_left):
    X, y = data
    X[:, 1], X[n_left:, 1] = y, np.nan
    with pytest.warns(UserWarning, match="Too few complete rows.*column 1"):
        selector = sklearn_lnc.MutualInfoSelector(2, nan_policy="omit").fit(X, y)
    assert selector.scores_[1] == 0
    assert selector.ranking_[1] == 3


CALLS = {
    "regression": mutual_info_regression,
    "estimator": lambda X, y, **options: sklearn_lnc.KSGMutualInfo(**options).fit(X, y),
    "selector": lambda X, y, **options: sklearn_lnc.MutualInfoSelector(**options).fit(X, y),
    "test": sklearn_lnc.mutual_info_test,
    "interval": sklearn_lnc.mutual_info_interval,
    "conditional": lambda X, y, **options: sklearn_lnc.conditional_mutual_info(X, y, y, **options),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda X, y: (X * [1, np.nan, 1], y), {}, "NaN, in column 1 of X.*nan_policy"),
        (lambda X, y: (X, y * np.inf), {"nan_policy": "omit"}, "infinity, in y"),
        (lambda X, y: (X[:0], y[:0]), {}, "0 sample"),
        (lambda X, y: (X[:3], y[:3]), {"n_neighbors": 3}, "n_samples=3. Lower n_neighbors"),
        (lambda X, y: (X, y[1:]), {}, "inconsistent numbers of samples"),
        (lambda X, y: (X * 1j, y), {}, "Complex"),
        (lambda X, y: (np.full(X.shape, "a"), y), {}, "text in column 0"),
        (lambda X, y: (X, y), {"n_neighbors": 0}, "'n_neighbors'"),
        (lambda X, y: (X, y), {"n_neighbors": 10**5}, "from 1 to 10,000"),
        (lambda X, y: (X, y), {"nan_policy": "drop"}, "'nan_policy'.*'omit'"),
        (lambda X, y: (X, y), {"n_jobs": 0}, "'n_jobs'"),
        (lambda X, y: (X, y), {"random_state": "a"}, "'random_state'"),
        (lambda X, y: (X, y), {"discrete_features": "all"}, "'discrete_features'"),
    ],
)
def test_bad_input_names_its_cause(data, call, spoil, options, message):
    with pytest.raises(ValueError, match=message):
        CALLS[call](*spoil(*data), **options)


def test_limits_are_refused_at_once():
    endless = np.broadcast_to(0.0, (10**9, 1))
    with pytest.raises(ValueError, match="limit is 50,000,000"):
        mutual_info_regression(endless, endless[:, 0])
    with pytest.raises(ValueError, match="at most 1,000 columns"):
        LNCMutualInfo().fit(np.zeros((10, 1001)))


def test_too_many_dimensions_warn(rng):
    with pytest.warns(UserWarning, match="30 columns are too many for 100 rows"):
        assert LNCMutualInfo().fit(rng.normal(size=(100, 30))).alpha_ == 0


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("order", ["C", "F"])
def test_read_only_memory_maps_work(data, tmp_path, call, order):
    (
        np.save(tmp_path / "X.npy", np.asarray(data[0], order=order)),
        np.save(tmp_path / "y.npy", data[1]),
    )
    X, y = (np.load(tmp_path / f"{name}.npy", mmap_mode="r") for name in "Xy")
    found, expected = CALLS[call](X, y), CALLS[call](*data)
    name = {"estimator": "local_mi_", "selector": "scores_"}.get(call)
    assert_array_equal(*(getattr(each, name) if name else each for each in (found, expected)))


def test_a_sparse_matrix_is_left_as_it_was():
    X = sparse.csc_matrix(([1.0, 1, 0, 2], [3, 3, 1, 0], [0, 4]), shape=(6, 1))
    y = [0, 1, 1, 0, 1, 1]
    expected = mutual_info_classif(X.toarray(), y, discrete_features=True)
    assert_allclose(mutual_info_classif(X, y), expected)
    assert_array_equal(X.indices, [3, 3, 1, 0])


def test_wide_codes_stay_apart(rng):
    k = np.r_[0, rng.integers(1, 5, 500)]
    codes = np.where(k > 0, 2**61 + k, 0)
    expected = mutual_info_classif(k[:, None], k % 2, discrete_features=True)
    for X in (codes[:, None], pd.DataFrame({"a": codes, "b": k / 3})[["a"]]):
        assert mutual_info_classif(X, k % 2, discrete_features=True) == pytest.approx(expected)
    assert entropy(codes) == pytest.approx(entropy(k))


@pytest.mark.filterwarnings("ignore:Numbers are stored as text")
def test_classes_that_are_equal_as_numbers(rng):
    k = np.arange(400) % 4
    X, y = k[:, None] + rng.random((400, 2)) / 2, np.array(["2.1", "2.10", "02", "2"])[k]
    found = MutualInfoSelector(1).fit(X, y).scores_[0], LNCMutualInfo().fit(X, y).mi_, entropy(y)
    assert_allclose(found, np.log(4), atol=0.05)


def test_a_sparse_frame_stays_sparse(rng):
    matrix = sparse.random(5000, 300, 0.01, "csc", random_state=0).ceil().astype(int)
    frame, y = pd.DataFrame.sparse.from_spmatrix(matrix), rng.integers(2, size=5000)
    assert read_table(frame).is_sparse
    assert_allclose(
        mutual_info_classif(frame, y, discrete_features=True), mutual_info_classif(matrix, y)
    )


FORMS = {
    "structured": lambda X: np.rec.fromarrays(X.T, names="a,b,c"),
    "sparse": sparse.csr_array,
    "rows": lambda X: X.tolist(),
    "batch": lambda X: pytest.importorskip("pyarrow").record_batch(list(X.T), names=list("abc")),
    "lazy": lambda X: pytest.importorskip("polars").LazyFrame(X, orient="row"),
}
READERS = {
    "scores": mutual_info_regression,
    "test": lambda X, y: sklearn_lnc.mutual_info_test(X, y).scores,
    "selector": lambda X, y: (s := MutualInfoSelector(1).fit(X, y), s.transform(X))[0].order_,
    "estimator": lambda X, y: LNCMutualInfo().fit(X, y).score(X, y),
    "entropy": lambda X, y: entropy(y, Z=X),
    "conditional": lambda X, y: sklearn_lnc.conditional_mutual_info(y**2, y, X),
    "matrix": lambda X, y: np.array(sklearn_lnc.mutual_info_matrix(X)),
    "lags": lambda X, y: sklearn_lnc.transfer_entropy(X, y, lag=0),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("call", READERS)
def test_what_one_function_accepts_all_do(rng, form, call):
    X = rng.normal(size=(200, 3))
    y = X[:, 1] + rng.normal(size=200)
    assert_allclose(
        READERS[call](FORMS[form](X), y), READERS[call](X, y), atol=0.03 * (form == "sparse") + 1e-9
    )


def test_integers_of_128_bits(rng):
    pl = pytest.importorskip("polars", minversion="1.20")
    x, y = rng.integers(99, size=300), rng.normal(size=300)
    frame = pl.DataFrame({"a": pl.Series(x).cast(pl.Int128)})
    assert mutual_info_regression(frame, x + y) == mutual_info_regression(x[:, None], x + y)


def test_rows_of_text_and_numbers_keep_their_types(rng):
    rows = [["up" if a > 0 else "down", b] for a, b in rng.normal(size=(99, 2)).tolist()]
    assert (
        MutualInfoSelector(2, discrete_features=[0]).fit_transform(rows, rng.random(99)).tolist()
        == rows
    )


@pytest.mark.parametrize("largest", [2**53 - 1, 2**53 + 1])
@pytest.mark.parametrize("n_rows", [50, 60_000])
def test_each_number_of_a_mixed_frame_keeps_its_type_and_all_its_digits(rng, n_rows, largest):
    """A small frame is read as one array of floats, and a large one column by column."""
    counts = rng.integers(100, size=n_rows)
    columns = {
        "float32": (counts / 7).astype("f4"),
        "float": np.where(counts < 9, np.nan, counts / 7),
        "byte": counts.astype("u1"),
        "flag": counts > 50,
        "long": largest - 2 * counts,
    }
    table = read_table(pd.DataFrame(columns), nan_policy="omit")
    for j, expected in enumerate(columns.values()):
        assert_array_equal(table.column(j).values, expected, strict=True)
    assert table.discrete.tolist() == [False, False, False, True, False]
