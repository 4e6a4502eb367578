// A column's values, each moved within its cell. The twin and grid.py explain the steps.
#pragma once
#include <limits>

#include "columns/levels.hpp"
#include "constants.hpp"

namespace lnc {

class CellSpreader {
 public:
  // Returns the log of the unit of `points`. Assumes no gaps, and at least one fitted row.
  double spread(const double* values, const int32_t* levels, int32_t n_rows, int32_t n_fitted,
                double precision, bool over_cells, const double* noise, double* points) {
    LNC_ASSERT(0 < n_fitted && n_fitted <= n_rows &&
               *std::min_element(levels, levels + n_rows) >= 0);
    double lowest = values[0], highest = values[0];
    for (int32_t row = 1; row < n_fitted; ++row) {
      lowest = std::min(lowest, values[row]);
      highest = std::max(highest, values[row]);
    }
    int exponent;
    std::frexp(std::max(-lowest, highest), &exponent);
    const double unit = std::ldexp(1.0, std::min(-exponent, 1000)), limit = 1e100 / unit;
    for (int32_t row = 0; row < n_rows; ++row)
      points[row] = std::clamp(values[row], -limit, limit) * unit;
    lowest *= unit;
    highest *= unit;

    // A target comes again with every feature. Its levels must then be unchanged.
    const bool is_known = levels == known_levels_ && int32_t(cell_of_.size()) == n_rows;
    if (over_cells && !is_known) measure_cells(levels, n_rows, n_fitted, precision, points);
    known_levels_ = levels;
    const double origin =
        std::min(std::fabs(lowest), std::fabs(highest)) > highest - lowest ? lowest : 0;
    for (int32_t row = 0; row < n_rows; ++row) {
      const double width =
          over_cells ? widths_[cell_of_[levels[row]]] : EPSILON * std::fabs(points[row]);
      const double value = points[row] - origin;
      points[row] = value + std::max(width, 64 * EPSILON * std::fabs(value) + 1e-150) * noise[row];
    }
    return -std::log(unit);
  }

 private:
  static constexpr double EPSILON = std::numeric_limits<double>::epsilon();
  static constexpr double ENDLESS = std::numeric_limits<double>::infinity();

  const int32_t* known_levels_ = nullptr;
  LevelSorter sorter_;
  Buffer<double> centres_, gaps_, widths_;  // of the levels that fitted rows stand on
  Buffer<int32_t> counts_, cell_of_;

  // Also gives all the rows of a level one value.
  void measure_cells(const int32_t* levels, int32_t n_rows, int32_t n_fitted, double precision,
                     double* points) {
    const int32_t n_levels = *std::max_element(levels, levels + n_rows) + 1;
    centres_.resize(n_levels);
    counts_.assign(n_levels, 0);
    for (int32_t row = n_fitted; row < n_rows; ++row) centres_[levels[row]] = points[row];
    for (int32_t row = 0; row < n_fitted; ++row) {
      centres_[levels[row]] = points[row];
      ++counts_[levels[row]];
    }
    if (n_levels < n_rows)
      for (int32_t row = 0; row < n_rows; ++row) points[row] = centres_[levels[row]];

    cell_of_.resize(n_levels);
    int32_t n = 0;
    for (int32_t level = 0; level < n_levels; ++level) {
      if (counts_[level]) {
        centres_[n] = centres_[level];
        counts_[n++] = counts_[level];
      }
      cell_of_[level] = std::max(n - 1, 0);
    }
    widths_.assign(n, n < 2 ? 1.0 : 0.0);
    if (n < 2) return;
    gaps_.resize(n - 1);
    for (int32_t i = 0; i + 1 < n; ++i) gaps_[i] = centres_[i + 1] - centres_[i];
    if (n > 2) find_grid_steps(n, precision);
    if (n < n_fitted) widen_among_ties(n);
    for (int32_t i = 0; i < n; ++i) {
      const double room = std::min(i ? gaps_[i - 1] : ENDLESS, i + 1 < n ? gaps_[i] : ENDLESS);
      widths_[i] = std::min(std::max(widths_[i], precision * std::fabs(centres_[i])), room);
    }
  }

  void find_grid_steps(int32_t n, double precision) {
    const int32_t n_gaps = n - 1;
    const double rounding = 4 * std::max(precision, EPSILON);
    const double coarsest = rounding * std::max(-centres_[0], centres_[n_gaps]);
    const double overall = common_step(gaps_.data(), n_gaps, coarsest);
    if (overall == 0 || n_gaps <= GRID_WINDOW)
      return std::fill(widths_.begin(), widths_.end(), overall);
    for (int32_t first = 0; first < n_gaps; first += GRID_WINDOW) {
      const int32_t start = std::min(first, n_gaps - GRID_WINDOW);
      double step =
          common_step(&gaps_[start], GRID_WINDOW,
                      rounding * std::max(-centres_[start], centres_[start + GRID_WINDOW]));
      if (step == 0 && overall > 100 * coarsest) step = overall;
      std::fill(widths_.begin() + first, widths_.begin() + std::min(first + GRID_WINDOW + 1, n),
                step);
    }
  }

  double common_step(const double* gaps, int32_t n, double rounding) {
    sorter_.sort(gaps, n);
    const double smallest_gap = sorter_.value(0), error = smallest_gap / 50;
    double step = smallest_gap;
    bool any_equal = false;
    for (int32_t i = 1; i < n; ++i) {
      const double difference = sorter_.value(i) - sorter_.value(i - 1);
      any_equal |= difference <= rounding;
      if (difference < step && difference > rounding && difference >= error) step = difference;
    }
    return any_equal ? step : 0;
  }

  void widen_among_ties(int32_t n) {
    auto is_tied = [&](int32_t i) { return i >= 0 && i < n && counts_[i] > 1; };
    for (int32_t i = -8, n_near = 0; i < n; ++i) {
      n_near += is_tied(i + 8) - is_tied(i - 9);
      if (i >= 0 && widths_[i] == 0 && (is_tied(i) || n_near >= 3)) widths_[i] = ENDLESS;
    }
  }
};

}  // namespace lnc
