"""The compiled kernels. Their twins, in the folder of that name, document them."""

import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t
from libcpp.vector cimport vector


cdef extern from "common/lanes.hpp" namespace "lnc" nogil:
    int max_lanes
    const int MAX_VECTOR_K

cdef extern from "columns/levels.hpp" namespace "lnc" nogil:
    cdef cppclass LevelSorter:
        void assign(const double*, int32_t, double, int32_t*) except +

cdef extern from "columns/keys.hpp" namespace "lnc" nogil:
    int32_t cpp_keep_equal "lnc::keep_equal"(
        const double*, int32_t, int32_t, int32_t*, int32_t*
    ) except +

cdef extern from "columns/counts.hpp" namespace "lnc" nogil:
    cdef cppclass LevelCounter:
        void describe(const int32_t*, int32_t, double, int64_t*) except +
        int32_t count_alone(const int32_t*, int32_t, int32_t) except +
        int32_t split_cells(int32_t*, const int32_t*, int32_t) except +
        void break_ties(const int32_t*, const int32_t*, const int32_t*, int32_t, int32_t*) except +

cdef extern from "columns/clustering.hpp" namespace "lnc" nogil:
    cdef struct RelatedRows:
        const int32_t* order
        const int32_t* starts
        const int32_t* edges
        int32_t n_rows, n_bands

    cdef cppclass ClusteringMeter:
        void set_scores(const double*, int32_t)
        void measure(const int32_t*, bint, RelatedRows, double, double*) except +

    cdef struct RepeatRules:
        double least_mass, whole_mass, least_surplus, whole_surplus, least_values, whole_values
        double least_by_chance, whole_by_chance, gap_tolerance

    cdef cppclass RepeatMeter:
        void measure(const double*, const int32_t*, int32_t, RepeatRules, double*) except +

cdef extern from "columns/cells.hpp" namespace "lnc" nogil:
    cdef cppclass CellSpreader:
        double spread(
            const double*, const int32_t*, int32_t, int32_t, double, bint, const double*, double*
        ) except +

cdef extern from "search/pair.hpp" namespace "lnc" nogil:
    cdef struct PairSettings:
        int32_t k, extra_for_ties, part, n_parts
        bint with_nearest
    cdef struct PairTotals:
        int64_t sum, n_rows, n_near_ceiling, nearest_sum
    cdef cppclass PairSearch:
        PairTotals sum(const int32_t*, const int32_t*, int32_t, PairSettings, double*) except +

cdef extern from "models/smoothness.hpp" namespace "lnc" nogil:
    cdef cppclass Smoothness:
        double along(const int32_t*, const int32_t*, int32_t) except +

cdef extern from "search/triple.hpp" namespace "lnc" nogil:
    cdef cppclass TripleSearch:
        double mean(const int32_t**, int32_t, int32_t, int32_t, int32_t, int32_t*) except +

cdef extern from "search/classes.hpp" namespace "lnc" nogil:
    cdef cppclass ClassSearch:
        void set_line(const double*, const int32_t*, int32_t) except +
        double mean(const int32_t*, const int32_t*, int32_t, int32_t, int32_t) except +

cdef extern from "search/tree.hpp" namespace "lnc" nogil:
    cdef cppclass CppTree "lnc::Tree":
        vector[int32_t] order
        void build(const double*, int32_t, int32_t) except +
        void nearest(const double*, int32_t, int32_t, bint, double*, int32_t*) except +
        void count_within(const double*, int32_t, const double*, int32_t*)

cdef extern from "search/line.hpp" namespace "lnc" nogil:
    cdef cppclass LineSearch:
        void measure(const double*, int32_t, int32_t, int32_t, double*, int32_t*) except +

cdef extern from "flatten/curve.hpp" namespace "lnc" nogil:
    cdef cppclass Work "lnc::Buffer<double>":
        pass
    int32_t cpp_fit_curve "lnc::fit_curve"(
        const double*, const double*, const double*, int32_t, int32_t, double, double*, double*,
        Work&,
    ) except +

