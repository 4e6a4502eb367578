// Work on levels that needs only counting. The twins give the definitions.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>

#include "common/tally.hpp"

namespace lnc {

// Levels run from -1 upwards. Only `describe` needs all of them to be in use.
class LevelCounter {
 public:
  // `result` takes the rows present, the levels, the rows alone, and the rows on narrow levels.
  void describe(const int32_t* levels, int32_t n, double width, int64_t* result) {
    const int32_t n_levels = Range(levels, n).highest + 1;
    result[1] = n_levels;
    if (n_levels == n) {
      result[0] = result[2] = n, result[3] = width * std::sqrt(n) > 1 ? n : 0;
      return;
    }
    count(levels, n);
    const int32_t n_present = n - counts_[0];
    const int32_t limit = int32_t(std::ceil(width * std::sqrt(n_present)));
    int32_t n_alone = 0, n_narrow = 0;
    for (int32_t level = 0; level < n_levels; ++level) {
      const int32_t size = counts_[level + 1];
      n_alone += size == 1, n_narrow += size < limit ? size : 0;
    }
    result[0] = n_present, result[2] = n_alone, result[3] = n_narrow;
  }

  int32_t count_alone(const int32_t* levels, int32_t n, int32_t n_first) {
    count(levels, n);
    return int32_t(std::count_if(levels, levels + n_first,
                                 [&](int32_t level) { return counts_[level + 1] == 1; }));
  }

  // Number the combinations of `cells` and `levels` in lexical order, in place, and count them.
  int32_t split_cells(int32_t* cells, const int32_t* levels, int32_t n) {
    const int64_t width = Range(levels, n).highest + 2,
                  n_cells = width * (Range(cells, n).highest + 1);
    if (is_a_small_table(n_cells, n)) {
      counts_.assign(n_cells, 0);
      for (int32_t row = 0; row < n; ++row)
        counts_[cells[row] = cells[row] * int32_t(width) + levels[row] + 1] = 1;
      std::partial_sum(counts_.begin(), counts_.end(), counts_.begin());
      for (int32_t row = 0; row < n; ++row) cells[row] = counts_[cells[row]] - 1;
      return counts_.back();
    }
    int32_t number = -1, last_cell = -1, last_level = -1;
    for (const int32_t row : lexical_order(cells, levels, n)) {
      number += (cells[row] != last_cell) | (levels[row] != last_level);
      last_cell = cells[row], last_level = levels[row];
      cells[row] = number;
    }
    return number + 1;
  }

  void break_ties(const int32_t* levels, const int32_t* classes, const int32_t* turns, int32_t n,
                  int32_t* ranks) {
    lexical_order(levels, classes, n);
    find_starts(levels, n);
    for (int32_t i = 0; i < n; ++i) {
      const int32_t row = order_[turns[i]];
      ranks[row] = counts_[levels[row] + 1]++;
    }
  }

  // The rows by `first`, then by `second`, then as they stand.
  Buffer<int32_t>& lexical_order(const int32_t* first, const int32_t* second, int32_t n) {
    order_.resize(n), spare_.resize(n);
    find_starts(second, n);
    for (int32_t row = 0; row < n; ++row) spare_[counts_[second[row] + 1]++] = row;
    find_starts(first, n);
    for (const int32_t row : spare_) order_[counts_[first[row] + 1]++] = row;
    return order_;
  }

 private:
  Buffer<int32_t> counts_, order_, spare_;

  void count(const int32_t* levels, int32_t n) {
    tally_levels(levels, n, Range(levels, n).highest + 1, counts_);
  }

  void find_starts(const int32_t* levels, int32_t n) {
    count(levels, n);
    int32_t next = 0;
    for (int32_t& slot : counts_) next += std::exchange(slot, next);
  }
};

}  // namespace lnc
