"""The compiled passes against the same work in stages."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_lnc import _kernels, mutual_info_regression
from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._columns.repeats import units_named_by
from sklearn_lnc._estimates.pairs import one_pass
from sklearn_lnc._estimates.pairs.scores import LONG_COLUMN, Method, _scores_in_stages, pair_scores
from sklearn_lnc._estimates.related.guard import Guard
from sklearn_lnc._regression.residualizer import Residualizer

pytestmark = pytest.mark.skipif(not one_pass.has_one_pass(3), reason="needs the compiled kernels")

ROUNDINGS = [None, None, 3, 2, 1, 0]


def messy_columns(rng, n_columns, n_rows):
    """Curves of one driver, thin or noisy; some are rounded, floored, labels or have gaps."""
    driver, values, discrete = rng.normal(size=n_rows), [], []
    for _ in range(n_columns):
        curve = [driver, driver**2, np.sin(rng.choice([1, 40]) * driver.round(1))][rng.integers(3)]
        column = curve + rng.choice([0, 1e-4, 0.03, 0.3, 3]) * rng.normal(size=n_rows)
        decimals = ROUNDINGS[rng.integers(len(ROUNDINGS))]
        column = column if decimals is None else column.round(decimals)
        if rng.random() < 0.2:
            column = np.maximum(column, 0.5)
        if rng.random() < 0.3:
            column[rng.permutation(n_rows)[: int(n_rows * rng.choice([0.2, 0.2, 1]))]] = np.nan
        values.append(column)
        discrete.append(decimals is not None and rng.random() < 0.3)
    return Columns.sort(np.array(values), np.array(discrete), np.full(n_columns, 2.0**-52))


@settings(max_examples=120)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from([1, 2, 5, 29, 63, 64, 200, 900]),
    st.sampled_from([1, 3, 3, 5, 8, 9, 15]),
    st.sampled_from([1, 4]),
)
def test_the_pass_gives_what_the_stages_give(seed, n_rows, k, n_samples):
    rng = np.random.default_rng(seed)
    columns = messy_columns(rng, 4, n_rows)
    # With some pairs twice in a row, so that work which is kept for the next pair is used.
    pairs = rng.integers(4, size=(7, 2)).repeat(rng.integers(1, 3, 7), axis=0)
    method = Method(k, seed=seed, n_samples=n_samples)
    scores, sizes, smoothness = _scores_in_stages(columns, columns, pairs, method, 0)
    found = one_pass.scores_in_one_pass(columns, columns, pairs, k, seed, n_samples, 0)
    assert_allclose(found[0], scores, atol=1e-9)
    assert_array_equal(found[1], sizes)
    assert_array_equal(found[2], smoothness)


def test_thin_pairs_with_as_many_gaps_in_other_rows_share_no_work(rng):
    y = rng.normal(size=600)
    values = np.array([y, np.sin(y), y**3, np.exp(y)]).round(3)
    for column in values[1:]:
        column[rng.permutation(600)[:100]] = np.nan
    columns = Columns.sort(values, np.zeros(4, dtype=bool), np.zeros(4))
    pairs = np.array([[1, 0], [2, 0], [3, 0]])
    alone = [pair_scores(columns, columns, pair[None], Method(3))[0][0] for pair in pairs]
    assert min(alone) > 4
    assert_array_equal(pair_scores(columns, columns, pairs, Method(3))[0], alone)


@pytest.mark.parametrize("decimals", [2, 15])
def test_neither_the_length_of_a_column_nor_threads_make_a_score_jump(rng, decimals):
    x = rng.normal(size=LONG_COLUMN)
    X, y = x.round(decimals)[:, None], np.sin(x) + 1e-3 * rng.normal(size=LONG_COLUMN)
    in_one_pass, in_stages = mutual_info_regression(X[1:], y[1:]), mutual_info_regression(X, y)
    assert_allclose(in_one_pass, in_stages, atol=0.01)
    assert_array_equal(mutual_info_regression(X[1:], y[1:], n_jobs=2), in_one_pass)
    assert_array_equal(mutual_info_regression(X, y, n_jobs=2), in_stages)


@pytest.mark.parametrize(("lots", "is_label"), [("draws_for", False), ("turns_for", True)])
def test_an_error_while_lots_are_drawn_reaches_the_caller(monkeypatch, rng, lots, is_label):
    def interrupted(*_):
        raise KeyboardInterrupt

    x = rng.normal(size=300).round(3)
    values = np.array([x, x.round(1) if is_label else x**3])
    columns = Columns.sort(values, np.array([False, is_label]), np.zeros(2))
    monkeypatch.setattr(one_pass, lots, interrupted)
    with pytest.raises(KeyboardInterrupt):
        pair_scores(columns, columns, np.array([[0, 1]]), Method(3))


@pytest.mark.parametrize("n_classes", [None, 2, 7])
@pytest.mark.parametrize("share_of_gaps", [0, 0.1])
def test_the_guard_looks_further_at_just_those_columns_that_it_can_plan(
    rng, n_classes, share_of_gaps
):
    """The share of rows that keep their unit's value runs across the point of significance."""
    n_units, n_rows, n_columns = 150, 900, 120
    units = rng.integers(n_units, size=n_rows)
    effects = rng.normal(size=n_units)
    y = effects[units] + rng.normal(size=n_rows)
    y = y if n_classes is None else y.argsort().argsort() * n_classes // n_rows * 1.0
    y[rng.random(n_rows) < share_of_gaps] = np.nan
    values = []
    for share in np.linspace(0.1, 0.9, n_columns):
        named = np.where(rng.random(n_rows) < share, units, rng.permutation(units))
        column = (rng.normal(size=n_units) + rng.choice([0, 3]) * effects)[named]
        column[rng.random(n_rows) < rng.choice([0, 0.07, 0.4])] = 0
        column[rng.random(n_rows) < share_of_gaps] = np.nan
        values.append(column)
    x = Columns.sort(np.array(values), np.zeros(n_columns, dtype=bool), np.zeros(n_columns))
    y = Columns.sort(y[None], np.array([n_classes is not None]), np.zeros(1))

    guard = Guard(y, Method(3, seed=5), Residualizer.rough(None, y))
    plans = [guard._plan(x[j], guard._units_named_by(x[j]), True, False) for j in range(n_columns)]
    planned = [j for j, plan in enumerate(plans) if plan is not None]
    assert 0 < len(planned) < n_columns
    assert_array_equal(guard._suspects(x, np.arange(n_columns)), planned)


