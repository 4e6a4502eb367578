// Vector types, and the choice among them at run time.
#pragma once
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>

#include "common/buffer.hpp"
#include "constants.hpp"

#if defined(__GNUC__)
#define LNC_INLINE inline __attribute__((always_inline))
#define LNC_NOINLINE __attribute__((noinline))
#pragma GCC diagnostic ignored "-Wpsabi"  // vectors never cross a call: all is inlined
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"  // GCC cannot see that k is positive
#endif
#else
#define LNC_INLINE inline
#define LNC_NOINLINE
#endif

namespace lnc {

template <int WIDTH>
struct LanesOf {
#if defined(__GNUC__)
  typedef int32_t type __attribute__((vector_size(4 * WIDTH)));
  typedef double reals __attribute__((vector_size(4 * WIDTH)));
#else
  typedef int32_t type;
  typedef double reals;
#endif
};

template <class V>
LNC_INLINE V lesser(const V& a, const V& b) {
  return a < b ? a : b;
}
template <class V>
LNC_INLINE V greater(const V& a, const V& b) {
  return a > b ? a : b;
}
template <class V>
LNC_INLINE V magnitude(const V& a) {
  return a < 0 ? -a : a;
}

template <class V, class T>
LNC_INLINE V load(const T* source) {
  V lanes;
  std::memcpy(&lanes, source, sizeof lanes);
  return lanes;
}

template <class V, class T>
LNC_INLINE void store(const V& lanes, T* target) {
  std::memcpy(target, &lanes, sizeof lanes);
}

template <class V>
LNC_INLINE int32_t largest_lane(const V& lanes) {
  constexpr int WIDTH = sizeof(V) / 4;
  if constexpr (WIDTH <= 4) {
    int32_t each[WIDTH];
    store(lanes, each);
    return *std::max_element(each, each + WIDTH);
  } else {
    typename LanesOf<WIDTH / 2>::type halves[2];
    std::memcpy(halves, &lanes, sizeof lanes);
    return largest_lane(greater(halves[0], halves[1]));
  }
}

// Keep the `size` smallest distances of each lane in rising order, without a branch.
template <class V>
LNC_INLINE void keep_smallest(V* smallest, int size, const V& distance) {
  for (int i = size - 1; i > 0; --i)
    smallest[i] = lesser(smallest[i], greater(smallest[i - 1], distance));
  smallest[0] = lesser(smallest[0], distance);
}

// Tests set this to reach the code of each width. At 0, the processor decides.
inline int max_lanes = 0;

#if defined(__GNUC__) && defined(__x86_64__)
template <class Job>
__attribute__((target("avx512f,avx512dq,avx512vl"), flatten)) void run_avx512(Job& job) {
  job.template run<16>();
}
template <class Job>
__attribute__((target("avx2"), flatten)) void run_avx2(Job& job) {
  job.template run<8>();
}
#endif

// Call job.run<WIDTH>(), compiled for the vectors that suit this processor.
template <class Job>
void run_vectorised(Job job) {
#if defined(__GNUC__) && defined(__x86_64__)
  // A wider tile of queries meets more candidates. On Intel's Ice Lake, AVX-512 does not make up
  // for that: real tables are scored in an eighth less time without it.
  const int n_suitable = __builtin_cpu_is("intel") ? 8 : 16;
  const int n_lanes = max_lanes ? max_lanes : n_suitable;
  if (n_lanes >= 16 && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    return run_avx512(job);
  if (n_lanes >= 8 && __builtin_cpu_supports("avx2")) return run_avx2(job);
#endif
  job.template run<sizeof(LanesOf<4>::type) / 4>();
}

template <class Loops>
struct PlainJob {
  Loops loops;
  template <int WIDTH>
  LNC_INLINE void run() {
    loops();
  }
};

// The same for loops that the compiler turns into vector code by itself.
template <class Loops>
void vectorise(Loops loops) {
  run_vectorised(PlainJob<Loops>{loops});
}

// The lowest and the highest of some levels. If there are none, the highest is -1.
struct Range {
  int32_t lowest, highest;
  Range(const int32_t* values, int32_t n) {
    vectorise([this, values, n] {
      int32_t low = INT32_MAX, high = -1;
      for (int32_t i = 0; i < n; ++i) low = lesser(low, values[i]), high = greater(high, values[i]);
      lowest = low, highest = high;
    });
  }
};

}  // namespace lnc
