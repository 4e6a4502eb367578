// What the score of a pair reads: two columns on their complete rows, and random lots.
#pragma once
#include <array>
#include <stdexcept>

#include "flatten/grower.hpp"

namespace lnc {

// Twin of complete_pair in _columns/prepared.py.
class CompletePair {
 public:
  std::array<PairColumn, 2> columns{};
  int32_t n_rows = 0;
  bool is_a_copy = false;  // if so, the next pair may have other values at the same addresses

  void take(PairColumn x, PairColumn y, int32_t n_all) {
    columns = {x, y}, n_rows = n_all;
    is_a_copy = Range(x.levels, n_all).lowest < 0 || Range(y.levels, n_all).lowest < 0;
    if (!is_a_copy) return;

    rows_.resize(n_all);
    n_rows = 0;
    for (int32_t row = 0; row < n_all; ++row) {
      rows_[n_rows] = row;
      n_rows += (x.levels[row] | y.levels[row]) >= 0;
    }
    for (int side = 0; side < 2; ++side) copy(side);
  }

 private:
  Buffer<int32_t> rows_, renumbered_;
  std::array<Buffer<int32_t>, 2> levels_;
  TwoColumns values_;

  // Keep the complete rows of one column, and renumber its levels so that none is skipped.
  void copy(int side) {
    PairColumn& column = columns[side];
    Buffer<int32_t>& levels = levels_[side];
    levels.resize(n_rows), values_[side].resize(n_rows);
    for (int32_t i = 0; i < n_rows; ++i) {
      levels[i] = column.levels[rows_[i]];
      values_[side][i] = column.values[rows_[i]];
    }
    renumbered_.assign(Range(levels.data(), n_rows).highest + 1, 0);
    for (const int32_t level : levels) renumbered_[level] = 1;
    std::partial_sum(renumbered_.begin(), renumbered_.end(), renumbered_.begin());
    for (int32_t& level : levels) level = renumbered_[level] - 1;
    column = {values_[side].data(), levels.data(), column.precision};
  }
};

// NumPy draws the random numbers, so that the twins have the same. Few pairs need any, so they are
// fetched on demand. A function returns null if it has failed, and its array lasts until the next.
struct Lots {
  void* source;
  const double* (*fetch_draws)(void* source, int32_t n_rows);
  const int32_t* (*fetch_turns)(void* source, int32_t n_rows);

  // Two numbers for each row, to spread its values over their cells.
  const double* draws(int32_t n_rows) const { return checked(fetch_draws(source, n_rows)); }

  // An order of the rows, to break their ties.
  const int32_t* turns(int32_t n_rows) const { return checked(fetch_turns(source, n_rows)); }

  template <class T>
  static const T* checked(const T* numbers) {
    if (!numbers) throw std::runtime_error("No random numbers could be drawn.");
    return numbers;
  }
};

}  // namespace lnc
