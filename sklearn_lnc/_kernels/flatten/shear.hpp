// Fit: replace one column of a pair by what a polynomial of the other leaves of it.
// Twin of _correction/fit.py and _correction/regression.py, for two columns without held-out rows.
#pragma once
#include <array>

#include "flatten/curve.hpp"
#include "flatten/regression.hpp"
#include "flatten/rules.hpp"

namespace lnc {

struct Fit {
  Buffer<double> residuals;
  double scale = 0, share = 1;
  int32_t degree = 0;
};

class Regression {
 public:
  // Assumes that at least five rows are usable. The arrays must outlive the fits.
  void prepare(const Rules& rules, const double* x, const double* y, const uint8_t* is_usable,
               int32_t n) {
    rules_ = &rules, x_ = x, y_ = y, is_usable_ = is_usable, n_ = n;
    rows_.clear();
    double lowest = INFINITY, highest = -INFINITY;
    for (int32_t row = 0; row < n; ++row) {
      if (!is_usable[row]) continue;
      rows_.push_back(row);
      lowest = std::min(lowest, y[row]);
      highest = std::max(highest, y[row]);
    }
    LNC_ASSERT(rows_.size() >= 5);
    lowest_ = 2 * lowest - highest, highest_ = 2 * highest - lowest;
    take_evenly(rules.sampled_rows, sample_);
  }

  void fit(Fit& fit) {
    weights_.assign(is_usable_, is_usable_ + n_);
    solve(sample_, fit);
  }

  // Close in on the bulk if a plain fit leaves long tails, or on a branch if there is one.
  void refine(Fit& fit) {
    const Rules& rules = *rules_;
    const int32_t n_used = int32_t(rows_.size());
    double squares = 0;
    for (const int32_t row : rows_) squares += fit.residuals[row] * fit.residuals[row];
    const bool has_tails = squares > n_used * std::pow(rules.long_tails * fit.scale, 2);
    for (int round = 0; has_tails && n_used >= 2 * rules.smallest_piece && round < rules.max_rounds;
         ++round) {
      const double last_scale = fit.scale,
                   unit = rules.half_weight * fit.scale + rules.rounding_error;
      weights_.assign(is_usable_, is_usable_ + n_);
      vectorise([unit, n = n_, residuals = fit.residuals.data(), weights = weights_.data()] {
        for (int32_t row = 0; row < n; ++row) {
          const double far = lesser(std::fabs(residuals[row]) / unit, 1e30), spread = 1 + far * far;
          weights[row] /= spread * spread;
        }
      });
      solve(sample_, fit);
      if (fit.scale > rules.stalled * last_scale) break;
    }
    if (fit_branch(fit.scale) && branch_.scale < fit.scale / rules.far_better)
      std::swap(fit, branch_);
  }

 private:
  struct Line {
    int32_t through;
    double slope, reach;
  };
  const Rules* rules_ = nullptr;
  const double *x_ = nullptr, *y_ = nullptr;
  const uint8_t* is_usable_ = nullptr;
  int32_t n_ = 0;
  double lowest_ = 0, highest_ = 0;
  Buffer<int32_t> rows_, sample_, probes_, seeds_, core_;
  Buffer<double> weights_, leverages_, parabola_, parabola_leverages_, probe_x_, probe_y_, misses_,
      work_;
  Fit branch_;

  void take_evenly(int32_t about, Buffer<int32_t>& taken) const {
    taken.clear();
    for (size_t i = 0, step = std::max(rows_.size() / about, size_t{1}); i < rows_.size();
         i += step)
      taken.push_back(rows_[i]);
  }

  double left_out_error(const Buffer<double>& residuals, const Buffer<double>& leverages) const {
    double error = 0;
    for (int32_t row = 0; row < n_; ++row)
      error += weights_[row] * std::pow(residuals[row] / std::max(1 - leverages[row], 1e-12), 2);
    return error;
  }

