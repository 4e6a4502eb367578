"""Compiled twin of fallback.py, which documents it."""

import numpy as np

from libc.stdint cimport int32_t


cdef extern from "levels.hpp" namespace "lnc" nogil:
    cdef cppclass LevelSorter:
        void assign(const double*, int32_t, double, int32_t*) except +


def sort_into_levels(const double[:, ::1] values, const double[::1] precision):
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
