// The neighbourhood of each value on a line. The twin gives the definition.
#pragma once
#include <limits>

#include "levels.hpp"

namespace lnc {

class LineSearch {
 public:
  void measure(const double* values, int32_t n_rows, int32_t n_fitted, int32_t k, double* widths, int32_t* ranks) {
    sorter_.sort(values, n_rows);
    // The fitted values in order, between k places of padding on either side.
    padded_.assign(n_fitted + 2 * k, FAR);
    std::fill(padded_.begin(), padded_.begin() + k, -FAR);
    double* line = padded_.data() + k;
    for (int32_t i = 0, n_below = 0; i < n_rows; ++i)
      if (sorter_.row(i) < n_fitted) line[n_below++] = sorter_.value(i);

    for (int32_t i = 0, n_below = 0; i < n_rows; ++i) {
      const int32_t row = sorter_.row(i);
      const double centre = sorter_.value(i), *below = line + n_below;
      n_below += row < n_fitted;
      const double* above = line + n_below - 1;
      double radius = std::min(centre - below[-k], above[k] - centre);
      for (int32_t j = 1; j < k; ++j) radius = std::min(radius, std::max(centre - below[-j], above[k - j] - centre));
      widths[row] = std::min(std::max(centre - line[0], 0.0), radius) +
                    std::min(std::max(line[n_fitted - 1] - centre, 0.0), radius);
      ranks[row] = i;
    }
  }

 private:
  static constexpr double FAR = std::numeric_limits<double>::infinity();
  LevelSorter sorter_;
  Buffer<double> padded_;
};

}  // namespace lnc
