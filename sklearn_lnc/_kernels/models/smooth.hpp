// A smooth estimate of weak dependence, from a table of quantiles. The twin has the formula.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "common/tally.hpp"

namespace lnc {

constexpr int N_FUNCTIONS = 3;

class SmoothEstimate {
 public:
  // `basis` holds the functions at so many evenly spaced shares, one function after another.
  void set_basis(const double* basis, int32_t n_shares) { basis_ = basis, n_shares_ = n_shares; }

  void set_second(const int32_t* levels, int32_t n, bool is_label) {
    second_levels_ = levels, second_is_label_ = is_label;
    second_has_gaps_ = Range(levels, n).lowest < 0;
    second_fits_ = !second_has_gaps_ && bin_rows(levels, n, is_label, second_);
    if (second_fits_)
      tally(n, N_BINS, second_counts_, [bins = second_.data()](int32_t i) { return bins[i]; });
  }

  // `result` takes the five figures that the twin lists.
  void of_dense(const int32_t* levels, int32_t n, bool is_label, double* result) {
    clear(result);
    const Buffer<int32_t>* second = &second_;
    if (Range(levels, n).lowest < 0 || second_has_gaps_) {
      complete_[0].clear(), complete_[1].clear();
      for (int32_t i = 0; i < n; ++i)
        if ((levels[i] | second_levels_[i]) >= 0)
          complete_[0].push_back(levels[i]), complete_[1].push_back(second_levels_[i]);
      levels = complete_[0].data(), n = int32_t(complete_[0].size()), second = &own_second_;
      if (!bin_rows(complete_[1].data(), n, second_is_label_, own_second_)) return;
    } else if (!second_fits_) {
      return;
    }
    if (!bin_levels(levels, n, is_label)) return;
    cross(levels, second->data(), n);
    estimate(is_label, result);
  }

  // The rows that are not listed form one more class.
  void of_sparse(const int32_t* rows, const int32_t* classes, int32_t size, double* result) {
    clear(result);
    std::copy(second_counts_.begin(), second_counts_.end(), table_[0]);
    for (int32_t i = 0; i < size; ++i) {
      if (classes[i] + 1 >= N_BINS) return;
      ++table_[classes[i] + 1][second_[rows[i]]], --table_[0][second_[rows[i]]];
    }
    estimate(true, result);
  }

 private:
  struct Side {
    double shares[N_BINS] = {}, functions[N_FUNCTIONS][N_BINS] = {};
    int n_functions = 0, n_filled = 0;
  };

  void clear(double* result) {
    std::fill(result, result + 5, 0.0);
    std::fill(&table_[0][0], &table_[0][0] + N_BINS * N_BINS, 0);
  }

  // Fill bin_of_level_. Few levels get a bin each. Returns false for labels that are too many.
  bool bin_levels(const int32_t* levels, int32_t n, bool is_label) {
    const int32_t n_levels = Range(levels, n).highest + 1;
    if (!n_levels) return false;
    tally(n, n_levels, bin_of_level_, [levels](int32_t i) { return levels[i]; });
    const bool are_few =
        n_levels - std::count(bin_of_level_.begin(), bin_of_level_.end(), 0) <= N_BINS;
    const double scale = double(N_BINS) / n;
    int32_t below = 0, n_filled = 0;
    for (int32_t& slot : bin_of_level_) {
      const int32_t size = slot;
      slot = are_few ? n_filled : int32_t((below + 0.5 * size) * scale);
      below += size, n_filled += size > 0;
    }
    return are_few || !is_label;
  }

  bool bin_rows(const int32_t* levels, int32_t n, bool is_label, Buffer<int32_t>& bins) {
    if (!bin_levels(levels, n, is_label)) return false;
    bins.resize(n);
    for (int32_t i = 0; i < n; ++i) bins[i] = bin_of_level_[levels[i]];
    return true;
  }

  // Fill table_ from the first column's levels, once they have bins, and the second's bins.
  void cross(const int32_t* levels, const int32_t* second_bins, int32_t n) {
    const int32_t height = bin_of_level_.back() + 1, width = Range(second_bins, n).highest + 1;
    tally(n, height * width, cells_, [=, bins = bin_of_level_.data()](int32_t i) {
      return bins[levels[i]] * width + second_bins[i];
    });
    for (int32_t i = 0; i < height; ++i) std::copy_n(&cells_[i * width], width, table_[i]);
  }

