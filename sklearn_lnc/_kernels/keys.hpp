// Equal values and equal rows, found without sorting.
#pragma once
#include <cstdint>
#include <cstring>

#include "buffer.hpp"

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

// Split the groups of rows by `values`, which holds one column after another. Rows are compared by
// a hash of 64 bits.
inline void split_groups(const double* values, int32_t n_columns, int32_t n_rows, int32_t* groups) {
  Buffer<uint64_t> keys(n_rows);
  for (int32_t row = 0; row < n_rows; ++row) keys[row] = mix(uint64_t(groups[row]) + 1);
  for (int32_t j = 0; j < n_columns; ++j, values += n_rows)
    for (int32_t row = 0; row < n_rows; ++row) keys[row] = mix(keys[row] ^ bits_of(values[row]));
  KeyNumbers numbers;
  numbers.start(n_rows);
  for (int32_t row = 0; row < n_rows; ++row) groups[row] = numbers.number(keys[row]);
}

}  // namespace lnc
