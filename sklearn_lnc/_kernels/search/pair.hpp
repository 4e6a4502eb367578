// KSG for two columns in rank space.
//
// Rows are cut into strips along one axis and sorted along the other. A tile of consecutive rows
// of a strip fills the vector lanes, and all its lanes meet the same candidates: a run of their
// own strip and of those beside it. The cost per row does not grow with the number of rows.
#pragma once
#include <numeric>

#include "search/strips.hpp"

namespace lnc {

struct PairSettings {
  int32_t k, extra_for_ties;
  int32_t part, n_parts;  // this call takes one of n_parts runs of strips
  bool with_nearest;      // whether to sum the terms of the smallest boxes too
};

struct PairTotals {
  int64_t sum, n_rows, n_near_ceiling, nearest_sum;
};

class PairSearch {
 public:
  // Sums are whole numbers of this unit, so that parts add up alike in any order.
  static constexpr double UNIT = 1.0 / (int64_t{1} << SUM_BITS);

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
    totals_ = {0, settings.part == 0 ? n_ : 0, 0, 0};
    if (n_ < 2) return totals_;
    x_.build(x, n_, has_gaps);
    if (has_gaps || y != known_y_) y_.build(y, n_, has_gaps);
    known_y_ = has_gaps ? nullptr : y;
    k_plain_ = rank_of_bound(settings.k, 0, n_);
    k_tied_ = rank_of_bound(settings.k, settings.extra_for_ties, n_);
    has_ties_ = x_.tied || y_.tied;
    const int32_t k_most = has_ties_ ? k_tied_ : k_plain_;
    for (shift_ = 4; (int64_t{2} << 2 * shift_) < int64_t{k_most} * n_;) ++shift_;
    if (n_ <= 48) shift_ = 6;
    digamma_n_ = digamma(n_);
    ceiling_ = digamma_n_ - digamma(k_plain_);
    nearest_ceiling_ = digamma_n_ - digamma(std::min(k_plain_, NEAREST));
    if (has_ties_) {
      search_points();
    } else {
      strips_.deal_rows(x_, y_, shift_, terms_ != nullptr);
      search(x_, y_);
    }
    return totals_;
  }

 private:
  using Strip = Strips::Strip;
  using Point = DistinctPoints::Point;
  static constexpr int32_t NEAREST = 2;  // the bound of a box that holds one neighbour
  static constexpr int32_t UNTIED = -1;  // as a weight: one row, which shares neither value
  static constexpr double ALMOST_ONE = 1 - 1e-9;  // a term may lie exactly 1 below the ceiling
  struct Sums {
    double terms = 0, nearest = 0;
    int64_t n_near_ceiling = 0;
  };
  // The boxes of several tiles are counted together, in loops long enough to become vector code.
  static constexpr int32_t N_BOXES = 128, MOST_LANES = 16;
  struct Boxes {
    int32_t radius[N_BOXES], inside[N_BOXES], across[N_BOXES], along[N_BOXES];

    // `nearest` has the distances of a tile's neighbours, of which the k-th bounds the box.
    template <class V>
    LNC_INLINE void keep(int32_t first, const V* nearest, int k) {
      V n_inside = V{};
      for (int i = 0; i < k; ++i) n_inside -= (nearest[i] - nearest[k]) >> 31;
      store(nearest[k], radius + first);
      store(n_inside, inside + first);
    }
  };
  struct Job {
    PairSearch& search;
    int32_t strip;
    const Buffer<int32_t>& queries;
    int32_t k;

