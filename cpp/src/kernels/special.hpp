// log, exp and the normal CDF. A result never depends on its neighbours in the vector.
#pragma once

#include "kernels/coefficients.hpp"
#include "kernels/simd.hpp"

namespace rqmc::detail::RQMC_ISA {

constexpr double infinity = __builtin_inf();
constexpr double ln2 = 0.6931471805599453;

// Horner's rule is a chain of dependent steps, so `Count` vectors go through it together.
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

// A quotient of two polynomials, whose chains also go together.
template <std::size_t Count, std::size_t Top, std::size_t Bottom>
RQMC_INLINE void quotient(const double (&top)[Top], const double (&bottom)[Bottom],
                          const Doubles* x, Doubles* y) {
  static_assert(Top <= Bottom);
  Doubles above[Count], below[Count];
  RQMC_UNROLL
  for (std::size_t t = 0; t < Bottom; ++t) {
    const Doubles of_top = all(top[least(t, Top - 1)]), of_bottom = all(bottom[t]);
    RQMC_UNROLL
    for (std::size_t i = 0; i < Count; ++i) {
      if (t < Top) above[i] = t == 0 ? of_top : fma(above[i], x[i], of_top);
      below[i] = t == 0 ? of_bottom : fma(below[i], x[i], of_bottom);
    }
  }
  RQMC_UNROLL
  for (std::size_t i = 0; i < Count; ++i) y[i] = above[i] / below[i];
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
  return ((x > 0) & (x < infinity)) ? y : special;
}

// x - k ln 2 for a whole k, with ln 2 in two parts so that no digit is lost.
RQMC_INLINE Doubles less_logs_of_two(Doubles x, Doubles k) {
  return fma(k, all(-1.9082149292705877e-10), fma(k, all(-0.6931471803691238), x));
}

// For any x. Within 2 ulps; the scale is applied in two halves so that it can underflow gently.
RQMC_INLINE Doubles exp(Doubles x) {
  constexpr double rounder = 0x1.8p52;
  x = max(all(-750), min(all(750), x));
  const Doubles shifted = fma(x, all(1 / ln2), all(rounder));
  const Doubles r = less_logs_of_two(x, shifted - rounder);
  const Words twice_biased = as_words(shifted) - as_words(all(rounder)) + u64{2046};
  const Words half = twice_biased >> 1;
  return polynomial(exp_terms, r) * as_doubles(half << 52) *
         as_doubles((twice_biased - half) << 52);
}

// exp(x) - 1, within 8 ulps.
RQMC_INLINE Doubles expm1(Doubles x) {
  Doubles series = all(exp_terms[0]);
  RQMC_UNROLL
  for (std::size_t t = 1; t + 1 < sizeof exp_terms / sizeof(double); ++t) {
    series = fma(series, x, all(exp_terms[t]));
  }
  return abs(x) < 0.34 ? series * x : exp(x) - 1;
}

// For any x, on `Count` vectors in place. The relative error is about max(4, x^2 / 2) ulps.
template <std::size_t Count>
RQMC_INLINE void normal_cdf_of(Doubles* x) {
  Doubles t[Count], centred[Count], ratio[Count];
  for (std::size_t i = 0; i < Count; ++i) {
    t[i] = 4 / (4 + min(all(40), abs(x[i])));
    centred[i] = t[i] - 0.5;
  }
  polynomial<Count>(cdf_terms, centred, ratio);
  RQMC_UNROLL
  for (std::size_t i = 0; i < Count; ++i) {
    const Doubles z = min(all(40), abs(x[i])), tail = exp(-0.5 * z * z) * t[i] * ratio[i];
    x[i] = x[i] < 0 ? tail : 1 - tail;
  }
}

inline void normal_cdf(double* values, std::size_t count) {
  constexpr std::size_t vectors = 6;
  std::size_t i = 0;
  for (; i + vectors * width <= count; i += vectors * width) {
    Doubles x[vectors];
    for (std::size_t v = 0; v < vectors; ++v) x[v] = load(values + i + v * width);
    normal_cdf_of<vectors>(x);
    for (std::size_t v = 0; v < vectors; ++v) store(values + i + v * width, x[v]);
  }
  for (; i < count; i += width) {
    Doubles x = load_first(values + i, least(width, count - i), 0);
    normal_cdf_of<1>(&x);
    store_first(values + i, x, least(width, count - i));
  }
}

template <Doubles (*Function)(Doubles)>
void apply(double* values, std::size_t count) {
  std::size_t i = 0;
  for (; i + width <= count; i += width) store(values + i, Function(load(values + i)));
  if (i < count) store_first(values + i, Function(load_first(values + i, count - i, 1)), count - i);
}

}  // namespace rqmc::detail::RQMC_ISA
