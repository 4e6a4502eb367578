# The wrappers of the smooth estimate, the splines and the trees.

cdef extern from "models/smoothness.hpp" namespace "lnc" nogil:
    cdef cppclass Smoothness:
        double along(const int32_t*, const int32_t*, int32_t) except +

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
