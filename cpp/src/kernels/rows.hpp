// Turn, copy and check the rows and columns of a tile.
#pragma once

#include "kernels/simd.hpp"

namespace rqmc::detail::RQMC_ISA {

// Every second number of a followed by b, starting from the first or the second.
template <std::size_t First>
RQMC_INLINE Doubles alternate_lanes(Doubles a, Doubles b) {
#if !defined(__clang__)
  return __builtin_shuffle(a, b, lane_numbers() * 2 + First);
#elif defined(__AVX512F__)
  return __builtin_shufflevector(a, b, First, First + 2, First + 4, First + 6, First + 8,
                                 First + 10, First + 12, First + 14);
#elif defined(__AVX2__)
  return __builtin_shufflevector(a, b, First, First + 2, First + 4, First + 6);
#else
  return __builtin_shufflevector(a, b, First, First + 2);
#endif
}

// x[a][b] and x[b][a] change places.
RQMC_INLINE void transpose_square(Doubles (&x)[width]) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  // Here a shuffle across the two halves of a vector is dear, so each number crosses at most once.
  const Doubles even01 = _mm256_unpacklo_pd(x[0], x[1]), odd01 = _mm256_unpackhi_pd(x[0], x[1]);
  const Doubles even23 = _mm256_unpacklo_pd(x[2], x[3]), odd23 = _mm256_unpackhi_pd(x[2], x[3]);
  x[0] = _mm256_permute2f128_pd(even01, even23, 0x20);
  x[1] = _mm256_permute2f128_pd(odd01, odd23, 0x20);
  x[2] = _mm256_permute2f128_pd(even01, even23, 0x31);
  x[3] = _mm256_permute2f128_pd(odd01, odd23, 0x31);
#else
  RQMC_UNROLL
  for (std::size_t step = 1; step < width; step *= 2) {
    Doubles y[width];
    RQMC_UNROLL
    for (std::size_t i = 0; i < width / 2; ++i) {
      const Doubles a = x[2 * i], b = x[2 * i + 1];
      y[i] = alternate_lanes<0>(a, b);
      y[i + width / 2] = alternate_lanes<1>(a, b);
    }
    RQMC_UNROLL
    for (std::size_t i = 0; i < width; ++i) x[i] = y[i];
  }
#endif
}

RQMC_INLINE void transpose_square(const double* from, std::size_t from_stride, double* to,
                                  std::size_t to_stride) {
  Doubles x[width];
  RQMC_UNROLL
  for (std::size_t i = 0; i < width; ++i) x[i] = load(from + i * from_stride);
  transpose_square(x);
  RQMC_UNROLL
  for (std::size_t i = 0; i < width; ++i) store(to + i * to_stride, x[i]);
}

// Calls visit(j, column j) for `width` rows.
template <class Visit>
RQMC_INLINE void for_each_column(const double* rows, std::size_t dim, Visit visit) {
  std::size_t j = 0;
  for (; j + width <= dim; j += width) {
    Doubles x[width];
    RQMC_UNROLL
    for (std::size_t i = 0; i < width; ++i) x[i] = load(rows + i * dim + j);
    transpose_square(x);
    RQMC_UNROLL
    for (std::size_t k = 0; k < width; ++k) visit(j + k, x[k]);
  }
  if (dim == 1) return visit(0, load(rows));
  for (; j < dim; ++j) visit(j, from_lanes([&](std::size_t i) { return rows[i * dim + j]; }));
}

inline void transpose(const double* rows, std::size_t count, std::size_t dim, double* out,
                      std::size_t stride) {
  // Columns a power of two apart compete for a few lines of the cache. So fill whole lines of a few
  // columns before going on to the next.
  constexpr std::size_t block = 16;
  std::size_t i = 0;
  for (; dim >= width && i + block <= count; i += block) {
    for (std::size_t next = 0; next < dim; next += width) {
      const std::size_t j = least(next, dim - width);  // The last few may be done twice.
      RQMC_UNROLL
      for (std::size_t row = 0; row < block; row += width) {
        transpose_square(rows + (i + row) * dim + j, dim, out + j * stride + i + row, stride);
      }
    }
  }
  for (; i + width <= count; i += width) {
    for_each_column(rows + i * dim, dim,
                    [&](std::size_t j, Doubles x) { store(out + j * stride + i, x); });
  }
  for (; i < count; ++i) {
    for (std::size_t j = 0; j < dim; ++j) out[j * stride + i] = rows[i * dim + j];
  }
}

// On AMD's Zen 3, memcpy is many times slower when `to` lies just past `from` within a page, as it
// does for two large arrays of one size that were allocated in turn.
inline void copy(const double* from, std::size_t count, double* to) {
  for (std::size_t i = 0; i < count; i += width) {
    const std::size_t lanes = least(width, count - i);
    store_first(to + i, load_first(from + i, lanes, 0), lanes);
  }
}

inline bool all_within(const double* values, std::size_t count, double low, double high) {
  Signed within = ~Signed{};
  std::size_t i = 0;
  for (; i + width <= count; i += width) {
    const Doubles x = load(values + i);
    within &= (x >= low) & (x <= high);
  }
  bool rest = true;
  for (; i < count; ++i) rest &= values[i] >= low && values[i] <= high;
  return rest && all_set(within);
}

}  // namespace rqmc::detail::RQMC_ISA
