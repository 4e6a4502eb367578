// The one sort of a column: each value becomes the index of its level, in rising order.
#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "columns/keys.hpp"

namespace lnc {

class LevelSorter {
 public:
  // A stable sort of all values but NaN. Returns their number.
  int32_t sort(const double* values, int32_t n_rows) {
    sorted_.resize(n_rows);
    int32_t n = 0;
    bool is_sorted = true;
    for (int32_t row = 0; row < n_rows; ++row) {
      if (values[row] != values[row]) continue;
      is_sorted &= row == 0 || values[row - 1] <= values[row];
      sorted_[n++] = {key_of(values[row] + 0.0), row};  // adding 0 turns -0 into +0
    }
    if (is_sorted) return n;
    spare_.resize(n_rows);
    distribute(0, n, 0);
    finish_by_insertion(n);
    return n;
  }

  double value(int32_t i) const { return value_of(sorted_[i].key); }
  int32_t row(int32_t i) const { return sorted_[i].row; }

  // `precision` is the relative rounding error of the column's dtype. NaN gets level -1.
  void assign(const double* values, int32_t n_rows, double precision, int32_t* levels) {
    precision_ = precision;
    if (assign_if_few(values, n_rows, levels)) return;
    const int32_t n = sort(values, n_rows);
    if (n < n_rows) std::fill(levels, levels + n_rows, -1);
    if (n == 0) return;

    spread_ = value(n - 1 - n / 10) - value(n / 10);
    if (!std::isfinite(spread_)) spread_ = 0;
    int32_t level = 0;
    bool dusty = false;
    levels[sorted_[0].row] = 0;
    for (int32_t i = 1; i < n; ++i) {
      const double gap = value(i) - value(i - 1);
      level += gap > 0;
      dusty |= (gap > 0) & (gap <= tolerance(i));
      levels[sorted_[i].row] = level;
    }
    const int32_t most_values = std::max((level + 1) / 2, 16);
    if (dusty && merge_dust(n, most_values, nullptr) * 50 >= n) merge_dust(n, most_values, levels);
  }

 private:
#pragma pack(push, 4)  // 12 bytes rather than 16
  struct Entry {
    uint64_t key;
    int32_t row;
  };
#pragma pack(pop)
  static constexpr uint64_t SIGN = uint64_t{1} << 63;
  static constexpr int32_t INSERTION_SIZE = 20;
  // With so many rows to a value, and no more values than stay in the cache, hashing beats sorting.
  static constexpr int32_t ROWS_TO_A_VALUE = 4, MOST_HASHED = 1 << 13;

  Buffer<Entry> sorted_, spare_;
  std::vector<std::vector<int32_t>> ends_by_depth_{64};
  double spread_ = 0, precision_ = 0;
  KeyNumbers numbers_;
  Buffer<double> distinct_;
  Buffer<int32_t> level_of_;

  // Sort only the distinct values. Gives up if they are many, or if any might be dust.
  bool assign_if_few(const double* values, int32_t n_rows, int32_t* levels) {
    const int32_t most = std::min(n_rows / ROWS_TO_A_VALUE, MOST_HASHED);
    // Among so many rows, that many values would repeat eight times or more on average.
    const int32_t glance = std::min(int32_t(4 * std::sqrt(most)), n_rows);
    numbers_.start(glance + 1);
    for (int32_t i = 0; i < glance; ++i) numbers_.number(bits_of(values[i * (n_rows / glance)]));
    if (numbers_.size() > glance - 4) return false;
    numbers_.start(most + 1);
    distinct_.resize(most + 1);
    for (int32_t row = 0; row < n_rows; ++row) {
      distinct_[levels[row] = numbers_.number(bits_of(values[row]))] = values[row];
      if (numbers_.size() > most) return false;
    }
    const int32_t n = sort(distinct_.data(), numbers_.size());
    level_of_.assign(numbers_.size(), -1);
    spread_ = n ? value(n - 1) - value(0) : 0;
    for (int32_t i = 0; i < n; ++i) {
      if (i && value(i) - value(i - 1) <= tolerance(i)) return false;
      level_of_[row(i)] = i;
    }
    for (int32_t row = 0; row < n_rows; ++row) levels[row] = level_of_[levels[row]];
    return true;
  }

  static uint64_t key_of(double value) {
    uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits ^ (uint64_t(int64_t(bits) >> 63) | SIGN);
  }

