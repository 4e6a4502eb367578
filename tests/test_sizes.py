"""Each branch that depends on a size, on both sides of it, and a sweep over sizes at random."""

import numpy as np
import pytest

import sklearn_lnc
from sklearn_lnc import mutual_info_classif, mutual_info_regression

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROW_THRESHOLDS = {
    "serial numbers, and too few rows": 20,
    "low degrees on few rows": 30,
    "one strip": 48,
    "no large boxes": 64,
    "wider windows on the line": 100,
    "samples for fits": 1000,
    "padded strips": 4096,
    "a once fatal length": 10_001,
    "a slab shows whether there are copies": 40_000,
    "the digamma table, cached draws, and slabs of a pair": 2**15,
    "buckets of the sort": 2**16,
    "threads share a column": 100_000,
    "strips dealt in order": 2**17,
    "one column to a batch": 2**18,
}
KINDS = {
    "continuous": lambda v: v,
    "rounded": lambda v: v.round(1),
    "point mass": lambda v: np.maximum(v, 0),
    "two values": np.sign,
    "gaps": lambda v: np.where(v > 1, np.nan, v),
}
OMIT = {"nan_policy": "omit"}
CALLS = {
    "regression": lambda X, y: mutual_info_regression(X, y, **OMIT),
    "classif": lambda X, y: mutual_info_classif(X, y > 0, nan_policy="level"),
    "test": lambda X, y: sklearn_lnc.mutual_info_test(X, y, n_permutations=3, **OMIT)[0],
    "interval": lambda X, y: sklearn_lnc.mutual_info_interval(X[:, :1], y, **OMIT)[0],
    "matrix": lambda X, y: sklearn_lnc.mutual_info_matrix(X)[0, 1],
    "selector": lambda X, y: sklearn_lnc.MutualInfoSelector(1, **OMIT).fit(X, y).scores_,
    "joint": lambda X, y: sklearn_lnc.LNCMutualInfo(**OMIT).fit(X, y).mi_,
    "conditional": lambda X, y: sklearn_lnc.conditional_mutual_info(X[:, 0], y, X[:, 1], **OMIT),
}


@pytest.mark.parametrize("threshold", ROW_THRESHOLDS)
@pytest.mark.parametrize("step", [-1, 0, 1])
def test_rows_about_each_threshold(rng, threshold, step):
    n = ROW_THRESHOLDS[threshold] + step
    y, a, b = rng.normal(size=(3, n))
    X, tolerance = np.c_[a, y + 1e-4 * b], 0.02 + 4 / np.sqrt(n)
    assert mutual_info_regression(X, y, n_jobs=3) == pytest.approx([0, np.log(1e4)], abs=tolerance)
    assert mutual_info_classif(X, y > 0) == pytest.approx([0, np.log(2)], abs=tolerance)


@pytest.mark.parametrize("k", [8, 9, 14, 15, 16, 58, 59, 63, 64])
def test_neighbours_about_the_limits_of_the_vector_search(rng, k):
    y, noise = rng.normal(size=(2, 3000))
    scores = mutual_info_regression(np.c_[y + noise, (y + noise).round(1)], y, n_neighbors=k)
    assert scores == pytest.approx([np.log(2) / 2] * 2, abs=0.04)


@pytest.mark.parametrize("seed", range(48))
def test_independent_columns_of_any_length_and_kind(seed):
    rng = np.random.default_rng(seed)
    n = 300_000 if seed < 2 else int(np.exp(rng.uniform(np.log(60), np.log(60_000))))
    a, b, y = (KINDS[kind](rng.normal(size=n)) for kind in rng.choice(list(KINDS), 3))
    found = list(CALLS.values())[seed % len(CALLS)](np.c_[a, b], y)
    assert np.max(np.abs(found)) < 0.01 + 3 / np.sqrt(n)
