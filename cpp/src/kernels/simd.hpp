// Vectors of the native width, and the few operations that the compiler's extensions lack.
//
// Kernel code lives in a namespace named after its instruction set and uses no inline function of
// the standard library, so the linker cannot merge code built for different CPUs.
#pragma once

#if defined(__SSE2__) || defined(__AVX512F__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "kernels/kernels.hpp"

#define RQMC_INLINE inline __attribute__((always_inline))
#define RQMC_UNROLL _Pragma("GCC unroll 32")

namespace rqmc::detail::RQMC_ISA {

#if defined(__AVX512F__)
constexpr std::size_t width = 8;
#elif defined(__AVX2__)
constexpr std::size_t width = 4;
#else
constexpr std::size_t width = 2;
#endif

using Doubles = double __attribute__((vector_size(8 * width)));
using Words = u64 __attribute__((vector_size(8 * width)));
using Signed = std::int64_t __attribute__((vector_size(8 * width)));

RQMC_INLINE std::size_t least(std::size_t a, std::size_t b) { return a < b ? a : b; }
RQMC_INLINE unsigned trailing_zeros(u64 x) { return static_cast<unsigned>(__builtin_ctzll(x)); }

RQMC_INLINE Doubles all(double x) { return x - Doubles{}; }
RQMC_INLINE Words all_words(u64 x) { return x + Words{}; }
RQMC_INLINE Words as_words(Doubles x) { return reinterpret_cast<Words>(x); }
RQMC_INLINE Doubles as_doubles(Words x) { return reinterpret_cast<Doubles>(x); }
RQMC_INLINE Doubles abs(Doubles x) { return as_doubles(as_words(x) & (~u64{0} >> 1)); }
RQMC_INLINE Words select_bits(Words mask, Words set, Words clear) {
  return (set & mask) | (clear & ~mask);
}

RQMC_INLINE Words lane_numbers() {
  Words numbers{};
  for (std::size_t lane = 0; lane < width; ++lane) numbers[lane] = lane;
  return numbers;
}

// The vector of value(0), value(1), ... A loop over the lanes would go through memory, and stall.
template <class Value>
RQMC_INLINE Doubles from_lanes(Value value) {
#if defined(__AVX512F__)
  return Doubles{value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)};
#elif defined(__AVX2__)
  return Doubles{value(0), value(1), value(2), value(3)};
#else
  return Doubles{value(0), value(1)};
#endif
}

template <class Vector>
RQMC_INLINE Vector load_as(const void* from) {
  Vector x;
  __builtin_memcpy(&x, from, sizeof x);
  return x;
}
RQMC_INLINE Doubles load(const double* from) { return load_as<Doubles>(from); }
RQMC_INLINE Words load(const u64* from) { return load_as<Words>(from); }

// Typed stores, unlike memcpy, tell the compiler that pointers and sizes stay as they were.
// Clang lowers the alignment only in a typedef, not in a using declaration.
typedef Doubles LooseDoubles __attribute__((aligned(8)));
typedef Words LooseWords __attribute__((aligned(8)));
RQMC_INLINE void store(double* to, Doubles x) { *reinterpret_cast<LooseDoubles*>(to) = x; }
RQMC_INLINE void store(u64* to, Words x) { *reinterpret_cast<LooseWords*>(to) = x; }

#if defined(__AVX512F__)

