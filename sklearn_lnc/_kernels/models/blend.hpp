// How far a neighbour score moves towards its smooth estimate. twins/smooth.py explains each step.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>

namespace lnc {

struct BlendRules {
  double neighbour_error, clear, usual_curve, most_explained, rough, rough_trend, hidden, usual_k;
};

inline double square(double value) { return value * value; }

inline double clear_excess(double freedom, double n_errors) {
  const double variance = 2 / (9 * std::max(freedom, 1.0));
  const double root = 1 - variance + n_errors * std::sqrt(variance);
  return freedom * (root * root * root - 1);
}

// `sums` has the five figures of the smooth estimate, and `result` takes three.
inline void blend(double score, double size, const double* sums, int32_t k, int32_t n_samples,
                  BlendRules rules, double* result) {
  const double n = std::max(size, 2.0), freedom = sums[1], trend_freedom = sums[4];
  const double trend = sums[3] * (n - 1) - trend_freedom;
  double curves = sums[0] * (n - 1) - freedom - trend;

  const double curve_freedom = freedom - trend_freedom;
  const double beyond_chance = square(curves) - square(clear_excess(curve_freedom, rules.clear));
  const double signal =
      square(2 * n * n_samples * rules.usual_curve) + std::max(beyond_chance, 0.0);
  const double curve_weight = signal / (signal + 2 * curve_freedom);
  curves *= curve_weight;

  const double explained = (trend + curves) / std::max(n - 1 - freedom, 1.0);
  const double estimate = -0.5 * std::log1p(-std::clamp(explained, -1.0, rules.most_explained));

  const double variance = square(rules.neighbour_error) * sums[2] / n;
  const double noise = variance / std::min<double>(k, rules.usual_k);
  const double unexplained = square(score - estimate) - square(rules.clear) * variance / k;
  const double of_curves = std::clamp(curves / (2 * n), 0.0, std::fabs(estimate));
  const double share_missed = of_curves / rules.rough + estimate / rules.rough_trend;
  const double squared_bias =
      std::max(unexplained, 0.0) + square(share_missed * estimate) + rules.hidden * noise;
  const double error = squared_bias + trend_freedom / 2 / square(n);

  result[0] = estimate;
  result[1] = freedom > 0 ? noise / (noise + error + 1e-300) : 0;
  result[2] = curve_weight;
}

}  // namespace lnc
