"""The inner loops, which know arrays and nothing else. The twins document them."""

from .backend import load
from .constants import MAX_VECTOR_K as MAX_VECTOR_K
from .constants import ROWS_TO_A_STEP as ROWS_TO_A_STEP
from .constants import SUM_UNIT as SUM_UNIT

_loops = load()
Tree = _loops.Tree
blend_estimates = _loops.blend_estimates
break_ties = _loops.break_ties
class_means = _loops.class_means
cluster_the_target = getattr(_loops, "cluster_the_target", None)  # its twin is the guard itself
conditional_means = _loops.conditional_means
count_alone = _loops.count_alone
cubic_splines = _loops.cubic_splines
curve_between_neighbours = _loops.curve_between_neighbours
describe_levels = _loops.describe_levels
flatten_pairs = getattr(_loops, "flatten_pairs", None)  # its twin is the general correction
fit_curve = _loops.fit_curve
fit_tree = _loops.fit_tree
keep_equal = _loops.keep_equal
line_widths = _loops.line_widths
measure_clustering = _loops.measure_clustering
measure_repeats = _loops.measure_repeats
pair_smoothness = _loops.pair_smoothness
pair_sums = _loops.pair_sums
pair_terms = _loops.pair_terms
rank_units = _loops.rank_units
scale_for_fits = _loops.scale_for_fits
score_pairs = getattr(_loops, "score_pairs", None)  # its twin is the same work in stages
smooth_pairs = _loops.smooth_pairs
smooth_sparse = _loops.smooth_sparse
sort_into_levels = _loops.sort_into_levels
sparse_class_means = _loops.sparse_class_means
split_cells = _loops.split_cells
spread_values = _loops.spread_values
studentise = _loops.studentise
sum_of_leaves = _loops.sum_of_leaves
triple_means = _loops.triple_means