@pytest.mark.parametrize("n_waves", [3, 5, 6, 7])
@pytest.mark.parametrize("n_units", [40, 52, 61])
def test_the_gaps_of_a_balanced_panel_are_dealt_to_as_many_units_as_they_hide(
    monkeypatch, rng, n_units, n_waves
):
    """The effect of a unit is just about significant, so that one unit more can matter."""
    units = np.arange(n_units).repeat(n_waves)
    x = np.where(units < n_units - 2, rng.normal(size=n_units)[units], np.nan)
    column = Columns.sort(x[None], np.zeros(1, dtype=bool), np.zeros(1))
    assert_array_equal(np.bincount(units_named_by(column, column, 0)), [n_waves] * n_units)

    targets = 0.5 * rng.normal(size=(40, n_units))[:, units] + rng.normal(size=(40, len(units)))
    ours = [mutual_info_regression(x[:, None], y, nan_policy="omit") for y in targets]
    monkeypatch.setattr(_kernels, "cluster_the_target", None)
    theirs = [mutual_info_regression(x[:, None], y, nan_policy="omit") for y in targets]
    assert_array_equal(ours, theirs)


def test_rules_that_ask_for_more_neighbours_than_the_search_holds_are_refused(monkeypatch, rng):
    monkeypatch.setitem(one_pass.SCREEN_RULES, "coarse_bound", _kernels.MAX_VECTOR_K)
    with pytest.raises(ValueError, match="The vector search holds"):
        mutual_info_regression(rng.normal(size=(99, 1)), rng.normal(size=99))
