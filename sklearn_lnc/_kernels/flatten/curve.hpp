// Weighted least squares on the polynomials orthogonal over the data (Forsythe, 1957).
// Their three-term recurrence gives every degree in one pass each, and needs no matrix.
#pragma once
#include <cmath>
#include <vector>

#include "common/lanes.hpp"

namespace lnc {

inline int32_t count_positive(const double* values, int32_t n) {
  int64_t count = 0;
  vectorise([&count, values, n] {
    int64_t found = 0;
    for (int32_t i = 0; i < n; ++i) found += values[i] > 0;
    count = found;
  });
  return int32_t(count);
}

struct CurveFit {
  const double *x, *y, *weights;
  int32_t n_rows, max_degree;
  double penalty;
  double *residuals, *leverages;
  int32_t* degree;
  Buffer<double>& work;

  static constexpr int BLOCK = 8;  // partial sums, the same on every processor

  template <int WIDTH>
  LNC_INLINE void run() {
    const size_t padded = (size_t(n_rows) + BLOCK - 1) / BLOCK * BLOCK;
    work.resize(6 * padded);
    double *t = work.data(), *w = t + padded, *rest = w + padded, *hat = rest + padded;
    double *previous = hat + padded, *current = previous + padded;
    std::fill(std::copy(x, x + n_rows, t), w, 0.0);
    std::fill(std::copy(weights, weights + n_rows, w), rest, 0.0);
    std::fill(std::copy(y, y + n_rows, rest), previous, 0.0);
    std::fill(current, current + padded, 0.0);
    std::fill(previous, previous + padded, 1.0);
    const int32_t n_weighted = count_positive(weights, n_rows);

    Sums sums = advance(padded, t, w, rest, hat, previous, current, 0, -1, 0, 0);
    double best_cost = INFINITY, previous_norm = INFINITY;
    for (int32_t order = 0; order <= max_degree; ++order) {
      std::swap(previous, current);
      const Sums last = sums;
      sums = advance(padded, t, w, rest, hat, previous, current, last.moment / last.norm,
                     last.norm / previous_norm, last.projection / last.norm, 1 / last.norm);
      previous_norm = last.norm;
      const double cost = n_weighted * std::log(sums.squares + 1e-300) + penalty * order;
      if (cost < best_cost) {
        best_cost = cost;
        *degree = order;
        std::copy(rest, rest + n_rows, residuals);
        std::copy(hat, hat + n_rows, leverages);
      }
      if (!(sums.norm > 1e-20 * last.norm)) break;  // x has no more distinct values
    }
  }

  struct Sums {
    double norm, moment, projection, squares;
  };

  // Take the current polynomial out of the residuals, and overwrite the previous with the next.
  static LNC_INLINE Sums advance(size_t n, const double* __restrict t, const double* __restrict w,
                                 double* __restrict rest, double* __restrict hat,
                                 double* __restrict previous, const double* __restrict current,
                                 double centre, double ratio, double coefficient,
                                 double inverse_norm) {
    double norm[BLOCK] = {}, moment[BLOCK] = {}, projection[BLOCK] = {}, squares[BLOCK] = {};
    for (size_t start = 0; start < n; start += BLOCK) {
#pragma GCC unroll 1  // left rolled, the loop becomes vector code
      for (int lane = 0; lane < BLOCK; ++lane) {
        const size_t i = start + lane;
        const double next = (t[i] - centre) * current[i] - ratio * previous[i];
        const double residual = rest[i] - coefficient * current[i], weighted = w[i] * next;
        hat[i] += w[i] * current[i] * current[i] * inverse_norm;
        rest[i] = residual;
        previous[i] = next;
        norm[lane] += weighted * next;
        moment[lane] += weighted * next * t[i];
        projection[lane] += weighted * residual;
        squares[lane] += w[i] * residual * residual;
      }
    }
    Sums sums{};
    for (int lane = 0; lane < BLOCK; ++lane)
      sums = {sums.norm + norm[lane], sums.moment + moment[lane],
              sums.projection + projection[lane], sums.squares + squares[lane]};
    return sums;
  }
};

// Assumes finite input, and a positive weight somewhere. `work` is only reused memory.
inline int32_t fit_curve(const double* x, const double* y, const double* weights, int32_t n_rows,
                         int32_t max_degree, double penalty, double* residuals, double* leverages,
                         Buffer<double>& work) {
  LNC_ASSERT(n_rows > 0 && max_degree >= 0);
  int32_t degree = 0;
  run_vectorised(
      CurveFit{x, y, weights, n_rows, max_degree, penalty, residuals, leverages, &degree, work});
  return degree;
}

}  // namespace lnc
