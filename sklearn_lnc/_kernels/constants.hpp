// The numbers that C++ and Python share. constants.py reads this file, so keep to one form of line.
#pragma once

namespace lnc {

// The most neighbours that the pair and triple kernels take.
constexpr int MAX_VECTOR_K = 64;
// pair_smoothness is 0 along a column with more rows to a level.
constexpr int ROWS_TO_A_STEP = 4;
// pair_sums counts in whole units of 2 to the minus this, so parts add up alike in any order.
constexpr int SUM_BITS = 32;
// The gaps between values that are examined together, so that a grid may change along a column.
constexpr int GRID_WINDOW = 64;
// The quantiles of the smooth estimate. Normal scores on so many keep 99% of their variance.
constexpr int N_BINS = 32;

}  // namespace lnc
