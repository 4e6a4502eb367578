// What comes before and after a robust fit. The twin gives the definitions.
#pragma once
#include "columns/levels.hpp"
#include "common/lanes.hpp"

namespace lnc {

class FitScaler {
 public:
  // Returns the column's width, and clears `is_usable` in the rows that lie out of reach.
  double scale(const double* values, int32_t n_rows, int32_t n_fitted, double* centred,
               double* predictor, double* response, uint8_t* is_usable) {
    LNC_ASSERT(0 < n_fitted && n_fitted <= n_rows);
    sample_.clear();
    for (int32_t row = 0, stride = std::max(n_fitted / 500, 1); row < n_fitted; row += stride)
      sample_.push_back(values[row]);
    const int32_t size = sorter_.sort(sample_.data(), int32_t(sample_.size()));
    const double middle = sorter_.value(size / 2), width = median_distance(size) + 1e-200;
    const double reach = 10 * (sorter_.value(size - 1 - size / 10) - sorter_.value(size / 10));

    double lowest = 0, highest = 0;  // the middle is a fitted value
    for (int32_t row = 0; row < n_rows; ++row) centred[row] = values[row] - middle;
    for (int32_t row = 0; row < n_fitted; ++row) {
      lowest = std::min(lowest, centred[row]);
      highest = std::max(highest, centred[row]);
      is_usable[row] &= std::fabs(centred[row]) <= reach;
    }
    const double unit = std::max(width, 1e-60 * std::max(-lowest, highest));
    lowest = std::max(lowest, -reach);
    highest = std::min(highest, reach);
    const double centre = (lowest + highest) / 2, half_range = (highest - lowest) / 2 + 1e-200;
    vectorise([=] {
      for (int32_t row = 0; row < n_rows; ++row) {
        predictor[row] = (lesser(greater(centred[row], -reach), reach) - centre) / half_range;
        response[row] = lesser(greater(centred[row] / unit, -1e60), 1e60);
      }
    });
    return width;
  }

 private:
  LevelSorter sorter_;
  Buffer<double> sample_;

  // The rows nearest the middle are a run of the sorted sample, and the narrowest such run.
  double median_distance(int32_t size) const {
    const int32_t half = size / 2;
    const double middle = sorter_.value(half);
    double distance = INFINITY;
    for (int32_t first = 0; first + half < size; ++first)
      distance = std::min(
          distance, std::max(middle - sorter_.value(first), sorter_.value(first + half) - middle));
    return distance;
  }
};

// The value of the given rank. Both arrays have n places, and are overwritten. This is quickselect
// without branches, which on random values are mispredicted half the time.
inline double value_of_rank(double* values, double* spare, int32_t n, int32_t rank) {
  constexpr int32_t FEW = 4, MOST_ROUNDS = 24;  // unlucky pivots must not take quadratic time
  for (int32_t round = 0; n > FEW && round < MOST_ROUNDS; ++round) {
    const double a = values[0], b = values[n / 2], c = values[n - 1];
    const double pivot = greater(lesser(a, b), lesser(greater(a, b), c));
    int32_t n_below = 0, n_above = 0;
    for (int32_t i = 0; i < n; ++i) {
      const double value = values[i];
      values[n_below] = spare[n_above] = value;
      n_below += value < pivot;
      n_above += value > pivot;
    }
    if (rank < n_below) {
      n = n_below;
    } else if (rank >= n - n_above) {
      rank -= n - n_above, n = n_above;
      std::swap(values, spare);
    } else {
      return pivot;
    }
  }
  std::nth_element(values, values + rank, values + n);
  return values[rank];
}

// Turns the leverages into the inflation, and returns the scale.
template <class Index>
double studentise(double* residuals, double* leverages, const double* y, int32_t n_rows,
                  double lowest, double highest, const Index* followed, int32_t n_followed) {
  LNC_ASSERT(0 < n_followed && n_followed <= n_rows);
  vectorise([=] {
    for (int32_t row = 0; row < n_rows; ++row) {
      const double inflation = leverages[row] = 1 / std::sqrt(greater(1 - leverages[row], 1e-12));
      residuals[row] =
          lesser(greater(residuals[row], y[row] - highest), y[row] - lowest) * inflation;
    }
  });
  Buffer<double> sizes(2 * n_followed);
  for (int32_t i = 0; i < n_followed; ++i) sizes[i] = std::fabs(residuals[followed[i]]);
  return value_of_rank(&sizes[0], &sizes[n_followed], n_followed, n_followed / 2);
}

}  // namespace lnc