cdef extern from "flatten/regression.hpp" namespace "lnc" nogil:
    cdef cppclass FitScaler:
        double scale(const double*, int32_t, int32_t, double*, double*, double*, uint8_t*) except +
    double cpp_studentise "lnc::studentise"(
        double*, double*, const double*, int32_t, double, double, const Py_ssize_t*, int32_t
    ) except +

cdef extern from "models/regression_tree.hpp" namespace "lnc" nogil:
    cdef struct TreeShape:
        int32_t n_rows, n_columns, n_targets, n_bins, depth, least_rows
    cdef cppclass RegressionTree:
        void fit(
            const uint8_t*, const double*, const uint8_t*, TreeShape, double*, int16_t*, double*
        ) except +
    void add_leaves(const uint8_t*, const int16_t*, const double*, TreeShape, double*)

cdef extern from "models/splines.hpp" namespace "lnc" nogil:
    void cpp_cubic_splines "lnc::cubic_splines"(
        const double*, int32_t, const double*, int32_t, double*
    )

cdef extern from "models/smooth.hpp" namespace "lnc" nogil:
    cdef cppclass SmoothEstimate:
        void set_basis(const double*, int32_t)
        void set_second(const int32_t*, int32_t, bint) except +
        void of_dense(const int32_t*, int32_t, bint, double*) except +
        void of_sparse(const int32_t*, const int32_t*, int32_t, double*)

cdef extern from "models/blend.hpp" namespace "lnc" nogil:
    cdef struct BlendRules:
        double neighbour_error, clear, usual_curve, most_explained, rough, rough_trend, hidden
        double usual_k

    void blend(double, double, const double*, int32_t, int32_t, BlendRules, double*)

cdef extern from "search/conditional.hpp" namespace "lnc" nogil:
    cdef cppclass ConditionalSearch:
        void prepare(const int32_t*, const int32_t*, bint, bint, int32_t, int32_t, int32_t) except +
        void means(const int32_t*, int32_t, double*) except +

cdef extern from "flatten/grower.hpp" namespace "lnc" nogil:
    cdef struct Rules:
        int32_t fine_bound, max_degree, few_rows, sampled_rows, max_rounds, n_seeds, n_probes
        int32_t settled, short_sample, smallest_piece, largest_piece, trimmed, base_pieces
        int32_t rows_to_a_piece
        double score_floor, score_error, growth_floor, growth_error, growth_edge
        double smoothness_floor, smoothness_error, dense_term, dense_rows, dense_share
        double rounding_error, far_better, thin_curve, long_tails, half_weight, stalled
        double outlier_scales, branch_gain, branch_scale, branch_reach, smeared, smooth
        double gap_floor, gap_chance
    cdef struct PairColumn:
        const double* values
        const int32_t* levels
        double precision
    cdef struct FlatteningSettings:
        double least_thinness, margin
        bint over_cells
        int32_t k, line_k
    cdef cppclass PairGrower:
        void flatten(
            const Rules&, FlatteningSettings, PairColumn, PairColumn, int32_t, const double*, double*
        ) except +


def limit_lanes(int n_lanes):
    """Use vectors of at most this many lanes, so that tests reach every instruction set."""
    global max_lanes
    max_lanes = n_lanes


cdef _check_equal(str what, tuple sizes):
    """The loops check no index, so arrays that do not match would be read past their ends."""
    for size in sizes:
        if size != sizes[0]:
            raise ValueError(f"A kernel got arrays that differ in their {what}: {sizes}.")


cdef _check_range(str what, Py_ssize_t value, Py_ssize_t lowest, Py_ssize_t highest):
    if not lowest <= value <= highest:
        raise ValueError(f"A kernel got {value} for {what}, and takes {lowest} to {highest}.")


cdef _check_indices(const Py_ssize_t[:] indices, Py_ssize_t size):
    cdef Py_ssize_t i
    for i in range(indices.shape[0]):
        _check_range("an index", indices[i], 0, size - 1)


