// The AVX-512 intrinsics that the kernels use, in plain C++, so that their 8-lane source runs on
// any processor. The kernels give every "maskz" form a full mask.
#pragma once

using __mmask8 = unsigned char;
using __m512d = double __attribute__((vector_size(64)));
using __m512i = unsigned long long __attribute__((vector_size(64)));
enum { _CMP_LE_OQ, _MM_PERM_DDBB };

#define EMULATED static inline __attribute__((unused))
#define EACH_LANE(value)                      \
  __m512d out{};                              \
  for (int i = 0; i < 8; ++i) out[i] = value; \
  return out

EMULATED __m512d _mm512_fmadd_pd(__m512d a, __m512d b, __m512d c) {
  EACH_LANE(__builtin_fma(a[i], b[i], c[i]));
}
EMULATED __m512d _mm512_maskz_sqrt_pd(int, __m512d x) { EACH_LANE(__builtin_sqrt(x[i])); }
EMULATED __m512d _mm512_maskz_min_pd(int, __m512d a, __m512d b) {
  EACH_LANE(a[i] < b[i] ? a[i] : b[i]);
}
EMULATED __m512d _mm512_maskz_max_pd(int, __m512d a, __m512d b) {
  EACH_LANE(a[i] > b[i] ? a[i] : b[i]);
}
EMULATED __m512d _mm512_mask_loadu_pd(__m512d rest, __mmask8 mask, const double* from) {
  EACH_LANE(mask >> i & 1 ? from[i] : rest[i]);
}
EMULATED __m512d _mm512_permutex2var_pd(__m512d a, __m512i at, __m512d b) {
  EACH_LANE(at[i] & 8 ? b[at[i] & 7] : a[at[i] & 7]);
}
EMULATED __m512i _mm512_maskz_mul_epu32(int, __m512i a, __m512i b) {
  return (a & 0xFFFFFFFF) * (b & 0xFFFFFFFF);
}
EMULATED __m512i _mm512_maskz_shuffle_epi32(int, __m512i x, int) { return x >> 32 | x >> 32 << 32; }
EMULATED __mmask8 _mm512_cmp_pd_mask(__m512d a, __m512d b, int) {
  int mask = 0;
  for (int i = 0; i < 8; ++i) mask |= (a[i] <= b[i] ? 1 : 0) << i;
  return static_cast<__mmask8>(mask);
}
EMULATED void _mm512_mask_storeu_pd(double* to, __mmask8 mask, __m512d x) {
  for (int i = 0; i < 8; ++i) {
    if (mask >> i & 1) to[i] = x[i];
  }
}
