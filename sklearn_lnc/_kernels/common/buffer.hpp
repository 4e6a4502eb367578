// Work arrays as long as a column. Their first touch can cost more than the work done in them.
#pragma once
#include <cstdlib>
#include <new>
#include <utility>
#include <vector>

#if defined(__linux__)
#include <sys/mman.h>
#endif

// Preconditions are checked only in a checked build.
#if defined(LNC_CHECKED)
#include <cstdio>
#define LNC_ASSERT(holds) \
  ((holds) ? void()       \
           : (std::fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #holds), std::abort()))
#else
#define LNC_ASSERT(holds) void()
#endif

namespace lnc {

template <class T>
struct BufferAllocator {
  using value_type = T;
  BufferAllocator() = default;
  template <class U>
  BufferAllocator(const BufferAllocator<U>&) {}

  T* allocate(size_t n) {
    void* memory = nullptr;
#if defined(MADV_HUGEPAGE)
    constexpr size_t HUGE_PAGE = size_t{1} << 21;
    if (n * sizeof(T) >= HUGE_PAGE && posix_memalign(&memory, HUGE_PAGE, n * sizeof(T)) == 0)
      madvise(memory, n * sizeof(T), MADV_HUGEPAGE);  // as NumPy does; it is only advice
#endif
    if (!memory && !(memory = std::malloc(n * sizeof(T)))) throw std::bad_alloc();
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, size_t) { std::free(memory); }

  // resize() need not clear what is about to be overwritten.
  template <class U>
  void construct(U*) {}
  template <class U, class Value>
  void construct(U* place, Value&& value) {
    new (place) U(std::forward<Value>(value));
  }

  bool operator==(const BufferAllocator&) const { return true; }
  bool operator!=(const BufferAllocator&) const { return false; }
};

template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace lnc
