// One regression tree on binned columns, for gradient boosting (Friedman, 2001).
#pragma once
#include <algorithm>
#include <cstdint>
#include <vector>

namespace lnc {

struct TreeShape {
  int32_t n_rows, n_columns, n_targets, n_bins, depth, least_rows;
};

class RegressionTree {
 public:
  // All arrays have a row for each table row. Only rows marked as seen shape the tree.
  // Node i has the children 2 i + 1 and 2 i + 2. `splits` takes each inner node's column and the
  // last bin that goes left, and `leaves` each leaf's predictions.
  void fit(const uint8_t* bins, const double* targets, const uint8_t* is_seen, TreeShape shape,
           double* predictions, int16_t* splits, double* leaves) {
    splits_ = splits, leaves_ = leaves;
    bins_ = bins, targets_ = targets, predictions_ = predictions, shape_ = shape;
    width_ = shape.n_targets + 1;
    size_ = size_t(shape.n_columns) * shape.n_bins * width_;
    histograms_.resize(size_ * (shape.depth + 1));
    total_.resize(width_), left_.resize(width_);
    std::vector<int32_t> rows[2];
    for (int32_t i = 0; i < shape.n_rows; ++i) rows[is_seen[i] != 0].push_back(i);
    Span unseen{rows[0].data(), rows[0].data() + rows[0].size()};
    Span seen{rows[1].data(), rows[1].data() + rows[1].size()};
    count(seen, histograms_.data());
    grow(seen, unseen, histograms_.data(), 0, 0);
  }

 private:
  struct Span {
    int32_t *first, *last;
    int32_t size() const { return int32_t(last - first); }
  };

  // A cell holds its number of rows, and then the sum of each target.
  void count(Span rows, double* histogram) const {
    std::fill(histogram, histogram + size_, 0.0);
    const size_t n_bins = shape_.n_bins, width = width_;
    for (const int32_t* i = rows.first; i != rows.last; ++i) {
      const uint8_t* bins = bins_ + size_t(*i) * shape_.n_columns;
      const double *values = targets_ + size_t(*i) * shape_.n_targets, first = values[0];
      for (int32_t j = 0; j < shape_.n_columns; ++j) {
        double* cell = histogram + (j * n_bins + bins[j]) * width;
        cell[0] += 1, cell[1] += first;
        for (size_t t = 2; t < width; ++t) cell[t] += values[t - 1];
      }
    }
  }

  void add_up(Span rows) {
    std::fill(total_.begin(), total_.end(), 0.0);
    total_[0] = rows.size();
    for (const int32_t* i = rows.first; i != rows.last; ++i)
      for (int32_t t = 1; t < width_; ++t)
        total_[t] += targets_[size_t(*i) * shape_.n_targets + t - 1];
  }

  bool find_split(const double* histogram, int32_t& column, int32_t& bin) {
    const double n = total_[0], least = shape_.least_rows;
    double best = 1e-20;
    column = -1;
    for (int32_t j = 0; j < shape_.n_columns; ++j) {
      double n_left = 0, *left = left_.data();
      std::fill(left_.begin(), left_.end(), 0.0);
      const double* cell = histogram + size_t(j) * shape_.n_bins * width_;
      for (int32_t b = 0; b < shape_.n_bins; ++b, cell += width_) {
        if (cell[0] == 0) continue;
        if ((n_left += cell[0]) > n - least) break;
        double squares = 0;
        for (int32_t t = 1; t < width_; ++t) {
          const double excess = (left[t] += cell[t]) * n - total_[t] * n_left;
          squares += excess * excess;
        }
        // Equal splits differ by rounding; the first one stays.
        const double sizes = n_left * (n - n_left) * n;
        if (n_left >= least && squares > best * sizes)
          best = squares / sizes * (1 + 1e-9), column = j, bin = b;
      }
    }
    return column >= 0;
  }

  void grow(Span seen, Span unseen, double* histogram, int32_t depth, int32_t node) {
    add_up(seen);
    int32_t column = 0, bin = 0;
    if (!may_split(seen, depth) || !find_split(histogram, column, bin)) {
      double* leaf = leaves_ + size_t(node) * shape_.n_targets;
      for (int32_t t = 1; t < width_; ++t) leaf[t - 1] = total_[t] / (total_[0] + 1);
      for (Span rows : {seen, unseen})
        for (const int32_t* i = rows.first; i != rows.last; ++i)
          std::copy_n(leaf, shape_.n_targets, predictions_ + size_t(*i) * shape_.n_targets);
      return;
    }
    splits_[2 * node] = int16_t(column), splits_[2 * node + 1] = int16_t(bin);
    int32_t small_node = 2 * node + 1, large_node = 2 * node + 2;
    int32_t *seen_cut = cut(seen, column, bin), *unseen_cut = cut(unseen, column, bin);
    Span small{seen.first, seen_cut}, large{seen_cut, seen.last};
    Span by_small{unseen.first, unseen_cut}, by_large{unseen_cut, unseen.last};
    if (small.size() > large.size())
      std::swap(small, large), std::swap(by_small, by_large), std::swap(small_node, large_node);
    // The larger child's histogram is the parent's less the smaller one's.
    double* own = histograms_.data() + size_ * (depth + 1);
    if (may_split(large, depth + 1)) {
      count(small, own);
      for (size_t i = 0; i < size_; ++i) histogram[i] -= own[i];
    }
    grow(small, by_small, own, depth + 1, small_node);
    grow(large, by_large, histogram, depth + 1, large_node);
  }

  // Without a branch, since the side of a row cannot be predicted.
  int32_t* cut(Span rows, int32_t column, int32_t bin) const {
    int32_t* middle = rows.first;
    for (int32_t* i = rows.first; i != rows.last; ++i) {
      const bool is_left = bins_[size_t(*i) * shape_.n_columns + column] <= bin;
      std::swap(*i, *middle);
      middle += is_left;
    }
    return middle;
  }

  bool may_split(Span seen, int32_t depth) const {
    return depth < shape_.depth && seen.size() >= 2 * shape_.least_rows;
  }

  const uint8_t* bins_;
  const double* targets_;
  double *predictions_, *leaves_;
  int16_t* splits_;
  TreeShape shape_;
  int32_t width_;
  size_t size_;
  std::vector<double> histograms_, total_, left_;
};

// Add the leaf that each row reaches in one fitted tree to that row's `totals`.
inline void add_leaves(const uint8_t* bins, const int16_t* splits, const double* leaves,
                       TreeShape shape, double* totals) {
  for (int32_t i = 0; i < shape.n_rows; ++i) {
    const uint8_t* own = bins + size_t(i) * shape.n_columns;
    int32_t node = 0;
    while (splits[2 * node] >= 0)
      node = 2 * node + 1 + (own[splits[2 * node]] > splits[2 * node + 1]);
    for (int32_t t = 0; t < shape.n_targets; ++t)
      totals[size_t(i) * shape.n_targets + t] += leaves[size_t(node) * shape.n_targets + t];
  }
}

}  // namespace lnc
