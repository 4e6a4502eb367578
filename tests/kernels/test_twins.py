"""Each compiled kernel against its NumPy twin, on every instruction set of this machine."""

from collections import Counter
from statistics import median_high

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_lnc._kernels import SUM_UNIT, twins

compiled = pytest.importorskip("sklearn_lnc._kernels._compiled")

SHAPES = {
    "smooth": lambda v, rng: v,
    "heavy tail": lambda v, rng: np.sinh(20 * np.clip(v, -30, 30)),
    "rounded": lambda v, rng: np.round(v, 1),
    "finely rounded": lambda v, rng: np.round(v, 3),
    "binary": lambda v, rng: (v > 0.5) * 1.0,
    "point mass": lambda v, rng: np.where(rng.random(v.size) < 0.8, 0, v),
    "dust": lambda v, rng: np.round(v, 1) * (1 + 2e-16 * rng.integers(-1, 2, v.size)),
    "gaps": lambda v, rng: np.where(rng.random(v.size) < 0.3, np.nan, np.round(v, 2)),
    "constant": lambda v, rng: np.ones_like(v),
}
seeds = st.integers(0, 2**32 - 1)
ks = st.sampled_from([1, 2, 3, 4, 6, 9, 16, 30])
extras = st.sampled_from([0, 5])


@pytest.fixture(scope="module", params=[4, 8, 16], autouse=True)
def lanes(request):
    compiled.limit_lanes(request.param)
    yield
    compiled.limit_lanes(0)


@st.composite
def columns(draw, n_columns, sizes=(1, 2, 3, 7, 20, 49, 130, 600, 2500)):
    rng = np.random.default_rng(draw(seeds))
    driver = rng.normal(size=draw(st.sampled_from(sizes)))
    values = []
    for _ in range(n_columns):
        curve = draw(st.sampled_from([np.positive, np.square, np.sin]))
        noise = draw(st.sampled_from([0, 1e-4, 0.1, 3])) * rng.normal(size=driver.size)
        values.append(SHAPES[draw(st.sampled_from(sorted(SHAPES)))](curve(driver) + noise, rng))
    values = np.array(values)
    return values, twins.sort_into_levels(values, np.full(n_columns, 2.0**-52))


@given(columns(3))
def test_levels(drawn):
    values, levels = drawn
    assert_array_equal(compiled.sort_into_levels(values, np.full(3, 2.0**-52)), levels)


@pytest.mark.parametrize("n_values", [2**13, 2**13 + 1])
@pytest.mark.parametrize("n_rows", [2**15 - 1, 2**16])
def test_levels_on_either_side_of_the_limits_of_hashing(rng, n_values, n_rows):
    levels = rng.permutation(n_rows)[None] % n_values
    assert_array_equal(compiled.sort_into_levels(levels / 7 - 100, np.zeros(1)), levels)


@given(columns(3))
def test_counting_on_levels(drawn):
    values, levels = drawn
    n_rows, which = levels.shape[1], np.array([2, 0, 0, 1])
    assert_array_equal(
        compiled.describe_levels(levels, which, 0.7), twins.describe_levels(levels, which, 0.7)
    )
    turns = np.random.default_rng(0).permutation(n_rows).astype("i4")
    ranks = compiled.break_ties(levels[:2], levels[1:], turns)
    assert_array_equal(ranks, twins.break_ties(levels[:2], levels[1:], turns))
    assert_array_equal(np.take_along_axis(levels[:2], ranks.argsort(), 1), np.sort(levels[:2]))
    assert compiled.count_alone(levels, n_rows // 2) == twins.count_alone(levels, n_rows // 2)
    written, met = [str(row.tolist()) for row in values.T + 0.0], {}
    counts = Counter(written)
    repeated = [i for i, row in enumerate(written) if counts[row] > 1]
    for kernels in (compiled, twins):
        cells, groups = np.zeros((2, n_rows), dtype="i4")
        assert kernels.split_cells(levels, cells) == len(np.unique(levels.T, axis=0))
        assert_array_equal(cells, np.unique(levels.T, axis=0, return_inverse=True)[1].ravel())
        rows = np.arange(n_rows, dtype="i4")
        if n := kernels.keep_equal(values[:1], rows, groups):
            n = kernels.keep_equal(values[1:].take(rows[:n], axis=1), rows[:n], groups[:n])
        assert_array_equal(rows[:n], repeated)
        assert_array_equal(groups[:n], [met.setdefault(written[i], len(met)) for i in repeated])


@given(
    columns(2, sizes=(2, 3, 7, 65, 66, 129, 600, 2500)),
    st.sampled_from([0, 1, 30]),
    st.sampled_from([(1, 0), (1e-300, 0), (1e280, 0), (1, 1e9), (-1, -1e3)]),
    st.sampled_from([2.0**-52, 2.0**-23]),
    st.booleans(),
)
def test_spread_values(drawn, n_held_out, unit_and_origin, rounding, over_cells):
    values = np.nan_to_num(drawn[0]).clip(-1e20, 1e20) * unit_and_origin[0] + unit_and_origin[1]
    precision, n_fitted = np.full(2, rounding), max(values.shape[1] - n_held_out, 1)
    levels = twins.sort_into_levels(values, precision)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, values.shape)
    arguments = values, levels, precision, n_fitted, over_cells, noise
    points, log_units = compiled.spread_values(*arguments)
    assert_array_equal(points, twins.spread_values(*arguments)[0])
    assert_allclose(log_units, twins.spread_values(*arguments)[1], rtol=1e-15)


