// What a search for neighbours has found.
#pragma once
#include <limits>

#include "columns/levels.hpp"
#include "common/lanes.hpp"

namespace lnc {

// The k nearest rows met so far. A few are kept in order; many are pruned now and then, which
// keeps the cost of each about constant.
class Shortlist {
 public:
  double limit = 0;  // a row at this distance or more cannot be among them

  void start(int32_t k, double* distances, int32_t* rows) {
    k_ = k, distances_ = distances, rows_ = rows;
    limit = std::numeric_limits<double>::infinity();
    std::fill(distances, distances + k, limit);
    std::fill(rows, rows + k, 0);
    pool_.clear();
  }

  LNC_INLINE void add(double distance, int32_t row) {
    if (k_ > MOST_KEPT_IN_ORDER) return add_to_pool(distance, row);
    int32_t place = k_ - 1;
    for (; place > 0 && distances_[place - 1] > distance; --place) {
      distances_[place] = distances_[place - 1];
      rows_[place] = rows_[place - 1];
    }
    distances_[place] = distance, rows_[place] = row;
    limit = distances_[k_ - 1];
  }

  void finish() {
    if (pool_.empty()) return;
    for (int32_t i = 0, n = std::min(sorter_.sort(pool_.data(), int32_t(pool_.size())), k_); i < n;
         ++i)
      distances_[i] = sorter_.value(i), rows_[i] = pool_rows_[sorter_.row(i)];
    pool_rows_.clear();
  }

 private:
  static constexpr int32_t MOST_KEPT_IN_ORDER = 48;
  int32_t k_ = 0, *rows_ = nullptr;
  double* distances_ = nullptr;
  Buffer<double> pool_, spare_;
  Buffer<int32_t> pool_rows_;
  LevelSorter sorter_;

  void add_to_pool(double distance, int32_t row) {
    pool_.push_back(distance), pool_rows_.push_back(row);
    if (pool_.size() < size_t(k_ + k_ / 2)) return;
    spare_ = pool_;
    std::nth_element(spare_.begin(), spare_.begin() + k_ - 1, spare_.end());
    limit = spare_[k_ - 1];
    int32_t n_kept = 0,
            n_at_limit = k_ - int32_t(std::count_if(spare_.begin(), spare_.begin() + k_,
                                                    [&](double d) { return d < limit; }));
    for (size_t i = 0; i < pool_.size(); ++i) {
      const bool is_kept = pool_[i] < limit || (pool_[i] == limit && n_at_limit-- > 0);
      pool_[n_kept] = pool_[i], pool_rows_[n_kept] = pool_rows_[i];
      n_kept += is_kept;
    }
    pool_.resize(n_kept), pool_rows_.resize(n_kept);
  }
};

}  // namespace lnc
