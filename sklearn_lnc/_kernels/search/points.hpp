// The distinct points of two tied columns. Equal rows have equal terms, so they are searched once.
#pragma once
#include "search/axis.hpp"

namespace lnc {

class DistinctPoints {
 public:
  struct Point {
    Axis::Cell x, y;
    int32_t first, count;  // a run of `rows`
  };
  Buffer<int32_t> rows;  // by x and then by y; only if asked for

  void collect(const Axis& x, Axis& y, bool with_rows) {
    x_ = &x, y_ = &y;
    if (!with_rows && is_a_small_table(2 * int64_t{x.n_levels} * y.n_levels, x.n_rows))
      return collect_from_table(x, y);
    const int32_t n = x.n_rows, *order = y.order();
    if (with_rows) rows.resize(n);
    y_ranks_.resize(n);
    firsts_.assign(n + 1, 0);  // for now the rows placed so far, for each rank
    int32_t *y_ranks = y_ranks_.data(), *firsts = firsts_.data(), size = 0;
    for (int32_t i = 0; i < n; ++i) {
      const int32_t row = order[i], rank = x.rank(row), place = rank + firsts[rank]++;
      y_ranks[place] = y.rank(row);
      if (with_rows) rows[place] = row;
    }
    for (int32_t place = 0, last = -1; place < n; ++place) {
      const bool is_new = (firsts[place] > 0) | (y_ranks[place] != last);
      y_ranks[size] = last = y_ranks[place];
      firsts[size] = place;
      size += is_new;
    }
    firsts[size_ = size] = n;
  }

  int32_t size() const { return size_; }

  // The points come in the order of x, and then of y.
  LNC_INLINE Point operator[](int32_t i) const {
    return {x_->cell<true>(firsts_[i]), y_->cell<true>(y_ranks_[i]), firsts_[i],
            firsts_[i + 1] - firsts_[i]};
  }

 private:
  const Axis *x_ = nullptr, *y_ = nullptr;
  int32_t size_ = 0;
  Buffer<int32_t> y_ranks_, firsts_, table_;

  void collect_from_table(const Axis& x, const Axis& y) {
    const int32_t n = x.n_rows, height = x.n_levels, width = y.n_levels;
    tally(n, height * width, table_,
          [width, xs = x.levels, ys = y.levels](int32_t row) { return xs[row] * width + ys[row]; });
    y_ranks_.resize(n + 1), firsts_.resize(n + 1);
    int32_t *y_ranks = y_ranks_.data(), *firsts = firsts_.data(), size = 0, place = 0;
    const int32_t* count = table_.data();
    for (int32_t i = 0; i < height; ++i) {
      for (int32_t level = 0; level < width; ++level, ++count) {
        y_ranks[size] = y.rank_of_level(level), firsts[size] = place;
        size += *count > 0, place += *count;
      }
    }
    firsts[size_ = size] = n;
  }
};

}  // namespace lnc