@given(columns(2), ks, extras)
def test_pair_terms_and_their_sum_in_parts(drawn, k, extra):
    _, levels = drawn
    expected = twins.pair_terms(*levels, k, extra)
    assert_allclose(compiled.pair_terms(*levels, k, extra), expected, atol=1e-10)
    pairs = np.array([[0, 1], [1, 0]], dtype=np.intp)
    for kernels in (compiled, twins):
        whole = kernels.pair_sums(levels, levels, pairs, k, extra, 0, 1, True)
        parts = [kernels.pair_sums(levels, levels, pairs, k, extra, i, 3, True) for i in range(3)]
        assert_array_equal(sum(parts), whole)
        assert_array_equal(whole[1:3], twins.pair_sums(levels, levels, pairs, k, extra)[1:3])
        nearest = twins.pair_terms(*levels, min(k, 2), 0).sum()
        assert_allclose(whole[3] * SUM_UNIT, nearest, atol=1e-9 * len(expected))
        assert_array_equal(whole[1], len(expected))
        assert_allclose(whole[0] * SUM_UNIT, expected.sum(), atol=1e-9 * len(expected))


@given(columns(2))
def test_pair_smoothness(drawn):
    arguments = drawn[1], drawn[1], np.array([[0, 1]], dtype=np.intp)
    assert_allclose(
        compiled.pair_smoothness(*arguments), twins.pair_smoothness(*arguments), atol=1e-12
    )


@given(columns(3, sizes=(1, 2, 5, 17, 60, 300)), ks, extras)
def test_triple_means(drawn, k, extra):
    arguments = drawn[1], np.array([[0, 1, 2]], dtype=np.intp), k, extra, 200
    assert_allclose(compiled.triple_means(*arguments), twins.triple_means(*arguments), atol=1e-10)


@pytest.mark.parametrize("as_ranks", [False, True])
@given(columns(1), ks, extras, seeds, st.sampled_from([0.01, 0.3, 1]), st.sampled_from([1, 4, 99]))
def test_class_means_dense_and_sparse(as_ranks, drawn, k, extra, seed, filled, n_classes):
    values, levels = drawn
    values = np.where(levels < 0, values, levels) if as_ranks else values
    rng = np.random.default_rng(seed)
    shape = 3, values.shape[1]
    classes = (rng.integers(1, n_classes + 1, shape) * (rng.random(shape) < filled)).astype("i4")
    pairs = np.array([[0, 0], [0, 1], [0, 2]], dtype=np.intp)
    expected = twins.class_means(values, levels, classes, pairs, k, extra)
    assert_allclose(
        compiled.class_means(values, levels, classes, pairs, k, extra), expected, atol=1e-10
    )
    listed = sparse.csr_array(classes)
    entries = listed.indptr.astype(np.intp), listed.indices.astype("i4"), listed.data - 1
    for kernels in (compiled, twins):
        means = kernels.sparse_class_means(values[0], levels[0], *entries, k, extra)
        assert_allclose(means, expected, atol=1e-10)


