import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn import feature_selection

from sklearn_lnc import _kernels, mutual_info_classif, mutual_info_regression
from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._estimates.pairs.weak import BLEND_RULES, smooth_basis
from sklearn_lnc._kernels import twins


@pytest.mark.parametrize("n_rows", [200, 2000])
def test_half_of_scikit_learns_error(rng, n_rows):
    r, errors = np.tile([0, 0.1, 0.2, 0.3], 5), []
    for y in rng.normal(size=(12, n_rows)):
        X = r * y[:, None] + np.sqrt(1 - r**2) * rng.normal(size=(n_rows, 20))
        found = (
            mutual_info_regression(X, y),
            feature_selection.mutual_info_regression(X, y, random_state=0),
        )
        errors.append(np.array(found) + np.log1p(-(r**2)) / 2)
    ours, theirs = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert ours < 0.55 * theirs


def test_a_weak_fast_wave_is_still_seen(rng):
    x = rng.random(10_000)
    y = np.sin(200 * x) / 2 + rng.normal(size=10_000)
    assert mutual_info_regression(x[:, None], y) == pytest.approx(np.log1p(1 / 8) / 2, abs=0.025)


def test_one_coincidence_of_rare_values_is_no_signal():
    x = np.r_[50.0, np.zeros(399)]
    assert mutual_info_classif(x[:, None], np.arange(400) < 2) < 0.02


def test_several_labels(rng):
    X = rng.normal(size=(1000, 5))
    assert_allclose(mutual_info_classif(X, X[:, :3] > 0), [np.log(2)] * 3 + [0, 0], atol=0.04)


@given(st.integers(0, 999), st.integers(1, 120), st.sampled_from([2, 31, 33, 10**6]), st.booleans())
def test_the_kernel_equals_its_twin(seed, n_rows, n_levels, has_gaps):
    rng = np.random.default_rng(seed)
    values = rng.integers(n_levels, size=(4, n_rows)) * 1.0
    values[rng.random(values.shape) < 0.2 * has_gaps] = np.nan
    columns = Columns.sort(values, np.arange(4) > 1, np.zeros(4))
    arguments = columns, columns, np.argwhere(np.ones((4, 4))).copy(), smooth_basis()
    assert_allclose(_kernels.smooth_pairs(*arguments), twins.smooth_pairs(*arguments), atol=1e-8)
    scores, sizes = np.linspace(-0.1, 2, 16), np.full(16, float(columns.n_rows))
    arguments = scores, sizes, twins.smooth_pairs(*arguments), 3, 2, BLEND_RULES
    assert_allclose(_kernels.blend_estimates(*arguments), twins.blend_estimates(*arguments))


@pytest.mark.parametrize("scorer", [mutual_info_classif, mutual_info_regression])
def test_on_few_rows_and_many_columns_scores_rank_about_as_the_f_test(rng, scorer):
    y = np.arange(100) % 2 if scorer is mutual_info_classif else rng.normal(size=100) / 2
    is_driver, n_found = np.arange(4000) < 60, np.zeros(2)
    for _ in range(3):
        X = rng.normal(size=(100, 4000)) + 0.9 * np.outer(y, is_driver)
        for i, scores in enumerate([scorer(X, y), feature_selection.f_regression(X, y)[0]]):
            n_found[i] += is_driver[np.argsort(-scores)[:60]].sum()
    ours, of_f_test = n_found
    assert ours > 0.92 * of_f_test
