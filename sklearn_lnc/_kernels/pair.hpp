// KSG for two columns in rank space.
//
// Rows are cut into strips along one axis and sorted along the other. A tile of consecutive rows
// of a strip fills the vector lanes, and all its lanes meet the same candidates: a run of their
// own strip and of those beside it. The cost per row does not grow with the number of rows.
#pragma once
#include <numeric>

#include "strips.hpp"

namespace lnc {

struct PairSettings {
  int32_t k, extra_for_ties;
  int32_t part, n_parts;  // this call takes one of n_parts runs of strips
};

struct PairTotals {
  int64_t sum, n_rows, n_near_ceiling;
};

class PairSearch {
 public:
  // Sums are whole numbers of this unit, so that parts add up alike in any order.
  static constexpr double UNIT = 1.0 / (int64_t{1} << 32);

  // A y at the same address as the last is taken to be unchanged, unless this is called between.
  void forget() { known_y_ = nullptr; }

  // Sum the terms of the rows that have both levels. `terms` may be null.
  PairTotals sum(const int32_t* x, const int32_t* y, int32_t n_all, PairSettings settings,
                 double* terms) {
    LNC_ASSERT(settings.k >= 1 && settings.k + settings.extra_for_ties <= MAX_VECTOR_K);
    LNC_ASSERT(0 <= settings.part && settings.part < settings.n_parts);
    settings_ = settings;
    terms_ = terms;
    const bool has_gaps = drop_gaps(x, y, n_all);
    totals_ = {0, settings.part == 0 ? n_ : 0, 0};
    if (n_ < 2) return totals_;
    x_.build(x, n_, has_gaps);
    if (has_gaps || y != known_y_) y_.build(y, n_, has_gaps);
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
    search(x_, y_);
    if (y_.longest_run > long_run()) {
      swapped_ = true;
      search(y_, x_);
    }
    return totals_;
  }

 private:
  using Strip = Strips::Strip;
  struct Job {
    PairSearch& search;
    int32_t strip;
    const Buffer<int32_t>& queries;
    int32_t k;

