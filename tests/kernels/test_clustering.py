"""The kernels for related rows, against their twins and against the definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._columns.repeats import REPEAT_RULES, Repeats
from sklearn_lnc._columns.sparse import SparseColumns
from sklearn_lnc._columns.units import Units
from sklearn_lnc._input.reading import read_table
from sklearn_lnc._kernels import twins


def columns_of(*vectors, discrete=False):
    values = np.array(vectors, dtype=float)
    return Columns.sort(values, np.full(len(values), discrete), np.zeros(len(values)))


@st.composite
def panels(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    n_rows, n_units = draw(st.sampled_from([1, 5, 60, 700])), draw(st.sampled_from([1, 3, 40]))
    labels = np.unique(rng.integers(n_units, size=n_rows), return_inverse=True)[1]
    attribute, walk = rng.normal(size=n_units)[labels], rng.normal(size=n_rows).cumsum()
    with_gaps = np.where(rng.random(n_rows) < 0.3, np.nan, attribute + walk.round())
    vectors = attribute, walk, walk.round(), with_gaps, attribute > 0, np.ones(n_rows)
    columns = columns_of(*vectors, discrete=draw(st.booleans()))
    return columns, Units(labels, draw(st.booleans()), columns[1], 0)


@given(panels())
def test_the_compiled_kernels_equal_their_twins(panel):
    compiled = pytest.importorskip("sklearn_lnc._kernels._compiled")
    columns, units = panel
    scores = stats.norm.ppf((np.arange(1024) + 0.5) / 1024)
    layout = units.order, units._starts, units.edges
    arguments = columns.levels, columns.discrete, *layout, scores, 3.5
    expected = twins.measure_clustering(*arguments)
    assert_allclose(compiled.measure_clustering(*arguments), expected, atol=1e-9)
    arguments = columns.values, columns.levels, REPEAT_RULES
    assert_allclose(compiled.measure_repeats(*arguments), twins.measure_repeats(*arguments))


def test_the_correlation_is_the_intraclass_correlation(rng):
    labels = rng.permutation(np.arange(2000).repeat(5))
    x = np.sqrt(0.6) * rng.normal(size=2000)[labels] + np.sqrt(0.4) * rng.normal(size=10_000)
    columns = columns_of(x, rng.normal(size=10_000))
    found = Units(labels, False, columns, 0).clustering(columns)
    assert found.correlation[:, 0] == pytest.approx([0.6, 0], abs=0.03)
    assert found.pair_shares[0, 0] == pytest.approx(2000 * 5 * 4 / 10_000**2)


@pytest.mark.parametrize("is_ordered", [False, True])
def test_sparse_flags_are_as_clustered_as_dense_ones(rng, is_ordered):
    labels = np.arange(300).repeat(8)
    flags = (rng.normal(size=(3, 300))[:, labels] + rng.normal(size=(3, 2400)) / 2 > 1) * 1.0
    dense = columns_of(*flags)
    units = Units(labels, is_ordered, dense, 0)
    listed = SparseColumns(read_table(sparse.csc_array(flags.T), discrete="auto")).listed
    found = units.clustering_of_flags(listed, len(units.edges) - 1)
    assert_allclose(found.correlation, units.clustering(dense).correlation, atol=0.06)


@given(panels(), st.integers(2, 20))
def test_samples_share_no_row(panel, stride):
    samples = panel[1].thinned(stride, most=16)
    assert len(np.unique(samples)) == samples.size


@pytest.mark.parametrize("n_units", [5, 19, 20, 200])
def test_any_units_are_separated_however_unequal(rng, n_units):
    labels = np.arange(n_units).repeat(np.ceil(rng.lognormal(2, 1.2, n_units)).astype(int) + 1)
    units = Units(labels, False, columns_of(rng.normal(size=len(labels))), 0)
    for rows in units.one_row_of_each(most=16):
        assert sorted(labels[rows]) == list(range(n_units))


def test_only_values_off_a_grid_count_as_repeated(rng):
    draws = rng.integers(300, size=3000)
    measured, counted = rng.lognormal(size=300)[draws], draws + 1.0
    others = counted, np.log(counted), counted - 0.01, rng.random(3000), rng.random(3000).round(4)
    found = Repeats.of(columns_of(measured, *others))
    assert found.weights.tolist() == [1, 0, 0, 0, 0, 0]
    surplus = np.bincount(draws) - 1
    assert found.n_values[0] == pytest.approx(np.exp(stats.entropy(surplus[surplus > 0])))


@given(panels())
def test_units_are_ranked_by_their_mean_mark(drawn):
    compiled = pytest.importorskip("sklearn_lnc._kernels._compiled")
    columns, units = drawn
    labels, levels = units.labels.max() - units.labels, columns.levels[2]
    marks = np.sqrt(np.arange(levels.max() + 1.0))
    ranks = compiled.rank_units(labels, levels, marks)
    assert_array_equal(ranks, twins.rank_units(labels, levels, marks))
    means = [marks[levels[ranks == rank]].mean() for rank in range(len(units.sizes))]
    assert np.all(np.diff(means) > -1e-9)


@given(st.integers(0, 2**32 - 1), st.sampled_from([2, 3, 4, 9, 300]), st.sampled_from([0, 0.1, 9]))
def test_the_curve_between_neighbours(seed, n_values, noise):
    compiled = pytest.importorskip("sklearn_lnc._kernels._compiled")
    rng = np.random.default_rng(seed)
    places, counts = np.sort(rng.normal(size=n_values)), rng.integers(1, 9, n_values) * 1.0
    means = np.sin(3 * places) + noise * rng.normal(size=n_values)
    expected = twins.curve_between_neighbours(places, means, counts)
    assert_allclose(compiled.curve_between_neighbours(places, means, counts), expected, atol=1e-10)
    line = compiled.curve_between_neighbours(places, 2 * places + 1, counts)
    assert_allclose(line[1:-1], 2 * places[1:-1] + 1, atol=1e-9)
