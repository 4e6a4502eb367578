// How alike a column is on related rows, and how its values repeat.
// twins/clustering.py gives the definitions.
#pragma once
#include <algorithm>
#include <cmath>

#include "common/tally.hpp"

namespace lnc {

// Rows in an order that puts related ones side by side.
struct RelatedRows {
  const int32_t* order;   // the row at each place
  const int32_t* starts;  // for each place, where its unit begins
  const int32_t* edges;   // band b holds the lags from edges[b] up to edges[b + 1]
  int32_t n_rows, n_bands;
};

class ClusteringMeter {
 public:
  // `scores` holds normal scores at so many evenly spaced shares.
  void set_scores(const double* scores, int32_t n_shares) {
    scores_ = scores, n_shares_ = n_shares;
  }

  // `result` takes three numbers for each band, and must start as zeros.
  void measure(const int32_t* levels, bool is_label, RelatedRows rows, double n_errors,
               double* result) {
    if (!describe_levels(levels, is_label, rows.n_rows)) return;
    lay_out(levels, rows);
    for (int32_t band = 0; band < rows.n_bands; ++band, result += 3) {
      const Sums sums = sum_over_pairs(rows, rows.edges[band], rows.edges[band + 1]);
      if (sums.n_pairs == 0) return;
      const double chance_level = n_errors / std::sqrt(sums.n_pairs);
      double correlation = sums.products / sums.n_pairs;
      double crowding = sums.coincidences / sums.n_pairs - share_in_shared_bins_;
      if (correlation <= chance_level) correlation = 0;
      if (crowding <= chance_level * std::sqrt(n_shared_bins_)) crowding = 0;
      if (correlation == 0 && crowding == 0) return;
      result[0] = 2 * sums.n_pairs / n_present_ / n_present_;
      result[1] = std::min(std::max(correlation, crowding / std::max(n_shared_bins_ - 1, 1)), 1.0);
      result[2] = crowding;
    }
  }

 private:
  struct Sums {
    double n_pairs = 0, products = 0, coincidences = 0;
  };

  const double* scores_ = nullptr;
  int32_t n_shares_ = 0, n_present_ = 0, n_shared_bins_ = 0;
  double share_in_shared_bins_ = 0;
  // Indexed by a level plus 1, or by a bin. Index 0 stands for a gap, which adds nothing to a sum.
  Buffer<int32_t> counts_, bin_of_level_, bin_counts_;
  Buffer<double> score_of_level_, bin_weights_;
  // Indexed by place. The totals are over all earlier places.
  Buffer<int32_t> bins_, present_totals_;
  Buffer<double> score_totals_;

  // Give each level its normal score and its bin. Returns false for a constant.
  bool describe_levels(const int32_t* levels, bool is_label, int32_t n_rows) {
    const int32_t n_levels = Range(levels, n_rows).highest + 1;
    if (n_levels < 2) return false;
    tally_levels(levels, n_rows, n_levels, counts_);
    n_present_ = n_rows - counts_[0];

    const bool has_bin_for_each_level =
        is_label || 4 * int64_t{n_levels} <= 3 * int64_t{n_present_};
    const int32_t n_bins = has_bin_for_each_level ? n_levels : int32_t(std::sqrt(n_present_));
    score_of_level_.resize(n_levels + 1), bin_of_level_.resize(n_levels + 1);
    score_of_level_[0] = bin_of_level_[0] = 0;
    bin_counts_.assign(n_bins + 1, 0);
    const double step = 0.5 / n_present_;
    double total = 0, squares = 0;
    for (int32_t level = 1, below = 0; level <= n_levels; below += counts_[level++]) {
      const double share = (2 * below + counts_[level]) * step;
      const double score = is_label ? 0 : scores_[int32_t(share * n_shares_)];
      score_of_level_[level] = score;
      total += counts_[level] * score, squares += counts_[level] * score * score;
      bin_of_level_[level] = has_bin_for_each_level ? level : 1 + int32_t(share * n_bins);
      bin_counts_[bin_of_level_[level]] += counts_[level];
    }
    const double mean = total / n_present_, variance = squares / n_present_ - mean * mean;
    const double scale = variance > 1e-12 ? 1 / std::sqrt(variance) : 0;
    for (int32_t level = 1; level <= n_levels; ++level)
      score_of_level_[level] = (score_of_level_[level] - mean) * scale;
    weigh_bins(n_bins);
    return true;
  }

  void weigh_bins(int32_t n_bins) {
    bin_weights_.assign(n_bins + 1, 0);
    n_shared_bins_ = 0, share_in_shared_bins_ = 0;
    for (int32_t bin = 1; bin <= n_bins; ++bin) {
      if (bin_counts_[bin] < 2) continue;
      bin_weights_[bin] = (n_present_ - 1.0) / (bin_counts_[bin] - 1);
      ++n_shared_bins_, share_in_shared_bins_ += double(bin_counts_[bin]) / n_present_;
    }
  }