    // With k known to the compiler, the running distances stay in registers.
    template <int WIDTH>
    LNC_INLINE void run() {
      switch (k) {
        case 2: return search.search_tiles<WIDTH, 2>(*this);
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
  Buffer<int32_t> kept_x_, kept_y_, plain_queries_, tied_queries_;
  Strips strips_;
  int32_t n_ = 0, k_plain_ = 0, k_tied_ = 0, shift_ = 0;
  bool swapped_ = false;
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

  int32_t long_run() const { return 2 << shift_; }

  void search(const Axis& across, Axis& along) {
    across_axis_ = &across;
    along_axis_ = &along;
    strips_.cut(across, along, shift_, terms_ != nullptr);
    const int64_t n_places = strips_[strips_.size() - 1].end;
    for (int32_t s = 0; s < strips_.size(); ++s) {
      const int64_t middle = (int64_t{strips_[s].begin} + strips_[s].end) / 2;
      if (settings_.n_parts > 1 && middle * settings_.n_parts / n_places != settings_.part)
        continue;
      strip_sum_ = 0;
      choose_queries(strips_.sorted(s));
      if (!plain_queries_.empty()) run_vectorised(Job{*this, s, plain_queries_, k_plain_});
      if (!tied_queries_.empty()) run_vectorised(Job{*this, s, tied_queries_, k_tied_});
      totals_.sum += std::llround(strip_sum_ / UNIT);
    }
  }

  // Sort the strip's rows by how they are searched. Crowds of equal rows need no search.
  void choose_queries(const Strip& strip) {
    plain_queries_.clear();
    tied_queries_.clear();
    if (!x_.tied && !y_.tied) {
      plain_queries_.resize(strip.end - strip.begin);
      std::iota(plain_queries_.begin(), plain_queries_.end(), strip.begin);
      return;
    }
    const int32_t *across_at = strips_.across.data(), *along_at = strips_.along.data();
    for (int32_t first = strip.begin, end; first < strip.end; first = end) {
      for (end = first + 1; end < strip.end; ++end)
        if (along_at[end] != along_at[first] || across_at[end] != across_at[first]) break;
      const Axis::Cell across = across_axis_->cell_at<true>(across_at[first]);
      const Axis::Cell along = along_axis_->cell_at<true>(along_at[first]);
      const int32_t n_across = across.end - across.begin, n_along = along.end - along.begin;
      const int32_t n_x = swapped_ ? n_along : n_across, n_y = swapped_ ? n_across : n_along;
      const bool is_crowd = end - first > k_tied_;
      const bool wants_swap = !is_crowd && n_y > n_x && n_y > long_run();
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

  LNC_INLINE void record(int32_t place, int32_t n_box, int32_t n_across, int32_t n_along,
                         double ceiling, double& sum) {
    const double term =
        std::min(digamma(n_box) + digamma_n_ - (digamma(n_across) + digamma(n_along)), ceiling);
    sum += term;
    totals_.n_near_ceiling += term > ceiling - 1;
    if (terms_) terms_[strips_.rows[place]] = term;
  }

  // The first place in the strip whose position along it exceeds `position`.
  LNC_INLINE int32_t first_above(const Strip& strip, int32_t position) const {
    const int32_t* along_at = strips_.along.data();
    int32_t place = strip.begin;
    for (int32_t size = strip.end - strip.begin; size > 1;) {
      const int32_t half = size / 2;
      place += along_at[place + half - 1] <= position ? half : 0;
      size -= half;
    }
    return place + (along_at[place] <= position);
  }

  template <int WIDTH, int FIXED_K>
  LNC_INLINE void search_tiles(const Job& job) {
    using V = typename LanesOf<WIDTH>::type;
    const int k = FIXED_K ? FIXED_K : job.k;
    const Strip& own = strips_[job.strip];
    const int32_t *across_at = strips_.across.data(), *along_at = strips_.along.data();
    const int32_t far = 16 * n_, n_queries = int32_t(job.queries.size());
    const double ceiling = digamma_n_ - digamma(k_plain_);
    double sum = strip_sum_;

    for (int32_t start = 0; start < n_queries; start += WIDTH) {
      const int32_t n_lanes = std::min(WIDTH, n_queries - start);
      int32_t across_of[WIDTH], along_of[WIDTH];
      for (int lane = 0; lane < WIDTH; ++lane) {
        const int32_t place = job.queries[start + std::min(lane, n_lanes - 1)];
        across_of[lane] = across_at[place];
        along_of[lane] = along_at[place];
      }
      const V across = load<V>(across_of), along = load<V>(along_of);
      V nearest[(FIXED_K ? FIXED_K : MAX_VECTOR_K) + 1];  // the row itself comes first
      for (int i = 0; i <= k; ++i) nearest[i] = V{} + far;
#define LNC_MEET(place) \
  keep_smallest(        \
      nearest, k + 1,   \
      greater<V>(magnitude<V>(across - across_at[place]), magnitude<V>(along - along_at[place])))

      int32_t low = std::max(job.queries[start] - k, own.begin);
      int32_t high = std::min(job.queries[start + n_lanes - 1] + 1 + k, own.end);
      for (int32_t place = low; place < high; ++place) LNC_MEET(place);
      for (bool grew = true; grew;) {
        const int32_t top = largest_lane<V>(along + nearest[k]),
                      bottom = -largest_lane<V>(nearest[k] - along);
        const int32_t high_limit = std::min(high + 16, own.end),
                      low_limit = std::max(low - 16, own.begin);
        for (; high < high_limit && along_at[high] < top; ++high) LNC_MEET(high);
        for (; low > low_limit && along_at[low - 1] > bottom; --low) LNC_MEET(low - 1);
        grew = (high == high_limit && high < own.end) || (low == low_limit && low > own.begin);
      }

      bool open[2] = {true, true};
      for (int32_t step = 1; open[0] || open[1]; ++step) {
        for (int side = 0; side < 2; ++side) {
          const int32_t index = job.strip + (side ? step : -step);
          open[side] = open[side] && index >= 0 && index < strips_.size();
          if (!open[side]) continue;
          const V gap = side ? strips_[index].lowest - across : across - strips_[index].highest;
          const V shortfall = nearest[k] - gap;
          open[side] = largest_lane(shortfall) > 0;
          if (!open[side]) continue;
          const Strip& strip = strips_.sorted(index);
          // A lane that cannot reach this strip must not widen the run.
          const V unreached = (shortfall - 1) >> 31;
          const int32_t top =
              largest_lane<V>(((along + nearest[k]) & ~unreached) | (-far & unreached));
          const int32_t bottom =
              -largest_lane<V>(((nearest[k] - along) & ~unreached) | (-far & unreached));
          for (int32_t place = first_above(strip, bottom);
               place < strip.end && along_at[place] < top; ++place)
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
  static LNC_INLINE void count_near(const Axis& axis, const int32_t* position,
                                    const int32_t* radius, int32_t* counts) {
    if (axis.tied) {
      for (int lane = 0; lane < WIDTH; ++lane)
        counts[lane] = axis.count_near<true>(position[lane], radius[lane]);
    } else {
#pragma GCC unroll 1  // left rolled, the loop becomes one vector operation
      for (int lane = 0; lane < WIDTH; ++lane)
        counts[lane] = axis.count_near<false>(position[lane], radius[lane]);
    }
  }
};

}  // namespace lnc
