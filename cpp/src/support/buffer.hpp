#pragma once

#include <cstddef>
#include <new>

#include "support/numbers.hpp"

namespace rqmc::detail {

// A vector load or store that straddles two cache lines costs double.
template <class T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t line{64};

  LineAllocator() = default;
  template <class Other>
  LineAllocator(const LineAllocator<Other>&) noexcept {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), line));
  }
  void deallocate(T* data, std::size_t) noexcept { ::operator delete(data, line); }
  bool operator==(const LineAllocator&) const noexcept { return true; }
  bool operator!=(const LineAllocator&) const noexcept { return false; }
};

template <class T>
using Buffer = std::vector<T, LineAllocator<T>>;

// As reserve. Like NumPy, it asks Linux for huge pages, which take far fewer faults to fill.
void reserve_large(Numbers& numbers, std::size_t count);

template <class T>
T* with_room(Buffer<T>& buffer, std::size_t count) {
  if (buffer.size() < count) buffer.resize(count);
  return buffer.data();
}

}  // namespace rqmc::detail
