// Cubic B-splines, by the recurrence of Cox and de Boor.
#pragma once
#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace lnc {

// `knots` rise strictly, and the outer two count four times, so there are n_knots + 2 splines.
// `terms` has a row of n_rows zeros for each. Only four splines are not 0 at any value.
inline void cubic_splines(const double* values, int32_t n_rows, const double* knots,
                          int32_t n_knots, double* terms) {
  constexpr int32_t DEGREE = 3;
  const int32_t last = n_knots - 1;
  for (int32_t row = 0; row < n_rows; ++row) {
    const double value = std::clamp(values[row], knots[0], knots[last]);

    // Bisect for the interval without a branch, since its side cannot be predicted.
    int32_t interval = 0;
    for (int32_t count = last; count > 1; count -= count / 2)
      interval += knots[interval + count / 2] <= value ? count / 2 : 0;

    double splines[DEGREE + 1] = {1}, to_lower[DEGREE], to_upper[DEGREE];
    for (int32_t j = 0; j < DEGREE; ++j) {
      to_lower[j] = value - knots[std::max(interval - j, 0)];
      to_upper[j] = knots[std::min(interval + 1 + j, last)] - value;
      double carried = 0;
      for (int32_t i = 0; i <= j; ++i) {
        const double share = splines[i] / (to_upper[i] + to_lower[j - i]);
        splines[i] = carried + to_upper[i] * share;
        carried = to_lower[j - i] * share;
      }
      splines[j + 1] = carried;
    }
    for (int32_t i = 0; i <= DEGREE; ++i) terms[size_t(interval + i) * n_rows + row] = splines[i];
  }
}

}  // namespace lnc
