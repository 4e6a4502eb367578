// KSG total correlation of three short columns in rank space, by comparing all rows.
#pragma once
#include "search/axis.hpp"

namespace lnc {

class TripleSearch {
 public:
  // The mean term over the rows that have all three levels, or over the first `max_rows` of them.
  double mean(const int32_t* const levels[3], int32_t n_all, int32_t k, int32_t extra,
              int32_t max_rows, int32_t* n_complete) {
    LNC_ASSERT(k >= 1 && k + extra <= MAX_VECTOR_K);
    for (auto& column : kept_) column.resize(n_all);
    n_ = 0;
    for (int32_t row = 0; row < n_all; ++row) {
      for (int j = 0; j < 3; ++j) kept_[j][n_] = levels[j][row];
      n_ += (levels[0][row] | levels[1][row] | levels[2][row]) >= 0;
    }
    *n_complete = n_;
    n_ = std::min(n_, max_rows);
    if (n_ < 2) return 0;
    for (int j = 0; j < 3; ++j) {
      axes_[j].build(kept_[j].data(), n_, true);
      positions_[j].resize(n_ + 16);
      for (int32_t row = 0; row < n_; ++row)
        positions_[j][row] = axes_[j].cell<true>(axes_[j].rank(row)).position;
    }
    k_plain_ = rank_of_bound(k, 0, n_);
    k_tied_ = rank_of_bound(k, extra, n_);
    sum_ = 0;
    run_vectorised(Job{*this});
    return sum_ / n_;
  }

 private:
  struct Job {
    TripleSearch& search;
    template <int WIDTH>
    LNC_INLINE void run() {
      if (search.k_tied_ <= 12) return search.search_tiles<WIDTH, 12>();
      search.search_tiles<WIDTH, 0>();
    }
  };

  Axis axes_[3];
  std::vector<int32_t> kept_[3], positions_[3];
  int32_t n_ = 0, k_plain_ = 0, k_tied_ = 0;
  double sum_ = 0;

  template <int WIDTH, int FIXED_K>
  LNC_INLINE void search_tiles() {
    using V = typename LanesOf<WIDTH>::type;
    const int k = FIXED_K ? FIXED_K : k_tied_;
    const int32_t *a = positions_[0].data(), *b = positions_[1].data(), *c = positions_[2].data();
    const double ceiling = 2 * (digamma(n_) - digamma(k_plain_));
    for (int32_t start = 0; start < n_; start += WIDTH) {
      const V qa = load<V>(a + start), qb = load<V>(b + start), qc = load<V>(c + start);
      V nearest[(FIXED_K ? FIXED_K : MAX_VECTOR_K) + 1], n_equal = V{};
      for (int i = 0; i <= k; ++i) nearest[i] = V{} + 16 * n_;
      for (int32_t row = 0; row < n_; ++row) {
        const V distance =
            greater<V>(magnitude<V>(qa - a[row]),
                       greater<V>(magnitude<V>(qb - b[row]), magnitude<V>(qc - c[row])));
        n_equal -= (distance - 1) >> 31;
        keep_smallest(nearest, k + 1, distance);
      }
      int32_t distances[MAX_VECTOR_K + 1][WIDTH], equal[WIDTH];
      for (int i = 0; i <= k; ++i) store(nearest[i], distances[i]);
      store(n_equal, equal);

      for (int lane = 0; lane < std::min(WIDTH, n_ - start); ++lane) {
        const int32_t row = start + lane;
        bool is_tied = false;
        for (const Axis& axis : axes_)
          is_tied |= axis.cell<true>(axis.rank(row)).end > axis.rank(row) + 1;
        int32_t n_box = is_tied ? k_tied_ : k_plain_;
        const int32_t radius = distances[n_box][lane];
        while (n_box > 0 && distances[n_box - 1][lane] == radius) --n_box;
        double term = digamma(std::max(n_box, equal[lane])) + 2 * digamma(n_);
        for (int j = 0; j < 3; ++j)
          term -= digamma(axes_[j].count_near<true>(positions_[j][row], radius));
        sum_ += std::min(term, ceiling);
      }
    }
  }
};

}  // namespace lnc
