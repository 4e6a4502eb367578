# The wrappers of the kernels that sort, count and compare the values of columns.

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

cdef extern from "columns/units.hpp" namespace "lnc" nogil:
    void cpp_rank_units "lnc::rank_units"(int32_t*, const int32_t*, int32_t, const double*) except +
    void cpp_curve_between_neighbours "lnc::curve_between_neighbours"(
        const double*, const double*, const double*, int32_t, double*
    ) except +

cdef extern from "columns/cells.hpp" namespace "lnc" nogil:
    cdef cppclass CellSpreader:
        double spread(
            const double*, const int32_t*, int32_t, int32_t, double, bint, const double*, double*
        ) except +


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


def rank_units(labels, const int32_t[::1] levels, const double[::1] marks):
    _check_equal("rows", (len(labels), levels.shape[0]))
    _check_range("a level", np.max(levels), 0, marks.shape[0] - 1)
    result = labels.astype(np.int32)
    cdef int32_t[::1] ranks = result
    with nogil:
        cpp_rank_units(&ranks[0], &levels[0], levels.shape[0], &marks[0])
    return result


def curve_between_neighbours(
    const double[::1] places, const double[::1] means, const double[::1] counts
):
    _check_equal("values", (places.shape[0], means.shape[0], counts.shape[0]))
    _check_range("the number of values", places.shape[0], 2, 2**30)
    result = np.empty(places.shape[0])
    cdef double[::1] curve = result
    with nogil:
        cpp_curve_between_neighbours(&places[0], &means[0], &counts[0], places.shape[0], &curve[0])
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
