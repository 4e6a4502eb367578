// A column in rank space, where counting the rows near a point needs no search.
#pragma once
#include <cmath>
#include <vector>

#include "common/tally.hpp"

namespace lnc {

// Twin of positions.py, which explains the formula.
LNC_INLINE int32_t position_of(int32_t below, int32_t count, int32_t n_rows) {
  const int32_t centred = 2 * below + count - n_rows;
  uint32_t hash = uint32_t(std::abs(centred)) * 2654435761u;
  hash = (hash ^ (hash >> 15)) * 2246822519u;
  const int32_t nudge = int32_t((hash >> 16) * 7 >> 16) - 3;
  return 8 * centred + ((centred > 0) - (centred < 0)) * nudge;
}

// Twin of rank_of_bound in positions.py.
inline int32_t rank_of_bound(int32_t k, int32_t extra, int32_t n_rows) {
  return std::min(std::max(k, std::min(k + extra, n_rows / 5)), n_rows - 1);
}

class Digamma {
 public:
  Digamma() : table_(SIZE) {
    table_[1] = -0.57721566490153286;
    for (int32_t i = 2; i < SIZE; ++i) table_[i] = table_[i - 1] + 1.0 / (i - 1);
  }
  LNC_INLINE double operator()(int32_t count) const {
    if (count < SIZE) return table_[count];
    return std::log(count - 0.5) + 1 / (24.0 * count * count);
  }

 private:
  static constexpr int32_t SIZE = 1 << 15;
  std::vector<double> table_;
};
inline const Digamma digamma;

class Axis {
 public:
  struct Cell {
    int32_t position, begin, end;
    int32_t size() const { return end - begin; }
  };
  bool tied = false;
  const int32_t* levels = nullptr;
  int32_t n_rows = 0, n_levels = 0;
  int32_t longest_run = 1;  // the most rows on one level

  // No level may be missing. Unless `has_holes`, every level up to the highest is in use.
  void build(const int32_t* column, int32_t n, bool has_holes) {
    LNC_ASSERT(n > 0 && *std::min_element(column, column + n) >= 0);
    levels = column, n_rows = n;
    order_.clear();
    n_levels = Range(levels, n).highest + 1;
    tied = false;
    longest_run = 1;
    is_ranked_ = n_levels == n && !has_holes;
    if (is_ranked_) return;

    tally_levels(levels, n, n_levels, below_);
    longest_run = Range(below_.data(), n_levels + 1).highest;
    tied = longest_run > 1;
    for (int32_t level = 0; level < n_levels; ++level) below_[level + 1] += below_[level];
    if (!tied) return;
    starts_.resize(n);
    for (int32_t level = 0; level < n_levels; ++level) {
      const int32_t begin = below_[level], end = below_[level + 1];
      std::fill(starts_.begin() + begin, starts_.begin() + end,
                Start{position_of(begin, end - begin, n), begin});
    }
  }

  // The number of rows on lower levels.
  LNC_INLINE int32_t rank_of_level(int32_t level) const {
    return is_ranked_ ? level : below_[level];
  }
  LNC_INLINE int32_t rank(int32_t row) const { return rank_of_level(levels[row]); }

  // The rows from the lowest level to the highest.
  const int32_t* order() {
    if (order_.empty()) {
      order_.resize(n_rows);
      Buffer<int32_t> next =
          is_ranked_ ? Buffer<int32_t>() : below_;  // the next free place of each
      for (int32_t row = 0; row < n_rows; ++row)
        order_[is_ranked_ ? levels[row] : next[levels[row]]++] = row;
    }
    return order_.data();
  }

  // TIED = false may only be asked of an axis without ties; it reads no memory.
  template <bool TIED>
  LNC_INLINE Cell cell(int32_t at_rank) const {
    if (!TIED || !tied) return {position_of(at_rank, 1, n_rows), at_rank, at_rank + 1};
    // A position without its nudge gives the middle of the cell, so the end need not be stored.
    const auto [position, begin] = starts_[at_rank];
    return {position, begin, ((position + 4) >> 3) + n_rows - begin};
  }

  template <bool TIED>
  LNC_INLINE Cell cell_at(int32_t position) const {
    return cell<TIED>(std::min(std::max((position + 8 * n_rows) >> 4, 0), n_rows - 1));
  }

  // The rows nearer than `radius` to `position`; those tied with it always count.
  template <bool TIED>
  LNC_INLINE int32_t count_near(int32_t position, int32_t radius) const {
    radius = std::max(radius, 1);
    return count_below<TIED>(position + radius) - count_below<TIED>(position - radius + 1);
  }

  // The same for n positions, written so that it becomes vector code.
  LNC_INLINE void count_near(const int32_t* __restrict positions, const int32_t* __restrict radii,
                             int32_t n, int32_t* __restrict counts) const {
    if (!tied) {
      for (int32_t i = 0; i < n; ++i) counts[i] = count_near<false>(positions[i], radii[i]);
      return;
    }
    constexpr int32_t AT_ONCE = 128;
    LNC_ASSERT(n <= AT_ONCE);
    int32_t edges[2 * AT_ONCE], ranks[2 * AT_ONCE], below[2 * AT_ONCE];
    Start cells[2 * AT_ONCE];
    const int32_t size = n_rows;
    for (int32_t i = 0; i < n; ++i) edges[i] = positions[i] - greater(radii[i], 1) + 1;
    for (int32_t i = 0; i < n; ++i) edges[n + i] = positions[i] + greater(radii[i], 1);
    for (int32_t i = 0; i < 2 * n; ++i)
      ranks[i] = lesser(greater((edges[i] + 8 * size) >> 4, 0), size - 1);
    const Start* starts = starts_.data();
#pragma GCC unroll 4
    for (int32_t i = 0; i < 2 * n; ++i) cells[i] = starts[ranks[i]];
    for (int32_t i = 0; i < 2 * n; ++i) {
      const int32_t position = cells[i].position, begin = cells[i].begin;
      below[i] = position < edges[i] ? ((position + 4) >> 3) + size - begin : begin;
    }
    for (int32_t i = 0; i < n; ++i) counts[i] = below[n + i] - below[i];
  }

 private:
  struct Start {
    int32_t position, begin;
  };
  bool is_ranked_ = false;  // whether the levels are the ranks
  Buffer<int32_t> below_, order_;
  Buffer<Start> starts_;  // for each rank

  template <bool TIED>
  LNC_INLINE int32_t count_below(int32_t position) const {
    const Cell nearest = cell_at<TIED>(position);
    return nearest.begin + (nearest.position < position) * nearest.size();
  }
};

}  // namespace lnc
