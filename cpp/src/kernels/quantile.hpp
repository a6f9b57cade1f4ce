// The normal quantile, as 2u - 1 times a smooth function of 4u(1 - u), after Giles (2011).
//
// Its relative error is below 1e-14. A result never depends on its neighbours in the vector.
#pragma once

#include "kernels/special.hpp"

namespace rqmc::detail::RQMC_ISA {

constexpr std::size_t together = 4;
using Batch = Doubles[together];

// The quantiles at probabilities of up to 2^-10, in place of their logarithms, however small.
template <std::size_t Count>
RQMC_INLINE void quantiles_from_logs(Doubles* x) {
  Doubles inverse[Count], centred[Count], correction[Count];
  RQMC_UNROLL
  for (std::size_t i = 0; i < Count; ++i) {
    x[i] = sqrt(-2 * x[i]);
    inverse[i] = 1 / x[i];
    centred[i] = sqrt(inverse[i]) - 0.26;
  }
  polynomial<Count>(far_quantile_terms, centred, correction);
  RQMC_UNROLL
  for (std::size_t i = 0; i < Count; ++i) {
    x[i] = fma(log_of_normal(x[i]) + correction[i], inverse[i], -x[i]);
  }
}

// 4u(1 - u), shrunk by a few ulps so that it never rounds to 1.
RQMC_INLINE Doubles spread_of(Doubles u) { return u * (1 - u) * (4 - 0x1p-49); }

constexpr double central_spread = 0x1p-8;

// The ratio of the quantile to 2u - 1, where the spread is at least central_spread.
#if defined(__AVX512F__)

// One instruction looks up among 16 numbers, which is cheaper than a logarithm.
RQMC_INLINE void central_ratios(const Batch& spread, Batch& ratio) {
  Words piece[together];
  Batch x;
  const auto term = [&](std::size_t t, std::size_t i) {
    const double* row = quantile_piece_terms[t];
    return _mm512_permutex2var_pd(load(row), reinterpret_cast<__m512i>(piece[i]), load(row + 8));
  };
  RQMC_UNROLL
  for (std::size_t i = 0; i < together; ++i) {
    piece[i] = as_words(spread[i]) >> 51;
    x[i] = as_doubles((as_words(spread[i]) & (digit_mask >> 1)) | exponent_of_one) - 1.25;
    ratio[i] = term(0, i);
  }
  RQMC_UNROLL
  for (std::size_t t = 1; t < sizeof quantile_piece_terms / sizeof quantile_piece_terms[0]; ++t) {
    RQMC_UNROLL
    for (std::size_t i = 0; i < together; ++i) ratio[i] = fma(ratio[i], x[i], term(t, i));
  }
}

#else

// A quotient of polynomials follows the singularity at 0 without a logarithm. All its terms are
// positive, so nothing cancels.
RQMC_INLINE void central_ratios(const Batch& spread, Batch& ratio) {
  quotient<together>(quantile_top_terms, quantile_bottom_terms, spread, ratio);
}

#endif

// Replaces the lanes of `z` that are not central: one in 500 at most.
__attribute__((noinline)) inline Doubles with_tails(Doubles u, Doubles z) {
  const Doubles spread = spread_of(u), w = -log_of_normal(spread);
  const Doubles far = polynomial(quantile_tail_terms, sqrt(abs(w)) - 4.25);
  z = spread >= central_spread ? z : (u + u - 1) * far;
  if (all_at_most(all(0x1p-53), u) && all_at_most(u, all(1 - 0x1p-53))) return z;
  // No sampler gives a u outside [2^-53, 1), but a caller may.
  Doubles beyond = log(u);
  quantiles_from_logs<1>(&beyond);
  z = u < 0x1p-53 ? beyond : z;
  const Doubles special = u == 0 ? all(-infinity) : u == 1 ? all(infinity) : all(__builtin_nan(""));
  return ((u > 0) & (u < 1)) ? z : special;
}

RQMC_INLINE void quantile_batch(double* values) {
  Batch spread, ratio;
  RQMC_UNROLL
  for (std::size_t i = 0; i < together; ++i) spread[i] = spread_of(load(values + i * width));
  central_ratios(spread, ratio);
  RQMC_UNROLL
  for (std::size_t i = 0; i < together; ++i) {
    const Doubles u = load(values + i * width);
    Doubles z = fma(u, all(2), all(-1)) * ratio[i];
    if (__builtin_expect(!all_at_most(all(central_spread), spread[i]), 0)) z = with_tails(u, z);
    store(values + i * width, z);
  }
}

inline void normal_quantile(double* values, std::size_t count) {
  constexpr std::size_t batch = together * width;
  std::size_t i = 0;
  for (; i + batch <= count; i += batch) quantile_batch(values + i);
  if (i == count) return;
  double rest[batch];
  for (std::size_t k = 0; k < batch; ++k) rest[k] = i + k < count ? values[i + k] : 0.5;
  quantile_batch(rest);
  for (std::size_t k = 0; i + k < count; ++k) values[i + k] = rest[k];
}

}  // namespace rqmc::detail::RQMC_ISA