cdef _check_pairs(
    const int32_t[:, ::1] first, const int32_t[:, ::1] second, const Py_ssize_t[:, :] pairs
):
    _check_equal("rows", (first.shape[1], second.shape[1]))
    _check_equal("columns to a pair", (pairs.shape[1], 2))
    _check_indices(pairs[:, 0], first.shape[0])
    _check_indices(pairs[:, 1], second.shape[0])


cdef _check_sparse(const Py_ssize_t[::1] starts, Py_ssize_t n_entries, Py_ssize_t n_classes):
    _check_range("the number of starts", starts.shape[0], 1, starts.shape[0])
    _check_equal("entries", (starts[starts.shape[0] - 1], n_entries, n_classes))


cdef _check_vector_k(int k, int extra):
    if not 1 <= k <= k + extra <= MAX_VECTOR_K:
        raise ValueError(f"The vector search holds 1 to {MAX_VECTOR_K} neighbours.")


def sort_into_levels(const double[:, ::1] values, const double[::1] precision):
    _check_equal("columns", (values.shape[0], precision.shape[0]))
    result = np.empty((values.shape[0], values.shape[1]), dtype=np.int32)
    cdef int32_t[:, ::1] levels = result
    cdef LevelSorter sorter
    cdef Py_ssize_t column
    if values.shape[1]:
        with nogil:
            for column in range(values.shape[0]):
                sorter.assign(
                    &values[column, 0], values.shape[1], precision[column], &levels[column, 0]
                )
    return result


def keep_equal(const double[:, ::1] values, int32_t[::1] rows, int32_t[::1] groups):
    _check_range("the number of rows", values.shape[1], 0, min(len(rows), len(groups)))
    cdef int32_t n_kept
    with nogil:
        n_kept = cpp_keep_equal(
            &values[0, 0], values.shape[0], values.shape[1], &rows[0], &groups[0]
        )
    return n_kept


def split_cells(const int32_t[:, ::1] levels, int32_t[::1] cells):
    _check_equal("rows", (levels.shape[1], cells.shape[0]))
    cdef LevelCounter counter
    cdef Py_ssize_t j
    cdef int32_t n_cells = 0
    with nogil:
        for j in range(levels.shape[0] if levels.shape[1] else 0):
            n_cells = counter.split_cells(&cells[0], &levels[j, 0], levels.shape[1])
    return n_cells


def count_alone(const int32_t[:, ::1] levels, int n_first):
    _check_range("n_first", n_first, 0, levels.shape[1])
    cdef LevelCounter counter
    return [counter.count_alone(&levels[j, 0], levels.shape[1], n_first) for j in range(len(levels))]


def describe_levels(const int32_t[:, ::1] levels, const Py_ssize_t[:] which, double width):
    _check_indices(which, levels.shape[0])
    result = np.empty((which.shape[0], 4), dtype=np.int64)
    cdef int64_t[:, ::1] found = result
    cdef LevelCounter counter
    cdef Py_ssize_t i
    with nogil:
        for i in range(which.shape[0]):
            if i and which[i] == which[i - 1]:
                found[i, :] = found[i - 1, :]
            else:
                counter.describe(&levels[which[i], 0], levels.shape[1], width, &found[i, 0])
    return result.T


def break_ties(const int32_t[:, ::1] levels, const int32_t[:, ::1] classes, const int32_t[::1] turns):
    _check_equal("columns", (levels.shape[0], classes.shape[0]))
    _check_equal("rows", (levels.shape[1], classes.shape[1], turns.shape[0]))
    result = np.empty((levels.shape[0], levels.shape[1]), dtype=np.int32)
    cdef int32_t[:, ::1] ranks = result
    cdef LevelCounter counter
    cdef Py_ssize_t j
    with nogil:
        for j in range(levels.shape[0]):
            counter.break_ties(
                &levels[j, 0], &classes[j, 0], &turns[0], levels.shape[1], &ranks[j, 0]
            )
    return result


