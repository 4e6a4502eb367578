"""The wrapper refuses arrays that its loops would read past the end of."""

import numpy as np
import pytest

compiled = pytest.importorskip("sklearn_lnc._kernels._compiled")

LEVELS, VALUES = np.zeros((2, 9), dtype=np.int32), np.zeros((2, 9))
SHORT, PAIRS = np.zeros((2, 8), dtype=np.int32), np.array([[0, 1]], dtype=np.intp)
BINS = np.zeros((9, 2), dtype=np.uint8)


@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [
        ("sort_into_levels", (VALUES, np.zeros(1))),
        ("split_cells", (LEVELS, SHORT[0])),
        ("break_ties", (LEVELS, SHORT, LEVELS[0])),
        ("pair_sums", (LEVELS, SHORT, PAIRS, 3, 0)),
        ("pair_sums", (LEVELS, LEVELS, PAIRS + 1, 3, 0)),
        ("pair_smoothness", (LEVELS, LEVELS, -PAIRS)),
        ("pair_terms", (LEVELS[0], SHORT[0], 3, 0)),
        ("class_means", (VALUES, LEVELS, SHORT, PAIRS, 3, 0)),
        ("line_widths", (VALUES, 10, 3)),
        ("rank_units", (LEVELS[0], SHORT[0], VALUES[0])),
        ("rank_units", (LEVELS[0], LEVELS[0] + 9, VALUES[0])),
        ("curve_between_neighbours", (VALUES[0], VALUES[0], np.ones(8))),
        ("curve_between_neighbours", (np.ones(1),) * 3),
        ("fit_curve", (VALUES[0], VALUES[0], np.ones(8), 2, 1.0)),
        ("cubic_splines", (VALUES[0], np.ones(1))),
        ("sum_of_leaves", (BINS, np.zeros((1, 3, 2), dtype=np.int16), np.zeros((1, 3, 1)))),
        ("sum_of_leaves", (BINS, np.full((1, 3, 2), -1, dtype=np.int16), np.zeros((1, 2, 1)))),
    ],
)
def test_arrays_that_do_not_match_are_refused(kernel, arguments):
    with pytest.raises(ValueError, match="A kernel got"):
        getattr(compiled, kernel)(*arguments)
