// Owen's nested scramble, with its own random bit at every node of the tree.
//
// The top seven digits of a point, reversed, are its `branch`. A node with only zeros below those
// digits takes its bit from the word named by its prefix without trailing zeros. Any other node
// takes bit `branch` of the 128-bit block named by its depth and its lower digits. The 128 points
// of an aligned Sobol' block share their lower digits, so hardly a random bit goes unused.
#pragma once

#include "kernels/random.hpp"

namespace rqmc::detail::RQMC_ISA {

constexpr u64 lower_digits = digit_mask >> owen_top_digits;

RQMC_INLINE Words branch_of(Words digits) {
  Words branch{};
  RQMC_UNROLL
  for (unsigned d = 0; d < owen_top_digits; ++d) {
    branch |= ((digits >> (digit_count - 1 - d)) & 1) << d;
  }
  return branch;
}

// The scrambled digits of the first `entries` branches with no lower digits, as the
// bits of 1.digits in table[vector][branch][lane].
inline void owen_top(u64 seed, const u64* streams, std::size_t stride, std::size_t entries,
                     u64* table) {
  const Philox philox(seed);
  for (std::size_t lane = 0; lane < stride; lane += width, table += entries * width) {
    const Words stream = load(streams + lane);
    for (std::size_t branch = 0; branch < entries; branch += 2) {
      const Block block = philox(all_words(owen_top_slots + branch / 2), stream);
      store(table + branch * width, (block.first & digit_mask) | exponent_of_one);
      store(table + (branch + 1) * width, (block.second & digit_mask) | exponent_of_one);
    }
    u64 digit = u64{1} << (digit_count - 1);
    for (std::size_t half = 1; half < entries; half *= 2, digit /= 2) {
      for (std::size_t parent = 0; parent < half; ++parent) {
        u64* child = table + (half + parent) * width;
        const Words inherited = load(table + parent * width) ^ digit;
        store(child, select_bits(all_words(digit - 1), load(child), inherited));
      }
    }
  }
}

// Three of the six exchange steps that transpose a 64 x 64 bit matrix, on rows `Gap` apart.
template <unsigned Gap>
RQMC_INLINE void exchange_bits(Words* rows) {
  Words x[8];
  RQMC_UNROLL
  for (std::size_t i = 0; i < 8; ++i) x[i] = rows[i * Gap];
  RQMC_UNROLL
  for (unsigned step = 1; step < 8; step *= 2) {
    const unsigned shift = step * Gap;
    const Words low = all_words(~u64{0} / ((u64{1} << shift) + 1));
    RQMC_UNROLL
    for (unsigned i = 0; i < 8; ++i) {
      if ((i & step) != 0) continue;
      const Words a = x[i], b = x[i + step];
      x[i] = select_bits(low, a, b << shift);
      x[i + step] = select_bits(low, a >> shift, b);
    }
  }
  RQMC_UNROLL
  for (std::size_t i = 0; i < 8; ++i) rows[i * Gap] = x[i];
}

// The scrambled digits of all 128 branches above the given lower digits.
//
// Say the lower digits are 0010110..., counted from the top. Down to and including their first one,
// the path has only zeros behind it, so `top` already holds those three random bits. Each later
// digit is at a node of its own, whose bit is drawn here.
inline void owen_deep(const Philox& philox, Words stream, Words lower, const u64* top,
                      Words* scrambled) {
  constexpr unsigned deep_bits = digit_count - owen_top_digits - 1;
  // Draw a block for each digit, named by the digits above it. It has a bit for every branch.
  for (u64 bit = 0; bit < deep_bits; ++bit) {
    const Words above = lower >> (bit + 1);
    const Block block = philox(above | (owen_deep_slots + (bit << 48)), stream);
    scrambled[bit] = block.first;
    scrambled[64 + bit] = block.second;
  }
  // That is two 64 x 64 bit matrices with a row for each digit. Transpose them, to get a row of
  // digits for each branch.
  for (unsigned bit = deep_bits; bit < 64; ++bit) scrambled[bit] = scrambled[64 + bit] = Words{};
  for (std::size_t i = 0; i < 16; ++i) exchange_bits<1>(scrambled + 8 * i);
  for (std::size_t i = 0; i < 16; ++i) exchange_bits<8>(scrambled + i % 8 + i / 8 * 64);

  // Smear the first one downward, for a mask of the later digits: 0001111... in the example.
  Words below_first_one = lower >> 1;
  for (unsigned shift = 1; shift < 64; shift *= 2) below_first_one |= below_first_one >> shift;
  // Take each random bit from the right source, and flip the digits by them.
  for (std::size_t branch = 0; branch < owen_block; ++branch) {
    scrambled[branch] =
        select_bits(below_first_one, scrambled[branch], load(top + branch * width)) ^ lower;
  }
}

inline void owen_points(const OwenBlock& block, std::size_t first, std::size_t count, double* out) {
  const OwenBlock job = block;
  const Philox philox(job.seed);
  for (std::size_t lane = 0; lane < job.lanes; lane += width) {
    const Words origin = load(job.origin + lane);
    const Words lower = origin & lower_digits;
    const u64* table = job.top_table + lane * job.entries;
    Words deep[owen_block];
    u64 any_lower = 0;
    for (std::size_t l = 0; l < width; ++l) any_lower |= lower[l];
    if (any_lower != 0) {
      owen_deep(philox, load(job.streams + lane), lower, table, deep);
      table = reinterpret_cast<const u64*>(deep);
    }

    // Walk through the branches as walk_block walks through points, then look each one up.
    Words index = branch_of(origin) * width + lane_numbers();
    Words carry_steps[owen_top_digits + 1] = {};
    Words cleared{};
    for (unsigned k = 0; ((first + count - 1) >> k) != 0; ++k) {
      const Words column = branch_of(load(job.columns + k * job.stride + lane)) * width;
      if (((first >> k) & 1) != 0) index ^= column;
      carry_steps[k] = cleared ^= column;
    }
    const std::size_t live = least(width, job.lanes - lane);
    // Scalar lookups: on many CPUs a gather instruction is several times slower.
    u64 indices[owen_block][width];
    for (std::size_t i = 0; i < count; ++i) {
      store(indices[i], index);
      index ^= carry_steps[trailing_zeros(first + i + 1)];
    }
    for (std::size_t i = 0; i < count; ++i) {
      const Doubles x =
          from_lanes([&](std::size_t l) { return load_as<double>(table + indices[i][l]); });
      store_first(out + i * job.lanes + lane, x - midpoint_offset, live);
    }
  }
}

}  // namespace rqmc::detail::RQMC_ISA
