// KSG for two columns in rank space.
//
// Rows are cut into strips along one axis and sorted along the other. A tile of consecutive rows
// of a strip fills the vector lanes, and all its lanes meet the same candidates: a run of their
// own strip and of those beside it. The cost per row does not grow with the number of rows.
#pragma once
#include <numeric>

#include "axis.hpp"

namespace lnc {

struct PairSettings {
  int32_t k, extra_for_ties;
  int32_t part, n_parts;  // this call takes every n_parts-th strip
};

struct PairTotals {
  int64_t sum, n_rows, n_near_ceiling;
};

class PairSearch {
 public:
  // Sums are whole numbers of this unit, so that parts add up alike in any order.
  static constexpr double UNIT = 1.0 / (int64_t{1} << 32);

  // Sum the terms of the rows that have both levels. `terms` may be null.
  PairTotals sum(const int32_t* x, const int32_t* y, int32_t n_all, PairSettings settings, double* terms) {
    settings_ = settings;
    terms_ = terms;
    const bool has_gaps = drop_gaps(x, y, n_all);
    totals_ = {0, settings.part == 0 ? n_ : 0, 0};
    if (n_ < 2) return totals_;
    x_.build(x, n_, has_gaps);
    if (has_gaps || y != known_y_) {
      y_.build(y, n_, has_gaps);
      order_by(y_, nullptr, y_order_);
    }
    known_y_ = has_gaps ? nullptr : y;
    k_plain_ = rank_of_bound(settings.k, 0, n_);
    k_tied_ = rank_of_bound(settings.k, settings.extra_for_ties, n_);
    const int32_t k_most = x_.tied || y_.tied ? k_tied_ : k_plain_;
    for (shift_ = 4; (int64_t{2} << 2 * shift_) < int64_t{k_most} * n_;) ++shift_;
    if (n_ <= 48) shift_ = 6;
    digamma_n_ = digamma(n_);

    // A long run of ties is only cheap to search along, so rows in such a run of y are served
    // by a second layout with the axes swapped.
    swapped_ = false;
    any_left_for_swap_ = false;
    search(x_, y_, y_order_);
    if (any_left_for_swap_) {
      swapped_ = true;
      order_by(x_, nullptr, x_order_);
      search(y_, x_, x_order_);
    }
    return totals_;
  }

 private:
  struct Strip {
    int32_t begin, end, lowest, highest;
  };
  struct Job {
    PairSearch& search;
    const Strip& strip;
    const Buffer<int32_t>& queries;
    int32_t k;

    // With k known to the compiler, the running distances stay in registers.
    template <int WIDTH>
    LNC_INLINE void run() {
      switch (k) {
        case 4: return search.search_tiles<WIDTH, 4>(*this);
        case 6: return search.search_tiles<WIDTH, 6>(*this);
        case 9: return search.search_tiles<WIDTH, 9>(*this);
        case 16: return search.search_tiles<WIDTH, 16>(*this);
        default: return search.search_tiles<WIDTH, 0>(*this);
      }
    }
  };

  PairSettings settings_{};
  Axis x_, y_;
  const Axis *across_axis_ = nullptr, *along_axis_ = nullptr;
  const int32_t* known_y_ = nullptr;
  Buffer<int32_t> kept_x_, kept_y_, x_order_, y_order_, both_order_, cursors_;
  Buffer<int32_t> across_, along_, rows_, plain_queries_, tied_queries_;
  std::vector<Strip> strips_;
  int32_t n_ = 0, k_plain_ = 0, k_tied_ = 0, shift_ = 0;
  bool swapped_ = false, any_left_for_swap_ = false;
  double digamma_n_ = 0, strip_sum_ = 0, *terms_ = nullptr;
  PairTotals totals_{};

  bool drop_gaps(const int32_t*& x, const int32_t*& y, int32_t n_all) {
    int32_t signs = 0;
    for (int32_t row = 0; row < n_all; ++row) signs |= x[row] | y[row];
    n_ = n_all;
    if (signs >= 0) return false;
    kept_x_.resize(n_all);
    kept_y_.resize(n_all);
    n_ = 0;
    for (int32_t row = 0; row < n_all; ++row) {
      kept_x_[n_] = x[row];
      kept_y_[n_] = y[row];
      n_ += (x[row] | y[row]) >= 0;
    }
    x = kept_x_.data();
    y = kept_y_.data();
    return true;
  }

  // A stable counting sort of `rows` (null: all rows as they stand).
  void order_by(const Axis& axis, const int32_t* rows, Buffer<int32_t>& order) {
    order.resize(n_);
    if (!axis.tied) {
      for (int32_t row = 0; row < n_; ++row) order[axis.rank[row]] = row;
      return;
    }
    cursors_.resize(n_);
    std::iota(cursors_.begin(), cursors_.end(), 0);
    for (int32_t i = 0; i < n_; ++i) {
      const int32_t row = rows ? rows[i] : i;
      order[cursors_[axis.rank[row]]++] = row;
    }
  }

