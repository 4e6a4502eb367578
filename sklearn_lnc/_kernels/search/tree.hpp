// A k-d tree for any dimension. Leaves are stored by coordinate, so their scan is vector code.
#pragma once
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "search/shortlist.hpp"

namespace lnc {

class Tree {
 public:
  std::vector<int32_t> order;  // the rows, leaf by leaf

  void build(const double* points, int32_t n_rows, int32_t n_dims) {
    LNC_ASSERT(n_rows > 0 && n_dims > 0);
    n_dims_ = n_dims;
    order.resize(n_rows);
    std::iota(order.begin(), order.end(), 0);
    std::vector<std::pair<double, int32_t>> keyed(n_rows);
    grow(points, 0, n_rows, keyed);
  }

  // For each query, its k nearest rows from near to far. Assumes finite points, and k of them.
  void nearest(const double* queries, int32_t n_queries, int32_t k, bool euclidean,
               double* distances, int32_t* rows) const {
    LNC_ASSERT(1 <= k && size_t(k) <= order.size());
    if (euclidean)
      return run_vectorised(Nearest<true>{*this, queries, n_queries, k, distances, rows});
    run_vectorised(Nearest<false>{*this, queries, n_queries, k, distances, rows});
  }

  // For each query, the rows within its radius in the maximum norm, the boundary included.
  void count_within(const double* queries, int32_t n_queries, const double* radii,
                    int32_t* counts) const {
    run_vectorised(Counting{*this, queries, n_queries, radii, counts});
  }

 private:
  static constexpr int32_t LEAF = 32, MAX_DEPTH = 64;
  static constexpr double FAR = std::numeric_limits<double>::infinity();
  struct Node {
    int32_t begin, end;
    int32_t right;  // the left child is the next node; 0 marks a leaf
    int32_t axis;
    double cut;
  };
  int32_t n_dims_ = 0;
  std::vector<Node> nodes_;
  std::vector<double> boxes_, leaves_;

  void grow(const double* points, int32_t begin, int32_t end,
            std::vector<std::pair<double, int32_t>>& keyed) {
    const size_t node = nodes_.size(), d = n_dims_;
    nodes_.push_back({begin, end, 0, 0, 0});
    boxes_.insert(boxes_.end(), d, FAR);
    boxes_.insert(boxes_.end(), d, -FAR);
    double *low = &boxes_[2 * d * node], *high = low + d;
    for (int32_t i = begin; i < end; ++i) {
      for (size_t j = 0; j < d; ++j) {
        low[j] = std::min(low[j], points[order[i] * d + j]);
        high[j] = std::max(high[j], points[order[i] * d + j]);
      }
    }
    if (end - begin <= LEAF) {
      for (size_t j = 0; j < d; ++j)
        for (int32_t i = begin; i < begin + LEAF; ++i)
          leaves_.push_back(i < end ? points[order[i] * d + j] : FAR);
      return;
    }
    size_t axis = 0;
    for (size_t j = 1; j < d; ++j)
      if (high[j] - low[j] > high[axis] - low[axis]) axis = j;
    // Every leaf but the last is full, so a leaf's data start at begin * n_dims.
    const int32_t middle = begin + ((end - begin + LEAF - 1) / LEAF + 1) / 2 * LEAF;
    for (int32_t i = begin; i < end; ++i) keyed[i] = {points[order[i] * d + axis], order[i]};
    std::nth_element(keyed.begin() + begin, keyed.begin() + middle, keyed.begin() + end,
                     [](const auto& a, const auto& b) { return a.first < b.first; });
    for (int32_t i = begin; i < end; ++i) order[i] = keyed[i].second;
    nodes_[node].axis = int32_t(axis);
    nodes_[node].cut = keyed[middle].first;
    grow(points, begin, middle, keyed);
    nodes_[node].right = int32_t(nodes_.size());
    grow(points, middle, end, keyed);
  }

  template <bool EUCLIDEAN>
  static LNC_INLINE double combine(double so_far, double offset) {
    return EUCLIDEAN ? so_far + offset * offset : greater(so_far, std::fabs(offset));
  }