def measure_clustering(
    const int32_t[:, ::1] levels,
    is_label,
    const int32_t[::1] order,
    const int32_t[::1] starts,
    const int32_t[::1] edges,
    const double[::1] scores,
    double n_errors,
):
    _check_equal("columns", (levels.shape[0], len(is_label)))
    _check_equal("rows", (levels.shape[1], order.shape[0], starts.shape[0]))
    cdef const uint8_t[:] labels = is_label.view(np.uint8)
    cdef Py_ssize_t j, n_bands = edges.shape[0] - 1
    result = np.zeros((levels.shape[0], n_bands, 3))
    cdef double[:, :, ::1] found = result
    cdef RelatedRows rows = RelatedRows(&order[0], &starts[0], &edges[0], order.shape[0], n_bands)
    cdef ClusteringMeter meter
    meter.set_scores(&scores[0], scores.shape[0])
    with nogil:
        for j in range(levels.shape[0]):
            meter.measure(&levels[j, 0], labels[j], rows, n_errors, &found[j, 0, 0])
    return result


def measure_repeats(const double[:, ::1] values, const int32_t[:, ::1] levels, RepeatRules rules):
    _check_equal("columns", (values.shape[0], levels.shape[0]))
    _check_equal("rows", (values.shape[1], levels.shape[1]))
    result = np.zeros((levels.shape[0], 2))
    cdef double[:, ::1] figures = result
    cdef RepeatMeter meter
    cdef Py_ssize_t j
    with nogil:
        for j in range(levels.shape[0]):
            meter.measure(&values[j, 0], &levels[j, 0], levels.shape[1], rules, &figures[j, 0])
    return result


def spread_values(
    const double[:, ::1] values,
    const int32_t[:, ::1] levels,
    const double[::1] precision,
    int n_fitted,
    bint over_cells,
    const double[:, ::1] noise,
):
    _check_equal("columns", (values.shape[0], levels.shape[0], len(precision), noise.shape[0]))
    _check_equal("rows", (values.shape[1], levels.shape[1], noise.shape[1]))
    _check_range("n_fitted", n_fitted, 0, values.shape[1])
    cdef Py_ssize_t j, n_columns = values.shape[0], n_rows = values.shape[1]
    point_array, unit_array = np.empty((n_columns, n_rows)), np.empty(n_columns)
    cdef double[:, ::1] points = point_array
    cdef double[::1] log_units = unit_array
    cdef CellSpreader spreader
    with nogil:
        for j in range(n_columns):
            log_units[j] = spreader.spread(
                &values[j, 0], &levels[j, 0], n_rows, n_fitted, precision[j], over_cells,
                &noise[j, 0], &points[j, 0],
            )
    return point_array, unit_array


def pair_sums(
    const int32_t[:, ::1] first,
    const int32_t[:, ::1] second,
    const Py_ssize_t[:, ::1] pairs,
    int k,
    int extra,
    int part=0,
    int n_parts=1,
    bint with_nearest=False,
):
    _check_pairs(first, second, pairs)
    _check_vector_k(k, extra)
    result = np.empty((4, pairs.shape[0]), dtype=np.int64)
    cdef int64_t[:, ::1] totals = result
    cdef PairSettings settings = PairSettings(k, extra, part, n_parts, with_nearest)
    cdef PairSearch search
    cdef PairTotals found
    cdef Py_ssize_t i
    with nogil:
        for i in range(pairs.shape[0]):
            found = search.sum(
                &first[pairs[i, 0], 0], &second[pairs[i, 1], 0], first.shape[1], settings, NULL
            )
            totals[0, i], totals[1, i], totals[2, i] = found.sum, found.n_rows, found.n_near_ceiling
            totals[3, i] = found.nearest_sum
    return result


