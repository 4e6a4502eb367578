"""Inputs that would be misread in silence."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import sklearn_lnc as lnc
from sklearn_lnc.exceptions import AccuracyWarning, DataWarning

CALLS = {
    "y of a scorer": lambda X, y, other: lnc.mutual_info_regression(X, other),
    "y for scikit-learn": lambda X, y, other: lnc.mutual_info_regression(
        X, other, method="sklearn"
    ),
    "Z of a scorer": lambda X, y, other: lnc.mutual_info_regression(X, y, Z=other),
    "Z of a test": lambda X, y, other: lnc.mutual_info_test(X, y, Z=other),
    "Z of an entropy": lambda X, y, other: lnc.entropy(X, Z=other),
    "Z of a condition": lambda X, y, other: lnc.conditional_mutual_info(X, y, other),
    "weights": lambda X, y, other: lnc.MutualInfoSelector(1).fit(X, y, sample_weight=other),
    "groups": lambda X, y, other: lnc.mutual_info_matrix(X, groups=other),
    "y of a class": lambda X, y, other: lnc.LNCMutualInfo().fit(X, other),
    "y of a series": lambda X, y, other: lnc.lagged_mutual_info(X, other, [1]),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


@pytest.fixture
def table(rng):
    X = pd.DataFrame(rng.normal(size=(300, 2)), [f"row {i}" for i in range(300)], ["a", "b"])
    return X, X.a + rng.normal(size=300), pd.Series(rng.uniform(1, 2, 300), X.index)


@each_call
def test_an_index_in_another_order(table, call):
    X, y, other = table
    call(X, y, other)
    with pytest.warns(DataWarning, match="index of X in another order"):
        call(X, y, other.sort_index())


@each_call
def test_a_query_without_an_order(table, call):
    pl = pytest.importorskip("polars")
    X, y, other = table
    query = pl.LazyFrame({"other": other.to_numpy()})
    call(X, y, query)
    with pytest.raises(ValueError, match="Sort it by a unique key"):
        call(X, y, query.select(pl.all().shuffle()))


def test_unique_labels_witness_the_order_of_a_lazy_table(table):
    pl = pytest.importorskip("polars")
    X, y, _ = table
    query = pl.LazyFrame({"key": list(X.index), "a": X.a.round().to_numpy()})
    with pytest.raises(ValueError, match="another order"):
        lnc.mutual_info_regression(query.select(pl.all().shuffle()), y.to_numpy())


def test_lazy_tables_keep_the_contract_on_names_and_output(table):
    pl = pytest.importorskip("polars")
    X, y = pl.LazyFrame(table[0].to_dict("list")), table[1].to_numpy()
    kept = lnc.MutualInfoSelector(1).set_output(transform="polars").fit_transform(X, y)
    assert kept.equals(X.select("a").collect())
    with pytest.raises(ValueError, match="feature names should match"):
        lnc.LNCMutualInfo().fit(X, y).score(X.select("b", "a"), y)


def test_the_time_index_of_a_dask_frame(rng):
    dd = pytest.importorskip("dask.dataframe")
    x, noise = rng.normal(size=(2, 1500))
    frame = pd.DataFrame({"x": x, "y": np.roll(x, 2) + noise}, pd.date_range("2020", periods=1500))
    frame = dd.from_pandas(frame[rng.random(1500) < 0.7], 3)
    found = lnc.lagged_mutual_info(frame[["x"]], frame.y, [2])
    assert_allclose(found, np.log(2) / 2, atol=0.08)


def test_an_array_that_only_has_dasks_methods_is_in_memory(table):
    class Labelled(np.ndarray):
        __dask_graph__ = staticmethod(lambda: None)

    X, y = table[0].to_numpy(), table[1].to_numpy()
    assert_allclose(
        lnc.mutual_info_regression(X.view(Labelled), y), lnc.mutual_info_regression(X, y)
    )


@pytest.mark.parametrize("dtype", [int, float])
def test_sparse_amounts_are_numbers_and_counts_are_labels(rng, dtype):
    y, noise = rng.normal(size=(2, 3000))
    is_listed = rng.random(3000) < 0.2
    amounts = (np.exp(8 + y + 0.3 * noise).round() * is_listed)[:, None].astype(dtype)
    found = lnc.mutual_info_regression(sparse.csr_array(amounts), y)
    assert found == pytest.approx(0.2 * np.log1p(1 / 0.09) / 2, abs=0.04)
    counts = sparse.csr_array((rng.poisson(np.exp(y)) * is_listed)[:, None].astype(dtype))
    assert lnc.mutual_info_regression(counts, y) == lnc.mutual_info_regression(
        counts, y, discrete_features=True
    )


def test_a_dot_is_a_gap(table):
    X, y, _ = table
    text = X[["a"]].astype(str).mask(X.b > 1, ".")
    with pytest.warns(DataWarning, match="read as numbers"):
        found = lnc.mutual_info_regression(text, y, nan_policy="omit")
    assert_allclose(found, lnc.mutual_info_regression(X[["a"]].mask(X.b > 1), y, nan_policy="omit"))


def test_a_table_of_counts_is_told_the_remedy():
    with pytest.warns(AccuracyWarning, match="Weights are not counts"):
        lnc.mutual_info_classif([[0], [0], [1], [1]], [0, 1, 0, 1], sample_weight=[9, 1, 1, 9])


def test_a_table_that_dask_has_sorted(rng):
    from_pandas = pytest.importorskip("dask.dataframe").from_pandas
    X = pd.DataFrame({"a": rng.normal(size=200)}, index=rng.permutation(200))
    y = X["a"] + rng.normal(size=200)
    for pair in (from_pandas(X, 2), y), (X, from_pandas(y, 2)):
        with pytest.warns(DataWarning, match="index of X in another order"):
            lnc.mutual_info_regression(*pair)
    assert lnc.mutual_info_regression(from_pandas(X, 2, sort=False), y) > 0.2
