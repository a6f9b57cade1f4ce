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
      keys_[round][0] = all_words(seed + round * 0x9E3779B9);
      keys_[round][1] = all_words((seed >> 32) + round * 0xBB67AE85);
    }
  }

  // Each round waits for the last, so `Count` vectors go through them together.
  // A 32-bit word of the state is the low half of a lane; the high half is never read.
  template <std::size_t Count>
  RQMC_INLINE void together(const Words* slots, const Words* streams, Block* blocks) const {
    Words a[Count], b[Count], c[Count], d[Count];
    RQMC_UNROLL
    for (std::size_t i = 0; i < Count; ++i) {
      a[i] = slots[i], b[i] = slots[i] >> 32, c[i] = streams[i], d[i] = streams[i] >> 32;
    }
    RQMC_UNROLL
    for (const auto& key : keys_) {
      RQMC_UNROLL
      for (std::size_t i = 0; i < Count; ++i) {
        const Words from_a = multiply_low_halves(a[i], all_words(0xD2511F53));
        const Words from_c = multiply_low_halves(c[i], all_words(0xCD9E8D57));
        a[i] = high_to_low_halves(from_c) ^ (b[i] ^ key[0]);
        c[i] = high_to_low_halves(from_a) ^ (d[i] ^ key[1]);
        b[i] = from_c;
        d[i] = from_a;
      }
    }
    RQMC_UNROLL
    for (std::size_t i = 0; i < Count; ++i) {
      blocks[i] = {(a[i] & 0xFFFFFFFF) | (b[i] << 32), (c[i] & 0xFFFFFFFF) | (d[i] << 32)};
    }
  }

  RQMC_INLINE Block operator()(Words slot, Words stream) const {
    Block block;
    together<1>(&slot, &stream, &block);
    return block;
  }

 private:
  static constexpr u64 rounds = 10;
  Words keys_[rounds][2];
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

inline void independent_points(u64 seed, const u64* streams, std::size_t lanes, u64 start,
                               std::size_t count, double* out) {
  constexpr std::size_t together = width == 8 ? 4 : 3;
  const Philox philox(seed);
  // `point` is the first of a pair, so the pairs at the two ends may have half outside.
  u64 point = start - start % 2;
  std::size_t lane = 0;
  while (point < start + count) {
    // Take the next few vectors of lanes, going on to the next pair at the end of a row.
    Words slots[together], own_streams[together];
    std::size_t rows[together], places[together];
    RQMC_UNROLL
    for (std::size_t i = 0; i < together; ++i) {
      slots[i] = all_words(independent_slots + point / 2);
      own_streams[i] = load(streams + lane);
      rows[i] = point - start, places[i] = lane;
      lane += width;
      if (lane >= lanes) lane = 0, point += 2;
    }
    Block blocks[together];
    philox.together<together>(slots, own_streams, blocks);
    // A row before the start has wrapped round, so one comparison serves both ends.
    RQMC_UNROLL
    for (std::size_t i = 0; i < together; ++i) {
      const std::size_t row = rows[i], live = least(width, lanes - places[i]);
      if (row < count) store_first(out + row * lanes + places[i], unit(blocks[i].first), live);
      if (row + 1 < count) {
        store_first(out + (row + 1) * lanes + places[i], unit(blocks[i].second), live);
      }
    }
  }
}

inline void to_unit(const u64* words, std::size_t count, bool tent, double* out) {
  for (std::size_t i = 0; i < count; i += width) {
    const Words fraction = load(words + i);
    store_first(out + i, unit(tent ? folded(fraction) : fraction), least(width, count - i));
  }
}

}  // namespace rqmc::detail::RQMC_ISA
