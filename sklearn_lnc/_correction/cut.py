"""Cut: whether a piece still hides thin structure, and where to divide it if so."""

import numpy as np

from .._typing import Floats, Mask
from . import screen
from .piece import Piece
from .rules import RULES

COARSER = 4  # times the neighbours, for the boxes that the usual ones are compared with


def is_resolved(piece: Piece) -> bool:
    """Tell whether KSG sees all that is left among the rows that the fits follow."""
    m = piece.n_fitted
    is_inlier = ~piece.is_outlier[:m]
    leftover = piece.leftover[:m][is_inlier]
    if (n := len(leftover)) < 2 * RULES.smallest_piece:
        # Fits of several columns may each follow other rows, and so leave none to judge by.
        return m < 10 * RULES.smallest_piece
    fine = float(leftover.sum()) / n
    if screen.is_smoother_than_it_scores(max(piece.smoothness), fine, n):
        return False
    if not screen.exceeds_chance(fine, n):
        return not screen.has_a_dense_minority(leftover)
    coarse = piece.dependence(COARSER * piece.bound)[:m][is_inlier].mean()
    return not screen.grows_with_resolution(fine, coarse, n)


def lower_side(piece: Piece, full_widths: Floats) -> Mask:
    """Cut through a clear gap, as between branches, or else halve what the rest depends on."""
    m, points = piece.n_fitted, piece.columns.values
    trim = max(m // RULES.trimmed, RULES.smallest_piece - 1)
    bulk = np.sort(points[:, :m], axis=1)[:, trim : m - trim]
    gaps = np.diff(bulk, axis=1) / (bulk[:, -1:] - bulk[:, :1] + 1e-300)
    column, place = np.unravel_index(np.argmax(gaps), gaps.shape)
    is_clear = gaps[column, place] >= RULES.gap_floor + RULES.gap_chance * np.log(m) / gaps.shape[1]
    # Peeling rows off a wavy residual costs pieces, and only pairs have those to spare.
    if not is_clear or (len(points) > 2 and piece.is_traced()):
        # What is left of a surface follows no single column, so there the fit has to tell.
        curviness = piece.widths * piece.degrees / full_widths
        follows_one = max(piece.smoothness) > RULES.smooth or not curviness.any()
        column = np.argmax(piece.smoothness if follows_one else curviness)
        place = np.intp(gaps.shape[1] // 2)
    return points[column] <= bulk[column, place] / 2 + bulk[column, place + 1] / 2
