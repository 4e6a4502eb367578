// KSG's I(x; y | z) for many columns x at once, one to a lane: they share the walk along z.
#pragma once
#include "search/axis.hpp"

namespace lnc {

class ConditionalSearch {
 public:
  // y and z may hold labels. No column has gaps, and there are at least two rows.
  void prepare(const int32_t* y, const int32_t* z, bool y_is_label, bool z_is_label, int32_t n,
               int32_t k, int32_t extra) {
    LNC_ASSERT(n >= 2 && k >= 1 && k + extra <= MAX_VECTOR_K);
    n_ = n, far_ = 32 * n, y_is_label_ = y_is_label, z_is_label_ = z_is_label;
    k_plain_ = rank_of_bound(k, 0, n), k_tied_ = rank_of_bound(k, extra, n);
    axis_.build(z, n, false);
    const int32_t* order = axis_.order();
    order_.assign(order, order + n);
    is_tied_.assign(n, 0);
    y_.resize(n), z_.resize(n);
    place(y, y_.data(), y_is_label ? nullptr : is_tied_.data(), 1);
    place(z, z_.data(), z_is_label ? nullptr : is_tied_.data(), 1);
  }

  // `columns` holds n_columns rows of numeric levels.
  void means(const int32_t* columns, int32_t n_columns, double* means) {
    run_vectorised(Job{*this, columns, n_columns, means});
  }

 private:
  struct Job {
    ConditionalSearch& search;
    const int32_t* columns;
    int32_t n_columns;
    double* means;

    template <int WIDTH>
    LNC_INLINE void run() {
      for (int32_t first = 0; first < n_columns; first += WIDTH) {
        const int32_t n_lanes = std::min(WIDTH, n_columns - first);
        const int32_t k = search.lay_out(columns + size_t(first) * search.n_, n_lanes, WIDTH);
        double sums[WIDTH] = {};
        for (int32_t i = 0; i < search.n_; ++i) {
          if (k == 7) {  // the selector's default; known to the compiler, it stays in registers
            search.add_terms<WIDTH, 7>(i, k, sums);
          } else {
            search.add_terms<WIDTH, 0>(i, k, sums);
          }
        }
        for (int lane = 0; lane < n_lanes; ++lane) means[first + lane] = sums[lane] / search.n_;
      }
    }
  };

  Axis axis_;
  Buffer<int32_t> order_, x_, y_, z_;  // positions, in the order of z
  Buffer<uint8_t> is_tied_, x_is_tied_;
  int32_t n_ = 0, far_ = 0, k_plain_ = 0, k_tied_ = 0;
  bool y_is_label_ = false, z_is_label_ = false;

  void place(const int32_t* levels, int32_t* positions, uint8_t* is_tied, size_t stride) {
    axis_.build(levels, n_, false);
    for (int32_t i = 0; i < n_; ++i) {
      const Axis::Cell cell = axis_.cell<true>(axis_.rank(order_[i]));
      positions[i * stride] = cell.position;
      if (is_tied) is_tied[i * stride] |= cell.end > cell.begin + 1;
    }
  }

  // Returns the most neighbours that any row needs.
  LNC_NOINLINE int32_t lay_out(const int32_t* columns, int32_t n_lanes, int32_t width) {
    x_.assign(size_t(n_) * width, 0);
    x_is_tied_.resize(x_.size());
    for (size_t i = 0; i < x_.size(); ++i) x_is_tied_[i] = is_tied_[i / width];
    for (int32_t lane = 0; lane < n_lanes; ++lane)
      place(columns + size_t(lane) * n_, &x_[lane], &x_is_tied_[lane], width);
    return std::count(x_is_tied_.begin(), x_is_tied_.end(), 1) ? k_tied_ : k_plain_;
  }

  LNC_INLINE int32_t apart(int32_t a, int32_t b, bool is_label) const {
    return is_label ? (a != b) * far_ : std::abs(a - b);
  }

  template <int WIDTH, int FIXED_K>
  LNC_INLINE void add_terms(int32_t i, int32_t any_k, double* sums) const {
    using V = typename LanesOf<WIDTH>::type;
    const int k = FIXED_K ? FIXED_K : any_k;
    const V x = load<V>(&x_[size_t(i) * WIDTH]);
    V nearest[FIXED_K ? FIXED_K : MAX_VECTOR_K];
    for (int rank = 0; rank < k; ++rank) nearest[rank] = V{} + far_;

    // Walk outwards in runs. Each run first lists, without a branch, the rows that are near in y.
    constexpr int32_t RUN = 24;
    int32_t reach = far_, low = i, high = i + 1;
    for (bool is_open = true; is_open;) {
      int32_t near[2 * RUN + 1], distances[2 * RUN + 1], n_near = 0;
      const auto meet = [&](int32_t j) {
        near[n_near] = j;
        distances[n_near] =
            std::max(apart(y_[i], y_[j], y_is_label_), apart(z_[i], z_[j], z_is_label_));
        n_near += distances[n_near] < reach;
      };
      for (const int32_t stop = std::max(low - RUN, 0); low > stop;) meet(--low);
      for (const int32_t stop = std::min(high + RUN, n_); high < stop;) meet(high++);
      for (int32_t j = 0; j < n_near; ++j)
        keep_smallest(nearest, k,
                      greater<V>(magnitude<V>(x - load<V>(&x_[size_t(near[j]) * WIDTH])),
                                 V{} + distances[j]));
      reach = std::max(largest_lane(nearest[k - 1]), 1);
      is_open = (low > 0 && apart(z_[i], z_[low - 1], z_is_label_) < reach) ||
                (high < n_ && apart(z_[i], z_[high], z_is_label_) < reach);
    }

    int32_t found[MAX_VECTOR_K][WIDTH], radii[WIDTH];
    for (int rank = 0; rank < k; ++rank) store(nearest[rank], found[rank]);
    for (int lane = 0; lane < WIDTH; ++lane) {
      int32_t bound = x_is_tied_[size_t(i) * WIDTH + lane] ? k : k_plain_;
      while (bound > 1 && found[bound - 1][lane] == far_) --bound;  // a small class
      radii[lane] = std::max(found[bound - 1][lane], 1);
    }
    count<WIDTH>(i, low, high, radii, sums);
  }

  template <int WIDTH>
  LNC_INLINE void count(int32_t i, int32_t low, int32_t high, const int32_t* radii,
                        double* sums) const {
    using V = typename LanesOf<WIDTH>::type;
    const V x = load<V>(&x_[size_t(i) * WIDTH]), radius = load<V>(radii);
    V in_z{}, in_xz{}, in_yz{}, in_all{};
    for (int32_t j = low; j < high; ++j) {
      const int32_t along_z = apart(z_[i], z_[j], z_is_label_);
      const V near_z = (along_z - radius) >> 31;
      const V near_yz = (std::max(along_z, apart(y_[i], y_[j], y_is_label_)) - radius) >> 31;
      const V near_x = (magnitude<V>(x - load<V>(&x_[size_t(j) * WIDTH])) - radius) >> 31;
      in_z -= near_z, in_xz -= near_x & near_z, in_yz -= near_yz, in_all -= near_x & near_yz;
    }
    int32_t n[4][WIDTH];
    store(in_all, n[0]), store(in_z, n[1]), store(in_xz, n[2]), store(in_yz, n[3]);
    for (int lane = 0; lane < WIDTH; ++lane)
      sums[lane] +=
          digamma(n[0][lane]) + digamma(n[1][lane]) - digamma(n[2][lane]) - digamma(n[3][lane]);
  }
};

}  // namespace lnc