    // With k known to the compiler, the running distances stay in registers.
    template <int WIDTH>
    LNC_INLINE void run() {
      switch (search.k_plain_ < NEAREST ? 0 : k) {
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
  DistinctPoints points_;
  Strips strips_;
  int32_t n_ = 0, k_plain_ = 0, k_tied_ = 0, shift_ = 0;
  bool has_ties_ = false;
  double digamma_n_ = 0, ceiling_ = 0, nearest_ceiling_ = 0, *terms_ = nullptr;
  PairTotals totals_{};
  int32_t across_of_[N_BOXES + MOST_LANES], along_of_[N_BOXES + MOST_LANES];
  Boxes boxes_, least_boxes_;

  bool drop_gaps(const int32_t*& x, const int32_t*& y, int32_t n_all) {
    n_ = n_all;
    if (Range(x, n_all).lowest >= 0 && Range(y, n_all).lowest >= 0) return false;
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

  // A long level is only cheap to search along, so the points on one of x get a second layout.
  void search_points() {
    const bool with_rows = terms_ != nullptr;
    points_.collect(x_, y_, with_rows);
    const auto layout_of = [k = k_tied_, shift = shift_](const Point& point) {
      const int32_t n_x = point.x.size();
      return point.count > k ? 2 : (n_x > point.y.size()) & Strips::is_long(n_x, shift);
    };
    // Crowds of equal rows need no search. They are counted as the first layout is dealt.
    Sums crowds;
    bool counts_crowds = settings_.part == 0, needs_second = false;
    const auto weigh = [&](const Point& point, int layout) {
      if (point.count > k_tied_ && counts_crowds) {
        const double term = term_of(point.count, point.x.size(), point.y.size());
        write(point.first, point.count, add(term, point.count, crowds));
        if (settings_.with_nearest) add_nearest(term, point.count, crowds);
      }
      needs_second |= layout_of(point) == 1;
      return (layout_of(point) == layout) *
             (point.x.size() + point.y.size() > 2 ? point.count : UNTIED);
    };
    const bool needs_first = !has_only_long_levels_of_x();
    if (needs_first) {
      strips_.deal_points<false>(points_, y_, shift_, k_tied_ + 1, with_rows,
                                 [&](const Point& point) { return weigh(point, 0); });
      search(y_, x_);
      counts_crowds = false;
    }
    if (needs_second || !needs_first) {
      strips_.deal_points<true>(points_, x_, shift_, k_tied_ + 1, with_rows,
                                [&](const Point& point) { return weigh(point, 1); });
      search(x_, y_);
    }
    add_to_totals(crowds);
  }

  bool has_only_long_levels_of_x() const {
    for (int32_t rank = 0, size; rank < n_; rank += size) {
      size = x_.cell<true>(rank).size();
      if (size <= y_.longest_run || !Strips::is_long(size, shift_)) return false;
    }
    return true;
  }

  void search(const Axis& across, const Axis& along) {
    across_axis_ = &across;
    along_axis_ = &along;
    const int64_t n_places = strips_[strips_.size() - 1].end;
    for (int32_t s = 0; s < strips_.size(); ++s) {
      const int64_t middle = (int64_t{strips_[s].begin} + strips_[s].end) / 2;
      if (settings_.n_parts > 1 && middle * settings_.n_parts / n_places != settings_.part)
        continue;
      choose_queries(strips_[s]);
      if (!plain_queries_.empty()) run_vectorised(Job{*this, s, plain_queries_, k_plain_});
      if (!tied_queries_.empty()) run_vectorised(Job{*this, s, tied_queries_, k_tied_});
    }
  }

  void choose_queries(const Strip& strip) {
    plain_queries_.resize(strip.end - strip.begin);
    tied_queries_.resize(has_ties_ ? plain_queries_.size() : 0);
    if (!has_ties_) return std::iota(plain_queries_.begin(), plain_queries_.end(), strip.begin);
    int32_t n_plain = 0, n_tied = 0;
    for (int32_t place = strip.begin, end = strip.end; place < end; ++place) {
      const int32_t weight = strips_.weights[place];
      plain_queries_[n_plain] = tied_queries_[n_tied] = place;
      n_plain += weight == UNTIED, n_tied += weight > 0;
    }
    plain_queries_.resize(n_plain);
    tied_queries_.resize(n_tied);
  }

  LNC_INLINE double term_of(int32_t n_box, int32_t n_across, int32_t n_along) const {
    return digamma(n_box) + digamma_n_ - (digamma(n_across) + digamma(n_along));
  }

  // Returns the term, once it is cut off at the ceiling.
  LNC_INLINE double add(double term, int32_t count, Sums& sums) const {
    term = lesser(term, ceiling_);
    sums.terms += count * term;
    sums.n_near_ceiling += count * (term > ceiling_ - ALMOST_ONE);
    return term;
  }

  LNC_INLINE void add_nearest(double term, int32_t count, Sums& sums) const {
    sums.nearest += count * lesser(term, nearest_ceiling_);
  }

  LNC_INLINE void write(int32_t first, int32_t count, double term) {
    for (int32_t i = first; terms_ && i < first + count; ++i)
      terms_[has_ties_ ? points_.rows[i] : i] = term;
  }

  void add_to_totals(const Sums& sums) {
    totals_.sum += std::llround(sums.terms / UNIT);
    totals_.nearest_sum += std::llround(sums.nearest / UNIT);
    totals_.n_near_ceiling += sums.n_near_ceiling;
  }

  // The first place in the strip whose position along it exceeds `position`.
  LNC_INLINE int32_t first_above(const Strip& strip, int32_t position, int32_t guess) const {
    // It mostly lies a little past the last one, and counting there is quicker than halving.
    constexpr int32_t BEFORE = 8, WINDOW = 48;
    const int32_t* along_at = strips_.along.data();
    int32_t place = std::max(std::min(guess - BEFORE, strip.end - WINDOW), strip.begin);
    if (place + WINDOW <= strip.end) {
      int32_t n_below = 0;
#pragma GCC unroll 1  // left rolled, the loop becomes vector code
      for (int32_t i = 0; i < WINDOW; ++i) n_below += along_at[place + i] <= position;
      if ((n_below > 0 || place == strip.begin) && n_below < WINDOW) return place + n_below;
    }
    place = strip.begin;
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
    const Strip& own = strips_.sorted(job.strip);
    const int32_t *across_at = strips_.across.data(), *along_at = strips_.along.data();
    const int32_t far = 16 * n_, n_queries = int32_t(job.queries.size());
    Sums sums;
    int32_t n_waiting = 0;
    int32_t last_runs[2] = {};  // where the run of candidates began, in the strip on either side

    for (int32_t start = 0; start < n_queries; start += WIDTH) {
      const int32_t n_lanes = std::min(WIDTH, n_queries - start);
      if (!n_waiting) gather_queries<WIDTH>(job.queries, start);
      const V across = load<V>(across_of_ + n_waiting), along = load<V>(along_of_ + n_waiting);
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
          int32_t place = first_above(strip, bottom, last_runs[side]);
          if (step == 1) last_runs[side] = place;
          for (; place < strip.end && along_at[place] < top; ++place) LNC_MEET(place);
        }
      }
#undef LNC_MEET

      boxes_.keep(n_waiting, nearest, k);
      if (settings_.with_nearest)
        least_boxes_.keep(n_waiting, nearest, FIXED_K ? NEAREST : std::min(k_plain_, NEAREST));
      n_waiting += n_lanes;
      if (n_waiting < N_BOXES && start + n_lanes < n_queries) continue;
      add_terms(&job.queries[start + n_lanes - n_waiting], n_waiting, sums);
      n_waiting = 0;
    }
    add_to_totals(sums);
  }

  // Look up the positions of the next queries. The last of all also fills its tile's spare lanes.
  template <int WIDTH>
  LNC_INLINE void gather_queries(const Buffer<int32_t>& queries, int32_t start) {
    const int32_t n = std::min(N_BOXES, int32_t(queries.size()) - start);
    for (int32_t i = 0; i < n; ++i) {
      const int32_t place = queries[start + i];
      across_of_[i] = strips_.across[place], along_of_[i] = strips_.along[place];
    }
    std::fill_n(across_of_ + n, WIDTH, across_of_[n - 1]);
    std::fill_n(along_of_ + n, WIDTH, along_of_[n - 1]);
  }

  LNC_INLINE void count_margins(Boxes& boxes, int32_t n) const {
    across_axis_->count_near(across_of_, boxes.radius, n, boxes.across);
    along_axis_->count_near(along_of_, boxes.radius, n, boxes.along);
  }

  // Turn the boxes of n queries, which lie at `places`, into terms.
  LNC_INLINE void add_terms(const int32_t* places, int32_t n, Sums& total) {
    Sums sums = total;  // a copy stays in registers
    int32_t counts[N_BOXES];
    for (int32_t i = 0; i < n; ++i)
      counts[i] = has_ties_ ? std::abs(strips_.weights[places[i]]) : 1;
    count_margins(boxes_, n);
    for (int32_t i = 0; i < n; ++i) {
      const double term =
          add(term_of(boxes_.inside[i], boxes_.across[i], boxes_.along[i]), counts[i], sums);
      if (terms_) write(strips_.rows[places[i]], counts[i], term);
    }
    if (settings_.with_nearest) {
      Boxes& least = least_boxes_;
      count_margins(least, n);
      for (int32_t i = 0; i < n; ++i) {
        const int32_t n_box = std::max(least.inside[i], counts[i]);
        add_nearest(term_of(n_box, least.across[i], least.along[i]), counts[i], sums);
      }
    }
    total = sums;
  }
};

}  // namespace lnc
