// The correction's thresholds. _correction/rules.py gives their values and reasons.
#pragma once
#include <cstdint>

namespace lnc {

struct Rules {
  int32_t fine_bound, max_degree, few_rows, sampled_rows, max_rounds, n_seeds, n_probes, settled,
      short_sample, smallest_piece, largest_piece, trimmed, base_pieces, rows_to_a_piece;
  double score_floor, score_error, growth_floor, growth_error, growth_edge, smoothness_floor,
      smoothness_error, dense_term, dense_rows, dense_share, rounding_error, far_better, thin_curve,
      long_tails, half_weight, stalled, outlier_scales, branch_gain, branch_scale, branch_reach,
      smeared, smooth, gap_floor, gap_chance;
};

}  // namespace lnc
