# The wrappers of the passes that score pairs, and that look at them for the guard.

cdef extern from "scores/pass.hpp" namespace "lnc" nogil:
    cdef struct Lots:
        void* source
        const double* (*fetch_draws)(void*, int32_t) except NULL nogil
        const int32_t* (*fetch_turns)(void*, int32_t) except NULL nogil
    cdef struct ClassRules:
        int32_t extra_for_ties, small_class
        double share_in_small_classes
    cdef struct ScreenRules:
        int32_t extra_for_ties, coarse_bound, coarse_enough
        double stray_rows, tail_rows
    cdef struct TieRules:
        int32_t classmates
        double bias, view_error, first_credit, whole_credit, thin_gain, common
        double least_heavy, whole_heavy, most_lone_share, least_lone_share, resolved, few_rows
    cdef struct NumericSettings:
        Rules correction
        FlatteningSettings flattening
        ScreenRules screen
        TieRules ties
        ClassRules classes
        int32_t min_rows
    cdef struct PassSettings:
        NumericSettings numeric
        BlendRules blend
        int32_t k, n_samples
    cdef struct PairScore:
        double score
        int32_t size
        double smoothness[2]
    cdef cppclass ScorePass:
        ScorePass(const PassSettings&, Lots, const double*, int32_t) except +
        PairScore score(PairColumn, bint, PairColumn, bint, int32_t) except +

cdef extern from "scores/guard.hpp" namespace "lnc" nogil:
    cdef struct GuardRules:
        double least_mass, whole_mass, n_errors
    cdef struct Quantiles:
        const double* values
        int32_t n_shares
    cdef cppclass GuardPass:
        GuardPass(GuardRules, Lots, Quantiles, Quantiles) except +
        void set_target(const int32_t*, bint, int32_t) except +
        bint is_clustered_by(const int32_t*) except +


cdef class _LotSource:
    """Calls the functions that draw random numbers, and keeps the last array of each alive."""

    cdef object draws_for, turns_for
    cdef const double[:, ::1] draws
    cdef const int32_t[::1] turns

    def __init__(self, draws_for, turns_for):
        self.draws_for, self.turns_for = draws_for, turns_for
        self.draws, self.turns = None, None


cdef const double* _fetch_draws(void* address, int32_t n_rows) except NULL with gil:
    cdef _LotSource source = <_LotSource> address
    if source.draws is None or source.draws.shape[1] != n_rows:
        source.draws = source.draws_for(n_rows)
        _check_equal("streams of draws", (source.draws.shape[0], 2))
        _check_equal("rows", (source.draws.shape[1], n_rows))
    return &source.draws[0, 0]


cdef const int32_t* _fetch_turns(void* address, int32_t n_rows) except NULL with gil:
    cdef _LotSource source = <_LotSource> address
    if source.turns is None or source.turns.shape[0] != n_rows:
        source.turns = source.turns_for(n_rows)
        _check_equal("rows", (source.turns.shape[0], n_rows))
    return &source.turns[0]


def score_pairs(
    first,
    second,
    const Py_ssize_t[:, ::1] pairs,
    const double[:, ::1] basis,
    PassSettings settings,
    draws_for,
    turns_for,
):
    """Return the scores, sizes and smoothness of pairs. Those of two labels are left at 0.

    The twin is _scores_in_stages in _estimates/pairs/scores.py.
    """
    _check_columns(first, second, pairs)
    _check_equal("basis functions", (basis.shape[0], 3))
    cdef NumericSettings numeric = settings.numeric
    _check_flattening_k(numeric.flattening.k)
    for bound in (numeric.flattening.k + 1, numeric.correction.fine_bound, numeric.screen.coarse_bound):
        _check_vector_k(bound, numeric.screen.extra_for_ties)
    cdef const double[:, ::1] x = first.values, y = second.values
    cdef const int32_t[:, ::1] x_levels = first.levels, y_levels = second.levels
    cdef const double[:] x_precision = first.precision, y_precision = second.precision
    cdef const uint8_t[:] x_is_label = first.discrete.view(np.uint8)
    cdef const uint8_t[:] y_is_label = second.discrete.view(np.uint8)
    n_pairs = pairs.shape[0]
    result = np.zeros(n_pairs), np.zeros(n_pairs, dtype=np.int64), np.zeros((2, n_pairs))
    cdef double[::1] scores = result[0]
    cdef int64_t[::1] sizes = result[1]
    cdef double[:, ::1] smoothness = result[2]

    source = _LotSource(draws_for, turns_for)
    cdef Lots lots = Lots(<void*> source, _fetch_draws, _fetch_turns)
    cdef unique_ptr[ScorePass] scorer
    scorer.reset(new ScorePass(settings, lots, &basis[0, 0], basis.shape[1]))
    cdef PairScore found
    cdef Py_ssize_t i, a, b
    with nogil:
        for i in range(pairs.shape[0]):
            a, b = pairs[i, 0], pairs[i, 1]
            if x_is_label[a] and y_is_label[b]:
                continue
            found = scorer.get().score(
                PairColumn(&x[a, 0], &x_levels[a, 0], x_precision[a]),
                x_is_label[a],
                PairColumn(&y[b, 0], &y_levels[b, 0], y_precision[b]),
                y_is_label[b],
                x.shape[1],
            )
            scores[i], sizes[i] = found.score, found.size
            smoothness[0, i], smoothness[1, i] = found.smoothness[0], found.smoothness[1]
    return result


def cluster_the_target(
    const int32_t[:, ::1] levels,
    const Py_ssize_t[::1] which,
    const int32_t[::1] target,
    bint is_label,
    const double[:, ::1] basis,
    const double[::1] scores,
    GuardRules rules,
    turns_for,
):
    """Tell of some numeric columns whether the target is clustered in the units that they name.

    The twin is Guard._plan in _estimates/related/guard.py, which returns None where it is not.
    """
    _check_indices(which, levels.shape[0])
    _check_equal("rows", (levels.shape[1], target.shape[0]))
    _check_equal("basis functions", (basis.shape[0], 3))
    result = np.zeros(which.shape[0], dtype=bool)
    cdef uint8_t[::1] is_clustered = result.view(np.uint8)

    source = _LotSource(None, turns_for)
    cdef Lots lots = Lots(<void*> source, _fetch_draws, _fetch_turns)
    cdef Quantiles functions = Quantiles(&basis[0, 0], basis.shape[1])
    cdef unique_ptr[GuardPass] guard
    guard.reset(new GuardPass(rules, lots, functions, Quantiles(&scores[0], scores.shape[0])))
    cdef Py_ssize_t i
    with nogil:
        guard.get().set_target(&target[0], is_label, target.shape[0])
        for i in range(which.shape[0]):
            is_clustered[i] = guard.get().is_clustered_by(&levels[which[i], 0])
    return result
