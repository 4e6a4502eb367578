// The numeric column along which the rows of a class seek their neighbours.
#pragma once
#include <limits>
#include <numeric>

#include "search/axis.hpp"

namespace lnc {

constexpr double ENDLESSLY_FAR = std::numeric_limits<double>::infinity();

// A line without ties is measured in its own values, and one with ties in rank space.
class ClassLine {
 public:
  struct Span {
    int32_t first, last;  // levels
  };
  const int32_t* levels = nullptr;
  int32_t n_rows = 0, n_levels = 0;  // gaps do not count

  void build(const double* values, const int32_t* column, int32_t n_all) {
    levels = column;
    order_.clear();
    n_levels = Range(levels, n_all).highest + 1;
    tally_levels(levels, n_all, n_levels, below_);
    below_[0] = 0;
    std::partial_sum(below_.begin(), below_.end(), below_.begin());
    n_rows = below_[n_levels];

    padded_.resize(n_levels + 2 * WINDOW);
    at_ = padded_.data() + WINDOW;
    if (has_ties()) {
      place_by_rank();
    } else {
      place_by_value(values, n_all);
    }
  }

  LNC_INLINE bool has_ties() const { return n_levels < n_rows; }
  LNC_INLINE double at(int32_t level) const { return at_[level]; }
  LNC_INLINE int32_t rows_below(int32_t level) const { return below_[level]; }
  LNC_INLINE int32_t size_of(int32_t level) const { return below_[level + 1] - below_[level]; }

  // The rows without a gap, from the lowest level to the highest.
  const Buffer<int32_t>& rows_in_order(int32_t n_all) {
    if (order_.empty()) {
      order_.resize(n_rows);
      Buffer<int32_t> next = below_;  // the next free place of each level
      for (int32_t row = 0; row < n_all; ++row)
        if (levels[row] >= 0) order_[next[levels[row]]++] = row;
    }
    return order_;
  }

  // The levels nearer than `radius` to `level`, all of which are known to lie within `limits`.
  LNC_INLINE Span near(int32_t level, double radius, Span limits) const {
    const double* centre = at_ + level;
    if (has_ties()) {
      const int32_t position = int32_t(*centre), reach = std::max(int32_t(radius), 1);
      return {levels_below(position - reach + 1), levels_below(position + reach) - 1};
    }
    if (is_ranks_) {
      const int32_t reach = int32_t(2 * radius) - 1;
      return {std::max(level - reach, 0), std::min(level + reach, n_levels - 1)};
    }
    const auto is_near_below = [=](int32_t i) { return *centre - centre[-1 - i] < radius; };
    const auto is_near_above = [=](int32_t i) { return centre[1 + i] - *centre < radius; };
    return {level - run_length(level - limits.first, is_near_below),
            level + run_length(limits.last - level, is_near_above)};
  }

 private:
  static constexpr int32_t WINDOW = 32;  // levels; the neighbours among a few classes lie within
  Buffer<double> padded_;
  double* at_ = nullptr;  // for each level, with a window of padding on either side
  Buffer<int32_t> below_, order_;
  Buffer<int32_t> level_at_;  // for each rank, on a line with ties
  bool is_ranks_ = false;     // whether the values are 0, 1, 2 and so on

  void place_by_rank() {
    constexpr int32_t AT_ONCE = 8;  // writing too many is cheaper than an unpredictable branch
    level_at_.resize(n_rows + AT_ONCE);
    for (int32_t level = 0; level < n_levels; ++level) {
      const int32_t begin = below_[level], end = below_[level + 1];
      at_[level] = position_of(begin, end - begin, n_rows);
      for (int32_t rank = begin; rank < end; rank += AT_ONCE)
        std::fill_n(&level_at_[rank], AT_ONCE, level);
    }
  }

  void place_by_value(const double* values, int32_t n_all) {
    for (int32_t row = 0; row < n_all; ++row)
      at_[levels[row]] = values[row] / 2;  // halved, no difference overflows; gaps hit the padding
    std::fill_n(at_ - WINDOW, WINDOW, -ENDLESSLY_FAR);
    std::fill_n(at_ + n_levels, WINDOW, ENDLESSLY_FAR);
    is_ranks_ = true;
    for (int32_t level = 0; is_ranks_ && level < n_levels; ++level)
      is_ranks_ = 2 * at_[level] == level;
  }

  // The length of the leading run of 0, 1, ..., limit - 1 for which `holds` is true. It must be
  // false from there on, past the limit too, so that a short search can take a fixed length.
  template <class Holds>
  static LNC_INLINE int32_t run_length(int32_t limit, Holds holds) {
    int32_t length = 0;
    if (limit < WINDOW) {
      for (int32_t half = WINDOW / 2; half; half /= 2) length += holds(length + half - 1) * half;
      return length;
    }
    for (int32_t size = limit + 1; size > 1;) {
      const int32_t half = size / 2;
      length += holds(length + half - 1) ? half : 0;
      size -= half;
    }
    return length;
  }

  // On a line with ties: the number of levels below a position.
  LNC_INLINE int32_t levels_below(int32_t position) const {
    const int32_t rank = lesser(greater((position + 8 * n_rows) >> 4, 0), n_rows - 1);
    const int32_t level = level_at_[rank];
    return level + (at_[level] < position);
  }
};

// For each of some places in rising order: the distance to its k-th neighbour among them, and how
// many lie nearer, itself included. The places need k of padding before them, and k + LANES after.
struct ClassBoxes {
  static constexpr int32_t LANES = 8;  // at most
  const double* places;
  int32_t size, k;
  double *radii, *n_inside;

  template <int WIDTH>
  LNC_INLINE void run() {
    using V = typename LanesOf<WIDTH>::reals;
    for (int32_t i = 0; i < size; i += sizeof(V) / sizeof(double)) {
      const V centre = load<V>(places + i);
      // The k nearest form a window of k + 1 places: take the tightest.
      V radius = V{} + ENDLESSLY_FAR;
      for (int32_t j = 0; j <= k; ++j) {
        const V below = centre - load<V>(places + i - j);
        const V above = load<V>(places + i + k - j) - centre;
        radius = lesser(radius, greater(below, above));
      }
      V count = V{} + 1;
      for (int32_t j = 1; j < k; ++j) {
        const V one = V{} + 1, none = V{};
        count += (centre - load<V>(places + i - j) < radius ? one : none) +
                 (load<V>(places + i + j) - centre < radius ? one : none);
      }
      store(radius, radii + i);
      store(count, n_inside + i);
    }
  }
};

}  // namespace lnc
