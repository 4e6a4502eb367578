// The guard's first look: is the target alike within the units that a measurement names?
// Twin of units_named_by in _columns/repeats.py, and of the start of Guard._plan in guard.py.
#pragma once
#include "columns/clustering.hpp"
#include "models/smooth.hpp"
#include "scores/inputs.hpp"

namespace lnc {

struct GuardRules {
  double least_mass, whole_mass, n_errors;
};

// Numbers at evenly spaced shares of a column.
struct Quantiles {
  const double* values;
  int32_t n_shares;
};

class GuardPass {
 public:
  GuardPass(GuardRules rules, Lots lots, Quantiles basis, Quantiles normal_scores)
      : rules_(rules), lots_(lots) {
    smooth_.set_basis(basis.values, basis.n_shares);
    meter_.set_scores(normal_scores.values, normal_scores.n_shares);
  }

  void set_target(const int32_t* levels, bool is_label, int32_t n_rows) {
    y_ = levels, y_is_label_ = is_label, n_ = n_rows;
    n_indicators_ = is_label ? std::max(Range(levels, n_rows).highest, 1) : 1;
    smooth_.set_second(levels, n_rows, is_label);
  }

  // Tell whether the target is more alike within the units of x than a smooth curve explains.
  bool is_clustered_by(const int32_t* x) {
    const int32_t edges[2] = {1, std::max(lay_out_units(x), 2)};
    double clustering[3] = {};
    meter_.measure(y_, y_is_label_, {order_.data(), starts_.data(), edges, n_, 1}, rules_.n_errors,
                   clustering);
    const double pair_share = clustering[0], correlation = clustering[1];
    if (pair_share == 0) return false;

    double sums[5];
    smooth_.of_dense(x, n_, false, sums);
    const double excess_squares = std::max(sums[0] - sums[1] / n_, 0.0);
    const double explained = std::min(excess_squares / n_indicators_, 1.0);
    const double n_pairs = pair_share * n_ * n_ / 2;
    return (correlation - explained) * std::sqrt(n_pairs) > rules_.n_errors;
  }

 private:
  const GuardRules rules_;
  const Lots lots_;
  const int32_t* y_ = nullptr;
  bool y_is_label_ = false;
  int32_t n_ = 0, n_indicators_ = 1;
  SmoothEstimate smooth_;
  ClusteringMeter meter_;
  LevelCounter counter_;
  Buffer<int32_t> counts_, n_units_;  // indexed by a level plus 1, so that 0 stands for the gaps
  Buffer<int32_t> ranks_, by_rank_, y_levels_, order_, starts_;

  // Put the rows of each unit side by side, in order_ and starts_. Returns the largest size.
  int32_t lay_out_units(const int32_t* x) {
    tally_levels(x, n_, Range(x, n_).highest + 1, counts_);
    sort_rows(x, count_units());
    order_.resize(n_), starts_.resize(n_);
    int32_t place = 0, longest = 0;
    for (size_t level = 0; level < counts_.size(); ++level) {
      // The rows of a level are dealt out to its units in turn.
      const int32_t begin = place, end = begin + counts_[level], step = n_units_[level];
      for (int32_t first = begin; first < begin + step; ++first) {
        const int32_t start = place;
        for (int32_t rank = first; rank < end; rank += step, ++place)
          order_[place] = by_rank_[rank], starts_[place] = start;
        longest = std::max(longest, place - start);
      }
    }
    return longest;
  }

  // A level is one unit, but the gaps and a point mass are several of the usual size. Returns
  // whether any level is split.
  bool count_units() {
    const double n_present = n_ - counts_[0], ramp = rules_.whole_mass - rules_.least_mass;
    const auto mass_weight = [&](int32_t count) {
      if (count <= rules_.least_mass * n_present) return 0.0;
      return std::min((count / n_present - rules_.least_mass) / ramp, 1.0);
    };
    double n_in_units = 0, n_units = 0;
    for (size_t level = 1; level < counts_.size(); ++level) {
      const double unit_weight = 1 - mass_weight(counts_[level]) + 1e-12;
      n_in_units += unit_weight * counts_[level], n_units += unit_weight;
    }
    const double usual_size = n_in_units / n_units;
    n_units_.assign(counts_.size(), 1);
    for (size_t level = 0; level < counts_.size(); ++level)
      if (const double weight = level ? mass_weight(counts_[level]) : 1; weight > 0)
        n_units_[level] = std::max(int32_t(weight * counts_[level] / usual_size + 1e-6), 1);
    return Range(n_units_.data(), int32_t(n_units_.size())).highest > 1;
  }

  // Fill by_rank_ with the rows in the order of x, and in a random one within a level if asked.
  void sort_rows(const int32_t* x, bool breaks_ties) {
    by_rank_.resize(n_);
    if (!breaks_ties) {
      ranks_.resize(counts_.size());  // for now the next rank of each level
      std::exclusive_scan(counts_.begin(), counts_.end(), ranks_.begin(), 0);
      for (int32_t row = 0; row < n_; ++row) by_rank_[ranks_[x[row] + 1]++] = row;
      return;
    }
    ranks_.resize(n_), y_levels_.resize(n_);
    for (int32_t row = 0; row < n_; ++row) y_levels_[row] = std::max(y_[row], 0);
    counter_.break_ties(x, y_levels_.data(), lots_.turns(n_), n_, ranks_.data());
    for (int32_t row = 0; row < n_; ++row) by_rank_[ranks_[row]] = row;
  }
};

}  // namespace lnc
