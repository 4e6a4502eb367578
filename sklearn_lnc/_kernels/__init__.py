"""The inner loops, which know arrays and nothing else. The twins document them."""

from .backend import load

MAX_VECTOR_K = 64  # the most neighbours that the pair and triple kernels take
ROWS_TO_A_STEP = 4  # pair_smoothness is 0 along a column with more rows to a level
SUM_UNIT = 2.0**-32  # pair_sums counts in whole units, so parts add up alike in any order

_loops = load()
Tree = _loops.Tree
break_ties = _loops.break_ties
class_means = _loops.class_means
conditional_means = _loops.conditional_means
count_alone = _loops.count_alone
count_repeats_off_grid = _loops.count_repeats_off_grid
describe_levels = _loops.describe_levels
flatten_pairs = getattr(_loops, "flatten_pairs", None)  # its twin is the general correction
fit_curve = _loops.fit_curve
keep_equal = _loops.keep_equal
line_widths = _loops.line_widths
measure_clustering = _loops.measure_clustering
pair_smoothness = _loops.pair_smoothness
pair_sums = _loops.pair_sums
pair_terms = _loops.pair_terms
scale_for_fits = _loops.scale_for_fits
smooth_pairs = _loops.smooth_pairs
smooth_sparse = _loops.smooth_sparse
sort_into_levels = _loops.sort_into_levels
sparse_class_means = _loops.sparse_class_means
split_cells = _loops.split_cells
spread_values = _loops.spread_values
studentise = _loops.studentise
tree_predictions = _loops.tree_predictions
triple_means = _loops.triple_means