  static double value_of(uint64_t key) {
    const uint64_t bits = key ^ (uint64_t(int64_t(~key) >> 63) | SIGN);
    double value;
    std::memcpy(&value, &bits, sizeof bits);
    return value;
  }

  double tolerance(int32_t i) const {
    return 1e-12 * spread_ + 4 * precision_ * std::fabs(value(i));
  }

  // Bucket sort. The first pass cuts the values evenly, which suits most columns; later ones
  // cut the bit patterns, which bounds the depth whatever the tails.
  void distribute(int32_t begin, int32_t end, int depth) {
    uint64_t lowest = ~uint64_t{0}, highest = 0;
    for (int32_t i = begin; i < end; ++i) {
      lowest = std::min(lowest, uint64_t{sorted_[i].key});
      highest = std::max(highest, uint64_t{sorted_[i].key});
    }
    if (lowest == highest) return;
    int bits = 5;
    while (bits < 16 && (1 << bits) < 2 * (end - begin)) ++bits;
    if (end - begin > 1 << 16) bits = 9;  // few enough output streams to stay in the cache
    const int32_t n_buckets = 1 << bits;

    const double origin = value_of(lowest);
    const double scale = (n_buckets - 1) / (value_of(highest) - origin);
    if (depth == 0 && std::isfinite(scale) && scale > 0) {
      scatter(begin, end, depth, n_buckets,
              [=](uint64_t key) { return int32_t((value_of(key) - origin) * scale); });
    } else {
      int shift = 0;
      while (((highest - lowest) >> shift) >= uint64_t(n_buckets)) ++shift;
      scatter(begin, end, depth, n_buckets,
              [=](uint64_t key) { return int32_t((key - lowest) >> shift); });
    }
  }

  template <class BucketOf>
  void scatter(int32_t begin, int32_t end, int depth, int32_t n_buckets, BucketOf bucket_of) {
    std::vector<int32_t>& ends = ends_by_depth_[depth];
    ends.assign(n_buckets, 0);
    for (int32_t i = begin; i < end; ++i) ++ends[bucket_of(sorted_[i].key)];
    int32_t next = begin, largest = 0;
    for (int32_t& slot : ends) {
      const int32_t size = slot;
      largest = std::max(largest, size);
      slot = next;
      next += size;
    }
    for (int32_t i = begin; i < end; ++i) spare_[ends[bucket_of(sorted_[i].key)]++] = sorted_[i];
    if (depth == 0) {
      sorted_.swap(spare_);
    } else {
      std::copy(spare_.begin() + begin, spare_.begin() + end, sorted_.begin() + begin);
    }
    if (largest <= INSERTION_SIZE) return;
    for (const int32_t bucket_end : ends) {
      if (bucket_end - begin > INSERTION_SIZE) distribute(begin, bucket_end, depth + 1);
      begin = bucket_end;
    }
  }

  void finish_by_insertion(int32_t n) {
    for (int32_t i = 1; i < n; ++i) {
      if (sorted_[i - 1].key <= sorted_[i].key) continue;
      const Entry moving = sorted_[i];
      int32_t j = i;
      for (; j > 0 && sorted_[j - 1].key > moving.key; --j) sorted_[j] = sorted_[j - 1];
      sorted_[j] = moving;
    }
  }

  // The rule is spelled out in the twin. Returns the number of rows in dusty runs.
  int64_t merge_dust(int32_t n, int32_t most_values, int32_t* levels) const {
    int64_t n_dusty = 0;
    int32_t level = -1;
    for (int32_t first = 0, last; first < n; first = last + 1) {
      int32_t n_values = 1;
      for (last = first; last + 1 < n && value(last + 1) - value(last) <= tolerance(last + 1);) {
        ++last;
        n_values += value(last) > value(last - 1);
      }
      const double width = value(last) - value(first), limit = tolerance(first);
      const bool is_dust = width > 1e-20 * spread_ && width <= 10 * limit &&
                           n_values <= most_values &&
                           (first == 0 || value(first) - value(first - 1) >= 100 * limit) &&
                           (last == n - 1 || value(last + 1) - value(last) >= 100 * limit);
      if (is_dust) n_dusty += last - first + 1;
      for (int32_t i = first; levels && i <= last; ++i) {
        level += i == first || (!is_dust && value(i) > value(i - 1));
        levels[sorted_[i].row] = level;
      }
    }
    return n_dusty;
  }
};

}  // namespace lnc
