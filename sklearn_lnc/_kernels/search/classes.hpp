// Ross's estimator for classes on a line. A sparse column lists only its non-zero rows.
#pragma once
#include <limits>
#include <numeric>

#include "search/axis.hpp"

namespace lnc {

class ClassSearch {
 public:
  // The numeric column. `values` is read only if it has no ties; otherwise ranks are used.
  void set_line(const double* values, const int32_t* levels, int32_t n_all) {
    levels_ = levels;
    n_levels_ = Range(levels, n_all).highest + 1;
    below_.assign(n_levels_ + 1, 0);
    at_.resize(n_levels_);
    for (int32_t row = 0; row < n_all; ++row) {
      if (levels[row] < 0) continue;
      ++below_[levels[row] + 1];
      at_[levels[row]] = values[row] / 2;  // halved, no difference overflows
    }
    for (int32_t level = 0; level < n_levels_; ++level) below_[level + 1] += below_[level];
    n_rows_ = below_[n_levels_];
    for (int32_t level = 0; n_levels_ < n_rows_ && level < n_levels_; ++level)
      at_[level] = position_of(below_[level], size_of(level), n_rows_);
    level_at_.resize(n_levels_ < n_rows_ ? n_rows_ : 0);
    for (int32_t level = 0; !level_at_.empty() && level < n_levels_; ++level)
      std::fill(&level_at_[below_[level]], level_at_.data() + below_[level + 1], level);
    is_ranks_ = level_at_.empty();
    for (int32_t level = 0; is_ranks_ && level < n_levels_; ++level)
      is_ranks_ = 2 * at_[level] == level;
    taken_.clear();
  }

  // The mean term. Entry i puts row rows[i] (null: row i) in class classes[i]; if `rows` is
  // given, the rows not listed form one more class.
  double mean(const int32_t* rows, const int32_t* classes, int32_t n_entries, int32_t k,
              int32_t extra) {
    LNC_ASSERT(levels_ && k >= 1 && n_entries > 0 &&
               *std::min_element(classes, classes + n_entries) >= 0);
    group_by_class(rows, classes, n_entries);
    const int32_t n_listed = int32_t(members_.size());
    const int32_t n_unlisted = rows ? n_rows_ - n_listed : 0;
    if (n_unlisted) {
      taken_.resize(n_levels_, 0);
      for (const int32_t level : members_) ++taken_[level];
    }
    find_loners(n_unlisted);
    n_used_ = n_rows_ - int32_t(loners_.size());
    double sum = 0;
    if (n_used_ > 1) {
      k_plain_ = rank_of_bound(k, 0, n_used_);
      k_tied_ = rank_of_bound(k, extra, n_used_);
      for (size_t c = 0; c + 1 < starts_.size(); ++c)
        if (starts_[c + 1] - starts_[c] > 1) sum += listed_sum(starts_[c], starts_[c + 1]);
      if (n_unlisted > 1) sum += unlisted_sum(n_unlisted);
    }
    if (n_unlisted)
      for (const int32_t level : members_) taken_[level] = 0;
    return n_used_ > 1 ? sum / n_used_ : 0;
  }

 private:
  static constexpr double FAR = std::numeric_limits<double>::infinity();
  const int32_t* levels_ = nullptr;
  bool is_ranks_ = false;  // whether the values are 0, 1, 2 and so on
  Buffer<double> at_, places_;
  Buffer<int32_t> below_, taken_, starts_, cursors_, members_, by_level_, loners_;
  Buffer<int32_t> level_at_;      // for each rank, on a line with ties
  Buffer<int32_t> loners_below_;  // for each level, if there are many
  int32_t n_rows_ = 0, n_levels_ = 0, n_used_ = 0, k_plain_ = 0, k_tied_ = 0;

  int32_t size_of(int32_t level) const { return below_[level + 1] - below_[level]; }

  // Fill members_ with the levels of each class in turn, in rising order.
  void group_by_class(const int32_t* rows, const int32_t* classes, int32_t n_entries) {
    auto level_of = [&](int32_t i) { return levels_[rows ? rows[i] : i]; };
    const int32_t n_classes = Range(classes, n_entries).highest + 1;
    starts_.assign(n_classes + 1, 0);
    for (int32_t i = 0; i < n_entries; ++i) starts_[classes[i] + 1] += level_of(i) >= 0;
    for (int32_t c = 0; c < n_classes; ++c) starts_[c + 1] += starts_[c];
    members_.resize(starts_[n_classes]);
    if (rows) {
      cursors_ = starts_;
      for (int32_t i = 0; i < n_entries; ++i)
        if (level_of(i) >= 0) members_[cursors_[classes[i]]++] = level_of(i);
      for (int32_t c = 0; c < n_classes; ++c)
        std::sort(members_.begin() + starts_[c], members_.begin() + starts_[c + 1]);
      return;
    }
    cursors_ = below_;
    by_level_.resize(n_rows_);
    for (int32_t i = 0; i < n_entries; ++i)
      if (level_of(i) >= 0) by_level_[cursors_[level_of(i)]++] = classes[i];
    cursors_ = starts_;
    for (int32_t i = 0; i < n_rows_; ++i)
      members_[cursors_[by_level_[i]]++] = level_at_.empty() ? i : level_at_[i];
  }