  void solve(const Buffer<int32_t>& followed, Fit& fit) {
    const int32_t n_weighted = count_positive(weights_.data(), n_);
    const auto curve = [&](int32_t max_degree, Buffer<double>& residuals,
                           Buffer<double>& leverages) {
      residuals.resize(n_);
      leverages.resize(n_);
      return fit_curve(x_, y_, weights_.data(), n_, max_degree, std::log(n_weighted) + 2,
                       residuals.data(), leverages.data(), work_);
    };
    fit.degree =
        curve(std::min(rules_->max_degree, (n_weighted + 2) / 4), fit.residuals, leverages_);
    if (n_weighted < rules_->few_rows && fit.degree > 2) {
      const int32_t degree = curve(2, parabola_, parabola_leverages_);
      const double low = left_out_error(parabola_, parabola_leverages_);
      if (!(left_out_error(fit.residuals, leverages_) < low / rules_->far_better)) {
        fit.degree = degree;
        fit.residuals.swap(parabola_);
        leverages_.swap(parabola_leverages_);
      }
    }
    fit.share = 1;
    fit.scale = studentise(fit.residuals.data(), leverages_.data(), y_, n_, lowest_, highest_,
                           followed.data(), int32_t(followed.size()));
  }

  // The line through two seeds that a quarter of the probes hug closest, if within `reach`.
  Line closest_line(int32_t n_core, double reach) {
    const int32_t n_probes = int32_t(probes_.size()), n_seeds = rules_->n_seeds;
    probe_x_.resize(n_probes), probe_y_.resize(n_probes), misses_.resize(2 * n_probes);
    for (int32_t i = 0; i < n_probes; ++i)
      probe_x_[i] = x_[probes_[i]], probe_y_[i] = y_[probes_[i]];
    Line best{-1, 0, reach};
    seeds_.resize(n_seeds);
    for (int32_t i = 0; i < n_seeds; ++i) seeds_[i] = i * (n_probes - 1) / (n_seeds - 1);
    for (int32_t first = 0; first < n_seeds; ++first) {
      for (int32_t second = first + 1; second < n_seeds; ++second) {
        const int32_t a = seeds_[first], b = seeds_[second];
        const double x = probe_x_[a], y = probe_y_[a], run = probe_x_[b] - x;
        const double slope = std::fabs(run) > 1e-30 ? (probe_y_[b] - y) / run : 0;
        int64_t n_close = 0;
        const auto miss = [&](int32_t i) {
          return std::fabs(probe_y_[i] - y - slope * (probe_x_[i] - x));
        };
        for (int32_t i = 0; i < n_probes; ++i) n_close += miss(i) < best.reach;
        if (n_close < n_core) continue;
        for (int32_t i = 0; i < n_probes; ++i) misses_[i] = miss(i);
        best = {probes_[a], slope,
                value_of_rank(&misses_[0], &misses_[n_probes], n_probes, n_core - 1)};
      }
    }
    return best;
  }

  // Grow a curve from such a line into branch_, and tell whether there was one.
  bool fit_branch(double scale) {
    const Rules& rules = *rules_;
    take_evenly(rules.n_probes, probes_);
    const int32_t n_core = std::max(int32_t(probes_.size()) / 4, rules.smallest_piece);
    if (int32_t(probes_.size()) < n_core + 2 || scale < rules.branch_scale) return false;
    Line line;
    vectorise([&] { line = closest_line(n_core, scale / rules.branch_gain); });
    if (line.through < 0) return false;
    branch_.residuals.resize(n_);
    for (int32_t row = 0; row < n_; ++row)
      branch_.residuals[row] =
          y_[row] - y_[line.through] - line.slope * (x_[row] - x_[line.through]);
    weights_.assign(n_, 0.0);
    double reach = 1.5 * line.reach;
    int round = 0;
    for (; round < rules.max_rounds; ++round) {
      int32_t n_changed = 0;
      core_.clear();
      for (const int32_t row : rows_) {
        const bool is_core = std::fabs(branch_.residuals[row]) <= reach + rules.rounding_error;
        n_changed += is_core != (weights_[row] > 0);
        weights_[row] = is_core;
        if (is_core) core_.push_back(row);
      }
      const int32_t size = int32_t(core_.size());
      if (size < rules.smallest_piece || n_changed <= size / rules.settled) break;
      solve(core_, branch_);
      branch_.share = double(size) / double(rows_.size());
      reach = rules.branch_reach * branch_.scale;
    }
    return round > 0;
  }
};

class PairShear {
 public:
  std::array<Buffer<double>, 2> points;
  std::array<double, 2> widths{};
  Buffer<uint8_t> is_outlier;
  int response = -1;  // the column that was replaced, if any

