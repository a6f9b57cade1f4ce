#pragma once

#include <cstring>

#include "kernels/kernels.hpp"

namespace rqmc::detail {

inline unsigned bit_length(u64 x) {
  return x == 0 ? 0 : static_cast<unsigned>(64 - __builtin_clzll(x));
}
inline unsigned lowest_bit(u64 x) { return static_cast<unsigned>(__builtin_ctzll(x)); }
inline bool is_power_of_two(u64 x) { return x != 0 && (x & (x - 1)) == 0; }
// These two give 1 for 0.
inline u64 floor_power_of_two(u64 x) { return u64{1} << (bit_length(x | 1) - 1); }
inline u64 ceil_power_of_two(u64 x) { return x <= 1 ? 1 : u64{1} << bit_length(x - 1); }
inline u64 ceil_divide(u64 x, u64 divisor) { return (x + divisor - 1) / divisor; }
inline std::size_t padded(std::size_t count) {
  return ceil_divide(count, widest_vector) * widest_vector;
}

template <class To, class From>
To same_bits(From from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

}  // namespace rqmc::detail
