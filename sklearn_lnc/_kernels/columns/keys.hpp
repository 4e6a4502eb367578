// Equal values and equal rows, found without sorting.
#pragma once
#include <cstdint>
#include <cstring>

#include "common/buffer.hpp"

namespace lnc {

// Equal numbers give equal bits: -0 is 0, and every NaN is the same one.
inline uint64_t bits_of(double value) {
  uint64_t bits;
  value += 0.0;
  std::memcpy(&bits, &value, sizeof bits);
  return value == value ? bits : ~uint64_t{0};
}

// The multipliers are those of SplitMix64 (Steele, Lea and Flood, 2014).
inline uint64_t mix(uint64_t key) {
  key = (key ^ (key >> 32)) * 0xBF58476D1CE4E5B9;
  return (key ^ (key >> 29)) * 0x94D049BB133111EB;
}

// Numbers keys in the order in which they are first met.
class KeyNumbers {
 public:
  // No more than `most` distinct keys may follow.
  void start(int32_t most) {
    // Few slots are taken, so that the first one tried is nearly always right.
    const int64_t n_slots = int64_t{most} * (most < LARGE ? 8 : 2);
    for (shift_ = 62; (int64_t{1} << (64 - shift_)) < n_slots;) --shift_;
    slots_.assign(size_t{1} << (64 - shift_), -1);
    keys_.resize(most);
    size_ = 0;
  }

  int32_t number(uint64_t key) {
    for (size_t slot = mix(key) >> shift_;; slot = (slot + 1) & (slots_.size() - 1)) {
      const int32_t found = slots_[slot];
      if (found < 0) return keys_[size_] = key, slots_[slot] = size_++;
      if (keys_[found] == key) return found;
    }
  }

  int32_t size() const { return size_; }

 private:
  static constexpr int32_t LARGE = 1 << 14;  // from here on, spare slots would leave the cache
  Buffer<int32_t> slots_;
  Buffer<uint64_t> keys_;
  int32_t size_ = 0, shift_ = 0;
};

// Split the groups of `rows` by `values`, which holds one column after another, and move to the
// front those that still have an equal. Returns their number. Rows are compared by a 64-bit hash.
inline int32_t keep_equal(const double* values, int32_t n_columns, int32_t n, int32_t* rows,
                          int32_t* groups) {
  Buffer<uint64_t> keys(n);
  for (int32_t i = 0; i < n; ++i) keys[i] = mix(uint64_t(groups[i]) + 1);
  for (int32_t j = 0; j < n_columns; ++j, values += n)
    for (int32_t i = 0; i < n; ++i) keys[i] = mix(keys[i] ^ bits_of(values[i]));
  KeyNumbers numbers;
  numbers.start(n);
  for (int32_t i = 0; i < n; ++i) groups[i] = numbers.number(keys[i]);

  Buffer<int32_t> renamed(numbers.size(), 0);
  for (int32_t i = 0; i < n; ++i) ++renamed[groups[i]];
  int32_t n_groups = 0, n_kept = 0;
  for (int32_t& slot : renamed) {
    const int32_t repeats = slot > 1;
    slot = n_groups | (repeats - 1), n_groups += repeats;
  }
  for (int32_t i = 0; i < n; ++i) {
    rows[n_kept] = rows[i];
    groups[n_kept] = renamed[groups[i]];
    n_kept += groups[n_kept] >= 0;
  }
  return n_kept;
}

}  // namespace lnc