  // A class of one has no neighbour, and is left out of every count.
  void find_loners(int32_t n_unlisted) {
    loners_.clear();
    for (size_t c = 0; c + 1 < starts_.size(); ++c)
      if (starts_[c + 1] - starts_[c] == 1) loners_.push_back(members_[starts_[c]]);
    for (int32_t level = 0; n_unlisted == 1 && level < n_levels_; ++level)
      if (size_of(level) > taken_[level]) loners_.push_back(level);
    std::sort(loners_.begin(), loners_.end());
    // A table of them costs a pass over the line, which only a dense column can afford.
    loners_below_.assign(loners_.empty() || n_unlisted ? 0 : n_levels_ + 1, 0);
    if (loners_below_.empty()) return;
    for (const int32_t level : loners_) ++loners_below_[level + 1];
    std::partial_sum(loners_below_.begin(), loners_below_.end(), loners_below_.begin());
  }

  int32_t k_for(int32_t level, int32_t class_size) const {
    return std::min(size_of(level) > 1 ? k_tied_ : k_plain_, class_size - 1);
  }

  // The length of the leading run of 0, 1, ..., limit - 1 for which `holds` is true.
  template <class Holds>
  static LNC_INLINE int32_t run_length(int32_t limit, Holds holds) {
    int32_t length = 0;
    for (int32_t size = limit + 1; size > 1;) {
      const int32_t half = size / 2;
      length += holds(length + half - 1) ? half : 0;
      size -= half;
    }
    return length;
  }

  // On a line with ties, which is in rank space: the number of levels below a position.
  LNC_INLINE int32_t levels_below(int32_t position) const {
    const int32_t level = level_at_[std::clamp((position + 8 * n_rows_) >> 4, 0, n_rows_ - 1)];
    return level + (at_[level] < position);
  }

  // The rows nearer than `radius` to `level`, all of which lie between the two given levels.
  LNC_INLINE int32_t count_near(int32_t level, double radius, int32_t lowest,
                                int32_t highest) const {
    const double centre = at_[level];
    int32_t first, last;
    if (is_ranks_) {
      const int32_t reach = int32_t(2 * radius) - 1;
      first = std::max(level - reach, 0), last = std::min(level + reach, n_levels_ - 1);
    } else if (level_at_.empty()) {
      first = level - run_length(level - lowest,
                                 [&](int32_t i) { return centre - at_[level - 1 - i] < radius; });
      last = level + run_length(highest - level,
                                [&](int32_t i) { return at_[level + 1 + i] - centre < radius; });
    } else {
      const int32_t reach = std::max(int32_t(radius), 1);
      first = levels_below(int32_t(centre) - reach + 1),
      last = levels_below(int32_t(centre) + reach) - 1;
    }
    int32_t count = below_[last + 1] - below_[first];
    if (!loners_below_.empty()) return count - (loners_below_[last + 1] - loners_below_[first]);
    if (!loners_.empty())
      count -= int32_t(std::upper_bound(loners_.begin(), loners_.end(), last) -
                       std::lower_bound(loners_.begin(), loners_.end(), first));
    return count;
  }

  double listed_sum(int32_t begin, int32_t end) {
    places_.resize(members_.size());
    double* at = places_.data();
    for (int32_t i = begin; i < end; ++i) at[i] = at_[members_[i]];
    const int32_t size = end - begin;
    double sum = size * (digamma(n_used_) - digamma(size));
    for (int32_t first = begin, stop; first < end; first = stop) {
      const int32_t level = members_[first], k = k_for(level, size);
      for (stop = first + 1; stop < end && members_[stop] == level;) ++stop;
      const double centre = at_[level];
      const int32_t low = std::max(first - k, begin), high = std::min(first + k, end - 1);
      // The k nearest form a window of k + 1 members: take the tightest.
      double radius = FAR;
      for (int32_t i = low; i + k <= high; ++i)
        radius = std::min(radius, std::max(centre - at[i], at[i + k] - centre));
      int32_t n_box = 0;
      for (int32_t i = low; i <= high; ++i) n_box += std::fabs(at[i] - centre) < radius;
      const int32_t n_line = count_near(level, radius, first - k >= begin ? members_[low] : 0,
                                        first + k < end ? members_[high] : n_levels_ - 1);
      sum += (stop - first) * (digamma(std::max(n_box, stop - first)) - digamma(n_line));
    }
    return sum;
  }

  // An unlisted row with no listed row in its box has equal counts, which cancel. Only the
  // levels within k unlisted rows of a listed one are visited.
  double unlisted_sum(int32_t size) {
    auto free_at = [&](int32_t level) { return size_of(level) - taken_[level]; };
    double sum = size * (digamma(n_used_) - digamma(size));
    by_level_ = members_;
    std::sort(by_level_.begin(), by_level_.end());
    int32_t next = 0;
    for (const int32_t listed : by_level_) {
      int32_t first = std::max(listed, next), last = listed;
      for (int32_t seen = 0; first > next && seen <= k_tied_;) seen += free_at(--first);
      for (int32_t seen = 0; last + 1 < n_levels_ && seen <= k_tied_;) {
        seen += free_at(++last);
        if (taken_[last]) break;  // that level's turn covers the rest
      }
      for (int32_t level = first; level <= last; ++level) {
        if (!free_at(level)) continue;
        const int32_t k = k_for(level, size);
        int32_t low = level, high = level, n_box = free_at(level), n_seen = n_box;
        double radius = 0;
        while (n_seen <= k) {
          const double left = low > 0 ? at_[level] - at_[low - 1] : FAR;
          const double right = high + 1 < n_levels_ ? at_[high + 1] - at_[level] : FAR;
          if (std::min(left, right) > radius) n_box = n_seen;
          radius = std::min(left, right);
          n_seen += free_at(left <= right ? --low : ++high);
        }
        sum += free_at(level) * (digamma(n_box) - digamma(count_near(level, radius, low, high)));
      }
      next = std::max(next, last + 1);
    }
    return sum;
  }
};

}  // namespace lnc
