import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_lnc import (
    MutualInfoSelector,
    mutual_info_classif,
    mutual_info_regression,
    mutual_info_test,
)
from sklearn_lnc._input import lazy, lazy_table

pytest.importorskip("pyarrow")
pl, dd, da = map(pytest.importorskip, ["polars", "dask.dataframe", "dask.array"])


@pytest.fixture
def table(rng, tmp_path, monkeypatch):
    monkeypatch.setattr(lazy_table, "READ_CELLS", 3 * 600)
    frame = pd.DataFrame(rng.normal(size=(600, 9)), columns=list("abcdefghi"))
    frame["c"], frame["e"] = rng.choice(["p", "q", "r"], 600), frame.e.round()
    frame.to_parquet(tmp_path / "table.parquet")
    y = frame.b**2 + 2 * (frame.c == "q") + rng.normal(size=600)
    return frame, y.to_numpy(), tmp_path / "table.parquet"


@pytest.mark.parametrize("scan", [pl.scan_parquet, dd.read_parquet])
@pytest.mark.parametrize("decimals", [15, 1])
def test_results_are_those_in_memory(table, scan, decimals, monkeypatch):
    frame, y, path = table
    y = y.round(decimals)
    shapes, collect = [], lazy.collect
    monkeypatch.setattr(lazy, "collect", lambda *a: (shapes.append((r := collect(*a)).shape), r)[1])
    assert_array_equal(mutual_info_regression(scan(path), y), mutual_info_regression(frame, y))
    assert_array_equal(mutual_info_classif(scan(path), y > 1), mutual_info_classif(frame, y > 1))
    assert_allclose(mutual_info_test(scan(path), y), mutual_info_test(frame, y))
    ours, expected = (MutualInfoSelector(criterion="cmi").fit(X, y) for X in (scan(path), frame))
    assert list(ours.get_feature_names_out()) == ["b", "c"]
    assert_allclose(ours.gains_, expected.gains_, atol=1e-6)
    assert lazy.names_of(ours.transform(scan(path))) == ["b", "c"]
    assert max(width for height, width in shapes if height == 600) <= 4


def test_a_dask_array_with_gaps_and_a_lazy_target(rng):
    X, y = rng.normal(size=(500, 5)), rng.normal(size=500)
    X[:, 3] += y
    X[::9, 4], y[::7] = np.nan, np.nan
    arrays = da.from_array(X, chunks=(130, 2)), da.from_array(y)
    found, expected = (
        mutual_info_regression(*each, nan_policy="omit") for each in (arrays, (X, y))
    )
    assert_array_equal(found, expected)
    assert isinstance(MutualInfoSelector(1, nan_policy="omit").fit_transform(*arrays), da.Array)
    with pytest.raises(ValueError, match="NaN, in column 4"):
        mutual_info_regression(arrays[0], np.nan_to_num(y))


def test_a_source_that_changes_or_fails(table):
    _, y, path = table
    with pytest.raises(ValueError, match="another order"):
        mutual_info_regression(pl.scan_parquet(path).select(pl.all().shuffle()), y)
    with pytest.raises(OSError, match="could not be read"):
        mutual_info_regression(pl.scan_parquet(path).with_columns(pl.col("c").cast(float)), y)
    with pytest.raises(ValueError, match="inconsistent numbers"):
        mutual_info_regression(pl.scan_parquet(path), y[1:])


def test_progress(table, capsys):
    mutual_info_regression(pl.scan_parquet(table[2]), table[1], verbose=1)
    assert "scores" in capsys.readouterr().err


def test_workers_read_their_own_columns(table):
    distributed = pytest.importorskip("distributed")
    frame, y, path = table
    with (
        distributed.Client(n_workers=2, threads_per_worker=1, dashboard_address=None),
        parallel_config("dask"),
    ):
        for X in (pl.scan_parquet(path), dd.read_parquet(path), dd.read_parquet(path).persist()):
            assert_array_equal(
                mutual_info_regression(X, y, n_jobs=-1), mutual_info_regression(frame, y, n_jobs=1)
            )
        ordered = dd.from_pandas(frame.assign(y=y), 3).sort_values("a")
        found = mutual_info_regression(ordered[["b", "d"]], ordered.y, n_jobs=-1)
        assert_allclose(found, mutual_info_regression(frame[["b", "d"]], y, n_jobs=1))