  template <bool EUCLIDEAN>
  LNC_INLINE double distance_to_box(const double* query, int32_t node) const {
    const double *low = &boxes_[size_t(2) * n_dims_ * node], *high = low + n_dims_;
    double distance = 0;
    for (int32_t j = 0; j < n_dims_; ++j)
      distance =
          combine<EUCLIDEAN>(distance, query[j] - lesser(greater(query[j], low[j]), high[j]));
    return distance;
  }

  LNC_INLINE double distance_to_far_corner(const double* query, int32_t node) const {
    const double *low = &boxes_[size_t(2) * n_dims_ * node], *high = low + n_dims_;
    double distance = 0;
    for (int32_t j = 0; j < n_dims_; ++j)
      distance = greater(distance, greater(query[j] - low[j], high[j] - query[j]));
    return distance;
  }

  template <bool EUCLIDEAN>
  LNC_INLINE void scan_leaf(const double* query, const Node& leaf, double* distances) const {
    const double* coordinates = &leaves_[size_t(leaf.begin) * n_dims_];
    for (int32_t i = 0; i < LEAF; ++i) distances[i] = 0;
    for (int32_t j = 0; j < n_dims_; ++j, coordinates += LEAF) {
      const double centre = query[j];
#pragma GCC unroll 1  // left rolled, the loop becomes vector code
      for (int32_t i = 0; i < LEAF; ++i)
        distances[i] = combine<EUCLIDEAN>(distances[i], coordinates[i] - centre);
    }
  }

  template <bool EUCLIDEAN>
  struct Nearest {
    const Tree& tree;
    const double* queries;
    int32_t n_queries, k;
    double* all_distances;
    int32_t* all_rows;

    template <int WIDTH>
    LNC_INLINE void run() {
      Shortlist found;
      for (size_t q = 0; q < size_t(n_queries); ++q) {
        const double* query = queries + q * tree.n_dims_;
        double* best = all_distances + q * k;
        found.start(k, best, all_rows + q * k);
        int32_t pending[MAX_DEPTH] = {0};
        for (int n_pending = 1; n_pending > 0;) {
          int32_t index = pending[--n_pending];
          if (tree.template distance_to_box<EUCLIDEAN>(query, index) >= found.limit) continue;
          while (tree.nodes_[index].right) {
            const Node& node = tree.nodes_[index];
            const bool go_left = query[node.axis] < node.cut;
            pending[n_pending++] = go_left ? node.right : index + 1;
            index = go_left ? index + 1 : node.right;
          }
          const Node& leaf = tree.nodes_[index];
          double distances[LEAF];
          tree.template scan_leaf<EUCLIDEAN>(query, leaf, distances);
          for (int32_t i = 0; i < LEAF; ++i)
            if (distances[i] < found.limit) found.add(distances[i], tree.order[leaf.begin + i]);
        }
        found.finish();
        for (int32_t i = 0; EUCLIDEAN && i < k; ++i) best[i] = std::sqrt(best[i]);
      }
    }
  };

  struct Counting {
    const Tree& tree;
    const double* queries;
    int32_t n_queries;
    const double* radii;
    int32_t* counts;

    template <int WIDTH>
    LNC_INLINE void run() {
      for (size_t q = 0; q < size_t(n_queries); ++q) {
        const double *query = queries + q * tree.n_dims_, radius = radii[q];
        int64_t count = 0;
        int32_t pending[MAX_DEPTH] = {0};
        for (int n_pending = 1; n_pending > 0;) {
          const int32_t index = pending[--n_pending];
          const Node& node = tree.nodes_[index];
          if (tree.distance_to_box<false>(query, index) > radius) continue;
          if (tree.distance_to_far_corner(query, index) <= radius) {
            count += node.end - node.begin;
          } else if (node.right) {
            pending[n_pending++] = node.right;
            pending[n_pending++] = index + 1;
          } else {
            double distances[LEAF];
            tree.scan_leaf<false>(query, node, distances);
#pragma GCC unroll 1
            for (int32_t i = 0; i < LEAF; ++i) count += distances[i] <= radius;
          }
        }
        counts[q] = int32_t(count);
      }
    }
  };
};

}  // namespace lnc
