"""Compiled twins of the loops in fallback.py, which documents them."""

import numpy as np

from libc.stdint cimport int32_t


cdef extern from "levels.hpp" namespace "lnc" nogil:
    cdef cppclass LevelSorter:
        void assign(const double*, int32_t, double, int32_t*) except +

cdef extern from "cells.hpp" namespace "lnc" nogil:
    cdef cppclass CellSpreader:
        double spread(
            const double*, const int32_t*, int32_t, int32_t, double, bint, const double*, double*
        ) except +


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


def spread_values(
    const double[:, ::1] values,
    const int32_t[:, ::1] levels,
    const double[::1] precision,
    int n_fitted,
    bint over_cells,
    const double[:, ::1] noise,
):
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