def pair_terms(const int32_t[::1] x, const int32_t[::1] y, int k, int extra):
    _check_equal("rows", (x.shape[0], y.shape[0]))
    _check_vector_k(k, extra)
    result = np.zeros(x.shape[0])
    cdef double[::1] terms = result
    cdef PairSettings settings = PairSettings(k, extra, 0, 1, False)
    cdef PairSearch search
    cdef int64_t size
    with nogil:
        size = search.sum(&x[0], &y[0], x.shape[0], settings, &terms[0]).n_rows
    return result[:size]


def pair_smoothness(
    const int32_t[:, ::1] first, const int32_t[:, ::1] second, const Py_ssize_t[:, :] pairs
):
    _check_pairs(first, second, pairs)
    result = np.empty(pairs.shape[0])
    cdef double[::1] values = result
    cdef Smoothness smoothness
    cdef Py_ssize_t i, n_rows = first.shape[1]
    with nogil:
        for i in range(pairs.shape[0]):
            values[i] = smoothness.along(&first[pairs[i, 0], 0], &second[pairs[i, 1], 0], n_rows)
    return result


def triple_means(
    const int32_t[:, ::1] levels, const Py_ssize_t[:, ::1] triples, int k, int extra, int max_rows
):
    _check_equal("columns to a triple", (triples.shape[1], 3))
    for place in range(3):
        _check_indices(triples[:, place], levels.shape[0])
    _check_vector_k(k, extra)
    mean_array = np.empty(triples.shape[0])
    size_array = np.empty(triples.shape[0], dtype=np.int32)
    cdef double[::1] means = mean_array
    cdef int32_t[::1] sizes = size_array
    cdef const int32_t* columns[3]
    cdef TripleSearch search
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(triples.shape[0]):
            for j in range(3):
                columns[j] = &levels[triples[i, j], 0]
            means[i] = search.mean(columns, levels.shape[1], k, extra, max_rows, &sizes[i])
    return mean_array, size_array


def conditional_means(
    const int32_t[:, ::1] columns,
    const int32_t[::1] y,
    const int32_t[::1] z,
    bint y_is_label,
    bint z_is_label,
    int k,
    int extra,
):
    _check_equal("rows", (columns.shape[1], y.shape[0], z.shape[0]))
    _check_vector_k(k, extra)
    result = np.empty(columns.shape[0])
    cdef double[::1] means = result
    cdef ConditionalSearch search
    with nogil:
        search.prepare(&y[0], &z[0], y_is_label, z_is_label, y.shape[0], k, extra)
        search.means(&columns[0, 0], columns.shape[0], &means[0])
    return result


def flatten_pairs(
    first,
    second,
    const Py_ssize_t[:, ::1] pairs,
    double[:, ::1] terms,
    const double[:, ::1] draws,
    Rules rules,
    FlatteningSettings settings,
):
    """Correct each row of ``terms`` in place. The twin is _correction/grower.py."""
    _check_pairs(first.levels, second.levels, pairs)
    _check_equal("shapes", (first.values.shape, first.levels.shape))
    _check_equal("shapes", (second.values.shape, second.levels.shape))
    _check_equal("pairs", (pairs.shape[0], terms.shape[0]))
    _check_equal("rows", (first.levels.shape[1], terms.shape[1], draws.shape[1]))
    _check_equal("streams of draws", (draws.shape[0], 2))
    _check_vector_k(settings.k, 3 * settings.k + 4)  # the large boxes
    cdef const double[:, ::1] x = first.values, y = second.values
    cdef const int32_t[:, ::1] x_levels = first.levels, y_levels = second.levels
    cdef const double[::1] x_precision = first.precision, y_precision = second.precision
    cdef PairGrower grower
    cdef Py_ssize_t i, a, b
    with nogil:
        for i in range(pairs.shape[0]):
            a, b = pairs[i, 0], pairs[i, 1]
            grower.flatten(
                rules,
                settings,
                PairColumn(&x[a, 0], &x_levels[a, 0], x_precision[a]),
                PairColumn(&y[b, 0], &y_levels[b, 0], y_precision[b]),
                x.shape[1],
                &draws[0, 0],
                &terms[i, 0],
            )


