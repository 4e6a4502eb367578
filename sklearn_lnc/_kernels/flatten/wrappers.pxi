# The wrappers of the correction's fits.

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
    _check_columns(first, second, pairs)
    _check_equal("pairs", (pairs.shape[0], terms.shape[0]))
    _check_equal("rows", (first.levels.shape[1], terms.shape[1], draws.shape[1]))
    _check_equal("streams of draws", (draws.shape[0], 2))
    _check_flattening_k(settings.k)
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
