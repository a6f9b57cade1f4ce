// Polynomials looked up by the leading bits of their argument.
#pragma once

#include "kernels/rows.hpp"

namespace rqmc::detail::RQMC_ISA {

// Each lane's polynomial, whose terms start at rows + starts[lane], lowest first.
RQMC_INLINE Doubles polynomial_by_lane(const double* rows, const u64* starts, Doubles x) {
  // Whole rows are loaded and transposed, which is faster than gathering each term.
  Doubles terms[piece_terms / width][width];
  RQMC_UNROLL
  for (std::size_t part = 0; part < piece_terms / width; ++part) {
    RQMC_UNROLL
    for (std::size_t lane = 0; lane < width; ++lane) {
      terms[part][lane] = load(rows + starts[lane] + part * width);
    }
    transpose_square(terms[part]);
  }
  // Even and odd terms apart, which halves the chain of dependent steps.
  const auto term = [&](std::size_t k) { return terms[k / width][k % width]; };
  const Doubles square = x * x;
  Doubles even = term(piece_terms - 2), odd = term(piece_terms - 1);
  RQMC_UNROLL
  for (std::size_t k = piece_terms - 2; k > 0; k -= 2) {
    even = fma(even, square, term(k - 2));
    odd = fma(odd, square, term(k - 1));
  }
  return fma(odd, x, even);
}

inline bool piecewise(const double* rows, std::size_t last_row, const double* u, std::size_t count,
                      double* out) {
  constexpr std::size_t run = 64;
  constexpr unsigned low_bits = digit_count - octave_bits;
  constexpr u64 half = exponent_of_one - (u64{1} << digit_count);
  Doubles total{};
  for (std::size_t first = 0; first < count; first += run) {
    const std::size_t size = least(run, count - first);
    alignas(64) u64 starts[run];
    alignas(64) double shares[run];
    for (std::size_t i = 0; i < size; i += width) {
      const Doubles given = load_first(u + first + i, least(width, size - i), 0.5);
      // How far v is below 1/2, in units of its last place. A piece includes its upper end.
      const Words depth = half - as_words(min(given, 1 - given));
      const Signed row = reinterpret_cast<Signed>((depth >> low_bits) << 1) - (given > 0.5);
      const auto last = reinterpret_cast<Signed>(all_words(last_row));
      store(starts + i, reinterpret_cast<Words>(row > last ? last : row) * piece_terms);
      store(shares + i, 2 - as_doubles(((depth << octave_bits) & digit_mask) | exponent_of_one));
    }
    for (std::size_t i = 0; i < size; i += width) {
      const Doubles values = polynomial_by_lane(rows, starts + i, load(shares + i));
      store_first(out + first + i, values, least(width, size - i));
      total += 0 * values;
    }
  }
  return all_at_most(total, total);
}

}  // namespace rqmc::detail::RQMC_ISA
