// A tile of points times a square matrix. Each sum runs in the order of its terms, so a row's
// result never depends on its place in the tile.
#pragma once

#include "kernels/simd.hpp"

namespace rqmc::detail::RQMC_ISA {

// A block of sums fills most of the registers: 12 of 16, or 24 of 32.
constexpr std::size_t panel_vectors = 3, block_rows = width == 8 ? 8 : 4;
constexpr std::size_t panel_width = panel_vectors * width;
// This much of a panel stays in the first-level cache while the rows go by.
constexpr std::size_t block_depth = 2048 / panel_width;

// Terms first .. last - 1 of the sums in some columns of one panel.
struct Strip {
  const double* panel;
  const double* shift;
  std::size_t dim, first, last, columns;
};

template <std::size_t Rows, std::size_t Vectors>
RQMC_INLINE void add_products(const Strip& strip, const double* rows, double* out) {
  const std::size_t dim = strip.dim;
  const auto live = [&](std::size_t v) {
    return v + 1 < Vectors ? width : strip.columns - v * width;
  };
  // Take up the sums where the last strip left them.
  Doubles sums[Rows][Vectors];
  RQMC_UNROLL
  for (std::size_t i = 0; i < Rows; ++i) {
    RQMC_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) {
      sums[i][v] = strip.first == 0 ? Doubles{} : load_first(out + i * dim + v * width, live(v), 0);
    }
  }
  const double* entries = strip.panel + strip.first * panel_width;
  _Pragma("GCC unroll 4") for (std::size_t k = strip.first; k < strip.last; ++k) {
    Doubles of_matrix[Vectors];
    RQMC_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) of_matrix[v] = load(entries + v * width);
    entries += panel_width;
    RQMC_UNROLL
    for (std::size_t i = 0; i < Rows; ++i) {
      const Doubles x = all(rows[i * dim + k]);
      RQMC_UNROLL
      for (std::size_t v = 0; v < Vectors; ++v) sums[i][v] = fma(x, of_matrix[v], sums[i][v]);
    }
  }
  // The shift comes last, so that a large one costs a single rounding.
  RQMC_UNROLL
  for (std::size_t v = 0; v < Vectors; ++v) {
    const Doubles shift = strip.last == dim ? load(strip.shift + v * width) : Doubles{};
    RQMC_UNROLL
    for (std::size_t i = 0; i < Rows; ++i) {
      store_first(out + i * dim + v * width, sums[i][v] + shift, live(v));
    }
  }
}

template <std::size_t Vectors>
void add_strip(const Strip strip, const double* rows, std::size_t count, double* out) {
  // With fewer vectors, more rows keep enough sums in flight.
  constexpr std::size_t step = Vectors == 1 ? 8 : block_rows;
  std::size_t i = 0;
  for (; i + step <= count; i += step) {
    add_products<step, Vectors>(strip, rows + i * strip.dim, out + i * strip.dim);
  }
  for (; i < count; ++i) add_products<1, Vectors>(strip, rows + i * strip.dim, out + i * strip.dim);
}

inline void affine_rows(const double* rows, std::size_t count, std::size_t dim,
                        const double* panels, const double* shift, double* out) {
  for (std::size_t k = 0; k < dim; k += block_depth) {
    for (std::size_t j = 0; j < dim; j += panel_width) {
      const std::size_t columns = least(panel_width, dim - j);
      const auto add = columns > 2 * width ? add_strip<3>
                       : columns > width   ? add_strip<2>
                                           : add_strip<1>;
      add({panels + j * dim, shift + j, dim, k, least(k + block_depth, dim), columns}, rows, count,
          out + j);
    }
  }
}

}  // namespace rqmc::detail::RQMC_ISA