  void search(const Axis& across, const Axis& along, const Buffer<int32_t>& along_order) {
    across_axis_ = &across;
    along_axis_ = &along;
    const int32_t* order = along_order.data();
    if (across.tied && along.tied) {  // equal rows must end up side by side
      order_by(across, nullptr, rows_);
      order_by(along, rows_.data(), both_order_);
      order = both_order_.data();
    }
    lay_out(order);
    for (size_t s = settings_.part; s < strips_.size(); s += settings_.n_parts) {
      strip_sum_ = 0;
      choose_queries(strips_[s]);
      if (!plain_queries_.empty()) run_vectorised(Job{*this, strips_[s], plain_queries_, k_plain_});
      if (!tied_queries_.empty()) run_vectorised(Job{*this, strips_[s], tied_queries_, k_tied_});
      totals_.sum += std::llround(strip_sum_ / UNIT);
    }
  }

  void lay_out(const int32_t* order) {
    const Axis &across = *across_axis_, &along = *along_axis_;
    const int32_t shift = shift_, n = n_, n_slots = ((n - 1) >> shift) + 1;
    strips_.clear();
    cursors_.resize(n_slots);
    // Strips a power of two apart would all be written through the same few lines of the cache.
    const int32_t padding = n > 4096 ? 16 : 0;
    across_.resize(n + padding * n_slots);
    along_.resize(across_.size());
    if (terms_) rows_.resize(across_.size());
    for (int32_t begin = 0, end; begin < n; begin = end) {
      const int32_t slot = begin >> shift, offset = padding * int32_t(strips_.size());
      const Axis::Cell last = across.cell<true>(std::min((slot + 1) << shift, n) - 1);
      end = last.end;
      cursors_[slot] = begin + offset;
      strips_.push_back({begin + offset, end + offset, across.cell<true>(begin).position, last.position});
    }
    for (int32_t i = 0; i < n; ++i) {
      const int32_t rank = across.rank[order[i]], place = cursors_[rank >> shift]++;
      across_[place] = rank;
      along_[place] = i;
      if (terms_) rows_[place] = order[i];
    }
    run_vectorised(Placing{across, strips_, across_.data()});
    run_vectorised(Placing{along, strips_, along_.data()});
  }

  // Turn ranks into positions.
  struct Placing {
    const Axis& axis;
    const std::vector<Strip>& strips;
    int32_t* ranks;

    template <int WIDTH>
    LNC_INLINE void run() {
      const int32_t n = axis.n_rows;
      for (const Strip strip : strips) {
        if (axis.tied) {
          for (int32_t i = strip.begin; i < strip.end; ++i) ranks[i] = axis.cell<true>(ranks[i]).position;
        } else {
          for (int32_t i = strip.begin; i < strip.end; ++i) ranks[i] = position_of(ranks[i], 1, n);
        }
      }
    }
  };

  // Sort the strip's rows by how they are searched. Crowds of equal rows need no search.
  void choose_queries(const Strip& strip) {
    plain_queries_.clear();
    tied_queries_.clear();
    if (!x_.tied && !y_.tied) {
      plain_queries_.resize(strip.end - strip.begin);
      std::iota(plain_queries_.begin(), plain_queries_.end(), strip.begin);
      return;
    }
    for (int32_t first = strip.begin, end; first < strip.end; first = end) {
      for (end = first + 1; end < strip.end && along_[end] == along_[first] && across_[end] == across_[first];) ++end;
      const Axis::Cell across = across_axis_->cell_at<true>(across_[first]);
      const Axis::Cell along = along_axis_->cell_at<true>(along_[first]);
      const int32_t n_across = across.end - across.begin, n_along = along.end - along.begin;
      const int32_t n_x = swapped_ ? n_along : n_across, n_y = swapped_ ? n_across : n_along;
      const bool is_crowd = end - first > k_tied_;
      const bool wants_swap = !is_crowd && n_y > n_x && n_y > (2 << shift_);
      any_left_for_swap_ |= wants_swap;
      if (wants_swap != swapped_) continue;
      for (int32_t i = first; i < end; ++i) {
        if (is_crowd) {
          record(i, end - first, n_across, n_along, digamma_n_ - digamma(k_plain_), strip_sum_);
        } else {
          (n_x > 1 || n_y > 1 ? tied_queries_ : plain_queries_).push_back(i);
        }
      }
    }
  }

  LNC_INLINE void record(int32_t place, int32_t n_box, int32_t n_across, int32_t n_along, double ceiling,
                         double& sum) {
    const double term =
        std::min(digamma(n_box) + digamma_n_ - (digamma(n_across) + digamma(n_along)), ceiling);
    sum += term;
    totals_.n_near_ceiling += term > ceiling - 1;
    if (terms_) terms_[rows_[place]] = term;
  }

