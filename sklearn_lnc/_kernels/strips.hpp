// Two columns laid out for the pair search: cut into strips across one, sorted along the other.
//
// Short columns are dealt into the strips in order. A strip of long ones is sorted when it is first
// asked for: it fits in the cache, and a thread pays only for its own strips and their neighbours.
#pragma once
#include "axis.hpp"

namespace lnc {

class Strips {
 public:
  struct Strip {
    int32_t begin, end, lowest, highest;
    bool is_sorted;
  };
  // Ranks at first, and positions once their strip is sorted.
  Buffer<int32_t> across, along;
  Buffer<int32_t> rows;  // only if asked for

  // A strip takes 2 ** shift rows, and then the rest of their last level.
  void cut(const Axis& across_axis, Axis& along_axis, int32_t shift, bool with_rows) {
    across_axis_ = &across_axis;
    along_axis_ = &along_axis;
    with_rows_ = with_rows;
    const int32_t n = across_axis.n_rows, n_slots = ((n - 1) >> shift) + 1;
    // Strips a power of two apart would all be written through the same few lines of the cache.
    const int32_t padding = n > 4096 ? 16 : 0;
    across.resize(n + padding * n_slots);
    along.resize(across.size());
    if (with_rows) rows.resize(across.size());
    strips_.clear();
    cursors_.resize(n_slots);
    for (int32_t begin = 0, end; begin < n; begin = end) {
      const int32_t slot = begin >> shift, offset = padding * size();
      const Axis::Cell first = across_axis.cell<true>(begin);
      const Axis::Cell last = across_axis.cell<true>(std::min((slot + 1) << shift, n) - 1);
      end = last.end;
      cursors_[slot] = begin + offset;
      strips_.push_back({begin + offset, end + offset, first.position, last.position, false});
    }
    const bool in_order = n <= MOST_DEALT_IN_ORDER && !(across_axis.tied && along_axis.tied);
    const int32_t* order = in_order ? along_axis.order() : nullptr;
    for (int32_t i = 0; i < n; ++i) {
      const int32_t row = order ? order[i] : i, rank = across_axis.rank[row],
                    place = cursors_[rank >> shift]++;
      across[place] = rank;
      along[place] = order ? i : along_axis.rank[row];
      if (with_rows) rows[place] = row;
    }
    if (in_order) finish(0, size());
  }

  int32_t size() const { return int32_t(strips_.size()); }
  LNC_INLINE const Strip& operator[](int32_t index) const { return strips_[index]; }

  LNC_INLINE const Strip& sorted(int32_t index) {
    if (!strips_[index].is_sorted) sort(index);
    return strips_[index];
  }

 private:
  static constexpr int32_t MOST_DEALT_IN_ORDER = 1 << 17;
  struct Entry {
    int32_t along, across, row;
  };
  const Axis *across_axis_ = nullptr, *along_axis_ = nullptr;
  bool with_rows_ = false;
  std::vector<Strip> strips_;
  Buffer<int32_t> cursors_;
  Buffer<Entry> entries_, spare_;

  LNC_NOINLINE void sort(int32_t index) {
    const Strip& strip = strips_[index];
    const int32_t n = strip.end - strip.begin;
    entries_.resize(n);
    spare_.resize(n);
    for (int32_t i = 0, place = strip.begin; i < n; ++i, ++place)
      entries_[i] = {along[place], across[place], with_rows_ ? rows[place] : 0};
    // Equal rows must end up side by side.
    if (across_axis_->tied && along_axis_->tied) sort_by<&Entry::across>(&across[strip.begin], n);
    sort_by<&Entry::along>(&along[strip.begin], n);
    for (int32_t i = 0, place = strip.begin; i < n; ++i, ++place) {
      along[place] = entries_[i].along;
      across[place] = entries_[i].across;
      if (with_rows_) rows[place] = entries_[i].row;
    }
    finish(index, index + 1);
  }

  void finish(int32_t first, int32_t end) {
    run_vectorised(
        Placing{*across_axis_, across.data(), strips_.data() + first, strips_.data() + end});
    run_vectorised(
        Placing{*along_axis_, along.data(), strips_.data() + first, strips_.data() + end});
    for (int32_t index = first; index < end; ++index) strips_[index].is_sorted = true;
  }

  // A stable radix sort. `keys` holds the same values in any order.
  template <int32_t Entry::* KEY>
  void sort_by(const int32_t* keys, int32_t n) {
    int32_t lowest = keys[0], highest = keys[0];
    for (int32_t i = 0; i < n; ++i) {
      lowest = std::min(lowest, keys[i]);
      highest = std::max(highest, keys[i]);
    }
    const int32_t n_bits = bit_width(highest - lowest), most = std::min(bit_width(n) + 1, 12);
    const int32_t n_passes = (n_bits + most - 1) / most;
    for (int32_t pass = 0; pass < n_passes; ++pass) {
      const int32_t width = (n_bits + n_passes - 1) / n_passes, shift = pass * width,
                    mask = (1 << width) - 1;
      cursors_.assign(mask + 1, 0);
      int32_t* cursors = cursors_.data();
      for (int32_t i = 0; i < n; ++i) ++cursors[((keys[i] - lowest) >> shift) & mask];
      for (int32_t digit = 0, next = 0; digit <= mask; ++digit)
        next += std::exchange(cursors[digit], next);
      for (const Entry entry : entries_)
        spare_[cursors[((entry.*KEY - lowest) >> shift) & mask]++] = entry;
      entries_.swap(spare_);
    }
  }

  static int32_t bit_width(int32_t value) {
    int32_t width = 0;
    while (value >> width) ++width;
    return width;
  }

  // Turn ranks into positions.
  struct Placing {
    const Axis& axis;
    int32_t* ranks;
    const Strip *first, *last;

    template <int WIDTH>
    LNC_INLINE void run() {
      const int32_t n = axis.n_rows;
      for (; first != last; ++first) {
        const int32_t begin = first->begin, end = first->end;
        if (axis.tied) {
          for (int32_t i = begin; i < end; ++i) ranks[i] = axis.cell<true>(ranks[i]).position;
        } else {
          for (int32_t i = begin; i < end; ++i) ranks[i] = position_of(ranks[i], 1, n);
        }
      }
    }
  };
};

}  // namespace lnc