def class_means(
    const double[:, ::1] values,
    const int32_t[:, ::1] levels,
    const int32_t[:, ::1] classes,
    const Py_ssize_t[:, ::1] pairs,
    int k,
    int extra,
):
    _check_pairs(levels, classes, pairs)
    _check_equal("columns", (values.shape[0], levels.shape[0]))
    _check_equal("rows", (values.shape[1], levels.shape[1]))
    result = np.empty(pairs.shape[0])
    cdef double[::1] means = result
    cdef ClassSearch search
    cdef Py_ssize_t i, n_rows = levels.shape[1]
    with nogil:
        for i in range(pairs.shape[0]):
            if i == 0 or pairs[i, 0] != pairs[i - 1, 0]:
                search.set_line(&values[pairs[i, 0], 0], &levels[pairs[i, 0], 0], n_rows)
            means[i] = search.mean(NULL, &classes[pairs[i, 1], 0], n_rows, k, extra)
    return result


def sparse_class_means(
    const double[::1] values,
    const int32_t[::1] levels,
    const Py_ssize_t[::1] starts,
    const int32_t[::1] rows,
    const int32_t[::1] classes,
    int k,
    int extra,
):
    _check_equal("rows", (values.shape[0], levels.shape[0]))
    _check_sparse(starts, rows.shape[0], classes.shape[0])
    result = np.zeros(starts.shape[0] - 1)
    cdef double[::1] means = result
    cdef ClassSearch search
    cdef Py_ssize_t i
    with nogil:
        search.set_line(&values[0], &levels[0], levels.shape[0])
        for i in range(means.shape[0]):
            if starts[i + 1] > starts[i]:
                means[i] = search.mean(
                    &rows[starts[i]], &classes[starts[i]], starts[i + 1] - starts[i], k, extra
                )
    return result


def line_widths(const double[:, ::1] points, int n_fitted, int k):
    _check_range("n_fitted", n_fitted, 0, points.shape[1])
    width_array = np.empty((points.shape[0], points.shape[1]))
    rank_array = np.empty((points.shape[0], points.shape[1]), dtype=np.int32)
    cdef double[:, ::1] widths = width_array
    cdef int32_t[:, ::1] ranks = rank_array
    cdef LineSearch search
    cdef Py_ssize_t j
    with nogil:
        for j in range(points.shape[0]):
            search.measure(&points[j, 0], points.shape[1], n_fitted, k, &widths[j, 0], &ranks[j, 0])
    return width_array, rank_array


def scale_for_fits(const double[:, ::1] points, int n_fitted):
    _check_range("n_fitted", n_fitted, 0, points.shape[1])
    cdef Py_ssize_t j, n_dims = points.shape[0], n_rows = points.shape[1]
    shape = n_dims, n_rows
    result = np.empty(shape), np.empty(shape), np.empty(shape), np.empty(n_dims)
    usable_array = np.zeros(n_rows, dtype=bool)
    cdef double[:, ::1] centred = result[0], predictors = result[1], responses = result[2]
    cdef double[::1] widths = result[3]
    cdef uint8_t[::1] is_usable = usable_array
    cdef FitScaler scaler
    with nogil:
        is_usable[:n_fitted] = 1
        for j in range(n_dims):
            widths[j] = scaler.scale(
                &points[j, 0], n_rows, n_fitted,
                &centred[j, 0], &predictors[j, 0], &responses[j, 0], &is_usable[0],
            )
    return *result, usable_array


def studentise(
    double[::1] residuals,
    double[::1] leverages,
    const double[::1] y,
    double lowest,
    double highest,
    const Py_ssize_t[::1] followed,
):
    _check_equal("rows", (residuals.shape[0], leverages.shape[0], y.shape[0]))
    _check_indices(followed, y.shape[0])
    cdef double scale
    with nogil:
        scale = cpp_studentise(
            &residuals[0], &leverages[0], &y[0], y.shape[0], lowest, highest,
            &followed[0], followed.shape[0],
        )
    return leverages.base, scale


