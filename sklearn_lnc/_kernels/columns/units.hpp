// Units in an order that their names do not decide, and a curve through their means.
// twins/units.py gives the definitions.
#pragma once
#include "columns/levels.hpp"
#include "common/lanes.hpp"

namespace lnc {

// Renumber the units in place, by the mean mark of their rows. No unit may be empty.
inline void rank_units(int32_t* labels, const int32_t* levels, int32_t n_rows,
                       const double* marks) {
  const int32_t n_units = Range(labels, n_rows).highest + 1;
  Buffer<double> means(n_units, 0.0);
  Buffer<int32_t> sizes(n_units, 0), ranks(n_units);
  for (int32_t row = 0; row < n_rows; ++row) {
    means[labels[row]] += marks[levels[row]];
    ++sizes[labels[row]];
  }
  for (int32_t unit = 0; unit < n_units; ++unit)
    means[unit] = std::nearbyint(means[unit] / sizes[unit] * 1e9);

  LevelSorter sorter;
  sorter.sort(means.data(), n_units);
  for (int32_t rank = 0; rank < n_units; ++rank) ranks[sorter.row(rank)] = rank;
  for (int32_t row = 0; row < n_rows; ++row) labels[row] = ranks[labels[row]];
}

// Assumes two values or more.
inline void curve_between_neighbours(const double* places, const double* means,
                                     const double* counts, int32_t n_values, double* best) {
  LNC_ASSERT(n_values >= 2);
  struct Point {
    double place, mean;
  };
  Buffer<Point> totals(n_values + 1);
  totals[0] = {0, 0};
  for (int32_t i = 0; i < n_values; ++i)
    totals[i + 1] = {totals[i].place + places[i], totals[i].mean + means[i]};
  const auto centre = [&](int32_t begin, int32_t end) {
    return Point{(totals[end].place - totals[begin].place) / (end - begin),
                 (totals[end].mean - totals[begin].mean) / (end - begin)};
  };

  Buffer<double> curve(n_values);
  double least_error = INFINITY;
  for (int32_t width = 1; width <= n_values / 2; width *= 2) {
    const auto on_the_left = [&](int32_t i) { return centre(std::max(i - width, 0), i); };
    const auto on_the_right = [&](int32_t i) {
      return centre(i + 1, std::min(i + 1 + width, n_values));
    };
    double error = 0;
    for (int32_t i = 0; i < n_values; ++i) {
      const Point left = i > 0 ? on_the_left(i) : on_the_right(i);
      const Point right = i + 1 < n_values ? on_the_right(i) : left;
      const double share = (places[i] - left.place) / greater(right.place - left.place, 1e-150);
      curve[i] = left.mean + lesser(greater(share, 0.0), 1.0) * (right.mean - left.mean);
      error += std::fabs(curve[i] - means[i]) * counts[i];
    }
    if (width > 1 && !(error < least_error)) continue;
    least_error = error;
    std::copy(curve.begin(), curve.end(), best);
  }
}

}  // namespace lnc
