// Two columns laid out for the pair search: cut into strips across one, sorted along the other.
//
// Short columns are dealt into the strips in order. A strip of long ones is sorted when it is first
// asked for: it fits in the cache, and a thread pays only for its own strips and their neighbours.
#pragma once
#include "search/points.hpp"

namespace lnc {

class Strips {
 public:
  struct Strip {
    int32_t begin, end, lowest, highest;
    bool is_sorted;
  };
  // Without ties these are ranks at first, and positions once their strip is sorted.
  Buffer<int32_t> across, along;
  Buffer<int32_t> rows;     // only if asked for
  Buffer<int32_t> weights;  // only with ties

  // Lay out two columns without ties. A strip takes 2 ** shift rows.
  void deal_rows(const Axis& across_axis, Axis& along_axis, int32_t shift, bool with_rows) {
    cut(across_axis, shift, with_rows, false);
    const int32_t* order = n_ <= MOST_DEALT_IN_ORDER ? along_axis.order() : nullptr;
    for (int32_t i = 0, n = n_; i < n; ++i) {
      const int32_t row = order ? order[i] : i, rank = across_axis.rank(row),
                    place = cursors_[2 * (rank >> shift)]++;
      across[place] = rank;
      along[place] = order ? i : along_axis.rank(row);
      if (with_rows) rows[place] = row;
    }
    if (order) finish(0, size());
  }

  // Lay out up to `most` copies of each point. The first takes the point's weight, and its place in
  // the points' list of rows. Across x, only a point on a long level may have a weight.
  template <bool ACROSS_X, class Weigh>
  void deal_points(const DistinctPoints& points, const Axis& across_axis, int32_t shift,
                   int32_t most, bool with_rows, Weigh weigh) {
    cut(across_axis, shift, with_rows, true);
    weights.resize(across.size());
    int32_t *across_at = across.data(), *along_at = along.data(), *weight_at = weights.data();
    for (int32_t i = 0, size = points.size(); i < size; ++i) {
      const DistinctPoints::Point point = points[i];
      const Axis::Cell cell = ACROSS_X ? point.x : point.y, other = ACROSS_X ? point.y : point.x;
      int32_t& cursor = cursors_[slot_of(cell, shift)];
      const int32_t first = cursor, end = cursor += std::min(point.count, most);
      int32_t place = first;
      do {  // writing too many is cheaper than a branch that cannot be predicted
        std::fill_n(across_at + place, COPIES_AT_ONCE, cell.position);
        std::fill_n(along_at + place, COPIES_AT_ONCE, other.position);
        std::fill_n(weight_at + place, COPIES_AT_ONCE, 0);
      } while ((place += COPIES_AT_ONCE) < end);
      weight_at[first] = weigh(point);
      if (with_rows) rows[first] = point.first;
    }
    for (Strip& strip : strips_) {
      strip.end = cursors_[slot_of(across_axis.cell_at<true>(strip.lowest), shift)];
      strip.is_sorted = !ACROSS_X || strip.lowest == strip.highest;
    }
  }

  // Such a level is a strip of its own.
  static LNC_INLINE bool is_long(int32_t level_size, int32_t shift) {
    return level_size > 1 << shift;
  }

  int32_t size() const { return int32_t(strips_.size()); }
  LNC_INLINE const Strip& operator[](int32_t index) const { return strips_[index]; }

  LNC_INLINE const Strip& sorted(int32_t index) {
    if (!strips_[index].is_sorted) sort(index);
    return strips_[index];
  }

 private:
  static constexpr int32_t MOST_DEALT_IN_ORDER = 1 << 17, COPIES_AT_ONCE = 4;
  struct Entry {
    int32_t along, across, row;
  };
  int32_t n_ = 0;
  bool with_rows_ = false, has_ties_ = false;
  std::vector<Strip> strips_;
  Buffer<int32_t> cursors_;
  Buffer<Entry> entries_, spare_;

  static LNC_INLINE int32_t slot_of(const Axis::Cell& cell, int32_t shift) {
    return 2 * (cell.begin >> shift) + is_long(cell.size(), shift);
  }

  // Make room for strips of about 2 ** shift rows, which never part a level.
  void cut(const Axis& axis, int32_t shift, bool with_rows, bool has_ties) {
    n_ = axis.n_rows, with_rows_ = with_rows, has_ties_ = has_ties;
    // Strips a power of two apart would all be written through the same few lines of the cache.
    const int32_t padding = n_ > 4096 ? 16 : COPIES_AT_ONCE;
    strips_.clear();
    cursors_.resize(2 * (n_ >> shift) + 2);
    for (int32_t begin = 0, end; begin < n_; begin = end) {
      const Axis::Cell first = axis.cell<true>(begin);
      Axis::Cell last = axis.cell<true>(std::min(((begin >> shift) + 1) << shift, n_) - 1);
      if (last.begin > begin && is_long(last.size(), shift)) last = axis.cell<true>(last.begin - 1);
      const int32_t offset = padding * size();
      end = last.end;
      cursors_[slot_of(first, shift)] = begin + offset;
      strips_.push_back({begin + offset, end + offset, first.position, last.position, false});
    }
    across.resize(n_ + padding * size());
    along.resize(across.size());
    if (with_rows) rows.resize(across.size());
  }

  LNC_NOINLINE void sort(int32_t index) {
    const Strip& strip = strips_[index];
    const int32_t n = strip.end - strip.begin;
    entries_.resize(n);
    spare_.resize(n);
    for (int32_t i = 0, place = strip.begin; i < n; ++i, ++place)
      entries_[i] = {along[place], across[place], with_rows_ ? rows[place] : 0};
    sort_entries(&along[strip.begin], n);
    for (int32_t i = 0, place = strip.begin; i < n; ++i, ++place) {
      along[place] = entries_[i].along;
      across[place] = entries_[i].across;
      if (with_rows_) rows[place] = entries_[i].row;
    }
    finish(index, index + 1);
  }

  void finish(int32_t first, int32_t end) {
    if (!has_ties_)
      for (int32_t* ranks : {across.data(), along.data()})
        run_vectorised(Placing{n_, ranks, strips_.data() + first, strips_.data() + end});
    for (int32_t index = first; index < end; ++index) strips_[index].is_sorted = true;
  }

  // A stable radix sort. `keys` holds the same values in any order.
  void sort_entries(const int32_t* keys, int32_t n) {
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
        spare_[cursors[((entry.along - lowest) >> shift) & mask]++] = entry;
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
    int32_t n_rows, *ranks;
    const Strip *first, *last;

    template <int WIDTH>
    LNC_INLINE void run() {
      for (const int32_t n = n_rows; first != last; ++first)
        for (int32_t i = first->begin, end = first->end; i < end; ++i)
          ranks[i] = position_of(ranks[i], 1, n);
    }
  };
};

}  // namespace lnc