  void orthonormalise(Side& side) const {
    double below = 0;
    int32_t places[N_BINS];
    for (int i = 0; i < N_BINS; below += side.shares[i++])
      places[i] = std::min(int32_t((below + side.shares[i] / 2) * n_shares_ + 1e-6), n_shares_ - 1);
    for (int a = 0; a < std::min(N_FUNCTIONS, side.n_filled - 1); ++a) {
      double *f = side.functions[side.n_functions], mean = 0, variance = 0;
      for (int i = 0; i < N_BINS; ++i)
        mean += side.shares[i] * (f[i] = basis_[a * n_shares_ + places[i]]);
      for (int i = 0; i < N_BINS; ++i) f[i] -= mean;
      for (int b = 0; b < side.n_functions; ++b) {
        double shared = 0;
        for (int i = 0; i < N_BINS; ++i) shared += side.shares[i] * f[i] * side.functions[b][i];
        for (int i = 0; i < N_BINS; ++i) f[i] -= shared * side.functions[b][i];
      }
      for (int i = 0; i < N_BINS; ++i) variance += side.shares[i] * f[i] * f[i];
      if (variance < 1e-14) continue;
      for (int i = 0; i < N_BINS; ++i) f[i] /= std::sqrt(variance);
      ++side.n_functions;
    }
  }

  static double deviance(double product, double ratio) {
    const double excess = ratio - 1;
    if (excess < 1e-4) return product * product;
    return product * product * 2 * (ratio * std::log(ratio) - excess) / (excess * excess);
  }

  void estimate(bool first_is_label, double* result) {
    if (first_is_label)  // so that the first side is numeric
      for (int i = 0; i < N_BINS; ++i)
        for (int j = 0; j < i; ++j) std::swap(table_[i][j], table_[j][i]);
    int32_t counts[2][N_BINS] = {}, n = 0;
    for (int i = 0; i < N_BINS; ++i)
      for (int j = 0; j < N_BINS; ++j) counts[0][i] += table_[i][j], counts[1][j] += table_[i][j];
    for (int i = 0; i < N_BINS; ++i) n += counts[0][i];
    if (n < 2) return;
    Side sides[2];
    double differ = 1;
    for (int s = 0; s < 2; ++s) {
      double same = 0;
      for (int i = 0; i < N_BINS; ++i) {
        sides[s].shares[i] = double(counts[s][i]) / n, sides[s].n_filled += counts[s][i] > 0;
        same += sides[s].shares[i] * sides[s].shares[i];
      }
      differ *= 1 - same;
    }
    Side &x = sides[0], &y = sides[1];
    const bool has_label = first_is_label || second_is_label_;
    orthonormalise(x);
    if (!has_label) orthonormalise(y);
    double total = 0, of_trend = 0;
    for (int a = 0; a < x.n_functions; ++a) {
      double sums[N_BINS] = {}, squares[N_BINS] = {};
      for (int i = 0; i < N_BINS; ++i) {
        const double f = x.functions[a][i] / n, square = f * x.functions[a][i];
        for (int j = 0; counts[0][i] && j < N_BINS; ++j)
          sums[j] += table_[i][j] * f, squares[j] += table_[i][j] * square;
      }
      for (int j = 0; has_label && j < N_BINS; ++j)
        if (counts[1][j]) total += deviance(sums[j], squares[j] / y.shares[j]) / y.shares[j];
      if (a == 0) of_trend = total;
      for (int b = 0; b < y.n_functions; ++b) {
        double product = 0, ratio = 0;
        for (int j = 0; j < N_BINS; ++j) {
          const double g = y.functions[b][j];
          product += sums[j] * g, ratio += squares[j] * g * g;
        }
        total += deviance(product, ratio);
        if (a == 0 && b == 0) of_trend = total;
      }
    }
    result[0] = total, result[2] = differ;
    result[1] = x.n_functions * (has_label ? y.n_filled - 1 : y.n_functions);
    result[3] = of_trend, result[4] = std::min(result[1], has_label ? y.n_filled - 1.0 : 1.0);
  }

  const double* basis_;
  int32_t n_shares_, table_[N_BINS][N_BINS];
  bool second_is_label_, second_has_gaps_, second_fits_;
  const int32_t* second_levels_;
  Buffer<int32_t> second_, own_second_;  // the bin of each row, and of each complete row
  Buffer<int32_t> second_counts_, bin_of_level_, cells_, complete_[2];
};

}  // namespace lnc
