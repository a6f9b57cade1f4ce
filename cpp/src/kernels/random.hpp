// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011), a counter in each vector lane.
#pragma once

#include "kernels/simd.hpp"

namespace rqmc::detail::RQMC_ISA {

struct Block {
  Words first;
  Words second;
};

class Philox {
 public:
  explicit Philox(u64 seed) {
    for (u64 round = 0; round < rounds; ++round) {
      keys_[round][0] = seed + round * 0x9E3779B9;
      keys_[round][1] = (seed >> 32) + round * 0xBB67AE85;
    }
  }

  // A 32-bit word of the state is the low half of a lane; the high half is never read.
  RQMC_INLINE Block operator()(Words slot, Words stream) const {
    Words a = slot, b = slot >> 32, c = stream, d = stream >> 32;
    RQMC_UNROLL
    for (const auto& key : keys_) {
      const Words from_a = multiply_low_halves(a, all_words(0xD2511F53));
      const Words from_c = multiply_low_halves(c, all_words(0xCD9E8D57));
      a = high_to_low_halves(from_c) ^ b ^ key[0];
      c = high_to_low_halves(from_a) ^ d ^ key[1];
      b = from_c;
      d = from_a;
    }
    return {(a & 0xFFFFFFFF) | (b << 32), (c & 0xFFFFFFFF) | (d << 32)};
  }

 private:
  static constexpr u64 rounds = 10;
  u64 keys_[rounds][2];
};

// The arrays of these two have room for `count` rounded up to a whole vector.
inline void random_across(u64 seed, u64 slot, const u64* streams, std::size_t count, u64* first,
                          u64* second) {
  const Philox philox(seed);
  for (std::size_t i = 0; i < count; i += width) {
    const Block block = philox(all_words(slot), load(streams + i));
    store(first + i, block.first);
    store(second + i, block.second);
  }
}

inline void random_along(u64 seed, u64 slot, u64 stream, std::size_t count, u64* first,
                         u64* second) {
  const Philox philox(seed);
  for (std::size_t i = 0; i < count; i += width) {
    const Block block = philox(lane_numbers() + (slot + i), all_words(stream));
    store(first + i, block.first);
    store(second + i, block.second);
  }
}

// Never 0 or 1: the result is an odd multiple of 2^-53.
RQMC_INLINE Doubles unit(Words fraction) {
  return as_doubles((fraction >> (64 - digit_count)) | exponent_of_one) - midpoint_offset;
}

// 1 - |2u - 1| on a 64-bit fraction, so that folding loses none of the 52 digits.
RQMC_INLINE Words folded(Words fraction) {
  return (fraction << 1) ^ reinterpret_cast<Words>(reinterpret_cast<Signed>(fraction) >> 63);
}

inline void to_unit(const u64* words, std::size_t count, bool tent, double* out) {
  for (std::size_t i = 0; i < count; i += width) {
    const Words fraction = load(words + i);
    store_first(out + i, unit(tent ? folded(fraction) : fraction), least(width, count - i));
  }
}

}  // namespace rqmc::detail::RQMC_ISA
