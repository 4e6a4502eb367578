// How smoothly one column runs along another. The twin gives the definition.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "common/lanes.hpp"

namespace lnc {

class Smoothness {
 public:
  double along(const int32_t* x, const int32_t* y, int32_t n_rows) {
    const Range range(x, n_rows);
    const bool is_whole = range.lowest >= 0 && Range(y, n_rows).lowest >= 0;
    int32_t n = range.highest + 1;
    if (int64_t{ROWS_TO_A_STEP} * n < n_rows && is_whole) return 0;
    if (n == n_rows && is_whole) {
      path_.resize(n);
      for (int32_t row = 0; row < n_rows; ++row) path_[x[row]] = y[row];
    } else {
      path_.assign(n, -1);
      int32_t n_complete = 0;
      for (int32_t row = 0; row < n_rows; ++row) {
        if ((x[row] | y[row]) < 0) continue;
        ++n_complete;
        int32_t& chosen = path_[x[row]];
        chosen = lot(x[row], y[row]) >= (chosen < 0 ? 0 : lot(x[row], chosen)) ? y[row] : chosen;
      }
      n = int32_t(std::remove(path_.begin(), path_.end(), -1) - path_.begin());
      if (int64_t{ROWS_TO_A_STEP} * n < n_complete) return 0;
    }
    const int32_t* path = path_.data();
    int64_t near = 1, far = 1;
    for (int32_t i = 1; i < n; ++i) near += std::abs(path[i] - path[i - 1]);
    for (int32_t i = 0, partner = 0; i < n; ++i, partner += 3) {
      while (partner >= n) partner -= n;
      far += std::abs(path[i] - path[partner]);
    }
    return std::log(double(far) / double(near));
  }

 private:
  Buffer<int32_t> path_;

  static uint32_t lot(int32_t x, int32_t y) {
    return (uint32_t(y) + 40503u * uint32_t(x)) * 2654435761u;
  }
};

}  // namespace lnc
