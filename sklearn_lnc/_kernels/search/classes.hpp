// Ross's estimator for classes on a line. A sparse column lists only its non-zero rows.
#pragma once
#include "search/class_line.hpp"

namespace lnc {

class ClassSearch {
 public:
  // The numeric column. `values` is read only if it has no ties.
  void set_line(const double* values, const int32_t* levels, int32_t n_all) {
    line_.build(values, levels, n_all);
    taken_.clear();
  }

  // The mean term. Entry i puts row rows[i] (null: row i) in class classes[i]; if `rows` is
  // given, the rows not listed form one more class.
  double mean(const int32_t* rows, const int32_t* classes, int32_t n_entries, int32_t k,
              int32_t extra) {
    LNC_ASSERT(line_.levels && k >= 1 && n_entries > 0 &&
               *std::min_element(classes, classes + n_entries) >= 0);
    group_by_class(rows, classes, n_entries);
    const int32_t n_unlisted = rows ? line_.n_rows - int32_t(members_.size()) : 0;
    if (n_unlisted) {
      taken_.resize(line_.n_levels, 0);
      for (const int32_t level : members_) ++taken_[level];
    }
    find_loners(n_unlisted);
    n_used_ = line_.n_rows - int32_t(loners_.size());
    double sum = 0;
    if (n_used_ > 1) {
      k_plain_ = rank_of_bound(k, 0, n_used_);
      k_tied_ = line_.has_ties() ? rank_of_bound(k, extra, n_used_) : k_plain_;
      for (const Class& each : classes_)
        if (each.size > 1) sum += listed_sum(each);
      if (n_unlisted > 1) sum += unlisted_sum(n_unlisted);
    }
    if (n_unlisted)
      for (const int32_t level : members_) taken_[level] = 0;
    return n_used_ > 1 ? sum / n_used_ : 0;
  }

 private:
  // The rows of one class on one level. They have equal terms, so they are searched once.
  struct Cell {
    int32_t level, count;
  };
  struct Class {
    int32_t begin, end;  // a run of cells_, by rising level
    int32_t size;        // in rows
  };
  ClassLine line_;
  Buffer<Cell> cells_;
  Buffer<Class> classes_;
  Buffer<double> places_, radii_, n_inside_;
  Buffer<int32_t> table_, taken_, starts_, cursors_, members_, by_level_, loners_;
  Buffer<int32_t> loners_below_;  // for each level, if there are many
  int32_t n_used_ = 0, k_plain_ = 0, k_tied_ = 0;

  // Fill classes_ and cells_.
  void group_by_class(const int32_t* rows, const int32_t* classes, int32_t n_entries) {
    const int32_t n_classes = Range(classes, n_entries).highest + 1;
    classes_.resize(n_classes);
    cells_.resize(n_entries + 1);
    if (!rows && is_a_small_table(int64_t{n_classes} * (line_.n_levels + 1), n_entries))
      return cells_from_table(classes, n_entries);
    list_members(rows, classes, n_entries);
    cells_from_members();
  }

  void cells_from_table(const int32_t* classes, int32_t n_all) {
    const int32_t width = line_.n_levels + 1;  // the first slot of a class takes its gaps
    tally(n_all, int32_t(classes_.size()) * width, table_, [=, levels = line_.levels](int32_t row) {
      return classes[row] * width + levels[row] + 1;
    });
    const int32_t* counts = table_.data() + 1;
    int32_t n_cells = 0;
    for (Class& each : classes_) {
      const int32_t begin = n_cells;
      int32_t size = 0;
      for (int32_t level = 0; level < width - 1; ++level) {
        const int32_t count = counts[level];
        cells_[n_cells] = {level, count};
        n_cells += count > 0, size += count;
      }
      each = {begin, n_cells, size};
      counts += width;
    }
  }

  // Fill members_ with the levels of each class in turn, in rising order, from its place in
  // starts_.
  void list_members(const int32_t* rows, const int32_t* classes, int32_t n_entries) {
    const auto level_of = [&](int32_t i) { return line_.levels[rows ? rows[i] : i]; };
    const int32_t n_classes = int32_t(classes_.size());
    tally(n_entries, n_classes + 1, starts_,
          [&](int32_t i) { return level_of(i) < 0 ? 0 : classes[i] + 1; });
    starts_[0] = 0;
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    members_.resize(starts_[n_classes]);
    if (rows) {
      cursors_ = starts_;
      for (int32_t i = 0; i < n_entries; ++i)
        if (level_of(i) >= 0) members_[cursors_[classes[i]]++] = level_of(i);
      for (int32_t c = 0; c < n_classes; ++c)
        std::sort(members_.begin() + starts_[c], members_.begin() + starts_[c + 1]);
      return;
    }
    const Buffer<int32_t>& order = line_.rows_in_order(n_entries);
    cursors_ = starts_;
    for (const int32_t row : order) members_[cursors_[classes[row]]++] = line_.levels[row];
  }

  void cells_from_members() {
    int32_t n_cells = 0;
    for (size_t c = 0; c < classes_.size(); ++c) {
      const int32_t begin = n_cells, end = starts_[c + 1];
      for (int32_t i = starts_[c], last = -1, count = 0; i < end; ++i) {
        const int32_t level = members_[i], is_new = level != last;
        n_cells += is_new;
        count = (count & (is_new - 1)) + 1;
        cells_[n_cells - 1] = {last = level, count};
      }
      classes_[c] = {begin, n_cells, end - starts_[c]};
    }
  }

