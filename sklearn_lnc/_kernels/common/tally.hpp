// Counting rows by their level, which nearly every kernel begins with.
#pragma once
#include "common/lanes.hpp"

namespace lnc {

// Count how many of the rows 0 to n_rows - 1 fall in each slot.
template <class SlotOf>
void tally(int32_t n_rows, int32_t n_slots, Buffer<int32_t>& counts, SlotOf slot_of) {
  // A row that follows another of its slot must wait for that count to be stored. Where slots are
  // few that is the rule, so the rows take turns among several copies of the counts.
  constexpr int32_t N_COPIES = 4, ROWS_TO_A_COUNT = 8;
  const bool are_few = int64_t{n_slots} * N_COPIES * ROWS_TO_A_COUNT <= n_rows;
  counts.resize(are_few ? N_COPIES * n_slots : n_slots);
  int32_t* found = counts.data();
  std::fill_n(found, counts.size(), 0);

  int32_t row = 0;
  if (are_few) {
    for (; row + N_COPIES <= n_rows; row += N_COPIES)
      for (int32_t copy = 0; copy < N_COPIES; ++copy) ++found[copy * n_slots + slot_of(row + copy)];
    for (int32_t copy = 1; copy < N_COPIES; ++copy)
      for (int32_t slot = 0; slot < n_slots; ++slot) found[slot] += found[copy * n_slots + slot];
    counts.resize(n_slots);
  }
  for (; row < n_rows; ++row) ++found[slot_of(row)];
}

// counts[0] takes the gaps, and counts[level + 1] the rows of each of the levels.
inline void tally_levels(const int32_t* levels, int32_t n_rows, int32_t n_levels,
                         Buffer<int32_t>& counts) {
  tally(n_rows, n_levels + 1, counts, [levels](int32_t row) { return levels[row] + 1; });
}

// Tell whether a table of two columns' combinations is cheaper to scan than the rows are to sort.
inline bool is_a_small_table(int64_t n_cells, int32_t n_rows) {
  constexpr int64_t CELLS_TO_A_ROW = 4;
  return n_cells <= CELLS_TO_A_ROW * n_rows;
}

}  // namespace lnc
