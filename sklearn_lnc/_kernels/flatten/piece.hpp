// One piece of a pair after its shear: its density, and where to cut it if that is not enough.
// Twin of _correction/piece.py and _correction/cut.py, for two columns without held-out rows.
#pragma once
#include "flatten/shear.hpp"
#include "models/smoothness.hpp"
#include "search/line.hpp"
#include "search/pair.hpp"

namespace lnc {

using TwoColumns = std::array<Buffer<double>, 2>;

// The sum over both columns of each row's log density on the line. Assumes two rows or more.
class LineDensities {
 public:
  std::array<Buffer<int32_t>, 2> ranks;

  void measure(const TwoColumns& points, int32_t n_neighbours, bool is_short,
               Buffer<double>& total) {
    const int32_t n = int32_t(points[0].size());
    LNC_ASSERT(n >= 2);
    total.assign(n, 0.0);
    const double share = is_short ? 1.0 / 3 : 1.0;
    for (const int32_t wanted : {n_neighbours, n_neighbours + 2, n_neighbours + 5}) {
      const int32_t k = std::min(wanted, n - 1);
      for (int j = 0; j < 2; ++j) {
        widths_[j].resize(n), ranks[j].resize(n);
        line_.measure(points[j].data(), n, n, k, widths_[j].data(), ranks[j].data());
      }
      const double log_share = 2 * (digamma(k) - digamma(n));
      for (int32_t row = 0; row < n; ++row)
        total[row] +=
            share * (log_share - log_product(widths_[0][row] + 1e-300, widths_[1][row] + 1e-300));
      if (!is_short) break;
    }
  }

 private:
  LineSearch line_;
  TwoColumns widths_;

  static double log_product(double a, double b) {
    return a * b > 1e-300 ? std::log(a * b) : std::log(a) + std::log(b);
  }
};

class PairPiece {
 public:
  PairShear shear;
  Buffer<double> log_density;

  // Assumes a piece of at least rules.smallest_piece rows.
  void build(const Rules& rules, const TwoColumns& values, const TwoColumns& noise, int32_t k,
             int32_t line_k, bool is_short) {
    rules_ = &rules, bound_ = k + 1;
    m_ = int32_t(values[0].size());
    LNC_ASSERT(m_ >= rules.smallest_piece);
    shear.run(rules, values, noise, m_);
    lines_.measure(shear.points, line_k, is_short, log_density);
    for (int j = 0; j < 2; ++j) {
      levels_[j].resize(m_);
      for (int32_t row = 0; row < m_; ++row)
        levels_[j][row] = shear.is_outlier[row] ? -1 : lines_.ranks[j][row];
    }
    for (int j = 0; j < 2; ++j)
      smoothness_[j] = smoother_.along(levels_[j].data(), levels_[1 - j].data(), m_);
    dependence(bound_);
    for (int32_t row = 0; row < m_; ++row) log_density[row] += leftover_[row];
  }

  bool is_resolved() {
    const Rules& rules = *rules_;
    const int32_t n = int32_t(std::count(shear.is_outlier.begin(), shear.is_outlier.end(), 0));
    if (n < 2 * rules.smallest_piece) return m_ < 10 * rules.smallest_piece;
    const double fine = sum_of_inliers([](double term) { return term; }) / n, root = std::sqrt(n);
    const double smoothness = std::max(smoothness_[0], smoothness_[1]);
    if (smoothness > std::max(fine, 0.0) + rules.smoothness_floor + rules.smoothness_error / root)
      return false;
    if (fine <= rules.score_floor + rules.score_error / root)
      return sum_of_inliers([&](double term) { return term > rules.dense_term; }) <=
             rules.dense_rows + rules.dense_share * n;
    if (n < 16 * rules.fine_bound) return false;
    dependence(4 * bound_);
    const double coarse = sum_of_inliers([](double term) { return term; }) / n;
    return fine - coarse <= rules.growth_floor + rules.growth_error / root + rules.growth_edge / n;
  }

  // Mark the rows below a clear gap, or else below the middle of what the rest depends on.
  void lower_side(Buffer<uint8_t>& is_lower) {
    const int32_t trim = std::max(m_ / rules_->trimmed, rules_->smallest_piece - 1),
                  n_gaps = m_ - 2 * trim - 1;
    LNC_ASSERT(n_gaps >= 1);
    int column = 0;
    int32_t place = 0;
    double widest = -1;
    for (int j = 0; j < 2; ++j) {
      ordered_[j].resize(m_);
      for (int32_t row = 0; row < m_; ++row)
        ordered_[j][lines_.ranks[j][row]] = shear.points[j][row];
      const double *bulk = &ordered_[j][trim], range = bulk[n_gaps] - bulk[0] + 1e-300;
      for (int32_t i = 0; i < n_gaps; ++i)
        if (const double gap = (bulk[i + 1] - bulk[i]) / range; gap > widest)
          widest = gap, column = j, place = i;
    }
    if (widest < rules_->gap_floor + rules_->gap_chance * std::log(m_) / n_gaps) {
      const bool follows_one =
          std::max(smoothness_[0], smoothness_[1]) > rules_->smooth || shear.response < 0;
      column = follows_one ? smoothness_[1] > smoothness_[0] : 1 - shear.response;
      place = n_gaps / 2;
    }
    const double border =
        ordered_[column][trim + place] / 2 + ordered_[column][trim + place + 1] / 2;
    is_lower.resize(m_);
    for (int32_t row = 0; row < m_; ++row) is_lower[row] = shear.points[column][row] <= border;
  }

 private:
  const Rules* rules_ = nullptr;
  int32_t m_ = 0, bound_ = 0;
  LineDensities lines_;
  Smoothness smoother_;
  PairSearch search_;
  std::array<Buffer<int32_t>, 2> levels_;
  std::array<double, 2> smoothness_{};
  TwoColumns ordered_;
  Buffer<double> leftover_;

  void dependence(int32_t bound) {
    leftover_.resize(m_);
    search_.forget();
    search_.sum(lines_.ranks[0].data(), lines_.ranks[1].data(), m_, {bound, 0, 0, 1, false},
                leftover_.data());
  }

  template <class Value>
  double sum_of_inliers(Value value) const {
    double sum = 0;
    for (int32_t row = 0; row < m_; ++row)
      sum += shear.is_outlier[row] ? 0.0 : value(leftover_[row]);
    return sum;
  }
};

}  // namespace lnc
