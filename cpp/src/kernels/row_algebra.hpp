// Products and sums of rows. A row's result never depends on its place in the tile.
#pragma once

#include "kernels/rows.hpp"

namespace rqmc::detail::RQMC_ISA {

// out[i] = sum_j term(j, rows[i][j]), added in the order of j.
template <class Term>
RQMC_INLINE void sum_along_rows(const double* rows, std::size_t count, std::size_t dim, Term term,
                                double* out) {
  std::size_t i = 0;
  for (; i + width <= count; i += width) {
    Doubles sums{};
    for_each_column(rows + i * dim, dim, [&](std::size_t j, Doubles x) { sums += term(j, x); });
    store(out + i, sums);
  }
  for (; i < count; ++i) {
    double sum = 0;
    for (std::size_t j = 0; j < dim; ++j) sum += term(j, rows[i * dim + j]);
    out[i] = sum;
  }
}

inline void row_dots(const double* rows, std::size_t count, std::size_t dim, const double* weights,
                     double* out) {
  sum_along_rows(rows, count, dim, [=](std::size_t j, auto x) { return weights[j] * x; }, out);
}

inline void squared_distances(const double* rows, std::size_t count, std::size_t dim,
                              const double* point, double* out) {
  const auto term = [=](std::size_t j, auto x) { return (x - point[j]) * (x - point[j]); };
  sum_along_rows(rows, count, dim, term, out);
}

inline void add_rows(const double* rows, std::size_t count, std::size_t dim, const double* weights,
                     double* sums) {
  for (std::size_t j = 0; dim < width && j < dim; ++j) {
    double sum = sums[j];
    for (std::size_t i = 0; i < count; ++i) sum += weights[i] * rows[i * dim + j];
    sums[j] = sum;
  }
  if (dim < width) return;
  // Each sum waits for its last term, so three vectors go together. Those past the end move back
  // to overlap the others, and so start from the sums as they were.
  constexpr std::size_t group = 3;
  const Doubles last = load(sums + dim - width);
  for (std::size_t first = 0; first < dim; first += group * width) {
    std::size_t places[group];
    Doubles own[group];
    RQMC_UNROLL
    for (std::size_t v = 0; v < group; ++v) {
      places[v] = least(first + v * width, dim - width);
      own[v] = places[v] == dim - width ? last : load(sums + places[v]);
    }
    for (std::size_t i = 0; i < count; ++i) {
      RQMC_UNROLL
      for (std::size_t v = 0; v < group; ++v)
        own[v] += weights[i] * load(rows + i * dim + places[v]);
    }
    RQMC_UNROLL
    for (std::size_t v = 0; v < group; ++v) store(sums + places[v], own[v]);
  }
}

inline void scale_rows(double* rows, std::size_t count, std::size_t dim, const double* shift,
                       const double* scale) {
  const std::size_t whole = dim - dim % width;
  for (std::size_t i = 0; i < count; ++i, rows += dim) {
    for (std::size_t j = 0; j < whole; j += width)
      store(rows + j, load(shift + j) + load(scale + j) * load(rows + j));
    RQMC_UNROLL
    for (std::size_t j = whole; j < whole + width - 1; ++j) {
      if (j < dim) rows[j] = shift[j] + scale[j] * rows[j];
    }
  }
}

// `width` rows at once, so that one vector adds up the lanes of all. Past `count` they repeat.
inline void reflect_rows(double* rows, std::size_t count, std::size_t dim, const double* mirror) {
  const std::size_t whole = dim - dim % width;
  for (std::size_t first = 0; first < count; first += width, rows += width * dim) {
    const std::size_t live = least(width, count - first);
    const auto row = [=](std::size_t i) { return rows + least(i, live - 1) * dim; };
    Doubles sums[width] = {}, along{};
    for (std::size_t j = 0; j < whole; j += width) {
      RQMC_UNROLL
      for (std::size_t i = 0; i < width; ++i)
        sums[i] = fma(load(row(i) + j), load(mirror + j), sums[i]);
    }
    transpose_square(sums);
    RQMC_UNROLL
    for (const Doubles& lane : sums) along += lane;
    for (std::size_t j = whole; j < dim; ++j)
      along += from_lanes([&](std::size_t i) { return row(i)[j]; }) * mirror[j];
    along *= -2;
    RQMC_UNROLL
    for (std::size_t i = 0; i < width; ++i) {
      if (i >= live) break;
      double* own = rows + i * dim;
      for (std::size_t j = 0; j < whole; j += width)
        store(own + j, fma(all(along[i]), load(mirror + j), load(own + j)));
      RQMC_UNROLL
      for (std::size_t j = whole; j < whole + width - 1; ++j) {
        if (j < dim) own[j] += along[i] * mirror[j];
      }
    }
  }
}

}  // namespace rqmc::detail::RQMC_ISA
