// Means of the columns of a tile and of their squares, in the order of padded_mean.hpp.
#pragma once

#include "kernels/rows.hpp"

namespace rqmc::detail::RQMC_ISA {

// Averages adjacent rows, of the values or of their squares. `out` may be `values`.
template <bool Square>
RQMC_INLINE void halve(const double* values, std::size_t rows, std::size_t columns, double* out) {
  const auto half = [](auto x) { return 0.5 * (Square ? x * x : x); };
  const std::size_t pairs = rows / 2;
  std::size_t pair = 0;
  if (columns == 1) {
    for (; pair + width <= pairs; pair += width) {
      const Doubles a = half(load(values + 2 * pair)), b = half(load(values + 2 * pair + width));
      store(out + pair, alternate_lanes<0>(a, b) + alternate_lanes<1>(a, b));
    }
  }
  for (; pair < pairs; ++pair) {
    const double* left = values + 2 * pair * columns;
    std::size_t c = 0;
    for (; c + width <= columns; c += width) {
      store(out + pair * columns + c, half(load(left + c)) + half(load(left + columns + c)));
    }
    for (; c < columns; ++c) out[pair * columns + c] = half(left[c]) + half(left[columns + c]);
  }
  if (rows % 2 == 0) return;
  for (std::size_t c = 0; c < columns; ++c) {
    out[pairs * columns + c] = half(values[2 * pairs * columns + c]);
  }
}

template <bool Square>
RQMC_INLINE void reduce(const double* values, std::size_t rows, std::size_t columns,
                        double* scratch, double* out) {
  if (rows == 1) {
    for (std::size_t c = 0; c < columns; ++c) out[c] = Square ? values[c] * values[c] : values[c];
    return;
  }
  halve<Square>(values, rows, columns, rows == 2 ? out : scratch);
  for (rows = (rows + 1) / 2; rows > 1; rows = (rows + 1) / 2) {
    halve<false>(scratch, rows, columns, rows == 2 ? out : scratch);
  }
}

inline void column_means(const double* values, std::size_t rows, std::size_t columns,
                         double* scratch, double* means, double* squares) {
  reduce<false>(values, rows, columns, scratch, means);
  reduce<true>(values, rows, columns, scratch, squares);
}

struct ColumnSummary {
  Doubles mean, square, least, most;
};

template <std::size_t Rows>
RQMC_INLINE ColumnSummary summary_of(const double* values, std::size_t stride) {
  if constexpr (Rows == 1) {
    const Doubles x = load(values);
    return {x, x * x, x, x};
  } else {
    const ColumnSummary a = summary_of<Rows / 2>(values, stride);
    const ColumnSummary b = summary_of<Rows / 2>(values + Rows / 2 * stride, stride);
    return {0.5 * a.mean + 0.5 * b.mean, 0.5 * a.square + 0.5 * b.square, min(a.least, b.least),
            max(a.most, b.most)};
  }
}

inline void summarize_block(const double* values, std::size_t columns, double* out) {
  for (std::size_t next = 0; next < columns; next += width) {
    const std::size_t c = least(next, columns - width);  // The last few may be done twice.
    const ColumnSummary found = summary_of<summary_block_rows>(values + c, columns);
    store(out + c, found.mean);
    store(out + columns + c, found.square);
    store(out + 2 * columns + c, found.least);
    store(out + 3 * columns + c, found.most);
  }
}

}  // namespace rqmc::detail::RQMC_ISA