def fit_curve(
    const double[::1] x,
    const double[::1] y,
    const double[::1] weights,
    int max_degree,
    double penalty,
):
    _check_equal("rows", (x.shape[0], y.shape[0], weights.shape[0]))
    residual_array, leverage_array = np.array(y), np.zeros(x.shape[0])
    cdef double[::1] residuals = residual_array, leverages = leverage_array
    cdef int32_t degree
    cdef Work work
    with nogil:
        degree = cpp_fit_curve(
            &x[0], &y[0], &weights[0], x.shape[0], max_degree, penalty,
            &residuals[0], &leverages[0], work,
        )
    return residual_array, leverage_array, degree


cdef class Tree:
    cdef CppTree tree
    cdef Py_ssize_t n_dims

    def __init__(self, const double[:, ::1] points):
        self.n_dims = points.shape[1]
        with nogil:
            self.tree.build(&points[0, 0], points.shape[0], points.shape[1])

    @property
    def order(self):
        return np.array(<int32_t[:self.tree.order.size()]> self.tree.order.data())

    def nearest(self, const double[:, ::1] queries, int k, bint euclidean):
        _check_equal("dimensions", (queries.shape[1], self.n_dims))
        distance_array = np.empty((queries.shape[0], k))
        row_array = np.empty((queries.shape[0], k), dtype=np.int32)
        cdef double[:, ::1] distances = distance_array
        cdef int32_t[:, ::1] rows = row_array
        with nogil:
            self.tree.nearest(
                &queries[0, 0], queries.shape[0], k, euclidean, &distances[0, 0], &rows[0, 0]
            )
        return distance_array, row_array

    def count_within(self, const double[:, ::1] queries, const double[::1] radii):
        _check_equal("dimensions", (queries.shape[1], self.n_dims))
        _check_equal("rows", (queries.shape[0], radii.shape[0]))
        result = np.empty(queries.shape[0], dtype=np.int32)
        cdef int32_t[::1] counts = result
        with nogil:
            self.tree.count_within(&queries[0, 0], queries.shape[0], &radii[0], &counts[0])
        return result


def fit_tree(
    const uint8_t[:, ::1] bins,
    const double[:, ::1] targets,
    const uint8_t[::1] is_seen,
    int n_bins,
    int depth,
    int least_rows,
):
    _check_equal("rows", (bins.shape[0], targets.shape[0], is_seen.shape[0]))
    _check_range("the depth", depth, 0, 16)
    result = np.empty((targets.shape[0], targets.shape[1]))
    cdef double[:, ::1] predictions = result
    cdef TreeShape shape = TreeShape(
        bins.shape[0], bins.shape[1], targets.shape[1], n_bins, depth, least_rows
    )
    n_nodes = (2 << depth) - 1
    split_array = np.full((n_nodes, 2), -1, dtype=np.int16)
    leaf_array = np.zeros((n_nodes, targets.shape[1]))
    cdef int16_t[:, ::1] splits = split_array
    cdef double[:, ::1] leaves = leaf_array
    cdef RegressionTree tree
    with nogil:
        tree.fit(
            &bins[0, 0], &targets[0, 0], &is_seen[0], shape,
            &predictions[0, 0], &splits[0, 0], &leaves[0, 0],
        )
    return result, split_array, leaf_array