  // `values` and `noise` hold n > 0 finite numbers for each column.
  void run(const Rules& rules, const std::array<Buffer<double>, 2>& values,
           const std::array<Buffer<double>, 2>& noise, int32_t n) {
    LNC_ASSERT(n > 0 && int32_t(values[0].size()) == n && int32_t(noise[1].size()) == n);
    is_usable_.assign(n, 1);
    is_outlier.assign(n, 0);
    response = -1;
    for (int j = 0; j < 2; ++j) {
      points[j].resize(n), predictors_[j].resize(n), scaled_[j].resize(n);
      widths[j] = scaler_.scale(values[j].data(), n, n, points[j].data(), predictors_[j].data(),
                                scaled_[j].data(), is_usable_.data());
    }
    if (std::count(is_usable_.begin(), is_usable_.end(), 1) < rules.smallest_piece - 1) return;
    const int best = fit_both(rules, n);
    for (int j = 0; j < 2; ++j)
      if (j == best || !fits_[best].degree) apply(rules, j, noise[j].data(), n);
  }

 private:
  FitScaler scaler_;
  std::array<Buffer<double>, 2> predictors_, scaled_;
  std::array<Regression, 2> regressions_;
  std::array<Fit, 2> fits_;
  Buffer<uint8_t> is_usable_;

  // Returns the better explained column.
  int fit_both(const Rules& rules, int32_t n) {
    for (int j = 0; j < 2; ++j) {
      regressions_[j].prepare(rules, predictors_[1 - j].data(), scaled_[j].data(),
                              is_usable_.data(), n);
      regressions_[j].fit(fits_[j]);
    }
    const double plain[2] = {fits_[0].scale, fits_[1].scale};
    for (int j = 0; j < 2; ++j)
      if (plain[1 - j] > std::min(plain[j] / rules.far_better, rules.thin_curve))
        regressions_[j].refine(fits_[j]);
    const auto merit = [&](const Fit& fit) {
      return std::pair(!fit.degree, fit.share * std::log(fit.scale + rules.rounding_error));
    };
    return merit(fits_[1]) < merit(fits_[0]);
  }

  void apply(const Rules& rules, int j, const double* noise, int32_t n) {
    const double *residuals = fits_[j].residuals.data(), *scaled = scaled_[j].data();
    const double limit = rules.outlier_scales * fits_[j].scale, error = rules.rounding_error;
    uint8_t* outliers = is_outlier.data();
    bool is_in_range = true;
    for (int32_t row = 0; row < n; ++row) {
      outliers[row] |= std::fabs(residuals[row]) > limit + error * (1 + std::fabs(scaled[row]));
      is_in_range &= std::fabs(scaled[row]) < 1e59;
    }
    if (!fits_[j].degree || !is_in_range) return;
    response = j;
    for (int32_t row = 0; row < n; ++row)
      points[j][row] =
          widths[j] * (residuals[row] + error * (1 + std::fabs(scaled[row])) * noise[row]);
  }
};

}  // namespace lnc
