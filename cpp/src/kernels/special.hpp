// log, exp and the normal distribution. A result never depends on its neighbours in the vector.
#pragma once

#include "kernels/coefficients.hpp"
#include "kernels/simd.hpp"

namespace rqmc::detail::RQMC_ISA {

constexpr double infinity = __builtin_inf();
constexpr double ln2 = 0.6931471805599453;

// Horner's rule is a chain of dependent steps, so several vectors go through it together.
constexpr std::size_t together = 4;
using Batch = Doubles[together];

template <std::size_t Count, std::size_t Terms>
RQMC_INLINE void polynomial(const double (&terms)[Terms], const Doubles* x, Doubles* y) {
  RQMC_UNROLL
  for (std::size_t i = 0; i < Count; ++i) y[i] = all(terms[0]);
  RQMC_UNROLL
  for (std::size_t t = 1; t < Terms; ++t) {
    RQMC_UNROLL
    for (std::size_t i = 0; i < Count; ++i) y[i] = fma(y[i], x[i], all(terms[t]));
  }
}

template <std::size_t Terms>
RQMC_INLINE Doubles polynomial(const double (&terms)[Terms], Doubles x) {
  Doubles y;
  polynomial<1>(terms, &x, &y);
  return y;
}

// For positive normal numbers. Within 2 ulps.
RQMC_INLINE Doubles log_of_normal(Doubles x) {
  constexpr u64 root_half = 0x3FE6A09E667F3BCD;
  const Words moved = as_words(x) + (exponent_of_one - root_half);
  const Doubles exponent = as_doubles((moved >> 52) | as_words(all(0x1p52))) - (0x1p52 + 1023);
  const Doubles mantissa = as_doubles((moved & digit_mask) + root_half);
  const Doubles s = (mantissa - 1) / (mantissa + 1);
  return fma(s, polynomial(log_terms, s * s), exponent * ln2);
}

RQMC_INLINE Doubles log(Doubles x) {
  const auto tiny = x < 0x1p-1000;
  const Doubles y = log_of_normal(tiny ? x * 0x1p100 : x) - (tiny ? all(100 * ln2) : Doubles{});
  const Doubles special = x == 0 ? all(-infinity) : x == infinity ? x : all(__builtin_nan(""));
  return (x > 0) & (x < infinity) ? y : special;
}

// For any x. Within 2 ulps; the scale is applied in two halves so that it can underflow gently.
RQMC_INLINE Doubles exp(Doubles x) {
  constexpr double rounder = 0x1.8p52;
  x = max(all(-750), min(all(750), x));
  const Doubles shifted = fma(x, all(1 / ln2), all(rounder));
  const Doubles k = shifted - rounder;
  const Doubles r = fma(k, all(-1.9082149292705877e-10), fma(k, all(-0.6931471803691238), x));
  const Words twice_biased = as_words(shifted) - as_words(all(rounder)) + u64{2046};
  const Words half = twice_biased >> 1;
  return polynomial(exp_terms, r) * as_doubles(half << 52) *
         as_doubles((twice_biased - half) << 52);
}

// For any x. The relative error is about max(4, x^2 / 2) ulps.
RQMC_INLINE Doubles normal_cdf(Doubles x) {
  const Doubles z = min(all(40), abs(x));
  const Doubles t = 4 / (4 + z);
  const Doubles tail = exp(-0.5 * z * z) * t * polynomial(cdf_terms, t - 0.5);
  return x < 0 ? tail : 1 - tail;
}

template <Doubles (*Function)(Doubles)>
void apply(double* values, std::size_t count) {
  std::size_t i = 0;
  for (; i + width <= count; i += width) store(values + i, Function(load(values + i)));
  if (i < count) store_first(values + i, Function(load_first(values + i, count - i, 1)), count - i);
}

// For u outside [2^-53, 1): no sampler gives these, but a caller may.
inline double extreme_quantile(double u) {
  if (!(u > 0 && u < 1)) return u == 0 ? -infinity : u == 1 ? infinity : __builtin_nan("");
  const double target = __builtin_log(u) + 0.9189385332046727;  // ln(u sqrt(2 pi))
  double z = __builtin_sqrt(-2 * target);
  for (int step = 0; step < 5; ++step) {
    double hazard = z;  // Laplace's continued fraction for phi(z) / Phi(-z).
    for (int k = 24; k > 0; --k) hazard = z + k / hazard;
    z -= (0.5 * z * z + __builtin_log(hazard) + target) / hazard;
  }
  return -z;
}

// Replaces the lanes of `centre` that lie in the tails, about one in 800.
__attribute__((noinline)) inline Doubles with_tails(Doubles u, Doubles w, Doubles centre) {
  const Doubles tail = (u + u - 1) * polynomial(quantile_tail_terms, sqrt(abs(w)) - 4.25);
  Doubles z = w > 6 ? tail : centre;
  for (std::size_t lane = 0; lane < width; ++lane) {
    if (!(u[lane] >= 0x1p-53 && u[lane] < 1)) z[lane] = extreme_quantile(u[lane]);
  }
  return z;
}

// The quantile is (2u - 1) times a polynomial in w = -ln(4u(1 - u)), a form due to Giles (2011).
RQMC_INLINE void quantile_batch(double* values) {
  constexpr double centre_limit = 0.0024787521766663585 * 1.000001;  // Just above exp(-6).
  Batch spread, w, centred, ratio;
  bool central = true;
  RQMC_UNROLL
  for (std::size_t i = 0; i < together; ++i) {
    const Doubles u = load(values + i * width);
    spread[i] = u * fma(u, all(-4), all(4));
    central &= all_at_most(all(centre_limit), spread[i]);
    w[i] = -log_of_normal(spread[i]);
    centred[i] = w[i] - 3;
  }
  polynomial<together>(quantile_centre_terms, centred, ratio);
  RQMC_UNROLL
  for (std::size_t i = 0; i < together; ++i) {
    const Doubles u = load(values + i * width);
    Doubles z = fma(u, all(2), all(-1)) * ratio[i];
    if (__builtin_expect(!central, 0) && !all_at_most(all(centre_limit), spread[i])) {
      z = with_tails(u, w[i], z);
    }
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