def sum_of_leaves(
    const uint8_t[:, ::1] bins, const int16_t[:, :, ::1] splits, const double[:, :, ::1] leaves
):
    _check_equal("trees", (splits.shape[0], leaves.shape[0]))
    _check_equal("nodes", (splits.shape[1], leaves.shape[1]))
    _check_equal("entries of a split", (splits.shape[2], 2))
    columns = np.asarray(splits)[:, :, 0]
    _check_range("a split's column", columns.max(initial=-1), -1, bins.shape[1] - 1)
    childless = columns[:, (splits.shape[1] - 1) // 2 :]
    _check_range("the column of a node without children", childless.max(initial=-1), -1, -1)
    result = np.zeros((bins.shape[0], leaves.shape[2]))
    if not (result.size and columns.size):
        return result
    cdef double[:, ::1] totals = result
    cdef TreeShape shape = TreeShape(bins.shape[0], bins.shape[1], leaves.shape[2], 0, 0, 0)
    cdef Py_ssize_t i
    with nogil:
        for i in range(splits.shape[0]):
            add_leaves(&bins[0, 0], &splits[i, 0, 0], &leaves[i, 0, 0], shape, &totals[0, 0])
    return result


def cubic_splines(const double[::1] values, const double[::1] knots):
    _check_range("the number of knots", knots.shape[0], 2, 2**30)
    result = np.zeros((knots.shape[0] + 2, values.shape[0]))
    if not result.size:
        return result
    cdef double[:, ::1] terms = result
    with nogil:
        cpp_cubic_splines(&values[0], values.shape[0], &knots[0], knots.shape[0], &terms[0, 0])
    return result


def smooth_pairs(first, second, const Py_ssize_t[:, ::1] pairs, const double[:, ::1] basis):
    _check_pairs(first.levels, second.levels, pairs)
    _check_equal("basis functions", (basis.shape[0], 3))
    cdef const int32_t[:, ::1] x = first.levels, y = second.levels
    cdef const uint8_t[:] x_is_label = first.discrete.view(np.uint8)
    cdef const uint8_t[:] y_is_label = second.discrete.view(np.uint8)
    result = np.zeros((pairs.shape[0], 5))
    cdef double[:, ::1] found = result
    cdef SmoothEstimate smooth
    cdef Py_ssize_t i, a, b, laid_out = -1
    smooth.set_basis(&basis[0, 0], basis.shape[1])
    with nogil:
        for i in range(pairs.shape[0]):
            a, b = pairs[i, 0], pairs[i, 1]
            if x_is_label[a] and y_is_label[b]:
                continue
            if b != laid_out:
                smooth.set_second(&y[b, 0], y.shape[1], y_is_label[b])
                laid_out = b
            smooth.of_dense(&x[a, 0], x.shape[1], x_is_label[a], &found[i, 0])
    return result.T


def blend_estimates(
    const double[:] scores, const double[:] sizes, smooth, int k, int n_samples, BlendRules rules
):
    cdef const double[:, ::1] sums = np.ascontiguousarray(smooth.T)
    _check_equal("pairs", (scores.shape[0], sizes.shape[0], sums.shape[0]))
    _check_equal("smooth sums", (sums.shape[1], 5))
    result = np.empty((scores.shape[0], 3))
    cdef double[:, ::1] found = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(scores.shape[0]):
            blend(scores[i], sizes[i], &sums[i, 0], k, n_samples, rules, &found[i, 0])
    return result.T


def smooth_sparse(
    const int32_t[::1] levels,
    const Py_ssize_t[::1] starts,
    const int32_t[::1] rows,
    const int32_t[::1] classes,
    const double[:, ::1] basis,
):
    _check_sparse(starts, rows.shape[0], classes.shape[0])
    _check_equal("basis functions", (basis.shape[0], 3))
    result = np.zeros((starts.shape[0] - 1, 5))
    cdef double[:, ::1] found = result
    cdef SmoothEstimate smooth
    cdef Py_ssize_t j, at
    smooth.set_basis(&basis[0, 0], basis.shape[1])
    with nogil:
        smooth.set_second(&levels[0], levels.shape[0], False)
        for j in range(starts.shape[0] - 1):
            at = starts[j]
            if starts[j + 1] > at:
                smooth.of_sparse(&rows[at], &classes[at], starts[j + 1] - at, &found[j, 0])
    return result.T
