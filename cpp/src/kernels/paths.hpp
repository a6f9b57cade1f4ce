// Brownian paths from normals, a few points at a time, with a point in each lane.
#pragma once

#include "kernels/rows.hpp"

namespace rqmc::detail::RQMC_ISA {

// A step often needs the one before it, so two vectors take it together.
constexpr std::size_t path_vectors = 2, path_rows = path_vectors * width;

// `path` is [time][row].
inline void path_block(const PathStep* steps, std::size_t dim, double* rows, double* path) {
  // Put each normal at the time that it is to fix.
  for (std::size_t row = 0; row < path_rows; row += width) {
    for_each_column(rows + row * dim, dim, [&](std::size_t j, Doubles x) {
      store(path + steps[j].target * path_rows + row, x);
    });
  }
  // Replace it by the path there, which lies between two known values.
  for (std::size_t j = 0; j < dim; ++j) {
    const PathStep step = steps[j];
    const Doubles pull = all(step.pull), deviation = all(step.deviation);
    RQMC_UNROLL
    for (std::size_t row = 0; row < path_rows; row += width) {
      double* target = path + step.target * path_rows + row;
      const Doubles left = load(path + step.left * path_rows + row);
      const Doubles right = load(path + step.right * path_rows + row);
      store(target, fma(deviation, load(target), fma(pull, right - left, left)));
    }
  }
  // Give each point its row again.
  const double* at_time = path + path_rows;
  std::size_t j = 0;
  for (; j + width <= dim; j += width) {
    RQMC_UNROLL
    for (std::size_t row = 0; row < path_rows; row += width) {
      transpose_square(at_time + j * path_rows + row, path_rows, rows + row * dim + j, dim);
    }
  }
  for (; j < dim; ++j) {
    RQMC_UNROLL
    for (std::size_t row = 0; row < path_rows; ++row)
      rows[row * dim + j] = at_time[j * path_rows + row];
  }
}

inline void brownian_paths(const PathStep* steps, std::size_t dim, double* rows, std::size_t count,
                           double* scratch) {
  for (std::size_t row = 0; row < path_rows; ++row) scratch[row] = 0;
  for (; count >= path_rows; count -= path_rows, rows += path_rows * dim) {
    path_block(steps, dim, rows, scratch);
  }
  if (count == 0) return;
  double* rest = scratch + (dim + 1) * path_rows;
  for (std::size_t k = 0; k < path_rows * dim; ++k) rest[k] = k < count * dim ? rows[k] : 0;
  path_block(steps, dim, rest, scratch);
  for (std::size_t k = 0; k < count * dim; ++k) rows[k] = rest[k];
}

}  // namespace rqmc::detail::RQMC_ISA