RQMC_INLINE __mmask8 first_lanes(std::size_t count) {
  return static_cast<__mmask8>((1U << count) - 1);
}
RQMC_INLINE Doubles fma(Doubles a, Doubles b, Doubles c) { return _mm512_fmadd_pd(a, b, c); }
RQMC_INLINE Doubles sqrt(Doubles x) { return _mm512_maskz_sqrt_pd(0xFF, x); }
RQMC_INLINE Doubles min(Doubles a, Doubles b) { return _mm512_maskz_min_pd(0xFF, a, b); }
RQMC_INLINE Doubles max(Doubles a, Doubles b) { return _mm512_maskz_max_pd(0xFF, a, b); }
RQMC_INLINE bool all_at_most(Doubles a, Doubles b) {
  return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ) == 0xFF;
}
RQMC_INLINE Words multiply_low_halves(Words a, Words b) {
  return reinterpret_cast<Words>(
      _mm512_maskz_mul_epu32(0xFF, reinterpret_cast<__m512i>(a), reinterpret_cast<__m512i>(b)));
}
// A shuffle, unlike a shift, does not compete with the multiplications for their port.
RQMC_INLINE Words high_to_low_halves(Words x) {
  return reinterpret_cast<Words>(
      _mm512_maskz_shuffle_epi32(0xFFFF, reinterpret_cast<__m512i>(x), _MM_PERM_DDBB));
}
RQMC_INLINE void store_first(double* to, Doubles x, std::size_t count) {
  _mm512_mask_storeu_pd(to, first_lanes(count), x);
}
RQMC_INLINE Doubles load_first(const double* from, std::size_t count, double rest) {
  return _mm512_mask_loadu_pd(all(rest), first_lanes(count), from);
}

#else

#if defined(__AVX2__)
RQMC_INLINE Doubles fma(Doubles a, Doubles b, Doubles c) { return _mm256_fmadd_pd(a, b, c); }
RQMC_INLINE Doubles sqrt(Doubles x) { return _mm256_sqrt_pd(x); }
RQMC_INLINE Doubles min(Doubles a, Doubles b) { return _mm256_min_pd(a, b); }
RQMC_INLINE Doubles max(Doubles a, Doubles b) { return _mm256_max_pd(a, b); }
RQMC_INLINE bool all_at_most(Doubles a, Doubles b) {
  return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LE_OQ)) == 0xF;
}
RQMC_INLINE Words multiply_low_halves(Words a, Words b) {
  return reinterpret_cast<Words>(
      _mm256_mul_epu32(reinterpret_cast<__m256i>(a), reinterpret_cast<__m256i>(b)));
}
#else
#if defined(__aarch64__)
RQMC_INLINE Doubles fma(Doubles a, Doubles b, Doubles c) { return vfmaq_f64(c, a, b); }
RQMC_INLINE Doubles sqrt(Doubles x) { return vsqrtq_f64(x); }
#else
RQMC_INLINE Doubles fma(Doubles a, Doubles b, Doubles c) { return a * b + c; }
RQMC_INLINE Doubles sqrt(Doubles x) { return Doubles{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
#endif
RQMC_INLINE Doubles min(Doubles a, Doubles b) { return a < b ? a : b; }
RQMC_INLINE Doubles max(Doubles a, Doubles b) { return a > b ? a : b; }
RQMC_INLINE bool all_at_most(Doubles a, Doubles b) { return a[0] <= b[0] && a[1] <= b[1]; }
RQMC_INLINE Words multiply_low_halves(Words a, Words b) {
#if defined(__SSE2__)
  return reinterpret_cast<Words>(
      _mm_mul_epu32(reinterpret_cast<__m128i>(a), reinterpret_cast<__m128i>(b)));
#elif defined(__aarch64__)
  return reinterpret_cast<Words>(vmull_u32(vmovn_u64(reinterpret_cast<uint64x2_t>(a)),
                                           vmovn_u64(reinterpret_cast<uint64x2_t>(b))));
#else
  return (a & 0xFFFFFFFF) * (b & 0xFFFFFFFF);
#endif
}
#endif

RQMC_INLINE Words high_to_low_halves(Words x) { return x >> 32; }
RQMC_INLINE void store_first(double* to, Doubles x, std::size_t count) {
  if (count == width) return store(to, x);
  RQMC_UNROLL
  for (std::size_t lane = 0; lane + 1 < width; ++lane) {
    if (lane < count) to[lane] = x[lane];
  }
}
RQMC_INLINE Doubles load_first(const double* from, std::size_t count, double rest) {
  if (count == width) return load(from);
  Doubles x = all(rest);
  for (std::size_t lane = 0; lane < count; ++lane) x[lane] = from[lane];
  return x;
}

#endif

// Of the result of a comparison, whose set lanes read as NaN.
RQMC_INLINE bool all_set(Signed mask) {
  const auto clear = reinterpret_cast<Doubles>(~mask);
  return all_at_most(clear, clear);
}

}  // namespace rqmc::detail::RQMC_ISA
