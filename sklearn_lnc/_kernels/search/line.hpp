// The neighbourhood of each value on a line. The twin gives the definition.
#pragma once
#include <limits>

#include "columns/levels.hpp"
#include "common/lanes.hpp"

namespace lnc {

class LineSearch {
 public:
  // Assumes finite values, and more than k fitted ones.
  void measure(const double* values, int32_t n_rows, int32_t n_fitted, int32_t k, double* widths,
               int32_t* ranks) {
    LNC_ASSERT(1 <= k && k < n_fitted && n_fitted <= n_rows);
    sorter_.sort(values, n_rows);
    // The fitted values in order, between k places of padding on either side.
    padded_.assign(n_fitted + 2 * k, FAR);
    std::fill(padded_.begin(), padded_.begin() + k, -FAR);
    double* line = padded_.data() + k;
    for (int32_t i = 0, n_below = 0; i < n_rows; ++i)
      if (sorter_.row(i) < n_fitted) line[n_below++] = sorter_.value(i);

    if (n_fitted == n_rows && k == 3) return measure_usual_case(line, n_rows, widths, ranks);
    for (int32_t i = 0, n_below = 0; i < n_rows; ++i) {
      const int32_t row = sorter_.row(i);
      const double centre = sorter_.value(i), *below = line + n_below;
      n_below += row < n_fitted;
      const double* above = line + n_below - 1;
      double radius = std::min(centre - below[-k], above[k] - centre);
      for (int32_t j = 1; j < k; ++j)
        radius = std::min(radius, std::max(centre - below[-j], above[k - j] - centre));
      widths[row] = std::min(std::max(centre - line[0], 0.0), radius) +
                    std::min(std::max(line[n_fitted - 1] - centre, 0.0), radius);
      ranks[row] = i;
    }
  }

 private:
  static constexpr double FAR = std::numeric_limits<double>::infinity();
  LevelSorter sorter_;
  Buffer<double> padded_, in_order_;

  // The same, written so that it becomes vector code.
  void measure_usual_case(const double* __restrict line, int32_t n, double* widths,
                          int32_t* ranks) {
    in_order_.resize(n);
    double* __restrict found = in_order_.data();
    const double lowest = line[0], highest = line[n - 1];
    for (int32_t i = 0; i < n; ++i) {
      const double x = line[i], one_side = lesser(x - line[i - 3], line[i + 3] - x);
      const double both_sides = lesser(greater(x - line[i - 1], line[i + 2] - x),
                                       greater(x - line[i - 2], line[i + 1] - x));
      const double radius = lesser(one_side, both_sides);
      found[i] = lesser(x - lowest, radius) + lesser(highest - x, radius);
    }
    for (int32_t i = 0; i < n; ++i) widths[sorter_.row(i)] = found[i], ranks[sorter_.row(i)] = i;
  }
};

}  // namespace lnc
