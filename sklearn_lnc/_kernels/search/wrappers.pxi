# The wrappers of the searches for neighbours.

cdef extern from "search/pair.hpp" namespace "lnc" nogil:
    cdef struct PairSettings:
        int32_t k, extra_for_ties, part, n_parts
        bint with_nearest
    cdef struct PairTotals:
        int64_t sum, n_rows, n_near_ceiling, nearest_sum
    cdef cppclass PairSearch:
        PairTotals sum(const int32_t*, const int32_t*, int32_t, PairSettings, double*) except +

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

cdef extern from "search/conditional.hpp" namespace "lnc" nogil:
    cdef cppclass ConditionalSearch:
        void prepare(const int32_t*, const int32_t*, bint, bint, int32_t, int32_t, int32_t) except +
        void means(const int32_t*, int32_t, double*) except +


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