  // A class of one has no neighbour, and is left out of every count.
  void find_loners(int32_t n_unlisted) {
    loners_.clear();
    for (const Class& each : classes_)
      if (each.size == 1) loners_.push_back(cells_[each.begin].level);
    for (int32_t level = 0; n_unlisted == 1 && level < line_.n_levels; ++level)
      if (line_.size_of(level) > taken_[level]) loners_.push_back(level);
    // A table of them costs a pass over the line, which only a dense column can afford.
    loners_below_.assign(loners_.empty() || n_unlisted ? 0 : line_.n_levels + 1, 0);
    if (loners_below_.empty()) return std::sort(loners_.begin(), loners_.end());
    for (const int32_t level : loners_) ++loners_below_[level + 1];
    std::partial_sum(loners_below_.begin(), loners_below_.end(), loners_below_.begin());
  }

  // The rows nearer than `radius` to `level`, all of which lie within `limits`.
  LNC_INLINE int32_t count_near(int32_t level, double radius, ClassLine::Span limits) const {
    const auto [first, last] = line_.near(level, radius, limits);
    const int32_t count = line_.rows_below(last + 1) - line_.rows_below(first);
    if (loners_.empty()) return count;
    if (!loners_below_.empty()) return count - (loners_below_[last + 1] - loners_below_[first]);
    return count - int32_t(std::upper_bound(loners_.begin(), loners_.end(), last) -
                           std::lower_bound(loners_.begin(), loners_.end(), first));
  }

  // Fill places_ with those of a class's rows, between padding, and return how many there are.
  // A box holds no more than k + 1 rows, so no cell gives more.
  int32_t lay_out(const Class& own, int32_t k) {
    constexpr int32_t AT_ONCE = 4;  // writing too many is cheaper than an unpredictable branch
    places_.resize(own.size + 2 * k + ClassBoxes::LANES);
    double *first = std::fill_n(places_.data(), k, -ENDLESSLY_FAR), *end = first;
    for (int32_t i = own.begin; i < own.end; ++i) {
      const auto [level, count] = cells_[i];
      const double at = line_.at(level);
      double* place = end;
      end += lesser(count, k + 1);
      do std::fill_n(place, AT_ONCE, at);
      while ((place += AT_ONCE) < end);
    }
    std::fill_n(end, k + ClassBoxes::LANES, ENDLESSLY_FAR);
    return int32_t(end - first);
  }

  double listed_sum(const Class& own) {
    const int32_t k_plain = std::min(k_plain_, own.size - 1);
    const int32_t k_tied = std::min(k_tied_, own.size - 1);
    const int32_t n_places = lay_out(own, k_tied);

    // The boxes of tied rows follow those of the others, unless they are the same.
    const int32_t tied_offset = k_tied > k_plain ? n_places + ClassBoxes::LANES : 0;
    radii_.resize(tied_offset + n_places + ClassBoxes::LANES), n_inside_.resize(radii_.size());
    const double* places = places_.data() + k_tied;
    run_vectorised(ClassBoxes{places, n_places, k_plain, &radii_[0], &n_inside_[0]});
    if (tied_offset)
      run_vectorised(
          ClassBoxes{places, n_places, k_tied, &radii_[tied_offset], &n_inside_[tied_offset]});

    double sum = own.size * (digamma(n_used_) - digamma(own.size));
    for (int32_t i = own.begin, place = 0; i < own.end; ++i) {
      const auto [level, count] = cells_[i];
      const int32_t box = place + (line_.size_of(level) > 1) * tied_offset;
      ClassLine::Span limits{0, line_.n_levels - 1};
      if (!line_.has_ties() && i - k_plain >= own.begin) limits.first = cells_[i - k_plain].level;
      if (!line_.has_ties() && i + k_plain < own.end) limits.last = cells_[i + k_plain].level;
      const int32_t n_box = greater(int32_t(n_inside_[box]), count);
      sum += count * (digamma(n_box) - digamma(count_near(level, radii_[box], limits)));
      place += lesser(count, k_tied + 1);
    }
    return sum;
  }

  // An unlisted row with no listed row in its box has equal counts, which cancel. Only the
  // levels within k unlisted rows of a listed one are visited.
  double unlisted_sum(int32_t size) {
    auto free_at = [&](int32_t level) { return line_.size_of(level) - taken_[level]; };
    double sum = size * (digamma(n_used_) - digamma(size));
    by_level_ = members_;
    std::sort(by_level_.begin(), by_level_.end());
    int32_t next = 0;
    for (const int32_t listed : by_level_) {
      int32_t first = std::max(listed, next), last = listed;
      for (int32_t seen = 0; first > next && seen <= k_tied_;) seen += free_at(--first);
      for (int32_t seen = 0; last + 1 < line_.n_levels && seen <= k_tied_;) {
        seen += free_at(++last);
        if (taken_[last]) break;  // that level's turn covers the rest
      }
      for (int32_t level = first; level <= last; ++level) {
        if (!free_at(level)) continue;
        const int32_t k = std::min(line_.size_of(level) > 1 ? k_tied_ : k_plain_, size - 1);
        int32_t low = level, high = level, n_box = free_at(level), n_seen = n_box;
        double radius = 0;
        while (n_seen <= k) {
          const double left = low > 0 ? line_.at(level) - line_.at(low - 1) : ENDLESSLY_FAR;
          const double right =
              high + 1 < line_.n_levels ? line_.at(high + 1) - line_.at(level) : ENDLESSLY_FAR;
          if (std::min(left, right) > radius) n_box = n_seen;
          radius = std::min(left, right);
          n_seen += free_at(left <= right ? --low : ++high);
        }
        sum += free_at(level) * (digamma(n_box) - digamma(count_near(level, radius, {low, high})));
      }
      next = std::max(next, last + 1);
    }
    return sum;
  }
};

}  // namespace lnc
