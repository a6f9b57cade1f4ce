// The vector kernels against the definitions, worked one digit at a time.
#include <array>
#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

using u64 = std::uint64_t;
using Block = std::array<u64, 2>;

Block philox(u64 key, u64 slot, u64 stream) {
  constexpr u64 low = 0xFFFFFFFF;
  std::array<u64, 4> x{slot & low, slot >> 32, stream & low, stream >> 32};
  for (u64 round = 0; round < 10; ++round) {
    const u64 p = 0xD2511F53 * x[0], q = 0xCD9E8D57 * x[2];
    const u64 k0 = (key + round * 0x9E3779B9) & low, k1 = ((key >> 32) + round * 0xBB67AE85) & low;
    x = {(q >> 32) ^ x[1] ^ k0, q & low, (p >> 32) ^ x[3] ^ k1, p & low};
  }
  return {x[0] | x[1] << 32, x[2] | x[3] << 32};
}

// Digit 0 is the first after the binary point.
u64 digit(u64 digits, unsigned place) { return (digits >> (51 - place)) & 1; }
double midpoint(u64 digits) { return std::ldexp(static_cast<double>(2 * digits + 1), -53); }

// The random bit of the node that the first `depth` digits lead to.
u64 owen_flip(u64 seed, u64 stream, u64 digits, unsigned depth) {
  const u64 prefix = digits >> (52 - depth) << (52 - depth);
  const u64 lower = prefix & ((u64{1} << 45) - 1);
  u64 branch = 0;
  for (unsigned place = 0; place < 7; ++place) branch |= digit(prefix, place) << place;
  if (lower == 0)
    return digit(philox(seed, (u64{2} << 56) + branch / 2, stream)[branch % 2], depth);
  const u64 slot = (u64{3} << 56) + (u64{51 - depth} << 48) + (lower >> (52 - depth));
  return (philox(seed, slot, stream)[branch / 64] >> branch % 64) & 1;
}

u64 owen(u64 seed, u64 stream, u64 digits) {
  u64 result = digits;
  for (unsigned depth = 0; depth < 52; ++depth) {
    result ^= owen_flip(seed, stream, digits, depth) << (51 - depth);
  }
  return result;
}

u64 matousek(u64 seed, u64 stream, u64 digits) {
  const auto word = [&](u64 k) { return philox(seed, (u64{1} << 56) + k / 2, stream)[k % 2]; };
  u64 result = word(0) >> 12;
  for (unsigned column = 0; column < 52; ++column) {
    if (digit(digits, column) == 0) continue;
    result ^= u64{1} << (51 - column);
    const u64 entries = word(column + 1);
    for (unsigned row = column + 1; row < 52; ++row) {
      result ^= ((entries >> (63 - (row - column))) & 1) << (51 - row);
    }
  }
  return result;
}

template <class Make>
void compare(Make make, rqmc::Scramble scramble, u64 (*reference)(u64, u64, u64), u64 start) {
  const rqmc::Plan plan{200, 2, 0x123456789ABCDEF, 5};
  const std::size_t dim = make(scramble).dim();
  const auto raw = make(rqmc::Scramble::none).points(plan, start);
  const auto scrambled = make(scramble).points(plan, start);
  for (std::size_t k = 0; k < raw.size(); ++k) {
    const u64 stream = (plan.first_replicate + k / (plan.n * dim)) << 24 | k % dim;
    const auto digits = static_cast<u64>(std::ldexp(raw[k], 52));
    CHECK(scrambled[k] == midpoint(reference(plan.seed, stream, digits)));
  }
}

void compare_all(rqmc::Scramble scramble, u64 (*reference)(u64, u64, u64)) {
  for (const u64 start : {u64{0}, u64{1000}, (u64{1} << 32) - 200}) {
    compare([](auto how) { return rqmc::Sobol(3, how); }, scramble, reference, start);
  }
  std::vector<std::vector<u64>> dense(2);
  for (u64 k = 0; k < 16; ++k) dense[k % 2].push_back(philox(0, k, 0)[0]);
  compare([&](auto how) { return rqmc::DigitalNet(dense, 64, how); }, scramble, reference, 7);
}

}  // namespace

// From the known-answer file of Random123.
TEST(the_reference_generator_is_philox) {
  CHECK(philox(0, 0, 0) == Block{0xe169c58d6627e8d5, 0x9b00dbd8bc57ac4c});
  CHECK(philox(~u64{0}, ~u64{0}, ~u64{0}) == Block{0x41c83b0e408f276d, 0x6d5451fda20bc7c6});
  CHECK(philox(0x299f31d0a4093822, 0x85a308d3243f6a88, 0x0370734413198a2e) ==
        Block{0x94fdccebd16cfe09, 0x24126ea15001e420});
}

TEST(owen_flips_each_digit_by_its_own_node) { compare_all(rqmc::Scramble::owen, owen); }

TEST(lms_is_a_triangular_matrix_and_a_shift) { compare_all(rqmc::Scramble::lms, matousek); }

TEST(independent_points_are_philox_words) {
  const auto points = rqmc::IID(3).points({9, 1, 42, 2}, 5);
  for (u64 k = 0; k < points.size(); ++k) {
    const u64 index = 5 + k / 3;
    const Block block = philox(42, (u64{5} << 56) + index / 2, u64{2} << 24 | k % 3);
    CHECK(points[k] == midpoint(block[index % 2] >> 12));
  }
}
