// Points that are linear in the bits of their index: digital nets, and lattices of size 2^k.
#pragma once

#include "kernels/random.hpp"

namespace rqmc::detail::RQMC_ISA {

RQMC_INLINE Words shift_from(Words bits) { return (bits >> (64 - digit_count)) | exponent_of_one; }

// Multiplies each column by a random unit lower triangular matrix. Word 0 of a stream is its shift
// and word 1 + b is column b of that matrix, so a short replicate draws only the first few.
inline void linear_scramble(const LinearScramble& job, u64* shifts, u64* columns) {
  const Philox philox(job.seed);
  const unsigned depth = job.column_count == 0 ? 0 : job.depths[job.column_count - 1];
  std::size_t lane = 0;
  // A shift alone takes one block, so two vectors of lanes go through Philox together.
  for (; job.column_count == 0 && lane + 2 * width <= job.stride; lane += 2 * width) {
    const Words slots[2] = {all_words(linear_slots), all_words(linear_slots)};
    const Words streams[2] = {load(job.streams + lane), load(job.streams + lane + width)};
    Block blocks[2];
    philox.together<2>(slots, streams, blocks);
    store(shifts + lane, shift_from(blocks[0].first));
    store(shifts + lane + width, shift_from(blocks[1].first));
  }
  for (; lane < job.stride; lane += width) {
    const Words stream = load(job.streams + lane);
    Words words[digit_count + 6];
    if (depth < 2) {
      const Block block = philox(all_words(linear_slots), stream);
      words[0] = block.first, words[1] = block.second;
    }
    for (unsigned word = 0; depth >= 2 && word <= depth; word += 6) {
      const Words slot = all_words(linear_slots + word / 2);
      const Words slots[3] = {slot, slot + 1, slot + 2}, streams[3] = {stream, stream, stream};
      Block blocks[3];
      philox.together<3>(slots, streams, blocks);
      __builtin_memcpy(words + word, blocks, sizeof blocks);
    }
    store(shifts + lane, shift_from(words[0]));
    for (unsigned b = 0; b < depth; ++b) {
      words[b + 1] = (words[b + 1] | (u64{1} << 63)) >> (64 - digit_count + b);
    }
    for (unsigned k = 0; k < job.column_count; ++k) {
      Words digits = load(job.columns + k * job.stride + lane) << (64 - digit_count);
      Words product{};
      for (unsigned b = 0; b < job.depths[k]; ++b, digits += digits) {
        product = reinterpret_cast<Signed>(digits) < 0 ? product ^ words[b + 1] : product;
      }
      store(columns + k * job.stride + lane, product);
    }
  }
}

// The origin of a net already carries the exponent of 1.0.
struct NetRule {
  static RQMC_INLINE Words add(Words a, Words b) { return a ^ b; }
  static RQMC_INLINE Words subtract(Words a, Words b) { return a ^ b; }
  static RQMC_INLINE Doubles value(Words x, double offset) { return as_doubles(x) - offset; }
};

template <bool Tent>
struct LatticeRule {
  static RQMC_INLINE Words add(Words a, Words b) { return a + b; }
  static RQMC_INLINE Words subtract(Words a, Words b) { return a - b; }
  static RQMC_INLINE Doubles value(Words x, double) { return unit(Tent ? folded(x) : x); }
};

// 2^levels points from an aligned start. Groups of 2^GroupLevels come from registers.
//
// Point i is the origin plus column k for each bit k of i. With groups of 8, point 21 = 0b10'101
// is the first point of group 0b10, plus within[0b101].
template <class Rule, unsigned GroupLevels>
void walk_block(const Walk walk, u64 start, unsigned levels, double* out) {
  constexpr std::size_t group = std::size_t{1} << GroupLevels;
  const std::size_t groups = std::size_t{1} << (levels - GroupLevels);
  for (std::size_t lane = 0; lane < walk.lanes; lane += width) {
    const auto column = [&](unsigned k) { return load(walk.columns + k * walk.stride + lane); };
    // The first point of the block.
    Words x = load(walk.origin + lane);
    for (u64 rest = start; rest != 0; rest &= rest - 1) {
      x = Rule::add(x, column(trailing_zeros(rest)));
    }
    // What each point of a group adds to the group's first: an earlier one's sum, and one column.
    Words within[group] = {};
    RQMC_UNROLL
    for (std::size_t i = 1; i < group; ++i) {
      within[i] = Rule::add(within[i & (i - 1)], column(trailing_zeros(i)));
    }
    // From one group to the next, a bit is set and all below it are cleared, as in 0b011 + 1.
    // So one step for each such bit adds its column and takes the lower ones away.
    Words carry_steps[33];
    Words cleared{};
    for (unsigned k = GroupLevels; k < levels; ++k) {
      carry_steps[k - GroupLevels] = Rule::subtract(column(k), cleared);
      cleared = Rule::add(cleared, column(k));
    }
    carry_steps[levels - GroupLevels] = Words{};

    // Write each group, and step on. The step after the last group is the zero above.
    const std::size_t live = least(width, walk.lanes - lane);
    double* row = out + lane;
    for (std::size_t g = 1; g <= groups; ++g) {
      RQMC_UNROLL
      for (std::size_t i = 0; i < group; ++i, row += walk.lanes) {
        store_first(row, Rule::value(Rule::add(x, within[i]), walk.offset), live);
      }
      x = Rule::add(x, carry_steps[trailing_zeros(g)]);
    }
  }
}

template <class Rule>
void walk(const Walk& job, u64 start, std::size_t count, double* out) {
  while (count != 0) {
    // Rows a multiple of 4 kB apart compete for a few lines of the cache, so take four at a time.
    const bool is_crowded = job.lanes % 512 == 0 && start < 64 && count >= 4;
    const unsigned fitting = is_crowded ? 2 : static_cast<unsigned>(63 - __builtin_clzll(count));
    const unsigned levels = trailing_zeros(start | (u64{1} << fitting));
    switch (levels) {
      case 0:
        walk_block<Rule, 0>(job, start, levels, out);
        break;
      case 1:
        walk_block<Rule, 1>(job, start, levels, out);
        break;
      case 2:
        walk_block<Rule, 2>(job, start, levels, out);
        break;
      default:
        walk_block<Rule, 3>(job, start, levels, out);
    }
    const std::size_t done = std::size_t{1} << levels;
    start += done;
    count -= done;
    out += done * job.lanes;
  }
}

}  // namespace rqmc::detail::RQMC_ISA
