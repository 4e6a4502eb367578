// What comes before and after a robust fit. The twin gives the definitions.
#pragma once
#include "levels.hpp"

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
    for (int32_t row = 0; row < n_rows; ++row) {
      predictor[row] = (std::min(std::max(centred[row], -reach), reach) - centre) / half_range;
      response[row] = std::min(std::max(centred[row] / unit, -1e60), 1e60);
    }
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

// Turns the leverages into the inflation, and returns the scale.
template <class Index>
double studentise(double* residuals, double* leverages, const double* y, int32_t n_rows,
                  double lowest, double highest, const Index* followed, int32_t n_followed) {
  LNC_ASSERT(0 < n_followed && n_followed <= n_rows);
  for (int32_t row = 0; row < n_rows; ++row) {
    leverages[row] = 1 / std::sqrt(std::max(1 - leverages[row], 1e-12));
    residuals[row] =
        std::min(std::max(residuals[row], y[row] - highest), y[row] - lowest) * leverages[row];
  }
  Buffer<double> sizes(n_followed);
  for (int32_t i = 0; i < n_followed; ++i) sizes[i] = std::fabs(residuals[followed[i]]);
  std::nth_element(sizes.begin(), sizes.begin() + n_followed / 2, sizes.end());
  return sizes[n_followed / 2];
}

}  // namespace lnc