  // The first place in the strip whose position along it exceeds `position`.
  LNC_INLINE int32_t first_above(const Strip& strip, int32_t position) const {
    int32_t place = strip.begin;
    for (int32_t size = strip.end - strip.begin; size > 1;) {
      const int32_t half = size / 2;
      place += along_[place + half - 1] <= position ? half : 0;
      size -= half;
    }
    return place + (along_[place] <= position);
  }

  template <int WIDTH, int FIXED_K>
  LNC_INLINE void search_tiles(const Job& job) {
    using V = typename LanesOf<WIDTH>::type;
    const int k = FIXED_K ? FIXED_K : job.k;
    const Strip& own = job.strip;
    const int32_t far = 16 * n_, n_queries = int32_t(job.queries.size());
    const double ceiling = digamma_n_ - digamma(k_plain_);
    double sum = strip_sum_;

    for (int32_t start = 0; start < n_queries; start += WIDTH) {
      const int32_t n_lanes = std::min(WIDTH, n_queries - start);
      int32_t across_of[WIDTH], along_of[WIDTH];
      for (int lane = 0; lane < WIDTH; ++lane) {
        const int32_t place = job.queries[start + std::min(lane, n_lanes - 1)];
        across_of[lane] = across_[place];
        along_of[lane] = along_[place];
      }
      const V across = load<V>(across_of), along = load<V>(along_of);
      V nearest[(FIXED_K ? FIXED_K : MAX_VECTOR_K) + 1];  // the row itself comes first
      for (int i = 0; i <= k; ++i) nearest[i] = V{} + far;
#define LNC_MEET(place)    \
  keep_smallest(nearest, k + 1, \
                greater<V>(magnitude<V>(across - across_[place]), magnitude<V>(along - along_[place])))

      int32_t low = std::max(job.queries[start] - k, own.begin);
      int32_t high = std::min(job.queries[start + n_lanes - 1] + 1 + k, own.end);
      for (int32_t place = low; place < high; ++place) LNC_MEET(place);
      for (bool grew = true; grew;) {
        const int32_t top = largest_lane<V>(along + nearest[k]), bottom = -largest_lane<V>(nearest[k] - along);
        const int32_t high_limit = std::min(high + 16, own.end), low_limit = std::max(low - 16, own.begin);
        for (; high < high_limit && along_[high] < top; ++high) LNC_MEET(high);
        for (; low > low_limit && along_[low - 1] > bottom; --low) LNC_MEET(low - 1);
        grew = (high == high_limit && high < own.end) || (low == low_limit && low > own.begin);
      }

      const int64_t own_index = &own - strips_.data(), n_strips = int64_t(strips_.size());
      bool open[2] = {true, true};
      for (int64_t step = 1; open[0] || open[1]; ++step) {
        for (int side = 0; side < 2; ++side) {
          const int64_t index = own_index + (side ? step : -step);
          open[side] = open[side] && index >= 0 && index < n_strips;
          if (!open[side]) continue;
          const Strip& strip = strips_[index];
          const V gap = side ? strip.lowest - across : across - strip.highest;
          const V shortfall = nearest[k] - gap;
          open[side] = largest_lane(shortfall) > 0;
          if (!open[side]) continue;
          // A lane that cannot reach this strip must not widen the run.
          const V unreached = (shortfall - 1) >> 31;
          const int32_t top = largest_lane<V>(((along + nearest[k]) & ~unreached) | (-far & unreached));
          const int32_t bottom = -largest_lane<V>(((nearest[k] - along) & ~unreached) | (-far & unreached));
          for (int32_t place = first_above(strip, bottom); place < strip.end && along_[place] < top; ++place)
            LNC_MEET(place);
        }
      }
#undef LNC_MEET

      V n_inside = V{};
      for (int i = 0; i < k; ++i) n_inside -= (nearest[i] - nearest[k]) >> 31;
      int32_t radius[WIDTH], n_box[WIDTH], n_across[WIDTH], n_along[WIDTH];
      store(nearest[k], radius);
      store(n_inside, n_box);
      count_near<WIDTH>(*across_axis_, across_of, radius, n_across);
      count_near<WIDTH>(*along_axis_, along_of, radius, n_along);
      for (int lane = 0; lane < n_lanes; ++lane)
        record(job.queries[start + lane], n_box[lane], n_across[lane], n_along[lane], ceiling, sum);
    }
    strip_sum_ = sum;
  }

  template <int WIDTH>
  static LNC_INLINE void count_near(const Axis& axis, const int32_t* position, const int32_t* radius,
                                    int32_t* counts) {
    if (axis.tied) {
      for (int lane = 0; lane < WIDTH; ++lane) counts[lane] = axis.count_near<true>(position[lane], radius[lane]);
    } else {
#pragma GCC unroll 1  // left rolled, the loop becomes one vector operation
      for (int lane = 0; lane < WIDTH; ++lane) counts[lane] = axis.count_near<false>(position[lane], radius[lane]);
    }
  }
};

}  // namespace lnc