  void lay_out(const int32_t* levels, RelatedRows rows) {
    bins_.resize(rows.n_rows);
    present_totals_.resize(rows.n_rows + 1), score_totals_.resize(rows.n_rows + 1);
    int32_t n_present = present_totals_[0] = 0;
    double total = score_totals_[0] = 0;
    for (int32_t place = 0; place < rows.n_rows; ++place) {
      const int32_t level = levels[rows.order[place]] + 1;
      bins_[place] = bin_of_level_[level];
      present_totals_[place + 1] = n_present += level > 0;
      score_totals_[place + 1] = total += score_of_level_[level];
    }
  }

  // Each row meets a window of earlier rows of its unit, which slides along with it.
  Sums sum_over_pairs(RelatedRows rows, int32_t least_lag, int32_t end_lag) {
    std::fill(bin_counts_.begin(), bin_counts_.end(), 0);
    Sums sums;
    int32_t first = 0, end = 0;
    for (int32_t place = 0; place < rows.n_rows; ++place) {
      const int32_t new_first = std::max(place - end_lag + 1, rows.starts[place]);
      const int32_t new_end = std::max(place - least_lag + 1, new_first);
      for (; end < new_end; ++end) ++bin_counts_[bins_[end]];
      for (; first < new_first; ++first) --bin_counts_[bins_[first]];
      const int32_t bin = bins_[place];
      const double score = score_totals_[place + 1] - score_totals_[place];
      sums.n_pairs += (bin > 0) * (present_totals_[end] - present_totals_[first]);
      sums.products += score * (score_totals_[end] - score_totals_[first]);
      sums.coincidences += bin_weights_[bin] * bin_counts_[bin];
    }
    return sums;
  }
};

struct RepeatRules {
  double least_mass, whole_mass, least_surplus, whole_surplus, least_values, whole_values;
  double least_by_chance, whole_by_chance, gap_tolerance;
};

class RepeatMeter {
 public:
  // `result` takes the two figures that the twin lists, and must start as zeros.
  void measure(const double* values, const int32_t* levels, int32_t n_rows, RepeatRules rules,
               double* result) {
    const int32_t n_levels = Range(levels, n_rows).highest + 1;
    if (n_levels <= rules.least_values || n_levels == n_rows) return;
    tally_levels(levels, n_rows, n_levels, counts_);
    const int32_t n_present = n_rows - counts_[0], n_gaps = n_levels - 1;
    if (n_present - n_levels <= rules.least_surplus * n_present) return;
    values_.resize(n_levels + 1);
    for (int32_t row = 0; row < n_rows; ++row) values_[levels[row] + 1] = values[row] / 2;
    measure_fills(n_gaps, rules.gap_tolerance);

    const auto unit_weight = [&](int32_t count) {
      return 1 - ramp(count, rules.least_mass * n_present, rules.whole_mass * n_present);
    };
    double surplus = 0, by_chance = 0;
    for (int32_t level = 0; level < n_levels; ++level) {
      const int32_t count = counts_[level + 1];
      const double below = fills_[std::max(level - 1, 0)];
      const double above = fills_[std::min(level, n_gaps - 1)];
      by_chance += unit_weight(count) * count * std::min(below, above);
      surplus += unit_weight(count) * (count - 1);
    }
    if (by_chance >= rules.whole_by_chance * surplus) return;

    double entropy = 0;
    for (int32_t level = 1; level <= n_levels; ++level) {
      const double share = unit_weight(counts_[level]) * (counts_[level] - 1) / surplus;
      if (share > 0) entropy -= share * std::log(share);
    }
    const double n_values = std::exp(entropy);
    result[0] = ramp(surplus / n_present, rules.least_surplus, rules.whole_surplus) *
                ramp(n_values, rules.least_values, rules.whole_values) *
                (1 - ramp(by_chance / surplus, rules.least_by_chance, rules.whole_by_chance));
    result[1] = result[0] > 0 ? n_values : 0;
  }

 private:
  Buffer<int32_t> counts_;
  Buffer<double> values_;  // halved, so that no gap overflows
  Buffer<double> gaps_, fills_;

  static double ramp(double value, double low, double high) {
    return value <= low ? 0 : value >= high ? 1 : (value - low) / (high - low);
  }

  void measure_fills(int32_t n_gaps, double tolerance) {
    gaps_.resize(n_gaps), fills_.resize(n_gaps);
    for (int32_t i = 0; i < n_gaps; ++i) gaps_[i] = values_[i + 2] - values_[i + 1] + 1e-300;
    const double smallest = *std::min_element(gaps_.begin(), gaps_.end());
    for (int32_t i = 0; i < n_gaps; ++i) {
      const int32_t middle = std::clamp(i, 1, n_gaps - 2);
      const double scale = 1 / gaps_[middle];
      const double bend = gaps_[middle - 1] * scale * (gaps_[middle + 1] * scale);
      fills_[i] = std::fabs(bend - 1) <= tolerance ? 1 : smallest / gaps_[i];
    }
  }
};

}  // namespace lnc
