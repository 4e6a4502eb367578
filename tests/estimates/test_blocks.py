import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from cases import blocks as cases

from sklearn_lnc import KSGMutualInfo, LNCMutualInfo, entropy, find_synergies, mutual_info_matrix
from sklearn_lnc._estimates.blocks.routes import MOST_DIMENSIONS
from sklearn_lnc._regression.crossfit import MIN_ROWS
from sklearn_lnc.exceptions import AccuracyWarning


def joint(X, y):
    return LNCMutualInfo().fit(X, y).mi_


@pytest.mark.parametrize(
    ("name", "share"),
    [
        ("linear, three columns", 0.9),
        ("linear, all columns", 0.9),
        ("additive", 0.9),
        ("steps", 0.85),
        ("a tree", 0.85),
        ("product", 0.9),
    ],
)
def test_one_target_among_many_columns(rng, name, share):
    X, y, truth = cases.one_target(rng, name, 3000, 40, 0.4)
    assert share * truth < joint(X, y) < 1.1 * truth


def test_classes(rng):
    X, y, truth = cases.classes(rng, 3000, 30, 3)
    assert 0.8 * truth < joint(X, y) < 1.1 * truth


def test_a_thin_sum(rng):
    X, y, truth = cases.one_target(rng, "linear, three columns", 3000, 50, 1e-4)
    assert joint(X, y) == pytest.approx(truth, abs=0.3)


@pytest.mark.parametrize("name", cases.TWO_BLOCKS)
def test_two_blocks(rng, name):
    X, Y, truth = cases.TWO_BLOCKS[name](rng, 4000, 8)
    assert joint(cases.monotone(X), Y) == pytest.approx(truth, abs=0.15)


@pytest.mark.parametrize("shape", [(2, 1), (9, 1), (10, 1), (25, 1), (12, 12)])
def test_independent_blocks(rng, shape):
    assert joint(*(rng.normal(size=(800, width)) for width in shape)) < 0.05


def test_noise_and_copies_change_little(rng):
    X, y, _ = cases.one_target(rng, "linear, three columns", 2000, 25, 0.5)
    base = joint(X[:, :3], y)
    assert joint(X, y) == pytest.approx(base, abs=0.06)
    assert joint(X[:, [0, 1, 2, 0, 0]], y) == pytest.approx(base, abs=0.01)


def test_a_summary_scores_new_rows_and_pickles_plainly(rng):
    X, y, truth = cases.one_target(rng, "linear, three columns", 3000, 20, 0.5)
    fitted = LNCMutualInfo().fit(X[:2000], y[:2000])
    assert fitted.summary_ != "all columns"
    assert fitted.local_mi_.mean() == pytest.approx(fitted.mi_)
    assert fitted.score(X[:2000], y[:2000]) == pytest.approx(fitted.mi_)
    held_out = fitted.score(X[2000:], y[2000:])
    assert held_out == pytest.approx(truth, abs=0.1)
    assert b"sklearn." not in (stored := pickle.dumps(fitted))
    assert pickle.loads(stored).score(X[2000:], y[2000:]) == pytest.approx(held_out)
    assert KSGMutualInfo().fit(X[:, :9], y).mi_ < truth - 0.15  # the textbook stays as it is


@pytest.mark.parametrize("n_rows", [MIN_ROWS - 1, MIN_ROWS, MIN_ROWS + 1])
def test_too_few_rows_give_a_lower_bound(rng, n_rows):
    X, y, truth = cases.one_target(rng, "linear, three columns", n_rows, 20, 0.5)
    with pytest.warns(AccuracyWarning, match="lower bound"):
        found = [joint(X, X[:, 0] + y / 100), joint(X, y)]
    assert found[0] > 2  # one column nearly gives this target
    assert found[1] < truth + 0.2


def test_noise_beside_a_feature_of_many_classes(rng):
    y, X = rng.integers(16, size=3000), rng.normal(size=(3000, 6))
    X[:, 0] += 3 * y
    assert joint(X, y.astype(str).astype(object) + "c") == pytest.approx(
        joint(X[:, :1], pd.Categorical(y)), abs=0.05
    )


def test_a_surface_that_no_model_follows_is_corrected(rng):
    points = rng.normal(size=(3000, 3))
    points *= (1 + 1e-4 * rng.normal(size=(3000, 1))) / np.linalg.norm(
        points, axis=1, keepdims=True
    )
    fitted = LNCMutualInfo().fit(points[:, :2], points[:, 2])
    assert (fitted.summary_, fitted.correction_ > 3) == ("all columns", True)


@pytest.mark.parametrize("width", [MOST_DIMENSIONS - 1, MOST_DIMENSIONS])
def test_either_side_of_the_widest_search(rng, width):
    X, y, truth = cases.one_target(rng, "linear, all columns", 2000, width, 0.5)
    assert joint(X, y) == pytest.approx(truth, abs=0.07)


@pytest.mark.parametrize(("width", "n_rows"), [(10, 4000), (11, 3999), (11, 4000)])
def test_entropy_in_many_dimensions(rng, width, n_rows):
    with warnings.catch_warnings(action="ignore"):
        assert entropy(rng.random((n_rows, width))) == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize(("scan", "width"), [(mutual_info_matrix, 10_001), (find_synergies, 2001)])
def test_a_table_too_wide_to_scan_is_refused(rng, scan, width):
    with pytest.raises(ValueError, match=f"at most {width - 1}. Keep fewer"):
        scan(rng.normal(size=(50, width)))