@given(seeds, st.sampled_from([4, 33, 900]), st.integers(1, 6), st.booleans(), st.booleans())
def test_tree(seed, n_rows, n_dims, euclidean, rounded):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(n_rows + 20, n_dims)).round(0 if rounded else 15)
    ours, theirs = compiled.Tree(points[:n_rows]), twins.Tree(points[:n_rows])
    distances, rows = ours.nearest(points, 4, euclidean)
    assert_allclose(distances, theirs.nearest(points, 4, euclidean)[0], atol=1e-12)
    offsets = points[rows] - points[:, None]
    assert_allclose(np.linalg.norm(offsets, 2 if euclidean else np.inf, axis=2), distances)
    radii = distances[:, -1].copy()
    assert_array_equal(ours.count_within(points, radii), theirs.count_within(points, radii))
    assert sorted(ours.order) == list(range(n_rows))


@given(columns(2, sizes=(9, 40, 700)), st.integers(1, 5), st.integers(0, 3))
def test_line_widths(drawn, k, n_held_out):
    points = np.nan_to_num(drawn[0])
    arguments = points, points.shape[1] - n_held_out, k
    for ours, theirs in zip(compiled.line_widths(*arguments), twins.line_widths(*arguments)):
        assert_array_equal(ours, theirs)


@given(seeds, st.sampled_from([2, 3, 4, 9, 150]))
def test_cubic_splines(seed, n_knots):
    rng = np.random.default_rng(seed)
    knots = np.sort(rng.normal(size=n_knots))
    values = np.r_[2 * rng.normal(size=100), knots]
    expected = twins.cubic_splines(values, knots)
    assert_allclose(compiled.cubic_splines(values, knots), expected, atol=1e-12)


@given(seeds, st.sampled_from([12, 101, 2000]), st.sampled_from([1e-6, 0.01, 1]))
def test_fit_curve_is_weighted_least_squares(seed, n_rows, noise):
    rng = np.random.default_rng(seed)
    x, weights = rng.uniform(-1, 1, n_rows), rng.uniform(0.1, 1, n_rows)
    y = np.sin(3 * x) + noise * rng.normal(size=n_rows)
    arguments = x, y, weights, min(12, n_rows // 3), 5.0
    residuals, leverages, degree = compiled.fit_curve(*arguments)
    twin = twins.fit_curve(*arguments)
    assert degree == twin[2]
    basis = np.linalg.qr(np.polynomial.legendre.legvander(x, degree) * weights[:, None] ** 0.5)[0]
    expected = y - basis @ (basis.T @ (y * weights**0.5)) / weights**0.5
    for got_residuals, got_leverages in [(residuals, leverages), twin[:2]]:
        assert_allclose(got_residuals, expected, atol=1e-10)
        assert_allclose(got_leverages, (basis**2).sum(axis=1), atol=1e-9)


@given(columns(3, sizes=(4, 7, 20, 130, 2500)), st.integers(0, 3))
def test_scale_for_fits(drawn, n_held_out):
    points = np.nan_to_num(drawn[0]).clip(-1e90, 1e90)
    arguments = points, points.shape[1] - n_held_out
    found = zip(compiled.scale_for_fits(*arguments), twins.scale_for_fits(*arguments))
    for ours, theirs in found:
        assert_array_equal(ours, theirs, strict=True)


@given(seeds, st.sampled_from([1, 6, 101]), st.integers(1, 3))
def test_studentise(seed, n_rows, stride):
    rng = np.random.default_rng(seed)
    y, fitted = rng.normal(size=(2, n_rows))
    leverages, followed = rng.uniform(0, 0.9, n_rows), np.arange(0, n_rows, stride)
    expected = (y - fitted.clip(-1, 0.5)) / np.sqrt(1 - leverages)
    for kernels in (compiled, twins):
        residuals = y - fitted
        inflation, scale = kernels.studentise(residuals, leverages.copy(), y, -1, 0.5, followed)
        assert_allclose(residuals, expected)
        assert_allclose(inflation, (1 - leverages) ** -0.5)
        assert scale == pytest.approx(median_high(np.abs(expected[followed])))
