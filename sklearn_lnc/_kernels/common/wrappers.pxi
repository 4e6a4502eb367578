# The width of the vectors, and the checks that all wrappers share.

cdef extern from "common/lanes.hpp" namespace "lnc" nogil:
    int max_lanes
    const int MAX_VECTOR_K


def limit_lanes(int n_lanes):
    """Use vectors of at most this many lanes, so that tests reach every instruction set.

    With 0, the processor decides again.
    """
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


cdef _check_columns(first, second, const Py_ssize_t[:, :] pairs):
    """Check pairs of two sets of prepared columns."""
    _check_pairs(first.levels, second.levels, pairs)
    for side in (first, second):
        _check_equal("shapes", (side.values.shape, side.levels.shape))
        _check_equal("columns", (len(side.levels), len(side.discrete), len(side.precision)))


cdef _check_sparse(const Py_ssize_t[::1] starts, Py_ssize_t n_entries, Py_ssize_t n_classes):
    _check_range("the number of starts", starts.shape[0], 1, starts.shape[0])
    _check_equal("entries", (starts[starts.shape[0] - 1], n_entries, n_classes))


cdef _check_flattening_k(int k):
    """Flattening also draws large boxes, whose bound is four times the usual one of k + 1."""
    _check_vector_k(k, 4 * (k + 1) - k)


cdef _check_vector_k(int k, int extra):
    if not 1 <= k <= k + extra <= MAX_VECTOR_K:
        raise ValueError(f"The vector search holds 1 to {MAX_VECTOR_K} neighbours.")
