"""The thresholds that the correction shares with its compiled loop, each with its reason.

Those that stand for chance are about three standard errors on independent columns. The rest were
set on the grid and the shapes of benchmarks/accuracy.py.
"""

from typing import NamedTuple

from .._formulas.chance import chance_score


class Rules(NamedTuple):
    # Screen. Chance is a floor, plus a multiple of 1 / sqrt(rows).
    fine_bound: int = 4  # the neighbour that bounds a small box; a large one has 4 times as many
    score_floor: float = 0.04
    score_error: float = float(chance_score(1))
    growth_floor: float = 0.002
    growth_error: float = 0.9
    growth_edge: float = 12  # over the rows: what large boxes lose at the edges of a short sample
    smoothness_floor: float = 0.3
    smoothness_error: float = 3
    dense_term: float = 2  # 0.15% of the terms of independent rows are higher
    dense_rows: float = 6
    dense_share: float = 0.004

    # Fit. A scale is a median absolute residual, as a share of the column's own.
    max_degree: int = 16  # higher ones gain less than a cut does
    few_rows: int = 30  # on fewer, a high degree wins too easily
    sampled_rows: int = 1000  # enough for a median
    rounding_error: float = 1e-13  # of a fit, relative to the values fitted
    far_better: float = 10  # the ratio of errors at which a rival fit is beyond chance
    thin_curve: float = 0.05  # the scale below which a column needs no other predictor
    long_tails: float = 2  # the root mean square over the scale; normal noise has 1.5
    half_weight: float = 3  # scales, where a robust fit begins to ignore a row
    stalled: float = 0.8  # a round that leaves this share of the scale is the last
    max_rounds: int = 12
    outlier_scales: float = 8  # 5.4 standard deviations of normal noise
    n_seeds: int = 14  # of so many rows, two nearly always lie on a branch that holds a quarter
    n_probes: int = 48  # rows on which a line through two seeds is judged
    branch_gain: float = 15  # a line hugged so much closer than the fit is no chance
    branch_scale: float = 1e-3  # a fit this thin already follows one branch
    settled: int = 50  # a branch has stopped growing once only one row in so many changes
    branch_reach: float = 6  # scales, within which a row belongs to the branch

    # Accept.
    short_sample: int = 100  # on fewer rows, densities are averaged over wider windows
    smeared: float = 3.5  # a row whose pointwise value falls by this much lies on another branch

    # Cut.
    smallest_piece: int = 6  # a line, and four rows to judge it by
    largest_piece: int = 2**15  # of a pair: longer ones leave the cache, shorter ones lose at edges
    smooth: float = 0.7  # steps between adjacent rows are half of those between unrelated rows
    trimmed: int = 20  # one row in so many at each end is a tail, whose gaps mean nothing
    gap_floor: float = 0.03  # of the bulk's range, plus a multiple of chance's widest gap
    gap_chance: float = 3
    base_pieces: int = 400  # the budget of a pair, which ends a hopeless search
    rows_to_a_piece: int = 100  # and so many rows earn one more


RULES = Rules()
